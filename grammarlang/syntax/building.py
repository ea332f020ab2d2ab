"""Turns Lark's parse tree into the syntax tree."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

from attrs import frozen
from lark import Token, Tree

from grammarlang.source import SourceText, Span
from grammarlang.syntax import tree as t
from grammarlang.syntax.tree import Piece


@frozen(eq=False)
class _Mark(t.Syntax):
    """A keyword or a punctuation mark."""

    text: str


@frozen(eq=False)
class _Run(t.Syntax):
    """A list that has a rule of its own, but no class."""

    items: tuple[Any, ...]


@frozen
class _Parts:
    """The children of one rule."""

    span: Span
    items: list[Any]

    def all(self, kind: type[Piece]) -> tuple[Piece, ...]:
        return tuple(item for item in self.items if isinstance(item, kind))

    def maybe(self, kind: type[Piece]) -> Piece | None:
        return next((item for item in self.items if isinstance(item, kind)), None)

    def one(self, kind: type[Piece]) -> Piece:
        return self.all(kind)[0]

    def run(self) -> tuple[Any, ...]:
        return next((run.items for run in self.all(_Run)), ())

    def has(self, mark: str) -> bool:
        return any(found.text == mark for found in self.all(_Mark))

    def split(self, mark: str) -> tuple[_Parts, _Parts]:
        """What comes before a mark and after it. Without the mark, all comes before."""
        marks = (k for k, item in enumerate(self.items) if isinstance(item, _Mark) and item.text == mark)
        cut = next(marks, len(self.items))
        return _Parts(self.span, self.items[:cut]), _Parts(self.span, self.items[cut + 1 :])

    def position(self) -> t.Point | t.Landmark | None:
        return self.maybe(t.Point) or self.maybe(t.Landmark)

    def tail(self) -> tuple[t.Flex | None, t.Block | None]:
        return self.maybe(t.Flex), self.maybe(t.Block)


def build(parsed: Tree[Token], source: SourceText) -> t.Block:
    def convert(child: Tree[Token] | Token) -> Any:
        if isinstance(child, Token):
            return _leaf(child, source)
        items = [convert(item) for item in child.children]
        if child.data == "start":
            return _statement("block", _Parts(Span(source, 0, len(source.text)), items))
        parts = _Parts(items[0].span.to(items[-1].span), items)
        return _value(child.data, parts) or _statement(child.data, parts)

    block: t.Block = convert(parsed)
    return block


def words_of(span: Span) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", unicodedata.normalize("NFC", span.text)))


def _leaf(token: Token, source: SourceText) -> t.Syntax:
    span = Span(source, token.start_pos or 0, token.end_pos or 0)
    if token.type == "STRING":
        return t.Word(span, token[1:-1])
    if token.type in ("NAME", "NUMBER"):
        return t.Word(span, unicodedata.normalize("NFC", str(token)))
    return _Mark(span, str(token))


def _value(rule: str, parts: _Parts) -> t.Syntax | None:
    span, first = parts.span, parts.items[0]
    match rule:
        case "sum" | "product":
            return t.Arithmetic(span, parts.all(t.Expression), tuple(mark.text for mark in parts.all(_Mark)))
        case "signed":
            minuses = sum(mark.text == "-" for mark in parts.all(_Mark))
            return t.Signed(span, -1 if minuses % 2 else 1, parts.one(t.Expression))
        case "number":
            return t.Number(span, float(first.text))
        case "constant":
            return t.Constant(span, first)
        case "call":
            return t.Call(span, first, parts.one(t.Expression))
        case "indexed":
            return t.Indexed(span, first, parts.all(t.Word)[1:])
        case "dotted":
            return t.Dotted(span, parts.all(t.Indexed))
        case "point":
            return t.Point(span, *parts.all(t.Expression))
        case "landmark":
            return t.Landmark(span, first.text)
        case "step":
            return t.Step(span, first.text, parts.all(t.Expression))
        case "transform":
            return t.Transform(span, parts.all(t.Step))
        case "types" | "ends" | "entries" | "row":
            return _Run(span, tuple(item for item in parts.items if not isinstance(item, _Mark)))
        case "end":
            node, hook = parts.split(".")
            return t.End(span, node.maybe(t.Indexed), hook.maybe(t.Indexed), hook.has("*"), node.has("on"))
        case "holding":
            return t.Holding(span, first.text, parts.run())
        case "matching":
            return t.Matching(parts.one(t.Word).span, parts.one(t.Word).text)
        case "fill":
            return t.Fill(span, first.text)
        case "all_free":
            return t.AllFree(span)
        case "named":
            return t.Named(span, first)
        case "way":
            name, amount = t.Word(first.span, first.text), parts.maybe(t.Expression)
            return t.Way(span, name, amount, parts.has("%"), parts.maybe(t.End), parts.position())
        case "metric":
            return t.Metric(span, tuple(row.items for row in parts.all(_Run)))
        case "alternative":
            return t.Alternative(span, parts.maybe(t.Transform), parts.run())
        case "generator":
            return t.Generator(span, first, parts.all(t.Arrow))
        case "arrow":
            return t.Arrow(span, *parts.all(t.Indexed))
        case "tally" | "quote":
            *count, name = parts.all(t.Word)
            return t.Tally(span, float(count[0].text) if count else 1, name, rule == "quote")
    return None


def _statement(rule: str, parts: _Parts) -> t.Syntax:
    span, words, transform = parts.span, parts.all(t.Word), parts.maybe(t.Transform)
    match rule:
        case "block":
            return t.Block(span, parts.all(t.Statement))
        case "broken":
            return t.Broken(span, words_of(span), parts.all(t.Block))
        case "import_":
            return t.Import(span, parts.items[1])
        case "find":
            return t.Find(span, tuple(t.Word(name.span, name.text) for name in parts.all(t.Dotted)))
        case "let":
            return t.Let(span, words[0], parts.one(t.Expression))
        case "fleximap":
            return t.Fleximap(span, words[0], parts.run())
        case "symbol":
            return t.Symbol(span, parts.one(t.Dotted), parts.one(t.Block))
        case "glue":
            sub, super_ = parts.all(t.Dotted)
            return t.Glue(span, sub, super_, transform, parts.maybe(t.Flex))
        case "template":
            return t.Template(span, words[0], words[0].span.text.startswith('"'), parts.all(t.Point))
        case "node":
            name, points = parts.one(t.Indexed), parts.all(t.Point)
            text = parts.maybe(t.Holding), parts.maybe(t.Matching)
            drawing = parts.maybe(t.Fill), parts.has("through")
            return t.Node(
                span, name, parts.has("*"), parts.run(), transform, points, *parts.tail(), *text, *drawing
            )
        case "alias":
            names, targets = parts.split("=")
            return t.Alias(span, names.all(t.Indexed), targets.all(t.Indexed), *parts.tail())
        case "path":
            name, points = parts.one(t.Indexed), parts.all(t.Point)
            return t.Path(
                span, name, parts.run(), points, parts.has("closed"), *parts.tail(), parts.maybe(t.Fill)
            )
        case "hook":
            return t.Hook(span, parts.all(t.Indexed), parts.position(), parts.maybe(t.Expression))
        case "pin":
            return t.Pin(span, words[0], parts.one(t.Point), parts.maybe(t.Expression))
        case "edge":
            firsts, seconds = parts.all(_Run)
            return t.Edge(span, parts.maybe(t.Indexed), firsts.items, seconds.items, transform, *parts.tail())
        case "facet":
            return t.Facet(span, words)
        case "flex":
            return t.Flex(span, parts.run())
        case "pose":
            return t.Pose(span, parts.all(t.Alternative))
        case "inertia":
            return t.Inertia(span, parts.run())
        case "read":
            return t.Read(span, words[0])
        case "omit":
            return t.Omit(span, words)
        case "symmetry":
            return t.Symmetry(span, parts.all(t.Generator))
        case "each":
            return t.Each(span, parts.one(t.Transform), words, parts.one(t.Block))
        case "repeat":
            least, most = parts.one(t.Expression), parts.split("..")[1].maybe(t.Expression)
            by, flex = parts.one(t.Transform), parts.maybe(t.Flex)
            return t.Repeat(span, least, parts.has(".."), most, by, flex, parts.one(t.Block))
        case "optional":
            return t.Optional(span, parts.one(t.Block))
        case "either":
            return t.Either(span, parts.all(t.Block))
        case "subsymbol":
            facet = parts.split("facet")[1].maybe(t.Word)
            return t.Subsymbol(span, words[0], facet, parts.maybe(t.Flex), parts.one(t.Block))
        case "test":
            return t.Test(span, words[0], parts.one(t.Block))
        case "image":
            return t.Image(span, words[0])
        case "stroke":
            return t.Stroke(
                span,
                parts.all(t.Point),
                parts.has("closed"),
                parts.has("filled"),
                parts.maybe(t.Word),
                transform,
            )
        case "write":
            return t.Write(span, words[0], parts.one(t.Point))
        case "expect" if parts.has("no"):
            return t.Expect(span, t.Tally(span, 0, words[0]), ())
        case "expect":
            return t.Expect(span, parts.maybe(t.Tally), parts.all(t.Tally)[1:])
    raise AssertionError(f"no class for the rule {rule}")
