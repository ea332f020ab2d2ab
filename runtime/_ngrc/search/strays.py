"""The strokes that no figure explains. The more there are, the likelier they are to form one by chance."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.ink import Ink
from _ngrc.kernels.kernel import Table
from _ngrc.parts.kind import freshness
from _ngrc.search.figures import Figure
from _ngrc.tuning import SEARCHING


class Strays:
    """Seeds are numbered from the longest. `strokes` are the longest one of each track."""

    def __init__(self, ink: Ink, seeds: Table, least_share: float) -> None:
        self._ink, self._density, self._least_share = ink, float(ink.densities[0]), least_share
        self.seeds = seeds[np.argsort(-np.hypot(seeds["dx"], seeds["dy"]), kind="stable")]
        self.lengths = np.hypot(self.seeds["dx"], self.seeds["dy"])
        self.centres = np.column_stack([self.seeds["x"], self.seeds["y"]])
        self._tree = KDTree(self.centres)
        strokes = np.flatnonzero(self.seeds["template"] < 0)
        self.strokes = np.sort(strokes[np.unique(self.seeds["track"][strokes], return_index=True)[1]])
        self._stroke_seeds = self.seeds[self.strokes]

    def are_fresh(self, numbers: Table) -> Table:
        return freshness(self._ink, self.seeds[numbers]) > SEARCHING.fresh

    def fresh(self) -> Table:
        """The numbers of the seeds that are not spent."""
        return np.flatnonzero(freshness(self._ink, self.seeds) > SEARCHING.fresh)

    def fresh_strokes(self) -> Table:
        return np.asarray(self.strokes[freshness(self._ink, self._stroke_seeds) > SEARCHING.fresh])

    def share(self) -> float:
        """Of all the ink, that no figure explains."""
        lengths = self.lengths[self.strokes]
        return float(freshness(self._ink, self._stroke_seeds) @ lengths / max(lengths.sum(), 1))

    def around(self, figure: Figure) -> Table:
        """The fresh seeds within a line's length of a figure's box."""
        low, high = figure.box
        reach = (high - low) / 2 + figure.size
        near = np.sort(np.array(self._tree.query_ball_point((low + high) / 2, reach.max(), np.inf), np.int64))
        near = near[np.all(np.abs(self.centres[near] - (low + high) / 2) <= reach, axis=1)]
        return np.asarray(near[self.are_fresh(near)])

    def count(self) -> None:
        """Bring the ink's densities up to date with the claims."""
        lengths, densities = self.lengths[self.strokes], self._ink.densities
        fresh = np.append(0, np.cumsum(freshness(self._ink, self._stroke_seeds) * lengths))
        long_enough = np.searchsorted(-lengths, -SEARCHING.passes_for * 2.0 ** np.arange(len(densities)))
        densities[:] = self._density * np.maximum(
            fresh[long_enough] / max(lengths.sum(), 1), self._least_share
        )
