"""Which names are visible where. It reads syntax trees alone, so it works on a file that does not compile."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Literal

from attrs import define, field, frozen

from grammarlang.compiler import report
from grammarlang.compiler.modules import Library
from grammarlang.source import SourceText, Span
from grammarlang.syntax import tree as t

Kind = Literal["symbol", "constant", "fleximap", "node", "hook", "edge", "copy", "subsymbol", "facet"]


def place_of(span: Span) -> tuple[Path | str, int]:
    return span.source.path or span.source.name, span.start


@frozen
class Declaration:
    """Two are equal if they stand at one place, even where the file has been loaded twice."""

    kind: Kind
    word: t.Word = field(eq=lambda word: place_of(word.span))
    statement: t.Statement = field(eq=False)
    scope: Scope = field(eq=False)  # the one in which the statement stands

    @property
    def documentation(self) -> str:
        return report.Declaration("symbol", self.word.text, self.word.span, self.statement).documentation


# One name may be declared several times, as `wall[0]` and `wall[1]` are in the core form.
Table = Mapping[str, Sequence[Declaration]]


@define(eq=False)
class Module:
    """A file, with the symbols that it can see."""

    file: t.File
    imports: Mapping[t.Import, Path]
    symbols: Table = field(factory=dict)
    _members: dict[t.Statement | None, list[Declaration]] = field(factory=dict, init=False)
    _tables: dict[tuple[t.Statement | None, tuple[Kind, ...]], Table] = field(factory=dict, init=False)

    @classmethod
    def load(cls, source: SourceText, overlays: Mapping[Path, str]) -> Module:
        """Parses the file and its imports, and compiles nothing."""
        library = Library(report.Report(), overlays)
        root = library.load(source)
        modules = {loaded: cls(loaded.file, library.targets) for loaded in library.modules}
        for loaded, module in modules.items():
            module.symbols = as_table(
                Declaration(
                    "symbol", one.statement.name.parts[-1].name, one.statement, Scope(modules[one.module])
                )
                for namesakes in loaded.visible.values()
                for one in namesakes
            )
        return modules[root]

    def members(self, around: tuple[t.Statement, ...]) -> list[Declaration]:
        """What the last of these nested statements declares, or the file if there is none."""
        owner = around[-1] if around else None
        if owner not in self._members:
            blocks = blocks_of(owner) if owner else (self.file.block,)
            self._members[owner] = list(_members(Scope(self, around), blocks))
        return self._members[owner]

    def declared(self, around: tuple[t.Statement, ...], *kinds: Kind) -> Table:
        key = (around[-1] if around else None, kinds)
        if key not in self._tables:
            self._tables[key] = as_table(member for member in self.members(around) if member.kind in kinds)
        return self._tables[key]

    def scope_at(self, offset: int) -> Scope:
        scope, block = Scope(self), self.file.block
        while inner := [
            (statement, other)
            for statement in block.statements
            for other in blocks_of(statement)
            if other.span.start < offset < other.span.end + (not other.span.text.endswith("}"))
        ]:
            scope, block = scope.inside(inner[0][0]), inner[0][1]
        return scope


@frozen
class Scope:
    """A place in a module: inside the blocks of the statements `around`, outermost first."""

    module: Module
    around: tuple[t.Statement, ...] = ()

    def inside(self, statement: t.Statement) -> Scope:
        return Scope(self.module, (*self.around, statement))

    def in_file(self, kind: Kind) -> Table:
        return self.module.declared((), kind)

    def in_symbol(self, *kinds: Kind) -> Table:
        return self.module.declared(self.around[:1], *kinds) if self.around else {}

    def in_subsymbol(self, kind: Kind) -> Table:
        for depth, statement in enumerate(self.around, 1):
            if isinstance(statement, t.Subsymbol):
                return self.module.declared(self.around[:depth], kind)
        return {}

    @property
    def is_subsymbol(self) -> bool:
        return any(isinstance(statement, t.Subsymbol) for statement in self.around)

    def named(self, kind: Kind, name: str) -> Sequence[Declaration]:
        """A node or a copy. The subsymbol's own shadows the symbol's."""
        return self.in_subsymbol(kind).get(name) or self.in_symbol(kind).get(name, ())

    def supernodes(self, name: str) -> list[Declaration]:
        """The symbol's nodes that a name stands for, which in a subsymbol may be several."""
        found: list[Declaration] = []
        for node in self.named("node", name):
            if isinstance(node.statement, t.Alias):
                for target in node.statement.targets:
                    found += self.in_symbol("node").get(target.name.text, ())
            else:
                found.append(node)
        return found

    def hooks(self, node: str | None) -> Table:
        """The hooks that a node declares, or the symbol itself."""
        if node is None:
            return self.in_symbol("hook")
        blocks = [found.scope.inside(found.statement).around for found in self.supernodes(node)]
        return as_table(hook for around in blocks for hook in self.module.members(around))

    def parts(self, symbol: str) -> Table:
        """The nodes of a symbol at any depth, and their types."""
        found = list(self.module.symbols.get(symbol, ()))
        seen = set(found)
        for declaration in found:
            module, statement = declaration.scope.module, declaration.statement
            if isinstance(statement, t.Node | t.Path):
                groups = [module.symbols.get(word.text, ()) for word in statement.types]
            else:
                groups = list(module.declared((statement,), "node").values())
            fresh = {member: None for group in groups for member in group if member not in seen}
            seen.update(fresh)
            found += fresh
        return as_table(found)


def blocks_of(statement: t.Statement) -> tuple[t.Block, ...]:
    if isinstance(statement, t.Either | t.Broken):
        return statement.blocks
    block: t.Block | None = getattr(statement, "block", None)
    return (block,) if block else ()


def dotted_name(parts: Sequence[t.Indexed]) -> str:
    return ".".join(part.name.text for part in parts)


def as_table(declarations: Iterable[Declaration]) -> Table:
    table: dict[str, list[Declaration]] = {}
    for declaration in declarations:
        statement = declaration.statement
        name = dotted_name(statement.name.parts) if isinstance(statement, t.Symbol) else declaration.word.text
        table.setdefault(name, []).append(declaration)
    return table


def _members(scope: Scope, blocks: Iterable[t.Block]) -> Iterator[Declaration]:
    """Groups, copies and repetitions have no names of their own, so their blocks count too."""
    for block in blocks:
        for statement in block.statements:
            for kind, word in _declared_words(statement):
                yield Declaration(kind, word, statement, scope)
            if scope.around and isinstance(statement, t.Each | t.Repeat | t.Optional | t.Either | t.Edge):
                yield from _members(scope.inside(statement), blocks_of(statement))
            elif scope.around and isinstance(statement, t.Broken):
                # It may be a node's line, and then its hooks are not the symbol's.
                inner = _members(scope.inside(statement), statement.blocks)
                yield from (member for member in inner if member.kind != "hook")


def _declared_words(statement: t.Statement) -> list[tuple[Kind, t.Word]]:
    match statement:
        case t.Symbol():
            return [("symbol", statement.name.parts[-1].name)]
        case t.Let():
            return [("constant", statement.name)]
        case t.Fleximap():
            return [("fleximap", statement.name)]
        case t.Node() | t.Path():
            return [("node", statement.name.name)]
        case t.Alias():
            return [("node", name.name) for name in statement.names]
        case t.Hook():
            return [("hook", name.name) for name in statement.names]
        case t.Edge(name=t.Indexed(name=word)):
            return [("edge", word)]
        case t.Each():
            return [("copy", word) for word in statement.names]
        case t.Facet():
            return [("facet", word) for word in statement.names]
        case t.Subsymbol(facet=t.Word() as facet):
            return [("subsymbol", statement.name), ("facet", facet)]
        case t.Subsymbol():
            return [("subsymbol", statement.name)]
    return []
