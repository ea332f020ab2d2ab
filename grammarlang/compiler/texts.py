"""Nodes that are texts: the pattern that one must match, and those that lie inside or beside something."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from _ngrc.model.affine import IDENTITY
from grammarlang.compiler.draft import Hook, Owner, Part, brackets
from grammarlang.compiler.families import Family
from grammarlang.compiler.flex import Flexing, Rule
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.report import duplicate
from grammarlang.compiler.scopes import Scope
from grammarlang.diagnostics import Mistake, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t

if TYPE_CHECKING:
    from grammarlang.compiler.figure import Figure

# A text is small against its figure, and its middle and its height depend on what it says.
TEXT_RULES = (Rule("along", 0.3), Rule("across", 0.3), Rule("size", 0.2))


def template_of(symbol: Symbol) -> str | None:
    found = t.statements(symbol.statement.block, t.Template)
    return found[0].name.text if found and not found[0].is_file else None


def matching_of(statement: t.Node | t.Path, types: Sequence[Symbol]) -> str:
    """The node's regular expression, or nothing."""
    if not isinstance(statement, t.Node) or (word := statement.matching) is None:
        return ""
    if not any(template_of(type_) == "text" for type_ in types):
        raise _no_text("matching", statement, word.span)
    try:
        with warnings.catch_warnings(action="error"):  # Python warns of spellings that it means to redefine
            is_blank = not re.compile(word.text).pattern.strip()
    except (re.error, Warning, OverflowError, RecursionError) as error:
        start = word.span.start + 1 + (getattr(error, "pos", None) or 0)
        raise mistake(
            "bad-pattern",
            f"this is no regular expression: {getattr(error, 'msg', error)}",
            Span(word.span.source, start, start + 1),
            hint="To match a mark such as `(`, `+` or `*` itself, put `\\` before it.",
        ) from None
    if is_blank:
        raise mistake("bad-pattern", "no text matches an empty pattern", word.span, hint="Remove `matching`.")
    return word.text


def add_captions(figure: Figure) -> None:
    """They come last, so that the rest of the symbol has the ids that it would have without them."""
    for statement, scope in figure.unrolling.sites:
        if isinstance(statement, t.Node) and statement.holding:
            with figure.report.attempt():
                _add(figure, statement, statement.holding, scope)


def _no_text(keyword: str, statement: t.Node, span: Span) -> Mistake:
    names = [word.text for word in statement.types]
    hint = f"Write `node {statement.name.text}: text`."
    if "text" in names:
        hint = "Here `text` is a symbol of your own. Rename it, or give another symbol `template text`."
    return mistake("bad-text", f"`{keyword}` is for a text, and `{names[0]}` is none", span, hint=hint)


def _add(figure: Figure, statement: t.Node, holding: t.Holding, scope: Scope) -> None:
    draft, name, failures = figure.draft, statement.name, figure.report.failures
    if name.text not in figure.captions:
        declaration = figure.report.declare("node", name.name, statement, figure.symbol.declaration)
        figure.captions[name.text] = Family(name.text, declaration, scope.copies, scope.repetition)
    family = figure.captions[name.text]
    if (earlier := figure.families.get(name.text, family).declaration).statement is not statement:
        first, second = sorted((earlier.span, name.span), key=lambda span: span.start)
        raise duplicate("a node", name.text, second, first)
    types = [figure.type_of(word) for word in statement.types]
    if figure.report.failures > failures:
        return
    if len(types) > 1:
        message = f"a node that lies `{holding.relation}` something has one type"
        raise mistake(
            "bad-text", message, statement.types[1].span, hint="For a text or none, use `optional`."
        )
    if template_of(types[0]) != "text":
        raise _no_text(holding.relation, statement, holding.span)
    if extra := statement.flex or statement.block:
        message = f"a text that lies `{holding.relation}` something has no place, so no `flex` and no hooks"
        raise mistake("bad-text", message, extra.span, hint="Remove this, or place the text with `at`.")
    hosts, is_optional = _hosts(figure, holding, scope)
    index = (*(label.text for label in name.indices), *scope.labels)
    part = draft.add_node(figure.own, name.name.text, index, types[0].id, Flexing(IDENTITY), name.span)
    part.relation, part.matching = holding.relation, matching_of(statement, types)
    family.members[scope.copy, scope.stage, 0] = [part]
    family.groups[scope.copy] = scope.group if is_optional else None
    _chain(figure, part, hosts, statement.starred, is_optional or statement.starred)


def _hosts(figure: Figure, holding: t.Holding, scope: Scope) -> tuple[list[Owner], bool]:
    """With whether each of them may be without the text."""
    group = scope.group
    is_optional = bool(group and not group.members and isinstance(group.statement, t.Optional))
    if group and isinstance(group.statement, t.Optional) and is_optional:
        is_optional = len(list(t.walk(group.statement.block, t.Holding))) == 1
    hosts: list[Owner] = []
    for end in holding.hosts:
        if end.on or end.hook or end.every_hook:
            raise mistake("bad-text", f"`{holding.relation}` takes a bare node, or `self`", end.span)
        address = figure.address(end.node, scope) if end.node else None
        if group and not is_optional and not (address and address.family.groups[address.copy] is group):
            message = f"this text is in a group, and `{end.span.text}` is not"
            hint = "A text stands in the group of the part that it goes with, or alone in an `optional`."
            raise mistake("bad-text", message, end.span, hint=hint)
        if scope.repetition and not (address and address.is_local and not address.step):
            message = f"this text is repeated, and `{end.span.text}` is not repeated with it"
            hint = "Move it out of the `repeat`. With a `*` it takes any number of texts."
            raise mistake("bad-text", message, end.span, hint=hint)
        if address and address.last_instead is not None:
            message = f"`{end.span.text}` may or may not be the last, so it holds no text"
            raise mistake("bad-text", message, end.span, hint="Move the text into the `repeat`.")
        for host in address.parts() if address else [figure.own]:
            _check_host(figure, host, holding, end)
            hosts += [host] * (host not in hosts)
    return hosts, is_optional


def _check_host(figure: Figure, host: Owner, holding: t.Holding, end: t.End) -> None:
    symbol = figure.types[host.part] if isinstance(host, Part) else figure.symbol
    block, shape = symbol.statement.block, template_of(symbol)
    nodes = [node for node in t.walk(block, t.Node) if not node.holding]
    others = (t.Template, t.Path, t.Broken)
    if not (nodes or any(isinstance(statement, others) for statement in t.walk(block, t.Statement))):
        raise mistake(
            "bad-text", f"`{end.span.text}` has no ink for a text to lie {holding.relation}", end.span
        )
    is_line = shape == "bar" or (
        symbol.name == "line" and [w.text for n in nodes for w in n.types] == ["bar"]
    )
    if holding.relation == "inside" and (is_line or shape == "text"):
        message = f"`{end.span.text}` is a {'line' if is_line else 'text'}, which has no inside"
        hint = "Write `beside`, or `inside self` for what the symbol's lines enclose."
        raise mistake("bad-text", message, end.span, hint=hint)


def _chain(figure: Figure, part: Part, hosts: list[Owner], is_many: bool, may_be_absent: bool) -> None:
    draft, span, stem, index = figure.draft, part.span, f"_{part.name}", brackets(part.index)

    def hook(owner: Owner, name: str) -> Hook:
        return draft.add_hook(owner, f"{stem}_{name}{index}", span, is_private=True)

    def link(first: Hook, second: Hook, name: str) -> None:
        draft.add_link(first, second, Flexing(IDENTITY), span, name=f"{stem}_{name}{index}")

    back, front = hook(part, "back"), hook(part, "front")
    if is_many:
        link(front, back, "next")
    for number, host in enumerate(hosts):
        first, last = hook(host, "first"), hook(host, "last")
        link(first, back, f"start{number or ''}")
        link(front, last, f"end{number or ''}")
        if may_be_absent:
            link(first, last, f"none{number or ''}")
