"""From `edge` lines to edges: one for each pair of ends, types and repetitions."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice, product

from attrs import evolve, frozen

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.graphs import Partition
from grammarlang import limits
from grammarlang.compiler.counting import exactly_one, guard
from grammarlang.compiler.draft import Hook, Link, Owner, Part, brackets
from grammarlang.compiler.families import Address
from grammarlang.compiler.figure import Figure, made_up
from grammarlang.compiler.flex import FlexEnd, Flexing, Rule, Rules, likeness, way_frame
from grammarlang.compiler.joints import Side, joint
from grammarlang.compiler.measures import coordinates
from grammarlang.compiler.outlines import Lookup, is_line, side_near
from grammarlang.compiler.rails import ON_RULES, ON_TOLERANCE, OUTLINE_RULES, StandIns, check_on, check_point
from grammarlang.compiler.report import duplicate
from grammarlang.compiler.scopes import Repetition, Scope
from grammarlang.compiler.texts import TEXT_RULES
from grammarlang.compiler.values import regular
from grammarlang.diagnostics import Label, Mistake, mistake
from grammarlang.syntax import tree as t
from grammarlang.vocabulary import LANDMARKS
from grammarlang.wording import quoted


@frozen
class _End:
    """An end as it is written, and the nodes that it names: none for `self`."""

    written: t.End
    address: Address | None

    @property
    def step(self) -> int:
        return self.address.step if self.address else 0


class EdgeMaker:
    def __init__(self, figure: Figure, dummy: Callable[[t.End], str], lookup: Lookup) -> None:
        self._lookup = lookup
        self.figure, self.draft, self.report = figure, figure.draft, figure.report
        self.stand_ins = StandIns(figure, dummy)
        self._private: dict[tuple[t.End, int, int | None, Owner], Hook] = {}
        self._guarded: set[Hook] = set()
        self._absences: dict[tuple[t.End, int], Hook] = {}
        self._names: dict[str, t.Edge] = {}
        self._stepped: set[Repetition | None] = set()
        self._joined: Partition[Owner] = Partition()  # by the edges inside one repetition

    def add_all(self) -> None:
        sites, failures = self.figure.unrolling.sites, self.report.failures
        # Named edges go first, so that no unnamed one takes a name such as `_1`.
        for statement, scope in sorted(
            sites, key=lambda site: not (isinstance(site[0], t.Edge) and site[0].name)
        ):
            if isinstance(statement, t.Edge):
                self._add(statement, scope)
            elif isinstance(statement, t.Path) and self._owns(statement):
                for edge in _path_edges(statement):
                    self._add(edge, scope)
        unstepped = [first for first in self.figure.unrolling.chains if first.repetition not in self._stepped]
        for first in unstepped:
            self._add_steps(first)
        if self.report.failures == failures and self.figure.is_sound:
            for first in self.figure.unrolling.chains:
                with self.report.attempt():
                    self._check_joined(first)
        self._drop_spare_hooks()

    def _owns(self, statement: t.Path) -> bool:
        return self.figure.families[statement.name.text].declaration.statement is statement

    def _add(self, statement: t.Edge, scope: Scope) -> None:
        with self.report.attempt():
            rules = self.figure.flex.rules(t.flex_entries(statement))
            sides = [
                [self._end(end, scope) for end in ends] for ends in (statement.firsts, statement.seconds)
            ]
            self._resolve_of((*rules, *(scope.repetition.rules if scope.repetition else ())), scope)
            firsts, seconds = ([end for end in ends if end] for ends in sides)
            by = scope.carrier @ self.figure.values.transform(statement.by) @ scope.carrier.inverse()
            if len(firsts) + len(seconds) < sum(map(len, sides)):
                return
            _check_of(statement, rules)
            found = (meeting for pair in product(firsts, seconds) for meeting in self._meetings(*pair, scope))
            meetings = list(islice(found, limits.ELEMENTS))
            self.draft.make_room(len(meetings), statement.span)
            names = self._edge_names(statement, scope, len(meetings))
            for (ends, hooks, moves), name in zip(meetings, names, strict=True):
                rel = self._rel(ends, hooks, (moves[0], by @ moves[1]), rules, scope)
                regular(rel.nominal, statement.span, "this edge")
                link = self.draft.add_link(*hooks, rel, t.head(statement), statement, name)
                self.figure.links.append(link)
                self._add_facets(link, statement)
            for end in firsts + seconds if meetings else ():
                self._excuse_last(end, scope)

    def _end(self, end: t.End, scope: Scope) -> _End | None:
        with self.report.attempt():
            return self._resolved(end, scope)
        return None

    def _resolved(self, end: t.End, scope: Scope) -> _End:
        found = _End(end, self.figure.address(end.node, scope) if end.node else None)
        for owner, _ in self._owners(
            evolve(found, address=found.address and evolve(found.address, step=0)), scope
        ):
            self._declared(end, owner, scope)
        return found

    def _resolve_of(self, rules: Rules, scope: Scope) -> None:
        """Only for the references: an `of` is matched with the edge's ends by its spelling."""
        for rule in rules:
            if isinstance(rule, Rule) and isinstance(rule.of, t.End):
                with suppress(Mistake):
                    self._resolved(rule.of, scope)

    def _meetings(
        self, first: _End, second: _End, scope: Scope
    ) -> Iterator[tuple[tuple[_End, _End], tuple[Hook, Hook], tuple[Affine, Affine]]]:
        """The hooks of each edge between two ends, and the moves that put their stages one step apart."""
        self._check_range(first, second, scope)
        if first.step or second.step:
            self._stepped.add(scope.repetition)
        owners = self._owners(first, scope), self._owners(second, scope)
        if first.written.on or second.written.on:
            check_on(first.written, second.written, second.address)
            if second.address and scope.is_ranged and not second.address.is_local:
                owners = owners[0], [(self.stand_ins.of(second.address, scope, second.written), IDENTITY)]
        for (one, move), (other, other_move) in product(*owners):
            if scope.repetition and not (first.step or second.step):
                self._joined.merge(one, other)
            for hooks in product(
                self._hooks(first.written, one, scope), self._hooks(second.written, other, scope)
            ):
                if scope.group:
                    self._guard(first, second, hooks, scope)
                yield (first, second), hooks, (move, other_move)

    def _owners(self, end: _End, scope: Scope) -> list[tuple[Owner, Affine]]:
        address, repetition = end.address, scope.repetition
        if address is None:
            return [(self.figure.own, IDENTITY)]
        if not address.step or repetition is None:
            lasts = [] if address.last_instead is None else address.parts(address.last_instead)
            return [(part, IDENTITY) for part in address.parts() + lasts]
        found: list[tuple[Owner, Affine]] = []
        wanted = scope.copy_carrier @ repetition.powers[repetition.stages[scope.stage].power + address.step]
        for stage in repetition.neighbours(scope.stage, address.step):
            move = wanted @ evolve(scope, stage=stage).carrier.inverse() if scope.is_ranged else IDENTITY
            found += [(part, move) for part in address.parts(stage)]
        return found

    def _declared(self, end: t.End, owner: Owner, scope: Scope) -> list[Hook] | None:
        """The declared hooks that an end names, or None if it asks for a private one."""
        name = end.node.name.text if end.node else "self"
        if end.every_hook:
            if owner.hooks:
                return list(owner.hooks.values())
            message = f"`{name}` declares no hooks for `.*` to stand for"
            raise mistake("unknown-name", message, end.span) if self.figure.is_sound else Mistake()
        if end.hook is None:
            return None
        hook = declared_hook(self.figure, owner, end.hook, scope)
        if hook is None and end.hook.text not in LANDMARKS:
            message = f"`{name}` has no hook called `{end.hook.text}`"
            hint = (
                f"Use `start`, `middle` or `end`, or declare `hook {end.hook.text}` in the block of `{name}`."
            )
            raise self.figure.unknown(message, end.hook.name, [*owner.hooks, *LANDMARKS], hint)
        return [hook] if hook else None

    def _hooks(self, end: t.End, owner: Owner, scope: Scope) -> list[Hook]:
        if declared := self._declared(end, owner, scope):
            return declared
        key = (end, scope.copy, None if scope.is_ranged else scope.stage, owner)
        if key not in self._private:
            position = owner.placement.apply(LANDMARKS[end.hook.text]) if end.hook else None
            self._private[key] = self.draft.add_hook(owner, None, end.span, position)
        return [self._private[key]]

    def _rel(
        self,
        ends: tuple[_End, _End],
        hooks: tuple[Hook, Hook],
        moves: tuple[Affine, Affine],
        rules: Rules,
        scope: Scope,
    ) -> Flexing:
        first, second = (Side.of(hooks[k], ends[k].written).moved(moves[k]) for k in (0, 1))
        if any(end.address is None and not (end.written.hook or end.written.every_hook) for end in ends):
            return Flexing(second.placement.inverse() @ first.placement)
        if ends[1].written.on:
            is_sound = all(end.address is None or end.address.family.is_sound for end in ends)
            if is_sound and (rel := self._on_outline(first, second, hooks[1].owner, rules, scope)):
                return rel
            check_point(first, second, is_sound)
            rules = (*ON_RULES, *rules)
        if scope.repetition and (ends[0].step or ends[1].step):
            rules = (*scope.repetition.rules, *rules)
        for number, hook in enumerate(hooks):
            if isinstance(hook.owner, Part) and hook.owner.is_text:
                rules = (*(evolve(rule, of=number) for rule in TEXT_RULES), *rules)
        return joint(first, second, rules, scope.carrier)

    def _on_outline(
        self, point: Side, host: Side, owner: Owner, rules: Rules, scope: Scope
    ) -> Flexing | None:
        """None where `on` means the host's axis: for a line, or for a point that is drawn only on that."""
        if not (isinstance(owner, Part) and point.position and point.written) or is_line(
            owner.part, self._lookup
        ):
            return None
        side, foot = side_near(owner.part, host.placement, point.position, self._lookup)
        gap, length = abs(foot - complex(*point.position)), math.hypot(host.placement.a, host.placement.b)
        if gap <= ON_TOLERANCE * length:
            rel = joint(point, host, (*OUTLINE_RULES, *rules), scope.carrier)
            return evolve(rel, ends=(rel.ends[0], FlexEnd(side, point.position, False, host.written)))
        span, hint = (
            point.written.span,
            f"The nearest point of its outline is {coordinates((foot.real, foot.imag))}.",
        )
        if (
            abs(way_frame(host.placement, host.placement.apply((0, 0))).inverse().apply(point.position)[1])
            > ON_TOLERANCE
        ):
            raise mistake(
                "bad-on",
                f"`{span.text}` is not drawn on `{owner.name}`: it is {gap:.3g} away",
                span,
                hint=hint,
            )
        message = (
            f"`{span.text}` is not drawn on the outline of `{owner.name}`, so it slides along its x axis"
        )
        self.report.warn("odd-edge", message, span, hint)
        return None

    def _check_range(self, first: _End, second: _End, scope: Scope) -> None:
        if not scope.is_ranged:
            return
        for end in (first, second):
            if not (end.address and end.address.is_local) and not (end is second and end.written.on):
                message = "an edge in a `repeat` with a range may leave the block only by `on`"
                hint = "Write `on` before a line, or join `[first]` or `[last]` from outside the block."
                raise mistake("bad-repeat", message, end.written.span, "this is outside the block", hint)
        if first.step and (second.step or not (second.address and second.address.is_local)):
            message = "under a range, one end of an edge is in this repetition"
            raise mistake("bad-repeat", message, first.written.span, hint="Remove this `[next]` or `[prev]`.")

    def _guard(self, first: _End, second: _End, hooks: tuple[Hook, Hook], scope: Scope) -> None:
        """An outside node's private hook needs its edge into a group only while the group is there."""
        inside = [
            end.address
            if end.address and end.address.family.groups[end.address.copy] is scope.group
            else None
            for end in (first, second)
        ]
        for end, hook, here, partner in zip((first, second), hooks, inside, inside[::-1], strict=True):
            if here or not hook.is_private or hook in self._guarded:
                continue
            if partner is None:
                span = first.written.span.to(second.written.span)
                raise mistake(
                    "bad-group",
                    "this edge joins no node of its group",
                    span,
                    hint="Move it out of the group.",
                )
            if isinstance(hook.owner, Part) and hook.owner.starred:
                message = (
                    f"a group's edge cannot need a private hook on `{hook.owner.name}`, which may be absent"
                )
                hint = "Declare a hook on that node, and give it other edges to choose from."
                raise mistake("bad-group", message, end.written.span, hint=hint)
            self._guarded.add(hook)
            key = (end.written, scope.copy)  # the types of one outside node share the guard
            if key not in self._absences:
                self._absences[key] = exactly_one(self.draft, self.figure.own, partner.parts())
            guard(self.draft, hook, self._absences[key])

    def _excuse_last(self, end: _End, scope: Scope) -> None:
        """While `x[1]` of a `2..` is not the last, it fills the hook that the last has for this edge."""
        address = end.address
        if address is None or address.last_instead is None:
            return
        lasts = address.parts(address.last_instead)
        if self._declared(end.written, lasts[0], scope):
            message = "this repetition is sometimes the last, so an edge cannot name its declared hook"
            raise mistake("bad-index", message, end.written.span, hint="Use `start`, `middle` or `end`.")
        spares = [self.draft.add_hook(part, None, end.written.span) for part in address.parts()]
        for spare, last in product(spares, lasts):
            guard(self.draft, self._hooks(end.written, last, scope)[0], spare)

    def _edge_names(self, statement: t.Edge, scope: Scope, count: int) -> list[str]:
        if statement.name is None:
            return [""] * count
        earlier = self._names.setdefault(statement.name.text, statement)
        if earlier is not statement and earlier.name:
            raise duplicate("an edge", statement.name.text, statement.name.span, earlier.name.span)
        self.report.declare("edge", statement.name.name, statement, self.figure.symbol.declaration)
        stem = statement.name.text + brackets(scope.labels)
        return [stem] if count == 1 else [f"{stem}[{k}]" for k in range(count)]

    def _add_facets(self, link: Link, statement: t.Edge) -> None:
        seen: dict[str, t.Word] = {}
        for name in (name for facet in t.statements(statement.block, t.Facet) for name in facet.names):
            if seen.setdefault(name.text, name) is not name:
                raise duplicate("a facet", name.text, name.span, seen[name.text].span)
            self.report.declare("facet", name, statement, self.figure.symbol.declaration)
            self.draft.add_facet(link, name.text, name.span)

    def _add_steps(self, first: Scope) -> None:
        """Give each node `x` of a repeat the edge `x -- x[next]`."""
        assert first.repetition is not None
        span = t.head(first.repetition.statement)
        for family in self.figure.families.values():
            if family.repetition is first.repetition:
                for piece in [(str(k),) for k in range(family.pieces)] if family.pieces else [()]:
                    this, following = (
                        t.End(span, made_up(family.name, span, *step, *piece)) for step in ((), ("next",))
                    )
                    edge = t.Edge(span, None, (this,), (following,), None, None, None)
                    for stage in range(len(first.repetition.stages)):
                        self._add(edge, evolve(first, stage=stage))

    def _check_joined(self, first: Scope) -> None:
        assert first.repetition is not None
        span = t.head(first.repetition.statement)
        nodes = [
            family.members[first.copy, 0, piece][0]
            for family in self.figure.families.values()
            if family.repetition is first.repetition
            for piece in range(family.pieces or 1)
        ]
        if not nodes:
            raise mistake("empty", "this `repeat` has no node", span)
        for node in nodes if first.is_ranged else ():
            if self._joined.leader(node) is not self._joined.leader(nodes[0]):
                message = f"no edges join `{node.name}` to `{nodes[0].name}` within one repetition"
                hint = f"Add `edge {nodes[0].name} -- {node.name}`, so that they repeat together."
                raise mistake(
                    "bad-repeat", message, node.span, "", hint, Label(span, "this count has a range")
                )

    def _drop_spare_hooks(self) -> None:
        """A stage of a `repeat` drops a declared hook that only other stages use."""
        used = {hook for link in self.figure.links for hook in (link.first, link.second)}
        spans = Counter(hook.span for hook in used)
        for family in self.figure.families.values():
            for part in (part for parts in family.members.values() for part in parts if family.repetition):
                for name, hook in list(part.hooks.items()):
                    if hook not in used and spans[hook.span]:
                        del part.hooks[name], self.draft.hooks[hook.id], self.draft.spans[hook.id]


def declared_hook(figure: Figure, owner: Owner, name: t.Indexed, scope: Scope) -> Hook | None:
    hook = owner.hooks.get(name.text)
    copies = figure.hook_copies.get(name.name.text) if owner is figure.own else None
    if hook is None and copies and len(name.indices) < 2:
        copy = figure.indexer(scope).copy(copies, next(iter(name.indices), None), name)
        hook = owner.hooks.get(f"{name.name.text}[{copies.labels[copy]}]")
    if hook:
        figure.report.refer(name.name, figure.hook_declarations[hook.id])
    return hook


def _path_edges(path: t.Path) -> Iterator[t.Edge]:
    span, count = t.head(path), len(path.points) - 1 + path.closed
    flex = t.Flex(span, tuple(t.flex_entries(path)))
    for k in range(count - 1 + path.closed):
        first = t.End(span, made_up(path.name.text, span, str(k)), made_up("end", span))
        second = t.End(span, made_up(path.name.text, span, str((k + 1) % count)), made_up("start", span))
        yield t.Edge(span, None, (first,), (second,), None, flex, None)


def _check_of(statement: t.Edge, rules: Rules) -> None:
    ends = (*statement.firsts, *statement.seconds)
    for rule in rules:
        if (
            isinstance(rule, Rule)
            and isinstance(rule.of, t.End)
            and not any(likeness(rule.of, end) for end in ends)
        ):
            names = dict.fromkeys(end.node.text if end.node else "self" for end in ends)
            hint = f"Its ends are {quoted(names, 'and')}."
            raise mistake(
                "bad-flex", f"`{rule.of.span.text}` is no end of this edge", rule.of.span, hint=hint
            )
