"""Where lines cross, and where one ends at another. Drawn lines stop short or run over, so ends get leeway.

Points are complex numbers here.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, pairwise, product
from statistics import median

from attrs import frozen

from _ngrc.model.affine import Point
from _ngrc.model.graphs import gather

_OF_LENGTH = 0.15  # how far an end may miss, of the shorter line
_OF_SPACING = 0.4  # and of the gap to a line alongside, so that no end reaches two of those
_LEAST_REACH = 1.5  # pixels, for lines that lie on top of each other
_ALONGSIDE = math.sin(math.radians(20))
_ONE_MEETING = 0.4  # of the shorter line: two lines that touch twice within this meet once
_MOST_CELLS = 64  # of the index, along one line


class Stroke:
    """A polyline, with places on it counted by length from its start."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = [complex(*point) for point in points]
        self.places = [0.0, *accumulate(abs(end - start) for start, end in pairwise(self.points))]
        self.length = self.places[-1]
        self.steps = [
            (place, start, end - start)
            for place, (start, end) in zip(self.places, pairwise(self.points), strict=False)
            if start != end
        ]
        self.ends = ((0.0, self.points[0]), (self.length, self.points[-1]))
        self.reach = _OF_LENGTH * self.length  # within which another line's end lies on this one

    def nearest(self, point: complex) -> tuple[float, float, complex]:
        """The distance to the nearest point, its place, and the point."""
        best = (math.inf, 0.0, self.points[0])
        for place, start, step in self.steps:
            share = min(1.0, max(0.0, ((point - start) / step).real))
            foot = start + share * step
            if abs(point - foot) < best[0]:
                best = (abs(point - foot), place + share * abs(step), foot)
        return best

    def box(self, margin: float) -> tuple[float, float, float, float]:
        xs, ys = [point.real for point in self.points], [point.imag for point in self.points]
        return (min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)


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
    """Those whose boxes, with a margin, overlap. They are looked up in a grid."""
    boxes = {
        number: stroke.box(stroke.reach / _OF_SPACING if tolerance is None else tolerance)
        for number, stroke in enumerate(strokes)
        if stroke.length
    }
    if not boxes:
        return []
    sides = [max(right - left, bottom - top) for left, top, right, bottom in boxes.values()]
    cell = max(median(sides) / 2, max(sides) / _MOST_CELLS)

    def span(low: float, high: float) -> range:
        return range(math.floor(low / cell), math.floor(high / cell) + 1)

    cells = gather(
        (place, number)
        for number, (left, top, right, bottom) in boxes.items()
        for place in product(span(left, right), span(top, bottom))
    )
    sharing = {pair for numbers in cells.values() for pair in combinations(numbers, 2)}
    return sorted(
        (one, other)
        for one, other in sharing
        if (a := boxes[one])[0] <= (b := boxes[other])[2] and b[0] <= a[2] and a[1] <= b[3] and b[1] <= a[3]
    )


def _keep_apart(first: Stroke, second: Stroke) -> None:
    """Narrow the reach of two lines that run side by side."""
    shorter, longer = (first, second) if first.length <= second.length else (second, first)
    turn = (first.points[-1] - first.points[0]) * (second.points[-1] - second.points[0]).conjugate()
    if abs(turn.imag) < _ALONGSIDE * abs(turn):
        _, _, middle = shorter.nearest((shorter.points[0] + shorter.points[-1]) / 2)
        gap, place, _ = longer.nearest(middle)
        if 0 < place < longer.length:
            for stroke in (first, second):
                stroke.reach = min(stroke.reach, max(_OF_SPACING * gap, _LEAST_REACH))


def _crossings(first: Stroke, second: Stroke) -> Iterator[tuple[complex, float, float]]:
    for (place, start, step), (other_place, other_start, other_step) in product(first.steps, second.steps):
        if turn := (step.conjugate() * other_step).imag:
            apart = (other_start - start).conjugate()
            share, other_share = (apart * other_step).imag / turn, (apart * step).imag / turn
            if 0 <= share <= 1 and 0 <= other_share <= 1:
                yield (
                    start + share * step,
                    place + share * abs(step),
                    other_place + other_share * abs(other_step),
                )


def _ends(stroke: Stroke, target: Stroke, tolerance: float | None) -> Iterator[tuple[complex, float, float]]:
    """The ends of `stroke` that lie on `target`."""
    reach = min(_OF_LENGTH * stroke.length, target.reach) if tolerance is None else tolerance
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
