"""Subsymbols in the short form: their nodes, their placements, and their facets and gluings."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from attrs import evolve

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.graphs import gather
from _ngrc.model.network import Gluing
from _ngrc.model.symmetry import PLACE_TOLERANCE
from grammarlang.compiler.counting import exactly_one
from grammarlang.compiler.draft import Hook, Link, Owner, Part, brackets
from grammarlang.compiler.edges import declared_hook
from grammarlang.compiler.families import Family, Indexer, lookup
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import FlexEnd, Flexing, Rules
from grammarlang.compiler.measures import mismatch
from grammarlang.compiler.report import Declaration, duplicate
from grammarlang.compiler.scopes import Scope, Unrolling
from grammarlang.compiler.values import regular
from grammarlang.diagnostics import Label, Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t


def add_subsymbols(figure: Figure) -> None:
    names: dict[str, t.Subsymbol] = {}
    between = gather((frozenset((link.first, link.second)), link) for link in figure.links)
    facets: dict[tuple[Link, str], str] = {}
    sharers: dict[str, Declaration] = {}  # the first to give a facet each name
    for statement, scope in figure.unrolling.sites:
        if isinstance(statement, t.Subsymbol):
            with figure.report.attempt():
                name, earlier = statement.name, names.setdefault(statement.name.text, statement)
                if earlier is not statement:
                    raise duplicate("a subsymbol", name.text, name.span, earlier.name.span)
                subsymbol = _Subsymbol(figure, statement, scope, between, facets)
                word = statement.facet or name
                facet = figure.report.declare("facet", word, statement, figure.symbol.declaration)
                if sharers.setdefault(word.text, facet) is not facet:
                    figure.report.refer(word, sharers[word.text])
                subsymbol.build()


class _Subsymbol:
    def __init__(
        self,
        figure: Figure,
        statement: t.Subsymbol,
        scope: Scope,
        between: dict[frozenset[Hook], list[Link]],
        facets: dict[tuple[Link, str], str],
    ) -> None:
        self.figure, self.draft, self.report = figure, figure.draft, figure.report
        self.statement, self.scope, self.between, self.facets = statement, scope, between, facets
        name = statement.name
        self.declaration = self.report.declare("subsymbol", name, statement, figure.symbol.declaration)
        self.own = self.draft.add_symbol(figure.own.id, name.text + brackets(scope.labels), name.span)
        self.unrolling = Unrolling(statement.block, scope, figure.flex, self.declaration)
        self.families: dict[str, Family] = {}
        self.tokens: list[list[Part]] = []  # each with one subnode for each node that it may be of
        self.supers: dict[Owner, Owner] = {self.own: figure.own}
        self.implicit: dict[Part, Part] = {}
        self.flexes: dict[Part, tuple[Rules, Affine]] = {}
        self.links: list[Link] = []
        self.doubtful = figure.doubtful | self.unrolling.doubtful
        figure.subsymbols[self.own.id] = self.declaration

    def build(self) -> None:
        failures = self.report.failures
        for kind in (t.Alias, t.Edge):
            for statement, scope in self.unrolling.sites:
                with self.report.attempt():
                    if isinstance(statement, t.Alias) and kind is t.Alias:
                        self._declare(statement, scope)
                    elif isinstance(statement, t.Edge) and kind is t.Edge:
                        self._add_edges(statement, scope)
        rules = self.figure.flex.part_rules(t.flex_entries(self.statement))
        if self.report.failures > failures or not self.figure.is_sound:
            raise Mistake
        if not self.links:
            hint = "A subsymbol names the edges of its symbol that it covers."
            raise mistake(
                "empty", f"the subsymbol `{self.statement.name.text}` has no edge", self.own.span, hint=hint
            )
        self._place()
        for parts in self.tokens:
            exactly_one(self.draft, self.own, parts)
        carrier = self.scope.carrier
        ends = (FlexEnd(carrier, (carrier.e, carrier.f), self.figure.own.is_round),) if rules else ()
        self.draft.subs[Gluing(self.figure.own.id, self.own.id)] = Flexing(
            IDENTITY, rules, ends, IDENTITY, carrier
        )

    def _declare(self, statement: t.Alias, scope: Scope) -> None:
        self.doubtful |= {name.name.text for name in statement.names}
        copies = scope.copies if scope.copies is not self.scope.copies else None
        declarations = [
            self.report.declare("node", name.name, statement, self.declaration) for name in statement.names
        ]
        targets = [self._enclosing(target, scope) for target in statement.targets]
        rules = self.figure.flex.part_rules(t.flex_entries(statement))
        for name, declaration in zip(statement.names, declarations, strict=True):
            family = self.families.setdefault(name.text, Family(name.text, declaration, copies))
            if family.declaration is not declaration:
                raise duplicate("a node", name.text, name.span, family.declaration.span)
            index = (*(word.text for word in name.indices), *(scope.labels if copies else ()))
            parts = [
                self._subnode(
                    name.name.text,
                    index + (target.name, *target.index) * (len(targets) > 1),
                    target,
                    name.span,
                )
                for target in targets
            ]
            family.members[scope.copy if copies else 0, 0, 0] = parts
            self.tokens.append(parts)
            self.flexes.update((part, (rules, scope.carrier)) for part in parts if rules)

    def _enclosing(self, name: t.Indexed, scope: Scope) -> Part:
        found = lookup(self.figure.families, name)
        if found is None:
            message = f"`{self.figure.symbol.name}` has no node called `{name.name.text}`"
            known = [*self.families, *self.figure.families]
            raise Mistake(
                None
                if name.name.text in self.doubtful
                else misspelt("unknown-name", message, name.span, known)
            )
        family = found[0]
        if family.repetition or len(family.types) > 1:
            why = "is in a `repeat`" if family.repetition else "has a choice of types"
            hint = "Write it as a node with `*`, one type and declared hooks."
            raise mistake(
                "bad-subsymbol", f"a subsymbol cannot name `{family.name}`, which {why}", name.span, hint=hint
            )
        return self._indexer(scope).address(*found, name).parts()[0]

    def _indexer(self, scope: Scope) -> Indexer:
        return Indexer(scope, [*self.unrolling.copies, *self.figure.unrolling.copies], self.report)

    def _subnode(self, name: str, index: tuple[str, ...], super_: Part, span: Span) -> Part:
        part = self.draft.add_node(self.own, name, index, super_.part, Flexing(super_.placement), span)
        self.supers[part] = super_
        return part

    def _owners(self, name: t.Indexed | None, scope: Scope) -> list[Owner]:
        if name is None:
            return [self.own]
        if found := lookup(self.families, name):
            address = self._indexer(scope).address(*found, name)
            if (address.copy, 0, 0) not in address.family.members:
                raise Mistake
            return list(address.parts())
        super_ = self._enclosing(name, scope)
        if super_ not in self.implicit:
            self.implicit[super_] = self._subnode(super_.name, super_.index, super_, name.span)
            self.tokens.append([self.implicit[super_]])
        return [self.implicit[super_]]

    def _ends(self, end: t.End, scope: Scope) -> list[tuple[Owner, Hook]]:
        """Each subnode that an end names, with a hook of its supernode."""
        owners, found = self._owners(end.node, scope), []
        for owner in owners:
            super_ = self.supers[owner]
            hook = declared_hook(self.figure, super_, end.hook, scope) if end.hook else None
            found += [(owner, each) for each in (super_.hooks.values() if end.every_hook else [hook]) if each]
        if found and not end.on:
            return found
        hint = "Declare the hook in its node's block, and use it in the symbol's own edge too."
        if end.hook and not end.on:
            message = f"`{self.supers[owners[0]].title}` declares no hook called `{end.hook.text}`"
            raise self.figure.unknown(message, end.hook.name, list(self.supers[owners[0]].hooks), hint)
        raise mistake(
            "bad-subsymbol", "an edge of a subsymbol names a declared hook at each end", end.span, hint=hint
        )

    def _add_edges(self, statement: t.Edge, scope: Scope) -> None:
        if extra := statement.by or statement.flex or statement.block:
            message = "an edge of a subsymbol takes its geometry from the symbol's edge"
            raise mistake("bad-subsymbol", message, extra.span, hint="Move this to the symbol's own edge.")
        firsts, seconds = (
            [found for end in ends for found in self._ends(end, scope)]
            for ends in (statement.firsts, statement.seconds)
        )
        count = len(self.links)
        for first, second in product(firsts, seconds):
            for link in self._superedges(statement, first[1], second[1]):
                ends = (first, second) if link.first is first[1] else (second, first)
                self._add_edge(link, self._subhook(*ends[0]), self._subhook(*ends[1]), statement)
        if len(self.links) == count and self.figure.is_sound:
            name = f" called `{statement.name.text}`" if statement.name else ""
            hooks = f"`{firsts[0][1].title}` and `{seconds[0][1].title}`"
            message = f"`{self.figure.symbol.name}` has no edge{name} between {hooks}"
            hint = "A subsymbol only names edges that its symbol declares."
            raise mistake("bad-subsymbol", message, statement.span, hint=hint)

    def _superedges(self, statement: t.Edge, one: Hook, other: Hook) -> list[Link]:
        links = self.between.get(frozenset((one, other)), [])
        if statement.name:
            links = list(self._called(statement.name, links))
        if len(links) > 1:
            message = f"{len(links)} edges join `{one.title}` and `{other.title}`: which one is meant?"
            hint = "Name them where they are declared, as in `edge step: a.x -- b.y`, and give the name here."
            labels = (Label(span, "one of them") for span in dict.fromkeys(link.span for link in links))
            raise mistake("ambiguous", message, statement.span, "", hint, *labels)
        return links

    def _called(self, name: t.Indexed, links: list[Link]) -> Iterator[Link]:
        for link in links:
            declared = link.statement and link.statement.name
            if declared and name.text in (declared.text, link.id.rpartition(".")[2]):
                self.report.refer(name.name, self.report.declarations[declared.name.span])
                self._refer_to_copies(name)
                yield link

    def _refer_to_copies(self, name: t.Indexed) -> None:
        for copies, word in product(self.figure.unrolling.copies, name.indices):
            for label in copies.statement.names:
                if label.text == word.text:
                    self.report.refer(word, self.report.declarations[label.span])

    def _subhook(self, owner: Owner, super_: Hook) -> Hook:
        name = super_.id.rpartition(".")[2]
        return owner.hooks.get(name) or self.draft.add_hook(owner, name, owner.span)

    def _add_edge(self, super_: Link, first: Hook, second: Hook, statement: t.Edge) -> None:
        name, span = (self.statement.facet or self.statement.name).text, statement.span
        self.links.append(self.draft.add_link(first, second, Flexing(super_.rel.nominal), span, statement))
        if (super_, name) not in self.facets:
            self.facets[super_, name] = self.draft.add_facet(super_, name, self.own.span)
        self.draft.glue(self.facets[super_, name], self.draft.add_facet(self.links[-1], name, span), span)

    def _place(self) -> None:
        """Walk each connected piece along its edges, and then centre it on its supernodes."""
        links_at = gather((hook.owner, link) for link in self.links for hook in (link.first, link.second))
        placed: dict[Owner, Affine] = {}
        for root, super_ in self.supers.items():
            if root not in links_at and root is not self.own:
                message = f"no edge of the subsymbol reaches `{root.title}`"
                raise mistake("bad-subsymbol", message, root.span, hint="Add an edge at it, or remove it.")
            if root in placed or root not in links_at:
                continue
            placed[root], piece = super_.placement, [root]
            for owner in piece:
                for link in links_at[owner]:
                    forward, nominal = link.first.owner is owner, link.rel.nominal
                    other = link.second.owner if forward else link.first.owner
                    wanted = regular(
                        placed[owner] @ (nominal.inverse() if forward else nominal), link.span, "this edge"
                    )
                    if other not in placed:
                        placed[other] = wanted
                        piece.append(other)
                    elif (placed[other].inverse() @ wanted).distance(IDENTITY) > 4 * PLACE_TOLERANCE:
                        raise self._open_loop(link, other, placed[other], wanted)
            x = sum(self.supers[owner].placement.e - placed[owner].e for owner in piece) / len(piece)
            y = sum(self.supers[owner].placement.f - placed[owner].f for owner in piece) / len(piece)
            centring = IDENTITY if root is self.own else Affine.translation(x, y)
            for part in (owner for owner in piece if isinstance(owner, Part)):
                part.placement = centring @ placed[part]
                part.con = evolve(part.con, nominal=part.placement)
                if part in self.flexes:
                    rules, carrier = self.flexes[part]
                    part.con = Flexing.of_part(part.placement, rules, self.supers[part].is_round, carrier)

    def _open_loop(self, link: Link, node: Owner, one: Affine, other: Affine) -> Mistake:
        name, gap = self.statement.name.text, mismatch(one, other)
        message = f"the loop in `{name}` does not close: `{node.title}` comes back {gap}"
        hint = "Followed round the loop, the edges must lead back to where they began."
        return mistake("open-loop", message, link.span, "this edge should close it", hint)
