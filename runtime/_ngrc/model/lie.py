"""`_ngrc.model.affine` for stacks: many maps at once, as arrays of 3 by 3 matrices.

An element of the Lie algebra is a row of six numbers, in the order of SVG's `matrix`.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from _ngrc.model.affine import Affine, Array

_ROWS, _COLUMNS = np.array([0, 1, 0, 1, 0, 1]), np.array([0, 0, 1, 1, 2, 2])
_SERIES_TERMS = 13  # enough for double precision where the norm is under 1/2


def stack(maps: Iterable[Affine]) -> Array:
    matrices = as_matrices(np.array([each.as_six() for each in maps], dtype=float).reshape(-1, 6))
    matrices[:, 2, 2] = 1
    return matrices


def as_matrices(generators: Array) -> Array:
    matrices = np.zeros((*generators.shape[:-1], 3, 3))
    matrices[..., _ROWS, _COLUMNS] = generators
    return matrices


def as_generators(matrices: Array) -> Array:
    return matrices[..., _ROWS, _COLUMNS]


_BASIS = as_matrices(np.eye(6))


def inverse(maps: Array) -> Array:
    """A singular map gives NaN, so that it costs only its own row."""
    a, b, c, d, e, f = np.moveaxis(as_generators(maps), -1, 0)
    determinant = a * d - b * c
    entries = np.stack([d, -b, -c, a, c * f - d * e, b * e - a * f], axis=-1)
    inverses = as_matrices(entries / np.where(determinant == 0, np.nan, determinant)[..., None])
    inverses[..., 2, 2] = 1
    return inverses


def exp(generators: Array) -> Array:
    matrices = as_matrices(generators)
    powers: Array = np.eye(3) + matrices @ _mean_exponential(matrices, generators)
    return powers


def log(maps: Array) -> Array:
    """The principal logarithm, or NaN where there is none: at a mirror, or a half turn."""
    a, b, c, d, e, f = np.moveaxis(as_generators(maps), -1, 0)
    mean, lean = (a + d) / 2, (a - d) / 2
    square = lean * lean + b * c
    root = np.sqrt(abs(square))
    with np.errstate(all="ignore"):
        real = np.where(root > 0, np.arctanh(root / mean) / root, 1 / mean)
        slope = np.where(square < 0, np.arctan2(root, mean) / root, np.where(mean > root, real, np.nan))
        level = np.log(a * d - b * c) / 2
        generators = np.stack([level + slope * lean, slope * b, slope * c, level - slope * lean, e, f], -1)
        linear = as_matrices(generators) * [1, 1, 0]
        generators[..., 4:] = (inverse(_mean_exponential(linear, generators)) @ maps)[..., :2, 2]
    return np.where(np.isfinite(generators).all(axis=-1, keepdims=True), generators, np.nan)


def adjoint(maps: Array) -> Array:
    """The 6 by 6 matrices that take A to map·A·map⁻¹."""
    images = maps[..., None, :, :] @ _BASIS @ inverse(maps)[..., None, :, :]
    return np.swapaxes(as_generators(images), -1, -2)


def log_jacobian(generators: Array) -> Array:
    """The derivative of log(exp(A)·exp(B)) by B, at B = 0."""
    matrices = as_matrices(generators)[..., None, :, :]
    bracket = np.swapaxes(as_generators(matrices @ _BASIS - _BASIS @ matrices), -1, -2)
    jacobians: Array = np.linalg.inv(_mean_exponential(-bracket, 2 * generators)).astype(float)
    return jacobians


def _mean_exponential(matrices: Array, generators: Array) -> Array:
    """(exp(M) - 1) / M, by scaling and doubling. The `generators`' linear parts bound the growth of Mᵏ."""
    norms = abs(generators[..., :4]).sum(axis=-1)
    halvings = max(0, int(np.frexp(norms.max(initial=0, where=np.isfinite(norms)))[1]) + 1)
    small, identity = np.ldexp(matrices, -halvings), np.eye(matrices.shape[-1])
    mean: Array = identity + small / _SERIES_TERMS
    for k in range(_SERIES_TERMS - 1, 1, -1):
        mean = identity + small @ mean / k
    for _ in range(halvings):
        mean = mean + mean @ small @ mean / 2
        small = 2 * small
    return mean
