"""A linear program as data. Most are so small that SciPy's sparse operations would cost more than solving."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import frozen
from scipy import sparse

from _ngrc.kernels.kernel import Table


class Rows(NamedTuple):
    """Some constraints: a row, a column and an entry for each term, and bounds on each row's sum."""

    rows: Table
    columns: Table
    entries: Table
    low: float | Table
    high: Table

    @staticmethod
    def of(matrix: sparse.csr_array, low: float | Table, high: Table) -> Rows:
        rows = np.repeat(np.arange(len(high)), np.diff(matrix.indptr))
        return Rows(rows, matrix.indices, matrix.data, low, high)


@frozen(eq=False)
class Problem:
    """Minimise `costs @ x`, with `matrix @ x` and `x` each between a pair of bounds."""

    costs: Table
    matrix: sparse.csr_array
    rows: tuple[Table, Table]
    columns: tuple[Table, Table]

    @staticmethod
    def among(variables: Table, costs: Table, blocks: Sequence[Rows], bounds: tuple[Table, Table]) -> Problem:
        """Every other variable is zero, and is left out, with the rows that are then empty."""
        firsts = np.cumsum([0, *(len(block.high) for block in blocks)])
        numbers = np.full(len(costs), -1)
        numbers[variables] = np.arange(len(variables))
        columns = numbers[np.concatenate([block.columns for block in blocks])]
        terms = np.flatnonzero(columns >= 0)
        rows = np.concatenate([first + block.rows for first, block in zip(firsts, blocks, strict=False)])[
            terms
        ]
        entries = np.concatenate([block.entries for block in blocks])[terms]
        is_used = np.bincount(rows, minlength=firsts[-1]) > 0
        low = np.concatenate([np.full(len(block.high), block.low) for block in blocks])[is_used]
        high = np.concatenate([block.high for block in blocks])[is_used]
        places = (np.cumsum(is_used) - 1)[rows], columns[terms]
        matrix = sparse.csr_array((entries, places), shape=(len(high), len(variables)))
        return Problem(costs[variables], matrix, (low, high), (bounds[0][variables], bounds[1][variables]))

    def restricted(self, variables: Table) -> Problem:
        """With every other variable at zero."""
        return Problem.among(variables, self.costs, [Rows.of(self.matrix, *self.rows)], self.columns)

    def with_rivals(self, rivals: sparse.csr_array) -> Problem:
        """With more rows, whose sums are at most 1."""
        (low, high), ones = self.rows, np.ones(rivals.shape[0])
        rows = np.append(low, -np.inf * ones), np.append(high, ones)
        return Problem(self.costs, sparse.vstack([self.matrix, rivals], format="csr"), rows, self.columns)
