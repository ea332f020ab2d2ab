"""Figures as plain geometry. A point is the complex number x + iy, with y down."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image

Line = tuple[complex, complex]
Points = NDArray[np.complex128]
Json = dict[str, Any]


@frozen
class Mark:
    """A part that is no line."""

    type: str  # its symbol in the grammar
    shape: Literal["disc", "ring", "arrowhead"]
    span: Line  # from one side of it to the other


@frozen
class Figure:
    type: str
    lines: Sequence[Line]
    marks: Sequence[Mark] = ()

    @property
    def points(self) -> Points:
        return np.array([*self.lines, *(mark.span for mark in self.marks)], complex).ravel()

    def moved(self, motion: Callable[[complex], complex]) -> Figure:
        return Figure(
            self.type,
            [(motion(start), motion(end)) for start, end in self.lines],
            [evolve(mark, span=(motion(mark.span[0]), motion(mark.span[1]))) for mark in self.marks],
        )

    def placed(self, centre: complex, factor: complex = 1) -> Figure:
        """Turned and scaled by `factor`, about the middle of its bounds, which goes to `centre`."""
        low, high = bounds(self.points)
        return self.moved(lambda point: centre + factor * (point - (low + high) / 2))

    def as_truth(self) -> Json:
        truth: Json = {"type": self.type, "lines": [[as_pair(p), as_pair(q)] for p, q in self.lines]}
        if self.marks:
            truth["marks"] = [
                {"type": mark.type, "centre": as_pair(sum(mark.span) / 2)} for mark in self.marks
            ]
        return truth


@frozen
class Drawing:
    image: Image.Image
    truth: Json  # as `scoring.judge` reads it


def as_pair(point: complex) -> list[float]:
    return [round(float(point.real), 2), round(float(point.imag), 2)]


def bounds(points: Points) -> Line:
    """The top left and the bottom right corner of the box around the points."""
    return complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())


def turn(degrees: float) -> complex:
    return complex(np.exp(1j * np.radians(degrees)))


def error(rng: Generator, deviation: float) -> float:
    """A bell-shaped error with no far tail, so that every drawing stays a fair likeness."""
    return float(rng.uniform(-deviation, deviation, 3).sum())


def slip(rng: Generator, deviation: float) -> complex:
    """An error in both directions. `1 + slip` is a small turn and change of size."""
    return complex(error(rng, deviation), error(rng, deviation))


def path(points: Sequence[complex], *, closed: bool = False) -> list[Line]:
    return list(pairwise([*points, points[0]] if closed else points))


def between(line: Line, share: float) -> complex:
    return line[0] + share * (line[1] - line[0])
