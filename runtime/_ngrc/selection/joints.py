"""Keeps a figure in one piece. No linear constraint says that it is connected, and a cut would cost nothing.

A cut leaves a dummy with one hook where strokes meet. Such a dummy says that the figure ends there, and the
ink says otherwise.
"""

from __future__ import annotations

from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.pen import PEN
from _ngrc.extension.linking import FIRST, SECOND
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.plan.plan import Plan
from _ngrc.plan.tables import DUMMY, Tables
from _ngrc.selection.problem import Rows

_NEAR = 0.14  # in lengths of a line
_ALIKE = 0.6  # the logarithm of a ratio of lengths
_APART, _STRAIGHT = np.radians([25, 15])


class Joints:
    """The dummies of a pool that have no place of their own. An end is one that has a single hook."""

    def __init__(self, plan: Plan, tables: Tables, tokens: Table) -> None:
        self._tokens, self._hook_counts = tokens, plan.hook_counts[tokens["role"]]
        is_end = (tables.roles["kind"] == DUMMY) & (plan.hook_counts == 1)
        is_placed = tables.are_placed(np.arange(len(tables.roles)))
        self._is_end, self._is_placed = (is_end & ~is_placed)[tokens["role"]], is_placed[tokens["role"]]
        self.may_end_anywhere = bool(self._is_end.any())
        self._is_corner = plan.corners[tokens["role"]]
        is_joint = (tables.roles["kind"] == DUMMY) & ~is_placed & (tables.roles["repeats"] == 0)
        self._dummies = np.flatnonzero(is_joint[tokens["role"]])

    def belied(self, least_value: float) -> tuple[Table, Table]:
        """Which tokens are ends where lines of about their size part ways, and corners where they run on."""
        tokens, suspects = self._tokens, np.flatnonzero(self._is_end | self._is_corner)
        lines = tokens["mean"][(tokens["seen"] > 0) & ~tokens["is_mark"] & (tokens["value"] > least_value)]
        inwards = np.concatenate([lines[:, :2], -lines[:, :2]]) @ [1, 1j]
        sizes = np.hypot(*tokens["mean"][suspects, :2].T)
        tips = np.tile(lines[:, 4:] @ [1, 1j], 2) - inwards / 2
        nearby = KDTree(as_rows(tips)).query_ball_point(tokens["mean"][suspects, 4:], PEN + _NEAR * sizes)
        owners = np.repeat(np.arange(len(suspects)), [len(near) for near in nearby])
        ways = inwards[np.fromiter(chain.from_iterable(nearby), np.int64)]
        is_alike = np.abs(np.log(np.abs(ways) / sizes[owners])) < _ALIKE
        owners, ways = owners[is_alike], ways[is_alike]
        turns = np.abs(np.angle(ways / ways[np.searchsorted(owners, owners)]))
        parts, bends = np.zeros((2, len(tokens)), np.bool_)
        parts[suspects[owners[turns > _APART]]] = True
        bends[suspects[owners[np.sin(turns) > np.sin(_STRAIGHT)]]] = True
        return self._is_end & parts, self._is_corner & parts & ~bends

    def are_blind(self, links: Table) -> Table:
        """Which links end the figure at a line with no ink, which can only be there to excuse an angle."""
        tokens, pairs = self._tokens, links[:, FIRST:]
        is_unseen = (tokens["value"] < 0) & (tokens["inked"] < 0.3) & ~self._is_placed
        return np.asarray((self._is_end[pairs] & is_unseen[pairs[:, ::-1]]).any(axis=1))

    def cuts(self, piece: Table, rest: Table) -> list[Table]:
        """For each place where a loose piece and the rest both have a dummy: all the dummies there."""
        dummies, means = self._dummies, self._tokens["mean"][self._dummies]
        if not (piece[dummies].any() and rest[dummies].any()):
            return []
        own, others = means[piece[dummies]], means[rest[dummies]]
        reaches = PEN + _NEAR * np.hypot(*own[:, :2].T)
        distances, nearest = map(np.asarray, KDTree(others[:, 4:]).query(own[:, 4:]))
        is_cut = distances < 2 * reaches
        middles = (own[is_cut, 4:] + others[nearest[is_cut], 4:]) / 2
        around = KDTree(means[:, 4:]).query_ball_point(middles, reaches[is_cut] + distances[is_cut] / 2)
        return [dummies[near] for near in around]

    def not_alone(self, links: Table) -> Rows:
        """Rows that must not be positive: a token with no place of its own has a neighbour that is no end."""
        is_to_end = self._is_end[links[:, FIRST:]]
        rows, sides = np.nonzero(is_to_end & ~self._is_placed[links[:, :0:-1]] & (links[:, :0:-1] > 0))
        held, owners = np.unique(links[rows, SECOND - sides], return_inverse=True)
        entries = np.concatenate([np.ones(len(rows)), 1.0 - self._hook_counts[held]])
        return Rows(
            np.concatenate([owners, np.arange(len(held))]),
            np.concatenate([len(self._tokens) + rows, held]),
            entries,
            -np.inf,
            np.zeros(len(held)),
        )
