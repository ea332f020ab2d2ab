"""The objective's terms for a figure's setting: what the strokes that nothing explains tell against it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.pattern import Terms
from _ngrc.parts.lattice import Lattice
from _ngrc.search.cells import drawn_on
from _ngrc.search.figures import Figure, points_along
from _ngrc.search.reading import Reading
from _ngrc.tuning import SEARCHING, Tuning


def threshold(reading: Reading, strays: int, tuning: Tuning) -> float:
    """What it takes to say where a figure is, among so many strays and the page's texture."""
    return tuning.place_among(strays) + min(reading.wear.texture / tuning.paper, SEARCHING.most_texture)


def outline_of(reading: Reading, figure: Figure) -> Table:
    """Complex points a pen apart, along its visible parts."""
    parts, is_curve = figure.visible, figure.visible["is_curve"]
    return np.concatenate([points_along(parts[~is_curve])[1], *reading.parts.outlines(parts[is_curve])])


class Setting:
    """`strays` are the numbers of the strokes that no figure explains."""

    def __init__(self, reading: Reading, figure: Figure, strays: Table, tuning: Tuning) -> None:
        self._reading, self._figure, self._tuning = reading, figure, tuning
        self._curves, self._straight = (
            figure.visible[figure.visible["is_curve"] == w] for w in (True, False)
        )
        self._lengths, centres = reading.strays.lengths[strays], reading.strays.centres[strays]
        reaches, (low, high) = self._lengths[:, None] / 2 + figure.size, figure.box
        self._is_near = np.all((centres > low - reaches) & (centres < high + reaches), axis=1)
        self._is_near &= len(figure.visible) > 0 and not figure.is_one_mark_or_line
        seeds = reading.strays.seeds[strays[self._is_near]]
        self._ends = seeds["x"] + 1j * seeds["y"] + np.outer([-0.5, 0.5], seeds["dx"] + 1j * seeds["dy"])

    @cached_property
    def _outline(self) -> Table:
        return outline_of(self._reading, self._figure)

    def terms(self, lattice: Lattice | None) -> Terms:
        """`lattice` is its own, if it has one that should hold words."""
        figure, reading, tuning = self._figure, self._reading, self._tuning
        if figure.is_one_mark_or_line:
            return Terms(choices=-tuning.lone_part)
        terms = Terms(choices=-self._place())
        if not len(figure.visible) or not (self._is_near.any() or reading.parts.takes_words):
            return terms
        left_over = tuning.touch * self._touches()
        if lattice:
            left_over += max(figure.own.total, 0) * drawn_on(
                reading, figure, lattice, self._ends, self._are_on_it
            )
        middles = figure.visible["mean"][:, 4:] @ [1, 1j]
        in_words = reading.parts.are_in_words(middles, sure=True).sum() if reading.parts.sheet.has_text else 0
        return terms + Terms(ink=-self._crowding() - tuning.as_text * in_words, left_over=-left_over)

    def left_over(self) -> Table:
        """The two ends of each stray that ends on the figure, and is long enough to count against it."""
        least = min(2 * self._tuning.weights.short * PEN, SEARCHING.rival * self._figure.size)
        if not self._is_near.any():
            return np.asarray(self._ends.T)
        return np.asarray(self._ends.T[self._are_on_it.any(axis=0) & (self._lengths[self._is_near] > least)])

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(as_rows(self._outline))

    @cached_property
    def _are_on_it(self) -> Table:
        reach = SEARCHING.touching * PEN
        return np.asarray(self._tree.query(as_rows(self._ends), distance_upper_bound=reach)[0] < reach)

    def _place(self) -> float:
        figure, reading, tuning = self._figure, self._reading, self._tuning
        size = figure.size
        if len(self._curves) and not len(
            self._straight
        ):  # Strays are straight, so its chords are their rivals.
            size /= float(np.median(reading.ink.marks["chords"][self._curves["track"]].clip(1)))
        # Without the figure its own lines would be strays too, which tells where it is a few among few.
        rivals = np.count_nonzero(self._lengths > SEARCHING.rival * size)
        place = threshold(reading, int(rivals) + min(len(figure.visible), SEARCHING.few_parts), tuning)
        # The things in a photograph are straight, round and regular far more often than strays are.
        photographic = min(max(reading.wear.texture / tuning.paper - 1, 0), 1)
        return place + photographic * min(tuning.things * max(figure.own.total, 0), tuning.most_for_things)

    def _touches(self) -> float:
        """The strays that end on it, beyond those that would by chance. A short one counts for less."""
        weights = self._lengths**2 / (self._lengths**2 + (2 * self._tuning.weights.short * PEN) ** 2)
        band = 2 * SEARCHING.touching * PEN * PEN * len(self._outline) / self._reading.ink.covered.size
        chance = max(2 * weights.sum() * band - SEARCHING.usual_touches, 0.0)
        return float(max(self._are_on_it.any(axis=0) @ weights[self._is_near] - chance, 0.0))

    def _crowding(self) -> float:
        """Strays come in crowds, as in print and texture, and there they fit a grammar more often."""
        ink, size, (low, high) = self._reading.ink, self._figure.size, self._figure.box
        reach = min(size, SEARCHING.crowd_reach * PEN)
        distances = self._tree.query(as_rows(self._ends.mean(axis=0)), distance_upper_bound=reach)[0]
        beside = self._lengths[self._is_near][distances < reach]
        area = min(2 * reach * PEN * len(self._outline), np.prod(high - low + 2 * reach))
        density = np.minimum(beside, size) @ np.minimum(beside / (SEARCHING.rival * size), 1) / area
        usual = ink.densities[min(int(math.log2(max(size, 1))), len(ink.densities) - 1)]
        parts = len(self._straight) + np.maximum(ink.marks["chords"][self._curves["track"]] / 2, 1).sum()
        return float((parts - 1) * math.log(max(density / usual, 1)))
