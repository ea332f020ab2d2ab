"""Grows a figure again from other strokes, where its parts are held only by each other.

Such a figure is predicted from its seed outwards, one neighbour at a time. A step that fails in one
direction often works in the other, so one seed may leave it in pieces, and another find it whole.
Pieces that remain are grown together, which meets each gap from both sides.
"""

from __future__ import annotations

import numpy as np

from _ngrc.kernels.kernel import Table
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.partition import FIGURE, KEPT, grouped, overlapping
from _ngrc.search.strays import Strays
from _ngrc.search.trials import BEYOND_DOUBT, Trials

_MOST_RESTARTS, _LOOKS = 8, 60
_WORK, _RESERVE = 70_000, 60_000  # for one image, and less after a long search
_JOINING, _MOST_PIECES = 15_000, 5
_NEAT = 0.55  # a roughness
_WHOLE = 0.8  # the share of its ink from which a line is not in doubt
_LEAST_GAIN = 2.0
_ENOUGH = 2  # restarts that come to the same single figure


class Restarts:
    def __init__(self, grower: Grower, strays: Strays, trials: Trials) -> None:
        self._grower, self._strays, self._trials = grower, strays, trials
        self._limit = grower.budget.work + min(_WORK, grower.budget.ample() - _RESERVE)

    def improved(self, figures: list[Figure]) -> list[Figure]:
        """Takes figures whose ink is claimed, and returns them so."""
        groups = [
            self._best_of(group) if self._may_try() and self._is_in_doubt(group) else group
            for group in grouped(figures, list(overlapping(figures)))
        ]
        self._limit = self._grower.budget.work + _JOINING
        return [figure for group in groups for figure in self._joined(group)]

    def _may_try(self) -> bool:
        return self._grower.budget.work < self._limit and not self._grower.budget.is_late()

    def _is_in_doubt(self, group: list[Figure]) -> bool:
        """Whether a loose figure may be in pieces, have made a line up, or have left a stroke out."""
        figure = max(group, key=lambda each: each.score)
        is_sound = figure.significance > BEYOND_DOUBT and figure.roughness < _NEAT
        if is_sound or figure.pose not in self._trials.loose_poses:
            return False
        has_gaps = self._grower.lines(figure)["inked"].min(initial=1) < _WHOLE
        return bool(len(group) > 1 or has_gaps or len(self._strays.around(figure)))

    def _best_of(self, group: list[Figure]) -> list[Figure]:
        grower = self._grower
        grower.claim_all(group, -1)
        self._strays.count()
        best = sorted(group, key=lambda figure: -figure.score)
        most, agreed = self._deal(best)[1], 0
        for row in self._starts(group):
            if agreed == _ENOUGH or not self._may_try():
                break
            if grown := self._trials.grow(row):
                if self._may_try():
                    grown = grower.regrown_freely(grower.unanchored(grown), least_share=0.1)
                deal, merit = self._deal([grown, *best])
                if merit > most + _LEAST_GAIN:
                    best, most, agreed = deal, merit, 0
                agreed += len(best) == len(deal) == 1 and deal[0].is_like(best[0])
        grower.claim_all(best, 1)
        return best

    def _joined(self, group: list[Figure]) -> list[Figure]:
        grower = self._grower
        if not (1 < len(group) <= _MOST_PIECES and group[0].pose in self._trials.loose_poses):
            return group
        grower.claim_all(group, -1)
        best = sorted(group, key=lambda figure: -figure.score)
        most = self._deal(best)[1]
        # The choice keeps the part that ties a figure to its symbol, so each of two pieces gets to lead.
        for leader in range(2):
            if len(best) > 1 and self._may_try():
                whole = grower.joined(best[leader], best[:leader] + best[leader + 1 :])
                if whole and whole.score > best[0].score + _LEAST_GAIN:
                    deal, merit = self._deal([whole, *best])
                    if merit > most + _LEAST_GAIN:
                        best, most = deal, merit
        grower.claim_all(best, 1)
        return best

    def _starts(self, group: list[Figure]) -> Table:
        """The most promising trials, each on a track of its own."""
        seeds = np.unique(np.concatenate([self._strays.around(figure) for figure in group]))
        rows = self._trials.of(seeds, group[0].pose, as_at_first=True)[:_LOOKS]
        rows = rows[np.argsort(-self._trials.promises(rows), kind="stable")]
        firsts = np.unique(self._strays.seeds["track"][rows[:, 0]], return_index=True)[1]
        return rows[np.sort(firsts)[:_MOST_RESTARTS]]

    def _deal(self, figures: list[Figure]) -> tuple[list[Figure], float]:
        """The figures that are still worth having when each takes its ink in turn, and their merit."""
        grower = self._grower
        deal: list[Figure] = []
        for figure in figures:
            left = grower.revalued(figure)
            if not deal or left.score > KEPT * figure.score:
                grower.claim(left, 1)
                deal.append(left)
        grower.claim_all(deal, -1)
        return deal, sum(figure.merit - FIGURE for figure in deal)
