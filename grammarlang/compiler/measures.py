"""Geometry in words, for messages."""

from __future__ import annotations

import math

from _ngrc.model.affine import Affine, Point
from grammarlang.wording import listed

_NOTICEABLE = 5e-4


def mismatch(one: Affine, other: Affine) -> str:
    """How `other` differs from `one`, such as "0.2 away and turned by 15 degrees"."""
    change, length = one.inverse() @ other, math.hypot(one.a, one.b)
    distance = math.hypot(other.e - one.e, other.f - one.f)
    turn = abs(math.degrees(math.atan2(one.a * other.b - one.b * other.a, one.a * other.a + one.b * other.b)))
    growth = math.hypot(other.a, other.b) / length - 1
    words = []
    if distance > _NOTICEABLE * length:
        words.append(f"{distance:.3g} away")
    if math.radians(turn) > _NOTICEABLE:
        words.append(f"turned by {turn:.3g} degrees")
    if abs(growth) > _NOTICEABLE:
        words.append(f"{100 * abs(growth):.3g}% {'longer' if growth > 0 else 'shorter'}")
    if change.determinant < 0:
        words.append("mirrored")
    return listed(words, "and") or "with another width or shear"


def coordinates(point: Point) -> str:
    x, y = (round(number, 4) + 0.0 for number in point)
    return f"({x:g}, {y:g})"


def segment(placement: Affine) -> str:
    return f"from {coordinates(placement.apply((-0.5, 0)))} to {coordinates(placement.apply((0.5, 0)))}"
