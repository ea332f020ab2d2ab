"""Warnings about a file as a whole: what it finds, and what it never uses."""

from __future__ import annotations

from collections.abc import Mapping

from _ngrc.model.grammar import Grammar
from _ngrc.model.lines import chains_of
from grammarlang.compiler.families import Family
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.occurrence import Census, is_starred
from grammarlang.compiler.pipeline import Compilation
from grammarlang.compiler.pitfalls import warn_of_pitfalls
from grammarlang.diagnostics import Diagnostic, Fix, Label
from grammarlang.source import Span
from grammarlang.standard import standard_grammars
from grammarlang.syntax import tree as t


def warn(compilation: Compilation, grammar: Grammar, censuses: Mapping[str, Census]) -> None:
    """Imported files get no warnings, and neither does the core form, which nobody edits."""
    figures = [compilation.figures[symbol.id] for symbol in compilation.root.symbols.values()]
    if any(name.startswith("_") for figure in figures for name in figure.own.hooks):
        return
    for figure in figures:
        if figure.own.id not in compilation.unsound and not figure.is_diagram:
            warn_of_pitfalls(censuses[figure.own.id], grammar)
    if not compilation.report.failures:  # a statement with a mistake may have used any name
        _endless_nesting(compilation, figures)
        _unreported(compilation, grammar)
        _unused(compilation, grammar)
        _ignored(compilation, grammar)


def _endless_nesting(compilation: Compilation, figures: list[Figure]) -> None:
    finite: set[str] = set()

    def can_end(family: Family) -> bool:
        return any(part.part in finite for part in next(iter(family.members.values())))

    def obstacles(figure: Figure) -> list[Family]:
        """The nodes that must be there, and whose every type is not yet known to be finite."""
        stuck = [family for family in figure.families.values() if not (is_starred(family) or can_end(family))]
        blocked = {group: family for family in stuck for group in family.groups.values()}
        choices = (groups for groups in figure.unrolling.choices if len(groups) > 1)
        ungrouped = [family for family in stuck if family.groups[0] is None]
        return ungrouped + [
            blocked[groups[0]] for groups in choices if all(group in blocked for group in groups)
        ]

    while fresh := [
        id_ for id_, figure in compilation.figures.items() if id_ not in finite and not obstacles(figure)
    ]:
        finite.update(fresh)
    for figure in (figure for figure in figures if figure.own.id not in finite):
        seen: dict[str, Family] = {}
        at = figure
        while at.own.id not in seen:
            seen[at.own.id] = obstacles(at)[0]
            at = compilation.figures[next(iter(seen[at.own.id].members.values()))[0].part]
        message = f"every `{at.symbol.name}` holds another, so no drawing of one is finite"
        hint = "Put the node in an `optional` block, or give it a choice of types."
        compilation.report.warn("endless", message, seen[at.own.id].declaration.span, hint)
        return


def _unreported(compilation: Compilation, grammar: Grammar) -> None:
    root, report = compilation.root, compilation.report
    if not grammar.find:
        hint = "Declare a `symbol`, or name those to report with `find`."
        report.warn("not-reported", "this grammar finds nothing", Span(root.file.source, 0, 0), hint)
    for symbol in root.symbols.values():
        if symbol.id in grammar.find and not (compilation.figures[symbol.id].families or _template(symbol)):
            message, hint = (
                f"`{symbol.name}` has no ink, so it is never found",
                "Give it nodes, or a `template`.",
            )
            report.warn("not-reported", message, symbol.declaration.span, hint)
    if t.statements(root.file.block, t.Find) or not grammar.find:
        return
    # A mark, a joint, or one type among several is plainly meant as a part, unless it has a `pose`.
    hidden: dict[Symbol, Span] = {}
    for figure in compilation.figures.values():
        for family in figure.families.values():
            for name in family.types if figure.symbol.module is root and not figure.is_diagram else ():
                part = root.symbols.get(name)
                if part and part.id not in grammar.find and part is not figure.symbol:
                    is_figure = len(family.types) == 1 and compilation.figures[part.id].families
                    if is_figure or t.statements(part.statement.block, t.Pose):
                        hidden.setdefault(part, family.declaration.span)
    first = t.statements(root.file.block, t.Symbol)[0].span if hidden else None
    for symbol, use in hidden.items():
        assert first is not None
        line = f"find {', '.join(grammar.find)}"
        imports = t.statements(root.file.block, t.Import)
        offset = root.file.source.line_starts[min(imports[-1].span.line, first.line - 1)] if imports else 0
        fixes = (
            Fix(f"Add `{text}`", Span(use.source, offset, offset), f"{text}\n")
            for text in (f"{line}, {symbol.name}", line)
        )
        report.add(
            Diagnostic(
                "not-reported",
                f"`{symbol.name}` is a part of another symbol, so one on its own is not reported",
                symbol.declaration.span,
                hint=f"Add `{line}, {symbol.name}` to report it too, or `{line}` if that is what you want.",
                related=(Label(use, "it is a part here"),),
                fixes=tuple(fixes),
                severity="warning",
            )
        )


def _template(symbol: Symbol) -> bool:
    return bool(t.statements(symbol.statement.block, t.Template))


def _unused(compilation: Compilation, grammar: Grammar) -> None:
    root, report = compilation.root, compilation.report
    used = {
        one for span, meant in report.references.items() if span.source is root.file.source for one in meant
    }
    definitions: list[t.Let | t.Fleximap] = [*root.constants.values(), *root.fleximaps.values()]
    for declaration in (report.declarations[statement.name.span] for statement in definitions):
        if declaration not in used:
            message = f"the {declaration.kind} `{declaration.name}` is never used"
            report.warn("unused", message, declaration.span, "Use it, or remove it.")

    parts = {node.part for node in grammar.network.nodes.values() if node.part != node.whole}
    needed = parts.union(grammar.find, (gluing.sub for gluing in grammar.subs))
    for symbol in root.symbols.values():
        if symbol.id not in needed and compilation.figures[symbol.id].families:
            message = f"`{symbol.name}` is neither in `find` nor a part of another symbol"
            report.warn("unused", message, symbol.declaration.span, "Add it to `find`, or remove it.")

    statements = t.statements(root.file.block, t.Import)
    for statement, module in zip(statements, root.imports, strict=True) if root.symbols else ():
        if not any(symbol.declaration in used for symbols in module.visible.values() for symbol in symbols):
            message = f"no symbol of `{statement.target.text}` is used"
            report.warn(
                "unused", message, statement.target.span, "Remove the import, or name its symbols in `find`."
            )


def _ignored(compilation: Compilation, grammar: Grammar) -> None:
    root, report = compilation.root, compilation.report
    # The standard line says what the search does, for the sake of `ngrc sample`.
    lines = {} if root.file.source.path in standard_grammars().values() else chains_of(grammar)
    for symbol in root.symbols.values():
        for inertia in t.statements(symbol.statement.block, t.Inertia):
            hint = "The search fits all poses at once, so no part has a step to damp. Remove it."
            report.warn("ignored", "`inertia` has no effect", inertia.span, hint)
        if symbol.id in lines and (flex := next(iter(t.walk(symbol.statement.block, t.Flex)), None)):
            message = f"a `flex` between the bars of `{symbol.name}` has no effect on what is found"
            hint = "The bars follow the ink. To say how a stroke may bend, make it a `path` of lines."
            report.warn("ignored", message, flex.span, hint)
