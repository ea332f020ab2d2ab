"""The constraints on inclusion functions (section 7.1) over one pool.

There is a variable for each token, each link, and each place where a piece of a subsymbol fits.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from _ngrc.extension.linking import EDGE, FIRST, SECOND
from _ngrc.kernels.kernel import Table
from _ngrc.plan.plan import Plan
from _ngrc.plan.subsymbols import match_piece
from _ngrc.selection.pruning import pruned


def _offsets(counts: Table) -> Table:
    return np.concatenate([[0], np.cumsum(counts)])


class Constraints:
    """`balance @ inclusion` is zero for a definite pattern. Its first rows are the hooks', token by token."""

    def __init__(self, plan: Plan, tokens: Table, links: Table, *, lenient: bool = False) -> None:
        """A `lenient` system prunes nothing and has no subsymbols, so that hooks may be left unmet."""
        self.token_count, self.link_count = len(tokens), len(links)
        self._wholes = tokens["whole"]
        counts = plan.hook_counts[tokens["role"]]
        self.hook_bases = _offsets(counts)
        self._rows: list[Table] = []
        self._columns: list[Table] = []
        self._signs: list[Table] = []
        self._row_count, self.size = int(self.hook_bases[-1]), len(tokens) + len(links)
        self._add(np.arange(self._row_count), np.repeat(np.arange(len(tokens)), counts), -1)
        self._link_rows = self.hook_bases[links[:, FIRST : SECOND + 1]] + plan.edge_slots[links[:, EDGE]]
        self._add(self._link_rows.ravel(), len(tokens) + np.repeat(np.arange(len(links)), 2), 1)
        self.alive = np.ones(self.size, np.bool_)
        # For each form, and each of its pieces: its first variable, and its links at each place.
        self.matches: list[list[tuple[int, Table]]] = []
        self._gather(prune=not lenient)
        if plan.subsymbols.forms and self.alive[0] and not lenient:
            self._add_facets(plan, links)
            self._gather(prune=True)

    def _add(self, rows: Table, columns: Table, sign: int) -> None:
        self._rows.append(rows)
        self._columns.append(columns)
        self._signs.append(np.full(len(rows), float(sign)))

    def _gather(self, *, prune: bool) -> None:
        entries = (np.concatenate(self._signs), (np.concatenate(self._rows), np.concatenate(self._columns)))
        self.balance = sparse.csr_array(entries, shape=(self._row_count, self.size))
        self.alive = np.concatenate([self.alive, np.ones(self.size - len(self.alive), np.bool_)])
        if prune:
            self.alive = pruned(self.balance, np.zeros((2, self._row_count)), self.alive, self._wholes)

    def _add_facets(self, plan: Plan, links: Table) -> None:
        living = np.flatnonzero(self.alive[self.token_count :])
        counts = plan.subsymbols.facet_counts[links[living, EDGE]]
        bases = np.zeros(len(links), np.int64)
        bases[living] = self._row_count + _offsets(counts)[:-1]
        self._add(self._row_count + np.arange(counts.sum()), self.token_count + np.repeat(living, counts), -1)
        self._row_count += int(counts.sum())
        rows = self._link_rows[living].ravel()
        order = np.argsort(rows, kind="stable")
        at_hook, starts = living[order // 2], np.searchsorted(rows[order], np.arange(self.hook_bases[-1] + 1))
        types = links[living, EDGE]
        for form in plan.subsymbols.forms:
            self.matches.append([])
            for piece in form.pieces:
                firsts = living[types == piece.steps[0, 0]]
                found = match_piece(piece.steps, links, firsts, self.hook_bases, starts, at_hook)
                facets = bases[found[:, piece.facets[:, 0]]] + piece.facets[:, 1]
                self._add(facets.ravel(), self.size + np.repeat(np.arange(len(found)), len(piece.facets)), 1)
                self.matches[-1].append((self.size, found))
                self.size += len(found)
            # Pieces that no edge joins are tied only in number, within each whole.
            for pair in zip(self.matches[-1], self.matches[-1][1:], strict=False):
                sides = [whole_of_links(plan, self._wholes, links[found[:, 0]]) for _, found in pair]
                wholes = np.unique(np.concatenate(sides))
                for (first, _), side, sign in zip(pair, sides, (1, -1), strict=True):
                    self._add(
                        self._row_count + np.searchsorted(wholes, side), first + np.arange(len(side)), sign
                    )
                self._row_count += len(wholes)


def whole_of_links(plan: Plan, wholes: Table, links: Table) -> Table:
    return np.where(plan.on_symbol[links[:, EDGE], 0], links[:, FIRST], wholes[links[:, FIRST]])
