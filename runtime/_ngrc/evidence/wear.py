"""What the strokes show of damage. A page is clean until torn strokes say otherwise.

A stroke that stops in the open may have been cut. One that stops at another stroke was meant to.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from _ngrc.evidence.distances import distances_to
from _ngrc.evidence.pen import PEN, blur
from _ngrc.evidence.ridges import CONTRAST, Ridges
from _ngrc.evidence.tracing import INK, OFFSET
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import WEARING

_ASIDES = PEN * np.arange(-3.5, 3.6, 0.5)
_FAN = 2.2 * PEN * np.exp(1j * np.radians(np.arange(-125, 126, 25)))  # around an end, clear of its own stroke


class Blot(NamedTuple):
    """A blank disc, in pens."""

    centre: complex
    radius: float
    torn_ends: int

    def covers(self, points: Table) -> Table:
        return np.asarray(np.abs(points - self.centre) < self.radius + 1)


class Wear:
    """`sheer` says of each sample of each track whether a gap there would have no torn end to excuse it."""

    def __init__(
        self, ridges: Ridges, tracks: Table, samples: Table, runs: Table, sweeps: Sequence[Table] = ()
    ) -> None:
        """`sweeps` are the complex paths of strokes that have been taken out, with what they hid."""
        self.shape = tuple(int(side / PEN) + 1 for side in ridges.smooth.shape)
        self._swept = np.zeros(self.shape, np.uint8)
        paths = [as_rows(path) / PEN for path in sweeps]
        cv2.polylines(self._swept, [path.astype(np.int32) for path in paths], False, (1,), 2)
        self._ridges, self.texture = ridges, _texture(ridges)
        own = np.repeat(tracks, tracks["count"] + 1)
        along = np.arange(len(samples)) - own["first"]
        axes = own["dx"] + 1j * own["dy"]
        points = own["x"] + 1j * own["y"] + axes * (along + 1j * samples[:, OFFSET])
        self._inked = points[samples[:, INK] > 0.4] / PEN

        owners = np.repeat(np.arange(len(tracks)), tracks["runs"])
        ends = runs + tracks["first"][owners, None]
        lengths, outwards = (runs[:, 1] - runs[:, 0]) / PEN, axes[ends] * [-1, 1]
        is_torn = _are_free(ridges, points[ends], outwards) & (lengths[:, None] > WEARING.least_torn)
        self._ends, self._outwards = points[ends][is_torn] / PEN, outwards[is_torn]

        self.sheer = np.ones(len(samples), np.float32)
        if len(runs):
            # Each blank sample goes by the nearest end on its own track.
            is_last = np.append(owners[1:] != owners[:-1], True)
            after = np.where(is_last, (tracks["first"] + tracks["count"])[owners], np.roll(ends[:, 0], -1))
            bounds = np.column_stack([ends.mean(axis=1), np.where(is_last, after, (ends[:, 1] + after) / 2)])
            nearest = np.searchsorted(bounds.ravel(), np.arange(len(samples)))
            self.sheer[:] = ~is_torn.ravel()[np.minimum(nearest, is_torn.size - 1)]

        is_long, widths = lengths > WEARING.least_tear, (ends[1:, 0] - ends[:-1, 1]) / PEN
        is_tear = (owners[1:] == owners[:-1]) & is_torn[:-1, 1] & is_torn[1:, 0] & is_long[1:] & is_long[:-1]
        tears = np.flatnonzero(is_tear & (widths < 2 * WEARING.widest))
        gaps = [points[ends[tear, 1] : ends[tear + 1, 0] : round(PEN)] for tear in tears]
        gaps += _between_facing(
            points[ends[is_torn & is_long[:, None]]], outwards[is_torn & is_long[:, None]]
        )
        blots = self.blots_over(np.concatenate([points[:0], *gaps]), ())
        self.evident = tuple(blot for blot in blots if blot.torn_ends >= WEARING.evident)
        self._tears, self._strokes = len(tears), int(np.count_nonzero(is_long))

    def level(self, blots: Sequence[Blot]) -> float:
        """From 0, for a clean page, to 1. One tear in a small drawing says more than a few in a large one."""
        signs = (self._tears + sum(blot.torn_ends > 0 for blot in blots)) / (1 + self._strokes / 300)
        # Heavy noise breaks the strokes too.
        return 1 - math.exp(-signs - (self._ridges.grain / self._ridges.depth / WEARING.noisy) ** 4)

    @cached_property
    def _clearance(self) -> Table:
        is_inked = np.zeros(self.shape, np.bool_)
        is_inked[self._cells(self._inked)] = True
        return distances_to(is_inked, WEARING.widest)

    def are_swept(self, points: Table) -> Table:
        """Whether each complex point, in pixels, lay under a sweep."""
        return np.asarray(self._swept[self._cells(points / PEN)] > 0)

    def are_ruled(self, points: Table) -> Table:
        """Whether a ridge, however faint, runs near each row of complex points, in pixels."""
        chords = points[:, -1] - points[:, 0]
        asides = 1j * np.exp(1j * np.angle(chords))[:, None, None] * _ASIDES
        places = points[..., None] + asides
        levels = ndimage.map_coordinates(
            self._ridges.smooth, [places.imag, places.real], order=1, mode="nearest"
        )
        contrasts = levels[..., 3:-3] - np.maximum(levels[..., :-6], levels[..., 6:])
        # A rule of a bent page drifts a little along the way.
        contrasts = np.maximum(contrasts[..., 1:], contrasts[..., :-1])
        return np.asarray(
            np.quantile(contrasts, 0.3, axis=1).max(axis=1) > WEARING.faded * self._ridges.faint
        )

    def _cells(self, points: Table) -> tuple[Table, Table]:
        rows, columns = points.imag.astype(np.int64), points.real.astype(np.int64)
        return rows.clip(0, self.shape[0] - 1), columns.clip(0, self.shape[1] - 1)

    def blots_over(self, gaps: Table, known: Sequence[Blot]) -> list[Blot]:
        """The blots that cover some gaps: points x + iy in pixels, a pen apart. Known ones go first."""
        gaps, blots = gaps / PEN, []
        gaps = gaps[
            (gaps.real > 0) & (gaps.imag > 0) & (gaps.real < self.shape[1]) & (gaps.imag < self.shape[0])
        ]
        for blot in known:
            if (is_covered := blot.covers(gaps)).any():
                blots.append(blot)
                gaps = gaps[~is_covered]
        if len(gaps) < WEARING.least_gap:
            return blots
        clearances = self._clearance[self._cells(gaps)]
        gaps = gaps[np.argsort(-clearances, kind="stable")[: np.count_nonzero(clearances > WEARING.clear)]]
        while len(gaps) >= WEARING.least_gap:
            best = self._best_blot(gaps)
            is_covered = best.covers(gaps) if best else np.abs(gaps - gaps[0]) < WEARING.narrowest
            if best and np.count_nonzero(is_covered) >= WEARING.least_gap:
                blots.append(best)
            gaps = gaps[1:][~is_covered[1:]]
        return blots

    def _best_blot(self, gaps: Table) -> Blot | None:
        """Of the blank discs that hold the first gap."""
        first = gaps[0]
        top, left = max(int(first.imag) - WEARING.widest, 0), max(int(first.real) - WEARING.widest, 0)
        radii = self._clearance[top : top + 2 * WEARING.widest + 1, left : left + 2 * WEARING.widest + 1]
        centres = left + 0.5 + np.arange(radii.shape[1]) + 1j * (top + 0.5 + np.arange(len(radii))[:, None])
        holds = (np.abs(centres - first) < radii) & (radii >= WEARING.narrowest)
        if not holds.any():
            return None
        centres, radii = centres[holds, None], radii[holds, None]
        near = np.abs(self._ends - first) < 2 * WEARING.widest + WEARING.rim
        inwards = (centres - self._ends[near]) / self._outwards[near]
        torn = np.count_nonzero((np.abs(inwards) < radii + WEARING.rim) & (inwards.real > 0), axis=1)
        covered = np.count_nonzero(
            np.abs(centres - gaps[np.abs(gaps - first) < 2 * WEARING.widest]) < radii, axis=1
        )
        best = np.argmax(covered + WEARING.for_an_end * torn - WEARING.for_radius * radii[:, 0])
        return Blot(complex(centres[best, 0]), float(radii[best, 0]), int(torn[best]))

    def map_of(self, blots: Sequence[Blot]) -> Table:
        """Whether each square of a pen's width lies in a blot, or lay under a sweep."""
        damage = self._swept > 0
        for blot in blots:
            x, y, reach = int(blot.centre.real), int(blot.centre.imag), int(blot.radius) + 2
            rows, columns = np.ogrid[
                max(y - reach, 0) : min(y + reach, self.shape[0]),
                max(x - reach, 0) : min(x + reach, self.shape[1]),
            ]
            damage[rows, columns] |= blot.covers(columns + 0.5 + 1j * (rows + 0.5))
        return damage


def _texture(ridges: Ridges) -> float:
    """How much the image varies away from its strokes, noise aside, as a share of their contrast."""
    coarse = ridges.smooth[::2, ::2]
    is_near = blur(ridges.map[::2, ::2, CONTRAST] > 0.4 * ridges.depth, 0.8) > 0
    detail = np.abs(coarse - blur(coarse, 2.0))[~is_near]
    variation = float(np.quantile(detail[:: len(detail) // 50_000 + 1], 0.9)) if len(detail) else 0.0
    return math.sqrt(max(variation**2 - (WEARING.of_grain * ridges.grain) ** 2, 0)) / ridges.depth


def _between_facing(ends: Table, outwards: Table) -> list[Table]:
    """Points a pen apart, between torn ends that aim at each other. A track may not cross so wide a gap."""
    tree = KDTree(as_rows(ends))
    first, second = tree.query_pairs(2 * WEARING.widest * PEN, output_type="ndarray").T
    chords = ends[second] - ends[first]
    turns = np.maximum(*np.abs(np.angle([chords / outwards[first], -chords / outwards[second]])))
    pairs = np.flatnonzero((turns < WEARING.facing) & (np.abs(chords) > 2 * WEARING.narrowest * PEN))
    pairs = pairs[np.lexsort((second[pairs], first[pairs]))]
    return [np.linspace(ends[first[k]], ends[second[k]], int(abs(chords[k]) / PEN)) for k in pairs]


def _are_free(ridges: Ridges, ends: Table, outwards: Table) -> Table:
    """Whether each end has clear paper around it."""

    def darkness(points: Table) -> Table:
        return np.asarray(ndimage.map_coordinates(ridges.darkness, [points.imag, points.real], order=1))

    around = darkness(ends[..., None] + outwards[..., None] * _FAN).max(axis=-1)
    return np.asarray(around < 0.45 * darkness(ends - 1.5 * PEN * outwards))
