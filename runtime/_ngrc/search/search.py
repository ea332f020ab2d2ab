"""The search for figures (section 9.4): probe the seeds, grow the best, claim its ink, and go on."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve

from _ngrc.kernels.kernel import Table
from _ngrc.search.figures import Figure
from _ngrc.search.growth import COSTLY_POOL, Grower
from _ngrc.search.partition import Partition
from _ngrc.search.repair import Repair
from _ngrc.search.restarts import Restarts
from _ngrc.search.revision import Revision
from _ngrc.search.strays import Strays
from _ngrc.search.trials import FOR_LENGTH, WORTH_CLAIMING, Trials

_BATCH = 400  # seeds at a time, the longest first
_FEWEST, _MANY_TRACKS = 8, 1500
_SAMPLE = 40
_MOST_LOOKS = 100
_LEADERS = 10
_MOST_RIVALS = 5
_HOPELESS = -10.0  # a significance that no regrowth will mend
_WORTH_FREEING = 2.0  # and one that a new anchor may, once something has been found
_WORTH_MENDING = 25.0  # a score
_SCRAP = 0.75  # of a line's worth
_SMALL = 0.4  # of the length of the other figures' lines
_PATIENCE = 6000  # for fruitless work on one batch
_SECOND_LOOK = 80_000  # the work that it may come to
_FEW_STRAYS = 100  # and the seeds that may be left. Amid more, it only finds figures in the clutter.
_BOLDNESS = 3.0  # the bareness that it adds, to cross a blot that took the middle of a figure
_WORK_FOR_A_NAT = 100
_TURN = 3.0  # what each failure takes from the promise of its symbol's other trials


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
        if not self._has_looked_far and self._best(_MOST_LOOKS, least) >= least + 4 * FOR_LENGTH:
            return True
        self._has_looked_far = True
        return self._best(3 * _MOST_LOOKS, least) >= least

    def _best(self, looks: int, least: float) -> float:
        promises, again = self.promises, np.flatnonzero(np.isnan(self.promises[:looks]))
        # A claim only lowers a promise, so a stale one matters only while it is among the best.
        while True:
            promises[again], self._is_stale[again] = self._trials.promises(self.rows[again]), False
            leading = np.argsort(-promises, kind="stable")[:_LEADERS]
            again = leading[self._is_stale[leading] & (promises[leading] >= least)]
            if not len(again):
                return float(promises[leading[0]]) if len(leading) else -math.inf

    def next(self) -> int:
        """The most promising trial, but symbols take turns while nothing is found."""
        poses = self._trials.poses_of(self.rows)
        trial = int(np.nanargmax(self.promises - _TURN * self._failures[poses]))
        self._failures[poses[trial]] += 1
        return trial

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


class Search:
    def __init__(self, grower: Grower, seeds: Table) -> None:
        self._grower, self._budget = grower, grower.budget
        self.strays = Strays(grower.ink, seeds)
        self._trials = Trials(grower, self.strays)
        self._revision = Revision(grower, self.strays, self._trials.loose_poses)
        # To probe a long seed is to pass over every track, so a large image gets smaller batches.
        self._batch = max(_BATCH * _MANY_TRACKS // max(len(grower.ink.tracks), _MANY_TRACKS), _FEWEST)
        self.figures: list[Figure] = []
        self.rejected: list[Figure] = []

    def run(self) -> None:
        waiting = self.strays.fresh()
        while len(waiting := waiting[self.strays.are_fresh(waiting)]) and self._budget.may_go_on():
            # In a large drawing the longest strokes may all be chance, so some of every length come too.
            rest = waiting[self._batch :]
            batch = np.concatenate([waiting[: self._batch], rest[:: len(rest) // _SAMPLE + 1]])
            self._peel(batch, is_last_hope=len(self.strays.seeds) <= self._batch)
            waiting = rest
        if not self.figures and len(self.strays.seeds) > self._batch and self._budget.may_go_on():
            self._peel(np.arange(self._batch), is_last_hope=True)
        self._sift()
        if not (self._budget.may_go_on() and self.figures):
            return
        was_quick = self._budget.ample() > _SECOND_LOOK
        self._mend([])
        # Damage may now excuse a figure's gaps, and with fewer strays a weaker one stands out.
        if was_quick and len(self.strays.fresh()) < _FEW_STRAYS:
            known, rejected = list(self.figures), len(self.rejected)
            with self._grower.venturing(_BOLDNESS):
                self._peel(self.strays.fresh()[: self._batch], is_second_look=True)
            if len(self.figures) == len(known):
                self._reprieve(self.rejected[rejected:])
            self._mend(known)
        with self._budget.aside():
            self.figures = Restarts(self._grower, self.strays, self._trials).improved(self.figures)
        self._sift()

    def _reprieve(self, rejected: list[Figure]) -> None:
        """A large figure that was badly damaged may yet be mended. If not, it is sifted out again."""
        best = max(rejected, key=lambda figure: figure.score, default=None)
        if best and best.score > _WORTH_MENDING and best.significance > _HOPELESS:
            self.rejected.remove(best)
            self._grower.claim(best, 1)
            self.figures.append(best)

    def _mend(self, settled: list[Figure]) -> None:
        if len(self.figures) > len(settled) and self._budget.may_go_on():
            with self._budget.aside():
                figures = Partition(self._grower, self.strays, self._trials).redealt(self.figures, settled)
            figures = Repair(self._grower, self.strays, self._trials).mended(figures, settled)
            with self._budget.aside():
                self.figures = self._revision.revised(figures, settled)
            self._sift()

    def best_effort(self) -> Figure | None:
        """The most promising unclaimed seed's figure, with any hooks left unmet that must be."""
        rows = self._trials.best(self.strays.fresh()[: self._batch], None, 1)
        return self._trials.grow(rows[0], lenient=True) if len(rows) else None

    def _peel(self, seeds: Table, *, is_last_hope: bool = False, is_second_look: bool = False) -> None:
        """Take figures from a batch of seeds, for as long as the work bears fruit."""
        self.strays.count()
        budget, queue, patience = self._budget, _Queue(self._trials, self.strays, seeds), _PATIENCE
        while budget.may_go_on():
            # To find nothing at all is the worst mistake, so that takes longer, and weaker trials too.
            is_desperate, needed = is_last_hope and not self.figures, self.strays.needed()
            is_hopeful = is_second_look and needed > 5 and self._grower.ink.damage.any()
            if patience <= -_PATIENCE * (8 if is_desperate else 2 * is_hopeful):
                return
            if not queue.offers(min(needed, WORTH_CLAIMING) - 8 * (is_desperate or is_hopeful)):
                return
            before, figure = budget.work, self._best_reading(queue, queue.next())
            if figure and (claimed := self._claim_if_worthy(figure)):
                self.figures.append(claimed)
                self.strays.count()
                budget.reward(len(claimed.parse.tokens))
                queue.note_claim(claimed)
                patience += int(min(_WORK_FOR_A_NAT * claimed.significance, _PATIENCE))
                if claimed.significance > 2 * needed:
                    patience, before = _PATIENCE, budget.work
            elif figure:
                self.rejected.append(figure)
            patience = min(patience - max(budget.work - before, 100), _PATIENCE)

    def _best_reading(self, queue: _Queue, first: int) -> Figure | None:
        """The best of the most promising trial's figure and of the other readings of its ink."""
        grower, promises, before = self._grower, queue.promises, queue.promises.copy()
        least, limit = (
            min(0.6 * promises[first], promises[first] - 8),
            self._budget.work + min(3 * _PATIENCE, self._budget.spare()),
        )
        best, runners_up = queue.grow(first), []
        for _ in range(_MOST_RIVALS):
            is_spent = self._budget.work > limit or self._budget.is_late()
            if is_spent or best is None or not _HOPELESS < best.significance < math.inf:
                break
            # A loose figure is freed from its seed anyway, so another seed seldom changes it.
            if best.pose in self._trials.loose_poses and self._budget.is_hurried() and self.figures:
                break
            with grower.claiming(best):
                rivals = np.flatnonzero(~self.strays.are_fresh(queue.rows[:, 0]) & (promises > least))
            if not len(rivals):
                break
            rival = queue.grow(int(rivals[np.argmax(promises[rivals])]))
            if rival is None:
                continue
            if rival.score > best.score:
                best, rival = rival, best
            if rival.is_like(best):
                break
            self.rejected.append(rival)
            if rival.significance > 2 * WORTH_CLAIMING:
                runners_up.append(rival)
        # A strong rival may only have crossed the best one's path, so it keeps its turn.
        for rival in runners_up:
            is_own = self._trials.are_read_alike(rival, queue.rows) & np.isfinite(before)
            promises[is_own] = before[is_own]
        return best

    def _claim_if_worthy(self, figure: Figure) -> Figure | None:
        grower = self._grower
        # A seed in the wrong role strains the whole figure, and can sink the match of a significant one.
        least = 2 * WORTH_CLAIMING if figure.score <= 0 else _WORTH_FREEING if self.figures else _HOPELESS
        is_loose = figure.pose in self._trials.loose_poses
        if is_loose and figure.significance > least and len(figure.pool) < COSTLY_POOL:
            freed = grower.unanchored(figure)
            is_settled = self._budget.is_hurried() and freed.is_like(figure)
            figure = evolve(freed, is_regrown=True) if is_settled else freed
        if figure.significance < _HOPELESS or figure.score <= 0:
            return None
        figure = grower.outermost(grower.regrow(figure))
        if self.figures and self._is_left_over(figure):
            return None
        grower.claim(figure, 1)
        if figure.significance < min(self.strays.needed(figure.size), WORTH_CLAIMING):
            grower.claim(figure, -1)
            return None
        return figure

    def _is_left_over(self, figure: Figure) -> bool:
        """Every drawing leaves scraps and overshoots, so only a first figure may be made of those."""
        is_small = figure.size < _SMALL * min(other.size for other in self.figures)
        is_weak = figure.significance < WORTH_CLAIMING and figure.borrowed_share > 0.5
        is_scrap = figure.score < _SCRAP * self._grower.ink.weights.line
        return is_scrap or is_weak or (is_small and figure.significance < 1)

    def _sift(self) -> None:
        """Reject the figures that the remaining strays could have formed. Each rejection adds to those."""
        while True:
            ceiling = self.strays.needed()
            doubtful = (figure for figure in self.figures if figure.significance < ceiling)
            weak = [figure for figure in doubtful if figure.significance < self.strays.needed(figure.size)]
            if not weak:
                return
            for figure in weak:
                self._grower.claim(figure, -1)
            self.figures = [figure for figure in self.figures if figure not in weak]
            self.rejected += weak
