"""What the page's reading knows of a figure, however it was found, and how it chooses among such."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from itertools import combinations

import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from _ngrc.evidence.writing import Writing
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition, Terms
from _ngrc.search.budget import Budget
from _ngrc.tuning import SEARCHING, Tuning


@frozen(eq=False)
class Task:
    """One page under one grammar."""

    grammar: Grammar
    writing: Writing
    budget: Budget
    tuning: Tuning
    record: bool  # whether to keep what `ngrc why` shows


@frozen(eq=False)
class Proposal:
    terms: Terms
    search: object  # the proposals of one search have shared their ink out already
    ink: Callable[[], Table]  # complex points on the page, a pen apart or less
    pen: float  # in the page's pixels


class Proposer(ABC):
    """One way of finding figures. It is made from a `Task`, some symbols, and the ink that is left."""

    proposals: Collection[Proposal] = ()
    is_blank = True  # whether it saw no line

    def left_over(self, rest: Writing, kept: Collection[Proposal]) -> Writing:
        """The ink that the next one is to search."""
        return rest

    @abstractmethod
    def spelled(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        """With those of its figures that are kept."""

    def finished(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        """With the captions of all the page's figures. Only the last one that saw a line is asked."""
        return recognition


def best_reading(proposals: Sequence[Proposal]) -> set[Proposal]:
    """Those that are worth most together, and of which no two have the same ink."""
    proposals = [proposal for proposal in proposals if proposal.terms.total > 0]
    if len({proposal.search for proposal in proposals}) < 2:
        return set(proposals)
    from scipy import optimize  # It is slow to import, and few grammars need it.

    inks = [KDTree(as_rows(proposal.ink())) for proposal in proposals]
    rivals = [np.zeros(len(proposals), bool)]
    for pair in combinations(range(len(proposals)), 2):
        one, other = (proposals[number] for number in pair)
        if one.search is not other.search:
            lesser, greater = sorted((inks[number] for number in pair), key=lambda ink: ink.n)
            if np.mean(greater.query(lesser.data)[0] < max(one.pen, other.pen)) > SEARCHING.same_ink:
                rivals.append(np.isin(np.arange(len(proposals)), pair))
    chosen = optimize.milp(
        [-proposal.terms.total for proposal in proposals],
        integrality=np.ones(len(proposals), np.int64),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(np.array(rivals), ub=1),
    ).x
    return {proposal for proposal, share in zip(proposals, np.asarray(chosen), strict=True) if share > 0.5}
