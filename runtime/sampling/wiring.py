"""Plans of chains, trees and fixed figures: choose each node's count of tokens, and then join the hooks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import frozen
from numpy.random import Generator

from runtime.affine import IDENTITY, Affine
from runtime.graphs import gather
from runtime.sampling.catalogue import Catalogue
from runtime.sampling.plan import Link, Plan
from runtime.sampling.selection import Counts, Selection, link_all_pairs
from runtime.sampling.subsymbols import take

_MOST_REPEATS = 7  # the highest count that an unbounded node aims at
_MOST_AIMED = 20  # and all of a symbol's unbounded nodes together
_PRESENCE = 0.6  # the chance that a bounded node aims to be there
_MOST_MOVES = 100  # before a search gives up its counts
_SAME_PLACE = 0.05  # the largest entry of a deviation at which a loop counts as closed

_Hook = tuple[int, str]  # a site, and one of its type's hooks


class Wiring:
    def __init__(self, catalogue: Catalogue, symbol: str) -> None:
        self._catalogue, self._types = catalogue, [symbol, *catalogue.nodes_of(symbol)]
        # With one site for each type, a solution counts the tokens.
        plan = Plan(list(self._types))
        link_all_pairs(catalogue, plan, catalogue.edges_of(symbol))
        self._selection = Selection(catalogue, plan)
        self._unbounded = self._selection.unbounded()

    def fewest(self, banned: set[str]) -> Counts | None:
        return self._selection.cheapest([1.0] * len(self._types), self._limits(banned))

    def draw(self, rng: Generator, ambition: float, banned: set[str]) -> Plan | None:
        """A random plan with no node of the `banned` types, or None where this try came to nothing.

        `ambition` runs from 0, for the smallest plan, to 1.
        """
        counts = self._random_counts(rng, ambition, banned) if ambition else self.fewest(banned)
        if counts is None:
            return None
        plan = Plan([type_ for site, type_ in enumerate(self._types) for _ in range(counts[site])])
        single = {
            type_
            for site, type_ in enumerate(self._types)
            if site not in self._unbounded and counts[site] == 1
        }
        offered, catalogue = self._selection.plan, self._catalogue
        search = _Search(catalogue, plan.sites, single, rng)
        state = search.start()
        for link, count in zip(offered.links, counts[len(offered.sites) :], strict=True):
            # The counts may put a chain's middle in a ring of its own, so only the search joins its ends.
            is_own = max(link.ends) < len(self._types)
            if count and is_own and all(map(search.is_settled, catalogue.hooks_of(link.type))):
                ends = map(plan.sites.index, catalogue.network.ends(link.type))
                state = search.join(state, Link(link.type, *ends))
        links = search.complete(state)
        if links is None:
            return None
        plan.links += links
        if self._types[0] not in catalogue.subs:
            return plan
        size = len(plan.sites)
        covered = Selection(catalogue, plan).cheapest([0.0] * size, dict.fromkeys(range(size), (1, 1)))
        return None if covered is None else take(catalogue, plan, covered)

    def _random_counts(self, rng: Generator, ambition: float, banned: set[str]) -> Counts | None:
        aims = (rng.random(len(self._types)) < _PRESENCE).astype(float)
        repeats = rng.integers(0, _MOST_REPEATS + 1, len(self._unbounded))
        aims[sorted(self._unbounded)] = np.round(
            repeats * min(1, ambition * _MOST_AIMED / max(1, repeats.sum()))
        )
        # Uneven weights let one node decide for those tied to it. Even ones would settle on the median.
        weights = rng.lognormal(0, 2, len(aims)).clip(0.01, 100)
        return self._selection.nearest(aims, weights, self._limits(banned))

    def _limits(self, banned: set[str]) -> dict[int, tuple[float, float]]:
        return {site: (0, 0) for site, type_ in enumerate(self._types) if type_ in banned}


@frozen
class _State:
    """Rigid edges join sites into clusters, and each pose is in the frame of its site's cluster."""

    links: tuple[Link, ...]
    used: frozenset[_Hook]
    reached: tuple[int, ...]
    clusters: tuple[int, ...]
    poses: tuple[Affine, ...]


class _Search:
    """Depth first. A loop that comes back to its start is closed, and a new token is next best."""

    def __init__(self, catalogue: Catalogue, sites: list[str], single: set[str], rng: Generator) -> None:
        self._catalogue, self._sites, self._single, self._rng = catalogue, sites, single, rng
        self._sites_of = gather((type_, site) for site, type_ in enumerate(sites))
        self._edges_at = gather(
            (hook, (edge, side))
            for edge in catalogue.edges_of(sites[0])
            for side, hook in enumerate(catalogue.hooks_of(edge))
        )
        # A search with habits makes the same choice again and again, which is how a ring comes about.
        edges = catalogue.edges_of(sites[0]) if rng.random() < 0.5 else []
        self._habits = dict(zip(edges, rng.exponential(size=len(edges)) ** 3, strict=True))

    def start(self) -> _State:
        reached = tuple(site for site, type_ in enumerate(self._sites) if type_ in self._single)
        return _State(
            (), frozenset(), reached, tuple(range(len(self._sites))), (IDENTITY,) * len(self._sites)
        )

    def is_settled(self, hook: str) -> bool:
        """Whether this hook, and each that it might be joined to, has at most one token."""
        ends = (end for edge, _ in self._edges_at[hook] for end in self._catalogue.network.ends(edge))
        return all(end in self._single or end not in self._sites_of for end in ends)

    def join(self, state: _State, link: Link) -> _State:
        clusters, poses = state.clusters, state.poses
        moved, kept = clusters[link.first], clusters[link.second]
        if link.type in self._catalogue.rigid_edges and moved != kept:
            motion = self._predicted(state, link) @ poses[link.first].inverse()
            poses = tuple(
                motion @ pose if clusters[site] == moved else pose for site, pose in enumerate(poses)
            )
            clusters = tuple(kept if cluster == moved else cluster for cluster in clusters)
        used = state.used.union(zip(link.ends, self._catalogue.hooks_of(link.type), strict=True))
        return _State(
            (*state.links, link), used, tuple(dict.fromkeys(state.reached + link.ends)), clusters, poses
        )

    def complete(self, state: _State) -> tuple[Link, ...] | None:
        branches: list[Iterator[_State]] = [iter([state])]
        for _ in range(_MOST_MOVES + 4 * len(self._sites)):
            if not branches:
                break
            if (current := next(branches[-1], None)) is None:
                branches.pop()
            elif hooks := self._open_hooks(current):
                choices = min((self._choices(current, hook) for hook in hooks), key=len)
                branches.append(map(self.join, [current] * len(choices), choices))
            elif len(current.reached) == len(self._sites):
                return current.links
        return None

    def _open_hooks(self, state: _State) -> list[_Hook]:
        """Those of the latest site that has any."""
        for site in reversed(state.reached):
            hooks = [(site, hook) for hook in self._catalogue.hooks_on(self._sites[site])]
            if hooks := [hook for hook in hooks if hook not in state.used]:
                return hooks
        return []

    def _choices(self, state: _State, hook: _Hook) -> list[Link]:
        ranked, reached = [], set(state.reached)
        for edge, side in self._edges_at[hook[1]]:
            far_hook = self._catalogue.hooks_of(edge)[1 - side]
            others = self._sites_of.get(self._catalogue.network.hooks[far_hook], [])
            fresh = [other for other in others if other not in reached]
            for other in fresh[:1] + [other for other in others if other in reached]:
                link = Link(edge, other, hook[0]) if side else Link(edge, hook[0], other)
                if (other, far_hook) in state.used or (other, far_hook) == hook:
                    continue
                if other not in reached:
                    ranked.append((1, self._habits.get(edge, self._rng.exponential()) / len(fresh), link))
                elif (
                    edge not in self._catalogue.rigid_edges
                    or len({state.clusters[end] for end in link.ends}) > 1
                ):
                    ranked.append((2, self._rng.random(), link))
                elif self._closes(state, link):
                    ranked.append((0, self._rng.random(), link))
        return [link for *_, link in sorted(ranked, key=lambda choice: choice[:2])]

    def _closes(self, state: _State, link: Link) -> bool:
        """Tokens of one type at one place, as in a chain of stand-ins, must not form a ring of their own."""
        if all(self._sites[end] in self._single for end in link.ends):
            return True
        back = state.poses[link.first].inverse()
        coincide = (back @ state.poses[link.second]).distance(IDENTITY) < _SAME_PLACE
        if coincide and self._sites[link.first] == self._sites[link.second]:
            return False
        return (back @ self._predicted(state, link)).distance(IDENTITY) < _SAME_PLACE

    def _predicted(self, state: _State, link: Link) -> Affine:
        return state.poses[link.second] @ self._catalogue.grammar.edges[link.type].rel.nominal
