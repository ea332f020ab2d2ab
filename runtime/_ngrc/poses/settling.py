"""Fits all the poses of a parse together, to the ink and to each other (section 7.3)."""

from __future__ import annotations

from typing import Annotated, cast

import numpy as np
from attrs import evolve, frozen
from scipy import sparse
from scipy.sparse.linalg import cg, splu

from _ngrc.kernels.kernel import Flags, FloatRows, IntegerRows, Matrices, Record, Table, kernel, routine
from _ngrc.kernels.unrolling import unrolled
from _ngrc.poses.gaussians import by_axes, erase, weighed
from _ngrc.poses.relations import POSE, RELATION, add_tolerance, align, pose_prior
from _ngrc.poses.tokens import Tokens

_INERTIA = 3.0  # how far a pose moves in one step where nothing else holds it, in its own lengths
_WIDTH_INERTIA = 0.25
_USUAL_STEPS = 2
_MOST_DIRECT, _MOST_ROUNDS = 4000, 40  # tokens, past which factoring is slower than conjugate gradients
_MOST_DENSE = 40
_SLIGHT = 0.1  # nats for a root's pose, which are not worth a second fit
_SLACK = 30.0  # times a pose's tolerances, which then hold nothing that a part shows


@frozen(eq=False)
class Ties:
    """All that holds a parse's tokens in place, besides their ink."""

    relations: Table
    way: Record  # how its root may lie in the image
    factors: Table  # rows of a relation and its first and second tokens
    is_placed: Table  # whether each token has a place in its whole


@unrolled
def _add_prior(covariance: Table, mean: Table, moved: Table, own: Table, force: Table) -> float:
    """Add the terms that draw a pose towards `moved`. Returns their penalty."""
    products = weighed(covariance, np.eye(6), moved - mean)
    own += products[:6, :6]
    force += products[6, :6]
    return cast(float, products[6, 6] / 2)


@unrolled
def _move_mean(forward: Table, mean: Table, moved: Table) -> None:
    moved[:] = by_axes(forward) @ mean


@unrolled
def _add_relation(
    covariance: Table,
    forward: Table,
    mean: Table,
    moved: Table,
    own: Table,
    own_force: Table,
    other: Table,
    other_force: Table,
    across: Table,
) -> float:
    """As `_add_prior`, with the terms that draw the other pose, which `forward` took to `moved`."""
    products = weighed(covariance, np.eye(6), -by_axes(forward), moved - mean)
    own += products[:6, :6]
    own_force += products[12, :6]
    other += products[6:12, 6:12]
    other_force += products[12, 6:12]
    across[:] = products[:6, 6:12]
    return cast(float, products[12, 12] / 2)


@routine
def _add_ink(
    mean: Table, rows: Table, values: Table, noise: Table, count: int, own: Table, force: Table
) -> float:
    penalty = 0.0
    for r in range(count):
        residual, weight = values[r], 1 / noise[r, r]
        for i in range(6):
            residual -= rows[r, i] * mean[i]
        for i in range(6):
            force[i] += weight * rows[r, i] * residual
            for j in range(6):
                own[i, j] += weight * rows[r, i] * rows[r, j]
        penalty += weight * residual**2 / 2
    return penalty


@kernel
def _normal_equations(
    relations: Annotated[Table, RELATION, 1],
    way: Annotated[Record, POSE, 0],
    factors: IntegerRows,
    is_placed: Flags,
    tokens: Tokens,
) -> tuple[Matrices, Matrices, FloatRows, float]:
    """The diagonal blocks, a block for each factor, the forces, and the penalty at the present poses."""
    diagonal, across = np.zeros((len(tokens), 6, 6)), np.zeros((len(factors), 6, 6))
    forces, covariance, forward = np.zeros((len(tokens), 6)), np.empty((6, 6)), np.empty((6, 6))
    moved = np.empty(6)
    pose_prior(way, tokens[0].mean, moved, covariance)
    penalty = _add_prior(covariance, tokens[0].mean, moved, diagonal[0], forces[0])
    for number in range(len(factors)):
        link, first, second = relations[factors[number, 0]], factors[number, 1], factors[number, 2]
        mean = tokens[first].mean
        align(link, mean, tokens[second].mean, forward)
        _move_mean(forward, tokens[second].mean, moved)
        erase(covariance)
        add_tolerance(covariance, link, mean, moved)
        own, other = diagonal[first], diagonal[second]
        penalty += _add_relation(
            covariance, forward, mean, moved, own, forces[first], other, forces[second], across[number]
        )
    for number in range(len(tokens)):
        token, own, force = tokens[number], diagonal[number], forces[number]
        mean = token.mean
        penalty += _add_ink(mean, token.rows, token.values, token.noise, token.seen, own, force)
        if token.seen and token.is_curve:
            penalty += _add_ink(mean, token.more_rows, token.more_values, token.more_noise, 2, own, force)
        inertia = 1 / (_INERTIA**2 * (mean[0] ** 2 + mean[1] ** 2 + mean[2] ** 2 + mean[3] ** 2))
        for i in range(6):
            diagonal[number, i, i] += inertia * (1e-6 if number == 0 else 1e-2)
        # No ink shows a width. Where no whole holds it either, the frames would shrink to shed their strain.
        if number and not is_placed[number]:
            for i in (2, 3):
                diagonal[number, i, i] += 1 / (_WIDTH_INERTIA**2 * (mean[2] ** 2 + mean[3] ** 2))
    return diagonal, across, forces, penalty


def _solve(diagonal: Table, across: Table, factors: Table, forces: Table) -> Table:
    size, tokens = 6 * len(diagonal), np.arange(len(diagonal))
    blocks = np.concatenate([diagonal, across, across.transpose(0, 2, 1)])
    rows = np.concatenate([tokens, factors[:, 1], factors[:, 2]])
    columns = np.concatenate([tokens, factors[:, 2], factors[:, 1]])
    if len(diagonal) <= _MOST_DENSE:
        places = 6 * (rows * size + columns)[:, None] + (size * np.arange(6)[:, None] + np.arange(6)).ravel()
        dense = np.bincount(places.ravel(), blocks.ravel(), size * size).reshape(size, size)
        return np.linalg.solve(dense, forces.ravel()).reshape(-1, 6)
    order = np.argsort(rows, kind="stable")
    starts = np.searchsorted(rows[order], np.arange(len(diagonal) + 1))
    matrix = sparse.bsr_array((blocks[order], columns[order], starts), shape=(size, size))
    if len(diagonal) > _MOST_DIRECT:  # Each token's own ink holds it, so few rounds are needed.
        alone = sparse.bsr_array((np.linalg.inv(diagonal), tokens, np.arange(len(diagonal) + 1)))
        return cg(matrix, forces.ravel(), maxiter=_MOST_ROUNDS, M=alone)[0].reshape(-1, 6)
    # It is symmetric, so its rows serve as its columns.
    factor = splu(
        matrix.tocsr().T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )
    return factor.solve(forces.ravel()).reshape(-1, 6)


def _linearised(ties: Ties, tokens: Table) -> tuple[Table, Table, Table, float]:
    return _normal_equations(ties.relations, ties.way, ties.factors, ties.is_placed, tokens)


def predictions(ties: Ties, tokens: Table) -> tuple[Table, Table]:
    """The mean and covariance of each pose, given all its neighbours and none of its own ink."""
    blind = tokens.copy()
    blind["seen"] = 0
    diagonal, _, forces, _ = _linearised(ties, blind)
    covariances = np.linalg.inv(diagonal)
    return tokens["mean"] + (covariances @ forces[:, :, None])[:, :, 0], covariances


def settle(ties: Ties, tokens: Table, most_steps: int = 6) -> float:
    """Move the tokens to their best poses by Gauss-Newton steps, and return the penalty there."""
    means, before = tokens["mean"], np.inf
    is_round = tokens["is_mark"] & (tokens["seen"] == 3)
    ellipses = np.flatnonzero(tokens["is_curve"] & tokens["more_rows"][:, 0, :2].any(axis=1))
    for steps in range(most_steps + 1):
        if len(ellipses):
            _turn_rows(tokens, ellipses)
        # A round mark shows its size along whichever way its frame now points.
        axes = means[is_round, :2]
        tokens["rows"][is_round, 2, :2] = axes / np.hypot(*axes.T)[:, None]
        diagonal, across, forces, penalty = _linearised(ties, tokens)
        is_falling = before - penalty > 1 + 0.1 * penalty
        if steps == most_steps or (steps >= _USUAL_STEPS and not is_falling):
            break
        before = penalty
        _move(means, np.nan_to_num(_solve(diagonal, across, ties.factors, forces)))
    # Each pose's spread given its neighbours, widened because they are not certain either.
    tokens["covariance"] = 2 * np.linalg.inv(diagonal)
    return penalty if np.isfinite(penalty) else np.inf


def split(ties: Ties, tokens: Table, penalty: float) -> tuple[float, float]:
    """A settled figure's penalty in two: for its shape, and for how it lies in the image.

    A root that is held to its `pose` passes the strain on to its parts, so they are fitted again without it.
    """
    if not _linearised(evolve(ties, factors=ties.factors[:0]), tokens[:1])[3] > _SLIGHT:
        return penalty, 0.0
    way, free = np.array([ties.way]), tokens.copy()
    way["spread"] *= _SLACK**2
    shape = min(settle(evolve(ties, way=way[0]), free), penalty)
    # As elsewhere, sizes compare by their geometric mean, so that half costs as much as double.
    held, own = (abs(m[0] * m[3] - m[1] * m[2]) for m in (way["nominal"][0], free["mean"][0]))
    return shape, (penalty - shape) * (1.0 if way["size"][0] else float(np.sqrt(held / own)))


def _turn_rows(tokens: Table, ellipses: Table) -> None:
    """An ellipse shows its axes in whichever turn of its frame is now nearest."""
    inverses = tokens["more_rows"][ellipses, 0, :4].reshape(-1, 2, 2)[:, ::-1]
    seen = inverses @ tokens["mean"][ellipses, :4].reshape(-1, 2, 2).swapaxes(1, 2)
    angles = np.arctan2(seen[:, 1, 0] - seen[:, 0, 1], seen[:, 0, 0] + seen[:, 1, 1])[:, None]
    p, q = inverses[:, 0], inverses[:, 1]
    p, q = np.cos(angles) * p + np.sin(angles) * q, np.cos(angles) * q - np.sin(angles) * p
    tokens["rows"][ellipses, 2, :2], tokens["rows"][ellipses, 3, 2:4] = p, q
    tokens["more_rows"][ellipses, 0, :4] = np.hstack([q, p])


def _move(means: Table, step: Table) -> None:
    """Take as much of a step as turns no frame inside out."""
    for share in (1, 0.5, 0.2):
        before, after = (m[:, 0] * m[:, 3] - m[:, 1] * m[:, 2] for m in (means, means + share * step))
        if np.all(after / before > 1e-4):
            means += share * step
            return


def misfits(ties: Ties, tokens: Table) -> Table:
    """The penalty of each token's ink, against what its neighbours predict."""
    means, covariances = predictions(ties, tokens)
    is_seen = np.arange(4) < tokens["seen"][:, None]
    rows = np.where(is_seen[:, :, None], tokens["rows"], 0)
    residuals = np.where(is_seen, tokens["values"], 0)[:, :, None] - rows @ means[:, :, None]
    noise = np.where(is_seen, np.diagonal(tokens["noise"], axis1=1, axis2=2), 1)[:, :, None] * np.eye(4)
    spreads = rows @ covariances @ rows.swapaxes(1, 2) + noise
    penalties: Table = (residuals * np.linalg.solve(spreads, residuals)).sum(axis=(1, 2)) / 2
    return penalties
