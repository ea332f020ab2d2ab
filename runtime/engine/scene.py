"""One image under one grammar, from grey values to a recognition."""

from __future__ import annotations

import weakref
from collections.abc import Sequence

import numpy as np

from runtime.affine import Affine
from runtime.engine.assembly import Assembly
from runtime.engine.figures import Grower
from runtime.engine.ink import read_ink
from runtime.engine.kernel import Table
from runtime.engine.marks import find_marks, mark_seeds
from runtime.engine.pen import Pen, at_pen_scale, is_dotted, measure_pen
from runtime.engine.plan import Plan
from runtime.engine.ridges import MARGIN, find_ridges
from runtime.engine.search import Search
from runtime.engine.seeds import stroke_seeds
from runtime.engine.weights import Weights
from runtime.grammar import Grammar
from runtime.pattern import Recognition

_PLANS: dict[int, dict[tuple[str, ...], Plan]] = {}
WEIGHTS = Weights()


def _plan(grammar: Grammar, find: tuple[str, ...]) -> Plan:
    plans = _PLANS.setdefault(id(grammar), {})
    if find not in plans:
        plans[find] = Plan(grammar, find)
    return plans[find]


def parse_image(grammar: Grammar, grey: Table, find: Sequence[str], deadline: float | None, record: bool) -> Recognition:
    plan = _plan(grammar, tuple(find))
    pen = measure_pen(grey)
    if pen is None:
        return Recognition()
    image = at_pen_scale(grey, pen)
    if not plan.templates and is_dotted(image):
        image = at_pen_scale(grey, Pen(2.5 * pen.width, pen.dark))  # From farther off, dots run together.
    x, y = grey.shape[1] / image.shape[1], grey.shape[0] / image.shape[0]
    into_image = Affine(x, 0, 0, y, (0.5 - MARGIN) * x - 0.5, (0.5 - MARGIN) * y - 0.5)
    ridges = find_ridges(image)
    ink = read_ink(ridges, find_marks(ridges, plan.templates), WEIGHTS)
    tables = plan.tables(into_image.inverse())
    search = Search(Grower(plan, tables, ink, deadline), np.concatenate([stroke_seeds(ink), mark_seeds(ink.marks)]))
    search.run()
    assembly = Assembly(plan, tables, ink, into_image)
    scores = {assembly.add(figure.parse): figure.score for figure in search.figures}
    return Recognition(assembly.pattern(), scores, frozenset(assembly.inferred), search.complete)
