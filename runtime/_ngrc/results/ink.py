"""The visible pieces of an object: lines, marks such as discs, and texts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from attrs import frozen

from _ngrc.model.affine import Point, Six
from _ngrc.model.reading_order import Corners

Box = tuple[float, float, float, float]
Gap = tuple[Point, Point]

_STUB = 6.0  # pixels


@frozen
class Line:
    """One `line` token, as a polyline from its start to its end."""

    symbol: str
    points: tuple[Point, ...]
    inferred: bool = False
    """Whether the grammar supplied it where the image shows little or no ink."""
    gaps: tuple[Gap, ...] = ()
    """The stretches that cross no ink, each from one point to another, in order along the line."""
    absent: tuple[Gap, ...] = ()
    """Likewise, the stretches that were never drawn, as within a merged cell."""
    style: str = "solid"
    """`solid`, `dotted`, `dashed`, `double`, or `edge` for the edge of a fill."""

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
    """`ellipse`, `arc`, `curve`, `disc`, `ring`, `wedge`, `hashes`, `wave` or `picture`."""
    pose: Six
    """The SVG matrix that takes the unit square around the origin onto the mark."""
    inferred: bool = False
    points: tuple[Point, ...] = ()
    """An arc or a curve, as a polyline from its start to its end."""
    filled: bool = False
    """Whether it is solid ink, or the edge of that."""

    @property
    def position(self) -> Point:
        return self.pose[4:]

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        if self.points:
            return box_around(self.points)
        a, b, c, d, x, y = self.pose
        if self.shape in ("picture", "strokes"):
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


@frozen
class Stray:
    """Ink that ends on an object or lies by it, and that nothing explains."""

    points: tuple[Point, ...]
    """A stroke's two ends, or a text's four corners."""
    text: str | None = None
    """None for a stroke."""
    confidence: float = 0.0

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        return box_around(self.points)


def stretches_of(line: Line) -> Iterator[tuple[list[Point], bool]]:
    """What is not absent of the line, cut at its gaps: each piece's points, and whether it is a gap."""
    import shapely
    from shapely.ops import substring

    path = shapely.LineString(line.points)
    if not path.length:
        yield list(line.points), False
        return
    gaps, absent = Cover(line, line.gaps), Cover(line, line.absent)
    # A rule runs a little past its last crossing, and that stub is as absent as the stretch before it.
    reach = [0.0, path.length]
    for side, tip in enumerate(reach):
        if any(abs(place - tip) <= _STUB for place in absent.ends):
            reach[side] = min(absent.ends, key=lambda place: abs(place - tip))
    places = sorted({*reach, *(place for place in (*gaps.ends, *absent.ends) if reach[0] < place < reach[1])})
    for start, end in pairwise(places):
        if absent.share(start, end) < 0.5:
            yield [(x, y) for x, y in substring(path, start, end).coords], gaps.share(start, end) >= 0.5


class Cover:
    """Some stretches of a line, by their places: lengths along it from its start."""

    def __init__(self, line: Line, stretches: Iterable[Gap]) -> None:
        import shapely

        path = shapely.LineString(line.points)
        self._spans = [sorted(float(path.project(shapely.Point(end))) for end in ends) for ends in stretches]
        self.ends = [place for span in self._spans for place in span]

    def share(self, one: float, other: float) -> float:
        """How much of the line between two places they cover, from 0 to 1."""
        start, end = sorted((one, other))
        covered = sum(max(0.0, min(end, last) - max(start, first)) for first, last in self._spans)
        return min(1.0, covered / (end - start)) if end > start else 0.0


def box_around(points: Iterable[Point]) -> Box:
    xs, ys = zip(*points, strict=True)
    return (min(xs), min(ys), max(xs), max(ys))
