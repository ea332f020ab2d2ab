"""A figure as a few parts, and the joints between them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from attrs import evolve, field, frozen

from _ngrc.model.courses import Course
from _ngrc.model.curves import arc_through, spline_through
from grammarlang.tracing.geometry import evenly, extent_of, length_of

Kind = Literal["line", "arc", "curve", "ellipse"]
Motion = Callable[[complex], complex]
Where = Literal["start", "end", "middle", "on", "anywhere"]
ENDS: tuple[Where, Where] = ("start", "end")
OPPOSITE: dict[Where | complex, Where] = {"start": "end", "end": "start"}

_LARGEST_LETTER = 30.0  # pens


class Spread(NamedTuple):
    """Standard deviations: in hundredths of a part's length, in degrees, and in hundredths."""

    shift: float
    turn: float
    length: float


@frozen(slots=False)
class Part:
    """An ellipse's points are its centre and the ends of two half axes. Other parts pass through theirs."""

    kind: Kind
    points: tuple[complex, ...]
    is_filled: bool = False
    spread: Spread | None = None  # where examples have shown it
    group: int = 0  # parts that only some examples have share a number above 0

    @cached_property
    def course(self) -> Course:
        if self.kind == "ellipse":
            (centre, first, second), angles = self.points, np.linspace(0, 2 * np.pi, 33)
            return np.asarray(centre + (first - centre) * np.cos(angles) + (second - centre) * np.sin(angles))
        if self.kind == "line" or abs(self.bulge) < 1e-6:
            return np.array([self.points[0], self.points[-1]])
        return evenly(arc_through(*self.points) if self.kind == "arc" else spline_through(self.points), 25)

    @cached_property
    def length(self) -> float:
        return length_of(self.course)

    @cached_property
    def middle(self) -> complex:
        return self.points[0] if self.kind == "ellipse" else complex(evenly(self.course, 3)[1])

    @property
    def chord(self) -> complex:
        return self.points[-1] - self.points[0]

    @property
    def bulge(self) -> float:
        """How far it leaves its chord, in lengths of that."""
        return max((((point - self.points[0]) / (self.chord or 1)).imag for point in self.points), key=abs)

    @property
    def ends(self) -> dict[Where, complex]:
        return {} if self.kind == "ellipse" else {"start": self.points[0], "end": self.points[-1]}

    def reversed(self) -> Part:
        return self if self.kind == "ellipse" else evolve(self, points=self.points[::-1])

    def moved(self, motion: Motion) -> Part:
        return evolve(self, points=tuple(map(motion, self.points)))

    def with_end(self, where: Where | complex, point: complex) -> Part:
        points = (point, *self.points[1:]) if where == "start" else (*self.points[:-1], point)
        return evolve(self, points=points) if points[0] != points[-1] else self


class Place(NamedTuple):
    """One end of an edge. A point is a hook, and `copy` is an index such as `next`."""

    part: int
    where: Where | complex
    copy: str = ""

    @property
    def is_end(self) -> bool:
        return self.where in ENDS

    def reversed(self) -> Place:
        return self._replace(where=OPPOSITE.get(self.where, self.where))


class Joint(NamedTuple):
    first: Place
    second: Place

    @property
    def is_corner(self) -> bool:
        return self.first.is_end and self.second.is_end


@frozen
class Sketch:
    parts: tuple[Part, ...]
    joints: tuple[Joint, ...]  # where several ends meet, each two of them have one
    pen: float
    strokes: Sequence[Course] = field(default=(), eq=False)  # the ink itself, which stays where it was seen

    @property
    def ink(self) -> Course:
        return np.concatenate([part.course for part in self.parts])

    @property
    def extent(self) -> float:
        return extent_of(self.ink)

    @property
    def is_written(self) -> bool:
        """Whether it is as small, for its pen, as a character is."""
        return is_written(self.extent, self.pen)

    def moved(self, motion: Motion) -> Sketch:
        parts = tuple(part.moved(motion) for part in self.parts)
        return evolve(self, parts=parts, pen=self.pen * abs(motion(1) - motion(0)))


def is_written(extent: float, pen: float) -> bool:
    return extent < _LARGEST_LETTER * pen
