"""Dotted and dashed rules: like marks at even steps along a line."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import PRINTING

_NEIGHBOURS = 8


def find_dotted(mask: Table, pen: float) -> tuple[Table, Table]:
    """Links between neighbouring marks, as pairs of complex points, and whether each is between dashes."""
    nothing = np.zeros((0, 2), complex), np.zeros(0, np.bool_)
    count, labels, boxes, middles = cv2.connectedComponentsWithStats(mask)
    longest = PRINTING.longest_dash * pen
    marks = np.flatnonzero((boxes[:, 2:4].max(axis=1) < longest) & (np.arange(count) > 0))
    if len(marks) < PRINTING.fewest_dots:
        return nothing
    y, x = np.nonzero(np.isin(np.arange(count), marks)[labels])
    owners = np.searchsorted(marks, labels[y, x])
    centres, areas = middles[marks] @ [1, 1j], boxes[marks, 4]
    offsets = x + 1j * y - centres[owners]
    spreads = np.bincount(owners, np.abs(offsets) ** 2) / areas + 1 / 6
    squares = offsets**2
    leanings = (np.bincount(owners, squares.real) + 1j * np.bincount(owners, squares.imag)) / areas
    lengths, widths = (np.sqrt(6 * (spreads + sign * np.abs(leanings))) for sign in (1, -1))
    plain = np.flatnonzero((areas > 0.75 * lengths * widths) & (widths < PRINTING.widest_dot * pen))
    if len(plain) < PRINTING.fewest_dots:
        return nothing
    centres, areas, lengths, widths, leanings = (
        each[plain] for each in (centres, areas, lengths, widths, leanings)
    )

    places = as_rows(centres)
    near = np.asarray(KDTree(places).query(places, min(_NEIGHBOURS + 1, len(places)))[1])[:, 1:]
    steps, is_dash = centres[near] - centres[:, None], lengths > 2 * widths
    is_along = ~is_dash[:, None] | (np.abs(np.angle(steps**2 / (leanings[:, None] + 1e-9))) < 0.5)
    reaches = lengths + PRINTING.widest_step * np.maximum(widths, lengths / 3)
    is_linked = (
        is_along & (np.abs(np.log(areas[near] / areas[:, None])) < 0.9) & (np.abs(steps) < reaches[:, None])
    )
    # The dots of a printed tint have neighbours all round.
    is_linked &= (np.abs(steps) < 1.6 * np.abs(steps[:, :1])).sum(axis=1, keepdims=True) < 6
    is_between = np.abs(steps[:, :, None] + steps[:, None]) < 0.12 * np.abs(steps[:, :, None]) + 1.1
    is_between &= is_linked[:, :, None] & is_linked[:, None]
    middle, side = np.nonzero(is_between.any(axis=2))
    other = near[middle, side]
    graph = sparse.coo_array((np.ones(len(middle)), (middle, other)), shape=(len(places),) * 2)
    chains = connected_components(graph, directed=False)[1]
    is_kept = np.bincount(chains)[chains[middle]] >= PRINTING.fewest_dots
    middle, other = middle[is_kept], other[is_kept]

    # A rule goes on to whatever its next mark has run into.
    starts, ends = centres[middle], centres[other]
    ahead = np.linspace(0, 1.5, 24) * (ends - starts)[:, None] + ends[:, None]
    met = labels[
        np.rint(ahead.imag).astype(int).clip(0, len(mask) - 1),
        np.rint(ahead.real).astype(int).clip(0, mask.shape[1] - 1),
    ]
    is_met = (met > 0) & (met != marks[plain[other], None])
    ends = ahead[np.arange(len(ahead)), is_met.argmax(axis=1)]
    return np.column_stack([starts, ends]), is_dash[middle]
