"""A parsed figure as evidence about its grammar: the ink held where it was seen, and all else at its best."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from attrs import evolve, frozen

from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition, gather
from _ngrc.model.lines import line_types
from _ngrc.model.match import Relation
from _ngrc.model.pattern import Pattern
from _ngrc.poses.posing import ALL_SIX, Linkage, outer_relations

# The entries of a motion that would move each kind of ink. A line's frame may still widen and shear, and a
# circle turn.
_SHOWN = {
    "bar": (0, 1, 4, 5),
    "disc": (0, 3, 4, 5),
    "ring": (0, 3, 4, 5),
    "ellipse": (0, 2, 3, 4, 5),
    **dict.fromkeys(("arc", "curve", "wedge", "hashes", "wave", "strokes", "picture"), ALL_SIX),
}
_SHOWN["connector"] = _SHOWN["bar"]
_SHOWN["text"] = _SHOWN["ring"]


@frozen
class Figure:
    root: str
    pattern: Pattern  # with the poses of this figure's tokens only
    relations: tuple[Relation, ...]
    held: Mapping[str, tuple[int, ...]]  # for `Linkage.fit`
    inked_share: float  # of its lines and marks

    def refitted(self) -> Linkage:
        linkage = Linkage(self.pattern, self.relations)
        linkage.fit(self.held)
        return linkage


def figures_of(
    grammar: Grammar, pattern: Pattern, roots: Iterable[str], inferred: Collection[str]
) -> list[Figure]:
    """A figure for each of these symbol tokens. What was inferred is not held, since nothing shows it."""
    network, lines = pattern.network, line_types(grammar)
    pattern = _with_exact_nodes(grammar, pattern)
    together = Partition(
        pair for token, node in network.nodes.items() for pair in ((node.whole, token), (token, node.part))
    )
    in_lines = {node.part for node in network.nodes.values() if pattern.types[node.whole] in lines}
    shapes = {
        token: template.shape if template else "bar"
        for token in network.symbols
        if (template := grammar.symbols[pattern.types[token]].template) or pattern.types[token] in lines
        if token not in in_lines
    }
    inks = gather((together.leader(token), token) for token in shapes)
    ties = gather(
        (together.leader(relation.moved), relation) for relation in outer_relations(grammar, pattern)
    )
    members = gather((together.leader(token), token) for token in pattern.poses)
    figures = []
    for root in roots:
        ink = inks.get(together.leader(root), [])
        held = {token: _SHOWN[shapes[token]] for token in ink if token not in inferred}
        relations = tuple(ties.get(together.leader(root), ()))
        own = evolve(pattern, poses={token: pattern.poses[token] for token in members[together.leader(root)]})
        figures.append(Figure(root, own, relations, held, len(held) / max(1, len(ink))))
    return figures


def _with_exact_nodes(grammar: Grammar, pattern: Pattern) -> Pattern:
    """A node's pose is its part's, up to one of the part's symmetries (section 5.3)."""
    poses = dict(pattern.poses)
    for token, node in pattern.network.nodes.items():
        seen = poses[node.part].inverse() @ poses[token]
        poses[token] = poses[node.part] @ min(
            grammar.symbols[pattern.types[node.part]].group, key=seen.distance
        )
    return evolve(pattern, poses=poses)
