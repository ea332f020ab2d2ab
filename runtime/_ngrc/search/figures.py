"""A figure: one parse with its poses fitted, and the measures by which figures are compared."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.selection.inclusion import Parse

_TRUST = 4  # the number of measurements that the fleximaps' own scale counts for


@frozen(eq=False)
class Figure:
    parse: Parse
    pose: int  # which of the plan's poses it lies in
    edges: Table  # rows of a relation and its two tokens
    penalty: float
    significance: float
    pool: Table  # the role, pose and inclusion value of each token that it was chosen from
    is_regrown: bool = False

    @property
    def score(self) -> float:
        """The definite match (section 6.2), less the doubt."""
        return float(self.parse.tokens["value"].sum()) - self.penalty - self.parse.doubt

    @property
    def merit(self) -> float:
        """What two readings are compared by. The match is kind to loose fits, and significance is severe."""
        seen = self._measurements
        # The penalty, where the scale of all the tolerances is itself unknown.
        penalty = (seen + _TRUST) / 2 * math.log(self.roughness) + seen / 2
        return (
            self.score
            + self.penalty
            - penalty
            + (self.significance if math.isfinite(self.significance) else 0.0)
        )

    @property
    def roughness(self) -> float:
        """The variance of its deviations, as a share of what the fleximaps allow. One hand drew it all."""
        return (2 * self.penalty + _TRUST) / (self._measurements + _TRUST)

    @property
    def _measurements(self) -> int:
        return max(int(self.parse.tokens["seen"].sum()) - 4, 0)  # Four only say where the figure is.

    @property
    def borrowed_share(self) -> float:
        """The share of its visible parts that explain no ink of their own."""
        values = self.parse.tokens["value"]
        return float(np.mean(values[values != 0] < 1)) if values.any() else 0.0

    def is_like(self, other: Figure) -> bool:
        """Whether two readings of the same ink seem to be the same figure."""
        return self.pose == other.pose and len(self.parse.tokens) == len(other.parse.tokens)

    @property
    def size(self) -> float:
        """The usual length of its visible parts."""
        tokens = self.parse.tokens
        return (
            float(np.median(np.hypot(*tokens["mean"][:, :2].T)[tokens["seen"] > 0]))
            if tokens["seen"].any()
            else 0.0
        )

    @property
    def weight(self) -> float:
        """The match, scaled by the root of the figure's size. Of two like figures, the larger comes first."""
        return max(self.score, 1.0) * math.sqrt(self.size / (10 * PEN))

    @property
    def box(self) -> tuple[Table, Table]:
        """The least and the greatest coordinates of its visible parts."""
        means = self.parse.tokens["mean"][(self.parse.tokens["value"] != 0) | (len(self.parse.tokens) == 1)]
        reaches = np.abs(means[:, :2]) / 2
        return (means[:, 4:] - reaches).min(axis=0, initial=np.inf), (means[:, 4:] + reaches).max(
            axis=0, initial=-np.inf
        )
