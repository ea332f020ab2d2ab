"""Plane geometry. A point is a complex number, and a course is an array of them."""

from __future__ import annotations

import cmath
import math

import numpy as np

from _ngrc.model.affine import Array
from _ngrc.model.courses import Course


def length_of(course: Course) -> float:
    return float(np.abs(np.diff(course)).sum())


def extent_of(points: Course) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def middle_of(points: Course) -> complex:
    """Of their box."""
    return complex(points.real.min() + points.real.max(), points.imag.min() + points.imag.max()) / 2


def evenly(course: Course, count: int) -> Course:
    reached = np.append(0, np.cumsum(np.abs(np.diff(course))))
    return np.asarray(np.interp(np.linspace(0, reached[-1], count), reached, course), complex)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def turn_between(first: complex, second: complex) -> float:
    """In degrees, from -180 to 180."""
    return math.degrees(cmath.phase(second * first.conjugate()))


def slant_between(first: complex, second: complex) -> float:
    """Between two lines with no direction: from 0 to 90 degrees."""
    return abs(turn_between(first**2, second**2)) / 2


def foot(point: complex, start: complex, end: complex) -> complex:
    """The nearest point of the endless line through two others."""
    return start + ((point - start) / (end - start)).real * (end - start)


def distances(points: Course, course: Course) -> Array:
    """From each point to a polyline."""
    steps, offsets = np.diff(course), points[:, None] - course[:-1]
    shares = ((offsets * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-12)).clip(0, 1)
    return np.asarray(np.abs(offsets - shares * steps).min(axis=1))


def crossing(start: complex, end: complex, other_start: complex, other_end: complex) -> tuple[float, float]:
    """How far along each of two endless lines they cross, as shares of their lengths."""
    first, second = ((point - start) / (end - start) for point in (other_start, other_end))
    if abs(first.imag - second.imag) < 1e-9:
        return math.inf, math.inf
    share = first.imag / (first.imag - second.imag)
    return (first + share * (second - first)).real, share
