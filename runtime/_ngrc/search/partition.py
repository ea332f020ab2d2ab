"""Partition (section 8.4): deals ink out again among like figures.

Figures grow one at a time, and the first takes all that it can. It may swallow a neighbour that nearly
continues it, or drift into one. Only the merit of all of them together shows that.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.damage import count_blots, mark_damage, set_damage
from _ngrc.extension.linking import components
from _ngrc.kernels.kernel import Table
from _ngrc.search.figures import Figure
from _ngrc.search.growth import COSTLY_POOL, DOUBT, HOPE, Grower
from _ngrc.search.strays import Strays
from _ngrc.search.trials import BEYOND_DOUBT, WORTH_CLAIMING, Trials

FIGURE = 40.0  # what it takes from a reading's merit to be two figures rather than one
KEPT = 0.3  # a figure that keeps less of its worth beside another is only a piece of that one
STRAINED = 1.25  # the roughness from which a figure may have drifted into other ink
_BLOT = 12.0  # the price of supposing one: higher than in a repair, as a deal has more ways to invent damage
_DOUBTS = (DOUBT, DOUBT - 2)
_LEAST_LINES, _MOST_LINES = 12, 1000
_ALONGSIDE = 3  # the lines that must lie beside another figure's, for the two to be entangled
_WORK_FOR_A_TOKEN = 2500


def overlapping(figures: list[Figure]) -> Iterator[tuple[int, int]]:
    """The pairs of figures of one symbol that are within a line's length of each other, stronger first."""
    boxes = np.nan_to_num(np.array([figure.box for figure in figures]), posinf=0, neginf=0)
    centres = boxes.mean(axis=1)
    reaches = (boxes[:, 1] - boxes[:, 0]) / 2 + np.array([[figure.size / 2] for figure in figures])
    near = KDTree(centres).query_ball_point(centres, 2 * reaches.max(axis=1), np.inf)
    for first, second in sorted(
        {(min(a, b), max(a, b)) for a, others in enumerate(near) for b in others if a != b}
    ):
        is_near = np.all(np.abs(centres[first] - centres[second]) < reaches[first] + reaches[second])
        if is_near and figures[first].pose == figures[second].pose:
            stronger, weaker = sorted((first, second), key=lambda number: -figures[number].score)
            yield stronger, weaker


def grouped(figures: list[Figure], pairs: list[tuple[int, int]]) -> list[list[Figure]]:
    """The figures that some pairs of their numbers link together."""
    labels = components(len(figures), np.array(pairs, np.int64).reshape(-1, 2))
    return [[figures[n] for n in np.flatnonzero(labels == label)] for label in np.unique(labels)]


def are_entangled(grower: Grower, figure: Figure, other: Figure) -> bool:
    """Whether some lines of two figures are so alike that either could have them."""
    own, others = (grower.lines(each)["mean"] for each in (figure, other))
    if not (len(own) and len(others)):
        return False
    distances, nearest = KDTree(own[:, 4:]).query(others[:, 4:])
    ratios = (own[nearest, :2] @ [1, 1j]) / (others[:, :2] @ [1, 1j])
    is_alongside = (distances < 0.4 * other.size) & (np.abs(np.log(ratios**2)) < 0.5)
    return bool(np.count_nonzero(is_alongside) >= _ALONGSIDE)


class Partition:
    def __init__(self, grower: Grower, strays: Strays, trials: Trials) -> None:
        self._grower, self._strays, self._trials = grower, strays, trials
        self._limit = 0

    def redealt(self, figures: list[Figure], settled: list[Figure]) -> list[Figure]:
        """Takes figures whose ink is claimed, and returns them so."""
        pairs = [
            (a, b) for a, b in overlapping(figures) if are_entangled(self._grower, figures[a], figures[b])
        ]
        known = set(settled)
        self._limit = self._grower.budget.work + self._grower.budget.ample()
        return [
            figure
            for group in grouped(figures, pairs)
            for figure in (group if known >= set(group) else self._best_deal(group))
        ]

    def _is_in_doubt(self, group: list[Figure], lines: Table) -> bool:
        """A few small figures are cheap to deal out again. Any others must show strain."""
        worthy = [figure for figure in group if figure.merit > FIGURE]  # No deal would keep the others.
        is_in_doubt = any(figure.roughness > STRAINED for figure in worthy)
        if len(worthy) == 1:
            is_in_doubt &= int(np.count_nonzero(self._grower.lines(worthy[0])["inked"] < 0.5)) >= 2
        if len(group) > 1 and not (len(worthy) == 1 and worthy[0].significance > BEYOND_DOUBT):
            is_in_doubt |= sum(len(figure.pool) for figure in group) < COSTLY_POOL
        return is_in_doubt and _LEAST_LINES <= len(lines) <= _MOST_LINES

    def _best_deal(self, group: list[Figure]) -> list[Figure]:
        grower, budget = self._grower, self._grower.budget
        lines = np.concatenate([grower.lines(figure) for figure in group])
        if not self._is_in_doubt(group, lines):
            return group
        limit = min(budget.work + _WORK_FOR_A_TOKEN * sum(len(f.parse.tokens) for f in group), self._limit)
        self._strays.count()
        grower.claim_all(group, -1)
        best, most, tried = group, self._merit(group), set()
        while budget.work < limit and not budget.is_late():
            start = best
            for order, doubt in self._proposals(best):
                lead = grower.biased(grower.revalued(order[0]), doubt)
                key = (len(lead.parse.tokens), *np.round(np.ravel(lead.box) / lead.size).tolist())
                if key in tried or (len(order) == 1 and lead.is_like(order[0])):
                    continue
                tried.add(key)
                deal = self._dealt(lead, order[1:], order)
                merit = self._merit(deal)
                if merit > most:
                    is_new = sorted(len(f.parse.tokens) for f in deal) != sorted(
                        len(f.parse.tokens) for f in best
                    )
                    best, most = deal, merit
                    if is_new:
                        break
                    start = best
                if budget.work > limit or budget.is_late():
                    break
            if best is start:
                break
        grower.claim_all(best, 1)
        return best

    def _proposals(self, group: list[Figure]) -> Iterator[tuple[list[Figure], float]]:
        ranked = sorted(group, key=lambda figure: -len(figure.parse.tokens))
        for doubt in _DOUBTS[: 1 + (len(group) > 1)]:
            for first in ranked[:3]:
                yield [first, *(figure for figure in ranked if figure is not first)], doubt

    def _dealt(self, lead: Figure, rest: list[Figure], old: list[Figure]) -> list[Figure]:
        """Each figure in turn takes what the others leave. The ink is free before, and after."""
        grower, deal = self._grower, [lead]
        grower.claim(lead, 1)
        for figure in rest:
            self._add(deal, grower.revalued(figure))
        for figure in old[:1]:
            seeds = self._strays.around(figure)
            for row in self._trials.best(seeds, figure.pose, 1, least=2 * WORTH_CLAIMING):
                self._add(deal, self._trials.grow(row))
        for _ in range(len(deal)):
            figure = deal.pop(0)
            grower.claim(figure, -1)
            self._add(deal, grower.revalued(figure), hopeful=True)
        grower.claim_all(deal, -1)
        return deal

    def _add(self, deal: list[Figure], figure: Figure | None, *, hopeful: bool = False) -> None:
        if figure and (figure.parse.tokens["value"] > self._grower.ink.weights.line / 2).sum() >= 2:
            if hopeful:
                figure = max(figure, self._grower.biased(figure, HOPE), key=lambda each: each.merit)
            else:
                figure = self._grower.regrown_freely(figure, least_share=0.3)
            if figure.merit > FIGURE and figure.significance > WORTH_CLAIMING:
                self._grower.claim(figure, 1)
                deal.append(figure)

    def _merit(self, deal: list[Figure]) -> float:
        """Of figures whose ink is free, less what they must suppose."""
        grower, ink = self._grower, self._grower.ink
        if not deal:
            return -np.inf
        known, lines = ink.damage.copy(), np.concatenate([grower.lines(figure) for figure in deal])
        mark_damage(ink, lines)
        merit = -_BLOT * count_blots(ink, lines, known) - FIGURE * len(deal)
        for figure in sorted(deal, key=lambda figure: -len(figure.parse.tokens)):
            merit += grower.revalued(figure).merit
            grower.claim(figure, 1)
        grower.claim_all(deal, -1)
        set_damage(ink, known)
        return merit
