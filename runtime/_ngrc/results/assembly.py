"""From a recognition's pattern to the objects that users see. The time is linear in the pattern's size."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise, starmap

import numpy as np
from attrs import evolve

from _ngrc.collector import collector_paused
from _ngrc.model.affine import Affine, Point, Six
from _ngrc.model.captions import hosts_in
from _ngrc.model.courses import placed
from _ngrc.model.curves import as_points, course_of
from _ngrc.model.diagrams import attachments_in
from _ngrc.model.fills import filled_in
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.lines import line_types, shape_of
from _ngrc.model.pattern import Pattern, Recognition
from _ngrc.model.struts import STRUT_SHAPES, strokes_of
from _ngrc.results.ink import Gap, Line, Mark, Stray, Text
from _ngrc.results.names import names_in
from _ngrc.results.objects import Object, Part
from _ngrc.results.order import Index, PartOrder
from _ngrc.results.readers import reader_of, united
from _ngrc.results.result import Provenance, Result
from _ngrc.results.upright import turned_upright

_PIXEL_DIGITS = 2
_POSE_STEPS = 100_000  # in a pixel
_SCORE_DIGITS = 2
_CONFIDENCE_DIGITS = 3


@collector_paused()
def result_of(
    grammar: Grammar,
    recognition: Recognition,
    size: tuple[int, int],
    *,
    image: str | None = None,
    page: int | None = None,
    provenance: Provenance | None = None,
    backdrop: bytes | None = None,
) -> Result:
    """The objects are the tokens that `recognition.scores` lists."""
    lines = line_types(grammar)
    pattern = turned_upright(grammar, recognition.pattern, recognition.scores, lines)
    tree = _Tree(grammar, pattern, lines, recognition)
    ranked = sorted(recognition.scores.items(), key=lambda entry: -entry[1])
    return Result(
        image=image,
        page=page,
        size=size,
        complete=recognition.complete,
        objects=united([tree.object(token, score) for token, score in ranked]),
        pattern=pattern,
        names=tree.names,
        provenance=provenance or Provenance(),
        backdrop=backdrop,
    )


def rounded_pose(pose: Affine) -> Six:
    a, b, c, d, e, f = [round(entry * _POSE_STEPS) / _POSE_STEPS for entry in pose.as_six()]
    return (a, b, c, d, e, f)


class _Tree:
    def __init__(
        self, grammar: Grammar, pattern: Pattern, lines: frozenset[str], recognition: Recognition
    ) -> None:
        self._grammar, self._pattern, self._lines = grammar, pattern, lines
        self._inferred, self._gaps = recognition.inferred, recognition.gaps
        self._left_over = recognition.left_over
        self._solid = recognition.solid.union(filled_in(grammar, pattern))
        self._texts, self._routes = recognition.texts, recognition.routes
        hosts = hosts_in(grammar, pattern) if self._routes else {}
        self._hosts = {
            token: self._filling(host)[0] for token, host in hosts.items() if host in pattern.network.nodes
        }
        self._ties = gather((one.link, one) for one in attachments_in(pattern)) if self._routes else {}
        self.names = names_in(grammar)
        self._absent, self._styles = recognition.absent, recognition.styles
        self._order = PartOrder(grammar, pattern, lines)
        self._nodes_in = gather(
            (node.whole, token)
            for token, node in pattern.network.nodes.items()
            if not grammar.nodes[pattern.types[token]].helper
        )

    def object(self, symbol: str, score: float) -> Object:
        pose = self._pattern.poses[symbol]
        if self._is_stroke(symbol) and (pose.a, pose.b) < (0, 0):
            pose = pose @ Affine.rotation(180)
        # A recursive grammar may nest deeper than Python's stack, so list the tree and build it backwards.
        listed: list[tuple[int, str, Index]] = [(-1, "", ())]
        for place, (_, node, _) in enumerate(listed):
            whole, frame = self._filling(node) if place else (symbol, pose)
            listed += ((place, inner, index) for inner, index in self._arranged(whole, frame))
        parts: list[list[Part]] = [[] for _ in listed]
        for place in range(len(listed) - 1, 0, -1):
            above, node, index = listed[place]
            whole = self._filling(listed[above][1])[0] if above else symbol
            parts[above].append(self._part(node, index, tuple(reversed(parts[place])), whole))
        found = Object(
            symbol=symbol,
            type=self._type_name(symbol),
            pose=rounded_pose(self._pattern.poses[symbol]),
            score=round(float(score), _SCORE_DIGITS),
            parts=tuple(reversed(parts[0])),
            ink=self._ink(symbol, pose),
            left_over=tuple(
                Stray(tuple(starmap(_rounded, s.points)), s.text, round(s.confidence, _CONFIDENCE_DIGITS))
                for s in self._left_over.get(symbol, ())
            ),
            names=self.names,
        )
        kind = self._grammar.symbols[self._pattern.types[symbol]].read_as
        return evolve(found, data=reader_of(kind).read(found)) if kind else found

    def _part(self, node: str, index: Index, parts: tuple[Part, ...], whole: str) -> Part:
        symbol, frame = self._filling(node)
        in_line = self._pattern.types[whole] in self._lines
        return Part(
            name=self._grammar.nodes[self._pattern.types[node]].name,
            index=index,
            symbol=symbol,
            type=self._type_name(symbol),
            pose=rounded_pose(frame),
            parts=parts,
            ink=None if in_line else self._ink(symbol, frame),
            host=self._hosts.get(node),
            ends={one.end: (self._filling(one.shape)[0], one.pin) for one in self._ties.get(node, ())}
            or None,
            names=self.names,
        )

    def _filling(self, node: str) -> tuple[str, Affine]:
        """A node's part, and the frame in which to read it."""
        return self._pattern.network.nodes[node].part, self._pattern.poses[node]

    def _type_name(self, symbol: str) -> str:
        return self._grammar.symbols[self._pattern.types[symbol]].name

    def _is_stroke(self, symbol: str) -> bool:
        type_ = self._pattern.types[symbol]
        return type_ in self._lines or shape_of(self._grammar, type_) == "bar"

    def _arranged(self, whole: str, frame: Affine) -> Sequence[tuple[str, Index]]:
        if whole not in self._nodes_in:
            return ()
        if self._pattern.types[whole] in self._lines:
            return [(node, ()) for node in self._pieces(whole, frame)]
        return self._order.arrange(self._nodes_in[whole])

    def _pieces(self, line: str, frame: Affine) -> list[str]:
        nodes, poses = self._nodes_in.get(line, []), self._pattern.poses
        return sorted(nodes, key=lambda node: poses[node].e * frame.a + poses[node].f * frame.b)

    def _ink(self, symbol: str, frame: Affine) -> Line | Mark | Text | None:
        if text := self._texts.get(symbol):
            a, b, c, d = (_rounded(*corner) for corner in text.corners)
            return Text(symbol, text.text, round(text.confidence, _CONFIDENCE_DIGITS), (a, b, c, d))
        if route := self._routes.get(symbol):
            return Line(
                symbol,
                tuple(_rounded(*point) for point in route.points),
                gaps=tuple((_rounded(*a), _rounded(*b)) for a, b in route.gaps),
                style=route.style,
            )
        pattern, inferred = self._pattern, symbol in self._inferred
        gaps, absent = (_in_order(of.get(symbol, ()), frame) for of in (self._gaps, self._absent))
        style = self._styles.get(symbol, "solid")
        if pattern.types[symbol] in self._lines:
            bars = [pattern.poses[pattern.network.nodes[node].part] for node in self._pieces(symbol, frame)]
            return Line(symbol, _polyline(bars or [frame], frame), inferred, gaps, absent, style)
        shape = shape_of(self._grammar, pattern.types[symbol])
        if shape in ("bar", "connector"):
            return Line(symbol, _polyline([pattern.poses[symbol]], frame), inferred, gaps, absent, style)
        template = self._grammar.symbols[pattern.types[symbol]].template
        if template is None:
            return None
        course = as_points(placed(course_of(template), frame)) if template.points else ()
        if template.shape in STRUT_SHAPES:
            course = as_points(placed(np.concatenate(strokes_of(template.shape)), pattern.poses[symbol]))
        points = tuple(_rounded(*point) for point in course)
        is_solid = shape in ("disc", "wedge") or symbol in self._solid
        return Mark(symbol, template.shape, rounded_pose(pattern.poses[symbol]), inferred, points, is_solid)


def _polyline(bars: Sequence[Affine], frame: Affine) -> tuple[Point, ...]:
    """Along the frame's x axis. Two bars are joined halfway between their ends."""
    spans = []
    for bar in bars:
        half = 0.5 if bar.a * frame.a + bar.b * frame.b >= 0 else -0.5
        middle, reach = complex(bar.e, bar.f), half * complex(bar.a, bar.b)
        spans.append((middle - reach, middle + reach))
    joints = [(before[1] + after[0]) / 2 for before, after in pairwise(spans)]
    return tuple(_rounded(point.real, point.imag) for point in (spans[0][0], *joints, spans[-1][1]))


def _in_order(gaps: Sequence[Gap], frame: Affine) -> tuple[Gap, ...]:
    """Along the frame's x axis, as the line's points are."""

    def along(point: Point) -> float:
        return point[0] * frame.a + point[1] * frame.b

    forward = sorted((sorted(gap, key=along) for gap in gaps), key=lambda gap: along(gap[0]))
    return tuple((_rounded(*start), _rounded(*end)) for start, end in forward)


def _rounded(x: float, y: float) -> Point:
    return (round(float(x), _PIXEL_DIGITS) + 0.0, round(float(y), _PIXEL_DIGITS) + 0.0)
