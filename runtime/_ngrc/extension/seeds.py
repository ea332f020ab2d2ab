"""Seeds: a stroke or a mark, tried in one role. A short extension tells whether it is worth a long one."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.extension.extension import extend
from _ngrc.extension.pool import Pool, clear, enter
from _ngrc.kernels.kernel import Floats, IntegerRows, Record, Table, kernel, routine
from _ngrc.kernels.stack import stack
from _ngrc.kernels.unrolling import unrolled
from _ngrc.parts.kind import SEED, Seeds
from _ngrc.parts.values import measure_line, measure_mark
from _ngrc.plan.tables import LINE, START, Tables
from _ngrc.poses.gaussians import copy, handedness, observe, transform
from _ngrc.poses.relations import pose_prior, predict
from _ngrc.poses.tokens import OMITS, make_unseen, overlaps
from _ngrc.poses.wholes import lift

_TWICE = -2.5  # the most that a second line on the same ink can promise


@unrolled
def _copy_rows(rows: Table, noise: Table, new_rows: Table, new_noise: Table) -> None:
    new_rows[:4], new_noise[:4, :4] = rows[:4], noise[:4, :4]


@kernel
def plant(
    tables: Tables, ink: Ink, pool: Pool, seed: Annotated[Record, SEED, 0], start: Annotated[Record, START, 0]
) -> bool:
    """Begin a pool with the seed and the wholes above it. False if no pose of theirs suits it."""
    tokens, sign, depth = pool.tokens, -1.0 if start.reversed else 1.0, start.depth
    clear(pool, max(math.hypot(seed.dx, seed.dy), 4 * PEN))
    way, root, leaf = tables.poses[start.pose], tokens[0], tokens[depth - 1]
    # Guess the pose from the similarity that takes the seed's nominal place to where it was seen.
    work = stack(8, 6)
    nominal, guess = work[6], work[7]
    copy(way.nominal, root.covariance, nominal, work[:6])
    for level in range(1, depth):
        transform(tables.relations[start.relations[level]].forward, nominal, work[:6], nominal, work[:6])
    ratio = sign * complex(seed.dx, seed.dy) / complex(nominal[0], nominal[1])
    if not way.turn:
        if ratio.real < 0.3 * abs(ratio):
            return False
        ratio = complex(abs(ratio), 0.0)
    for i in (0, 2):
        axis = ratio * complex(way.nominal[i], way.nominal[i + 1])
        guess[i], guess[i + 1] = axis.real, axis.imag
    origin = complex(seed.x, seed.y) + ratio * complex(
        way.nominal[4] - nominal[4], way.nominal[5] - nominal[5]
    )
    guess[4], guess[5] = origin.real, origin.imag
    pose_prior(way, guess, root.mean, root.covariance)
    for level in range(depth):
        token = tokens[level]
        if level:
            predict(
                tables.relations[start.relations[level]],
                True,
                tokens[level - 1],
                token.mean,
                token.covariance,
            )
        make_unseen(token)
        token.role, token.whole, token.parent, token.hook = start.roles[level], level - 1, level - 1, 62
        token.bareness, token.coldness = 0.01 * (depth - 1 - level), 0.0
    leaf.track, leaf.start, leaf.end = seed.track, seed.start, seed.end
    leaf.style = tables.roles[leaf.role].style
    leaf.sign, leaf.start_seen, leaf.end_seen = sign, True, True
    if tables.roles[leaf.role].kind != LINE:
        measure_mark(leaf, ink, leaf.mean)
    elif not measure_line(leaf, ink):
        return False
    rows, noise, more, more_noise = stack(4, 6), stack(4, 4), stack(4, 6), stack(4, 4)
    _copy_rows(leaf.rows, leaf.noise, rows, noise)
    for r in range(4 if leaf.is_curve else 0):
        for i in range(6):
            more[r, i] = leaf.more_rows[r, i] if r < 2 else 0.0
        for i in range(4):
            more_noise[r, i] = leaf.more_noise[r, i] if max(r, i) < 2 else 0.0
    for level in range(depth - 1, -1, -1):
        token = tokens[level]
        before = handedness(token.mean)
        surprise = observe(token.mean, token.covariance, rows, leaf.values, noise, leaf.seen)
        if leaf.is_curve:
            surprise += observe(token.mean, token.covariance, more, leaf.more_values, more_noise, 2)
        if not (surprise < (22 if leaf.is_curve else 16) and before * handedness(token.mean) > 0):
            return False
        if level == depth - 1:
            leaf.misfit = surprise / 2
        if level:
            lift(tables.relations[tables.roles[token.role].con], token.mean, rows, noise, rows, noise)
        if level and leaf.is_curve:
            lift(
                tables.relations[tables.roles[token.role].con], token.mean, more, more_noise, more, more_noise
            )
    for level in range(depth):
        enter(pool, level)
    pool.state[0].count = depth
    return True


@routine
def _is_outdone(pool: Pool, line: Record) -> bool:
    """Whether another part of the line's whole fits the same ink better."""
    number = pool.on_track[line.track]
    while number >= 0:
        other = pool.tokens[number]
        if (
            other.whole == line.whole
            and other.role != line.role
            and other.misfit < line.misfit
            and overlaps(line, other)
        ):
            return True
        number = other.next_on_track
    return False


@routine
def _promise(pool: Pool) -> float:
    """The best sum over the tree of who asked for whom, with one token for each hook. Ink counts once."""
    tokens = pool.tokens[: pool.state[0].count]
    size = len(tokens)
    gains, totals, bests = np.zeros(size), np.zeros(size), np.zeros(size)
    hooks, winners, is_chosen = np.full(size, -1), np.full(size, -1), np.zeros(size, np.bool_)
    for number in range(size - 1, 0, -1):
        token = tokens[number]
        if token.pruned:
            continue
        gains[number], parent = token.rarity - token.misfit, token.parent
        if token.seen and not token.is_mark and _is_outdone(pool, token):
            gains[number] = min(gains[number], _TWICE)
        total = totals[number] + bests[number] + gains[number]
        if (
            token.style & OMITS and token.seen and not token.is_mark
        ):  # A lattice has room for every inner rule.
            totals[parent], is_chosen[number] = totals[parent] + max(total, 0.0), total > 0
            continue
        if hooks[parent] != token.hook:
            totals[parent] += bests[parent]
            hooks[parent], winners[parent] = token.hook, -1
            bests[parent] = 0.0 if tokens[parent].met >> token.hook & 1 else total
        if total >= bests[parent]:
            if winners[parent] >= 0:
                is_chosen[winners[parent]] = False
            bests[parent], winners[parent], is_chosen[number] = total, number, True
    promise, is_chosen[0] = tokens[0].rarity - tokens[0].misfit, True
    for number in range(1, size):
        token = tokens[number]
        is_chosen[number] &= is_chosen[token.parent]
        if not is_chosen[number]:
            continue
        earlier = token.next_on_track if token.seen and not token.is_mark else -1
        while earlier >= 0 and not (is_chosen[earlier] and overlaps(token, tokens[earlier])):
            earlier = tokens[earlier].next_on_track
        promise += gains[number] if earlier < 0 else min(gains[number], 0.0)
    return float(promise)


@kernel
def probe(
    tables: Tables, ink: Ink, pool: Pool, seeds: Seeds, trials: IntegerRows, most_fits: int
) -> tuple[Floats, int]:
    """The promise of each trial, a row of a seed and a start, after a few fits. Also the work done."""
    promises, state, work = np.full(len(trials), -np.inf), pool.state[0], 0
    for number in range(len(trials)):
        if plant(tables, ink, pool, seeds[trials[number, 0]], tables.starts[trials[number, 1]]):
            extend(tables, ink, pool, most_fits, 12 * most_fits)
            promises[number] = _promise(pool)
            work += 3 * state.fits + state.tracks
    return promises, work // 12
