"""A trial is a seed in one role, as a row of the seed's number and a start's. A few fits say its promise."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from _ngrc.extension.seeds import probe
from _ngrc.kernels.kernel import Table
from _ngrc.poses.tokens import RUNS_ON
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.tuning import SEARCHING

_BETWEEN_CLOCKS = 4000  # of work


class Trials:
    def __init__(self, grower: Grower) -> None:
        self._grower, self._strays, self._tables = grower, grower.reading.strays, grower.tables
        starts = grower.tables.starts
        self._seed_roles = starts["roles"][np.arange(len(starts)), starts["depth"] - 1]
        # A start is loose if its seed does not say where the whole is.
        is_held = grower.tables.are_placed(starts["roles"][:, 1])
        self._is_loose = ~is_held & (starts["depth"] > 1)
        self.pose_count = len(grower.tables.poses)

    def poses_of(self, trials: Table) -> Table:
        poses: Table = self._tables.starts["pose"][trials[:, 1]]
        return poses

    def of(self, seeds: Table, pose: int | None = None) -> Table:
        """The trials of some seeds, in order of their promise at a glance."""
        suits = (
            self._strays.seeds["template"][seeds, None] == self._tables.roles["template"][self._seed_roles]
        )
        runs_on = self._tables.roles["style"][self._seed_roles] & RUNS_ON > 0
        suits &= runs_on | ~self._strays.seeds["is_piece"][seeds, None]
        trials = np.argwhere(suits if pose is None else suits & (self._tables.starts["pose"] == pose))
        trials[:, 0] = seeds[trials[:, 0]]
        glances = self.promises(trials, SEARCHING.glance)
        order = np.argsort(-glances, kind="stable")
        return trials[order[glances[order] > -12]]

    def promises(self, trials: Table, fits: int = SEARCHING.look) -> Table:
        grower, seeds = self._grower, self._strays.seeds
        promises = np.full(len(trials), -np.inf)
        first, count = 0, 16
        while first < len(trials) and grower.budget.may_go_on():
            some = np.ascontiguousarray(trials[first : first + count])
            promises[first : first + count], work = probe(
                grower.guide, grower.ink, grower.pool, seeds, some, fits
            )
            grower.budget.work += work
            first, count = first + count, min(len(some) * _BETWEEN_CLOCKS // (work + 1) + 1, 4 * count)
        promises += SEARCHING.for_length * np.log(len(seeds) / (trials[:, 0] + 0.02 * len(seeds) + 1))
        # A symbol that is only a line takes the longest stroke that it can, after all that have parts.
        is_alone = (self._tables.starts["depth"][trials[:, 1]] == 1) & np.isfinite(promises)
        if grower.reading.parts.has_curves:
            sightings = seeds[trials[:, 0]]
            is_mark = sightings["template"] >= 0
            is_alone[is_mark] &= grower.ink.marks["form"][sightings["track"][is_mark]] == 0
        promises[is_alone] = grower.tuning.promising + 1e-5 * self._strays.lengths[trials[is_alone, 0]]
        is_second_best = self._is_loose[trials[:, 1]] & ~self._is_loose.all()
        promises[is_second_best] -= 2 + 0.2 * np.maximum(promises[is_second_best], 0)
        return promises

    def best(self, seeds: Table, pose: int | None, count: int, least: float = -np.inf) -> Table:
        """The most promising trials of some seeds, from among the best at a glance."""
        trials = self.of(seeds, pose)[: SEARCHING.short_list]
        promises = self.promises(trials)
        order = np.argsort(-promises, kind="stable")[:count]
        return trials[order[promises[order] >= least]]

    def grow(self, trial: Table, *, lenient: bool = False) -> Figure | None:
        return self._grower.grow(self._strays.seeds[trial[0]], self._tables.starts[trial[1]], lenient=lenient)

    def are_near(self, figure: Figure, trials: Table) -> Table:
        """The trials whose promise may have counted the figure's ink."""
        centres, reaches = self._strays.centres[trials[:, 0]], 2 * self._strays.lengths[trials[:, 0], None]
        low, high = figure.box
        return np.asarray(np.all((centres > low - reaches) & (centres < high + reaches), axis=1))

    def are_repeats(self, trial: Table, trials: Table) -> Table:
        """The trials that put much the same seed as this one in the same start."""
        strays, (seed, start) = self._strays, trial
        misses = np.hypot(*(strays.centres[trials[:, 0]] - strays.centres[seed]).T)
        misses += np.abs(strays.lengths[trials[:, 0]] - strays.lengths[seed])
        seeds, own = strays.seeds[trials[:, 0]], strays.seeds[seed]
        is_parallel = seeds["dx"] * own["dx"] + seeds["dy"] * own["dy"] > 0.9 * strays.lengths[seed] ** 2
        return np.asarray((trials[:, 1] == start) & (misses < 0.05 * strays.lengths[seed]) & is_parallel)

    def are_read_alike(self, figure: Figure, trials: Table) -> Table:
        """The trials whose seed the figure already has, in that role or one that is the same by symmetry."""
        tokens, (seeds, starts) = figure.tokens, trials.T
        tokens = tokens[tokens["track"] >= 0]
        if not len(tokens):
            return np.zeros(len(trials), np.bool_)
        orbits, means, lengths = 1e6 * self._grower.plan.orbits, tokens["mean"], self._strays.lengths[seeds]
        known = np.column_stack([means[:, 4:], np.hypot(means[:, 0], means[:, 1]), orbits[tokens["role"]]])
        sought = np.column_stack([self._strays.centres[seeds], lengths, orbits[self._seed_roles[starts]]])
        is_alike = KDTree(known).query(sought)[0] < 0.1 * lengths + 4
        is_alike |= self._is_loose[starts] & np.isin(self._strays.seeds["track"][seeds], tokens["track"])
        return np.asarray(is_alike & (self._tables.starts["pose"][starts] == figure.pose))
