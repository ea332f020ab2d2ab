"""Definiteness as an integer program: each hook has one edge, and each facet one partner (section 7.1)."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import islice, product

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array, eye_array, hstack, vstack

from _ngrc.model.affine import Array
from _ngrc.model.graphs import gather
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.plan import Link, Plan

Counts = NDArray[np.int64]
Limits = Mapping[int, tuple[float, float]]  # the least and the most count of some sites

_MOST_PAIRS = (
    2000  # links of one type that are offered where geometry does not say which ends belong together
)
_MOST_BRANCHES = 200  # a count and not a time, so that a seed always gives the same figure


class Selection:
    """How often each site and link of a plan may be taken.

    The plan gains every subnode and subedge that it could have.
    A solution has a count for each site, and then one for each link.
    """

    def __init__(self, catalogue: Catalogue, plan: Plan) -> None:
        self.plan, self._own_sites = plan, len(plan.sites)
        _offer_subsymbols(catalogue, plan)
        rows: dict[Hashable, int] = {}
        entries = [
            (weight, rows.setdefault(row, len(rows)), column)
            for row, column, weight in _balances(catalogue, plan)
        ]
        weights, row_numbers, columns = np.array(entries, dtype=int).reshape(-1, 3).T
        self._width = len(plan.sites) + len(plan.links)
        self._balances = csr_array(
            (weights.astype(float), (row_numbers, columns)), shape=(len(rows), self._width)
        )

    def cheapest(self, costs: Sequence[float], limits: Limits) -> Counts | None:
        """`costs` are those of the sites that the plan first had."""
        return self._solve(np.pad(costs, (0, self._width - self._own_sites)), self._balances, 0, limits)

    def nearest(self, aims: Array, weights: Array, limits: Limits, loops: int | None = None) -> Counts | None:
        """The solution whose counts of the plan's first sites miss their aims by the least weighted sum.

        `loops` asks for that many more links, among those sites, than a tree of them would have.
        """
        size = self._own_sites
        balances, sums = self._balances, np.zeros(self._balances.shape[0])
        if loops is not None:
            surplus = [-(site < size) for site in range(len(self.plan.sites))]
            surplus += [0 < max(link.ends) < size for link in self.plan.links]
            balances, sums = (
                csr_array(vstack([balances, csr_array(np.array([surplus]))])),
                np.append(sums, loops - 1),
            )
        rows = vstack(
            [
                hstack([balances, csr_array((len(sums), 2 * size))]),
                hstack([eye_array(size, self._width), eye_array(size), -eye_array(size)]),
            ]
        )
        costs = np.concatenate([np.zeros(self._width), weights, weights])
        return self._solve(costs, csr_array(rows), np.append(sums, aims), limits)

    def unbounded(self) -> set[int]:
        """The sites that may be taken any number of times, since they occur in a solution with no symbol."""
        own = eye_array(self._own_sites)
        rows = vstack(
            [
                hstack([self._balances, csr_array((self._balances.shape[0], self._own_sites))]),
                hstack([eye_array(self._own_sites, self._width), -own]),
            ]
        )
        most = np.pad(np.full(self._own_sites, np.inf), (self._balances.shape[0], 0))
        uppers = np.concatenate([[0], np.full(self._width - 1, np.inf), np.ones(self._own_sites)])
        costs = np.pad(-np.ones(self._own_sites), (self._width, 0))
        found = milp(costs, constraints=LinearConstraint(rows, 0, most), bounds=Bounds(0, uppers)).x
        return set() if found is None else set(np.flatnonzero(found[self._width :] > 0.5).tolist())

    def _solve(self, costs: Array, rows: csr_array, sums: Array | float, limits: Limits) -> Counts | None:
        lowers, uppers = np.zeros(len(costs)), np.full(len(costs), np.inf)
        for site, (lower, upper) in {**limits, 0: (1, 1)}.items():
            lowers[site], uppers[site] = lower, upper
        found = milp(
            costs,
            integrality=np.ones(len(costs), dtype=int),
            bounds=Bounds(lowers, uppers),
            constraints=LinearConstraint(rows, sums, sums),
            options={"node_limit": _MOST_BRANCHES},
        ).x
        return None if found is None else np.round(found[: self._width]).astype(np.int64)


def link_all_pairs(catalogue: Catalogue, plan: Plan, edges: Sequence[str]) -> None:
    """Offer each of these edge types between any two sites of its ends' types."""
    sites = gather((type_, site) for site, type_ in enumerate(plan.sites))
    for edge in edges:
        pairs = product(*(sites.get(end, ()) for end in catalogue.network.ends(edge)))
        plan.links += (Link(edge, *pair) for pair in islice(pairs, _MOST_PAIRS))


def _offer_subsymbols(catalogue: Catalogue, plan: Plan) -> None:
    subsymbols = catalogue.subs.get(plan.sites[0], ())
    wholes = {subsymbol: plan.add_site(subsymbol) for subsymbol in subsymbols}
    subnodes: dict[tuple[str, int], int] = {}

    def site_under(owner: str, site: int) -> int:
        if owner not in wholes and (owner, site) not in subnodes:
            subnodes[owner, site] = plan.add_site(owner)
            plan.glued_sites[subnodes[owner, site]] = site
        return wholes[owner] if owner in wholes else subnodes[owner, site]

    for number, link in enumerate(list(plan.links)):
        for subedge in catalogue.subs.get(link.type, ()):
            ends = map(site_under, catalogue.network.ends(subedge), link.ends)
            plan.glued_links[plan.add_link(Link(subedge, *ends))] = number
    own_edges = [
        edge for sub in subsymbols for edge in catalogue.edges_of(sub) if edge not in catalogue.supers
    ]
    link_all_pairs(catalogue, plan, own_edges)


def _balances(catalogue: Catalogue, plan: Plan) -> Iterator[tuple[Hashable, int, int]]:
    """The row, the column and the weight of each entry of the sums that must be zero."""
    for site, type_ in enumerate(plan.sites):
        yield from ((("hook", site, hook), site, -1) for hook in catalogue.hooks_on(type_))
    for number, link in enumerate(plan.links):
        column = len(plan.sites) + number
        for site, hook in zip(link.ends, catalogue.hooks_of(link.type), strict=True):
            yield ("hook", site, hook), column, 1
        for facet in catalogue.facets_of(link.type):
            if facet in catalogue.supers:
                yield ("facet", plan.glued_links[number], catalogue.supers[facet][0]), column, 1
            else:
                yield ("facet", number, facet), column, -1
