"""Counting edges, which have no geometry and say how often a node occurs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, product

from grammarlang.compiler.draft import Draft, Hook, Owner, Part
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import Flexing
from grammarlang.compiler.scopes import Group
from grammarlang.diagnostics import mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t


def add_counting_edges(figure: Figure) -> None:
    draft, own = figure.draft, figure.own
    for family in figure.families.values():
        for (copy, _, _), parts in family.members.items():
            if not parts[0].starred and family.groups[copy] is None:
                exactly_one(draft, own, parts)
    for stand_in in figure.stand_ins:
        if not stand_in.starred:
            exactly_one(draft, own, [stand_in])
    for groups in figure.unrolling.choices:
        with figure.report.attempt():
            _choose(figure, groups)


def exactly_one(draft: Draft, own: Owner, parts: Sequence[Part]) -> Hook:
    """A hook on the symbol, with an edge to each of these nodes."""
    hook = draft.add_hook(own, None, parts[0].span)
    for part in parts:
        _count(draft, hook, draft.add_hook(part, None, part.span), part.span)
    return hook


def guard(draft: Draft, hook: Hook, absence: Hook) -> None:
    """Let `hook` do without its edge to a node. Where that node is there, it takes `absence`."""
    _count(draft, hook, absence, absence.span)


def _choose(figure: Figure, groups: list[Group]) -> None:
    draft, own, statement = figure.draft, figure.own, groups[0].statement
    if not all(group.members for group in groups):
        if figure.is_sound and not figure.doubtful and not any(t.walk(statement, t.Holding)):
            hint = "For a group that may be absent, use `optional`." if len(groups) > 1 else ""
            raise mistake("empty", "a group needs at least one node", t.head(statement), hint=hint)
    elif isinstance(statement, t.Either):
        for picked in product(*(group.members for group in groups)):
            exactly_one(draft, own, [part for parts in picked for part in parts])
    else:
        for parts in groups[0].members:
            guard(draft, exactly_one(draft, own, parts), exactly_one(draft, own, parts))
        for pair in combinations(groups[0].members, 2):
            firsts, seconds = ([draft.add_hook(part, None, part.span) for part in parts] for parts in pair)
            for first, second in product(firsts, seconds):
                _count(draft, first, second, second.span)


def _count(draft: Draft, first: Hook, second: Hook, span: Span) -> None:
    draft.add_link(first, second, Flexing(second.owner.placement.inverse() @ first.owner.placement), span)
