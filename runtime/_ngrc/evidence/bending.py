"""How well some strokes, bent smoothly, cover a piece of ink and nothing else. Points are complex."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from _ngrc.kernels.kernel import Table
from _ngrc.tuning import BENDING

_GRID = np.add.outer(np.linspace(-1.35, 1.35, 4), 1j * np.linspace(-1.35, 1.35, 4)).ravel()


class Beads(NamedTuple):
    """Points at equal steps along some strokes, about their centre and in units of their radius."""

    points: Table
    ways: Table  # of length 1
    centre: complex
    radius: float


class Bent(NamedTuple):
    """For each of some shapes."""

    misfits: Table
    amounts: Table  # of each of the `modes`, which take it to the ink


def beads_of(strokes: Sequence[Table]) -> Beads:
    starts, steps = (
        np.concatenate(some) for some in zip(*((s[:-1], np.diff(s)) for s in strokes), strict=True)
    )
    reached = np.append(0, np.cumsum(np.abs(steps)))
    spacing = reached[-1] / BENDING.beads
    places = (np.arange(BENDING.beads) + 0.5) * spacing
    bounds = reached[np.cumsum([0, *(len(stroke) - 1 for stroke in strokes)])]
    owners = np.searchsorted(bounds, places) - 1

    def at(along: Table) -> Table:
        along = along.clip(bounds[owners] + 1e-6 * spacing, bounds[owners + 1] - 1e-6 * spacing)
        k = np.searchsorted(reached, along) - 1
        return np.asarray(starts[k] + steps[k] * (along - reached[k]) / np.abs(steps[k]))

    points, reach = at(places), BENDING.arm * float(at(places).std())
    ways = np.exp(1j * np.angle(at(places + reach) - at(places - reach)))
    centre, radius = complex(points.mean()), float(points.std())
    return Beads((points - centre) / radius, ways, centre, radius)


def modes(points: Table) -> Table:
    """How far each way to bend moves each point: a shift, two stretches, and bumps on a grid."""
    bumps = np.exp(-(np.abs(points[..., None] - _GRID) ** 2) / (2 * BENDING.bump**2))
    return np.concatenate(
        [np.stack([np.ones(points.shape), points.real, points.imag], axis=-1), bumps], axis=-1
    )


def bend(shapes: Sequence[Beads], ink: Beads) -> Bent:
    """Each bead of either is drawn to the near ones of the other that run its way, ever more choosily."""
    points, ways = np.array([shape.points for shape in shapes]), np.array([shape.ways for shape in shapes])
    basis, ahead = modes(points), modes(points + 0.05 * ways)
    stiffness = np.array([0, *[BENDING.stretching] * 2, *[BENDING.bending] * len(_GRID)]) * BENDING.beads
    seen = _features(ink.points, ink.ways)[None]
    amounts = np.zeros((len(shapes), basis.shape[-1], 1), complex)
    for blur in (*BENDING.blurs, 0):
        moved = points + (basis @ amounts)[..., 0]
        turned = points + 0.05 * ways + (ahead @ amounts)[..., 0] - moved
        own = _features(moved, turned / np.maximum(np.abs(turned), 1e-9))
        gaps = _squared_gaps(own, seen)
        if blur:
            near = np.exp(-np.minimum(gaps / (2 * blur**2), 40))
            pulls = near / (near.sum(axis=1, keepdims=True) + 1e-3)
            pulls += near / (near.sum(axis=2, keepdims=True) + 1e-3)
            weights, across = pulls.sum(axis=2), basis.transpose(0, 2, 1)
            forces = (pulls @ seen[0, :, :2]) @ [1, 1j] - weights * points
            system = (across * weights[:, None]) @ basis + np.diag(stiffness + 1e-6)
            amounts = np.linalg.solve(system, across @ forces[..., None])
    gaps = gaps.clip(0)
    inkless = np.log1p(gaps.min(axis=2) / BENDING.miss**2).mean(axis=1)
    left_over = gaps.min(axis=1).mean(axis=1)
    strain = np.sum(np.abs(amounts[:, 3:, 0]) ** 2, axis=1)
    uneven = _unevenness(own, seen, BENDING.miss) + 3 * _unevenness(
        _features(points, ways), seen, BENDING.coarse
    )
    misfits = inkless + BENDING.left_over * left_over + BENDING.strain * strain + BENDING.uneven * uneven
    return Bent(misfits, amounts[..., 0])


def _features(points: Table, ways: Table) -> Table:
    """A stroke has no direction, so its angle is doubled."""
    slants = BENDING.slant * ways**2
    return np.stack([points.real, points.imag, slants.real, slants.imag], axis=-1).astype(np.float32)


def _squared_gaps(first: Table, second: Table) -> Table:
    squares = np.sum(first**2, axis=-1)[..., None] + np.sum(second**2, axis=-1)[:, None]
    return np.asarray(squares - 2 * first @ second.transpose(0, 2, 1))


def _unevenness(first: Table, second: Table, blur: float) -> Table:
    """From 0, where each place holds as much ink of the one as of the other, to 1."""
    both, one, other = (
        np.exp(-np.minimum(_squared_gaps(*pair) / (2 * blur**2), 40)).sum(axis=(1, 2))
        for pair in ((first, second), (first, first), (second, second))
    )
    return np.asarray(1 - both / np.sqrt(one * other))
