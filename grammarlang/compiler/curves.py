"""Arcs and curves that are drawn `through` points, and parts that are `filled` or `hollow`."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from attrs import evolve

from _ngrc.model.affine import IDENTITY, Affine, Point
from _ngrc.model.courses import placed
from _ngrc.model.curves import OPEN_SHAPES, arc_through, as_points, fault_of, is_like, spline_through
from _ngrc.model.curves import course_of as course_of_template
from _ngrc.model.grammar import Template
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.texts import template_of
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.standard import BUILT_IN
from grammarlang.syntax import tree as t

_SYMMETRIES = (("mirror", 90, Affine.mirror(90)), ("rotate", 180, Affine.rotation(180)))
_STROKES = (*OPEN_SHAPES, "ellipse")
_CLEARLY = 0.005  # off the chord, in lengths of it


def checked_points(shape: str, points: Sequence[t.Point], values: Values, span: Span) -> list[complex]:
    found = [complex(*values.point(point)) for point in points]
    if fault := fault_of(shape, found):
        hint = f"Write `{shape} through (0, 0), (1, -1), (2, 0)`."
        if "straight" in fault or "starts" in fault:
            hint = "Use a `line`." if "straight" in fault else "Use an `ellipse`, or two parts."
        raise mistake("bad-curve", fault, points[0].span.to(points[-1].span) if points else span, hint=hint)
    return found


def is_shapeless(symbol: Symbol) -> bool:
    """Whether it is the built-in `arc` or `curve`, which a node gives its shape."""
    return symbol.statement.span.source.path == BUILT_IN and symbol.name in OPEN_SHAPES


class Shapes:
    """A symbol for each shape that nodes draw. Copies and mirror images share one, as symmetries need."""

    def __init__(self, admit: Callable[[Symbol], None]) -> None:
        self._admit = admit
        self._symbols: list[Symbol] = []

    def of(self, built_in: Symbol, statement: t.Node | t.Path, values: Values) -> tuple[Symbol, Affine]:
        """With what takes its frame to that of the node's chord."""
        drawn = statement.points if isinstance(statement, t.Node) and statement.is_curved else ()
        points = checked_points(built_in.name, drawn, values, t.head(statement))
        points = [(point - points[0]) / (points[-1] - points[0]) - 0.5 for point in points]
        if built_in.name == "arc":
            course = arc_through(*points)
            points[1] = 1j * course[len(course) // 2].imag
        side = -1 if next(point.imag for point in points if abs(point.imag) > _CLEARLY) > 0 else 1
        shape = Template(
            built_in.name,
            points=tuple((round(p.real, 12) + 0.0, round(float(side * p.imag), 12) + 0.0) for p in points),
        )
        known = (each for each in self._symbols if each.template and is_like(shape, each.template, IDENTITY))
        return next(known, None) or self._add(built_in, shape), Affine.scaling(1, side)

    def _add(self, built_in: Symbol, shape: Template) -> Symbol:
        block, span = built_in.statement.block, built_in.statement.span
        generators = tuple(
            t.Generator(span, t.Transform(span, (t.Step(span, name, (t.Number(span, angle),)),)), ())
            for name, angle, motion in _SYMMETRIES
            if is_like(shape, shape, motion)
        )
        block = evolve(block, statements=(*block.statements, t.Symmetry(span, generators)))
        symbol = evolve(built_in, statement=evolve(built_in.statement, block=block), template=shape)
        self._symbols.append(symbol)
        self._admit(symbol)
        return symbol


def check_through(statement: t.Node | t.Path, types: Sequence[Symbol]) -> None:
    if isinstance(statement, t.Node) and statement.is_curved and not any(map(is_shapeless, types)):
        word = statement.types[0]
        hint = "For straight lines through some points, write `path` in place of `node`."
        if word.text in OPEN_SHAPES:
            hint = f"Here `{word.text}` is a symbol of your own. Place it with `at`, or rename it."
        message = f"`through` draws an `arc` or a `curve`, and this `{word.text}` is neither"
        raise mistake("bad-curve", message, word.span, hint=hint)


def has_parts(symbol: Symbol) -> bool:
    """A broken statement may have been one."""
    return any(any(t.walk(symbol.statement.block, kind)) for kind in (t.Node, t.Path, t.Broken))


def fill_of(statement: t.Node | t.Path, types: Sequence[Symbol]) -> str:
    if (fill := statement.fill) is None:
        return ""
    for symbol in types:
        if not (has_parts(symbol) or template_of(symbol) in (*_STROKES, "bar")):
            message = f"`{symbol.name}` cannot be `{fill.text}`"
            hint = "That is for an `ellipse`, and for figures of lines and curves."
            raise mistake("bad-fill", message, fill.span, hint=hint)
    return fill.text


def template_through(statement: t.Template, values: Values) -> Template:
    name = statement.name
    if name.text not in OPEN_SHAPES:
        raise mistake("bad-curve", f"`{name.text}` is not drawn `through` points", name.span)
    points = checked_points(name.text, statement.points, values, name.span)
    if abs(points[0] + 0.5) + abs(points[-1] - 0.5) > 1e-9:
        message = "a template runs from its `start` to its `end`: from (-0.5, 0) to (0.5, 0)"
        hint = f"To draw it anywhere, write `node a: {name.text} through` in the symbol that holds it."
        raise mistake("bad-curve", message, statement.span, hint=hint)
    return Template(name.text, points=tuple((point.real, point.imag) for point in points))


def points_of(stroke: t.Stroke, values: Values) -> tuple[Point, ...]:
    if stroke.shape:
        return _curved_stroke(stroke, stroke.shape, values)
    points = tuple(map(values.point, stroke.points))
    return points + points[: stroke.closed]


def with_strokes(template: Template | None, block: t.Block, values: Values) -> Template | None:
    """`template strokes` takes the `stroke` lines of its symbol, and no other symbol has any."""
    strokes, hint = (
        t.statements(block, t.Stroke),
        "A symbol has `template strokes` and `stroke` lines, or neither.",
    )
    if (template is not None and template.shape == "strokes") != bool(strokes):
        declared = t.statements(block, t.Template)
        if t.statements(block, t.Broken):
            raise Mistake
        place = strokes[0].span if strokes else declared[0].span
        message = (
            "this `stroke` belongs to no `template strokes`" if strokes else "this template has no `stroke`"
        )
        raise mistake("bad-curve", message, place, hint=hint)
    drawn = tuple(points_of(stroke, values) for stroke in strokes)
    for stroke, points in zip(strokes, drawn, strict=True):
        if stroke.filled or len(set(points)) == 1:
            fault = "a template's stroke cannot be `filled`" if stroke.filled else "this stroke has no length"
            raise mistake("bad-curve", fault, stroke.span)
    return Template("strokes", strokes=drawn) if drawn else template


def _curved_stroke(stroke: t.Stroke, shape: t.Word, values: Values) -> tuple[Point, ...]:
    if shape.text not in _STROKES:
        message, hint = f"there is no stroke called `{shape.text}`", "There are `arc`, `curve` and `ellipse`."
        raise Mistake(misspelt("unknown-name", message, shape.span, _STROKES, hint))
    if shape.text == "ellipse":
        if stroke.points:
            hint = "Write `stroke ellipse at translate(1, 0) scale(2, 1)`."
            raise mistake("bad-curve", "an ellipse is not drawn `through` points", shape.span, hint=hint)
        return as_points(placed(course_of_template(Template("ellipse")), values.transform(stroke.at)))
    points = checked_points(shape.text, stroke.points, values, shape.span)
    if shape.text == "curve":
        return as_points(spline_through(points, closed=stroke.closed))
    arc = as_points(arc_through(*points))
    return arc + arc[: stroke.closed]
