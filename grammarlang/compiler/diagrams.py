"""Diagrams: symbols with any number of links, whose edges say where those are attached."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from _ngrc.model.affine import IDENTITY, direction
from _ngrc.model.diagrams import ENDS, Notation, Port, Seat, hook_name
from _ngrc.model.grammar import Pin
from grammarlang.compiler.draft import Hook, Part
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import Flexing
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.report import Report, duplicate
from grammarlang.compiler.scopes import Scope
from grammarlang.compiler.texts import template_of
from grammarlang.diagnostics import Mistake, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.wording import quoted

_EXAMPLE = "Write `edge wire.start -- on box`, or `edge wire.end -- gate.a` for a pin."


def is_link(symbol: Symbol) -> bool:
    """Whether it is a connector, or one connector and its heads."""
    # The core form stars every node, and counts them by hooks of the symbol.
    hooks = (name.text for hook in t.statements(symbol.statement.block, t.Hook) for name in hook.names)
    is_core = any(name.startswith("_") for name in hooks)
    return template_of(symbol) == "connector" or any(
        is_core or not node.starred for node in _connectors(symbol)
    )


def is_diagram(figure: Figure) -> bool:
    nodes = t.walk(figure.symbol.statement.block, t.Node)
    families = (figure.families.get(node.name.text) for node in nodes if node.starred)
    parts = (part for family in families if family for parts in family.members.values() for part in parts)
    return not is_link(figure.symbol) and any(is_link(figure.types[part.part]) for part in parts)


def pins_of(figure: Figure) -> tuple[Pin, ...]:
    pins: dict[str, tuple[Pin, Span]] = {}
    for statement in t.statements(figure.symbol.statement.block, t.Pin):
        with figure.report.attempt():
            name, values = statement.name, figure.values
            if name.text in pins:
                raise duplicate("a pin", name.text, name.span, pins[name.text][1])
            figure.report.declare("hook", name, statement, figure.symbol.declaration)
            facing = direction(values.number(statement.facing)) if statement.facing else None
            pins[name.text] = Pin(name.text, values.point(statement.at), facing), name.span
    return tuple(pin for pin, _ in pins.values())


def add_rings(figure: Figure) -> None:
    """All of a diagram's edges."""
    failures, draft = figure.report.failures, figure.draft
    for statement in figure.symbol.statement.block.statements:
        with figure.report.attempt():
            _check_statement(statement)
    if figure.report.failures > failures or not figure.is_sound:
        return
    parts = {part.id: part for family in figure.families.values() for part in family.members[0, 0, 0]}
    ports: dict[Seat, set[Port]] = {
        (id_, end): set() for id_, part in parts.items() if is_link(figure.types[part.part]) for end in ENDS
    }
    for edge in t.statements(figure.symbol.statement.block, t.Edge):
        with figure.report.attempt():
            found = {port for end in edge.seconds for port in _ports(figure, end)}
            for seat in (seat for end in edge.firsts for seat in _link_ends(figure, end)):
                ports[seat] |= found
    if figure.report.failures > failures:
        return
    links = {id_: (tuple(sorted(ports[id_, "start"])), tuple(sorted(ports[id_, "end"]))) for id_, _ in ports}
    for id_, part in parts.items():
        part.con = Flexing(IDENTITY)
        if id_ in links and not any(links[id_]):
            raise _bad(f"no edge attaches `{part.name}` to a shape", part.span, _EXAMPLE)
    notation, hooks = Notation(figure.own.id, tuple(id_ for id_ in parts if id_ not in links), links), {}

    def hook(seat: Seat, side: str) -> Hook:
        if (seat, side) not in hooks:
            owner = parts.get(seat[0], figure.own)
            hooks[seat, side] = draft.add_hook(owner, hook_name(seat, side), owner.span, is_private=True)
        return hooks[seat, side]

    for first, second in notation.steps():
        draft.add_link(hook(first, "out"), hook(second, "in"), Flexing(IDENTITY), hook(second, "in").span)


def check_uses(figures: Mapping[str, Figure], find: tuple[str, ...], report: Report) -> None:
    """Links belong in diagrams, diagrams stand alone, and shapes are drawn in strokes."""
    diagrams = {id_ for id_, figure in figures.items() if figure.is_diagram}
    for id_, figure in figures.items():
        with report.attempt():
            if is_link(figure.symbol) and id_ in find:
                hint = "Give a symbol `node link*: ...` and its shapes, and name only that in `find`."
                raise _bad(
                    f"`{figure.symbol.name}` is a link, so it is found only in a diagram",
                    figure.own.span,
                    hint,
                )
            connectors = list(_connectors(figure.symbol))
            if id_ not in diagrams and connectors:
                _check_link(figure, connectors)
            for part in _parts(figure):
                symbol = figure.types[part.part]
                if part.part in diagrams:
                    raise _bad(f"`{symbol.name}` is a diagram, so it is no part of another symbol", part.span)
                if id_ in diagrams:
                    _check_ink(figures, part, set())
                elif is_link(symbol) and template_of(symbol) != "connector":
                    hint = f"Write `node {part.name}*`, which makes `{figure.symbol.name}` a diagram."
                    raise _bad(f"`{symbol.name}` is a link, and a diagram has any number", part.span, hint)


def _bad(message: str, span: Span, hint: str = "") -> Mistake:
    return mistake("bad-diagram", message, span, hint=hint)


def _parts(figure: Figure) -> Iterator[Part]:
    return (
        part for family in figure.families.values() for parts in family.members.values() for part in parts
    )


def _connectors(symbol: Symbol) -> Iterator[t.Node]:
    def is_connector(name: str) -> bool:
        found = symbol.module.visible.get(name)
        return template_of(found[0]) == "connector" if found else name == "connector"

    return (
        node
        for node in t.walk(symbol.statement.block, t.Node)
        if any(is_connector(w.text) for w in node.types)
    )


def _check_link(figure: Figure, connectors: list[t.Node]) -> None:
    last = connectors[-1]
    if edges := [edge for edge in t.walk(figure.symbol.statement.block, t.End) if edge.on]:
        hint = f"Write `node {last.name.text}*`, and a `*` on each shape too."
        raise _bad("only a diagram, which has any number of links, attaches them", edges[0].span, hint)
    if len(connectors) > 1 or len(last.types) > 1 or last not in figure.symbol.statement.block.statements:
        hint = "For any number of them between shapes, write `node wire*: connector`."
        raise _bad("a link has exactly one connector, which is always there", last.name.span, hint)


def _check_ink(figures: Mapping[str, Figure], part: Part, above: set[str]) -> bool:
    """Whether it has any."""
    figure = figures[part.part]
    template = t.statements(figure.symbol.statement.block, t.Template)
    if template and (template[0].is_file or template_of(figure.symbol) in ("text", "strokes")):
        hint = "Draw it in lines and curves. A text goes `inside` or `beside` a shape."
        raise _bad(
            f"`{part.name}` is a picture, `strokes` or a placed text, so it cannot be in a diagram",
            part.span,
            hint,
        )
    if part.part in above or t.statements(figure.symbol.statement.block, t.Subsymbol):
        raise _bad(
            f"`{figure.symbol.name}` holds itself or a subsymbol, so it cannot be in a diagram", part.span
        )
    inks = [_check_ink(figures, inner, above | {part.part}) for inner in _parts(figure)]
    if not (above or template or any(inks)):
        raise _bad(f"`{figure.symbol.name}` has no ink, so it cannot be a shape", part.span)
    return bool(template) or any(inks)


def _check_statement(statement: t.Statement) -> None:
    if isinstance(statement, t.Node) and not statement.holding:
        if not statement.starred:
            hint = f"Write `node {statement.name.text}*`."
            raise _bad("a diagram has any number of each of its parts", statement.name.span, hint)
        is_free = not statement.flex or all(isinstance(entry, t.AllFree) for entry in statement.flex.entries)
        if statement.at or statement.points or statement.block or statement.matching or not is_free:
            hint = (
                "Say how a shape may lie with `pose`, and where links end with `pin`, both in its own symbol."
            )
            raise _bad("a part of a diagram has no place, no `flex` and no hooks", t.head(statement), hint)
    elif isinstance(statement, t.Edge):
        if statement.name or statement.by or statement.flex or statement.block:
            raise _bad("an edge of a diagram has only its two ends", t.head(statement), _EXAMPLE)
    elif isinstance(statement, t.Optional):
        if not all(isinstance(inner, t.Node) and inner.holding for inner in statement.block.statements):
            raise _bad(
                "in a diagram, `optional` holds only a text", t.head(statement), "A `*` allows none too."
            )
    elif not isinstance(statement, t.Node | t.Read | t.Broken):
        keyword = statement.span.text.split()[0]
        hint = "A diagram holds nodes, edges and `read as`. Move this into a shape's symbol."
        raise _bad(f"a diagram has no `{keyword}`", t.head(statement), hint)


def _named(figure: Figure, end: t.End, are_links: bool) -> list[Part]:
    parts = figure.address(end.node, Scope()).parts() if end.node else []
    if not parts or any(is_link(figure.types[part.part]) != are_links for part in parts):
        raise _bad("an edge of a diagram goes from an end of a link to a shape", end.span, _EXAMPLE)
    return parts


def _link_ends(figure: Figure, end: t.End) -> list[Seat]:
    parts = _named(figure, end, True)
    if end.on or not (end.every_hook or (end.hook and end.hook.text in ENDS)):
        raise _bad("a link is attached by its `start` or its `end`", end.span, _EXAMPLE)
    return [(part.id, name) for part in parts for name in ((end.hook.text,) if end.hook else ENDS)]


def _ports(figure: Figure, end: t.End) -> list[Port]:
    parts = _named(figure, end, False)
    if end.on == bool(end.hook or end.every_hook):
        raise _bad("a link ends either `on` a shape's outline or at one of its pins", end.span, _EXAMPLE)
    if end.on:
        return [Port(part.id) for part in parts]
    pins = [
        (part, pin) for part in parts for pin in t.statements(figure.types[part.part].statement.block, t.Pin)
    ]
    chosen = [(part, pin) for part, pin in pins if not end.hook or pin.name.text == end.hook.text]
    if not chosen:
        names = list(dict.fromkeys(pin.name.text for _, pin in pins))
        hint = (
            f"Its pins are {quoted(names, 'and')}." if names else "Declare `pin a at (0, 1)` in its symbol."
        )
        if end.hook:
            raise figure.unknown(
                f"`{parts[0].name}` has no pin called `{end.hook.text}`", end.hook.name, names, hint
            )
        raise _bad(f"`{parts[0].name}` has no pins for `.*` to stand for", end.span, hint)
    for part, pin in chosen if end.hook else ():
        assert end.hook
        container = figure.types[part.part].declaration
        figure.report.refer(end.hook.name, figure.report.declare("hook", pin.name, pin, container))
    return [Port(part.id, pin.name.text) for part, pin in chosen]
