"""Which part of one figure is which of another, once they lie on each other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from _ngrc.model.affine import Array
from _ngrc.model.courses import Course
from grammarlang.tracing.geometry import evenly
from grammarlang.tracing.sketch import Part

_PROBES = 5
_OTHER_KIND = 1e3


def probes_of(parts: Sequence[Part]) -> Course:
    """A row of points along each part. An ellipse has no start, so its centre stands for it."""
    return np.array(
        [
            np.full(_PROBES, part.middle) if part.kind == "ellipse" else evenly(part.course, _PROBES)
            for part in parts
        ]
    )


def unlikeness(parts: Sequence[Part], others: Sequence[Part]) -> Array:
    """What the probes do not show."""

    def between(part: Part, other: Part) -> float:
        if (part.kind, part.is_filled, len(part.points)) != (other.kind, other.is_filled, len(other.points)):
            return _OTHER_KIND
        return abs(part.length - other.length) / np.pi * (part.kind == "ellipse")

    return np.array([[between(part, other) for other in others] for part in parts])


def paired(
    probes: Course, others: Course, extra: Array, worst: float = np.inf
) -> list[tuple[int, int, bool, float]]:
    """Pairs of numbers, with whether the second is reversed, and how far apart they lie."""
    ways = np.array(
        [np.mean(np.abs(probes[:, None] - way) ** 2, axis=2) for way in (others, others[:, ::-1])]
    )
    gaps = np.sqrt(ways.min(axis=0)) + extra
    rows, columns = linear_sum_assignment(np.minimum(gaps, worst) ** 2)
    return [
        (int(row), int(column), bool(ways[:, row, column].argmin()), float(gaps[row, column]))
        for row, column in zip(rows, columns, strict=True)
        if gaps[row, column] < worst
    ]


def affine_fit(points: Course, targets: Course, stiffness: float = 0.02) -> tuple[complex, complex, complex]:
    """The a, b and c for which a p + b conj(p) + c is nearest to the targets. `stiffness` keeps b small."""
    points, targets = points.ravel(), targets.ravel()
    rows = np.column_stack([points, points.conj(), np.ones(len(points))])
    brake = np.sqrt(stiffness * np.sum(np.abs(points - points.mean()) ** 2))
    a, b, c = np.linalg.lstsq(np.vstack([rows, [0, brake, 0]]), np.append(targets, 0), rcond=None)[0]
    return complex(a), complex(b), complex(c)
