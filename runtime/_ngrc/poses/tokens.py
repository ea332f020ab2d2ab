"""The record of one token: its pose, what the image shows of it, and its place in a pool."""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from _ngrc.kernels.kernel import Record, Table, routine

# A style is a sum of these: what the grammar lets a line do.
RUNS_ON = 1  # meet its neighbour in the middle of a stroke
OMITS = 2  # leave out stretches between crossings
BORDERS = 4  # be left out whole, as the outermost line of a lattice

# One record stands for a node and for the symbol that is its part, as the two share a pose.
TOKEN = np.dtype(
    [
        ("mean", "f8", (6,)),
        ("covariance", "f8", (6, 6)),
        # What the image shows of the pose: the first `seen` of rows @ pose = values, give or take `noise`.
        ("rows", "f8", (4, 6)),
        ("values", "f8", (4,)),
        ("noise", "f8", (4, 4)),
        ("seen", "i8"),
        ("is_curve", "?"),  # which shows its y axis too, in two more rows
        ("more_rows", "f8", (2, 6)),
        ("more_values", "f8", (2,)),
        ("more_noise", "f8", (2, 2)),
        ("role", "i8"),
        ("style", "i8"),  # of its role
        ("whole", "i8"),
        ("is_mark", "?"),
        ("track", "i8"),  # or the mark; -1 with no ink
        ("start", "f8"),  # its stretch of that track
        ("end", "f8"),
        ("sign", "f8"),  # -1 if the line runs against the track
        ("start_seen", "?"),
        ("end_seen", "?"),
        ("inked", "f8"),  # the share of it that has ink, claimed or not
        ("value", "f8"),  # the template's match
        ("flaws", "f8"),  # what its gaps, bends and hidden ends took from that
        ("absent", "f8"),  # the gaps' share of those
        ("run_on", "f8"),  # and that of strokes that go on past its ends
        ("rarity", "f8"),  # the log odds against stray ink fitting as well
        ("misfit", "f8"),  # the penalty against the prediction that made it
        ("bareness", "f8"),
        ("coldness", "f8"),  # how far it, and the tokens that led to it, fall short of perfect
        ("extended", "?"),
        ("pruned", "?"),
        ("parent", "i8"),  # the token whose hook asked for it
        ("hook", "i8"),
        ("met", "i8"),  # a bit for each hook that needs no token of its own making
        ("column", "i8"),
        ("row", "i8"),
        ("next_in_cell", "i8"),
        ("next_in_role", "i8"),
        ("next_on_track", "i8"),
        ("rank", "i8"),
    ],
    align=True,
)
Tokens = Annotated[Table, TOKEN, 1]


@routine
def looseness(mean: Table, covariance: Table, along: float) -> float:
    """The deviation of a point on a pose's x axis, in lengths of that axis."""
    variance = 0.0
    for i in range(2):
        variance += covariance[4 + i, 4 + i] + 2 * along * covariance[i, 4 + i] + along**2 * covariance[i, i]
    return math.sqrt(max(variance, 0.0) / (mean[0] ** 2 + mean[1] ** 2))


@routine
def overlaps(token: Record, other: Record) -> bool:
    shared = min(token.end, other.end) - max(token.start, other.start)
    return bool(
        token.track == other.track and shared > 0.4 * min(token.end - token.start, other.end - other.start)
    )


@routine
def make_unseen(token: Record) -> None:
    token.seen, token.track, token.is_curve = 0, -1, False
    token.inked = token.value = token.flaws = token.rarity = token.misfit = token.absent = token.run_on = 0.0
