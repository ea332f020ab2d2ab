"""Poses for a random pattern: the nominal figure, the variation about it, and how it lies in the image."""

from __future__ import annotations

import heapq
import math

import numpy as np
from attrs import evolve
from numpy.random import Generator

from _ngrc.model.affine import IDENTITY, Affine, Array
from _ngrc.model.fleximap import Fleximap, Way
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.lines import line_types
from _ngrc.model.match import Relation
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import is_idle
from _ngrc.poses.posing import ALL_SIX, Linkage, outer_relations
from _ngrc.sampling import steps

# A free way has no distribution, so it gets one that keeps a figure readable.
_FREE_TURN = math.radians(100)  # either way
_FREE_SPREADS = {"along": 0.3, "across": 0.3, "shear": 0.1, "size": 0.25, "length": 0.25, "width": 0.25}
_CUT_OFF = 2.5  # standard deviations


def laid_out(grammar: Grammar, pattern: Pattern, root: str, rng: Generator | None) -> Pattern:
    """The figure at its least penalty, in the root's frame. With `rng`, loose free ways vary."""
    pattern = evolve(pattern, poses=_first_poses(grammar, pattern, root, rng))
    relations = _relations(grammar, pattern)
    linkage = Linkage(pattern, [*relations, *steps.spacing(grammar, pattern, relations, rng)])
    linkage.fit({root: ALL_SIX})
    return _with_bars(grammar, linkage.pattern())


def varied(grammar: Grammar, nominal: Pattern, root: str, rng: Generator, share: float) -> Pattern:
    """Each relation draws a deviation, times `share`. The poses settle between them, so loops stay closed."""
    relations = _relations(grammar, nominal)
    linkage = Linkage(nominal, [*relations, *steps.holding(grammar, nominal, relations)])
    linkage.fit({root: ALL_SIX}, share * _normal(rng, 6 * len(linkage.relations)))
    return _with_bars(grammar, linkage.pattern())


def moved(pattern: Pattern, motion: Affine) -> Pattern:
    return evolve(pattern, poses={token: motion @ pose for token, pose in pattern.poses.items()})


def random_pose(pose: Fleximap, rng: Generator, share: float) -> Affine:
    """A free turn goes all the way round. The page decides a free shift and a free size."""
    turn, rest = IDENTITY, IDENTITY
    for way in pose.ways:
        if not way.free:
            rest @= _motion(way, share * way.deviation * float(_normal(rng, 1)[0]))
        elif way.name == "turn":
            turn = Affine.rotation(rng.uniform(0, 360))
        elif way.name in ("shear", "length", "width"):
            rest @= _motion(way, share * _free_amount(way, rng))
    return pose.nominal @ turn @ rest


def _relations(grammar: Grammar, pattern: Pattern) -> list[Relation]:
    return [relation for relation in outer_relations(grammar, pattern) if relation.kind != "pose"]


def _with_bars(grammar: Grammar, pattern: Pattern) -> Pattern:
    """A line's bar lies just where the line is."""
    lines, types, poses = line_types(grammar), pattern.types, dict(pattern.poses)
    for token, node in pattern.network.nodes.items():
        if types[node.whole] in lines:
            poses[token] = poses[node.part] = poses[node.whole] @ grammar.nodes[types[token]].con.nominal
    return evolve(pattern, poses=poses)


def _first_poses(grammar: Grammar, pattern: Pattern, root: str, rng: Generator | None) -> dict[str, Affine]:
    """Walk out from the root, always by the relation that leaves the least open."""
    network, types = pattern.network, pattern.types
    ties = [
        Relation("con", token, grammar.nodes[types[token]].con, node.whole, token)
        for token, node in network.nodes.items()
    ]
    ties += (
        Relation("rel", token, grammar.edges[types[token]].rel, *reversed(network.ends(token)))
        for token in network.edges
    )
    ties_at = gather((end, number) for number, tie in enumerate(ties) for end in (tie.base, tie.moved))
    holders = gather((node.part, token) for token, node in network.nodes.items())
    poses: dict[str, Affine] = {}
    frontier: list[tuple[int, int]] = []

    def place(token: str, pose: Affine) -> None:
        part = network.nodes[token].part if token in network.nodes else token
        for each in (part, *holders.get(part, ())):
            poses[each] = pose
            for number in ties_at.get(each, ()):
                heapq.heappush(frontier, (_looseness(ties[number]), number))

    place(root, IDENTITY)
    while frontier:
        tie = ties[heapq.heappop(frontier)[1]]
        assert tie.base
        if tie.moved not in poses:
            place(tie.moved, poses[tie.base] @ _loosely(tie.fleximap, rng))
        elif tie.base not in poses:
            place(tie.base, poses[tie.moved] @ _loosely(tie.fleximap, rng).inverse())
    return poses


def _looseness(tie: Relation) -> int:
    """An edge goes before a placement that is as firm. One that says nothing goes last."""
    if is_idle(tie.fleximap):
        return 100 + (tie.kind == "rel")
    return 2 * sum(way.free for way in tie.fleximap.ways) + (tie.kind == "con")


def _loosely(fleximap: Fleximap, rng: Generator | None) -> Affine:
    actual = fleximap.nominal
    if rng is not None and not is_idle(fleximap):
        for way in {way.name: way for way in fleximap.ways if way.free}.values():
            actual @= _motion(way, _free_amount(way, rng))
    return actual


def _free_amount(way: Way, rng: Generator) -> float:
    if way.name == "turn":
        return rng.uniform(-_FREE_TURN, _FREE_TURN)
    return _FREE_SPREADS[way.name] * float(_normal(rng, 1)[0])


def _motion(way: Way, amount: float) -> Affine:
    return Affine.exp(amount * entry for entry in way.generator)


def _normal(rng: Generator, count: int) -> Array:
    return np.clip(rng.standard_normal(count), -_CUT_OFF, _CUT_OFF)
