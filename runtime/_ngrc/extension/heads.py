"""Finds heads on their own, where a tip may be: ink along the grammar's head, and paper around it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from attrs import frozen
from shapely.geometry.base import BaseGeometry

from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows
from _ngrc.plan.contours import along, length_of
from _ngrc.plan.legend import Head
from _ngrc.tuning import DIAGRAMS

_WAYS = np.exp(2j * np.pi * np.arange(36) / 36).astype(np.complex64)
_INKED, _BLANK, _SHAFT, _BEYOND = 20, 24, 4, 4  # the points of a template of each kind
_TRIED, _POLISHED = 8, 2  # of one head, at one tip
_NUDGES = np.array(
    [
        (shift, turn)
        for shift in (0, -1.5, 1.5, 3, 1.3j, -1.3j)
        for turn in (1, np.exp(0.09j), np.exp(-0.09j))
    ],
    np.complex64,
)

# For some points near some tips: how far each is from any ink, and whether it is clear of the tip's shape.
Probe = Callable[[Table, Table], tuple[Table, Table]]


@frozen(eq=False)
class Sighted:
    """One head of the legend, on the page."""

    head: int
    place: int  # the number of the tip that it was sought at
    tip: complex
    way: complex  # the unit direction in which it points
    length: float
    half_width: float
    quality: float  # 1 for all ink and paper as they should be

    @property
    def size(self) -> float:
        return abs(complex(self.length, self.half_width))

    @property
    def frame(self) -> Affine:
        x, y = self.way * self.length, self.way * 1j * self.half_width
        return Affine(x.real, x.imag, y.real, y.imag, self.tip.real, self.tip.imag)

    def holds(self, points: Table, margin: float) -> Table:
        own = (self.tip - points) * self.way.conjugate()
        reach = margin + self.half_width * (own.real / self.length).clip(0, 1)
        return np.asarray(
            (own.real > -2 * margin) & (own.real < self.length + margin) & (np.abs(own.imag) < reach)
        )


class HeadFinder:
    """Each template is one head at one size, pointing along the x axis, for a stroke of the usual width."""

    def __init__(self, heads: Sequence[Head]) -> None:
        sizes = [
            (number, PEN * length, PEN * length * head.slimness * spread)
            for number, head in enumerate(heads)
            for length in DIAGRAMS.head_lengths
            for spread in DIAGRAMS.head_spreads
            if DIAGRAMS.narrowest_head < length * head.slimness * spread < 0.7 * max(DIAGRAMS.head_lengths)
        ]
        self._count, self._sizes = len(heads), np.array(sizes).reshape(-1, 3)
        rows = [_template(heads[number], length, width) for number, length, width in sizes]
        self._points, self._weights, self._keys = (np.array([row[k] for row in rows]) for k in range(3))
        self._bonus = np.array(
            [0.03 * any(trace.is_filled for trace in heads[number].traces) for number, *_ in sizes]
        )
        self.reach = float(np.abs(self._points).max(initial=0)) + 5

    def find(self, tips: Table, inwards: Table, probe: Probe, scale: float) -> list[Sighted]:
        """`inwards` points from each tip into its shape, or is 0. `scale` is the stroke's width in pens."""
        if not (len(tips) and len(self._sizes)):
            return []
        tips, keys = tips.astype(np.complex64), self._keys * np.float32(scale)
        slack = (0.7 + 0.06 * self._sizes[:, 1]) * scale
        place, way = np.nonzero((_WAYS * inwards.conj()[:, None]).real >= 0.2 * np.abs(inwards)[:, None])
        turns = _WAYS[way]
        # Its two widest points are inked, and so are those halfway to the tip.
        gaps, was_clear = probe(place[:, None], tips[place, None] + turns[:, None] * keys[:, 0])
        row, size = np.nonzero(gaps <= slack + 0.5)
        place, turns = place[row], turns[row]
        gaps, is_clear = probe(place, tips[place] + turns * keys[size, 1])
        is_kept = (gaps <= slack[size] + 0.5) & (is_clear | was_clear[row, size])
        place, turns, size = place[is_kept], turns[is_kept], size[is_kept]
        gaps, is_clear = probe(place[:, None], tips[place, None] + turns[:, None] * keys[size])
        rough = (
            (gaps[:, 5:] == 0).sum(axis=1, where=is_clear[:, 5:])
            + (gaps[:, :5] / slack[size, None]).clip(0, 2).sum(axis=1) / 2
            + 0.5 * (~is_clear[:, :4]).sum(axis=1)
        )
        chosen = _best_of_each(
            place * self._count + self._sizes[size, 0], rough - 0.004 * self._sizes[size, 1], _TRIED
        )
        chosen = chosen[rough[chosen] < 4]
        place, turns, size = place[chosen], turns[chosen], size[chosen]
        quality = self._quality(place, tips[place], turns, size, probe, scale)
        chosen = _best_of_each(place * self._count + self._sizes[size, 0], -quality, _POLISHED)
        chosen = chosen[quality[chosen] > DIAGRAMS.least_head - 0.2].repeat(len(_NUDGES))
        nudges = np.resize(_NUDGES, (len(chosen), 2))
        place, size = place[chosen], size[chosen]
        tips, turns = tips[place] + turns[chosen] * nudges[:, 0] * scale, turns[chosen] * nudges[:, 1]
        quality = self._quality(place, tips, turns, size, probe, scale) - 0.01 * np.abs(nudges[:, 0])
        best = _best_of_each(np.arange(len(chosen)) // len(_NUDGES), -quality, 1)
        return [
            Sighted(
                int(head),
                int(place[k]),
                complex(tips[k]),
                complex(turns[k]),
                scale * length,
                scale * width,
                float(quality[k]),
            )
            for k in best[quality[best] > DIAGRAMS.least_head].tolist()
            for head, length, width in [self._sizes[size[k]].tolist()]
        ]

    def _quality(
        self, place: Table, tips: Table, turns: Table, size: Table, probe: Probe, scale: float
    ) -> Table:
        gaps, is_clear = probe(
            place[:, None], tips[:, None] + (turns * np.float32(scale))[:, None] * self._points[size]
        )
        own, weights = self._weights[size], self._weights[size] * is_clear
        inked = (1 - gaps[:, :_INKED] / ((0.9 + 0.06 * self._sizes[size, 1:2]) * scale)).clip(0) * weights[
            :, :_INKED
        ]
        sides = [
            inked[:, side].sum(axis=1)
            / np.maximum(weights[:, side].sum(axis=1), 0.6 * own[:, side].sum(axis=1) + 1e-6)
            for side in (slice(0, _INKED // 2), slice(_INKED // 2, _INKED))
        ]
        stained = (gaps[:, _INKED:] == 0) * weights[:, _INKED:]
        halo = stained[:, :_BLANK].sum(axis=1) / (weights[:, _INKED : _INKED + _BLANK].sum(axis=1) + 1)
        # Two wires that meet at the tip look like barbs, but do not stop.
        running = (gaps[:, -_BEYOND:].reshape(-1, 2, 2) <= 1).all(axis=2) & is_clear[:, -_BEYOND:].reshape(
            -1, 2, 2
        ).all(axis=2)
        shaft = (gaps[:, -_BEYOND - _SHAFT : -_BEYOND] > 0).mean(axis=1)  # which may be dashed
        small = 0.25 * (1.6 * PEN / self._sizes[size, 2]).clip(0, 2) ** 3 / 2
        return np.asarray(
            0.7 * np.minimum(*sides)
            + 0.3 * np.maximum(*sides)
            - halo
            - 0.2 * running.sum(axis=1)
            - small
            - 0.12 * shaft
            + self._bonus[size]
        )


def _best_of_each(groups: Table, costs: Table, count: int) -> Table:
    order = np.lexsort((costs, groups))
    return np.asarray(order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < count])


def _template(head: Head, length: float, width: float) -> tuple[Table, Table, Table]:
    """Points on its two sides, around it, on its shaft and past its barbs; their weights; and key points."""
    lines = [trace.points.real * length + 1j * trace.points.imag * width for trace in head.traces]
    ink = np.concatenate([along(line, np.linspace(0, 1, int(length_of(line)) + 2)) for line in lines])
    drawn = shapely.MultiLineString([as_rows(line) for line in lines])
    filled = [line for line, trace in zip(lines, head.traces, strict=True) if trace.is_filled]
    solid: BaseGeometry = shapely.Polygon()
    if filled:
        band = shapely.MultiLineString([as_rows(line) for line in filled]).buffer(0.5)
        solid = shapely.union_all([shapely.Polygon(piece.exterior) for piece in shapely.get_parts(band)])
    step = max(1.0, length / 12)
    grid = (
        np.arange(-length - 3 * PEN, PEN, step)[:, None]
        + 1j * np.arange(-width - 3 * PEN, width + 3 * PEN, step)
    ).ravel()
    is_solid, gaps = (
        shapely.contains_xy(solid, grid.real, grid.imag),
        shapely.distance(drawn, shapely.points(as_rows(grid))),
    )
    margin = PEN / 2 + 1 + 0.05 * length
    is_aside = np.abs(grid.imag) > PEN / 2 + 1 + 0.2 * (-length - grid.real).clip(0)
    paper = grid[
        ~is_solid & (gaps > margin) & (gaps < margin + 1.5 * step) & is_aside & (grid.real < -0.15 * length)
    ]

    def spread(points: Table, count: int) -> Table:
        return (
            np.asarray(points[np.linspace(0, len(points) - 1, count).round().astype(int)])
            if len(points)
            else np.zeros(count, complex)
        )

    inner = grid[is_solid & (gaps > 0.8)]
    sides, corners = [], []
    for sign in (1, -1):
        own, core = (points[sign * points.imag > min(0.7 * PEN, 0.5 * width)] for points in (ink, inner))
        sides += [spread(own, _INKED // 2 - 3 * bool(len(core))), spread(core, 3 * bool(len(core)))]
        corners.append(ink[np.argmax(sign * ink.imag)])
    inked, tips = np.concatenate(sides), np.array(corners)
    outwards = tips / np.abs(tips)
    beyond = tips[:, None] + outwards[:, None] * np.array(
        [margin + 1 + 0.15 * length, margin + 3 + 0.5 * length]
    )
    weights = np.concatenate(
        [(np.abs(inked.imag) / PEN - 0.4).clip(0, 1), np.ones(_BLANK + _SHAFT + _BEYOND)]
    )
    shaft = -length - PEN * np.array([0.8, 1.8, 3.0, 4.4]) + 0j
    halfway = [ink[np.argmin(np.abs(ink - 0.55 * tip))] for tip in tips]
    keys = np.array(
        [
            *(0.9 * tips),
            *halfway,
            shaft[1],
            *beyond[:, 0],
            *(0.7 * tips + margin * 1.3 * outwards * [-1j, 1j]),
        ]
    )
    points = np.concatenate([inked, spread(paper, _BLANK), shaft, beyond.ravel()])
    return points.astype(np.complex64), weights.astype(np.float32), keys.astype(np.complex64)
