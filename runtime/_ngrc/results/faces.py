"""The regions that a plane graph encloses."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from attrs import frozen

from _ngrc.model.affine import Point
from _ngrc.model.graphs import gather
from _ngrc.results.ink import Box, Line, box_around

if TYPE_CHECKING:
    from _ngrc.results.junctions import Graph, Link

_LEAST_AREA = 1.0  # square pixels; lines that lie on top of each other enclose nothing

_Side = tuple[int, bool]  # a link's number, and whether it is walked from first to second


@frozen(repr=False)
class Face:
    """One enclosed region. Whatever stands loose inside it is not cut out."""

    corners: tuple[Point, ...]
    """The junctions on its outline, clockwise from the one nearest the top left."""
    points: tuple[Point, ...]
    """The whole outline: the corners, and the bends of the lines between them."""
    lines: tuple[Line, ...]
    """The line from each corner to the next."""

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        return box_around(self.points)

    @property
    def area(self) -> float:
        """In square pixels."""
        return _signed_area(self.points)

    def __repr__(self) -> str:
        return f"<Face of {len(self.corners)} corners, from {self.corners[0]}>"


def faces_of(graph: Graph) -> list[Face]:
    links = graph.links
    following = _turns(links)
    ranks = {line: rank for rank, line in enumerate(dict.fromkeys(link.line for link in links))}
    faces: list[Face] = []
    for start in list(following):
        outline: list[_Side] = []
        side = start
        while side in following:
            outline.append(side)
            side = following.pop(side)
        faces += (face for loop in _loops(links, outline) if (face := _face(links, loop)).area >= _LEAST_AREA)
    return sorted(faces, key=lambda face: sorted({ranks[line] for line in face.lines}))


def _turns(links: Sequence[Link]) -> dict[_Side, _Side]:
    """What follows each side of a link, turning as sharply to the right as there is a way."""
    leaving = gather(
        (link.first if forward else link.second, (number, forward))
        for number, link in enumerate(links)
        for forward in (True, False)
    )

    def heading(side: _Side) -> tuple[float, float, int]:
        # From junction to junction, since a bend just beside one may point anywhere. Links between the
        # same two junctions are told apart by how they bulge, or else by an order that both ends agree on.
        number, forward = side
        points = _walk(links, side)
        (x, y), (next_x, next_y) = points[0], points[-1]
        rising = (links[number].first < links[number].second) == forward
        return math.atan2(next_y - y, next_x - x), -_signed_area(points), number if rising else -number

    following = {}
    for sides in leaving.values():
        sides.sort(key=heading)
        for before, (number, forward) in pairwise([sides[-1], *sides]):
            following[number, not forward] = before
    return following


def _loops(links: Sequence[Link], outline: list[_Side]) -> Iterator[list[_Side]]:
    """Cut a closed walk wherever it comes back to a junction, as it does after what sticks into a face."""
    trail: list[_Side] = []
    left_at: dict[int, int] = {}  # each junction on the trail, and the step that left it
    for side in outline:
        link = links[side[0]]
        start, end = (link.first, link.second) if side[1] else (link.second, link.first)
        left_at[start] = len(trail)
        trail.append(side)
        if end in left_at:
            step = left_at[end]
            yield trail[step:]
            del trail[step:]
            while len(left_at) > step:
                left_at.popitem()


def _walk(links: Sequence[Link], side: _Side) -> tuple[Point, ...]:
    points = links[side[0]].points
    return points if side[1] else points[::-1]


def _face(links: Sequence[Link], outline: list[_Side]) -> Face:
    start = outline.index(min(outline, key=lambda side: sum(_walk(links, side)[0])))
    outline = outline[start:] + outline[:start]
    walks = [_walk(links, side) for side in outline]
    return Face(
        corners=tuple(walk[0] for walk in walks),
        points=tuple(point for walk in walks for point in walk[:-1]),
        lines=tuple(links[number].line for number, _ in outline),
    )


def _signed_area(points: Sequence[Point]) -> float:
    """Positive for an outline that runs clockwise, with y down."""
    return sum(x * next_y - next_x * y for (x, y), (next_x, next_y) in pairwise([*points, points[0]])) / 2
