"""`test` blocks: what an image, or a few strokes, must and must not give."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from attrs import frozen

from _ngrc.model.affine import Point
from grammarlang.compiler.curves import points_of
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.modules import beside
from grammarlang.compiler.report import Declaration
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t


@frozen
class Expectation:
    """Exactly `count` objects of `symbol` have these numbers of parts. `symbol` None is `nothing`.

    `count` is None where the line gives none. A part is named by its node or its symbol, at any depth.
    A text is named by what it says, in quotes.
    """

    symbol: str | None
    count: int | None
    parts: tuple[tuple[str, int], ...]
    span: Span


@frozen
class Trial:
    """It has an image or strokes, not both. A closed stroke ends with its first point again."""

    title: str
    image: Path | None
    strokes: tuple[tuple[Point, ...], ...]
    expectations: tuple[Expectation, ...]
    span: Span
    words: tuple[tuple[str, Point], ...] = ()  # each with its middle
    curved: frozenset[int] = frozenset()  # the numbers of some of the strokes
    filled: frozenset[int] = frozenset()


def read_trial(statement: t.Test, values: Values, figures: Mapping[str, Figure]) -> Trial:
    block, head = statement.block, t.head(statement)
    strokes, expectations = [], []
    for stroke in t.statements(block, t.Stroke):
        with values.report.attempt():
            points = points_of(stroke, values)
            if len(set(points)) == 1:
                raise mistake("bad-test", "this stroke has no length", stroke.span)
            strokes.append(points)
    for expect in t.statements(block, t.Expect):
        with values.report.attempt():
            expectations.append(_expectation(expect, values, figures))
    images = t.statements(block, t.Image)
    if t.statements(block, t.Broken):
        raise Mistake
    if len(images) + bool(t.statements(block, t.Stroke)) != 1:
        raise mistake("bad-test", "a test has one `image`, or else `stroke` lines", head)
    writes = t.statements(block, t.Write)
    if images and writes:
        raise mistake("bad-test", "`write` goes with `stroke` lines, and not with an `image`", writes[0].span)
    words = tuple((write.words.text, values.point(write.at)) for write in writes)
    if not t.statements(block, t.Expect):
        raise mistake(
            "bad-test", "this test expects nothing", head, hint="Add a line such as `expect square`."
        )
    image = beside(head, images[0].file.text) if images else None
    drawn = list(enumerate(t.statements(block, t.Stroke)))
    curved = frozenset(number for number, stroke in drawn if stroke.shape)
    filled = frozenset(number for number, stroke in drawn if stroke.filled)
    return Trial(
        statement.title.text, image, tuple(strokes), tuple(expectations), head, words, curved, filled
    )


def _expectation(statement: t.Expect, values: Values, figures: Mapping[str, Figure]) -> Expectation:
    if statement.objects is None:
        return Expectation(None, 0, (), statement.span)
    symbol = values.module.symbol(statement.objects.name).id
    known = parts_of(symbol, figures)
    for tally in (tally for tally in statement.parts if not tally.is_quoted):
        for declaration in known.get(tally.name.text, ()):
            values.report.refer(tally.name, declaration)
        if tally.name.text not in known and not values.report.failures:
            message = f"`{symbol}` has no part called `{tally.name.text}`"
            raise Mistake(misspelt("unknown-name", message, tally.name.span, known))
    parts = tuple(
        (f'"{tally.name.text}"' if tally.is_quoted else tally.name.text, _count(tally))
        for tally in statement.parts
    )
    is_counted = statement.objects.span != statement.objects.name.span
    return Expectation(symbol, _count(statement.objects) if is_counted else None, parts, statement.span)


def parts_of(symbol: str, figures: Mapping[str, Figure]) -> dict[str, list[Declaration]]:
    """The nodes of a symbol at any depth, and their types, by the names that a test may give them."""
    known: dict[str, list[Declaration]] = {}
    wholes = [symbol]
    for figure in (figures[whole] for whole in wholes if whole in figures):
        for node in figure.draft.nodes.values():
            if node.whole == figure.own.id:
                known.setdefault(node.name, [])
                for name in {node.part.lstrip("_"), node.part} if node.part in figures else ():
                    known.setdefault(name, []).append(figures[node.part].symbol.declaration)
                wholes += [node.part] * (node.part not in wholes)
        for family in (*figure.families.values(), *figure.captions.values()):
            known.setdefault(family.declaration.name, []).append(family.declaration)
    return known


def _count(tally: t.Tally) -> int:
    if not float(tally.count).is_integer():
        raise mistake("bad-test", "a count is a whole number", tally.span)
    return int(tally.count)
