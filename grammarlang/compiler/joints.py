"""The geometry of one edge: its nominal map, and where it pivots."""

from __future__ import annotations

import math
from itertools import combinations

from attrs import evolve, frozen

from _ngrc.model.affine import Affine, Point
from grammarlang.compiler.draft import Hook
from grammarlang.compiler.flex import FlexEnd, Flexing, Rules
from grammarlang.compiler.values import about
from grammarlang.syntax import tree as t

_TIE = 1e-4  # distances this close, against the parts' lengths, are equal

Segment = tuple[Point, Point]


@frozen
class Side:
    """One end of an edge, where it lies in the symbol."""

    placement: Affine
    position: Point | None
    direction: Point | None
    is_round: bool
    written: t.End | None

    @classmethod
    def of(cls, hook: Hook, written: t.End | None = None) -> Side:
        return cls(hook.owner.placement, hook.position, hook.direction, hook.owner.is_round, written)

    def moved(self, move: Affine) -> Side:
        position = self.position and move.apply(self.position)
        direction = self.direction and move.apply_to_vector(self.direction)
        return evolve(self, placement=move @ self.placement, position=position, direction=direction)

    @property
    def segment(self) -> Segment:
        """From `start` to `end`. A round part has no one such line, so it is its middle."""
        reach = 0.0 if self.is_round else 0.5
        return self.placement.apply((-reach, 0)), self.placement.apply((reach, 0))


def joint(first: Side, second: Side, rules: Rules, carrier: Affine) -> Flexing:
    if first.direction and second.direction and second.position:
        turn = _angle(first.direction) + 180 - _angle(second.direction)
        second = second.moved(about(second.position, Affine.rotation(round(turn, 11))))
    if first.position and second.position:
        (x, y), (u, v) = first.position, second.position
        second = second.moved(Affine.translation(x - u, y - v))
    pivot = first.position or second.position or closest_approach(first.segment, second.segment)
    ends = tuple(FlexEnd(side.placement, pivot, side.is_round, side.written) for side in (first, second))
    return Flexing(second.placement.inverse() @ first.placement, rules, ends, first.placement, carrier)


def closest_approach(one: Segment, other: Segment) -> Point:
    """The point midway between two segments where they come closest. Of a range, it takes the middle."""
    pairs = [(point, _nearest(point, other)) for point in one] + [
        (point, _nearest(point, one)) for point in other
    ]
    tie = _TIE * (math.dist(*one) + math.dist(*other))
    least = min(math.dist(*pair) for pair in pairs)
    if least > tie and (crossing := _crossing(one, other)):
        return crossing
    tied = [_middle(*pair) for pair in pairs if math.dist(*pair) <= least + tie]
    return _middle(*max(combinations(tied * 2, 2), key=lambda pair: math.dist(*pair)))


def _angle(vector: Point) -> float:
    return math.degrees(math.atan2(vector[1], vector[0]))


def _middle(p: Point, q: Point) -> Point:
    return (p[0] + q[0]) / 2, (p[1] + q[1]) / 2


def _nearest(point: Point, segment: Segment) -> Point:
    p, start, end = (complex(*each) for each in (point, *segment))
    found = (
        start + min(1, max(0, ((p - start) / (end - start)).real)) * (end - start) if end != start else start
    )
    return found.real, found.imag


def _crossing(one: Segment, other: Segment) -> Point | None:
    start, end, p, q = (complex(*each) for each in (*one, *other))
    if start == end:
        return None
    p, q = (p - start) / (end - start), (q - start) / (end - start)  # now `one` runs from 0 to 1
    if p.imag * q.imag >= 0:
        return None
    share = p.real + (q.real - p.real) * p.imag / (p.imag - q.imag)
    found = start + share * (end - start)
    return (found.real, found.imag) if 0 <= share <= 1 else None
