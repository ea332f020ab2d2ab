"""Which statement may stand in which block."""

from __future__ import annotations

from attrs import evolve

from grammarlang.diagnostics import Diagnostic
from grammarlang.syntax import tree as t
from grammarlang.syntax.building import words_of

_FIGURE = (t.Node, t.Path, t.Edge)
_COPIED = (*_FIGURE, t.Hook, t.Repeat, t.Optional, t.Either, t.Subsymbol)

# An `each` holds what the block around it holds, but for the statements that are made only once.
_HOLDS: dict[type | None, tuple[type, ...]] = {
    None: (t.Import, t.Find, t.Let, t.Fleximap, t.Symbol, t.Glue, t.Test),
    t.Symbol: (*_COPIED, t.Each, t.Template, t.Pose, t.Inertia, t.Symmetry, t.Read, t.Pin, t.Omit, t.Stroke),
    t.Node: (t.Hook, t.Flex),
    t.Path: (t.Hook, t.Flex),
    t.Alias: (t.Flex,),
    t.Edge: (t.Flex, t.Facet),
    t.Repeat: _FIGURE,
    t.Optional: (*_FIGURE, t.Each),
    t.Either: (*_FIGURE, t.Each),
    t.Subsymbol: (t.Alias, t.Edge, t.Each, t.Flex),
    t.Test: (t.Image, t.Stroke, t.Write, t.Expect),
}
_ONCE = (t.Each, t.Template, t.Pose, t.Inertia, t.Symmetry, t.Read, t.Pin, t.Omit, t.Stroke, t.Flex)

_HOMES: dict[type, str] = {
    **dict.fromkeys(_HOLDS[None], "Move it to the top level of the file, outside every block."),
    **dict.fromkeys(_HOLDS[t.Symbol], "Move it into the block of a `symbol`."),
    **dict.fromkeys(_HOLDS[t.Test], "It belongs in the block of a `test`."),
    t.Hook: "A hook stands in the block of its node, or of its symbol.",
    t.Flex: "`flex` belongs to a node or an edge. For a whole symbol, use `pose`.",
    t.Facet: "A facet stands in the block of its edge.",
    t.Alias: "A node's type follows a colon: `node a: line`.",
}


def check_nesting(block: t.Block, diagnostics: list[Diagnostic]) -> t.Block:
    """A file's block, with each misplaced statement reported and made `Broken`."""
    return _checked(block, (), diagnostics)


def allowed_keywords(around: tuple[t.Statement, ...]) -> set[str]:
    """The statements that may stand in the innermost of these."""
    return {_spelling(kind) for kind in _allowed(around)}


def _host(around: tuple[t.Statement, ...]) -> type | None:
    return next((type(outer) for outer in reversed(around) if not isinstance(outer, t.Each)), None)


def _allowed(around: tuple[t.Statement, ...]) -> set[type]:
    allowed = set(_HOLDS.get(_host(around), ()))
    if any(isinstance(outer, t.Each) for outer in around):
        allowed -= set(_ONCE) if isinstance(around[-1], t.Each) else {t.Each}
    return allowed


def _checked(block: t.Block, around: tuple[t.Statement, ...], diagnostics: list[Diagnostic]) -> t.Block:
    statements: list[t.Statement] = []
    for statement in block.statements:
        inside = (*around, statement)
        if problem := _problem(statement, around):
            diagnostics.append(problem)
            statement = t.Broken(statement.span, words_of(statement.span))
        elif isinstance(statement, t.Either):
            blocks = tuple(_checked(inner, inside, diagnostics) for inner in statement.blocks)
            statement = evolve(statement, blocks=blocks)
        elif inner := getattr(statement, "block", None):
            statement = evolve(statement, block=_checked(inner, inside, diagnostics))  # type: ignore[call-arg]
        statements.append(statement)
    return t.Block(block.span, tuple(statements))


def _problem(statement: t.Statement, around: tuple[t.Statement, ...]) -> Diagnostic | None:
    if isinstance(statement, t.Broken):
        return None
    host = _host(around)
    if isinstance(statement, t.Each) and any(isinstance(outer, t.Each) for outer in around):
        message = "an `each` cannot hold another `each`"
        hint = "Write the inner copies out, or make them a symbol of their own."
    elif type(statement) not in _allowed(around):
        place = f"in the block of `{_keyword(around[-1])}`" if around else "outside a symbol"
        message, hint = f"this `{_keyword(statement)}` cannot stand {place}", _HOMES[type(statement)]
        if isinstance(statement, t.Alias):
            message = "`node a = b` stands only in a subsymbol"
        elif host is t.Subsymbol and isinstance(statement, t.Node):
            hint = "A subsymbol takes its nodes from its symbol: `node a = wall`."
        elif around and hint == _HOMES[t.Node]:
            hint = "Move it out, into the symbol's own block."
    elif (
        isinstance(statement, t.Node) and statement.starred and host is not t.Symbol and not statement.holding
    ):
        block = next(outer for outer in reversed(around) if not isinstance(outer, t.Each))
        message = f"a node with `*` cannot stand in the block of `{_keyword(block)}`"
        hint = "The block says how often its nodes occur. Remove the `*`."
    else:
        return None
    return Diagnostic("misplaced", message, t.head(statement), hint=hint)


def _keyword(statement: t.Statement) -> str:
    return _spelling(type(statement))


def _spelling(kind: type) -> str:
    return "node" if kind is t.Alias else kind.__name__.lower()
