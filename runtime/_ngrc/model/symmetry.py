"""Symmetries of a grammar (section 5.4): finite groups, composition, and the rules of consistency."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.captions import caption_elements
from _ngrc.model.curves import is_like
from _ngrc.model.fleximap import Fleximap, freedom_gap, metric_gap
from _ngrc.model.grammar import Grammar, Symmetry, Template
from _ngrc.model.network import Gluing, Network

# Wide enough for coordinates that were typed to three or four places.
PLACE_TOLERANCE = 2e-3
FLEX_TOLERANCE = 1e-2
_SAME_ELEMENT = 1e-6
_INK_TOLERANCE = 0.25  # the share of a picture's ink that a symmetry may move onto paper


def generate(generators: Sequence[Affine], most: int) -> list[tuple[Affine, int, int]] | None:
    """The group, identity first, or None if it has more than `most` elements.

    With each later element come k and j, such that it is element k times generator j.
    """
    found = [(IDENTITY, 0, 0)]
    for k, (element, _, _) in enumerate(found):
        for j, generator in enumerate(generators):
            product = tidy(element @ generator)
            if find(product, (known for known, _, _ in found), _SAME_ELEMENT) is None:
                if len(found) == most or not abs(abs(product.determinant) - 1) < _SAME_ELEMENT:
                    return None
                found.append((product, k, j))
    return found


def generating_set(group: Sequence[Affine]) -> list[Affine] | None:
    """The elements that earlier ones do not generate, or None if these elements are no group."""
    chosen, reached = [], [IDENTITY]
    for element in group:
        if find(element, reached, _SAME_ELEMENT) is None:
            chosen.append(element)
            reached = [found for found, _, _ in generate(chosen, len(group)) or ()]
            if not reached:
                return None
    return chosen if len(reached) == len(group) else None


def find(element: Affine, group: Iterable[Affine], tolerance: float = PLACE_TOLERANCE) -> int | None:
    return next((k for k, known in enumerate(group) if known.distance(element) < tolerance), None)


def tidy(affine: Affine) -> Affine:
    """Without the rounding errors that hide a whole number or a half."""
    halves = ((entry, round(2 * entry, 0) / 2) for entry in affine.as_six())
    return Affine(*(half + 0.0 if abs(entry - half) < 1e-13 else entry for entry, half in halves))


def compose(first: Symmetry, then: Symmetry) -> Symmetry:
    """The symmetry that applies `first` and then `then`. The two list the same elements."""
    onto = first.automorphism
    frames = {id_: frame @ then.frames[onto[id_]] for id_, frame in first.frames.items()}
    turned = {id_ for id_, image in onto.items() if image in then.reversed_edges}
    automorphism = {id_: then.automorphism[image] for id_, image in onto.items()}
    return Symmetry(automorphism, frames, first.reversed_edges ^ turned)


def varies_alike(one: Fleximap, other: Fleximap) -> bool:
    if one.metric is None and other.metric is None:
        return True
    return metric_gap(one, other) < FLEX_TOLERANCE and freedom_gap(one, other) < FLEX_TOLERANCE


def place_gap(one: Affine, other: Affine) -> float:
    """The distance between two maps, against their size."""
    return one.distance(other) / max(map(abs, (*one.as_six(), *other.as_six())))


def keeps_template(template: Template, element: Affine) -> bool:
    linear = element.as_matrix()[:2, :2]
    if abs(linear.T @ linear - np.eye(2)).max() + abs(element.e) + abs(element.f) > PLACE_TOLERANCE:
        return False
    if template.shape == "bar":
        return abs(element.a * element.b) < PLACE_TOLERANCE
    if template.strokes:
        points = np.concatenate(template.strokes)
        gaps = np.abs((points @ linear.T)[:, None] - points).sum(axis=2)
        return bool(gaps.min(axis=1).max() < PLACE_TOLERANCE)
    if template.points:
        return is_like(template, template, element)
    if template.shape != "picture":
        return True
    ink = np.array(template.ink, dtype=float)
    centre = (np.array(ink.shape[::-1]) - 1) / 2
    rows, columns = np.nonzero(ink)
    x, y = np.rint(linear @ (np.array([columns, rows]).T - centre).T + centre[:, None]).astype(int)
    inside = (x >= 0) & (x < ink.shape[1]) & (y >= 0) & (y < ink.shape[0])
    kept = np.minimum(ink[rows[inside], columns[inside]], ink[y[inside], x[inside]]).sum()
    return bool(kept >= (1 - _INK_TOLERANCE) * ink.sum())


def inconsistencies(grammar: Grammar) -> Iterator[str]:
    """Each rule of symmetry consistency that a grammar with a sound network breaks, as a sentence."""
    subsymbols = {gluing.sub for gluing in grammar.network.gluings}
    for id_, symbol in grammar.symbols.items():
        group = symbol.group
        generators = generating_set(group)
        if generators is None or group[0].distance(IDENTITY) > _SAME_ELEMENT:
            yield f"the symmetries of `{id_}` are no finite group with the identity first"
            continue
        if symbol.template and not all(keeps_template(symbol.template, element) for element in group):
            yield f"a symmetry of `{id_}` changes its template"
        inertia = symbol.inertia
        if inertia and not all(varies_alike(inertia.reframed(s, s), inertia) for s in group):
            yield f"a symmetry of `{id_}` changes its inertia"
        if len(symbol.symmetries) != (0 if id_ in subsymbols else len(group)):
            yield f"`{id_}` does not have one symmetry for each element of its group"
            continue
        for element, symmetry in zip(group, symbol.symmetries, strict=False):
            moved = symmetry.automorphism.get(id_, id_) != id_
            if moved or symmetry.frames.get(id_, IDENTITY).distance(element) > PLACE_TOLERANCE:
                yield f"a symmetry of `{id_}` does not realise its element of the group"
            elif not _is_automorphism(grammar.network, symmetry):
                yield f"a symmetry of `{id_}` is no automorphism of the network"
            elif broken := next(_unpreserved(grammar, symmetry, element in generators), None):
                yield f"a symmetry of `{id_}` does not keep the geometry of `{broken}`"


def _is_automorphism(network: Network, symmetry: Symmetry) -> bool:
    onto = symmetry.automorphism

    def a(id_: str) -> str:
        return onto.get(id_, id_)

    def edge_ends(id_: str, reverse: bool = False) -> tuple[str, ...]:
        edge = network.edges[id_]
        return (edge.second, edge.first) if reverse else (edge.first, edge.second)

    kinds = (set(network.symbols), network.nodes, network.hooks, network.edges, network.facets)
    gluings = set(network.gluings)
    return (
        set(onto) == set(onto.values())
        and all(a(id_) in kind for kind in kinds for id_ in kind)
        and all(
            (network.nodes[a(id_)].whole, network.nodes[a(id_)].part) == (a(node.whole), a(node.part))
            for id_, node in network.nodes.items()
        )
        and all(
            table[a(id_)] == a(base)
            for table in (network.hooks, network.facets)
            for id_, base in table.items()
        )
        and all(
            edge_ends(a(id_), id_ in symmetry.reversed_edges) == tuple(map(a, edge_ends(id_)))
            for id_ in network.edges
        )
        and all(Gluing(a(gluing.super), a(gluing.sub)) in gluings for gluing in gluings)
    )


def _unpreserved(grammar: Grammar, symmetry: Symmetry, is_generator: bool) -> Iterator[str]:
    """Metrics are slow to compare, and what the generators keep, the whole group does."""
    network, onto = grammar.network, symmetry.automorphism

    def s(id_: str) -> Affine:
        return symmetry.frames.get(id_, IDENTITY)

    def carry(fleximap: Fleximap, outer: str, inner: str) -> Fleximap:
        return (fleximap if is_generator else Fleximap(fleximap.nominal)).reframed(s(outer), s(inner))

    def same(one: Fleximap, other: Fleximap) -> bool:
        is_placed = place_gap(one.nominal, other.nominal) < 4 * PLACE_TOLERANCE
        return is_placed and (not is_generator or varies_alike(one, other))

    placeless = caption_elements(grammar)
    for id_ in {**onto, **symmetry.frames}:
        image = onto.get(id_, id_)
        if id_ in placeless or image in placeless:
            kept = {id_, image} <= placeless
        elif node := network.nodes.get(id_):
            carried = carry(grammar.nodes[id_].con, node.whole, id_)
            kept = find(s(id_), grammar.symbols[node.part].group) is not None
            kept = kept and same(carried, grammar.nodes[image].con)
        elif id_ in network.edges:
            first, second = network.ends(id_)
            carried = carry(grammar.edges[id_].rel, second, first)
            kept = same(
                carried.reversed() if id_ in symmetry.reversed_edges else carried, grammar.edges[image].rel
            )
        else:
            kept = id_ not in grammar.symbols or find(s(id_), grammar.symbols[id_].group) is not None
        if not kept:
            yield id_
    for gluing in network.gluings:
        super_, sub = gluing.super, gluing.sub
        if sub in network.nodes and s(sub).distance(s(super_)) > PLACE_TOLERANCE:
            yield sub
        elif gluing in grammar.subs and super_ in onto:
            image_sub = grammar.subs[Gluing(onto[super_], onto.get(sub, sub))]
            if not same(carry(grammar.subs[gluing], super_, sub), image_sub):
                yield sub
