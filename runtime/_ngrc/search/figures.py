"""A figure: one parse, with its poses fitted."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.wear import Blot
from _ngrc.kernels.kernel import Table
from _ngrc.model.pattern import Terms
from _ngrc.poses.settling import Ties
from _ngrc.selection.inclusion import Parse


@frozen(eq=False)
class Figure:
    parse: Parse
    pose: int  # which of the plan's poses it lies in
    edges: Table  # rows of a relation and its two tokens
    ties: Ties
    penalty: float  # of its fleximaps
    pool: Table  # the role, pose and inclusion value of each token that it was chosen from
    work: int  # that its choice took
    is_grown: bool = False  # so that another round of extension would add nothing
    misplacement: float = 0.0  # the penalty of its `pose`, which `penalty` leaves out
    # The objective fills these in.
    roughness: float = 1.0  # the variance of its deviations, as a share of what the fleximaps allow
    own: Terms = Terms()  # from its parts
    setting: Terms = Terms()  # from the page around it, once it is judged
    blots: tuple[Blot, ...] = ()

    @property
    def tokens(self) -> Table:
        return self.parse.tokens

    @property
    def terms(self) -> Terms:
        return self.own + self.setting

    @property
    def worth(self) -> float:
        return self.own.total + self.setting.total

    @property
    def is_one_mark_or_line(self) -> bool:
        """A lone curve is not: its shape is a coincidence of strokes, as a figure's is."""
        return len(self.tokens) == 1 and not self.tokens["is_curve"][0]

    @cached_property
    def visible(self) -> Table:
        """Its tokens that have ink, or ought to."""
        tokens: Table = self.tokens[(self.tokens["seen"] > 0) | (self.tokens["value"] != 0)]
        return tokens

    @cached_property
    def size(self) -> float:
        """The usual length of its visible parts."""
        means = self.visible["mean"] if len(self.visible) else self.tokens["mean"]
        return float(np.median(np.hypot(*means[:, :2].T)))

    @cached_property
    def box(self) -> Table:
        """The least and the greatest coordinates of its visible parts."""
        means = self.visible["mean"] if len(self.visible) else self.tokens["mean"]
        reaches = np.abs(means[:, :2]) / 2
        if (is_curve := self.visible["is_curve"]).any():
            reaches[is_curve] = np.hypot(means[is_curve, :2], means[is_curve, 2:4]) / 2
        return np.array([(means[:, 4:] - reaches).min(axis=0), (means[:, 4:] + reaches).max(axis=0)])

    def with_tokens(self, tokens: Table) -> Figure:
        return evolve(self, parse=evolve(self.parse, tokens=tokens))

    def is_like(self, other: Figure) -> bool:
        """Whether two readings of the same ink seem to be the same figure."""
        return self.pose == other.pose and len(self.tokens) == len(other.tokens)

    def is_same(self, other: Figure) -> bool:
        """Whether they also have the same tracks."""
        own, others = (np.sort(each.tokens["track"]) for each in (self, other))
        return self.is_like(other) and np.array_equal(own, others)


def points_along(parts: Table) -> tuple[Table, Table]:
    """Complex points a pen apart on some straight parts, after the number of each one's part."""
    axes, middles = parts["mean"][:, :2] @ [1, 1j], parts["mean"][:, 4:] @ [1, 1j]
    counts = np.minimum(np.abs(axes) / PEN, 4000).astype(np.int64) + 1
    owners = np.repeat(np.arange(len(parts)), counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners] - 0.5
    return owners, middles[owners] + shares * axes[owners]
