"""Repetitions whose step is free. They stay in their order, so a sample holds each step by a spring."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve
from numpy.random import Generator

from _ngrc.model.affine import Affine, Array
from _ngrc.model.fleximap import Fleximap, as_metric
from _ngrc.model.grammar import Grammar
from _ngrc.model.match import Relation
from _ngrc.model.pattern import Pattern

_WIDEST = 1.7  # a step is drawn from this many times the nominal one down to the inverse
_SLACK = 2.0  # a spring's deviation, in steps: so weak that the figure's other edges decide their sum
_PLAY = 0.12  # likewise, once the figure is laid out
_NO_STEP = 1e-6


def spacing(
    grammar: Grammar, pattern: Pattern, relations: Sequence[Relation], rng: Generator | None
) -> Iterator[Relation]:
    """Springs for even steps, or with `rng` for uneven ones.

    Each one's variance is in proportion to its length, so all stretch by one factor and none turns round.
    """
    for relation, way in _free_steps(grammar, pattern, relations):
        factor = 1.0 if rng is None else _WIDEST ** rng.uniform(-1, 1)
        nominal = relation.fleximap.nominal
        step = _step(nominal, way)
        aim = nominal @ Affine.translation(*((factor - 1) * step * way).tolist())
        yield _spring(relation, aim, way, _SLACK * step * math.sqrt(factor))


def holding(grammar: Grammar, pattern: Pattern, relations: Sequence[Relation]) -> Iterator[Relation]:
    """Springs that keep the steps about as they are."""
    for relation, way in _free_steps(grammar, pattern, relations):
        actual = relation.as_term(pattern).actual
        if abs(step := _step(actual, way)) > _NO_STEP:
            yield _spring(relation, actual, way, _PLAY * step)


def _free_steps(
    grammar: Grammar, pattern: Pattern, relations: Sequence[Relation]
) -> Iterator[tuple[Relation, Array]]:
    """Each edge between two nodes of one name that may slide the way it steps, with that way's direction."""
    for relation in relations:
        ends = [grammar.nodes.get(pattern.types[end]) for end in (relation.base, relation.moved) if end]
        if relation.kind != "rel" or not (ends[0] and ends[1] and ends[0].name == ends[1].name):
            continue
        # A way that only one end has free, as with `on`, slides a point along a part.
        free = {way.name: way for way in relation.fleximap.ways if way.free and way.end == 0}
        for name in ("along", "across"):
            if name in free and relation.fleximap.metric:
                way = np.array(free[name].generator[4:]) / math.hypot(*free[name].generator[4:])
                if abs(_step(relation.fleximap.nominal, way)) > _NO_STEP:
                    yield relation, way


def _step(motion: Affine, way: Array) -> float:
    """How far the moved end lies from the other, in its own frame."""
    back = motion.inverse()
    return -float(way @ (back.e, back.f))


def _spring(relation: Relation, aim: Affine, way: Array, deviation: float) -> Relation:
    root = np.concatenate([np.zeros(4), way / deviation])
    return evolve(relation, fleximap=Fleximap(aim, as_metric(np.outer(root, root))))
