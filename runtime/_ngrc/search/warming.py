"""Loads or compiles every kernel at once, so that no later image or time limit pays for one."""

from __future__ import annotations

import numpy as np

from _ngrc.evidence import ink
from _ngrc.evidence.distances import distances_to
from _ngrc.evidence.pen import measure_pen
from _ngrc.evidence.ridges import find_ridges
from _ngrc.extension import linking, seeds
from _ngrc.extension.extension import extend, resume, revalue
from _ngrc.extension.pool import clear
from _ngrc.model.affine import IDENTITY
from _ngrc.parts import finishing
from _ngrc.parts.marks import find_marks
from _ngrc.parts.tokens import TOKEN
from _ngrc.plan.plan import Plan
from _ngrc.plan.subsymbols import match_piece
from _ngrc.poses.settling import predictions
from _ngrc.search.budget import Budget
from _ngrc.search.growth import Grower
from _ngrc.search.significance import significance
from _ngrc.selection.constraints import Constraints
from _ngrc.tuning import Weights


def warm_up(plan: Plan) -> None:
    """Calls each kernel with next to nothing to do."""
    drawing = np.zeros((40, 40), np.float32)
    drawing[19:22, 5:35] = 1
    measure_pen(drawing)
    ridges = find_ridges(drawing)
    traced = ink.read_ink(ridges, find_marks(ridges, plan.templates), Weights())
    tables = plan.tables(IDENTITY)
    pool, strokes = Grower(plan, tables, traced, Budget(None)).pool, seeds.stroke_seeds(traced, False)
    root, rows, numbers = np.zeros(1, TOKEN), np.zeros((0, 3), np.int64), np.zeros(0, np.int64)
    root["mean"], root["covariance"], root["track"] = IDENTITY.as_six(), np.eye(6), -1

    seeds.freshness(traced, strokes)
    seeds.probe(tables, traced, pool, strokes, np.zeros((0, 2), np.int64), 0)
    for start in tables.starts[:1]:
        seeds.plant(tables, traced, pool, strokes[0], start)
    clear(pool, 1.0)
    resume(pool, root)
    extend(tables, traced, pool, np.int64(0), 0)  # type: ignore[arg-type]
    revalue(traced, root)
    linking.find_links(tables, traced, pool)
    linking.components(0, np.zeros((0, 2), np.int64))
    linking.rivals(tables, traced, root, np.ones(1, np.bool_))
    Constraints(plan, root, rows)
    match_piece(np.zeros((1, 5), np.int64), rows, numbers, numbers, numbers, numbers)
    predictions(tables, 0, root, rows)
    ink.claim(traced, np.zeros((0, 3)), 0)
    ink.has_fresh_ink(traced, np.zeros((0, 6)), 1.0)
    ink.draw_runs(traced)
    ink.note_damage(traced)
    distances_to(traced.damage, 1)
    finishing.warm_up(traced, ridges)
    significance(tables, traced, 0, root, rows)  # Last, as `kernels_are_cached` looks for it.
    plan.is_warm = True
