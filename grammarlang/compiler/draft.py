"""The network while it is being built, with the geometry and the source of each element."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection

from attrs import Factory, define, frozen

from _ngrc.model.affine import IDENTITY, Affine, Point
from _ngrc.model.network import Edge, Gluing, Network, Node
from grammarlang import limits
from grammarlang.compiler.flex import Flexing
from grammarlang.compiler.report import PastLimit
from grammarlang.source import Span
from grammarlang.syntax import tree as t


@define(eq=False)
class Owner:
    """What hooks are on: a node, or a symbol as `self`. Its `hooks` are the declared ones, by name."""

    id: str
    whole: str
    span: Span
    placement: Affine = IDENTITY
    is_round: bool = False
    hooks: dict[str, Hook] = Factory(dict)

    @property
    def title(self) -> str:
        """Its name in messages."""
        return "self" if self.id == self.whole else self.id[len(self.whole) + 1 :]


@define(eq=False, kw_only=True)
class Part(Owner):
    """A node."""

    name: str
    index: tuple[str, ...]
    part: str
    con: Flexing
    starred: bool = False
    is_text: bool = False
    matching: str = ""
    relation: str = ""
    fill: str = ""


@frozen(eq=False)
class Hook:
    id: str
    owner: Owner
    span: Span
    position: Point | None = None
    direction: Point | None = None
    is_private: bool = False

    @property
    def title(self) -> str:
        return self.owner.title if self.is_private else f"{self.owner.title}.{self.id.rpartition('.')[2]}"


@frozen(eq=False)
class Link:
    """An edge. A counting edge has no `statement`."""

    id: str
    first: Hook
    second: Hook
    rel: Flexing
    span: Span
    statement: t.Edge | None = None

    @property
    def title(self) -> str:
        return f"{self.first.title} -- {self.second.title}"


class Draft:
    def __init__(self) -> None:
        self.symbols: dict[str, Owner] = {}
        self.nodes: dict[str, Part] = {}
        self.hooks: dict[str, Hook] = {}
        self.links: dict[str, Link] = {}
        self.facets: dict[str, Link] = {}
        self.gluings: dict[Gluing, Span] = {}
        self.subs: dict[Gluing, Flexing] = {}
        self.spans: dict[str, Span] = {}  # of every element
        self._counts: Counter[str] = Counter()

    def make_room(self, count: int, span: Span) -> None:
        if len(self.spans) + count > limits.ELEMENTS:
            raise PastLimit(f"the grammar has more than {limits.ELEMENTS:,} elements", span)

    def claim(self, parent: str, name: str, span: Span) -> str:
        """A new id. A name that another kind of element has taken gets a `_` after it."""
        self.make_room(1, span)
        stem, bracket, rest = name.partition("[")
        while (id_ := f"{parent}{'.' if parent else ''}{stem}{bracket}{rest}") in self.spans:
            stem += "_"
        self.spans[id_] = span
        return id_

    def _unnamed(self, parent: str, span: Span) -> str:
        while True:
            self._counts[parent] += 1
            if f"{parent}._{self._counts[parent]}" not in self.spans:
                return self.claim(parent, f"_{self._counts[parent]}", span)

    def add_symbol(self, parent: str, name: str, span: Span, is_round: bool = False) -> Owner:
        id_ = self.claim(parent, name, span)
        self.symbols[id_] = Owner(id_, id_, span, is_round=is_round)
        return self.symbols[id_]

    def add_node(
        self, whole: Owner, name: str, index: tuple[str, ...], part: str, con: Flexing, span: Span
    ) -> Part:
        id_ = self.claim(whole.id, name + brackets(index), span)
        self.nodes[id_] = Part(id_, whole.id, span, con.nominal, name=name, index=index, part=part, con=con)
        return self.nodes[id_]

    def add_hook(
        self,
        owner: Owner,
        name: str | None,
        span: Span,
        position: Point | None = None,
        direction: Point | None = None,
        is_private: bool = False,
    ) -> Hook:
        """A hook with no name is always private."""
        parent = f"{owner.id}.self" if owner.id == owner.whole else owner.id
        id_ = self.claim(parent, name, span) if name else self._unnamed(parent, span)
        self.hooks[id_] = Hook(id_, owner, span, position, direction, is_private or name is None)
        if name and not is_private:
            owner.hooks[name] = self.hooks[id_]
        return self.hooks[id_]

    def add_link(
        self,
        first: Hook,
        second: Hook,
        rel: Flexing,
        span: Span,
        statement: t.Edge | None = None,
        name: str = "",
    ) -> Link:
        whole = first.owner.whole
        id_ = self.claim(whole, name, span) if name else self._unnamed(whole, span)
        self.links[id_] = Link(id_, first, second, rel, span, statement)
        return self.links[id_]

    def add_facet(self, link: Link, name: str, span: Span) -> str:
        id_ = self.claim(link.id, name, span)
        self.facets[id_] = link
        return id_

    def glue(self, super_: str, sub: str, span: Span) -> None:
        """Glue two elements of one kind, and so all that they rest on."""
        self.gluings.setdefault(Gluing(super_, sub), span)
        for bases in zip(self.bases(super_), self.bases(sub), strict=True):
            self.glue(*bases, span)

    def bases(self, id_: str) -> tuple[str, ...]:
        if id_ in self.facets:
            return (self.facets[id_].id,)
        if id_ in self.links:
            return self.links[id_].first.id, self.links[id_].second.id
        if id_ in self.hooks:
            return (self.hooks[id_].owner.id,)
        return (self.nodes[id_].whole,) if id_ in self.nodes else ()

    def whole_of(self, id_: str) -> str:
        while bases := self.bases(id_):
            id_ = bases[0]
        return id_

    def as_network(self) -> Network:
        """Elements are in the order of what they rest on, so a grammar and its core form list them alike."""
        ranks: dict[str, tuple[int, ...]] = {id_: (k,) for k, id_ in enumerate(self.symbols)}

        def ordered(ids: Collection[str], base: Callable[[str], str]) -> list[str]:
            for id_ in ids:
                ranks[id_] = (*ranks[base(id_)], len(ranks))
            return sorted(ids, key=ranks.__getitem__)

        nodes, hooks, links, facets = self.nodes, self.hooks, self.links, self.facets
        return Network(
            tuple(self.symbols),
            {id_: Node(nodes[id_].whole, nodes[id_].part) for id_ in ordered(nodes, self.whole_of)},
            {id_: hooks[id_].owner.id for id_ in ordered(hooks, lambda id_: hooks[id_].owner.id)},
            {id_: Edge(*self.bases(id_)) for id_ in ordered(links, self.whole_of)},
            {id_: facets[id_].id for id_ in ordered(facets, lambda id_: facets[id_].id)},
            tuple(sorted(self.gluings, key=lambda gluing: (gluing.sub, gluing.super))),
        )


def brackets(index: tuple[str, ...]) -> str:
    return "".join(f"[{label}]" for label in index)
