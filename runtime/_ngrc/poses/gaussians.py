"""Arithmetic on poses that are known as Gaussians: six entries, with their covariance."""

from __future__ import annotations

from typing import cast

import numpy as np

from _ngrc.kernels.kernel import Record, Table, inlined, routine
from _ngrc.kernels.unrolling import larger, unrolled

_FAR = 60.0  # a squared Mahalanobis distance
_LEAST_PIVOT = 1e-12


def symmetric(matrix: Table) -> Table:
    """From its lower triangle, so that unrolled code never works out the upper one."""
    return np.where(np.tri(len(matrix), dtype=np.bool_), matrix, matrix.T)


def _decomposed(covariance: Table) -> tuple[Table, Table]:
    """The part of L below its diagonal, and the diagonal of D, for covariance = L D L'."""
    lower, pivots = np.zeros_like(covariance), np.zeros_like(covariance[0])
    for j in range(len(covariance)):
        column = covariance[j:, j] - lower[j:, :j] @ (pivots[:j] * lower[j, :j])
        pivots[j] = larger(larger(column[0], _LEAST_PIVOT * covariance[j, j]), _LEAST_PIVOT)
        lower[j + 1 :, j] = column[1:] * (1 / pivots[j])
    return lower, pivots


def weighed(covariance: Table, *columns: Table) -> Table:
    """The product of each pair of columns, weighed by the inverse of a covariance."""
    lower, pivots = _decomposed(covariance)
    solved = np.column_stack(columns).astype(covariance.dtype)
    for i in range(len(covariance)):
        solved[i] -= lower[i, :i] @ solved[:i]
    return symmetric(solved.T * (1 / pivots) @ solved)


def by_axes(matrix: Table) -> Table:
    """A matrix that treats x and y alike, with its zeros and its repeats made plain."""
    return np.kron(matrix[::2, ::2], np.eye(2))


@unrolled
def erase(matrix: Table) -> None:
    matrix[:] = 0.0


@unrolled
def copy(mean: Table, covariance: Table, new_mean: Table, new_covariance: Table) -> None:
    new_mean[:], new_covariance[:] = mean, covariance


@unrolled
def transform(matrix: Table, mean: Table, covariance: Table, new_mean: Table, new_covariance: Table) -> None:
    """For a matrix that multiplies the pose on the right."""
    matrix = by_axes(matrix)
    new_mean[:], new_covariance[:] = matrix @ mean, symmetric(matrix @ symmetric(covariance) @ matrix.T)


@unrolled
def add_spread(covariance: Table, spread: Table, a: float, b: float, c: float, d: float) -> None:
    """Add a spread in the Lie algebra, as seen through a pose with this linear part."""
    carry = np.kron(np.eye(3), np.array([[a, c], [b, d]]))
    covariance[:] = symmetric(covariance + carry @ symmetric(spread) @ carry.T)


@unrolled
def observe_rows(
    mean: Table, covariance: Table, rows: Table, values: Table, noise: Table, size: int
) -> float:
    """`observe`, for a constant number of rows."""
    rows = rows[:size]
    shared = rows @ symmetric(covariance)
    products = weighed(shared @ rows.T + noise[:size, :size], shared, values[:size] - rows @ mean)
    mean += products[6, :6]
    covariance[:] = symmetric(covariance - products[:6, :6])
    return cast(float, products[6, 6])


@routine
def observe(mean: Table, covariance: Table, rows: Table, values: Table, noise: Table, size: int) -> float:
    """Condition on 2 to 4 rows @ pose = values, give or take `noise`. Returns the squared surprise."""
    if size == 2:
        return observe_rows(mean, covariance, rows, values, noise, 2)
    if size == 3:
        return observe_rows(mean, covariance, rows, values, noise, 3)
    return observe_rows(mean, covariance, rows, values, noise, 4)


@unrolled
def _combine(mean: Table, covariance: Table, other_mean: Table, other_covariance: Table) -> float:
    return observe_rows(mean, covariance, np.eye(6), other_mean, other_covariance, 6)


@routine
def combine(mean: Table, covariance: Table, other_mean: Table, other_covariance: Table) -> float:
    """Condition on a second opinion of the whole pose. Returns the squared surprise."""
    return _combine(mean, covariance, other_mean, other_covariance)


@unrolled
def invert(covariance: Table, precision: Table) -> None:
    precision[:] = weighed(covariance, np.eye(6))


@unrolled
def squared_distance(mean: Table, covariance: Table, other_mean: Table, other_covariance: Table) -> float:
    return cast(float, weighed(covariance + other_covariance, mean - other_mean)[0, 0])


@unrolled
def volume_ratio(covariance: Table, other: Table) -> float:
    """Of their determinants."""
    return cast(float, np.prod(_decomposed(covariance)[1] / _decomposed(other)[1]))


@unrolled
def _worst_entry(mean: Table, covariance: Table, other_mean: Table, other_covariance: Table) -> float:
    excess, *others = (mean - other_mean) * (mean - other_mean) - _FAR * np.diag(
        covariance + other_covariance
    )
    for other in others:
        excess = larger(excess, other)
    return cast(float, excess)


@unrolled
def _worst_moved(matrix: Table, mean: Table, covariance: Table, other_mean: Table, other: Table) -> float:
    matrix = by_axes(matrix)
    return _worst_entry(matrix @ mean, matrix @ symmetric(covariance) @ matrix.T, other_mean, other)


@inlined
def is_far_moved(matrix: Table, mean: Table, covariance: Table, other: Record) -> bool:
    """`is_far` after a `transform`, of which it needs only a small part."""
    return _worst_moved(matrix, mean, covariance, other.mean, other.covariance) > 0


@inlined
def is_far(mean: Table, covariance: Table, other: Record) -> bool:
    """A quick test, of one entry at a time."""
    return _worst_entry(mean, covariance, other.mean, other.covariance) > 0


@unrolled
def _excess_along(mean: Table, own: Table, precision: Table, other_mean: Table, other: Table) -> float:
    direction = symmetric(precision) @ (mean - other_mean)
    gap = direction @ (mean - other_mean)
    return cast(float, gap * gap - _FAR * (direction @ symmetric(own + other) @ direction))


@routine
def is_far_along(mean: Table, covariance: Table, precision: Table, other: Record) -> bool:
    """A closer test, in the one direction that the inverse of `covariance` finds the most telling."""
    return _excess_along(mean, covariance, precision, other.mean, other.covariance) > 0


@routine
def separation(mean: Table, covariance: Table, other: Record) -> float:
    """The squared Mahalanobis distance between a pose and a token's."""
    if is_far(mean, covariance, other):
        return _FAR
    return squared_distance(mean, covariance, other.mean, other.covariance)


@routine
def differs(mean: Table, covariance: Table, other: Record) -> bool:
    """By more than rounding."""
    for i in range(6):
        if not abs(mean[i] - other.mean[i]) < 1e-6:
            return True
        for j in range(i + 1):
            if not abs(covariance[i, j] - other.covariance[i, j]) < 1e-9 * (1 + abs(covariance[i, j])):
                return True
    return False


@routine
def handedness(mean: Table) -> float:
    return float(mean[0] * mean[3] - mean[1] * mean[2])
