"""Keeps a figure in one piece. No linear constraint says that it is connected, and a cut would cost nothing.

A cut leaves a dummy with one hook where strokes meet. Such a dummy says that the figure ends there, and the
ink says otherwise.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from runtime.engine.kernel import Table
from runtime.engine.pen import PEN
from runtime.engine.plan import Plan
from runtime.engine.tables import DUMMY, Tables

_NEAR = 0.14  # in lengths of a line
_APART = np.cos(np.radians(25))


def false_ends(plan: Plan, tables: Tables, tokens: Table, least_value: float) -> Table:
    """Which tokens are such dummies, where lines of about their size leave in two or more directions."""
    roles, is_false = tokens["role"], np.zeros(len(tokens), np.bool_)
    is_end = (tables.roles["kind"] == DUMMY) & (plan.hook_counts == 1)
    is_end &= tables.relations["holds"][tables.roles["con"]] == 0
    ends = np.flatnonzero(is_end[roles])
    lines = tokens["mean"][(tokens["seen"] > 0) & ~tokens["is_mark"] & (tokens["value"] > least_value)]
    if not (len(ends) and len(lines)):
        return is_false
    inwards = np.concatenate([lines[:, :2], -lines[:, :2]])
    lengths, sizes = np.hypot(*inwards.T), np.hypot(*tokens["mean"][ends, :2].T)
    tree = KDTree(np.tile(lines[:, 4:], (2, 1)) - inwards / 2)
    nearby = tree.query_ball_point(tokens["mean"][ends, 4:], PEN + _NEAR * sizes)
    for end, size, near in zip(ends, sizes, nearby, strict=True):
        alike = [line for line in near if 0.55 < lengths[line] / size < 1.8]
        directions = inwards[alike] / lengths[alike, None]
        is_false[end] = bool(alike) and (directions @ directions[0]).min() < _APART
    return is_false
