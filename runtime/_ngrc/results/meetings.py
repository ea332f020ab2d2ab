"""Where lines cross, and where one ends at another. Drawn lines stop short or run over, so ends get leeway.

Points are complex numbers here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from operator import itemgetter

import numpy as np
import shapely
from attrs import frozen

from _ngrc.model.affine import Point

_OF_LENGTH = 0.15  # how far an end may miss, of the shorter line
_OF_SPACING = 0.4  # and of the gap to a line alongside, so that no end reaches two of those
_LEAST_REACH = 1.5  # pixels, for lines that lie on top of each other
_ALONGSIDE = math.sin(math.radians(20))
_ONE_MEETING = 0.4  # of the shorter line: two lines that touch twice within this meet once


class Stroke:
    """A polyline, with places on it counted by length from its start."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.path = shapely.LineString(points)
        self.length: float = self.path.length
        self.start, self.end = complex(*points[0]), complex(*points[-1])
        self.ends = ((0.0, self.start), (self.length, self.end))
        self.tips = shapely.MultiPoint([points[0], points[-1]])
        self.reach = _OF_LENGTH * self.length  # within which another line's end lies on this one

    def place_of(self, point: complex) -> float:
        """Of the nearest point on the stroke."""
        return float(self.path.project(shapely.Point(point.real, point.imag)))

    def nearest(self, point: complex) -> tuple[float, float, complex]:
        """The distance to the nearest point, its place, and the point."""
        place = self.place_of(point)
        foot = complex(*shapely.get_coordinates(self.path.interpolate(place))[0])
        return abs(point - foot), place, foot


@frozen
class Meeting:
    point: complex
    crossing: bool  # whether the point is exact
    stops: tuple[tuple[int, float], ...]  # each is a stroke's number and a place on it
    reach: float


def meetings_of(strokes: Sequence[Stroke], tolerance: float | None) -> Iterator[Meeting]:
    pairs = _near_pairs(strokes, tolerance)
    if tolerance is None:
        for one, other in pairs:
            _keep_apart(strokes[one], strokes[other])
    else:
        for stroke in strokes:
            stroke.reach = tolerance
    for one, other in pairs:
        first, second = strokes[one], strokes[other]
        reach = min(first.reach, second.reach)
        touches = [
            *(Meeting(at, True, ((one, s), (other, t)), reach) for at, s, t in _crossings(first, second)),
            *(
                Meeting(at, False, ((one, s), (other, t)), reach)
                for at, s, t in _ends(first, second, tolerance)
            ),
            *(
                Meeting(at, False, ((one, s), (other, t)), reach)
                for at, t, s in _ends(second, first, tolerance)
            ),
        ]
        yield from _joined(touches, _ONE_MEETING * min(first.length, second.length))


def _near_pairs(strokes: Sequence[Stroke], tolerance: float | None) -> list[tuple[int, int]]:
    """Those that are close enough to meet, or to narrow each other's reach."""
    paths = np.array([stroke.path if stroke.length else None for stroke in strokes], object)
    margins = [stroke.reach / _OF_SPACING if tolerance is None else tolerance for stroke in strokes]
    near = shapely.STRtree(paths).query(paths, "dwithin", margins)
    return sorted({(min(pair), max(pair)) for pair in near.T.tolist() if pair[0] != pair[1]})


def _keep_apart(first: Stroke, second: Stroke) -> None:
    """Narrow the reach of two lines that run side by side."""
    shorter, longer = (first, second) if first.length <= second.length else (second, first)
    turn = (first.end - first.start) * (second.end - second.start).conjugate()
    if abs(turn.imag) < _ALONGSIDE * abs(turn):
        _, _, middle = shorter.nearest((shorter.start + shorter.end) / 2)
        gap, place, _ = longer.nearest(middle)
        if 0 < place < longer.length:
            for stroke in (first, second):
                stroke.reach = min(stroke.reach, max(_OF_SPACING * gap, _LEAST_REACH))


def _crossings(first: Stroke, second: Stroke) -> Iterator[tuple[complex, float, float]]:
    """A stretch that the two share is no crossing."""
    parts = shapely.get_parts(first.path.intersection(second.path))
    points = [part for part in parts if isinstance(part, shapely.Point) and not part.is_empty]
    for place, point in sorted(((first.path.project(point), point) for point in points), key=itemgetter(0)):
        yield complex(*shapely.get_coordinates(point)[0]), float(place), float(second.path.project(point))


def _ends(stroke: Stroke, target: Stroke, tolerance: float | None) -> Iterator[tuple[complex, float, float]]:
    """The ends of `stroke` that lie on `target`."""
    reach = min(_OF_LENGTH * stroke.length, target.reach) if tolerance is None else tolerance
    if stroke.tips.distance(target.path) > reach:
        return
    for place, end in stroke.ends:
        distance, other_place, foot = target.nearest(end)
        if distance <= reach:
            yield foot, place, other_place


def _joined(touches: list[Meeting], within: float) -> list[Meeting]:
    """A crossing takes in the ends that run over it, and two ends that touch are one meeting."""
    meetings: list[Meeting] = []
    for touch in touches:
        for number, known in enumerate(meetings):
            if abs(known.point - touch.point) <= within:
                point = known.point if known.crossing else (known.point + touch.point) / 2
                meetings[number] = Meeting(point, known.crossing, known.stops + touch.stops, known.reach)
                break
        else:
            meetings.append(touch)
    return meetings
