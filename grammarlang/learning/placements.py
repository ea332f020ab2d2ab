"""The coordinates that can be learnt, and the ways in which they may move together.

The compiler derives each fleximap from the author's coordinates, so their effect is measured by compiling the
text with one of them nudged. So are the rules that a move must keep: a symmetry stays exact, a subsymbol's
loop stays closed, ends that meet go on meeting, and an end that lies on a line stays on it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from attrs import frozen

from _ngrc.model.affine import IDENTITY, Affine, Array
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.sampling.catalogue import Catalogue
from grammarlang.learning.evidence import Key, fleximaps_of, owner_of
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.syntax import tree as t

_NUDGE = 1e-8  # far below what the compiler's checks can notice
_TOUCHING = 0.011  # of a part's length; `on` allows a little less
_STEEPEST = 1e4  # an effect beyond this is a jump, as of a pivot, and not a slope
_MOST_PARTS = 60  # whose meetings are all kept; the copies of an `each` only repeat the first ones


@frozen
class Linearisation:
    nudges: Sequence[dict[Key, tuple[int, float, Fleximap]]]  # for `Evidence.for_placements`
    rules: Array  # a move m must have rules·m = 0
    units: Array  # of each coordinate: the move that shifts a part by its length, or turns it by a radian


class Placements:
    def __init__(self, manuscript: Manuscript) -> None:
        self._manuscript = manuscript
        # A dotted name is that of a subsymbol in the core form, which only copies its symbol's geometry.
        symbols = {name: symbol for name, symbol in manuscript.symbols.items() if "." not in name}
        found = [(name, number) for name, symbol in symbols.items() for number in _coordinates(symbol)]
        self.owners = [name for name, _ in found]
        self._numbers = [number for _, number in found]
        self._values = np.array([manuscript.values.number(number) for number in self._numbers])
        self.count = len(found)
        self._meetings = {name: list(_meetings(manuscript.grammar, name)) for name in manuscript.symbols}

    def edits(self, moves: Array, decimals: int) -> Iterator[Edit]:
        for number, value, move in zip(self._numbers, self._values, moves, strict=True):
            # Small figures get as many digits as those that are drawn about one unit large.
            if move and (rounded := round(value + move, decimals + self._extra_decimals(number))) != value:
                yield Edit.replacing(number.span, np.format_float_positional(rounded + 0.0, trim="-"))

    def linearised(self, moves: Array, others: Sequence[Edit], symbols: set[str]) -> Linearisation:
        """About these `moves`. Symbols are independent, so one compilation nudges a number in each."""
        manuscript = self._manuscript
        grammar = manuscript.compiled_with([*others, *self.edits(moves, 15)]) or manuscript.grammar
        before = fleximaps_of(grammar)
        keys = gather((owner_of(grammar, key).split(".")[0], key) for key in before)
        columns = gather((owner, k) for k, owner in enumerate(self.owners) if owner in symbols)
        at_rest = {owner: self._invariants(grammar, owner) for owner in columns}
        rules = {owner: np.zeros((len(at_rest[owner]), self.count)) for owner in columns}
        nudges, units = [], np.zeros(self.count)
        for turn in range(max(map(len, columns.values()), default=0)):
            chosen = {owner: own[turn] for owner, own in columns.items() if turn < len(own)}
            nudged = moves.copy()
            nudged[list(chosen.values())] += _NUDGE
            changed = manuscript.compiled_with([*others, *self.edits(nudged, 15)])
            if changed is None:
                continue
            after, nudge = fleximaps_of(changed), {}
            for owner, column in chosen.items():
                moved = {key: _difference(before[key], after[key]) / _NUDGE for key in keys[owner]}
                if 1 / _STEEPEST < max(moved.values()) < _STEEPEST:
                    units[column] = 1 / max(moved.values())
                    rules[owner][:, column] = (self._invariants(changed, owner) - at_rest[owner]) / _NUDGE
                    nudge.update(
                        {
                            key: (column, _NUDGE, after[key])
                            for key in keys[owner]
                            if after[key] != before[key]
                        }
                    )
            nudges.append(nudge)
        return Linearisation(nudges, np.vstack([np.zeros((0, self.count)), *rules.values()]), units)

    def _extra_decimals(self, number: t.Expression) -> int:
        owner = self.owners[self._numbers.index(number)]
        largest = max(
            abs(value) for value, name in zip(self._values, self.owners, strict=True) if name == owner
        )
        return max(0, -int(np.log10(largest or 1)))

    def _invariants(self, grammar: Grammar, symbol: str) -> Array:
        """Numbers that a move must not change."""
        values: list[float] = []
        for one, x, other, y in self._meetings[symbol]:
            seen = (grammar.nodes[other].con.nominal.inverse() @ grammar.nodes[one].con.nominal).apply((x, 0))
            values += seen[1:] if y is None else seen
        for one_map, other_map in _equal_maps(self._manuscript.grammar, grammar, symbol):
            values += np.subtract(one_map, other_map).tolist()
        return np.array(values)


def _coordinates(symbol: t.Symbol) -> Iterator[t.Expression]:
    for statement in t.walk(symbol, t.Statement):
        points: Sequence[t.Point] = ()
        transform = None
        if isinstance(statement, t.Node | t.Path):
            points, transform = statement.points, statement.at if isinstance(statement, t.Node) else None
        elif isinstance(statement, t.Edge | t.Repeat):
            transform = statement.by
        elif isinstance(statement, t.Hook):
            points = [statement.at] if isinstance(statement.at, t.Point) else []
            yield from [statement.facing] if statement.facing else []
        yield from (number for point in points for number in (point.x, point.y))
        # A `matrix` was written by a program, as in the core form, where its numbers stand more than once.
        steps = [step for step in t.walk(transform, t.Step) if step.name != "matrix"]
        yield from (number for step in steps for number in step.arguments)


def _difference(before: Fleximap, after: Fleximap) -> float:
    return (before.nominal.inverse() @ after.nominal).distance(IDENTITY)


def _meetings(grammar: Grammar, symbol: str) -> Iterator[tuple[str, float, str, float | None]]:
    """A node and one of its points, and another node with the point of it that is there too.

    The second point is None where the first only lies somewhere along the other node.
    """
    catalogue = Catalogue(grammar)
    nodes = [node for node in catalogue.nodes_of(symbol) if not grammar.nodes[node].helper][:_MOST_PARTS]
    for pair in combinations(nodes, 2):
        for (one, other), x in product((pair, pair[::-1]), (-0.5, 0.0, 0.5)):
            along, across = (
                grammar.nodes[other].con.nominal.inverse() @ grammar.nodes[one].con.nominal
            ).apply((x, 0))
            if abs(across) < _TOUCHING and abs(along) < 0.5 + _TOUCHING:
                yield one, x, other, along if x and abs(along) > 0.5 - _TOUCHING else None


def _equal_maps(
    original: Grammar, grammar: Grammar, symbol: str
) -> Iterator[tuple[Sequence[float], Sequence[float]]]:
    """Pairs that the symbol's symmetries and loops need to be equal: nominal maps, and pivots."""
    catalogue, network = Catalogue(grammar), grammar.network
    for symmetry in original.symbols[symbol].symmetries[1:]:
        images, frames = symmetry.automorphism, symmetry.frames
        for node in catalogue.nodes_of(symbol):
            carried = (
                frames.get(symbol, IDENTITY).inverse()
                @ grammar.nodes[node].con.nominal
                @ frames.get(node, IDENTITY)
            )
            yield carried.as_six(), grammar.nodes[images.get(node, node)].con.nominal.as_six()
        for edge in catalogue.edges_of(symbol):
            first, second = (frames.get(end, IDENTITY) for end in network.ends(edge))
            rel, image = grammar.edges[edge].rel, grammar.edges[images.get(edge, edge)].rel
            carried, into_image = second.inverse() @ rel.nominal @ first, first.inverse()
            if edge in symmetry.reversed_edges:
                carried, into_image = carried.inverse(), second.inverse() @ rel.nominal
            yield carried.as_six(), image.nominal.as_six()
            if (pivot := _pivot(rel)) and (other_pivot := _pivot(image)):
                yield into_image.apply(pivot), other_pivot
    for subsymbol in catalogue.subs.get(symbol, ()):
        for edge in catalogue.edges_of(subsymbol):
            if edge in catalogue.supers and set(network.ends(edge)) <= network.nodes.keys():
                first, second = (grammar.nodes[end].con.nominal for end in network.ends(edge))
                yield (second.inverse() @ first).as_six(), grammar.edges[edge].rel.nominal.as_six()


def _pivot(fleximap: Fleximap) -> tuple[float, float] | None:
    """The point that its first `turn` leaves where it is."""
    for way in fleximap.ways:
        if way.name == "turn":
            motion = Affine(*way.generator)
            return motion.inverse().apply((0, 0))
    return None
