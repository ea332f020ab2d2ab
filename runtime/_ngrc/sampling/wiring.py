"""Plans of chains, trees and fixed figures: choose each node's count of tokens, and then join the hooks."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.plan import Link, Plan
from _ngrc.sampling.rings import Step, rings_among
from _ngrc.sampling.search import Search
from _ngrc.sampling.selection import Counts, Selection, link_all_pairs
from _ngrc.sampling.subsymbols import take

_MOST_REPEATS = 7  # the highest count that an unbounded node aims at
_MOST_AIMED = 20  # and all of a symbol's unbounded nodes together
_MOST_BULK = 3  # the most by which that count is divided, for a part of several parts
_PRESENCE = 0.6  # the chance that a bounded node aims to be there
_RING_CHANCE = 0.35  # that a try starts from a ring, if there can be one; many such tries fail


class Wiring:
    def __init__(self, catalogue: Catalogue, symbol: str) -> None:
        self._catalogue, self._types = catalogue, [symbol, *catalogue.nodes_of(symbol)]
        # With one site for each type, a solution counts the tokens.
        plan = Plan(list(self._types))
        link_all_pairs(catalogue, plan, catalogue.edges_of(symbol))
        self._selection = Selection(catalogue, plan)
        self._unbounded = self._selection.unbounded()
        self._rings = list(rings_among(catalogue, {self._types[site] for site in self._unbounded}))

    def fewest(self, banned: set[str]) -> Counts | None:
        return self._selection.cheapest([1.0] * len(self._types), self._limits(banned))

    def draw(self, rng: Generator, ambition: float, banned: set[str]) -> Plan | None:
        """A random plan with no node of the `banned` types, or None where this try came to nothing.

        `ambition` runs from 0, for the smallest plan, to 1.
        """
        catalogue, ring = self._catalogue, self._random_ring(rng, ambition)
        in_ring = [catalogue.network.ends(edge)[end] for edge, end in ring]
        counts = self._random_counts(rng, ambition, banned, in_ring) if ambition else self.fewest(banned)
        if counts is None:
            return None
        plan = Plan([type_ for site, type_ in enumerate(self._types) for _ in range(counts[site])])
        single = {
            type_
            for site, type_ in enumerate(self._types)
            if site not in self._unbounded and counts[site] == 1
        }
        search = Search(catalogue, plan.sites, single, rng)
        offered, given = self._selection.plan, []
        for link, count in zip(offered.links, counts[len(offered.sites) :], strict=True):
            # The counts may put a chain's middle in a ring of its own, so only the search joins its ends.
            is_own = max(link.ends) < len(self._types)
            if count and is_own and all(map(search.is_settled, catalogue.hooks_of(link.type))):
                given.append(Link(link.type, *map(plan.sites.index, catalogue.network.ends(link.type))))
        corners = [plan.sites.index(type_) + in_ring[:k].count(type_) for k, type_ in enumerate(in_ring)]
        for k, (edge, end) in enumerate(ring):
            here, there = corners[k], corners[(k + 1) % len(ring)]
            given.append(Link(edge, there, here) if end else Link(edge, here, there))
        links = search.complete(given)
        if links is None:
            return None
        plan.links += links
        if self._types[0] not in catalogue.subs:
            return plan
        size = len(plan.sites)
        covered = Selection(catalogue, plan).cheapest([0.0] * size, dict.fromkeys(range(size), (1, 1)))
        return None if covered is None else take(catalogue, plan, covered)

    def _random_ring(self, rng: Generator, ambition: float) -> list[Step]:
        if not self._rings or rng.random() >= _RING_CHANCE * ambition:
            return []
        weights = np.array(
            [(ring.sides / self._bulk(ring.node)) ** 3 for ring in self._rings]
        )  # roomy ones first
        return self._rings[rng.choice(len(weights), p=weights / weights.sum())].steps(rng)

    def _random_counts(
        self, rng: Generator, ambition: float, banned: set[str], needed: list[str]
    ) -> Counts | None:
        aims = (rng.random(len(self._types)) < _PRESENCE).astype(float)
        repeats = rng.integers(0, _MOST_REPEATS + 1, len(self._unbounded))
        repeats //= np.array([self._bulk(self._types[site]) for site in sorted(self._unbounded)], dtype=int)
        aims[sorted(self._unbounded)] = np.round(
            repeats * min(1, ambition * _MOST_AIMED / max(1, repeats.sum()))
        )
        # Uneven weights let one node decide for those tied to it. Even ones would settle on the median.
        weights = rng.lognormal(0, 2, len(aims)).clip(0.01, 100)
        least = {self._types.index(type_): (needed.count(type_), np.inf) for type_ in needed}
        limits = {**least, **self._limits(banned)}
        # Where rings may form, most counts call for more of them than a search would ever close.
        tame = self._selection.nearest(aims, weights, limits, loops=bool(needed)) if self._rings else None
        return self._selection.nearest(aims, weights, limits) if tame is None else tame

    def _bulk(self, node: str) -> int:
        """A part that is a figure itself crowds a drawing sooner than a line does."""
        return min(
            _MOST_BULK, max(1, len(self._catalogue.nodes_of(self._catalogue.network.nodes[node].part)))
        )

    def _limits(self, banned: set[str]) -> dict[int, tuple[float, float]]:
        return {site: (0, 0) for site, type_ in enumerate(self._types) if type_ in banned}
