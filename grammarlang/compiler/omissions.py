"""The statement `omit`: which lines of a lattice may be left out between two crossings."""

from __future__ import annotations

from collections.abc import Mapping

from _ngrc.model.grammar import Grammar
from grammarlang.compiler.draft import Part
from grammarlang.compiler.figure import Figure
from grammarlang.diagnostics import Label, mistake
from grammarlang.syntax import tree as t
from grammarlang.wording import quoted

Omissions = Mapping[Part, t.Word]  # each omissible node, and where `omit` names it


def read_omissions(figure: Figure) -> Omissions:
    omissions: dict[Part, t.Word] = {}
    for statement in t.statements(figure.symbol.statement.block, t.Omit):
        for name in statement.names:
            with figure.report.attempt():
                omissions.update(dict.fromkeys(_parts_called(name, figure), name))
    return omissions


def _parts_called(name: t.Word, figure: Figure) -> list[Part]:
    declared = [*figure.families.values(), *figure.captions.values()]
    families = [family for family in declared if family.declaration.name == name.text]
    if not families:
        known = list(dict.fromkeys(family.declaration.name for family in declared))
        hint = f"Its nodes are {quoted(known[:12], 'and')}." if known else ""
        raise figure.unknown(f"`{figure.symbol.name}` has no node called `{name.text}`", name, known, hint)
    for family in families:
        figure.report.refer(name, family.declaration)
    return [part for family in families for parts in family.members.values() for part in parts]


def check_are_lines(omissions: Omissions, lines: frozenset[str]) -> None:
    for part, name in omissions.items():
        if part.part not in lines:
            message = f"`{name.text}` may be a `{part.part}`, which is no line"
            hint = "`omit` leaves out stretches of lines. For a part that may be missing, use `optional`."
            raise mistake("bad-omit", message, name.span, "", hint, Label(part.span, "declared here"))


def check_are_symmetric(omissions: Omissions, grammar: Grammar, symbol: str) -> None:
    for symmetry in grammar.symbols[symbol].symmetries:
        for part, name in omissions.items():
            image = grammar.nodes[symmetry.automorphism.get(part.id, part.id)]
            if not image.omissible:
                message = f"a symmetry carries `{name.text}` to `{image.name}`, which `omit` does not name"
                raise mistake("bad-omit", message, name.span, hint="Name both, or remove the symmetry.")
