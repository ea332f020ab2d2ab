"""Fleximaps as linear Gaussian relations between two poses, which is what makes fitting quick.

A pose is its six entries, with a covariance. For a fleximap (F, g), first = second F (I + A) is linear in
the entries of both poses, and A's spread is carried into the image by the pose at hand. A free way is one
with a very wide spread.
"""

from __future__ import annotations

import math
from typing import cast

import numpy as np

from _ngrc.kernels.kernel import Record, Table, inlined, routine
from _ngrc.kernels.stack import stack
from _ngrc.kernels.unrolling import unrolled
from _ngrc.model.affine import Affine
from _ngrc.model.fleximap import Fleximap
from _ngrc.poses.gaussians import (
    add_spread,
    by_axes,
    copy,
    erase,
    handedness,
    squared_distance,
    symmetric,
    transform,
    volume_ratio,
    weighed,
)

# The deviations of free ways. No wider than they need be, as each magnifies any error in its direction.
_FREE = 30.0
_FREE_SCALE = 6.0
_FREE_PLACE = 3000.0
_USUAL = np.diag(np.square([0.1, 0.1, 0.14, 0.14, 0.08, 0.08]))

_LITTLE, _WIDELY, _FREELY = range(3)
_WANDER = 0.02  # radians: how well a frame knows the direction of a free slide
_WIDE_TURN = 0.16  # radians
_SCALES = ("size", "length", "width")
# `once` and `twice` are `forward`, followed by the generator of the relation's turn that many times.
_MATRICES = ("forward", "backward", "once", "twice", "bound", "free_first", "free_second", "spread")
RELATION = np.dtype(
    [(name, "f8", (6, 6)) for name in _MATRICES]
    + [("lean", "f8")]
    + [(name, "i8") for name in ("holds", "turns", "is_free", "slides")],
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
        # Two ends never lie quite parallel, so a slide along both would free the other direction too.
        if is_shift and of_edge and any(other.name == way.name and not other.end for other in free):
            end = "free_first"
            record["slides"] |= way.end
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
    link, free = relation(fleximap, of_edge=False), {way.name for way in fleximap.ways if way.free}
    # `pose_prior` turns to its guess, so a free turn need not let the size go, as it does in a prediction.
    record["spread"] = (
        link["spread"] if "size" in free else link["bound"] + link["free_first"] + link["free_second"]
    )
    for name in ("turn", "size", "length", "width"):
        record[name] = name in free or fleximap.metric is None
    record["shift"] = bool(free & {"along", "across"}) or fleximap.metric is None
    return record


@routine
def predict(link: Record, forward: bool, source: Record, mean: Table, covariance: Table) -> None:
    """Where the first end lies, given the second as `source`; or the second, given the first."""
    work = stack(7, 6)
    pose, spread = work[6], work[:6]
    if forward:
        transform(link.forward, source.mean, source.covariance, pose, spread)
        add_spread(spread, link.spread, pose[0], pose[1], pose[2], pose[3])
        copy(pose, spread, mean, covariance)
    else:
        copy(source.mean, source.covariance, pose, spread)
        add_spread(spread, link.spread, pose[0], pose[1], pose[2], pose[3])
        transform(link.backward, pose, spread, mean, covariance)


@unrolled
def _overlap(first: Table, matrix: Table, second: Table) -> float:
    """Of one pose's x axis with another's, once that is moved."""
    return cast(float, first[:2] @ (by_axes(matrix) @ second)[:2])


@unrolled
def _blend(forward: Table, once: Table, twice: Table, by_once: float, by_twice: float, blend: Table) -> None:
    blend[:] = by_axes(forward + once * by_once + twice * by_twice)


@inlined
def align(link: Record, first: Table, second: Table, aligned: Table) -> None:
    """Fill in the relation's forward matrix, linearised at the turn that these two poses show.

    A wide turn is far from linear: it would pass for a loss of size, and fitting would shrink the frames.
    """
    by_once = by_twice = 0.0
    if link.turns != _LITTLE:
        sine, cosine = _overlap(first, link.once, second), _overlap(first, link.forward, second)
        norm = math.sqrt(sine**2 + cosine**2)
        if norm > 0:
            charged = math.atan2(sine, cosine) if link.turns == _WIDELY else 0.0
            sine, cosine = sine / norm, cosine / norm
            by_once, by_twice = sine - charged * cosine, 1 - cosine - charged * sine
    _blend(link.forward, link.once, link.twice, by_once, by_twice, aligned)


@inlined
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
    if link.slides:
        wander = _WANDER**2 * ((first[4] - moved[4]) ** 2 + (first[5] - moved[5]) ** 2)
        covariance[4, 4] += wander
        covariance[5, 5] += wander
    if link.is_free:
        add_spread(covariance, link.free_first, first[0], first[1], first[2], first[3])
        add_spread(covariance, link.free_second, moved[0], moved[1], moved[2], moved[3])


@unrolled
def _add(first: Table, second: Table, total: Table) -> None:
    total[:] = symmetric(first + second)


@unrolled
def _meet(first: Table, own: Table, moved: Table, unsure: Table, total: Table, met: Table) -> None:
    """Two poses, each shifted towards the other as far as its share of the `total` covariance lets it."""
    pull = weighed(total + unsure, np.eye(6), moved - first)[6, :6]
    met[0], met[1] = first + symmetric(own) @ pull, moved - symmetric(unsure) @ pull


@routine
def penalty(link: Record, first: Record, second: Record, worst: float) -> tuple[float, float]:
    """What a fleximap charges two tokens, allowing for what is not known of their poses.

    Also the logarithm of that allowance, as a ratio of volumes, unless the charge is over the `worst`.
    """
    if not link.holds:
        return 0.0, 0.0
    aligned, unsure, sure, total, poses = stack(6, 6), stack(6, 6), stack(6, 6), stack(6, 6), stack(3, 6)
    moved = poses[2]
    align(link, first.mean, second.mean, aligned)
    transform(aligned, second.mean, second.covariance, moved, unsure)
    side = handedness(moved)
    if not side * handedness(first.mean) > 0:
        return math.inf, 0.0
    erase(sure)
    add_tolerance(sure, link, first.mean, moved)
    _add(sure, first.covariance, total)
    cost = squared_distance(moved, total, first.mean, unsure) / 2
    if cost > worst:
        return cost, 0.0
    # A Gaussian lets an unknown scale be negative, which would put the two ends in the wrong order.
    _meet(first.mean, first.covariance, moved, unsure, total, poses)
    if not (handedness(poses[0]) * side > 0 and handedness(poses[1]) * side > 0):
        return math.inf, 0.0
    _add(total, unsure, total)
    return cost, math.log(volume_ratio(total, sure)) / 2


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
    erase(covariance)
    add_spread(covariance, way.spread, mean[0], mean[1], mean[2], mean[3])
