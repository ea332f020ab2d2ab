"""The links that a diagram may have, and which of its shapes, ends and links exclude each other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import shapely
from attrs import frozen
from scipy import sparse

from _ngrc.evidence.mesh import Mesh
from _ngrc.extension.terminals import Terminal, are_rivals
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.diagrams import Port
from _ngrc.model.graphs import gather
from _ngrc.model.pattern import Terms
from _ngrc.parts.kinds.connectors import Path
from _ngrc.plan.legend import NO_HEAD, Link
from _ngrc.search.diagrams.sifting import incidence
from _ngrc.tuning import DIAGRAMS


@frozen(eq=False)
class Wire:
    """A link that may be on the page, from its start to its end."""

    link: Link
    ends: tuple[int, int]  # terminals
    ports: tuple[Port | None, ...]
    path: Path
    points: Table
    terms: Terms  # without those of its terminals and its strokes

    def joins(self, terminals: Sequence[Terminal]) -> tuple[tuple[int, Port | None], ...]:
        """The shape and the port at each end. A loose end is known by its terminal."""
        fits = (terminals[end].fit for end in self.ends)
        return tuple(
            (fit if port else -1 - end, port)
            for fit, port, end in zip(fits, self.ports, self.ends, strict=True)
        )


class Rivalry:
    """Things are numbered as in an `Offer`."""

    def __init__(self, mesh: Mesh, shapes: int, terminals: Sequence[Terminal], wires: Sequence[Wire]) -> None:
        self._mesh, self._shapes, self._terminals, self._wires = mesh, shapes, terminals, wires

    def groups(self, inks: sparse.csr_array, regions: Table) -> list[list[int]]:
        """Of each, one thing at most is chosen. Each shape has a row of ink and a region."""
        return [*self._ends(), *self._trespasses(inks, regions), *self._head_on(), *self._twins()]

    def _ends(self) -> Iterator[list[int]]:
        first = self._shapes
        yield from (
            own
            for own in gather(
                (stub, first + n) for n, end in enumerate(self._terminals) for stub in end.stubs
            ).values()
            if len(own) > 1
        )
        # A head, or a stroke's end, is at one shape only.
        spots = [shapely.Point(end.point.real, end.point.imag) for end in self._terminals]
        for one, other in (
            shapely.STRtree(spots)
            .query(spots, "dwithin", distance=DIAGRAMS.short_of * self._mesh.width)
            .T.tolist()
        ):
            a, b = self._terminals[one], self._terminals[other]
            if one < other and not a.stubs & b.stubs:
                if a.head and b.head:
                    is_same = are_rivals(a.head, b.head)
                elif head := a.head or b.head:
                    tail = b if a.head else a
                    start = (
                        self._mesh.points[[entry.point for entry in tail.entries]]
                        if tail.entries
                        else np.array([tail.point])
                    )
                    is_same = a.fit != b.fit and bool(head.holds(start, self._mesh.width).any())
                else:
                    is_same = bool(a.entries and b.entries) and a.entries[0].end == b.entries[0].end
                if is_same:
                    yield [first + one, first + other]

    def _trespasses(self, inks: sparse.csr_array, regions: Table) -> Iterator[list[int]]:
        """A link stops at the first outline that it meets: it runs along none, and through no shape."""
        mesh, first = self._mesh, self._shapes + len(self._terminals)
        shared = (incidence([wire.path.points for wire in self._wires], len(mesh.points)) @ inks.T).tocoo()
        is_along = shared.data > DIAGRAMS.alongside * mesh.width
        pairs = set(zip(shared.row[is_along].tolist(), shared.col[is_along].tolist(), strict=True))
        lines = [
            shapely.LineString(as_rows(wire.points[[1, *range(1, len(wire.points) - 1, 4), -2]]))
            for wire in self._wires
        ]
        pairs.update(zip(*shapely.STRtree(regions).query(lines, "intersects").tolist(), strict=True))
        yield from ([first + wire, fit] for wire, fit in sorted(pairs))

    def _twins(self) -> Iterator[list[int]]:
        """Two links between the same shapes are one, if they run along mostly the same ink."""
        first = self._shapes + len(self._terminals)
        pairs = ((frozenset(wire.joins(self._terminals)), n) for n, wire in enumerate(self._wires))
        for number, wire in enumerate(self._wires, first):  # And a loop may be only the sides of a head.
            if len({self._terminals[end].fit for end in wire.ends}) == 1:
                for other, end in enumerate(self._terminals, self._shapes):
                    if (
                        end.head
                        and other - self._shapes not in wire.ends
                        and end.head.holds(wire.points, self._mesh.width).mean() > 0.8
                    ):
                        yield [number, other]
        for one, other in (pair for own in gather(pairs).values() for pair in combinations(own, 2)):
            points = self._wires[one].path.points, self._wires[other].path.points
            if np.isin(*points).sum() > 0.6 * min(map(len, points)):
                yield [first + one, first + other]

    def _head_on(self) -> Iterator[list[int]]:
        """Links that fork or merge share a stroke only if they run the same way along it."""
        first, count = self._shapes + len(self._terminals), len(self._mesh.points)
        # One with two heads runs both ways.
        courses = [
            np.append(wire.path.points, wire.path.points[::-1])
            if NO_HEAD not in wire.link.heads
            else wire.path.points
            for wire in self._wires
        ]
        forward, backward = (
            incidence([own[1:][np.diff(own) == way] for own in courses], count) for way in (1, -1)
        )
        both = [
            wire.link.heads == (NO_HEAD, NO_HEAD) and wire.link.ports[0] == wire.link.ports[1]
            for wire in self._wires
        ]
        against = (forward @ backward.T + backward @ forward.T).tocoo()
        is_long = (against.data > DIAGRAMS.alongside * self._mesh.width) & (against.row < against.col)
        for one, other in zip(against.row[is_long].tolist(), against.col[is_long].tolist(), strict=True):
            if not (both[one] or both[other]):
                yield [first + one, first + other]


def cliques(pairs: set[tuple[int, int]]) -> Iterator[list[int]]:
    """Sets of mutual rivals that cover all the pairs. They bind more tightly than the pairs would."""
    rivals, covered = {one: set(others) for one, others in gather(pairs).items()}, set[tuple[int, int]]()
    for one, other in sorted(pairs):
        if one < other and (one, other) not in covered:
            clique = [one, other]
            for third in sorted(rivals[one] & rivals[other]):
                clique += [third] * rivals[third].issuperset(clique)
            covered.update(combinations(sorted(clique), 2))
            yield clique
