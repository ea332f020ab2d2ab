"""Lines as a plane graph: cut wherever they end, meet or cross."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from attrs import field, frozen

from _ngrc.model.affine import Point
from _ngrc.model.graphs import Partition, gather
from _ngrc.results.ink import Cover, Line
from _ngrc.results.meetings import Meeting, Stroke, meetings_of

if TYPE_CHECKING:
    from _ngrc.results.faces import Face

_CONCURRENT = 0.5  # of their reach: meetings as close as this on one line are one junction


@frozen
class Link:
    """The stretch of one line between two junctions that follow each other on it."""

    first: int
    """The number of a junction, in `Graph.junctions`."""
    second: int
    line: Line
    points: tuple[Point, ...]
    """From the first junction to the second."""


@frozen(repr=False)
class Graph:
    """Junctions, and the links between them. A free end is a junction too."""

    junctions: tuple[Point, ...]
    links: tuple[Link, ...]
    """Line by line, and along each line from its start. A stretch that is absent is no link."""
    _absent: tuple[Link, ...] = ()
    _lines: tuple[Line, ...] = field(default=(), eq=False)

    @classmethod
    def from_lines(cls, lines: Iterable[Line], tolerance: float | None = None) -> Graph:
        """Join lines where they cross, and where an end comes within `tolerance` pixels of another line.

        By default that is 15% of the shorter line's length, and less where lines run close side by side.
        """
        if tolerance is not None and not 0 <= tolerance < math.inf:
            raise ValueError(f"tolerance must be a number of pixels, from 0 up, not {tolerance}")
        lines = list(lines)
        strokes = [Stroke(line.points) for line in lines]
        meetings = list(meetings_of(strokes, tolerance))
        meetings += _free_ends(strokes, meetings)
        stops = gather(
            (stroke, (place, number))
            for number, meeting in enumerate(meetings)
            for stroke, place in meeting.stops
        )
        joined: Partition[int] = Partition()
        for along in stops.values():
            along.sort()
            for (place, one), (next_place, other) in pairwise(along):
                if next_place - place <= _CONCURRENT * min(meetings[one].reach, meetings[other].reach):
                    joined.merge(one, other)
        members = gather((joined.leader(number), meeting) for number, meeting in enumerate(meetings))

        numbers: dict[int, int] = {}
        junctions: list[Point] = []
        links: list[Link] = []
        absent: list[Link] = []
        for stroke, along in sorted(stops.items()):
            line, path = lines[stroke], strokes[stroke]
            undrawn = Cover(line, line.absent)
            inner = [(path.place_of(complex(*point)), point) for point in line.points[1:-1] if path.length]
            for _, meeting in along:
                if (leader := joined.leader(meeting)) not in numbers:
                    numbers[leader] = len(junctions)
                    junctions.append(_centre(members[leader]))
            for (place, one), (next_place, other) in pairwise(along):
                first, second = numbers[joined.leader(one)], numbers[joined.leader(other)]
                if first != second:
                    bends = (point for at, point in inner if place < at < next_place)
                    link = Link(first, second, line, (junctions[first], *bends, junctions[second]))
                    (absent if undrawn.share(place, next_place) > 0.5 else links).append(link)
        return cls(tuple(junctions), tuple(links), tuple(absent), tuple(lines))

    def faces(self) -> list[Face]:
        """The regions that the links enclose, in the order of their lines: a table's cells, row by row.

        An absent stretch parts no two regions, but closes one at the figure's edge.
        """
        from _ngrc.results.faces import faces_of

        return faces_of(self.links, self._absent, self._lines)

    def __repr__(self) -> str:
        return f"<Graph of {len(self.junctions)} junctions and {len(self.links)} links>"


def _free_ends(strokes: Sequence[Stroke], meetings: Iterable[Meeting]) -> list[Meeting]:
    met = {stop for meeting in meetings for stop in meeting.stops}
    return [
        Meeting(end, False, ((number, place),), 0.0)
        for number, stroke in enumerate(strokes)
        for place, end in stroke.ends
        if (number, place) not in met
    ]


def _centre(meetings: Sequence[Meeting]) -> Point:
    points = [meeting.point for meeting in meetings if meeting.crossing] or [m.point for m in meetings]
    mean = sum(points) / len(points)
    return (round(mean.real, 2) + 0.0, round(mean.imag, 2) + 0.0)
