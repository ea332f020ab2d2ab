"""Shrinks a linear program by the rows that only name a sum.

A link is the sum of the subsymbols at one of its facets, and a token that of the links at one of its hooks.
Without those variables the simplex method takes a third of the time, which the solver's own presolving
would only spend again.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from _ngrc.kernels.kernel import Table
from _ngrc.selection.problem import Problem, Rows


def substituted(problem: Problem, tokens: int, links: int) -> tuple[Problem, sparse.csr_array]:
    """A smaller problem, and the matrix that takes its solutions to the given one's.

    The variables begin with so many tokens, and then so many links, whose upper bounds the tokens' imply.
    """
    smaller, spread = _without(problem, *_sums(problem, tokens, tokens + links), keep_bounds=False)
    smallest, further = _without(smaller, *_sums(smaller, 1, tokens), keep_bounds=True)
    return smallest, spread @ further


def _sums(problem: Problem, first: int, stop: int) -> tuple[Table, Table]:
    """The variables in a range that a row makes a sum of later ones, and the shortest such row of each."""
    rows, columns, entries, low, high = Rows.of(problem.matrix, *problem.rows)
    lengths = np.diff(problem.matrix.indptr)
    is_odd = (entries < 0) | (columns < stop)
    is_equation = (low == 0) & (high == 0) & (np.bincount(rows[is_odd], minlength=len(lengths)) == 1)
    is_sum = is_equation[rows] & (entries == -1) & (first <= columns) & (columns < stop)
    rows, columns = rows[is_sum], columns[is_sum]
    order = np.argsort(lengths[rows], kind="stable")
    sums, shortest = np.unique(columns[order], return_index=True)
    return sums, rows[order][shortest]


def _without(
    problem: Problem, sums: Table, rows: Table, *, keep_bounds: bool
) -> tuple[Problem, sparse.csr_array]:
    size, (low, high) = len(problem.costs), problem.rows
    kept = np.delete(np.arange(size), sums)
    terms = problem.matrix[rows][:, kept]
    spread = sparse.vstack([sparse.eye_array(len(kept), format="csr"), terms], format="csr")
    spread = spread[np.argsort(np.concatenate([kept, sums]))]
    matrix = problem.matrix @ spread
    if keep_bounds:
        matrix = sparse.vstack([matrix, terms], format="csr")
        low, high = np.append(low, np.full(len(sums), -np.inf)), np.append(high, problem.columns[1][sums])
    # Rows that have become equal have equal digests, which are exact as all their terms are whole numbers.
    digests = matrix @ np.random.default_rng(0).integers(1 << 40, size=len(kept)).astype(np.float64)
    used = np.sort(np.unique(digests + 1j * (2 * high + np.isinf(low)), return_index=True)[1])
    used = used[digests[used] != 0]
    columns = problem.columns[0][kept], problem.columns[1][kept]
    return Problem(problem.costs @ spread, matrix[used], (low[used], high[used]), columns), spread
