"""The affine group of the plane and its Lie algebra (section 5.2).

An element of either is six numbers in the order of SVG's `matrix`: (a, b, c, d, e, f) stands for the rows
(a, c, e) and (b, d, f).
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

Array = NDArray[np.float64]
Six = tuple[float, float, float, float, float, float]
Point = tuple[float, float]

# Terms of the series for exp, which is summed only where the linear part's norm is under 1/2.
_SERIES_TERMS = 16


@frozen
class Affine:
    """The map (x, y) -> (a x + c y + e, b x + d y + f). Angles are in degrees, as in SVG."""

    a: float = 1.0
    b: float = 0.0
    c: float = 0.0
    d: float = 1.0
    e: float = 0.0
    f: float = 0.0

    @classmethod
    def from_matrix(cls, matrix: Array) -> Affine:
        return cls(*(float(matrix[row, column]) for column in range(3) for row in range(2)))

    @classmethod
    def translation(cls, x: float, y: float) -> Affine:
        return cls(e=x, f=y)

    @classmethod
    def rotation(cls, degrees: float) -> Affine:
        cosine, sine = direction(degrees)
        return cls(cosine, sine, -sine, cosine)

    @classmethod
    def scaling(cls, x: float, y: float | None = None) -> Affine:
        return cls(a=x, d=x if y is None else y)

    @classmethod
    def mirror(cls, degrees: float) -> Affine:
        """The reflection in the line through the origin at this angle."""
        cosine, sine = direction(2 * degrees)
        return cls(cosine, sine, sine, -cosine)

    @classmethod
    def from_segment(cls, start: Point, end: Point) -> Affine:
        """The similarity that takes (-0.5, 0) to `start` and (0.5, 0) to `end`."""
        x, y = end[0] - start[0], end[1] - start[1]
        return cls(x, y, -y, x, (start[0] + end[0]) / 2, (start[1] + end[1]) / 2)

    @classmethod
    def exp(cls, generator: Iterable[float]) -> Affine:
        """The exponential of six numbers of the Lie algebra, by scaling and squaring."""
        a, b, c, d, e, f = (float(entry) for entry in generator)
        halvings = max(0, math.frexp(abs(a) + abs(b) + abs(c) + abs(d))[1] + 1)
        a, b, c, d, e, f = (math.ldexp(entry, -halvings) for entry in (a, b, c, d, e, f))
        p, q, r, s, t, u = 1.0, 0.0, 0.0, 1.0, 0.0, 0.0
        for k in range(_SERIES_TERMS, 0, -1):
            p, q = 1 + (a * p + c * q) / k, (b * p + d * q) / k
            r, s = (a * r + c * s) / k, 1 + (b * r + d * s) / k
            t, u = (a * t + c * u + e) / k, (b * t + d * u + f) / k
        power = cls(p, q, r, s, t, u)
        for _ in range(halvings):
            power = power @ power
        return power

    def as_matrix(self) -> Array:
        return np.array([[self.a, self.c, self.e], [self.b, self.d, self.f], [0.0, 0.0, 1.0]])

    def as_six(self) -> Six:
        return (self.a, self.b, self.c, self.d, self.e, self.f)

    @property
    def determinant(self) -> float:
        return self.a * self.d - self.b * self.c

    def __matmul__(self, other: Affine) -> Affine:
        """The map that applies `other` first."""
        return Affine(
            self.a * other.a + self.c * other.b,
            self.b * other.a + self.d * other.b,
            self.a * other.c + self.c * other.d,
            self.b * other.c + self.d * other.d,
            self.a * other.e + self.c * other.f + self.e,
            self.b * other.e + self.d * other.f + self.f,
        )

    def inverse(self) -> Affine:
        """Raises ZeroDivisionError if the map is singular."""
        scale = 1 / self.determinant
        a, b, c, d = self.d * scale, -self.b * scale, -self.c * scale, self.a * scale
        return Affine(a, b, c, d, -a * self.e - c * self.f, -b * self.e - d * self.f)

    def apply(self, point: Point) -> Point:
        x, y = point
        return (self.a * x + self.c * y + self.e, self.b * x + self.d * y + self.f)

    def apply_to_vector(self, vector: Point) -> Point:
        x, y = vector
        return (self.a * x + self.c * y, self.b * x + self.d * y)

    def distance(self, other: Affine) -> float:
        """The largest difference between two corresponding entries."""
        return max(
            abs(self.a - other.a),
            abs(self.b - other.b),
            abs(self.c - other.c),
            abs(self.d - other.d),
            abs(self.e - other.e),
            abs(self.f - other.f),
        )

    def log(self) -> Six | None:
        """The principal logarithm, or None where there is none: at a mirror, or a half turn."""
        determinant, mean = self.determinant, (self.a + self.d) / 2
        if not determinant > 0:
            return None
        # The linear part is mean·I + N, where N² = square·I, and its logarithm is level·I + slope·N.
        lean = (self.a - self.d) / 2
        square = lean * lean + self.b * self.c
        root = math.sqrt(abs(square))
        if square < 0:
            slope = math.atan2(root, mean) / root
        elif mean <= root:
            return None
        else:
            slope = math.log1p(2 * root / (mean - root)) / (2 * root) if root else 1 / mean
        level = math.log(determinant) / 2
        a, b, c, d = level + slope * lean, slope * self.b, slope * self.c, level - slope * lean
        # The exponential's translation is linear in the generator's.
        x, y = Affine.exp((a, b, c, d, 1, 0)), Affine.exp((a, b, c, d, 0, 1))
        return (a, b, c, d, *Affine(x.e, x.f, y.e, y.f).inverse().apply((self.e, self.f)))

    def adjoint(self) -> Array:
        """The 6 by 6 matrix that takes A, in the Lie algebra, to self·A·self⁻¹."""
        a, b, c, d = self.a, self.b, self.c, self.d
        back = self.inverse()
        p, q, r, s, t, u = back.as_six()
        return np.array(
            [
                [a * p, c * p, a * q, c * q, 0.0, 0.0],
                [b * p, d * p, b * q, d * q, 0.0, 0.0],
                [a * r, c * r, a * s, c * s, 0.0, 0.0],
                [b * r, d * r, b * s, d * s, 0.0, 0.0],
                [a * t, c * t, a * u, c * u, a, c],
                [b * t, d * t, b * u, d * u, b, d],
            ]
        )


IDENTITY = Affine()


def direction(degrees: float) -> Point:
    """The cosine and the sine, exact at multiples of a right angle."""
    quarters, rest = divmod(degrees, 90.0)
    cosine, sine = math.cos(math.radians(rest)), math.sin(math.radians(rest))
    x, y = ((cosine, sine), (-sine, cosine), (-cosine, -sine), (sine, -cosine))[int(quarters) % 4]
    return (x + 0.0, y + 0.0)  # never -0.0


def as_six(entries: Iterable[float]) -> Six:
    a, b, c, d, e, f = (float(entry) for entry in entries)
    return (a, b, c, d, e, f)
