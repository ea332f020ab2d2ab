"""What a symbol has besides its network: a template, an inertia, its poses and how it is read."""

from __future__ import annotations

from attrs import frozen

from _ngrc.model.affine import IDENTITY
from _ngrc.model.curves import OPEN_SHAPES
from _ngrc.model.data_kinds import DATA_KINDS
from _ngrc.model.grammar import Template
from grammarlang.compiler.curves import has_parts, template_through, with_strokes
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import DEFAULT_POSE, Flexing
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import Label, Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.syntax.tree import Piece
from grammarlang.vocabulary import TEMPLATES
from grammarlang.wording import quoted


@frozen
class Traits:
    template: Template | None
    inertia: tuple[Flexing, Span] | None
    poses: tuple[tuple[Flexing, Span], ...]
    read_as: str | None


def read_traits(figure: Figure) -> Traits:
    template, inertia, poses = None, None, []
    read_as = None
    with figure.report.attempt():
        if read := _only(figure, t.Read):
            read_as = _data_kind(read, figure)
    with figure.report.attempt():
        if declared := _only(figure, t.Template):
            template = figure.symbol.template or _template(declared, figure.values)
        template = with_strokes(template, figure.symbol.statement.block, figure.values)
    with figure.report.attempt():
        if statement := _only(figure, t.Inertia):
            rules = figure.flex.part_rules(statement.entries)
            inertia = Flexing.of_part(IDENTITY, rules, figure.own.is_round), statement.span
    with figure.report.attempt():
        pose, rules = _only(figure, t.Pose), DEFAULT_POSE
        for alternative in pose.alternatives if pose else ():
            rules += figure.flex.part_rules(alternative.entries)
            poses.append(
                (
                    Flexing.of_part(figure.values.transform(alternative.transform), rules, False),
                    alternative.span,
                )
            )
    return Traits(
        template,
        inertia,
        tuple(poses) or ((Flexing.of_part(IDENTITY, DEFAULT_POSE, False), figure.own.span),),
        read_as,
    )


def _only(figure: Figure, kind: type[Piece]) -> Piece | None:
    found = t.statements(figure.symbol.statement.block, kind)
    if len(found) > 1:
        message = f"`{figure.symbol.name}` already has its `{kind.__name__.lower()}`"
        hint = "Join the alternatives with `or`." if kind is t.Pose else ""
        raise mistake(
            "duplicate", message, found[1].span, "", hint, Label(found[0].span, "first declared here")
        )
    return found[0] if found else None


def _data_kind(statement: t.Read, figure: Figure) -> str:
    kind, symbol = statement.kind, figure.symbol
    if kind.text not in DATA_KINDS:
        message = f"there is no kind of data called `{kind.text}`"
        hint = f"A symbol is read as {quoted(DATA_KINDS)}."
        raise Mistake(misspelt("bad-read", message, kind.span, DATA_KINDS, hint))
    if not has_parts(symbol):
        message = f"`{symbol.name}` has no parts to read as a {kind.text}"
        hint = "Move this line into the symbol that holds the whole figure."
        raise mistake("bad-read", message, statement.span, hint=hint)
    return kind.text


def _template(statement: t.Template, values: Values) -> Template:
    name = statement.name
    if statement.is_file:
        from grammarlang.compiler.pictures import read_picture  # Pillow is slow to import

        return read_picture(name)
    if name.text not in TEMPLATES:
        hint = f"There are {quoted(TEMPLATES, 'and')}. A picture's file stands in quotes."
        raise Mistake(
            misspelt("unknown-name", f"there is no template called `{name.text}`", name.span, TEMPLATES, hint)
        )
    if statement.points or name.text in OPEN_SHAPES:
        return template_through(statement, values)
    return Template(name.text)
