"""The search for figures (section 9.4): probe the seeds, grow the best, claim its ink, and go on."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from runtime.engine.figures import Figure, Grower
from runtime.engine.kernel import Table
from runtime.engine.seeds import freshness, probe
from runtime.engine.tables import LINE

_BATCH = 400  # seeds, the longest first
_GLANCE, _LOOK = 5, 20  # fits in a first and a second probe
_MOST_LOOKS = 300
_MOST_RIVALS = 5
_MOST_FAILURES = 10
_FRESH = 0.5
DEBUG = False


class Search:
    def __init__(self, grower: Grower, seeds: Table) -> None:
        self._grower, self._tables, self._ink = grower, grower.tables, grower.ink
        self._seeds = seeds[np.argsort(-np.hypot(seeds["dx"], seeds["dy"]), kind="stable")]
        starts = self._tables.starts
        self._start_templates = self._tables.roles["template"][starts["roles"][np.arange(len(starts)), starts["depth"] - 1]]
        self._is_loose = self._tables.relations["holds"][self._tables.roles["con"][starts["roles"][:, 1]]] == 0
        self.figures: list[Figure] = []
        self.rejected: list[Figure] = []
        self.complete = True

    def run(self) -> None:
        waiting = np.arange(len(self._seeds))
        while len(waiting):
            waiting = waiting[freshness(self._ink, self._seeds[waiting]) > _FRESH]
            self._peel(waiting[:_BATCH])
            waiting = waiting[_BATCH:]
        self._sift()

    def _probe(self, trials: Table, fits: int) -> Table:
        promises = probe(self._tables, self._ink, self._grower.pool, self._seeds, np.ascontiguousarray(trials), fits)
        return promises - np.where(self._is_loose[trials[:, 1]] & ~self._is_loose.all(), 2 + 0.3 * np.maximum(promises, 0), 0)

    def _peel(self, batch: Table) -> None:
        trials = np.argwhere(self._seeds["template"][batch, None] == self._start_templates)
        trials[:, 0] = batch[trials[:, 0]]
        glances = self._probe(trials, _GLANCE)
        order = np.argsort(-glances, kind="stable")
        trials = trials[order[glances[order] > -8]]
        promises = np.full(len(trials), np.nan)
        failures = 0
        while failures < _MOST_FAILURES:
            fresh = freshness(self._ink, self._seeds[trials[:, 0]]) > _FRESH
            trials, promises = trials[fresh], promises[fresh]
            unknown = np.flatnonzero(np.isnan(promises[:_MOST_LOOKS]))
            promises[unknown] = self._probe(trials[unknown], _LOOK)
            if not len(trials) or np.nanmax(promises) < min(self._needed(), 8) - 2:
                break
            figure = self._best_reading(trials, promises)
            if figure is None:
                failures += 1
            elif figure.significance < min(self._needed(figure), 6) or figure.score <= 0:
                self.rejected.append(figure)
                failures += 1
            else:
                figure = self._grower.regrow(figure)
                while whole := next((w for w in self._grower.wholes_of(figure) if w.score > figure.score), None):
                    figure = self._grower.regrow(whole)
                if DEBUG: print("accept", self._describe(figure))
                self._grower.claim(figure, 1)
                self.figures.append(figure)
                promises[np.isfinite(promises)] = np.nan
                failures = 0

    def _describe(self, figure):
        return (self._grower.plan.roles[figure.parse.tokens["role"][0]], len(self._grower.inked(figure, LINE)), len(figure.pool), round(figure.parse.match), round(figure.score), round(figure.significance))

    def _grow(self, trials: Table, promises: Table, trial: int) -> Figure | None:
        seed, start = trials[trial]
        import time, collections; t0=time.process_time(); self._grower.note=""
        figure = self._grower.grow(self._seeds[seed], self._tables.starts[start])
        if DEBUG:
            s, t = self._seeds[seed], self._tables.starts[start]
            print(" grow", round(promises[trial], 1), self._grower.plan.roles[t["roles"][t["depth"] - 1]], [round(s[k]) for k in ("x", "y", "dx", "dy")], self._grower.pool.state[0]["count"], figure and self._describe(figure), round(time.process_time()-t0,3), self._grower.note)
            P=self._grower.pool;k=P.tokens[:P.state[0]["count"]]
            if len(k)>690 and DEBUG>1: print("    ",collections.Counter(zip([self._grower.plan.roles[r].split(".")[1][:12] if r else "" for r in k["role"]],(k["track"]>=0).tolist())).most_common(6))
        promises[trial] = -np.inf
        if figure:
            promises[self._are_read_alike(figure, trials) & ~np.isnan(promises)] = -np.inf
        return figure

    def _best_reading(self, trials: Table, promises: Table) -> Figure | None:
        """The best of the most promising trial's figure and of the other readings of its ink."""
        first = int(np.nanargmax(promises))
        top = promises[first]
        best = self._grow(trials, promises, first)
        for _ in range(_MOST_RIVALS):
            if best is None or best.significance < 0:
                break
            self._grower.claim(best, 1)
            is_rival = freshness(self._ink, self._seeds[trials[:, 0]]) < _FRESH
            self._grower.claim(best, -1)
            rivals = np.flatnonzero(is_rival & (promises > min(0.6 * top, top - 8)))
            if not len(rivals):
                break
            rival = self._grow(trials, promises, rivals[np.argmax(promises[rivals])])
            if rival is None:
                continue
            if rival.score > best.score:
                best, rival = rival, best
            if rival.pose == best.pose and len(rival.parse.tokens) == len(best.parse.tokens):
                break  # A second way to the same figure.
            self.rejected.append(rival)
        return best

    def _are_read_alike(self, figure: Figure, trials: Table) -> Table:
        """The trials whose seed the figure already has, in that role or one that is the same by symmetry."""
        tokens, starts, seeds = figure.parse.tokens, self._tables.starts[trials[:, 1]], self._seeds[trials[:, 0]]
        orbits = self._grower.plan.orbits
        roles = orbits[starts["roles"][np.arange(len(starts)), starts["depth"] - 1]]
        tokens = tokens[tokens["track"] >= 0]
        # Direction does not count, and roles lie far apart.
        means, far = tokens["mean"], 10.0 * sum(self._ink.totals.shape)
        known = np.column_stack([means[:, 4:], np.hypot(means[:, 0], means[:, 1]), far * orbits[tokens["role"]]])
        lengths = np.hypot(seeds["dx"], seeds["dy"])
        distances = KDTree(known).query(np.column_stack([seeds["x"], seeds["y"], lengths, far * roles]))[0]
        is_alike = distances < 0.1 * lengths + 4
        is_alike |= self._is_loose[trials[:, 1]] & np.isin(seeds["track"], tokens["track"])
        return is_alike & (starts["pose"] == figure.pose)

    def _needed(self, figure: Figure | None = None) -> float:
        if figure:
            self._grower.claim(figure, 1)
        strays = np.sum(freshness(self._ink, self._seeds) > _FRESH)
        if figure:
            self._grower.claim(figure, -1)
        return 3.5 * math.log(1 + strays) - 4

    def _sift(self) -> None:
        while self.figures:
            weakest = min(self.figures, key=lambda figure: figure.significance)
            if weakest.significance >= self._needed():
                break
            self.figures.remove(weakest)
            self.rejected.append(weakest)
            self._grower.claim(weakest, -1)
