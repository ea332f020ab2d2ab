"""One image under one grammar, from grey values to a recognition."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from _ngrc.collector import collector_paused
from _ngrc.evidence.ink import read_ink
from _ngrc.evidence.pen import Pen, at_pen_scale, is_dotted, measure_pen
from _ngrc.evidence.ridges import MARGIN, find_ridges
from _ngrc.extension.seeds import stroke_seeds
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition
from _ngrc.parts.finishing import finish
from _ngrc.parts.marks import find_marks, mark_seeds
from _ngrc.plan.plan import Plan
from _ngrc.recogniser import kernels_are_cached
from _ngrc.search.assembly import Assembly
from _ngrc.search.budget import Budget
from _ngrc.search.growth import Grower
from _ngrc.search.record import with_record
from _ngrc.search.search import Search
from _ngrc.search.warming import warm_up
from _ngrc.tuning import Weights

_LAST_PLANS: list[Plan] = []


def _plan(grammar: Grammar, find: Sequence[str]) -> Plan:
    """Batches and notebooks use one grammar over and over."""
    for plan in _LAST_PLANS:
        if plan.grammar is grammar and plan.find == list(find):
            return plan
    plan = Plan(grammar, find)
    _LAST_PLANS[:] = [*_LAST_PLANS[-3:], plan]
    return plan


def parse_image(
    grammar: Grammar, grey: Table, find: Sequence[str], time_limit: float | None, record: bool
) -> Recognition:
    plan = _plan(grammar, find)
    if not plan.is_warm and (time_limit is not None or not kernels_are_cached()):
        warm_up(plan)
    budget, cut_short = (
        Budget(None if time_limit is None else time.monotonic() + time_limit),
        Recognition(complete=False),
    )
    pen = measure_pen(grey)
    if pen is None:
        return Recognition()
    image = at_pen_scale(grey, pen)
    if not plan.templates and is_dotted(image):
        image = at_pen_scale(grey, Pen(2.5 * pen.width, pen.dark))  # From farther off, dots run together.
    x, y = grey.shape[1] / image.shape[1], grey.shape[0] / image.shape[0]
    into_image = Affine(x, 0, 0, y, (0.5 - MARGIN) * x - 0.5, (0.5 - MARGIN) * y - 0.5)
    if budget.is_late():
        return cut_short
    ridges = find_ridges(image)
    if budget.is_late():
        return cut_short
    # Where a grammar's lines run straight on from each other, a piece of a stroke is as good as any line.
    weights = (
        Weights(piece=1.0, junction=0.0, overrun=0.0, cut_ends=1) if plan.runs_straight_on else Weights()
    )
    ink = read_ink(ridges, find_marks(ridges, plan.templates), weights)
    grower = Grower(plan, plan.tables(into_image.inverse()), ink, budget)
    search = Search(grower, np.concatenate([stroke_seeds(ink, plan.runs_straight_on), mark_seeds(ink.marks)]))
    search.run()
    drawn, parses = finish(grower.tables, ink, ridges, search.figures, budget)
    assembly = Assembly(plan, grower.tables, drawn, into_image)
    with collector_paused():
        scores = {assembly.add(parse): f.weight for parse, f in zip(parses, search.figures, strict=True)}
    recognition = Recognition(
        assembly.pattern(), scores, frozenset(assembly.inferred), not budget.was_cut_short
    )
    return with_record(recognition, search, parses, grower, into_image) if record else recognition
