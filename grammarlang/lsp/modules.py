"""A file as the compiler has read it: what it declares, and what may be named at a place in it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from attrs import frozen

from grammarlang.compiler.pipeline import Compilation
from grammarlang.compiler.report import Declaration, Kind
from grammarlang.compiler.trials import parts_of
from grammarlang.source import SourceText
from grammarlang.syntax import tree as t

Table = dict[str, Declaration]


class Module:
    """It works on a file with mistakes, since the compiler goes on after each."""

    def __init__(self, source: SourceText, overlays: Mapping[Path, str]) -> None:
        self.compilation = Compilation(source, overlays, only_names=True)
        self.report, self.file = self.compilation.report, self.compilation.root.file
        self.imports = self.compilation.library.targets

    @property
    def symbols(self) -> Table:
        return {name: found[0].declaration for name, found in self.compilation.root.visible.items()}

    def members(self, container: Declaration | None, *kinds: Kind) -> Table:
        """What a symbol, a subsymbol or a node of this file declares, or with None the file itself."""
        return _as_table(
            one
            for one in self.report.declarations.values()
            if one.container is container and one.kind in kinds and one.span.source is self.file.source
        )

    def parts(self, symbol: str) -> Table:
        """The nodes of a symbol at any depth, and their types."""
        wholes = self.compilation.root.visible.get(symbol, ())
        tables = (parts_of(whole.id, self.compilation.figures) for whole in wholes)
        return _as_table(one for table in tables for namesakes in table.values() for one in namesakes)

    def place_at(self, offset: int) -> Place:
        around, block = list[t.Statement](), self.file.block
        while inner := [
            (statement, other)
            for statement in block.statements
            for other in t.blocks_of(statement)
            if other.span.start < offset < other.span.end + (not other.span.text.endswith("}"))
        ]:
            statement, block = inner[0]
            around.append(statement)
        return Place(self, tuple(around))


@frozen
class Place:
    """Inside the blocks of the statements `around`, outermost first."""

    module: Module
    around: tuple[t.Statement, ...]

    def in_file(self, kind: Kind) -> Table:
        return self.module.members(None, kind)

    def in_symbol(self, *kinds: Kind) -> Table:
        return self._in(t.Symbol, kinds)

    def in_subsymbol(self, *kinds: Kind) -> Table:
        return self._in(t.Subsymbol, kinds)

    def hooks(self, name: str | None) -> Table:
        """Those of a node, or of the symbol itself. A subsymbol's node has those of what it stands for."""
        if name is None:
            return self.in_symbol("hook")
        node = {**self.in_symbol("node"), **self.in_subsymbol("node")}.get(name)
        nodes = [node] if node else []
        if node and isinstance(node.statement, t.Alias):
            references = self.module.report.references
            nodes = [one for target in node.statement.targets for one in references.get(target.name.span, ())]
        elif (
            node and isinstance(node.statement, t.Node) and node.statement.starred
        ):  # Its types may have pins.
            types = (
                one
                for word in node.statement.types
                for one in self.module.report.references.get(word.span, ())
            )
            members = (hook for one in types for hook in self.module.members(one, "hook").values())
            if pins := [hook for hook in members if isinstance(hook.statement, t.Pin)]:
                return _as_table((*pins, *self.module.members(node, "hook").values()))
        return _as_table(hook for one in nodes for hook in self.module.members(one, "hook").values())

    def _in(self, container: type[t.Symbol | t.Subsymbol], kinds: Sequence[Kind]) -> Table:
        for statement in self.around:
            if isinstance(statement, container) and statement.name.span in self.module.report.declarations:
                return self.module.members(self.module.report.declarations[statement.name.span], *kinds)
        return {}


def _as_table(declarations: Iterable[Declaration]) -> Table:
    """One name may be declared several times, as `wall[0]` and `wall[1]` are in the core form."""
    table: Table = {}
    for declaration in declarations:
        table.setdefault(declaration.name, declaration)
    return table
