"""A course: the points along a shape, as complex numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from _ngrc.model.affine import Affine

Course = NDArray[np.complex128]


def as_rows(points: NDArray[np.complexfloating]) -> NDArray[np.float64]:
    """With x and y along a new last axis."""
    return np.stack([points.real, points.imag], axis=-1)


def placed(course: Course, pose: Affine) -> Course:
    a, b, c, d, e, f = pose.as_six()
    return np.asarray(course.real * complex(a, b) + course.imag * complex(c, d) + complex(e, f))
