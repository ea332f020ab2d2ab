"""The geometric terms of the definite match function (section 6.2)."""

from __future__ import annotations

from typing import Literal

from attrs import frozen

from _ngrc.model.affine import IDENTITY
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.network import Gluing
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import Term, is_idle, penalties


@frozen
class Relation:
    """Says that u(base)⁻¹·u(moved) is judged by `fleximap`. A pose has no base but the image."""

    kind: Literal["con", "rel", "sub", "pose"]
    token: str  # the node, the edge, the subsymbol or the bare symbol
    fleximap: Fleximap
    base: str | None
    moved: str

    def as_term(self, pattern: Pattern) -> Term:
        base = IDENTITY if self.base is None else pattern.poses[self.base]
        return Term(self.fleximap, base.inverse() @ pattern.poses[self.moved], self.kind == "rel")


def relations(grammar: Grammar, pattern: Pattern) -> list[Relation]:
    """Every relation of the pattern that can cost something. A bare symbol takes its best `pose`."""
    network, types = pattern.network, pattern.types
    found = [
        Relation("con", token, grammar.nodes[types[token]].con, node.whole, token)
        for token, node in network.nodes.items()
    ]
    for token in network.edges:
        first, second = network.ends(token)
        found.append(Relation("rel", token, grammar.edges[types[token]].rel, second, first))
    bare = dict.fromkeys(network.symbols)
    for gluing in network.gluings:
        if types[gluing.sub] in grammar.symbols:
            bare.pop(gluing.sub, None)
            if sub := grammar.subs.get(Gluing(types[gluing.super], types[gluing.sub])):
                found.append(Relation("sub", gluing.sub, sub, gluing.super, gluing.sub))
    for node in network.nodes.values():
        bare.pop(node.part, None)
    for token in bare:
        poses = [Relation("pose", token, pose, None, token) for pose in grammar.symbols[types[token]].poses]
        if len(poses) > 1:
            costs = penalties([pose.as_term(pattern) for pose in poses])
            poses = [poses[costs.index(min(costs))]]
        found += poses
    return [relation for relation in found if not is_idle(relation.fleximap)]
