"""One pen draws a figure, so a much paler stroke is likelier to be a crease, a vein or show-through.

That matters where a figure may end at any part, as geometry alone then says little against one more line.
"""

from __future__ import annotations

import numpy as np

from _ngrc.evidence.ink import BLANK, DARKNESS, Ink
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import SEARCHING


def _darknesses(ink: Ink, lines: Table) -> Table:
    """Of the middle of each line, as the strokes that it meets darken its ends."""
    tracks, margins = ink.tracks[lines["track"]], 0.15 * (lines["end"] - lines["start"])
    middles = np.array([lines["start"] + margins, lines["end"] - margins])
    low, high = tracks["first"] + np.clip(middles, 0, tracks["count"]).astype(np.int64)
    totals = ink.totals[high] - ink.totals[low]
    darknesses: Table = totals[:, DARKNESS] / np.maximum(high - low - totals[:, BLANK], 0.5)
    return darknesses


def pallor_costs(ink: Ink, tokens: Table, witnesses: int) -> Table:
    """For each token, in nats. So many of the first lines say how dark the pen is."""
    lines, costs = np.flatnonzero((tokens["seen"] > 0) & ~tokens["is_mark"]), np.zeros(len(tokens))
    if len(lines):
        darknesses = _darknesses(ink, tokens[lines])
        first = np.sort(darknesses[:witnesses])
        shares = darknesses / max(first[3 * len(first) // 4], 1e-6)
        pallors = np.clip((SEARCHING.pale[0] - shares) / (SEARCHING.pale[0] - SEARCHING.pale[1]), 0, 1)
        costs[lines] = pallors * np.maximum(tokens["value"][lines] + SEARCHING.palest, 0)
    return costs
