"""Chooses the best definite pattern within an indefinite one (sections 7.2 and 7.4).

The indefinite match is linear in the inclusion values, so a linear program gives their best soft values
outright. Where those are not all 0 or 1, a bounded 0/1 program over the same rows ends it.
"""

from __future__ import annotations

import numpy as np
from attrs import field, frozen
from scipy import sparse

from _ngrc.evidence.ink import Ink
from _ngrc.extension.linking import EDGE, FIRST, SECOND, components, find_links, rivals
from _ngrc.extension.pool import Pool
from _ngrc.kernels.kernel import Table
from _ngrc.parts.catalogue import Parts
from _ngrc.plan.plan import Plan
from _ngrc.plan.tables import Tables
from _ngrc.selection.constraints import Constraints
from _ngrc.selection.joints import Joints
from _ngrc.selection.pallor import pallor_costs
from _ngrc.selection.problem import Problem, Rows
from _ngrc.selection.program import Chooser
from _ngrc.selection.subsymbol_penalties import penalties
from _ngrc.tuning import SEARCHING, Tuning

_WITNESSES = 12  # the first lines of a pool, which the others grew from
_MOST_ATTEMPTS = 5
# Past so many variables a simplex step costs more in proportion, up to so many times as much.
_USUAL_VARIABLES, _DEAREST_STEP = 3000, 3


@frozen(eq=False)
class Parse:
    """The root token comes first, and every whole before its parts."""

    tokens: Table
    links: Table
    matches: list[list[Table]]  # for each form of a subsymbol, and each piece: rows of links
    choices: float  # what it takes to say which edges it has
    blind_ends: float  # what it costs that it ends in lines with no ink
    pallor: float
    unmet: list[tuple[int, int]] = field(factory=list)  # tokens and hook slots, in a lenient parse only


@frozen
class Bias:
    """Makes a choice propose something other than the best match."""

    hope: float = 0.0  # what each visible part is worth beyond its value
    severity: float = 1.0  # what the penalties are multiplied by


UNBIASED = Bias()


class Inclusion:
    """The program for one pool. `soft` holds each token's inclusion value once it is solved."""

    def __init__(
        self,
        plan: Plan,
        tables: Tables,
        ink: Ink,
        pool: Pool,
        parts: Parts,
        tuning: Tuning,
        *,
        lenient: bool = False,
        bias: Bias = UNBIASED,
    ) -> None:
        self._plan, self._lenient = plan, lenient
        self.tokens = pool.tokens[: pool.state["count"][0]]
        self._links, costs, cons = find_links(tables, ink, pool)
        self._constraints = constraints = Constraints(plan, self.tokens, self._links, lenient=lenient)
        self._gains = np.zeros(constraints.size)
        self._gains[: len(cons) + len(costs)] = -bias.severity * np.concatenate([cons, costs])
        for form, pieces in zip(plan.subsymbols.forms, constraints.matches, strict=False):
            for number, (first, found) in enumerate(pieces if form.stays else ()):
                charges = penalties(plan, form, self.tokens, self._links, {number: found})
                self._gains[first : first + len(found)] = -bias.severity * charges
        values = self.tokens["value"]
        # No hope makes it pay to infer a part for its own sake.
        ceilings = np.where(self.tokens["seen"] > 0, np.inf, 0.2 * values)
        hopes = (
            bias.hope * (values != 0) * (1 + tuning.dread * (bias.hope < 0) * (self.tokens["inked"] < 0.5))
        )
        self._gains[: len(cons)] += np.minimum(values + hopes, ceilings) - parts.fill_costs(ink, self.tokens)
        self._most = np.ones(constraints.size)
        self._most[: len(cons)][tables.roles["repeats"][self.tokens["role"]] > 0] = len(cons)
        loops = np.flatnonzero(self._links[:, FIRST] == self._links[:, SECOND])
        self._most[len(cons) + loops] = self._most[self._links[loops, FIRST]]
        self._rivals = rivals(tables, ink, self.tokens, constraints.alive[: len(cons)])
        if groups := parts.rivals(self.tokens, constraints.alive[: len(cons)]):
            self._make_rivals(groups)
        self._ends = Joints(plan, tables, self.tokens)
        ends, corners = self._ends.belied(ink.weights.line / 2)
        self._gains[: len(cons)] -= tuning.false_end * ends + tuning.false_corner * corners
        self._choices, self._pallor = (
            tuning.alternative * plan.edge_choices[self._links[:, EDGE]],
            tuning.pallor,
        )
        self._ink, self._blind_costs = ink, tuning.blind_end * self._ends.are_blind(self._links)
        self._gains[len(cons) : len(cons) + len(costs)] -= self._blind_costs + self._choices
        if self._ends.may_end_anywhere:
            self._gains[: len(cons)] -= tuning.pallor * pallor_costs(ink, self.tokens, _WITNESSES)
        self._costs, self._chosen = costs, np.zeros(0, np.int64)
        self.soft = np.zeros(len(cons))
        self.work = int(constraints.alive.sum())

    def solve(self, time_limit: float | None = None) -> Parse | None:
        if not self._constraints.alive[0]:
            return None
        most, uncut = self._most, None
        chooser, living = self._chooser(most, time_limit)
        for attempt in range(_MOST_ATTEMPTS):
            counts = self._optimum(chooser, living)
            if counts is None and uncut is not None:
                most = uncut
                counts = self._optimum(*self._chooser(most, time_limit))
            if counts is None:
                return None
            loose = self._loose(counts)
            if not loose.any():
                return self._parse(counts)
            # Where a piece that came loose touches the rest, one dummy may join what two have cut.
            cuts = self._ends.cuts(loose, (counts[: len(loose)] > 0) & ~loose)
            if cuts and attempt < _MOST_ATTEMPTS - 3 and most is self._most:
                chooser.exclude(self._make_rivals(cuts)[:, living])
                uncut = np.minimum(most, counts)  # If that proves too hard, the rest is still a figure.
                uncut[: len(loose)][loose] = 0
                continue
            # If not, it is another figure. Subsymbols in pieces may need a fresh choice without it.
            in_pieces = any(len(pieces) > 1 for pieces in self._constraints.matches)
            most = most.copy() if in_pieces and most is self._most else np.minimum(most, counts)
            most[: len(loose)][loose] = 0
            (chooser, living), uncut = self._chooser(most, time_limit), None
        return None

    def forbid_link(self, strains: Table) -> None:
        """Rule out the last parse's link that is most to blame, given a strain for each of its links."""
        culprit = self._chosen[np.argmax(strains * (1 + self._costs[self._chosen]))]
        self._most[len(self.tokens) + culprit] = 0

    def _make_rivals(self, groups: list[Table]) -> sparse.csr_array:
        """Returns the groups as rows, over all the variables."""
        first, members = int(self._rivals[:, 0].max(initial=-1)) + 1, np.concatenate(groups)
        numbers = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        self._rivals = np.vstack([self._rivals, np.column_stack([first + numbers, members])])
        return sparse.csr_array((np.ones(len(members)), (numbers, members)), (len(groups), len(self._gains)))

    def _limits(self) -> Rows:
        """Rivals exclude each other, and a part needs its whole."""
        groups = int(self._rivals[:, 0].max(initial=-1)) + 1
        parts = np.flatnonzero((self.tokens["whole"] > 0) & self._constraints.alive[: len(self.tokens)])
        own_rows = groups + np.arange(len(parts))
        rows = np.concatenate([self._rivals[:, 0], own_rows, own_rows])
        columns = np.concatenate([self._rivals[:, 1], parts, self.tokens["whole"][parts]])
        entries = np.concatenate([np.ones(len(self._rivals) + len(parts)), -self._most[parts]])
        return Rows(rows, columns, entries, -np.inf, (np.arange(groups + len(parts)) < groups) * 1.0)

    def _chooser(self, most: Table, time_limit: float | None) -> tuple[Chooser, Table]:
        """The program, and the variables that it has."""
        balance, gains = self._constraints.balance, self._gains
        living = np.flatnonzero(self._constraints.alive & (most > 0))
        if self._lenient:
            gains = gains + SEARCHING.unmet_hook * balance.sum(axis=0)
        balanced = Rows.of(balance, -np.inf if self._lenient else 0.0, np.zeros(balance.shape[0]))
        rows = balanced, self._limits(), self._ends.not_alone(self._links)
        # Readings that differ by a symmetry tie, and a tie would leave the values fractional.
        numbers = np.arange(len(gains))
        costs = 1e-3 * np.modf(numbers * 0.6180339887)[0] - gains
        problem = Problem.among(living, costs, rows, ((numbers == 0) * 1.0, most))
        tokens, links = np.searchsorted(living, np.cumsum([len(self.tokens), len(self._links)])).tolist()
        return Chooser(problem, tokens, links - tokens, time_limit), living

    def _optimum(self, chooser: Chooser, living: Table) -> Table | None:
        soft, solution, work = chooser.choose(thorough=self._lenient)
        self.work += round(work * min(max(len(living) / _USUAL_VARIABLES, 1), _DEAREST_STEP))
        counts = np.zeros(len(self._gains))
        if soft is not None:
            counts[living] = soft
            self.soft = np.minimum(counts[: len(self.tokens)], 1)
        if solution is None:
            return None
        counts[living] = solution
        return counts.astype(np.int64)

    def _loose(self, counts: Table) -> Table:
        """The included tokens that no chain of edges joins to their whole."""
        size = len(self.tokens)
        links = self._links[counts[size : size + len(self._links)] > 0]
        # A token is two vertices: a node of its whole, and the symbol that its own parts are joined to.
        ends = links[:, FIRST:] + size * self._plan.on_symbol[links[:, EDGE]]
        labels = components(2 * size, np.ascontiguousarray(ends))
        loose: Table = (counts[:size] > 0) & (labels[:size] != labels[size + self.tokens["whole"]])
        loose[0] = False
        return loose

    def _parse(self, counts: Table) -> Parse:
        size, constraints = len(self.tokens), self._constraints
        token_counts, link_counts = counts[:size], counts[size : size + len(self._links)]
        numbers, link_numbers = np.cumsum(token_counts) - token_counts, np.cumsum(link_counts) - link_counts
        tokens, links = np.repeat(self.tokens, token_counts), np.repeat(self._links, link_counts, axis=0)
        self._chosen = np.repeat(np.arange(len(self._links)), link_counts)
        tokens["whole"][1:] = numbers[tokens["whole"][1:]]
        links[:, FIRST:] = numbers[links[:, FIRST:]]
        for token in np.flatnonzero(token_counts > 1):
            self._share_out(links, int(numbers[token]), int(token_counts[token]))
        matches = [
            [link_numbers[found[counts[first : first + len(found)] > 0]] for first, found in pieces]
            for pieces in constraints.matches
        ]
        rows = np.flatnonzero(constraints.balance @ counts < 0)
        owners = np.searchsorted(constraints.hook_bases, rows, side="right") - 1
        unmet = list(
            zip(numbers[owners].tolist(), (rows - constraints.hook_bases[owners]).tolist(), strict=True)
        )
        pallor = (
            self._pallor * self._ends.may_end_anywhere * pallor_costs(self._ink, tokens, len(tokens)).sum()
        )
        return Parse(
            tokens,
            links,
            matches,
            float(self._choices @ link_counts),
            float(self._blind_costs @ link_counts),
            pallor,
            unmet,
        )

    def _share_out(self, links: Table, first: int, copies: int) -> None:
        """Deal the edges of a token that is included several times among its copies, as one chain."""
        own = np.flatnonzero((links[:, FIRST:] == first).any(axis=1))
        is_loop = links[own, FIRST] == links[own, SECOND]
        free: dict[int, list[int]] = {}
        for link in np.concatenate([own[is_loop], own[~is_loop]]):
            ends = np.flatnonzero(links[link, FIRST:] == first)
            for end in ends:
                order = [(copy + int(end == 1 and len(ends) == 2)) % copies for copy in range(copies)]
                links[link, FIRST + end] += free.setdefault(
                    self._plan.edge_slots[links[link, EDGE], end], order
                ).pop(0)
