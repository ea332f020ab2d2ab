"""The visible pieces of an object: lines, marks such as discs, and texts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

from attrs import frozen

from _ngrc.model.affine import Point, Six
from _ngrc.model.reading_order import Corners

Box = tuple[float, float, float, float]
Gap = tuple[Point, Point]


@frozen
class Line:
    """One `line` token, as a polyline from its start to its end."""

    symbol: str
    points: tuple[Point, ...]
    inferred: bool = False
    """Whether the grammar supplied it where the image shows little or no ink."""
    gaps: tuple[Gap, ...] = ()
    """The stretches that cross no ink, each from one point to another, in order along the line."""

    @property
    def length(self) -> float:
        from shapely import LineString  # `ngrc check` does without

        return float(LineString(self.points).length)

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        return box_around(self.points)


@frozen
class Mark:
    """One token of a template that is no bar."""

    symbol: str
    shape: str
    """`disc`, `ring` or `picture`."""
    pose: Six
    """The SVG matrix that takes the unit square around the origin onto the mark."""
    inferred: bool = False

    @property
    def position(self) -> Point:
        return self.pose[4:]

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        a, b, c, d, x, y = self.pose
        if self.shape == "picture":
            width, height = abs(a) + abs(c), abs(b) + abs(d)
        else:
            width, height = math.hypot(a, c), math.hypot(b, d)
        return (x - width / 2, y - height / 2, x + width / 2, y + height / 2)


@frozen
class Text:
    """One token of `text`, and what it says."""

    symbol: str
    text: str
    """A newline parts its lines."""
    confidence: float
    """From 0 to 1: the chance that every character is right."""
    corners: Corners
    """From the text's own top left, clockwise, so the first two give its direction."""

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        return box_around(self.corners)


def stretches_of(line: Line) -> Iterator[tuple[list[Point], bool]]:
    """The line cut at the ends of its gaps: each piece's points, and whether it is a gap."""
    import shapely
    from shapely.ops import substring

    path = shapely.LineString(line.points)
    if not path.length:
        yield list(line.points), False
        return
    gaps = sorted(sorted(path.project(shapely.Point(end)) for end in gap) for gap in line.gaps)
    reached = 0.0
    for number, place in enumerate([*(place for gap in gaps for place in gap), path.length]):
        if place > reached:
            yield [(x, y) for x, y in substring(path, reached, place).coords], number % 2 == 1
            reached = place


def box_around(points: Iterable[Point]) -> Box:
    xs, ys = zip(*points, strict=True)
    return (min(xs), min(ys), max(xs), max(ys))
