"""Rounds: strokes that keep turning one way, across any gaps, until they nearly close.

They propose the shapes whose outlines are too broken to hold a face.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.mesh import Mesh
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import DIAGRAMS

_SLACK = 0.35  # radians that a hand may turn the wrong way
_SHARPEST = 2.6
_NEIGHBOURS, _MOST_STROKES = 24, 24


def find_rounds(mesh: Mesh) -> Iterator[Table]:
    """The points of each."""
    # A stroke is entered by one of its ends, and left by the other.
    ends = np.arange(len(mesh.nodes))
    lengths, chords = mesh.lengths.repeat(2), mesh.tips[ends ^ 1] - mesh.tips
    onward = np.angle(chords / mesh.headings), np.angle(-mesh.headings[ends ^ 1] * chords.conj())
    turns = onward[0] + onward[1]
    is_letter = mesh.are_letters[ends // 2] & (lengths < 1.2 * mesh.text_height)
    ends = ends[~is_letter & (lengths > 2 * PEN) & (np.minimum(*onward) > -_SLACK)]
    if not len(ends):
        return
    following, corners, gaps = (each.tolist() for each in _next_strokes(mesh, ends))
    steps = dict(zip(ends.tolist(), zip(following, corners, gaps, strict=True), strict=True))
    seen: set[frozenset[int]] = set()
    for first in ends[lengths[ends] > 4 * PEN].tolist():
        path, turned, inked, blank = [first], turns[first], lengths[first], 0.0
        best, least = 0, DIAGRAMS.round_gaps
        while len(path) < _MOST_STROKES and turned < 2 * math.pi + 2 * _SLACK:
            closing = abs(mesh.tips[path[-1] ^ 1] - mesh.tips[first])
            if turned > math.pi - _SLACK and (share := (blank + closing) / (inked + blank + closing)) < least:
                best, least = len(path), share
            end, corner, gap = steps[path[-1]]
            if end < 0 or end in path or end ^ 1 in path:
                break
            path.append(end)
            turned, inked, blank = turned + corner + turns[end], inked + lengths[end], blank + gap
        if best and (own := frozenset(path[:best])) not in seen:
            seen.add(own)
            yield np.concatenate([mesh.piece(end // 2) for end in own])


def _next_strokes(mesh: Mesh, ends: Table) -> tuple[Table, Table, Table]:
    """For each stroke, the likeliest to follow it clockwise, or -1. With the turn and the gap between."""
    starts, stops = mesh.tips[ends], mesh.tips[ends ^ 1]
    tree = KDTree(as_rows(starts))
    near = ends[tree.query(as_rows(stops), range(1, min(len(ends), _NEIGHBOURS) + 1))[1]]
    chords, arriving = mesh.tips[near] - stops[:, None], -mesh.headings[ends ^ 1, None]
    gaps, turns = np.abs(chords), np.angle(mesh.headings[near] / arriving)
    into, out = np.angle(chords / arriving), np.angle(mesh.headings[near] * chords.conj())
    slack = _SLACK + (2 * PEN / gaps.clip(1e-3)) ** 2
    shorter = np.minimum(mesh.lengths[near // 2], mesh.lengths[ends // 2, None])
    is_convex = (turns > -_SLACK) & (turns < _SHARPEST) & (np.minimum(into, out) > -slack)
    is_convex &= (np.maximum(into, out) < np.maximum(turns, 0) + slack) & (near // 2 != ends[:, None] // 2)
    costs = np.where(is_convex, np.abs(turns) + np.log1p(gaps / (2 * PEN)) + 3 * PEN / shorter, np.inf)
    rows, best = np.arange(len(ends)), costs.argmin(axis=1)
    return np.where(np.isfinite(costs[rows, best]), near[rows, best], -1), turns[rows, best], gaps[rows, best]
