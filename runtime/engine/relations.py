"""Fleximaps as linear Gaussian relations between two poses, which is what makes fitting quick.

A pose is its six entries, with a covariance. For a fleximap (F, g), first = second F (I + A) is linear in
the entries of both poses, and A's spread is carried into the image by the pose at hand. A free way is one
with a very wide spread.
"""

from __future__ import annotations

import math

import numpy as np

from runtime.affine import Affine
from runtime.engine.kernel import Record, Table, inlined, routine
from runtime.engine.stack import stack
from runtime.fleximap import Fleximap

# The deviations of free ways. No wider than they need be, as each magnifies any error in its direction.
_FREE = 30.0
_FREE_SCALE = 6.0
_FREE_PLACE = 3000.0
_USUAL = np.diag(np.square([0.1, 0.1, 0.14, 0.14, 0.08, 0.08]))

_LITTLE, _WIDELY, _FREELY = range(3)
_WIDE_TURN = 0.16  # radians
_FAR = 60.0
_SCALES = ("size", "length", "width")
# `once` and `twice` are `forward`, followed by the generator of the relation's turn that many times.
_MATRICES = ("forward", "backward", "once", "twice", "bound", "free_first", "free_second", "spread")
RELATION = np.dtype(
    [(name, "f8", (6, 6)) for name in _MATRICES]
    + [("lean", "f8")]
    + [(name, "i8") for name in ("holds", "turns", "is_free")],
    align=True,
)
# How a symbol may lie in the image on its own.
POSE = np.dtype(
    [("nominal", "f8", (6,)), ("spread", "f8", (6, 6))]
    + [(name, "i8") for name in ("shift", "turn", "size", "length", "width")],
    align=True,
)


def _times(matrix: Table) -> Table:
    """The matrix that multiplies a pose's entries by a 3 by 3 matrix on the right."""
    return np.kron(matrix.T, np.eye(2))


def relation(fleximap: Fleximap, *, of_edge: bool, held: bool = False) -> Record:
    """`held` gives usual tolerances to a fleximap that has none."""
    record = np.zeros((), RELATION)
    record["forward"] = _times(fleximap.nominal.as_matrix())
    record["backward"] = _times(fleximap.nominal.inverse().as_matrix())
    record["lean"] = 0.5
    if fleximap.metric is None or not np.any(fleximap.metric):
        record["bound"] = record["spread"] = (
            _USUAL if held else np.diag(np.square([_FREE] * 4 + [_FREE_PLACE] * 2))
        )
        return record
    strengths, axes = np.linalg.eigh(np.array(fleximap.metric))
    record["bound"] = (axes / np.maximum(strengths, _FREE**-2)) @ axes.T
    free = [way for way in fleximap.ways if way.free]
    record["is_free"] = bool(free)
    is_anywhere = {"along", "across"} <= {way.name for way in free}
    for way in free:
        is_shift = way.name in ("along", "across")
        deviation = _FREE_SCALE if way.name in _SCALES else _FREE_PLACE if is_shift and is_anywhere else _FREE
        # A node slides along its whole's directions, and not along its own.
        end = "free_second" if way.end or (is_shift and not of_edge) else "free_first"
        record[end] += deviation**2 * np.outer(way.generator, way.generator)
    record["spread"] = record["bound"] + record["free_first"] + record["free_second"]
    for way in fleximap.ways:
        if way.name == "turn":
            a, b, c, d, e, f = way.generator
            generator = np.array([[a, c, e], [b, d, f], [0, 0, 0]])
            record["once"] = _times(generator) @ record["forward"]
            record["twice"] = _times(generator) @ record["once"]
            is_wide = record["bound"][1, 1] > _WIDE_TURN**2
            record["turns"] = _FREELY if way.free else _WIDELY if is_wide else _LITTLE
            if way.free:
                # No Gaussian is a ring, so a prediction lets the size go too. The penalty does not.
                size = (generator @ generator)[:2].T.ravel()
                record["spread"] += _FREE**2 * np.outer(size, size)
    # Tolerances are measured on the end that no free way has stretched.
    stretched = {way.end for way in free if way.name in _SCALES}
    record["lean"] = 0.5 + 0.5 * (1 in stretched) - 0.5 * (0 in stretched)
    record["holds"] = np.linalg.matrix_rank(np.array([way.generator for way in free])) < 6 if free else 1
    return record


def pose(fleximap: Fleximap, into_ink: Affine) -> Record:
    record = np.zeros((), POSE)
    record["nominal"] = (into_ink @ fleximap.nominal).as_six()
    record["spread"] = relation(fleximap, of_edge=False)["spread"]
    free = {way.name for way in fleximap.ways if way.free}
    for name in ("turn", "size", "length", "width"):
        record[name] = name in free or fleximap.metric is None
    record["shift"] = bool(free & {"along", "across"}) or fleximap.metric is None
    return record


@routine
def transform(matrix: Table, mean: Table, covariance: Table, new_mean: Table, new_covariance: Table) -> None:
    """For a matrix from `_times`, whose zeros this skips. The results must not alias the arguments."""
    for i in range(6):
        r = i & 1
        p, q, s = matrix[i, r], matrix[i, r + 2], matrix[i, r + 4]
        new_mean[i] = p * mean[r] + q * mean[r + 2] + s * mean[r + 4]
        for j in range(i + 1):
            total = 0.0
            for k in range(j & 1, 6, 2):
                total += matrix[j, k] * (
                    p * covariance[r, k] + q * covariance[r + 2, k] + s * covariance[r + 4, k]
                )
            new_covariance[i, j] = new_covariance[j, i] = total


@inlined
def add_spread(covariance: Table, spread: Table, a: float, b: float, c: float, d: float) -> None:
    """Add a spread in the Lie algebra, as seen through a pose with this linear part."""
    for i in range(0, 6, 2):
        for j in range(0, 6, 2):
            p, q = a * spread[i, j] + c * spread[i + 1, j], a * spread[i, j + 1] + c * spread[i + 1, j + 1]
            r, s = b * spread[i, j] + d * spread[i + 1, j], b * spread[i, j + 1] + d * spread[i + 1, j + 1]
            covariance[i, j] += p * a + q * c
            covariance[i, j + 1] += p * b + q * d
            covariance[i + 1, j] += r * a + s * c
            covariance[i + 1, j + 1] += r * b + s * d


@routine
def copy(mean: Table, covariance: Table, new_mean: Table, new_covariance: Table) -> None:
    for i in range(6):
        new_mean[i] = mean[i]
        for j in range(6):
            new_covariance[i, j] = covariance[i, j]


@routine
def predict(link: Record, forward: bool, source: Record, mean: Table, covariance: Table) -> None:
    """Where the first end lies, given the second as `source`; or the second, given the first."""
    if forward:
        transform(link.forward, source.mean, source.covariance, mean, covariance)
        add_spread(covariance, link.spread, mean[0], mean[1], mean[2], mean[3])
    else:
        widened, own = stack(6, 6), source.mean
        copy(own, source.covariance, mean, widened)
        add_spread(widened, link.spread, own[0], own[1], own[2], own[3])
        transform(link.backward, own, widened, mean, covariance)


@inlined
def factorise(matrix: Table, size: int) -> None:
    """Cholesky, in place, into the lower triangle."""
    for i in range(size):
        for j in range(i + 1):
            total = matrix[i, j]
            for k in range(j):
                total -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = (
                total / matrix[j, j] if j < i else math.sqrt(max(total, 1e-12 * matrix[i, i], 1e-12))
            )


@inlined
def whiten(factor: Table, vector: Table, size: int) -> float:
    """Divide a vector by a Cholesky factor, in place. Returns its squared length."""
    squared = 0.0
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] /= factor[i, i]
        squared += vector[i] ** 2
    return squared


@inlined
def observe(mean: Table, covariance: Table, rows: Table, values: Table, noise: Table, size: int) -> float:
    """Condition on rows @ pose = values, give or take `noise`. Returns the squared surprise."""
    work = stack(13, 6)
    gain, total, residual = work[:6], work[6:12], work[12]
    for r in range(size):
        residual[r] = values[r]
        for i in range(6):
            residual[r] -= rows[r, i] * mean[i]
            gain[i, r] = 0.0
            for j in range(6):
                gain[i, r] += covariance[i, j] * rows[r, j]
        for s in range(r + 1):
            total[r, s] = noise[r, s]
            for i in range(6):
                total[r, s] += rows[s, i] * gain[i, r]
    factorise(total, size)
    surprise = whiten(total, residual, size)
    for i in range(6):
        whiten(total, gain[i], size)
    for i in range(6):
        for r in range(size):
            mean[i] += gain[i, r] * residual[r]
            for j in range(6):
                covariance[i, j] -= gain[i, r] * gain[j, r]
    return surprise


@routine
def combine(mean: Table, covariance: Table, other_mean: Table, other_covariance: Table) -> float:
    """Condition on a second opinion of the whole pose. Returns the squared surprise."""
    rows = stack(6, 6)
    for i in range(6):
        for j in range(6):
            rows[i, j] = i == j
    return observe(mean, covariance, rows, other_mean, other_covariance, 6)


@routine
def is_far(mean: Table, covariance: Table, other: Record) -> bool:
    """A quick test, of one entry at a time."""
    for i in range(6):
        if (mean[i] - other.mean[i]) ** 2 > _FAR * (covariance[i, i] + other.covariance[i, i]):
            return True
    return False


@routine
def is_far_along(mean: Table, covariance: Table, precision: Table, other: Record) -> bool:
    """A closer test, in the one direction that the inverse of `covariance` finds the most telling."""
    work = stack(2, 6)
    gap = variance = 0.0
    for i in range(6):
        work[0, i] = mean[i] - other.mean[i]
    for i in range(6):
        total = 0.0
        for j in range(6):
            total += precision[i, j] * work[0, j]
        work[1, i] = total
        gap += total * work[0, i]
    if gap < _FAR:
        return False
    for i in range(6):
        for j in range(6):
            variance += work[1, i] * (covariance[i, j] + other.covariance[i, j]) * work[1, j]
    return bool(gap**2 > _FAR * variance)


@routine
def invert(covariance: Table, precision: Table) -> None:
    work = stack(12, 6)
    for i in range(6):
        for j in range(6):
            work[i, j], work[6 + i, j] = covariance[i, j], i == j
    factorise(work, 6)
    for i in range(6):
        whiten(work, work[6 + i], 6)
        for j in range(i + 1):
            total = 0.0
            for k in range(6):
                total += work[6 + i, k] * work[6 + j, k]
            precision[i, j] = precision[j, i] = total


@routine
def separation(mean: Table, covariance: Table, other: Record) -> float:
    """The squared Mahalanobis distance between a pose and a token's."""
    if is_far(mean, covariance, other):
        return _FAR
    work = stack(7, 6)
    for i in range(6):
        work[6, i] = mean[i] - other.mean[i]
        for j in range(i + 1):
            work[i, j] = covariance[i, j] + other.covariance[i, j]
    factorise(work, 6)
    return whiten(work, work[6], 6)


@routine
def handedness(mean: Table) -> float:
    return float(mean[0] * mean[3] - mean[1] * mean[2])


@routine
def align(link: Record, first: Table, second: Table, aligned: Table) -> None:
    """Fill in the relation's forward matrix, linearised at the turn that these two poses show.

    A wide turn is far from linear: it would pass for a loss of size, and fitting would shrink the frames.
    """
    forward, once, twice = link.forward, link.once, link.twice
    sine = cosine = by_once = by_twice = 0.0
    if link.turns != _LITTLE:
        for i in range(2):
            for j in range(6):
                sine += first[i] * once[i, j] * second[j]
                cosine += first[i] * forward[i, j] * second[j]
        angle = math.atan2(sine, cosine)
        sine, cosine, charged = math.sin(angle), math.cos(angle), angle * (link.turns == _WIDELY)
        by_once, by_twice = sine - charged * cosine, 1 - cosine - charged * sine
    for i in range(6):
        for j in range(6):
            aligned[i, j] = forward[i, j] + by_once * once[i, j] + by_twice * twice[i, j]


@routine
def add_tolerance(covariance: Table, link: Record, first: Table, moved: Table) -> None:
    """Add the spread of `first - moved`, where `moved` is the second pose taken to the first's place."""
    # Geometric means of the two ends' axes, so that scales compare much as their logarithms do.
    x = y = 1.0
    if link.lean < 1:
        x = math.sqrt((moved[0] ** 2 + moved[1] ** 2) / (first[0] ** 2 + first[1] ** 2))
        y = math.sqrt((moved[2] ** 2 + moved[3] ** 2) / (first[2] ** 2 + first[3] ** 2))
        if link.lean > 0:
            x, y = math.sqrt(x), math.sqrt(y)
    add_spread(covariance, link.bound, x * first[0], x * first[1], y * first[2], y * first[3])
    if link.is_free:
        add_spread(covariance, link.free_first, first[0], first[1], first[2], first[3])
        add_spread(covariance, link.free_second, moved[0], moved[1], moved[2], moved[3])


@routine
def penalty(link: Record, first: Record, second: Record, worst: float) -> tuple[float, float]:
    """What a fleximap charges two tokens, allowing for what is not known of their poses.

    Also the logarithm of that allowance, as a ratio of volumes, unless the charge is over the `worst`.
    """
    if not link.holds:
        return 0.0, 0.0
    work = stack(21, 6)
    covariance, unsure, moved, pull, shifted = work[:6], work[6:12], work[12], work[13], work[14]
    align(link, first.mean, second.mean, work[15:])
    transform(work[15:], second.mean, second.covariance, moved, unsure)
    if not handedness(moved) * handedness(first.mean) > 0:
        return math.inf, 0.0
    sure = work[15:]
    sure[:] = 0.0
    add_tolerance(sure, link, first.mean, moved)
    for i in range(6):
        pull[i] = moved[i] - first.mean[i]
        for j in range(6):
            covariance[i, j] = sure[i, j] + first.covariance[i, j] + unsure[i, j]
    factorise(covariance, 6)
    cost = whiten(covariance, pull, 6) / 2
    if cost > worst:
        return cost, 0.0
    # A Gaussian lets an unknown scale be negative, which would put the two ends in the wrong order.
    for i in range(5, -1, -1):
        for k in range(i + 1, 6):
            pull[i] -= covariance[k, i] * pull[k]
        pull[i] /= covariance[i, i]
    for is_first in (True, False):
        for i in range(4):
            shifted[i] = first.mean[i] if is_first else moved[i]
            for j in range(6):
                shifted[i] += (first.covariance[i, j] if is_first else -unsure[i, j]) * pull[j]
        if not handedness(shifted) * handedness(moved) > 0:
            return math.inf, 0.0
    factorise(sure, 6)
    volume = 1.0
    for i in range(6):
        volume *= covariance[i, i] / sure[i, i]
    return cost, math.log(volume)


@routine
def pose_prior(way: Record, guess: Table, mean: Table, covariance: Table) -> None:
    """The nominal pose, moved towards `guess` in every way that is free, and the spread around that."""
    nominal = way.nominal
    x = math.hypot(guess[0], guess[1]) / math.hypot(nominal[0], nominal[1])
    y = math.hypot(guess[2], guess[3]) / math.hypot(nominal[2], nominal[3])
    if not (way.length and way.width):
        size = 1.0 if not way.size else y if way.length else x if way.width else math.sqrt(x * y)
        x, y = x if way.length else size, y if way.width else size
    cosine, sine = 1.0, 0.0
    if way.turn:
        dot = cross = 0.0
        for i in (0, 2):
            dot += nominal[i] * guess[i] + nominal[i + 1] * guess[i + 1]
            cross += nominal[i] * guess[i + 1] - nominal[i + 1] * guess[i]
        angle = math.atan2(cross, dot)
        cosine, sine = math.cos(angle), math.sin(angle)
    for i, scale in ((0, x), (2, y)):
        mean[i] = scale * (cosine * nominal[i] - sine * nominal[i + 1])
        mean[i + 1] = scale * (sine * nominal[i] + cosine * nominal[i + 1])
    for i in (4, 5):
        mean[i] = guess[i] if way.shift else nominal[i]
    covariance[:] = 0.0
    add_spread(covariance, way.spread, mean[0], mean[1], mean[2], mean[3])
