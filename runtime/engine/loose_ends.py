"""Keeps a figure in one piece. No linear constraint says that it is connected, and a cut would cost nothing.

A cut leaves a dummy with one hook where strokes meet. Such a dummy says that the figure ends there, and the
ink says otherwise.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from runtime.engine.kernel import Table
from runtime.engine.linking import FIRST, SECOND
from runtime.engine.pen import PEN
from runtime.engine.plan import Plan
from runtime.engine.tables import DUMMY, Tables

_NEAR = 0.14  # in lengths of a line
_APART = np.cos(np.radians(25))


class LooseEnds:
    """The dummies of a pool that have one hook, and no place of their own."""

    def __init__(self, plan: Plan, tables: Tables, tokens: Table) -> None:
        self._tokens, self._hook_counts = tokens, plan.hook_counts[tokens["role"]]
        is_end = (tables.roles["kind"] == DUMMY) & (plan.hook_counts == 1)
        is_placed = tables.relations["holds"][tables.roles["con"]] > 0
        self._is_end, self._is_placed = (is_end & ~is_placed)[tokens["role"]], is_placed[tokens["role"]]
        self._ends = np.flatnonzero(self._is_end)
        is_joint = (tables.roles["kind"] == DUMMY) & ~is_placed & (tables.roles["repeats"] == 0)
        self._dummies = np.flatnonzero(is_joint[tokens["role"]])
        self._places, self._sizes = (
            tokens["mean"][self._ends, 4:],
            np.hypot(*tokens["mean"][self._ends, :2].T),
        )

    def at_junctions(self, least_value: float) -> Table:
        """Which tokens are ends where lines of about their size leave in two or more directions."""
        tokens, is_false = self._tokens, np.zeros(len(self._tokens), np.bool_)
        lines = tokens["mean"][(tokens["seen"] > 0) & ~tokens["is_mark"] & (tokens["value"] > least_value)]
        if not (len(self._ends) and len(lines)):
            return is_false
        inwards = np.concatenate([lines[:, :2], -lines[:, :2]])
        lengths = np.hypot(*inwards.T)
        tree = KDTree(np.tile(lines[:, 4:], (2, 1)) - inwards / 2)
        nearby = tree.query_ball_point(self._places, PEN + _NEAR * self._sizes)
        for end, size, near in zip(self._ends, self._sizes, nearby, strict=True):
            alike = [line for line in near if 0.55 < lengths[line] / size < 1.8]
            directions = inwards[alike] / lengths[alike, None]
            is_false[end] = bool(alike) and (directions @ directions[0]).min() < _APART
        return is_false

    def cuts(self, piece: Table, rest: Table) -> list[Table]:
        """For each place where a loose piece and the rest both have a dummy: all the dummies there."""
        dummies, means = self._dummies, self._tokens["mean"][self._dummies]
        if not (piece[dummies].any() and rest[dummies].any()):
            return []
        own, others = means[piece[dummies]], means[rest[dummies]]
        reaches = PEN + _NEAR * np.hypot(*own[:, :2].T)
        distances, nearest = KDTree(others[:, 4:]).query(own[:, 4:])
        is_cut = distances < 2 * reaches
        middles = (own[is_cut, 4:] + others[nearest[is_cut], 4:]) / 2
        around = KDTree(means[:, 4:]).query_ball_point(middles, reaches[is_cut] + distances[is_cut] / 2)
        return [dummies[near] for near in around]

    def not_alone(self, links: Table, size: int) -> sparse.csr_array:
        """Rows that must not be positive: a token with no place of its own has a neighbour that is no end."""
        is_to_end = self._is_end[links[:, FIRST:]]
        rows, sides = np.nonzero(is_to_end & ~self._is_placed[links[:, :0:-1]] & (links[:, :0:-1] > 0))
        held, owners = np.unique(links[rows, SECOND - sides], return_inverse=True)
        entries = np.concatenate([np.ones(len(rows)), 1.0 - self._hook_counts[held]])
        places = (
            np.concatenate([owners, np.arange(len(held))]),
            np.concatenate([len(self._tokens) + rows, held]),
        )
        return sparse.csr_array((entries, places), shape=(len(held), size))
