"""Frameworks: symbols that are any number of straight struts, end to end at joints, which may be texts.

A strut stops short of a text, and the text may be of any length. So one part says little of where the next
lies, and a framework is parsed bottom-up. This reads what that needs from the grammar's hooks and edges.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Mapping

from attrs import evolve, frozen

from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.lines import line_types, shape_of
from _ngrc.model.pattern import Pattern
from _ngrc.model.struts import STRUT_SHAPES

_AT_AN_END = 0.02  # of a strut's length

Form = tuple[str, int]  # how a strut is drawn: `bar` or one of `STRUT_SHAPES`, and how many lie side by side


@frozen
class Seat:
    """One edge, from a joint's hook to an end of a strut."""

    edge: str
    facing: float  # radians, in the joint's frame, in which the strut leaves
    turn: float  # the standard deviation of that, which may be infinite
    hand: int  # -1 if the joint's frame is mirrored, and then so is `facing`


@frozen
class Kit:
    """The nodes that one framework is made of."""

    symbol: str
    struts: Mapping[str, Form]
    roots: frozenset[str]  # struts of which there is exactly one, as they are tied to the symbol
    joints: Mapping[str, tuple[str, ...]]  # their hooks
    texts: frozenset[str]  # joints and loose nodes
    loose: tuple[str, ...]  # rings and texts that no strut meets
    seats: Mapping[
        tuple[str, str, int], Seat
    ]  # by a joint's hook, a strut, and 0 for its start or 1 for its end
    spacing: float  # the most between two lines of a strut, in its lengths
    sizes: float  # how much two neighbours' lengths differ, on a log scale

    @property
    def ornaments(self) -> list[str]:
        """The joints that are texts, and the struts that are no plain lines."""
        drawn = (node for node, (shape, _) in self.struts.items() if shape != "bar")
        return sorted({*self.texts, *drawn} - {*self.loose, *self.roots})


def kit_of(grammar: Grammar, symbol: str) -> Kit | None:
    """None unless it is a framework with a text, a wedge, hashes, a wave or a reader."""
    network = grammar.network
    parts = {id_: node.part for id_, node in network.nodes.items() if node.whole == symbol}
    shapes = {id_: shape_of(grammar, part) for id_, part in parts.items()}
    is_plain = {"text", *STRUT_SHAPES}.isdisjoint(shapes.values()) and not grammar.symbols[symbol].read_as
    if is_plain or any(grammar.nodes[node].relation for node in parts):
        return None
    lines, wholes = line_types(grammar), {node.whole for node in network.nodes.values()}
    struts = {id_: form for id_, part in parts.items() if (form := _form(grammar, part, lines))}
    points = {n for n, part in parts.items() if shapes[n] == "text" or not (shapes[n] or part in wholes)}
    seats, roots, others, sizes = {}, set(), set(), []
    for id_, edge in network.edges.items():
        first, second = network.ends(id_)
        if network.whole_of(first) != symbol:
            continue
        rel, hook = grammar.edges[id_].rel, edge.first
        if first in struts:
            first, second, rel, hook = second, first, rel.reversed(), edge.second
        if first == symbol and second in struts:
            roots.add(second)
        elif second not in struts:
            others |= {first, second} - {symbol}
        elif first in points and abs(abs(rel.nominal.e) - 0.5) + abs(rel.nominal.f) < _AT_AN_END:
            leaving = rel.nominal.inverse().apply_to_vector((-rel.nominal.e, 0))
            hand = 1 if rel.nominal.determinant > 0 else -1
            seat = Seat(id_, hand * cmath.phase(complex(*leaving)), _deviation(rel, "turn"), hand)
            seats[hook, second, int(rel.nominal.e > 0)] = seat
            sizes.append(_deviation(rel, "size"))
        else:
            return None
    joints = {n: tuple(network.hooks_on[n]) for n in dict.fromkeys(network.hooks[h] for h, _, _ in seats)}
    loose = tuple(n for n in parts if n not in struts and n not in joints)
    if (
        not (roots and roots < set(struts) and joints)
        or not others.issubset(loose)
        or any(shapes[node] not in ("ring", "text") for node in loose)
    ):
        return None
    beside = (
        grammar.nodes[n].con for n, node in network.nodes.items() if node.whole in map(parts.get, struts)
    )
    spacing = max((abs(c.nominal.f) + 3 * _deviation(c, "across") for c in beside if c.nominal.f), default=0)
    texts = frozenset(node for node in parts if shapes[node] == "text")
    return Kit(symbol, struts, frozenset(roots), joints, texts, loose, seats, min(spacing, 0.5), min(sizes))


def joint_texts(grammar: Grammar, pattern: Pattern) -> list[str]:
    """The tokens of `text` at which the struts of a framework end."""
    kits = (kit_of(grammar, symbol) for symbol in set(pattern.types.values()) & grammar.symbols.keys())
    nodes = {node for kit in kits if kit for node in kit.texts if node in kit.joints}
    return [node.part for token, node in pattern.network.nodes.items() if pattern.types[token] in nodes]


def without_nodes(grammar: Grammar, gone: Collection[str]) -> Grammar:
    """Without some nodes that need not occur, and their hooks and edges."""
    network = grammar.network
    nodes = {id_: node for id_, node in network.nodes.items() if id_ not in gone}
    hooks = {hook: owner for hook, owner in network.hooks.items() if owner not in gone}
    edges = {id_: edge for id_, edge in network.edges.items() if edge.first in hooks and edge.second in hooks}
    return evolve(
        grammar,
        network=evolve(network, nodes=nodes, hooks=hooks, edges=edges),
        nodes={id_: grammar.nodes[id_] for id_ in nodes},
        edges={id_: grammar.edges[id_] for id_ in edges},
    )


def _form(grammar: Grammar, symbol: str, lines: frozenset[str]) -> Form | None:
    shape = "bar" if symbol in lines else shape_of(grammar, symbol)
    if shape:
        return (shape, 1) if shape in ("bar", *STRUT_SHAPES) else None
    own = {id_: node.part for id_, node in grammar.network.nodes.items() if node.whole == symbol}
    is_bundle = all(part in lines and abs(grammar.nodes[n].con.nominal.b) < 1e-6 for n, part in own.items())
    return ("bar", len(own)) if own and is_bundle else None


def _deviation(fleximap: Fleximap, name: str) -> float:
    ways = [way for way in fleximap.ways if way.name == name]
    if fleximap.metric is None or any(way.free for way in ways):
        return math.inf
    if ways:
        return math.hypot(*(way.deviation for way in ways))
    # The core form keeps only the metric.
    motion = {"turn": (0, 1, -1, 0, 0, 0), "size": (1, 0, 0, 1, 0, 0), "across": (0, 0, 0, 0, 0, 1)}[name]
    stiffness = sum(a * b * fleximap.metric[i][j] for i, a in enumerate(motion) for j, b in enumerate(motion))
    return stiffness**-0.5 if stiffness > 0 else math.inf
