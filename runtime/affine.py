"""The affine group of the plane and its Lie algebra (section 5.2).

An element of either is six numbers in the order of SVG's `matrix`: (a, b, c, d, e, f) stands for the rows
(a, c, e) and (b, d, f).
"""

from __future__ import annotations

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

Array = NDArray[np.float64]
Six = tuple[float, float, float, float, float, float]


@frozen
class Affine:
    """The map (x, y) -> (a x + c y + e, b x + d y + f)."""

    a: float = 1.0
    b: float = 0.0
    c: float = 0.0
    d: float = 1.0
    e: float = 0.0
    f: float = 0.0

    @classmethod
    def from_matrix(cls, matrix: Array) -> Affine:
        return cls(*(float(matrix[row, column]) for column in range(3) for row in range(2)))

    def as_matrix(self) -> Array:
        return np.array([[self.a, self.c, self.e], [self.b, self.d, self.f], [0.0, 0.0, 1.0]])

    def as_six(self) -> Six:
        return (self.a, self.b, self.c, self.d, self.e, self.f)


IDENTITY = Affine()
