"""The outline of a file."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lsprotocol.types import DocumentSymbol, Range, SymbolKind

from grammarlang.source import Span
from grammarlang.syntax import tree as t

_KINDS: dict[type, SymbolKind] = {
    t.Symbol: SymbolKind.Class,
    t.Subsymbol: SymbolKind.Struct,
    t.Let: SymbolKind.Constant,
    t.Fleximap: SymbolKind.Variable,
    t.Node: SymbolKind.Field,
    t.Path: SymbolKind.Field,
    t.Alias: SymbolKind.Field,
    t.Hook: SymbolKind.Property,
    t.Edge: SymbolKind.Operator,
    t.Test: SymbolKind.Function,
}


def outline(block: t.Block, as_range: Callable[[Span], Range]) -> Iterator[DocumentSymbol]:
    for statement in block.statements:
        children = [child for inner in t.blocks_of(statement) for child in outline(inner, as_range)]
        types = " | ".join(word.text for word in getattr(statement, "types", ()))
        for name in _names(statement):
            yield DocumentSymbol(
                name=" ".join(name.text.split()),
                detail=types or None,
                kind=_KINDS.get(type(statement), SymbolKind.Namespace),
                range=as_range(statement.span),
                selection_range=as_range(name),
                children=children,
            )
        if isinstance(statement, t.Broken):
            yield from children


def _names(statement: t.Statement) -> list[Span]:
    match statement:
        case t.Symbol() | t.Subsymbol() | t.Let() | t.Fleximap() | t.Node() | t.Path():
            return [statement.name.span]
        case t.Alias() | t.Hook():
            return [name.span for name in statement.names]
        case t.Edge(name=t.Indexed(span=span)):
            return [span]
        case t.Each() | t.Repeat() | t.Optional() | t.Either() | t.Test():
            return [t.head(statement)]
    return []
