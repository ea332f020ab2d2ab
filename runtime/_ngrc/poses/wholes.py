"""Carries what is seen of a part up to its whole."""

from __future__ import annotations

from typing import cast

from _ngrc.kernels.kernel import Record, Table, routine
from _ngrc.kernels.stack import stack
from _ngrc.kernels.unrolling import unrolled
from _ngrc.poses.gaussians import add_spread, by_axes, copy, erase, handedness, observe, symmetric, weighed


@unrolled
def _restate(
    forward: Table, spread: Table, rows: Table, noise: Table, new_rows: Table, new_noise: Table
) -> None:
    rows = rows[:4]
    new_noise[:4, :4] = symmetric(noise[:4, :4] + rows @ symmetric(spread) @ rows.T)
    new_rows[:4] = rows @ by_axes(forward)


@routine
def lift(link: Record, mean: Table, rows: Table, noise: Table, new_rows: Table, new_noise: Table) -> None:
    """Restate rows that were seen of a part's pose as rows of its whole's."""
    spread = stack(6, 6)
    erase(spread)
    add_spread(spread, link.spread, mean[0], mean[1], mean[2], mean[3])
    _restate(link.forward, spread, rows, noise, new_rows, new_noise)


@unrolled
def _openness(rows: Table, noise: Table, covariance: Table, size: int) -> float:
    """The variance of some rows of a pose, as a multiple of their noise."""
    return cast(float, (weighed(noise[:size, :size], rows[:size]) * symmetric(covariance)).sum())


@routine
def inform_whole(link: Record, token: Record, whole: Record) -> None:
    """Refine a whole's pose by one of its parts, unless the part's place was so open that it has rivals."""
    work, noise, size = stack(11, 6), stack(4, 4), token.seen
    rows, covariance, mean = work[:4], work[4:10], work[10]
    lift(link, token.mean, token.rows, token.noise, rows, noise)
    if size == 2:
        openness = _openness(rows, noise, whole.covariance, 2)
    elif size == 3:
        openness = _openness(rows, noise, whole.covariance, 3)
    else:
        openness = _openness(rows, noise, whole.covariance, 4)
    if openness < 80:
        copy(whole.mean, whole.covariance, mean, covariance)
        surprise = observe(mean, covariance, rows, token.values, noise, size)
        if surprise < 16 and handedness(mean) * handedness(whole.mean) > 0:
            copy(mean, covariance, whole.mean, whole.covariance)
