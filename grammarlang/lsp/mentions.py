"""Ties each name in a file to its declarations, for navigation. A name that has none is left out."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from attrs import fields, frozen

from grammarlang.lsp.scopes import Declaration, Module, Scope, blocks_of, dotted_name, place_of
from grammarlang.source import Span
from grammarlang.syntax import tree as t

_Found = Iterator[tuple[t.Word, Sequence[Declaration]]]


@frozen
class Mention:
    """A name as it stands in the text. In a subsymbol, it may mean the hooks of several nodes."""

    span: Span
    declarations: tuple[Declaration, ...]

    @property
    def declares(self) -> bool:
        return any(
            place_of(declaration.word.span) == place_of(self.span) for declaration in self.declarations
        )


def mentions(module: Module) -> list[Mention]:
    """In the order of the text."""
    found = (
        Mention(word.span, tuple(declarations))
        for scope, statement in statements(Scope(module), module.file.block)
        for word, declarations in _in_statement(scope, statement)
        if declarations
    )
    return sorted(found, key=lambda mention: mention.span.start)


def mention_at(module: Module, offset: int) -> Mention | None:
    return next((one for one in mentions(module) if one.span.start <= offset <= one.span.end), None)


def namesakes(mention: Mention, modules: Iterable[Module]) -> list[Mention]:
    """The mentions that must be spelt like this one: those that share a declaration, however indirectly."""
    candidates = [one for module in modules for one in mentions(module) if one.span.text == mention.span.text]
    linked = set(mention.declarations)
    while True:
        found = [one for one in candidates if not linked.isdisjoint(one.declarations)]
        reached = {declaration for one in found for declaration in one.declarations}
        if reached <= linked:
            return found
        linked |= reached


def statements(scope: Scope, block: t.Block) -> Iterator[tuple[Scope, t.Statement]]:
    """Every statement at any depth, with the scope in which it stands."""
    for statement in block.statements:
        yield scope, statement
        for inner in blocks_of(statement):
            yield from statements(scope.inside(statement), inner)


def _in_statement(scope: Scope, statement: t.Statement) -> _Found:
    symbols = scope.module.symbols
    match statement:
        case t.Find():
            for word in statement.names:
                yield from _in_dotted(scope, _as_dotted(word.span))
        case t.Let() | t.Fleximap():
            table = scope.in_file("constant" if isinstance(statement, t.Let) else "fleximap")
            yield statement.name, table.get(statement.name.text, ())
        case t.Symbol():
            yield from _in_dotted(scope, statement.name)
        case t.Glue():
            yield from _in_dotted(scope, statement.sub)
            yield from _in_dotted(scope, statement.super)
        case t.Node() | t.Path():
            yield statement.name.name, scope.named("node", statement.name.name.text)
            yield from ((word, symbols.get(word.text, ())) for word in statement.types)
        case t.Alias():
            yield from ((name.name, scope.named("node", name.name.text)) for name in statement.names)
            for target in statement.targets:
                yield from _in_node(Scope(scope.module, scope.around[:1]), target)
        case t.Hook():
            owner = scope.around[-1] if scope.around else None
            hooks = scope.hooks(owner.name.name.text if isinstance(owner, t.Node | t.Path) else None)
            if not isinstance(owner, t.Broken):
                yield from ((name.name, hooks.get(name.name.text, ())) for name in statement.names)
        case t.Edge(name=t.Indexed() as name):
            yield name.name, scope.in_symbol("edge").get(name.name.text, ())
            yield from ((word, scope.named("copy", word.text)) for word in name.indices)
        case t.Each():
            yield from ((word, scope.inside(statement).named("copy", word.text)) for word in statement.names)
        case t.Facet() | t.Subsymbol():
            # A subsymbol's facet is called after it by default, so the two kinds share their names.
            words = statement.names if isinstance(statement, t.Facet) else (statement.name, statement.facet)
            table = scope.in_symbol("subsymbol", "facet")
            yield from ((word, table.get(word.text, ())) for word in words if word)
        case t.Expect(objects=t.Tally(name=word)):
            yield word, symbols.get(word.text, ())
            parts = scope.parts(word.text)
            yield from ((tally.name, parts.get(tally.name.text, ())) for tally in statement.parts)
    for piece in _pieces(statement):
        yield from _in_piece(scope, piece)


def _pieces(piece: object) -> Iterator[t.Syntax]:
    """The pieces of a statement's own line."""
    if isinstance(piece, tuple):
        for item in piece:
            yield from _pieces(item)
    elif isinstance(piece, t.Syntax) and not isinstance(piece, t.Block):
        yield piece
        yield from _pieces(tuple(getattr(piece, attribute.name) for attribute in fields(type(piece))))


def _in_piece(scope: Scope, piece: t.Syntax) -> _Found:
    match piece:
        case t.Constant():
            yield piece.name, scope.in_file("constant").get(piece.name.text, ())
        case t.Named():
            yield piece.name, scope.in_file("fleximap").get(piece.name.text, ())
        case t.Arrow():
            yield from _in_node(scope, piece.source)
            yield from _in_node(scope, piece.target)
        case t.End(node=node, hook=hook):
            if node:
                yield from _in_node(scope, node)
            if hook:
                yield hook.name, scope.hooks(node.name.text if node else None).get(hook.name.text, ())
                yield from ((word, scope.named("copy", word.text)) for word in hook.indices)


def _in_node(scope: Scope, node: t.Indexed) -> _Found:
    yield node.name, scope.named("node", node.name.text)
    for word in node.indices:
        choices = [getattr(found.statement, "types", ()) for found in scope.supernodes(node.name.text)]
        is_type = any(len(types) > 1 and word.text in [other.text for other in types] for types in choices)
        yield word, scope.module.symbols.get(word.text, ()) if is_type else scope.named("copy", word.text)


def _as_dotted(span: Span) -> t.Dotted:
    """`find` keeps a dotted name as one word."""
    words = [
        t.Word(Span(span.source, span.start + found.start(1), span.start + found.end(1)), found[1])
        for found in re.finditer(r"([^\s.\[\]]+)(?:\s*\[[^]]*\])*", span.text)
    ]
    return t.Dotted(span, tuple(t.Indexed(word.span, word) for word in words))


def _in_dotted(scope: Scope, dotted: t.Dotted) -> _Found:
    """The name of a symbol, and after it perhaps those of an edge and a facet."""
    owners: Sequence[Declaration] = ()
    for count, part in enumerate(dotted.parts, 1):
        if symbols := scope.module.symbols.get(dotted_name(dotted.parts[:count])):
            owners = symbols
            yield part.name, symbols
        else:
            kind = "facet" if count == len(dotted.parts) else "edge"
            members = [one for owner in owners for one in owner.scope.module.members((owner.statement,))]
            yield part.name, [one for one in members if (one.kind, one.word.text) == (kind, part.name.text)]
