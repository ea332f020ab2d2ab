"""The shapes of ellipses, arcs and curves. Points are complex, and an open shape runs from -0.5 to 0.5."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from _ngrc.model.affine import Affine, Point
from _ngrc.model.courses import Course, placed
from _ngrc.model.grammar import Template

OPEN_SHAPES = ("arc", "curve")
CURVED_SHAPES = ("ellipse", "ring", "disc", *OPEN_SHAPES)
FILLS = ("filled", "hollow")
MOST_POINTS = 64
_STEPS = 72
_FLATTEST, _FARTHEST = 0.01, 100.0  # how far a shape leaves its chord, in lengths of the chord
_ALIKE = 2e-3  # so that coordinates may be typed to three places


def arc_through(start: complex, between: complex, end: complex) -> Course:
    """The three are not in line."""
    chord = end - start
    point = (between - start) / chord - 0.5
    centre = 1j * (abs(point) ** 2 - 0.25) / (2 * point.imag)
    sweep = np.angle((0.5 - centre) / (-0.5 - centre)) % (2 * np.pi) - 2 * np.pi * (point.imag > 0)
    turned = centre + (-0.5 - centre) * np.exp(1j * np.linspace(0, sweep, _STEPS + 1))
    return np.asarray(start + (turned + 0.5) * chord)


def spline_through(points: Sequence[complex], *, closed: bool = False) -> Course:
    """The cubic spline that bends least, as a draughtsman's lath would. No two neighbours are equal."""
    knots = np.array([*points, *points[:closed]])
    spans, count = np.abs(np.diff(knots)), len(points)
    slopes, system, forces = np.diff(knots) / spans, np.eye(count), np.zeros(count, complex)
    for k in range(count) if closed else range(1, count - 1):
        system[k, k] = 2 * (spans[k - 1] + spans[k])
        system[k, k - 1] += spans[k - 1]
        system[k, (k + 1) % count] += spans[k]
        forces[k] = 6 * (slopes[k] - slopes[k - 1])
    bends = np.resize(np.linalg.solve(system, forces), len(knots))[:, None]
    ahead = np.linspace(0, 1, max(_STEPS // len(spans), 8), endpoint=False)
    behind = 1 - ahead
    sags = (behind**3 - behind) * bends[:-1] + (ahead**3 - ahead) * bends[1:]
    pieces = behind * knots[:-1, None] + ahead * knots[1:, None] + sags * spans[:, None] ** 2 / 6
    return np.append(pieces.ravel(), knots[-1])


@lru_cache(maxsize=256)
def course_of(template: Template) -> Course:
    """Of a round or an open shape, in its own frame. A round one ends where it starts."""
    points = [complex(*point) for point in template.points]
    if template.shape == "arc":
        return arc_through(*points)
    return spline_through(points) if points else 0.5 * np.exp(2j * np.pi * np.linspace(0, 1, _STEPS + 1))


def as_points(course: Course) -> tuple[Point, ...]:
    return tuple(zip(course.real.tolist(), course.imag.tolist(), strict=True))


def fault_of(shape: str, points: Sequence[complex]) -> str | None:
    """Why some points make no arc or curve."""
    if shape == "arc" and len(points) != 3:
        return "an arc goes through three points"
    if not 3 <= len(points) <= MOST_POINTS:
        return f"a curve goes through 3 to {MOST_POINTS} points"
    steps = np.abs(np.diff(points))
    if not abs(points[-1] - points[0]) > steps.sum() / _FARTHEST:
        return f"this {shape} ends where it starts"
    if not steps.min() > 1e-6 * steps.sum():
        return f"this {shape} has the same point twice in a row"
    if np.abs(((np.array(points) - points[0]) / (points[-1] - points[0])).imag).max() < _FLATTEST:
        return f"the points of this {shape} lie on a straight line"
    return None


def is_like(template: Template, other: Template, motion: Affine) -> bool:
    """Whether a motion takes one open shape to another."""
    if (template.shape, len(template.points)) != (other.shape, len(other.points)):
        return False
    moved = placed(np.array(template.points) @ [1, 1j], motion)[:: 1 if motion.a > 0 else -1]
    return bool(np.abs(moved - np.array(other.points) @ [1, 1j]).max() < _ALIKE)
