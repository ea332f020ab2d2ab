"""Rings that a grammar allows but does not ask for, as in a molecule. A random walk seldom closes one."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import accumulate, product

from attrs import frozen
from numpy.random import Generator

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.graphs import gather
from _ngrc.sampling.catalogue import Catalogue

Step = tuple[str, int]  # an edge type, and the end of it at which the step starts

_SIDES = range(3, 9)


@frozen
class Ring:
    """One node is all its sides. A corner is two steps: to another node, and back to this one."""

    node: str
    sides: int
    corners: tuple[tuple[Step, Step], ...]  # any of them will do

    def steps(self, rng: Generator) -> list[Step]:
        return [step for k in rng.integers(len(self.corners), size=self.sides) for step in self.corners[k]]


def rings_among(catalogue: Catalogue, nodes: Collection[str]) -> Iterator[Ring]:
    steps_from = gather(
        (catalogue.network.ends(edge)[end], (edge, end))
        for edge, end in product(sorted(catalogue.rigid_edges), (0, 1))
        if all(node in nodes for node in catalogue.network.ends(edge))
    )

    def hooks(step: Step) -> tuple[str, str]:
        """The one that it leaves by, and the one that it arrives at."""
        return catalogue.hooks_of(step[0])[step[1]], catalogue.hooks_of(step[0])[1 - step[1]]

    def motion(step: Step) -> Affine:
        nominal = catalogue.grammar.edges[step[0]].rel.nominal
        return nominal if step[1] else nominal.inverse()

    corners = gather(
        (
            (
                hooks(out)[0],
                hooks(back)[1],
                tuple(round(x, 5) for x in (motion(out) @ motion(back)).as_six()),
            ),
            (out, back),
        )
        for node, steps in steps_from.items()
        if catalogue.has_ink(node)
        for out in steps
        for back in steps_from[catalogue.network.hooks[hooks(out)[1]]]
        if catalogue.network.hooks[hooks(back)[1]] == node
        if hooks(out)[1] != hooks(back)[0] and hooks(out)[0] != hooks(back)[1]
    )
    for (hook, _, six), alike in corners.items():
        powers = accumulate([Affine(*six)] * max(_SIDES), Affine.__matmul__)
        sides = next((k for k, power in enumerate(powers, 1) if power.distance(IDENTITY) < 1e-2), 0)
        if sides in _SIDES:
            yield Ring(catalogue.network.hooks[hook], sides, tuple(alike))
