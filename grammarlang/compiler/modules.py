"""Files and their imports: which names each file can see."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

from attrs import Factory, define

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.grammar import Template
from grammarlang import limits
from grammarlang.compiler.report import Declaration, Report, duplicate
from grammarlang.diagnostics import Diagnostic, Fix, Mistake, misspelt, mistake
from grammarlang.source import SourceText, Span, Unreadable, read_text, require_plain_file
from grammarlang.standard import BUILT_IN, BUILT_IN_SYMBOLS, standard_grammars
from grammarlang.suggestions import nearest
from grammarlang.syntax import tree as t
from grammarlang.syntax.parser import parse
from grammarlang.wording import quoted


@cache
def _standard_texts() -> dict[str, str]:
    return {name: read_text(path) for name, path in standard_grammars().items()}


def beside(span: Span, name: str) -> Path:
    """A file that is named relative to the grammar that holds `span`."""
    return (span.source.path.parent if span.source.path else Path()) / name.replace("\\", "/")


def import_path(statement: t.Import) -> Path | None:
    """Where an import looks, whether or not the file is there. None if it cannot name a file."""
    target = statement.target
    if isinstance(target, t.Dotted):
        return standard_grammars().get(target.text)
    return None if "\0" in target.text else Path(os.path.realpath(beside(target.span, target.text)))


@define(eq=False)
class Symbol:
    """A declared symbol. It gets its `id` once every file is loaded."""

    statement: t.Symbol
    module: Module
    declaration: Declaration
    id: str = ""
    group: tuple[Affine, ...] = (IDENTITY,)
    group_is_known: bool = True
    template: Template | None = None  # of an arc or a curve that a node has drawn

    @property
    def name(self) -> str:
        return self.statement.name.text

    @property
    def is_round(self) -> bool:
        """Whether a symmetry moves its x axis, so that it has no one direction."""
        return any(abs(element.b) > 1e-9 for element in self.group)


@define(eq=False)
class Module:
    file: t.File
    report: Report
    imports: list[Module] = Factory(list)
    symbols: dict[str, Symbol] = Factory(dict)  # its own
    visible: dict[str, list[Symbol]] = Factory(dict)  # several, where imports disagree
    constants: dict[str, t.Let] = Factory(dict)
    fleximaps: dict[str, t.Fleximap] = Factory(dict)
    doubtful: set[str] = Factory(set)  # names that a broken statement may have declared
    lacks_import: bool = False

    def symbol(self, name: t.Word) -> Symbol:
        found = self.visible.get(name.text, [])
        if len(found) > 1:
            files = quoted((symbol.module.file.source.name for symbol in found), "and")
            hint = "Rename one of them, or import only one of the files."
            raise mistake("ambiguous", f"{files} each have a symbol `{name.text}`", name.span, hint=hint)
        if found:
            self.report.refer(name, found[0].declaration)
            return found[0]
        if self.lacks_import or name.text in self.doubtful:
            raise Mistake
        message = f"there is no symbol called `{name.text}`"
        for standard, text in _standard_texts().items():
            if f"\nsymbol {name.text} " in text:
                fix = Fix(f"Import `{standard}`", Span(name.span.source, 0, 0), f"import {standard}\n")
                hint = f"Add `import {standard}` at the top of the file."
                raise Mistake(Diagnostic("unknown-name", message, name.span, hint=hint, fixes=(fix,)))
        raise self.unknown(message, name, self.visible, "Declare it with `symbol`, or import its file.")

    def unknown(self, message: str, name: t.Word, known: Iterable[str], hint: str = "") -> Mistake:
        if name.text in self.doubtful:
            return Mistake()
        return Mistake(misspelt("unknown-name", message, name.span, known, hint))


class Library:
    """Loads each file once. `overlays` holds text that stands in for files, by their resolved paths."""

    def __init__(self, report: Report, overlays: Mapping[Path, str]) -> None:
        self.report, self.overlays = report, overlays
        self.modules: list[Module] = []  # each after those that it imports
        self.targets: dict[t.Import, Path] = {}  # of missing files too
        self._by_path: dict[Path, Module] = {}
        self._loading: list[SourceText] = []

    def load(self, source: SourceText) -> Module:
        parsed = parse(source)
        for diagnostic in parsed.diagnostics:
            self.report.add(diagnostic)
        module = Module(parsed.file, self.report)
        for broken in t.statements(parsed.file.block, t.Broken):
            module.doubtful |= broken.words
            module.lacks_import |= bool(nearest("import", broken.words) or {"import", "std"} & broken.words)
        for broken in t.walk(parsed.file.block, t.Broken):  # a definition may stand in the wrong block
            if broken.words & {"let", "fleximap", "symbol", "import"}:
                module.doubtful |= broken.words
                module.lacks_import |= "import" in broken.words
        self._loading.append(source)
        for statement in t.statements(parsed.file.block, t.Import):
            if self.report.is_full:
                break
            count = len(module.imports)
            with self.report.attempt():
                module.imports.append(self._import(statement))
            module.lacks_import |= len(module.imports) == count
        self._loading.pop()
        _declare(module)
        self.modules.append(module)
        if source.path:
            self._by_path[source.path] = module
        return module

    def standard(self, name: str, span: Span) -> Module:
        return self._file(name, standard_grammars()[name], span)

    def built_in(self, name: t.Word) -> Symbol | None:
        """The symbol that a node's type means where no file has declared one of that name."""
        if name.text not in BUILT_IN_SYMBOLS:
            return None
        symbol = self._file(BUILT_IN.name, BUILT_IN, name.span).symbols[name.text]
        self.report.refer(name, symbol.declaration)
        return symbol

    def _import(self, statement: t.Import) -> Module:
        target, path = statement.target, import_path(statement)
        if path is None:
            if isinstance(target, t.Dotted):
                raise Mistake(_no_standard(target, list(standard_grammars())))
            raise mistake("unreadable", "a file's name cannot hold a null character", target.span)
        self.targets[statement] = path
        name = target.text
        if isinstance(target, t.Word):
            name = os.path.normpath(Path(statement.span.source.name).parent / name.replace("\\", "/"))
        return self._file(name, path, target.span)

    def _file(self, name: str, path: Path, span: Span) -> Module:
        if path in self._by_path:
            return self._by_path[path]
        paths = [source.path for source in self._loading]
        if path in paths:
            chain = " imports ".join(f"`{source.name}`" for source in self._loading[paths.index(path) :])
            hint = "Move the symbols that the files share into a file of their own."
            raise mistake("import-cycle", f"{chain} imports `{name}` again", span, hint=hint)
        if len(paths) > limits.IMPORT_DEPTH:
            raise mistake("limit", f"imports are nested more than {limits.IMPORT_DEPTH} deep", span)
        try:
            require_plain_file(path)
            text = self.overlays[path] if path in self.overlays else read_text(path)
        except Unreadable as cause:
            hint = "A file's name is relative to the file that imports it."
            if path.name.removesuffix(".ngr") in standard_grammars():
                hint = f"A standard grammar takes no quotes: `import {path.name.removesuffix('.ngr')}`."
            raise mistake(cause.code, f"cannot read `{name}`: {cause}", span, hint=hint) from None
        return self.load(SourceText(name, text, path))


def _no_standard(target: t.Dotted, standard: list[str]) -> Diagnostic:
    message = f"there is no standard grammar `{target.text}`"
    if not target.text.startswith("std.") and f"std.{target.text}" not in standard:
        file = f'"{target.text.removesuffix(".ngr")}.ngr"'
        fix = Fix(f"Change to `{file}`", target.span, file)
        hint = f"A file's name stands in quotes: `import {file}`."
        return Diagnostic("unknown-name", message, target.span, hint=hint, fixes=(fix,))
    hint = f"The standard grammars are {quoted(standard, 'and')}."
    guess = nearest(target.text.removeprefix("std."), [name[4:] for name in standard]) or target.text
    if f"std.{guess}" not in standard:
        return Diagnostic("unknown-name", message, target.span, hint=hint)
    fix = Fix(f"Change to `std.{guess}`", target.span, f"std.{guess}")
    return Diagnostic("unknown-name", message, target.span, hint=f"Did you mean `std.{guess}`?", fixes=(fix,))


def _declare(module: Module) -> None:
    report = module.report
    for statement in module.file.block.statements:
        with report.attempt():
            if isinstance(statement, t.Symbol):
                name = t.Word(statement.name.span, statement.name.text)
                if earlier := module.symbols.get(name.text):
                    raise duplicate("a symbol", name.text, name.span, earlier.declaration.span)
                module.symbols[name.text] = Symbol(
                    statement, module, report.declare("symbol", name, statement)
                )
            elif isinstance(statement, t.Let):
                if other := module.constants.get(statement.name.text):
                    raise duplicate("a constant", other.name.text, statement.name.span, other.name.span)
                module.constants[statement.name.text] = statement
                report.declare("constant", statement.name, statement)
            elif isinstance(statement, t.Fleximap):
                if twin := module.fleximaps.get(statement.name.text):
                    raise duplicate("a fleximap", twin.name.text, statement.name.span, twin.name.span)
                module.fleximaps[statement.name.text] = statement
                report.declare("fleximap", statement.name, statement)
    for imported in module.imports:
        module.doubtful |= imported.doubtful
        module.lacks_import |= imported.lacks_import
        for text, symbols in imported.visible.items():
            module.visible[text] = _unshadowed([*module.visible.get(text, ()), *symbols])
    module.visible.update((text, [symbol]) for text, symbol in module.symbols.items())


def _unshadowed(symbols: list[Symbol]) -> list[Symbol]:
    """Of symbols with one name, those whose file is not imported by another one's."""
    distinct = list(dict.fromkeys(symbols))
    if len(distinct) == 1:
        return distinct
    below = [imported for symbol in distinct for imported in symbol.module.imports]
    for module in below:
        below.extend(imported for imported in module.imports if imported not in below)
    left = [symbol for symbol in distinct if symbol.module not in below]
    # A user's symbol wins, so that a new standard one breaks no file.
    standard = standard_grammars().values()
    return [symbol for symbol in left if symbol.module.file.source.path not in standard] or left
