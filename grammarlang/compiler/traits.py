"""What a symbol has besides its network: a template, an inertia and its poses."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from attrs import frozen

from grammarlang import limits
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import DEFAULT_POSE, Flexing
from grammarlang.diagnostics import Label, Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.syntax.tree import Piece
from grammarlang.vocabulary import TEMPLATES
from runtime.affine import IDENTITY
from runtime.errors import UserError
from runtime.grammar import Template

_LEAST_CONTRAST = 0.1


@frozen
class Traits:
    template: Template | None
    inertia: tuple[Flexing, Span] | None
    poses: tuple[tuple[Flexing, Span], ...]


def read_traits(figure: Figure) -> Traits:
    template, inertia, poses = None, None, []
    with figure.report.attempt():
        if declared := _only(figure, t.Template):
            template = _template(declared)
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
    )


def beside(span: Span, name: str) -> Path:
    """A file that is named relative to the grammar that holds `span`."""
    return (span.source.path.parent if span.source.path else Path()) / name.replace("\\", "/")


def _only(figure: Figure, kind: type[Piece]) -> Piece | None:
    found = t.statements(figure.symbol.statement.block, kind)
    if len(found) > 1:
        message = f"`{figure.symbol.name}` already has its `{kind.__name__.lower()}`"
        hint = "Join the alternatives with `or`." if kind is t.Pose else ""
        raise mistake(
            "duplicate", message, found[1].span, "", hint, Label(found[0].span, "first declared here")
        )
    return found[0] if found else None


def _template(statement: t.Template) -> Template:
    name = statement.name
    if statement.is_file:
        return _picture(name)
    if name.text not in TEMPLATES:
        hint = "There are `bar`, `disc` and `ring`. A picture's file stands in quotes."
        raise Mistake(
            misspelt("unknown-name", f"there is no template called `{name.text}`", name.span, TEMPLATES, hint)
        )
    return Template(name.text)


def _picture(name: t.Word) -> Template:
    from runtime.images import read_grey  # Pillow is slow to import, and few grammars need it

    path = beside(name.span, name.text)
    try:
        grey = read_grey(path)
    except (UserError, ValueError) as error:
        cause = str(error).removeprefix(f"{path}: ").removeprefix("cannot read it: ")
        hint = "A picture's name is relative to the grammar's file."
        raise mistake(
            "unreadable", f"cannot use the picture `{name.text}`: {cause}", name.span, hint=hint
        ) from None
    if max(grey.shape) > limits.PICTURE_SIDE:
        message = f"a picture may be {limits.PICTURE_SIDE} pixels wide and high at most"
        raise mistake("limit", message, name.span, f"this is {grey.shape[1]} by {grey.shape[0]}")
    darkest, lightest = float(grey.min()), float(grey.max())
    if lightest - darkest < _LEAST_CONTRAST:
        raise mistake(
            "empty", f"the picture `{name.text}` is blank", name.span, hint="Draw it in dark ink on white."
        )
    ink = np.rint(255 * (lightest - grey) / (lightest - darkest)).astype(int)
    return Template("picture", tuple(map(tuple, ink.tolist())))
