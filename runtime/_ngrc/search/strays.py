"""The strokes that no figure explains. The more there are, the likelier they are to form one by chance."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.ink import Ink
from _ngrc.extension.seeds import freshness
from _ngrc.kernels.kernel import Table
from _ngrc.search.figures import Figure

_FRESH = 0.5  # a seed with less of its ink unclaimed is spent
_PASSES_FOR = 0.6  # the share of a line's length from which a stray could pass for it
_RIVAL = 0.45  # and that from which it counts against a figure
_LEAST_SHARE = 0.12  # of all the ink, that is taken to be stray however much is explained


class Strays:
    def __init__(self, ink: Ink, seeds: Table) -> None:
        self._ink, self._density = ink, float(ink.densities[0])
        self.seeds = seeds[np.argsort(-np.hypot(seeds["dx"], seeds["dy"]), kind="stable")]
        self.lengths = np.hypot(self.seeds["dx"], self.seeds["dy"])
        self.centres = np.column_stack([self.seeds["x"], self.seeds["y"]])
        self._tree = KDTree(self.centres)
        strokes = np.flatnonzero(self.seeds["template"] < 0)
        self._longest_of_tracks = np.sort(
            strokes[np.unique(self.seeds["track"][strokes], return_index=True)[1]]
        )

    def are_fresh(self, numbers: Table) -> Table:
        return freshness(self._ink, self.seeds[numbers]) > _FRESH

    def fresh(self) -> Table:
        """The numbers of the seeds that are not spent, longest first."""
        return np.flatnonzero(freshness(self._ink, self.seeds) > _FRESH)

    def around(self, figure: Figure) -> Table:
        """The fresh seeds within a line's length of a figure."""
        low, high = figure.box
        if not np.all(low <= high):
            return np.zeros(0, np.int64)
        reach = (high - low) / 2 + figure.size
        near = np.sort(np.array(self._tree.query_ball_point((low + high) / 2, reach.max(), np.inf), np.int64))
        near = near[np.all(np.abs(self.centres[near] - (low + high) / 2) <= reach, axis=1)]
        found: Table = near[self.are_fresh(near)]
        return found

    def count(self) -> None:
        """Bring the ink's densities up to date with the claims."""
        lengths, densities = self.lengths[self._longest_of_tracks], self._ink.densities
        fresh = np.cumsum([0, *freshness(self._ink, self.seeds[self._longest_of_tracks]) * lengths])
        long_enough = np.searchsorted(-lengths, -_PASSES_FOR * 2.0 ** np.arange(len(densities)))
        densities[:] = self._density * np.maximum(fresh[long_enough] / max(lengths.sum(), 1), _LEAST_SHARE)

    def needed(self, size: float = 0.0) -> float:
        """The significance that a figure needs, if its lines are of this length."""
        rivals = np.flatnonzero((self.lengths > _RIVAL * size) & ~self.seeds["is_piece"])
        return 3.5 * math.log(1 + np.count_nonzero(self.are_fresh(rivals))) - 4
