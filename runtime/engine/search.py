"""The search for figures (section 9.4): probe the seeds, grow the best, claim its ink, and go on."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from runtime.engine.figures import Figure, Grower
from runtime.engine.kernel import Table
from runtime.engine.damage import mark_damage
from runtime.engine.tables import LINE
from attrs import evolve
OPT = dict(damage=1, hope=1, fresh=1, seeds=3, most=80, weak=1, longer=0.6, floor=0.12, again=1)
from runtime.engine.seeds import freshness, probe

_BATCH = 400  # seeds at a time, the longest first
_GLANCE, _LOOK = 4, 20  # fits in a first and a second probe
_MOST_LOOKS = 100
_LEADERS = 10
_FOR_LENGTH = 1.5
_MOST_RIVALS = 5
_FRESH = 0.5  # a seed with less of its ink unclaimed is spent
_WORTH_CLAIMING = 7.0  # a significance that may yet be enough, once the other figures have taken their ink
# Work is counted in fits, variables and simplex steps, so that a run repeats exactly.
_PATIENCE = 6000  # for fruitless work on one batch
_WORK_FOR_A_NAT = 100
_MOST_WORK = 400_000
_WORK_FOR_A_TOKEN = 200
_MOST_WORK_AT_ALL = 5_000_000


class Search:
    def __init__(self, grower: Grower, seeds: Table) -> None:
        self._grower, self._tables, self._ink = grower, grower.tables, grower.ink
        self.seeds = seeds[np.argsort(-np.hypot(seeds["dx"], seeds["dy"]), kind="stable")]
        starts, roles = self._tables.starts, self._tables.roles
        self._seed_roles = starts["roles"][np.arange(len(starts)), starts["depth"] - 1]
        # A start is loose if its seed does not say where the whole is.
        self._is_loose = (self._tables.relations["holds"][roles["con"][starts["roles"][:, 1]]] == 0) & (
            starts["depth"] > 1
        )
        self._loose_poses = set(starts["pose"][self._is_loose].tolist()) & set(
            starts["pose"][~self._is_loose].tolist()
        )
        self._lengths = np.hypot(self.seeds["dx"], self.seeds["dy"])
        self._allowance = _MOST_WORK
        strokes = np.flatnonzero(self.seeds["template"] < 0)
        self._strokes = np.sort(strokes[np.unique(self.seeds["track"][strokes], return_index=True)[1]])
        self._density = float(self._ink.densities[0])
        self.figures: list[Figure] = []
        self.rejected: list[Figure] = []
        self.complete = True

    def run(self) -> None:
        waiting = np.arange(len(self.seeds))
        self._count_strays()
        while len(waiting := waiting[self._are_fresh(waiting)]) and self._may_go_on():
            self._peel(waiting[:_BATCH])
            waiting = waiting[_BATCH:]
        self._sift()
        if self._may_go_on():
            self._repair()
            self._sift()
            if OPT["again"] and self.figures:
                known = list(self.figures)
                self._count_strays()
                self._peel(np.flatnonzero(self._are_fresh(np.arange(len(self.seeds))))[:_BATCH])
                if len(self.figures) > len(known):
                    self._repair(known)
                self._sift()
        self.complete &= not (self._grower.is_late() or self._grower.was_full)

    def _repair(self, done=()) -> None:
        grower = self._grower
        if not self.figures:
            return
        if OPT["damage"]:
            mark_damage(self._ink, np.concatenate([grower.inked(f, LINE, True) for f in self.figures]))
        figures = self.figures
        for figure in sorted(figures, key=lambda f: -f.score):
            if figure not in figures or figure in done:
                continue
            weak = [f for f in figures if f is not figure and f.pose == figure.pose and f.score < figure.score
                    and np.all(f.box[0] <= figure.box[1]) and np.all(figure.box[0] <= f.box[1])] if OPT["weak"] else []
            grower.claim(figure, -1)
            self._count_strays()
            now = self._improved(grower.revalued(figure))
            if weak:
                grower.claim(now, 1)
                before = now.score
                for f in weak:
                    grower.claim(f, -1)
                before += sum(grower.revalued(f).score for f in weak)
                grower.claim(now, -1)
                other = self._improved(grower.revalued(now))
                grower.claim(other, 1)
                rest = [grower.revalued(f) for f in weak]
                if len(other.parse.tokens) != len(now.parse.tokens):
                    rest = [grower.regrow(f) for f in rest]
                rest = [f for f in rest if f.significance > _WORTH_CLAIMING]
                grower.claim(other, -1)
                if other.score + sum(f.score for f in rest) + 10 * (len(weak) - len(rest)) > before + 1:
                    now = other
                    figures[:] = [f for f in figures if f not in weak]
                    old = [f for f in weak]
                    figures += rest
                    weak = rest
                for f in weak:
                    grower.claim(f, 1)
            figures[figures.index(figure)] = evolve(now, significance=max(now.significance, figure.significance))
            grower.claim(now, 1)

    def _improved(self, figure: Figure) -> Figure:
        grower = self._grower
        figure = grower.hopeful(figure) if OPT["hope"] else grower.regrow(figure)
        if OPT["fresh"] and (again := grower.afresh(figure)).score > figure.score:
            figure = again
        if OPT["seeds"] and len(figure.parse.tokens) < OPT["most"]:
            fresh = self._are_fresh(np.arange(len(self.seeds)))
            grower.claim(figure, 1)
            own = np.flatnonzero(fresh & ~self._are_fresh(np.arange(len(self.seeds))))
            grower.claim(figure, -1)
            trials = np.array([(s, t) for s in own for t in np.flatnonzero(self._tables.starts["pose"] == figure.pose)], np.int64).reshape(-1, 2)
            trials = trials[np.argsort(-self._probe(trials, _GLANCE))[:12]]
            for seed, start in trials[np.argsort(-self._probe(trials, _LOOK))[: OPT["seeds"]]]:
                again = grower.grow(self.seeds[seed], self._tables.starts[start])
                if again and again.score > figure.score - 15 and (again := grower.regrow(again)).score > figure.score:
                    figure = again
        while whole := next((w for w in grower.wholes_of(figure) if w.score > figure.score + 1 and w.significance > figure.significance), None):
            figure = grower.regrow(whole)
        return figure

    def _count_strays(self) -> None:
        strokes = self._strokes
        fresh = freshness(self._ink, self.seeds[strokes]) * self._lengths[strokes]
        longer = np.searchsorted(-self._lengths[strokes], -OPT["longer"] * 2.0 ** np.arange(len(self._ink.densities)))
        shares = np.concatenate([[0], np.cumsum(fresh)])[longer] / max(self._lengths[strokes].sum(), 1)
        self._ink.densities[:] = self._density * np.maximum(shares, OPT["floor"])

    def needed(self, size: float = 0.0) -> float:
        """The significance that a figure needs. The more strays of its size, the more they form by chance."""
        rivals = self.seeds[: np.count_nonzero(self._lengths > size / 4)]
        rivals = rivals[~rivals["is_piece"]]
        return 3.5 * math.log(1 + np.count_nonzero(freshness(self._ink, rivals) > _FRESH)) - 4

    def best_effort(self) -> Figure | None:
        """The most promising unclaimed seed's figure, with any hooks left unmet that must be."""
        trials = self._trials(np.flatnonzero(self._are_fresh(np.arange(len(self.seeds))))[:_BATCH])[
            :_MOST_LOOKS
        ]
        if not len(trials):
            return None
        seed, start = trials[np.argmax(self._probe(trials, _LOOK))]
        return self._grower.grow(self.seeds[seed], self._tables.starts[start], lenient=True)

    def _may_go_on(self) -> bool:
        self.complete &= (
            self._grower.work < min(self._allowance, _MOST_WORK_AT_ALL) and not self._grower.is_late()
        )
        return self.complete

    def _are_fresh(self, seeds: Table) -> Table:
        return freshness(self._ink, self.seeds[seeds]) > _FRESH

    def _probe(self, trials: Table, fits: int) -> Table:
        promises = np.full(len(trials), -np.inf)
        for first in range(0, len(trials), 1000):
            if not self._grower.is_late():
                some = np.ascontiguousarray(trials[first : first + 1000])
                promises[first : first + 1000] = probe(
                    self._tables, self._ink, self._grower.pool, self.seeds, some, fits
                )
        self._grower.work += len(trials) * fits // 4
        # Long strokes are few, so fewer of them fit by chance.
        promises += _FOR_LENGTH * np.log(len(self.seeds) / (trials[:, 0] + 0.02 * len(self.seeds) + 1))
        # A symbol that is only a line takes the longest stroke that it can, after all that have parts.
        is_alone = (self._tables.starts["depth"][trials[:, 1]] == 1) & np.isfinite(promises)
        promises[is_alone] = _WORTH_CLAIMING + 1e-5 * self._lengths[trials[is_alone, 0]]
        is_second_best = self._is_loose[trials[:, 1]] & ~self._is_loose.all()
        promises[is_second_best] -= 2 + 0.2 * np.maximum(promises[is_second_best], 0)
        return promises

    def _trials(self, batch: Table) -> Table:
        """Rows of a seed and a start, in order of their promise at a glance."""
        trials = np.argwhere(
            self.seeds["template"][batch, None] == self._tables.roles["template"][self._seed_roles]
        )
        trials[:, 0] = batch[trials[:, 0]]
        glances = self._probe(trials, _GLANCE)
        order = np.argsort(-glances, kind="stable")
        return trials[order[glances[order] > -12]]

    def _peel(self, batch: Table) -> None:
        grower, trials = self._grower, self._trials(batch)
        promises = np.full(len(trials), np.nan)  # NaN until probed, and minus infinity once tried
        is_stale = np.zeros(len(trials), np.bool_)  # probed before the latest claim nearby
        patience, looks = _PATIENCE, _MOST_LOOKS
        while patience > 0 and self._may_go_on():
            self._count_strays()
            fresh = self._are_fresh(trials[:, 0])
            trials, promises, is_stale = trials[fresh], promises[fresh], is_stale[fresh]
            unknown = np.flatnonzero(np.isnan(promises[:looks]))
            promises[unknown] = self._probe(trials[unknown], _LOOK)
            needed = self.needed()
            least = min(needed, _WORTH_CLAIMING) - (0 if self.figures else 8)
            # A claim only lowers a promise, so a stale one matters only while it is among the best.
            while True:
                leading = np.argsort(-promises, kind="stable")[:_LEADERS]
                again = leading[is_stale[leading] & (promises[leading] >= least)]
                if not len(again):
                    break
                promises[again], is_stale[again] = self._probe(trials[again], _LOOK), False
            if not len(trials) or promises[leading[0]] < least + _FOR_LENGTH * (looks == _MOST_LOOKS) * 4:
                # Before settling for little, look farther down the list, once.
                if looks > _MOST_LOOKS:
                    break
                looks *= 3
                continue
            before = grower.work
            figure = self._best_reading(trials, promises)
            if figure and self._claim_if_worthy(figure):
                figure = self.figures[-1]
                self._allowance += _WORK_FOR_A_TOKEN * len(figure.parse.tokens)
                patience += int(min(_WORK_FOR_A_NAT * figure.significance, _PATIENCE))
                if figure.significance > 2 * needed:
                    patience, before = _PATIENCE, grower.work
                is_stale |= self._are_near(figure, trials) & np.isfinite(promises)
            elif figure:
                self.rejected.append(figure)
            patience = min(patience - max(grower.work - before, 100), _PATIENCE)

    def _claim_if_worthy(self, figure: Figure) -> bool:
        grower = self._grower
        # A seed in the wrong role strains the whole figure, and can sink the match of a significant one.
        is_hopeful = figure.significance > (-10 if figure.score > 0 else 2 * _WORTH_CLAIMING)
        if is_hopeful and figure.pose in self._loose_poses and not grower.is_late():
            figure = grower.unanchored(figure)
        if figure.significance < -10 or figure.score <= 0:
            return False
        figure = grower.regrow(figure)
        while whole := next((w for w in grower.wholes_of(figure) if w.score > figure.score + 1 and w.significance > figure.significance), None):
            figure = grower.regrow(whole)
        grower.claim(figure, 1)
        if figure.significance < min(self.needed(figure.size), _WORTH_CLAIMING):
            grower.claim(figure, -1)
            return False
        self.figures.append(figure)
        return True

    def _grow(self, trials: Table, promises: Table, trial: int) -> Figure | None:
        seed, start = trials[trial]
        figure = self._grower.grow(self.seeds[seed], self._tables.starts[start])
        promises[trial] = -np.inf
        if figure:
            promises[self._are_read_alike(figure, trials) & ~np.isnan(promises)] = -np.inf
        return figure

    def _best_reading(self, trials: Table, promises: Table) -> Figure | None:
        """The best of the most promising trial's figure and of the other readings of its ink."""
        first = int(np.nanargmax(promises))
        least, limit = min(0.6 * promises[first], promises[first] - 8), self._grower.work + 3 * _PATIENCE
        before, runners_up = promises.copy(), []
        best = self._grow(trials, promises, first)
        for _ in range(_MOST_RIVALS):
            if (
                best is None
                or not -10 < best.significance < math.inf
                or self._grower.work > limit
                or self._grower.is_late()
            ):
                break
            self._grower.claim(best, 1)
            rivals = np.flatnonzero(~self._are_fresh(trials[:, 0]) & (promises > least))
            self._grower.claim(best, -1)
            if not len(rivals):
                break
            rival = self._grow(trials, promises, int(rivals[np.argmax(promises[rivals])]))
            if rival is None:
                continue
            if rival.score > best.score:
                best, rival = rival, best
            if rival.pose == best.pose and len(rival.parse.tokens) == len(best.parse.tokens):
                break  # A second way to the same figure.
            self.rejected.append(rival)
            if rival.significance > 2 * _WORTH_CLAIMING:
                runners_up.append(rival)
        # A strong rival may only have crossed the best one's path, so it keeps its turn.
        for rival in runners_up:
            is_own = self._are_read_alike(rival, trials) & np.isfinite(before)
            promises[is_own] = before[is_own]
        return best

    def _are_near(self, figure: Figure, trials: Table) -> Table:
        """The trials whose promise may have counted the figure's ink."""
        seeds, (low, high) = self.seeds[trials[:, 0]], figure.box
        centres, reaches = (
            np.column_stack([seeds["x"], seeds["y"]]),
            2 * self._lengths[trials[:, 0], None],
        )
        return np.asarray(np.all((centres > low - reaches) & (centres < high + reaches), axis=1))

    def _are_read_alike(self, figure: Figure, trials: Table) -> Table:
        """The trials whose seed the figure already has, in that role or one that is the same by symmetry."""
        tokens, seeds, starts = figure.parse.tokens, self.seeds[trials[:, 0]], trials[:, 1]
        tokens = tokens[tokens["track"] >= 0]
        if not len(tokens):
            return np.zeros(len(trials), np.bool_)
        orbits, means, lengths = (
            1e6 * self._grower.plan.orbits,
            tokens["mean"],
            self._lengths[trials[:, 0]],
        )
        known = np.column_stack([means[:, 4:], np.hypot(means[:, 0], means[:, 1]), orbits[tokens["role"]]])
        sought = np.column_stack([seeds["x"], seeds["y"], lengths, orbits[self._seed_roles[starts]]])
        is_alike = KDTree(known).query(sought)[0] < 0.1 * lengths + 4
        is_alike |= self._is_loose[starts] & np.isin(seeds["track"], tokens["track"])
        return np.asarray(is_alike & (self._tables.starts["pose"][starts] == figure.pose))

    def _sift(self) -> None:
        """Reject the figures that the remaining strays could have formed. Each rejection adds to those."""
        while True:
            ceiling = self.needed()
            weak = [
                f for f in self.figures if f.significance < ceiling and f.significance < self.needed(f.size)
            ]
            if not weak:
                return
            for figure in weak:
                self._grower.claim(figure, -1)
            self.figures = [figure for figure in self.figures if figure not in weak]
            self.rejected += weak
