"""Keeps the work on a very large figure in proportion to its size."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from _ngrc.kernels.kernel import Table
from _ngrc.plan.tables import DUMMY, LINE, Tables

_DEPTH = 2.5  # in lengths of a line


def is_plain(tokens: Table) -> bool:
    """Whether nearly every inked token has its place to itself, so that there is little to choose."""
    means = tokens["mean"][tokens["seen"] > 0]
    if len(means) < 200:
        return False
    cells = np.floor(means[:, 4:] / (0.4 * np.median(np.hypot(means[:, 0], means[:, 1]))))
    return len(np.unique(cells[:, 0] + 1j * cells[:, 1])) > 0.8 * len(means)


def idle_dummies(tables: Tables, tokens: Table) -> Table:
    """The dummies that stand where a line is, deep among well inked lines.

    Each would say that the figure ends there. Leaving them out makes the choice for the interior at once.
    """
    kinds, centres = tables.roles["kind"][tokens["role"]], tokens["mean"][:, 4:]
    is_line, dummies = kinds == LINE, np.flatnonzero(kinds == DUMMY)
    is_sound = is_line & (tokens["inked"] > 0.6) & tokens["extended"]
    if not (is_sound.any() and len(dummies)):
        return dummies[:0]
    sound, lengths = KDTree(centres[is_sound]), np.hypot(*tokens["mean"][:, :2].T)
    # The frontier is wherever a line was looked for, and no sound one is.
    frontier = is_line & ~is_sound
    frontier[frontier] = sound.query(centres[frontier])[0] > 0.3 * lengths[frontier]
    is_idle = sound.query(centres[dummies])[0] < 0.3 * lengths[dummies]
    if frontier.any():
        is_idle &= KDTree(centres[frontier]).query(centres[dummies])[0] > _DEPTH * lengths[dummies]
    idle: Table = dummies[is_idle]
    return idle
