"""Plans whose loops must close: lay out a patch of every place a token could have, and select from it."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.graphs import gather
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.plan import Link, Plan
from _ngrc.sampling.selection import Selection, link_all_pairs
from _ngrc.sampling.subsymbols import take

_PATCH_PLACES = 120  # distinct positions; enough for a honeycomb with three cells a side
_MOST_SITES = 1000
_GRAIN = np.pi / 300  # poses that agree to this are one; irrational, so that no round number is on a boundary
_REWARDED_PLACES = (8, 90)  # the range of the size that a plan aims at


class Lattice:
    def __init__(self, catalogue: Catalogue, symbol: str) -> None:
        self._catalogue = catalogue
        plan, poses = _patch(catalogue, symbol)
        self._points = np.array([complex(pose.e, pose.f) for pose in poses])
        self._selection = Selection(catalogue, plan)

    def draw(self, rng: Generator, ambition: float, banned: set[str]) -> Plan | None:
        """A plan that fills a random ellipse as well as it can, with no node of the `banned` types."""
        offered, size = self._selection.plan, len(self._points)
        turned = (self._points - rng.normal(0, 0.3, 2) @ [1, 1j]) * np.exp(1j * rng.uniform(0, np.pi))
        reaches = np.hypot(turned.real, turned.imag * rng.uniform(1, 1.8))
        rim = np.quantile(reaches, ambition * rng.integers(*_REWARDED_PLACES) / _PATCH_PLACES)
        # Invisible nodes mark the outline, so only the others are paid for.
        inked = [self._catalogue.has_ink(type_) for type_ in offered.sites[:size]]
        costs = np.where(inked, reaches - rim, 0) + rng.uniform(0.01, 0.02, size)
        limits = {site: (0, 0 if offered.sites[site] in banned else 1) for site in range(size)}
        counts = self._selection.cheapest(costs.tolist(), limits)
        return None if counts is None else take(self._catalogue, offered, counts)


def _patch(catalogue: Catalogue, symbol: str) -> tuple[Plan, list[Affine]]:
    """The sites nearest to the first one that rigid edges reach, and each site's nominal pose."""
    edges = catalogue.edges_of(symbol)
    steps = [
        edge for edge in edges if edge in catalogue.rigid_edges and symbol not in catalogue.network.ends(edge)
    ]
    steps_at = gather(
        (end, (edge, side)) for edge in steps for side, end in enumerate(catalogue.network.ends(edge))
    )
    plan, poses = Plan([symbol]), [IDENTITY]
    known: dict[tuple[str, tuple[int, ...]], int] = {}
    places: set[tuple[int, ...]] = set()

    def site_at(type_: str, pose: Affine, forced: bool = False) -> int | None:
        key = tuple(round(entry / _GRAIN) for entry in pose.as_six())
        has_room = len(known) < _MOST_SITES and (key[4:] in places or len(places) < _PATCH_PLACES)
        if (type_, key) not in known and (has_room or forced):
            known[type_, key] = plan.add_site(type_)
            places.add(key[4:])
            poses.append(pose)
        return known.get((type_, key))

    for seed in catalogue.nodes_of(symbol):
        if seed in plan.sites:
            continue
        waiting = {len(poses)}
        site_at(seed, catalogue.grammar.nodes[seed].con.nominal, forced=True)
        while waiting:
            site = min(waiting, key=lambda site: (abs(complex(poses[site].e, poses[site].f)), site))
            waiting.remove(site)
            for edge, side in steps_at.get(plan.sites[site], ()):
                nominal, before = catalogue.grammar.edges[edge].rel.nominal, len(poses)
                pose = poses[site] @ (nominal if side else nominal.inverse())
                other = site_at(catalogue.network.ends(edge)[1 - side], pose)
                waiting.update(range(before, len(poses)))
                if other is not None and side == 0:
                    plan.add_link(Link(edge, site, other))
    link_all_pairs(catalogue, plan, [edge for edge in edges if edge not in steps])
    return plan, poses
