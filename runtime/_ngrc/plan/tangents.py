"""Which lines and curves of a grammar run smoothly on into each other."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from _ngrc.model.courses import Course, placed
from _ngrc.model.curves import course_of
from _ngrc.plan.far_ends import far_ends
from _ngrc.plan.tables import LINE

if TYPE_CHECKING:
    from _ngrc.plan.plan import Plan

_SMOOTH = 0.6  # radians
_TOUCHING = 0.15  # of the curve's chord


def smoothly_joined(plan: Plan) -> Iterator[str]:
    """The roles of each curve and each neighbour that carries its stroke on."""
    for role in plan.roles:
        own = _course(plan, role)
        if own is None or len(own) == 2:
            continue
        for far in (far for hook in plan.outer_hooks(role) for far in far_ends(plan.grammar, hook)):
            if (other := _course(plan, far.owner)) is None or not plan.holds(far.rel):
                continue
            for one, two in product((own, own[::-1]), (placed(other[::way], far.place) for way in (1, -1))):
                turn = cmath.phase((two[1] - two[0]) / (one[-1] - one[-2]))
                if abs(one[-1] - two[0]) < _TOUCHING and abs(turn) < _SMOOTH:
                    yield from (role, far.owner)


def _course(plan: Plan, role: str) -> Course | None:
    if plan.kind(symbol := plan.part(role)) == LINE:
        return np.array([-0.5, 0.5 + 0j])
    template = plan.grammar.symbols[symbol].template
    return course_of(template) if template and template.points else None
