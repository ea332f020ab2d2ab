"""Finds the automorphism, and each node's s(n), that make a declared symmetry hold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Literal

import numpy as np

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.captions import caption_elements
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar, Symmetry
from _ngrc.model.graphs import gather
from _ngrc.model.network import Gluing
from _ngrc.model.symmetry import PLACE_TOLERANCE, place_gap, varies_alike
from grammarlang import limits
from grammarlang.compiler.matching import Failure, Variable, match

Reason = Literal["place", "flex", "missing", "nominal", "pairing", "limit"]


class Asymmetry(Exception):
    """`element` has no image. `rival` comes nearest, and `carried` is the fleximap that it would need."""

    def __init__(
        self, reason: Reason, element: str, rival: str | None = None, carried: Fleximap | None = None
    ):
        self.reason, self.element, self.rival, self.carried = reason, element, rival, carried


class Territory:
    """One symbol with its subsymbols, which is all that the symbol's symmetries may change."""

    def __init__(self, grammar: Grammar, whole: str, subsymbols: Sequence[str]) -> None:
        self.grammar, self.whole = grammar, whole
        network = self.network = grammar.network
        self.subs = {sub: grammar.subs[Gluing(whole, sub)] for sub in subsymbols}
        # Each symbol and node, placed in the frame of the whole.
        self.placements = {whole: IDENTITY, **{sub: fleximap.nominal for sub, fleximap in self.subs.items()}}
        self.nodes = [id_ for id_, node in network.nodes.items() if node.whole in self.placements]
        self.bases: dict[str, tuple[str, ...]] = dict.fromkeys(self.placements, ())
        for id_ in self.nodes:
            self.bases[id_] = (network.nodes[id_].whole,)
            self.placements[id_] = self.placements[network.nodes[id_].whole] @ grammar.nodes[id_].con.nominal
        self.bases.update((hook, (owner,)) for hook, owner in network.hooks.items() if owner in self.bases)
        self.edges = [id_ for id_, edge in network.edges.items() if edge.first in self.bases]
        self.bases.update((id_, (network.edges[id_].first, network.edges[id_].second)) for id_ in self.edges)
        self.facets = [facet for facet, edge in network.facets.items() if edge in self.bases]
        self.bases.update((facet, (network.facets[facet],)) for facet in self.facets)
        self.supers = {
            g.sub: g.super for g in network.gluings if g.super in self.bases and g.sub in self.bases
        }
        # No symmetry changes how many elements rest on one, or are glued under it.
        loads, unders = (
            Counter(base for bases in self.bases.values() for base in bases),
            Counter(self.supers.values()),
        )
        self.degrees = {id_: (loads[id_], unders[id_], id_ in self.supers) for id_ in self.bases}
        self.edges_between = gather((network.ends(id_), id_) for id_ in self.edges)
        self.placeless = caption_elements(grammar)

    def identity(self) -> Symmetry:
        return Symmetry({id_: id_ for id_ in self.bases}, dict.fromkeys(self.placements, IDENTITY))

    def symmetry(self, frame: Affine, given: Mapping[str, str]) -> Symmetry:
        """The symmetry whose s(whole) is `frame`. Raises Asymmetry if there is none."""
        return _Search(self, frame).run(given)

    def kin(self, node: str) -> tuple[str, bool, str, str, str]:
        """A node's image has the same part, is a subnode if it is one, and asks the same of its ink."""
        kind = self.grammar.nodes[node]
        return self.network.nodes[node].part, node in self.supers, kind.relation, kind.matching, kind.fill


class _Search:
    def __init__(self, territory: Territory, frame: Affine) -> None:
        self.territory, self.frame = territory, frame
        self.grammar, self.network = territory.grammar, territory.network
        self.images: dict[str, dict[str, Affine]] = {
            territory.whole: {territory.whole: frame}
        }  # each with its s
        self.edge_images: dict[str, list[tuple[str, bool]]] = {}  # each with whether it is reversed

    def run(self, given: Mapping[str, str]) -> Symmetry:
        territory, whole = self.territory, self.territory.whole
        self._match_subsymbols()
        for nodes in gather((territory.kin(id_), id_) for id_ in territory.nodes).values():
            self._match_nodes(nodes, given)
        for edge in territory.edges:
            self._match_edge(edge)

        facets_of = gather((self.network.facets[facet], facet) for facet in territory.facets)
        choices = dict(self.edge_images)
        for facet in territory.facets:
            edges = self.edge_images[self.network.facets[facet]]
            choices[facet] = [(image, turned) for edge, turned in edges for image in facets_of.get(edge, ())]
        choices.update((id_, [(image, False) for image in images]) for id_, images in self.images.items())
        variables = [self._variable(id_, images) for id_, images in choices.items()]
        found = match(variables, {whole: whole}, limits.SYMMETRY_STEPS)
        if isinstance(found, Failure):
            raise Asymmetry("limit" if found.gave_up else "pairing", variables[found.variable].sources[0])
        edges_by_id = self.network.edges
        return Symmetry(
            {id_: found[id_] for id_ in territory.bases},
            {id_: self.images[id_][found[id_]] for id_ in territory.placements},
            frozenset(
                id_
                for id_ in territory.edges
                if found[edges_by_id[id_].first] != edges_by_id[found[id_]].first
            ),
        )

    def _match_subsymbols(self) -> None:
        subs, degrees = self.territory.subs, self.territory.degrees
        for sub, fleximap in subs.items():
            back = fleximap.nominal.inverse() @ self.frame
            frames = {other: back @ subs[other].nominal for other in subs if degrees[other] == degrees[sub]}
            self.images[sub] = {
                other: s
                for other, s in frames.items()
                if varies_alike(fleximap.reframed(self.frame, s), subs[other])
            }
            if not self.images[sub]:
                raise Asymmetry("flex", sub)

    def _match_nodes(self, nodes: list[str], given: Mapping[str, str]) -> None:
        """The image's `con` is the node's own, carried by s(whole) and an s(n) of the part's group."""
        if nodes[0] in self.territory.placeless:
            self.images.update((id_, dict.fromkeys(nodes, IDENTITY)) for id_ in nodes)
            return
        placements = self.territory.placements
        group = self.grammar.symbols[self.network.nodes[nodes[0]].part].group
        elements = np.array([element.as_matrix() for element in group])
        targets = np.array([(self.frame @ placements[id_]).as_matrix() for id_ in nodes])
        for id_ in nodes:
            con = self.grammar.nodes[id_].con
            gaps = abs((placements[id_].inverse().as_matrix() @ targets)[:, None] - elements).max(axis=(2, 3))
            least = gaps.min(axis=1)
            if id_ in given:
                least[[other != given[id_] for other in nodes]] = np.inf
            placed = {nodes[k]: group[gaps[k].argmin()] for k in np.flatnonzero(least < PLACE_TOLERANCE)}
            if not placed:
                k = int(least.argmin())
                carried = Fleximap(self.frame.inverse() @ placements[id_] @ group[gaps[k].argmin()])
                raise Asymmetry("place", id_, nodes[k] if least[k] < np.inf else None, carried)
            wanted = {other: con.reframed(IDENTITY, s) for other, s in placed.items()}
            self.images[id_] = {
                other: s
                for other, s in placed.items()
                if varies_alike(wanted[other], self.grammar.nodes[other].con)
            }
            if not self.images[id_]:
                raise Asymmetry("flex", id_, *next(iter(wanted.items())))

    def _match_edge(self, id_: str) -> None:
        """The image's `rel` is the edge's own, carried by the s of its ends, and perhaps reversed."""
        rel, (first, second) = self.grammar.edges[id_].rel, self.network.ends(id_)
        found, miss = [], Asymmetry("missing", id_)
        for (x, s), (y, t) in product(self.images[first].items(), self.images[second].items()):
            for turned in (False, True):
                rivals = self.territory.edges_between.get((y, x) if turned else (x, y))
                if not rivals or (first == second) != (x == y):
                    continue
                carried = rel.reframed(t, s).reversed() if turned else rel.reframed(t, s)
                for rival in rivals:
                    other = self.grammar.edges[rival].rel
                    if not self.territory.placeless.isdisjoint((id_, rival)):
                        found += [(rival, False)] * ({id_, rival} <= self.territory.placeless and not turned)
                    elif place_gap(carried.nominal, other.nominal) > 4 * PLACE_TOLERANCE:
                        miss = Asymmetry("nominal", id_, rival, carried) if miss.reason == "missing" else miss
                    elif not varies_alike(carried, other):
                        miss = Asymmetry("flex", id_, rival, carried) if miss.reason != "flex" else miss
                    else:
                        found.append((rival, turned))
        if not found:
            raise miss
        self.edge_images[id_] = found

    def _variable(self, id_: str, images: list[tuple[str, bool]]) -> Variable:
        """An element stays where it is if it can."""
        options = [
            self._entailed(id_, *image) for image in sorted(images, key=lambda image: image != (id_, False))
        ]
        sources = tuple(self._entailed(id_, id_, None) or ())
        return Variable(
            sources, [tuple(option[source] for source in sources) for option in options if option]
        )

    def _entailed(self, id_: str, image: str, turned: bool | None) -> dict[str, str] | None:
        """What follows from mapping one element, or None if it cannot be. `turned` None checks nothing."""
        territory, onto, pending = self.territory, dict[str, str](), [(id_, image)]
        for source, target in pending:
            if source in onto:
                if onto[source] != target:
                    return None
                continue
            onto[source] = target
            if turned is not None and not self._may_map(source, target):
                return None
            targets = territory.bases[target]
            pending += zip(territory.bases[source], targets[::-1] if turned else targets, strict=True)
            if source in territory.supers:
                pending.append((territory.supers[source], territory.supers[target]))
        return onto if len(set(onto.values())) == len(onto) else None

    def _may_map(self, source: str, target: str) -> bool:
        territory = self.territory
        if territory.degrees[source] != territory.degrees[target]:
            return False
        if source not in self.images:
            return True
        s = self.images[source].get(target)
        if s is None or source not in territory.supers or source in territory.subs:
            return s is not None
        above = self.images[territory.supers[source]].get(territory.supers[target])
        return above is not None and above.distance(s) < PLACE_TOLERANCE  # glued nodes have one s
