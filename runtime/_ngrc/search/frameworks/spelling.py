"""A framework, spelled out as a pattern in the image's pixels."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from _ngrc.evidence.stencil import Stencil
from _ngrc.evidence.sticks import Stick
from _ngrc.extension.struts import Strut
from _ngrc.model.affine import Affine, Point
from _ngrc.model.frameworks import Kit
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.lines import chains_of
from _ngrc.model.pattern import Pattern, Stray, Text
from _ngrc.model.spelling import Hooks, Speller
from _ngrc.search.frameworks.frames import Frame, Written


class FrameSpeller(Speller):
    """A token's `hooks` are used up as they get their edges."""

    def __init__(self, grammar: Grammar, stencil: Stencil, before: Pattern) -> None:
        super().__init__(grammar, before)
        self._grammar, self._network, self._stencil = grammar, grammar.network, stencil
        self._chains = chains_of(grammar)
        self._inner = gather((node.whole, id_) for id_, node in grammar.network.nodes.items())
        self.texts: dict[str, Text] = {}

    def point(self, place: complex) -> Point:
        place = complex(self._stencil.on_page(place))
        return place.real, place.imag

    def strays(self, frame: Frame) -> tuple[Stray, ...]:
        texts = map(self._text, frame.stray_texts)
        return (
            *(Stray(tuple(map(self.point, stick.ends))) for stick in frame.strays),
            *(Stray(text.corners, text.text, text.confidence) for text in texts),
        )

    def add(self, kit: Kit, frame: Frame) -> str:
        """Returns the id of its symbol."""
        root = next(strut for strut, node in frame.nodes.items() if node in kit.roots)
        sides = {strut: self._side(frame.nodes[strut], strut) for strut in frame.struts}
        pose = (
            self._along(root.points[:: sides[root]])
            @ self._grammar.nodes[frame.nodes[root]].con.nominal.inverse()
        )
        whole, own = self._symbol(kit.symbol, pose)
        hooks = {strut: self._strut(frame.nodes[strut], whole, strut, sides[strut]) for strut in frame.struts}
        for joint, seating in frame.seatings.items():
            written = frame.texts.get(joint)
            size = joint.label.height if joint.label else joint.ends[0][0].length or 1
            pose = self._at(joint.point, cmath.rect(size, seating.turn))
            first, side = joint.ends[0]
            hand = kit.seats[seating.hooks[0], frame.nodes[first], side].hand
            part, joints = self._part(seating.node, whole, pose @ Affine.scaling(1, hand))
            if joint.label:
                self.texts[part] = self._text(written or Written((joint.label,), "", 0.0))
            for hook, (strut, side) in zip(seating.hooks, joint.ends, strict=True):
                end = side if sides[strut] > 0 else 1 - side
                seat = (
                    kit.seats.get((hook, frame.nodes[strut], end))
                    or kit.seats[hook, frame.nodes[strut], side]
                )
                self._edge(seat.edge, joints, hooks[strut])
        loose = [
            self._part(node, whole, self._at(ring.centre, 2 * ring.radius))[1] for node, ring in frame.circles
        ]
        for node, written in frame.loose:
            part, free = self._part(node, whole, self._at(written.rows[0].centre, written.rows[0].height))
            self.texts[part] = self._text(written)
            loose.append(free)
        for one, other in zip([own, *loose], [*loose, own], strict=True):
            self._tie(one, other)
        self._tie(own, hooks[root])
        return whole

    def _side(self, node: str, strut: Strut) -> int:
        """-1 if it takes a half turn to put its second line on the side that the grammar draws it."""
        if len(strut.lines) != 2:
            return 1
        drawn = sum(self._grammar.nodes[n].con.nominal.f for n in self._inner[self._network.nodes[node].part])
        return 1 if drawn * strut.axis.seen(strut.lines[1].middle).imag >= 0 else -1

    def _strut(self, node: str, whole: str, strut: Strut, side: int) -> Hooks:
        """Its main line runs from joint to joint."""
        start, end = strut.points[::side]
        axis, type_ = Stick(start, end), self._network.nodes[node].part
        if len(strut.lines) == 1:
            return self._part(node, whole, self._along(axis.ends))[1]
        part, own = self._symbol(type_, self._along(axis.ends))
        main, *others = sorted(self._inner[type_], key=lambda n: abs(self._grammar.nodes[n].con.nominal.f))
        others.sort(key=lambda n: self._grammar.nodes[n].con.nominal.f)
        lines = sorted(strut.lines[1:], key=lambda line: axis.seen(line.middle).imag)
        for inner, line in zip([main, *others], [axis, *lines], strict=True):
            ends = sorted(line.ends, key=lambda end: axis.seen(end).real)
            self._tie(own, self._part(inner, part, self._along(ends))[1])
        return self.hooks[self.node(node, whole, part)]

    def _along(self, ends: Sequence[complex]) -> Affine:
        return self._at((ends[0] + ends[1]) / 2, ends[1] - ends[0] or 1)

    def _at(self, place: complex, axis: complex) -> Affine:
        axis = complex(axis) / self._stencil.zoom
        return Affine(axis.real, axis.imag, -axis.imag, axis.real, *self.point(place))

    def _text(self, written: Written) -> Text:
        xs, ys = zip(
            *(self.point(corner) for row in written.rows for corner in (row.low, row.high)), strict=True
        )
        left, top, right, bottom = min(xs), min(ys), max(xs), max(ys)
        return Text(
            written.text, written.confidence, ((left, top), (right, top), (right, bottom), (left, bottom))
        )

    def _symbol(self, type_: str, pose: Affine) -> tuple[str, Hooks]:
        name = self.symbol(type_, pose)
        hooks = self.hooks[name]
        if chain := self._chains.get(type_):
            thickness = self._stencil.pen / self._stencil.zoom / math.hypot(pose.a, pose.b)
            bar = self._part(chain.node, name, pose @ Affine.scaling(1, thickness))[1]
            for edge in (chain.start, chain.end):
                self._edge(edge, hooks, bar)
        return name, hooks

    def _part(self, node: str, whole: str, pose: Affine) -> tuple[str, Hooks]:
        part = self._symbol(self._network.nodes[node].part, pose)[0]
        return part, self.hooks[self.node(node, whole, part)]

    def _edge(self, type_: str, one: Hooks, other: Hooks) -> None:
        edge = self._network.edges[type_]
        if edge.first not in one or edge.second not in other:
            one, other = other, one
        self.edge(type_, one, other)
        del one[edge.first], other[edge.second]

    def _tie(self, one: Hooks, other: Hooks) -> None:
        """By any edge between two free hooks: for choice, one from the first to the second."""
        edges = [
            (id_, self._network.edges[id_]) for hook in one for id_ in self._network.edges_at.get(hook, ())
        ]
        for first, second in ((one, other), (other, one)):
            for id_, edge in edges:
                if edge.first in first and edge.second in second and edge.first != edge.second:
                    self._edge(id_, first, second)
                    return
