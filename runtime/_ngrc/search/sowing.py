"""Sowing (section 9.1): probes the unclaimed seeds, and grows figures from the surest."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from _ngrc.kernels.kernel import Table
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.setting import threshold
from _ngrc.search.strays import Strays
from _ngrc.search.trials import Trials
from _ngrc.tuning import SEARCHING


class _Queue:
    """One batch's trials. A promise is NaN until it is probed, and minus infinity once it is tried."""

    def __init__(self, trials: Trials, strays: Strays, seeds: Table) -> None:
        self._trials, self._strays = trials, strays
        self.rows = trials.of(seeds)
        self.promises = np.full(len(self.rows), np.nan)
        self._is_stale = np.zeros(len(self.rows), np.bool_)  # probed before the latest claim nearby
        self._has_looked_far = False
        self._failures = np.zeros(trials.pose_count)

    def offers(self, least: float) -> bool:
        """Whether a fresh trial is this promising. Before settling for little, it looks farther, once."""
        fresh = self._strays.are_fresh(self.rows[:, 0])
        self.rows, self.promises, self._is_stale = (
            self.rows[fresh],
            self.promises[fresh],
            self._is_stale[fresh],
        )
        if (
            not self._has_looked_far
            and self._best(SEARCHING.most_looks, least) >= least + 4 * SEARCHING.for_length
        ):
            return True
        self._has_looked_far = True
        return self._best(3 * SEARCHING.most_looks, least) >= least

    def _best(self, looks: int, least: float) -> float:
        promises, again = self.promises, np.flatnonzero(np.isnan(self.promises[:looks]))
        # A claim only lowers a promise, so a stale one matters only while it is among the best.
        while True:
            promises[again], self._is_stale[again] = self._trials.promises(self.rows[again]), False
            leading = np.argsort(-promises, kind="stable")[: SEARCHING.leaders]
            again = leading[self._is_stale[leading] & (promises[leading] >= least)]
            if not len(again):
                return float(promises[leading[0]]) if len(leading) else -math.inf

    def next(self) -> int:
        """The most promising trial, but symbols take turns while nothing is found."""
        poses = self._trials.poses_of(self.rows)
        trial = int(np.nanargmax(self.promises - SEARCHING.turn * self._failures[poses]))
        self._failures[poses[trial]] += 1
        return trial

    def longest(self, least: float) -> int | None:
        """The most promising trial of the few longest seeds that are fresh, if it promises so much."""
        seeds = self.rows[:, 0]
        few = np.unique(seeds[self._strays.are_fresh(seeds)])[: SEARCHING.sample]
        own = np.flatnonzero(np.isin(seeds, few) & (self.promises >= least))
        return int(own[np.argmax(self.promises[own])]) if len(own) else None

    def grow(self, trial: int) -> Figure | None:
        figure = self._trials.grow(self.rows[trial])
        self.promises[
            self._trials.are_repeats(self.rows[trial], self.rows) & ~np.isnan(self.promises)
        ] = -np.inf
        if figure:
            self.promises[self._trials.are_read_alike(figure, self.rows) & ~np.isnan(self.promises)] = -np.inf
        return figure

    def note_claim(self, figure: Figure) -> None:
        self._failures[:] = 0
        self._is_stale |= self._trials.are_near(figure, self.rows) & np.isfinite(self.promises)


class Sower:
    """`keep` is offered each figure that is grown, and returns it if the reading took it."""

    def __init__(self, grower: Grower, trials: Trials, keep: Callable[[Figure], Figure | None]) -> None:
        self._grower, self._trials, self._keep = grower, trials, keep
        self._reading, self._budget, self._tuning = grower.reading, grower.budget, grower.tuning
        # To probe a long seed is to pass over every track, so a large image gets smaller batches.
        tracks = max(len(grower.ink.tracks), SEARCHING.many_tracks)
        self.batch = max(self._tuning.batch * SEARCHING.many_tracks // tracks, SEARCHING.least_batch)
        self.rejected: list[Figure] = []

    def sow(self, waiting: Table) -> None:
        strays = self._reading.strays
        first, is_one_batch = waiting[: self.batch], len(waiting) <= self.batch
        while len(waiting := waiting[strays.are_fresh(waiting)]) and self._budget.may_go_on():
            # In a large drawing the longest strokes may all be chance, so some of every length come too.
            batch, waiting = waiting[: self.batch], waiting[self.batch :]
            self._sow_batch(
                np.concatenate([batch, waiting[:: len(waiting) // SEARCHING.sample + 1]]), is_one_batch
            )
        if not (is_one_batch or self._reading.figures) and self._budget.may_go_on():
            self._sow_batch(first, True)

    def _sow_batch(self, seeds: Table, is_last_hope: bool) -> None:
        """Take figures from some seeds, for as long as the work bears fruit."""
        tuning, budget, strays = self._tuning, self._budget, self._reading.strays
        strays.count()
        queue, patience = _Queue(self._trials, strays, seeds), tuning.patience
        waiting: list[Figure] = []
        has_last_turn = True
        while True:
            despair = SEARCHING.despair * (is_last_hope and not self._reading.figures)
            needed = threshold(self._reading, len(strays.fresh_strokes()), tuning)
            waiting = [
                evolve(f, is_grown=False)
                for f in map(self._grower.objective.revalued, waiting)
                if f.worth > 2 * tuning.promising
            ]
            least = (
                min(needed, tuning.promising) - despair - 2 * tuning.benefit * (needed < 2 * tuning.benefit)
            )
            if patience <= -tuning.patience * despair:
                least = tuning.sure
            is_over = not waiting and (
                patience <= -2 * tuning.patience * SEARCHING.despair or not queue.offers(least)
            )
            # Chance figures among short strokes may have used up the patience before a long one had its turn.
            longest = queue.longest(tuning.promising) if is_over and has_last_turn else None
            if is_over and longest is None:
                return
            has_last_turn &= not is_over
            if not budget.may_go_on():
                return
            before = budget.work
            figure = (
                waiting.pop()
                if waiting
                else self._best_reading(queue, queue.next() if longest is None else longest, waiting)
            )
            if figure and figure.worth > (0 if self._reading.figures else tuning.hopeless):
                young, figure = figure, self._grower.matured(figure)
                if not np.all(
                    (young.box[0] <= figure.box[1]) & (figure.box[0] <= young.box[1])
                ):  # It has wandered off.
                    waiting.append(young)
            if figure and figure.worth > tuning.hopeless and (kept := self._keep(figure)):
                strays.count()
                budget.reward(len(kept.tokens))
                queue.note_claim(kept)
                patience += int(min(SEARCHING.work_for_a_nat * kept.own.total, tuning.patience))
                if kept.worth > needed:
                    patience, before, has_last_turn = tuning.patience, budget.work, True
            elif figure:
                self.rejected.append(figure)
            patience = min(patience - max(budget.work - before, 100), tuning.patience)

    def _best_reading(self, queue: _Queue, first: int, runners_up: list[Figure]) -> Figure | None:
        """The best of the most promising trial's figure and of the other readings of its ink.

        A strong rival may only have crossed the best one's path, so it is added to the `runners_up`.
        """
        tuning, promises = self._tuning, queue.promises
        least, limit = (
            min(0.6 * promises[first], promises[first] - 8),
            self._budget.work + 3 * tuning.patience,
        )
        best = queue.grow(first)
        for _ in range(tuning.rivals):
            is_spent = self._budget.work > limit or self._budget.is_late()
            if is_spent or best is None or best.worth < tuning.hopeless or len(best.tokens) == 1:
                break
            with self._reading.claiming(best.tokens):
                rivals = np.flatnonzero(
                    ~self._reading.strays.are_fresh(queue.rows[:, 0]) & (promises > least)
                )
            if not len(rivals):
                break
            rival = queue.grow(int(rivals[np.argmax(promises[rivals])]))
            if rival is None:
                continue
            if rival.worth > best.worth:
                best, rival = rival, best
            if rival.is_like(best):
                break
            self.rejected.append(rival)
            if rival.worth > 2 * tuning.promising:
                runners_up.append(rival)
        return best
