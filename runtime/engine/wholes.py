"""Carries what is seen of a part up to its whole."""

from __future__ import annotations

from runtime.engine.kernel import Record, Table, routine
from runtime.engine.relations import (
    add_spread,
    copy,
    factorise,
    handedness,
    observe,
    whiten,
)
from runtime.engine.stack import stack


@routine
def lift(link: Record, token: Record, rows: Table, noise: Table) -> None:
    """Restate rows that were seen of a token's pose as rows of its whole's."""
    work, mean = stack(10, 6), token.mean
    work[:] = 0.0
    spread, lifted = work[:6], work[6:]
    add_spread(spread, link.spread, mean[0], mean[1], mean[2], mean[3])
    for r in range(4):
        for i in range(6):
            for j in range(6):
                lifted[r, j] += rows[r, i] * link.forward[i, j]
                for s in range(4):
                    noise[r, s] += rows[r, i] * spread[i, j] * rows[s, j]
    _assign(rows, lifted)


@routine
def _assign(target: Table, source: Table) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@routine
def inform_whole(link: Record, token: Record, whole: Record) -> None:
    """Refine a whole's pose by one of its parts, unless the part's place was so open that it has rivals."""
    wide, narrow, size = stack(11, 6), stack(14, 4), token.seen
    rows, covariance, mean = wide[:4], wide[4:10], wide[10]
    noise, factor, whitened = narrow[:4], narrow[4:8], narrow[8:]
    _assign(rows, token.rows)
    _assign(noise, token.noise)
    lift(link, token, rows, noise)
    _assign(factor, noise)
    factorise(factor, size)
    for i in range(6):
        for r in range(size):
            whitened[i, r] = rows[r, i]
        whiten(factor, whitened[i], size)
    openness = 0.0
    for r in range(size):
        for i in range(6):
            for j in range(6):
                openness += whitened[i, r] * whole.covariance[i, j] * whitened[j, r]
    if openness < 80:
        copy(whole.mean, whole.covariance, mean, covariance)
        surprise = observe(mean, covariance, rows, token.values, noise, size)
        if surprise < 16 and handedness(mean) * handedness(whole.mean) > 0:
            copy(mean, covariance, whole.mean, whole.covariance)
