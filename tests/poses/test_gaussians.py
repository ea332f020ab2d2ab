"""The unrolled arithmetic, as machine code, against textbook formulas."""

import numpy as np
import pytest

from _ngrc.kernels.kernel import FloatRows, Floats, kernel
from _ngrc.poses.gaussians import add_spread, invert, observe, squared_distance, transform, volume_ratio


def covariance(random, size=6):
    root = random.normal(size=(size, size))
    return root @ root.T + 0.1 * np.eye(size)


@kernel
def observed(
    mean: Floats, spread: FloatRows, rows: FloatRows, values: Floats, noise: FloatRows, size: int
) -> float:
    return observe(mean, spread, rows, values, noise, size)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_observing_is_the_kalman_update_of_the_first_rows(size):
    random = np.random.default_rng(size)
    mean, spread, noise = random.normal(size=6), covariance(random), covariance(random, 4)
    rows, values = random.normal(size=(4, 6)), random.normal(size=4)
    rows[size:] = np.nan
    seen, residual = rows[:size], values[:size] - rows[:size] @ mean
    precision = np.linalg.inv(seen @ spread @ seen.T + noise[:size, :size])
    gain = spread @ seen.T @ precision
    new_mean, new_spread = mean + gain @ residual, spread - gain @ seen @ spread

    assert observed(mean, spread, rows, values, noise, size) == pytest.approx(residual @ precision @ residual)
    assert mean == pytest.approx(new_mean)
    assert spread == pytest.approx(new_spread)


def test_a_pose_may_be_transformed_in_place():
    @kernel
    def predicted(matrix: FloatRows, mean: Floats, spread: FloatRows, tolerance: FloatRows) -> None:
        transform(matrix, mean, spread, mean, spread)
        add_spread(spread, tolerance, mean[0], mean[1], mean[2], mean[3])

    random = np.random.default_rng(0)
    matrix, mean = np.kron(random.normal(size=(3, 3)), np.eye(2)), random.normal(size=6)
    spread, tolerance = covariance(random), covariance(random)
    new_mean = matrix @ mean
    carry = np.kron(np.eye(3), new_mean[:4].reshape(2, 2).T)
    new_spread = matrix @ spread @ matrix.T + carry @ tolerance @ carry.T

    predicted(matrix, mean, spread, tolerance)
    assert mean == pytest.approx(new_mean)
    assert spread == pytest.approx(new_spread)


def test_inverses_distances_and_volumes():
    @kernel
    def compared(
        mean: Floats, spread: FloatRows, other_mean: Floats, other: FloatRows, precision: FloatRows
    ) -> tuple[float, float]:
        invert(spread, precision)
        return squared_distance(mean, spread, other_mean, other), volume_ratio(spread, other)

    random = np.random.default_rng(1)
    (mean, other_mean), spread, other = random.normal(size=(2, 6)), covariance(random), covariance(random)
    precision, gap = np.zeros((6, 6)), mean - other_mean

    distance, ratio = compared(mean, spread, other_mean, other, precision)
    assert precision == pytest.approx(np.linalg.inv(spread))
    assert distance == pytest.approx(gap @ np.linalg.solve(spread + other, gap))
    assert ratio == pytest.approx(np.linalg.det(spread) / np.linalg.det(other))
