"""One symbol while it is compiled: its scopes, its nodes and its hooks."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from _ngrc.model.affine import IDENTITY, Affine, direction
from grammarlang.compiler.curves import Shapes, check_through, fill_of, is_shapeless
from grammarlang.compiler.draft import Draft, Link, Owner, Part, brackets
from grammarlang.compiler.families import Address, Family, Indexer, lookup
from grammarlang.compiler.flex import ALL_FREE, Flexing, FlexReader
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.report import Declaration, duplicate
from grammarlang.compiler.scopes import Copies, Scope, Unrolling
from grammarlang.compiler.texts import TEXT_RULES, matching_of, template_of
from grammarlang.compiler.values import is_regular, regular
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.vocabulary import LANDMARKS
from grammarlang.wording import quoted

# At least: its node, the edge at its corner, the edge that makes it compulsory, and their hooks.
_ELEMENTS_OF_A_PIECE = 6


class Figure:
    def __init__(
        self,
        symbol: Symbol,
        draft: Draft,
        flex: FlexReader,
        built_in: Callable[[t.Word], Symbol | None],
        shapes: Shapes,
    ) -> None:
        self._built_in, self._shapes = built_in, shapes
        self.symbol, self.draft, self.flex = symbol, draft, flex
        self.values, self.report = flex.values, flex.report
        self.own = draft.symbols[symbol.id]
        self.unrolling = Unrolling(symbol.statement.block, Scope(), flex, symbol.declaration)
        self.families: dict[str, Family] = {}
        self.captions: dict[str, Family] = {}  # the texts inside or beside something, which no edge may name
        self.types: dict[str, Symbol] = {}  # of its nodes, by id
        self.hook_copies: dict[str, Copies] = {}  # of the symbol's hooks that stand in an `each`
        self.hook_declarations: dict[str, Declaration] = {}  # by id
        self.links: list[Link] = []  # those that are no counting edges
        self.stand_ins: list[Part] = []
        self.subsymbols: dict[str, Declaration] = {}  # by id
        broken = list(t.walk(symbol.statement.block, t.Broken))
        self.doubtful = self.unrolling.doubtful.union(*(statement.words for statement in broken))
        self.is_sound = not broken
        self.is_diagram = False

    def declare_nodes(self) -> None:
        for statement, scope in self.unrolling.sites:
            with self.report.attempt():
                if isinstance(statement, t.Path) or (isinstance(statement, t.Node) and not statement.holding):
                    self._declare(statement, scope)
                elif isinstance(statement, t.Hook):
                    self._hooks(statement, self.own, scope, self.symbol.declaration)

    def indexer(self, scope: Scope) -> Indexer:
        return Indexer(scope, self.unrolling.copies, self.report)

    def address(self, name: t.Indexed, scope: Scope) -> Address:
        found = lookup(self.families, name)
        if found is None:
            for node in t.walk(self.symbol.statement.block, t.Node):
                if node.holding and node.name.name.text == name.name.text:
                    message = (
                        f"`{name.name.text}` lies `{node.holding.relation}` something, so it has no place"
                    )
                    hint = "To tie a text to other parts, place it with `at`."
                    raise mistake("bad-text", message, name.span, hint=hint)
            message = f"`{self.symbol.name}` has no node called `{name.name.text}`"
            hint = f"Its nodes are {quoted(list(self.families)[:12], 'and')}." if self.families else ""
            if name.name.text in self.own.hooks:
                hint = f"A hook of the symbol is `self.{name.name.text}`."
            raise self.unknown(message, name.name, list(self.families), hint)
        return self.indexer(scope).address(*found, name)

    def unknown(self, message: str, name: t.Word, known: list[str], hint: str) -> Mistake:
        if name.text in self.doubtful:
            return Mistake()
        return Mistake(misspelt("unknown-name", message, name.span, known, hint))

    def _declare(self, statement: t.Node | t.Path, scope: Scope) -> None:
        name, failures = statement.name, self.report.failures
        family = self._family(statement, scope)
        if family.pieces and not (scope.repetition or scope.group):
            self.draft.make_room(_ELEMENTS_OF_A_PIECE * (family.pieces - 1), name.span)
        types, matching = [self.type_of(word) for word in statement.types], ""
        with self.report.attempt():
            matching = matching_of(statement, types) if self.report.failures == failures else ""
        with self.report.attempt():
            if self.report.failures == failures:
                check_through(statement, types)
        fill = ""
        with self.report.attempt():
            fill = fill_of(statement, types) if self.report.failures == failures else ""
        shaped = [self._shaped(type_, statement) for type_ in types]
        placements = [IDENTITY] * (family.pieces or 1)
        with self.report.attempt():
            placements = [
                regular(scope.carrier @ one, name.span, "this node") for one in self._placements(statement)
            ]
        rules = self.flex.part_rules(t.flex_entries(statement))
        stage = scope.repetition.stages[scope.stage] if scope.repetition else None
        if scope.is_ranged and scope.stage > 0:
            rules = ALL_FREE
        family.groups[scope.copy] = scope.group
        for piece, placement in enumerate(placements):
            parts = family.members[scope.copy, scope.stage, piece] = []
            for word, (type_, side) in zip(statement.types, shaped, strict=True):
                index = (*(label.text for label in name.indices), *scope.labels)
                index += (str(piece),) * bool(family.pieces) + (word.text,) * (len(types) > 1)
                is_text = template_of(type_) == "text"
                con = Flexing.of_part(
                    placement @ side, TEXT_RULES * is_text + rules, type_.is_round, scope.carrier
                )
                part = self.draft.add_node(self.own, name.name.text, index, type_.id, con, name.span)
                part.is_round, part.is_text, part.matching = type_.is_round, is_text, matching * is_text
                part.fill = fill
                part.starred = stage.starred if stage else isinstance(statement, t.Node) and statement.starred
                parts.append(part)
                for hook in t.statements(statement.block, t.Hook):
                    self._hooks(hook, part, scope, family.declaration)
            if scope.group:
                scope.group.members.append(parts)
        family.is_sound &= self.report.failures == failures

    def _family(self, statement: t.Node | t.Path, scope: Scope) -> Family:
        name = statement.name
        if name.text not in self.families:
            declaration = self.report.declare("node", name.name, statement, self.symbol.declaration)
            pieces = (
                max(1, len(statement.points) - 1 + statement.closed)
                if isinstance(statement, t.Path)
                else None
            )
            types = tuple(word.text for word in statement.types)
            self.families[name.text] = Family(
                name.text, declaration, scope.copies, scope.repetition, pieces, types
            )
        family = self.families[name.text]
        if family.declaration.statement is not statement:
            self.doubtful |= {word.text for word in t.walk(statement.block, t.Word)}
            raise duplicate("a node", name.text, name.span, family.declaration.span)
        firsts: dict[str, t.Word] = {}
        for word in statement.types:
            if (first := firsts.setdefault(word.text, word)) is not word:
                with self.report.attempt():
                    raise duplicate("a type", word.text, word.span, first.span)
        return family

    def type_of(self, name: t.Word) -> Symbol:
        """An unknown type is reported, and the symbol itself stands in for it."""
        with self.report.attempt():
            module = self.symbol.module
            is_declared = name.text in module.visible
            found = (None if is_declared else self._built_in(name)) or module.symbol(name)
            if found.id:
                self.types[found.id] = found
            self.is_sound &= found.group_is_known
            return found
        return self.types.setdefault(self.symbol.id, self.symbol)

    def _shaped(self, type_: Symbol, statement: t.Node | t.Path) -> tuple[Symbol, Affine]:
        """The symbol that a type stands for in one node, and its frame within the node's placement."""
        if not is_shapeless(type_):
            return type_, IDENTITY
        with self.report.attempt():
            symbol, side = self._shapes.of(type_, statement, self.values)
            return self.types.setdefault(symbol.id, symbol), side
        return self.types.setdefault(self.symbol.id, self.symbol), IDENTITY

    def _placements(self, statement: t.Node | t.Path) -> list[Affine]:
        if isinstance(statement, t.Node) and not statement.points:
            return [self.values.transform(statement.at)]
        points = list(statement.points)
        if isinstance(statement, t.Node) and statement.is_curved:
            points = [points[0], points[-1]]
            if self.values.point(points[0]) == self.values.point(points[1]):
                raise Mistake  # The curve's own check has said so.
        if len(points) < 2:
            raise mistake("singular", "a path needs two points or more", points[0].span)
        closing = isinstance(statement, t.Path) and statement.closed
        placements = []
        for start, end in pairwise(points + points[:closing]):
            placements.append(Affine.from_segment(self.values.point(start), self.values.point(end)))
            if not is_regular(placements[-1]) and self.values.point(start) == self.values.point(end):
                if end is points[0]:
                    hint = "`closed` goes back to the first point by itself."
                    raise mistake("singular", "this is the first point again", start.span, hint=hint)
                message = "this part has no length: it ends where it starts"
                raise mistake("singular", message, start.span.to(end.span))
        return placements

    def _hooks(self, statement: t.Hook, owner: Owner, scope: Scope, container: Declaration) -> None:
        position = facing = None
        with self.report.attempt():
            if isinstance(statement.at, t.Point):
                position = scope.carrier.apply(self.values.point(statement.at))
            elif statement.at:
                frame = scope.carrier if owner is self.own else owner.placement
                position = frame.apply(LANDMARKS[statement.at.name])
            if statement.facing:
                facing = scope.carrier.apply_to_vector(direction(self.values.number(statement.facing)))
        for name in statement.names:
            with self.report.attempt():
                text = name.text
                if owner is self.own and scope.copies:
                    self.hook_copies[text] = scope.copies
                    text += brackets(scope.labels)
                if text in owner.hooks:
                    raise duplicate("a hook", name.text, name.span, owner.hooks[text].span)
                hook = self.draft.add_hook(owner, text, name.span, position, facing)
                self.hook_declarations[hook.id] = self.report.declare("hook", name.name, statement, container)


def made_up(text: str, span: Span, *indices: str) -> t.Indexed:
    """A name for a statement that the compiler writes itself."""
    nowhere = Span(span.source, span.start, span.start)
    return t.Indexed(span, t.Word(nowhere, text), tuple(t.Word(nowhere, index) for index in indices))
