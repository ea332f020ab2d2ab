"""Edges that end `on` a line."""

from __future__ import annotations

import math
from collections.abc import Callable

from attrs import evolve

from _ngrc.model.affine import IDENTITY
from grammarlang.compiler.draft import Part
from grammarlang.compiler.families import Address
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import ALL_FREE, DEFAULTS, Flexing, Rule, Rules, way_frame
from grammarlang.compiler.joints import Side, joint
from grammarlang.compiler.measures import coordinates
from grammarlang.compiler.scopes import Repetition, Scope
from grammarlang.diagnostics import mistake
from grammarlang.syntax import tree as t

ON_RULES: Rules = (Rule("along", None, 1), Rule("length", None, 1), Rule("across", 0.0, 1))
# A point may lie anywhere on one side of an outline, and a side has ends.
OUTLINE_RULES: Rules = (Rule("along", 0.4, 1), Rule("across", 0.0, 1))

_STAND_IN_RULES: Rules = tuple(Rule(way, deviation / 40) for way, deviation in DEFAULTS.items())
ON_TOLERANCE = 0.01  # of the rail's length, so that a point on a slanting line may be typed to two places


def check_on(point: t.End, rail: t.End, address: Address | None) -> None:
    if point.on:
        raise mistake(
            "bad-on", "`on` goes before the second end", point.span, hint="Write `edge a.end -- on b`."
        )
    if rail.hook or rail.every_hook or address is None:
        raise mistake("bad-on", "`on` takes a bare node", rail.span, hint="Write `edge a.end -- on b`.")
    if address.parts()[0].starred and not address.family.repetition:
        message = f"`on` needs a node that occurs once, but `{address.family.name}` has a `*`"
        raise mistake("bad-on", message, rail.span)


def check_point(point: Side, rail: Side, is_drawn: bool) -> None:
    """`is_drawn` is False where a placement only stands in for a mistake."""
    assert point.written is not None and rail.written is not None
    span = point.written.span
    if point.position is None:
        hint = f"Name one of its points, such as `{span.text}.start`, or give the hook a position."
        raise mistake("bad-on", f"`{span.text}` is not a point, so it cannot lie on a line", span, hint=hint)
    frame = way_frame(rail.placement, (rail.placement.e, rail.placement.f))
    along, across = frame.inverse().apply(point.position)
    if is_drawn and abs(across) > ON_TOLERANCE:
        drawn, nearest = point.position, frame.apply((along, 0))
        name = rail.written.node.text if rail.written.node else "self"
        message = f"`{span.text}` is not drawn on `{name}`: it is {math.dist(drawn, nearest):.3g} away"
        hint = f"The nearest point of that line is {coordinates(nearest)}."
        raise mistake("bad-on", message, span, f"this is at {coordinates(drawn)}", hint)


class StandIns:
    """A rail has no hook for each of any number of repetitions, so each stage has a dummy copy of it."""

    def __init__(self, figure: Figure, dummy: Callable[[t.End], str]) -> None:
        self.figure, self.dummy = figure, dummy
        self._chains: dict[tuple[Part, Repetition, int], list[Part]] = {}

    def of(self, rail: Address, scope: Scope, written: t.End) -> Part:
        assert scope.repetition is not None
        if rail.family.groups[rail.copy] or rail.parts()[0].starred:
            message = f"`{rail.family.name}` may be absent, so a `repeat` with a range cannot lie on it"
            raise mistake("bad-on", message, written.span)
        key = (rail.parts()[0], scope.repetition, scope.copy)
        if key not in self._chains:
            self._chains[key] = self._chain(rail.parts(), scope, scope.repetition, written)
        return self._chains[key][scope.stage]

    def _chain(self, rails: list[Part], scope: Scope, repetition: Repetition, written: t.End) -> list[Part]:
        figure, draft, rail, span = self.figure, self.figure.draft, rails[0], written.span
        con, dummy = Flexing.of_part(rail.placement, ALL_FREE, False), self.dummy(written)
        chain = []
        for number, stage in enumerate(repetition.stages):
            index = (*rail.index, *evolve(scope, stage=number).labels)
            chain.append(draft.add_node(figure.own, f"_{rail.name}", index, dummy, con, span))
            chain[-1].starred = stage.starred
        figure.stand_ins += chain

        backs = [draft.add_hook(stand_in, None, span) for stand_in in chain]
        pairs = [(draft.add_hook(part, None, span), backs[0]) for part in rails]
        for number, stand_in in enumerate(chain[:-1]):
            front = draft.add_hook(stand_in, None, span)
            pairs += [(front, backs[following]) for following in repetition.neighbours(number, 1)]
        for first, second in pairs:
            rel = joint(Side.of(first), Side.of(second), _STAND_IN_RULES, IDENTITY)
            figure.links.append(draft.add_link(first, second, rel, span))
        return chain
