"""Joining the hooks of a given set of tokens, so that every loop of rigid edges closes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

from attrs import frozen
from numpy.random import Generator

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.graphs import Partition, gather
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.plan import Link

_MOST_MOVES = 100  # before a search gives up its counts
_SAME_PLACE = 0.05  # the largest entry of a deviation at which a loop counts as closed

_Hook = tuple[int, str]  # a site, and one of its type's hooks


@frozen
class _State:
    """Rigid edges join sites into clusters, and each pose is in the frame of its site's cluster."""

    links: tuple[Link, ...]
    used: frozenset[_Hook]
    reached: tuple[int, ...]
    clusters: tuple[int, ...]
    poses: tuple[Affine, ...]


class Search:
    """Depth first. A loop that comes back to its start is closed, and a new token is next best."""

    def __init__(self, catalogue: Catalogue, sites: list[str], single: set[str], rng: Generator) -> None:
        self._catalogue, self._sites, self._single, self._rng = catalogue, sites, single, rng
        self._sites_of = gather((type_, site) for site, type_ in enumerate(sites))
        self._edges_at = gather(
            (hook, (edge, side))
            for edge in catalogue.edges_of(sites[0])
            for side, hook in enumerate(catalogue.hooks_of(edge))
        )

    def _start(self) -> _State:
        reached = tuple(site for site, type_ in enumerate(self._sites) if type_ in self._single)
        return _State(
            (), frozenset(), reached, tuple(range(len(self._sites))), (IDENTITY,) * len(self._sites)
        )

    def is_settled(self, hook: str) -> bool:
        """Whether this hook, and each that it might be joined to, has at most one token."""
        ends = (end for edge, _ in self._edges_at[hook] for end in self._catalogue.network.ends(edge))
        return all(end in self._single or end not in self._sites_of for end in ends)

    def _join(self, state: _State, link: Link) -> _State:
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

    def complete(self, given: Sequence[Link]) -> tuple[Link, ...] | None:
        """These links and more, which give each hook one edge and join every site to the symbol."""
        branches: list[Iterator[_State]] = [iter([reduce(self._join, given, self._start())])]
        for _ in range(_MOST_MOVES + 4 * len(self._sites)):
            if not branches:
                break
            if (current := next(branches[-1], None)) is None:
                branches.pop()
            elif hooks := self._open_hooks(current):
                choices = min((self._choices(current, hook) for hook in hooks), key=len)
                branches.append(map(self._join, [current] * len(choices), choices))
            elif self._is_connected(current):
                return current.links
        return None

    def _is_connected(self, state: _State) -> bool:
        joined = Partition(link.ends for link in state.links)
        return len({joined.leader(site) for site in range(len(self._sites))}) == 1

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
                    ranked.append((1, self._rng.exponential() / len(fresh), link))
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
