"""Finds where the image was erased. One blot takes several lines, and should not be charged for each."""

from __future__ import annotations

import numpy as np

from _ngrc.evidence.distances import distances_to
from _ngrc.evidence.ink import Ink, draw_runs, note_damage
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table

_RADII = (5, 10)  # of the blots that are tried, in pen widths
_CLEAR = 2.5  # how far from any ink a line is surely missing
_LEAST_GAP = 3  # the pen widths of missing line that call for a blot


def _points_of(lines: Table) -> Table:
    """Along each line, a pen width apart, as rows and columns of the damage map."""
    means = lines["mean"]
    counts = (np.hypot(means[:, 0], means[:, 1]) / PEN).astype(np.int64) + 1
    owners = np.repeat(np.arange(len(lines)), counts)
    along = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners] - 0.5
    points: Table = ((means[owners, 4:] + along[:, None] * means[owners, :2]) / PEN).astype(np.int64)
    return points[:, ::-1]


def _gaps_of(ink: Ink, lines: Table) -> Table:
    points = _points_of(lines[lines["inked"] < 0.9])
    inside: Table = points[np.all((points >= 0) & (points < ink.damage.shape), axis=1)]
    return inside


def mark_damage(ink: Ink, lines: Table) -> None:
    """Add to the damage each blank disc that some of these lines must cross."""
    points = _gaps_of(ink, lines)
    if not len(points):
        return
    low, high = np.maximum(points.min(axis=0) - 3 * _RADII[-1], 0), points.max(axis=0) + 3 * _RADII[-1]
    window, (rows, columns) = np.s_[low[0] : high[0], low[1] : high[1]], (points - low).T
    clearance = distances_to(draw_runs(ink)[window], _RADII[-1])
    is_gap = np.zeros(clearance.shape, np.bool_)
    is_gap[rows, columns] = clearance[rows, columns] > _CLEAR
    if not is_gap.any():
        return
    to_gap, damage = distances_to(is_gap, _RADII[-1]), ink.damage.copy()
    for radius in _RADII:
        is_centre = (clearance > radius - 1) & (to_gap < radius - _CLEAR)
        damage[window] |= distances_to(is_centre, radius + 1) < radius + 1
    set_damage(ink, damage)


def set_damage(ink: Ink, damage: Table) -> None:
    if not np.array_equal(ink.damage, damage):
        ink.damage[:] = damage
        note_damage(ink)


def count_blots(ink: Ink, lines: Table, before: Table) -> int:
    """How many blots these lines need, beyond the damage that was known `before`."""
    points, blots = _gaps_of(ink, lines), 0
    points = points[(ink.damage & ~before)[tuple(points.T)]]
    while len(points) >= _LEAST_GAP:
        points, blots = points[np.hypot(*(points - points[0]).T) > 2.2 * _RADII[-1]], blots + 1
    return blots
