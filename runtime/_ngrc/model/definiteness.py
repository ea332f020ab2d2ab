"""The conditions on networks, grammars, patterns and parses (sections 4.2 and 4.3).

Each check takes time close to linear in the size of the network and of its list of violations.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from _ngrc.model.graphs import Partition, gather
from _ngrc.model.network import Network
from _ngrc.model.violation import Fault, Violation

__all__ = ["Fault", "Violation", "grammar_violations", "parse_violations", "pattern_violations"]

_Found = Iterator[Violation]
_Pair = tuple[str, str]


def grammar_violations(network: Network) -> list[Violation]:
    """Why `network` is no network or, if it is one, why it is not semi-definite."""
    index = _Index(network)
    return _network_violations(index) or list(_semi_definite(index))


def pattern_violations(network: Network) -> list[Violation]:
    """Why `network` is no network or, if it is one, why it is not definite.

    Beyond the paper, no token may be a part of itself.
    """
    index = _Index(network)
    return _network_violations(index) or list(_definite(index))


def parse_violations(pattern: Network, types: Mapping[str, str], grammar: Network) -> list[Violation]:
    """Why `pattern` is not definite, or `types` is no homomorphism from it into a sound `grammar`."""
    index = _Index(pattern)
    return _network_violations(index) or [*_definite(index), *_homomorphism(index, types, _Index(grammar))]


class _Index:
    """A network with its incidence functions in one table, and their inverses."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.members = {
            "symbol": network.symbols,
            "node": network.nodes,
            "hook": network.hooks,
            "edge": network.edges,
            "facet": network.facets,
        }
        self.kind = {element: kind for kind, elements in self.members.items() for element in elements}
        # What each element rests on. Gluing two elements glues these too, place by place.
        self.bases: dict[str, tuple[str, ...]] = {
            **dict.fromkeys(network.symbols, ()),
            **{id_: (node.whole,) for id_, node in network.nodes.items()},
            **{hook: (owner,) for hook, owner in network.hooks.items()},
            **{id_: (edge.first, edge.second) for id_, edge in network.edges.items()},
            **{facet: (edge,) for facet, edge in network.facets.items()},
        }
        self.gluings = [(gluing.super, gluing.sub) for gluing in network.gluings]
        self.subs = gather(self.gluings)
        self.supers = gather((sub, super_) for super_, sub in self.gluings)

    @cached_property
    def attached(self) -> dict[str, list[str]]:
        """The hooks on each node or symbol, and the facets of each edge."""
        return gather(
            (base, id_) for id_, base in (*self.network.hooks.items(), *self.network.facets.items())
        )

    @cached_property
    def edges_at(self) -> dict[str, list[str]]:
        """An edge from a hook to itself counts twice there."""
        return gather((hook, edge) for edge in self.network.edges for hook in self.bases[edge])

    def glued(self, kind: str) -> list[_Pair]:
        return [pair for pair in self.gluings if self.kind[pair[0]] == kind]

    def partner_count(self, element: str) -> int:
        return len(self.supers.get(element, ())) + len(self.subs.get(element, ()))

    def entailed(self, super_: str, sub: str) -> Iterator[_Pair]:
        return zip(self.bases[super_], self.bases[sub], strict=True)

    def bases_above(self, element: str, place: int = 0) -> set[str]:
        return {self.bases[super_][place] for super_ in self.supers.get(element, ())}


def _network_violations(index: _Index) -> list[Violation]:
    """Each stage would stumble over what the one before it finds."""
    return list(_well_formed(index)) or list(_like_kinds(index)) or list(_gluing_relation(index))


def _well_formed(index: _Index) -> _Found:
    network, condition = index.network, "network 0"
    uses = Counter(element for elements in index.members.values() for element in elements)
    yield from (Violation.of(condition, Fault.ID_REUSED, id_) for id_, count in uses.items() if count > 1)
    rests_on = {"node": ("symbol",), "hook": ("node", "symbol"), "edge": ("hook",), "facet": ("edge",)}
    for element, bases in index.bases.items():
        for base in bases:
            if index.kind.get(base) not in rests_on[index.kind[element]]:
                yield Violation.of(condition, Fault.BAD_REFERENCE, element, base)
    for id_, node in network.nodes.items():
        if index.kind.get(node.part) != "symbol":
            yield Violation.of(condition, Fault.BAD_REFERENCE, id_, node.part)
    for (super_, sub), count in Counter(index.gluings).items():
        if super_ not in index.kind or sub not in index.kind:
            yield Violation.of(condition, Fault.GLUING_OF_NOTHING, super_, sub)
        elif count > 1:
            yield Violation.of(condition, Fault.GLUING_REPEATED, super_, sub)


def _like_kinds(index: _Index) -> _Found:
    for super_, sub in index.gluings:
        if index.kind[super_] != index.kind[sub]:
            yield Violation.of("network 1", Fault.UNLIKE_KINDS, super_, sub)


def _gluing_relation(index: _Index) -> _Found:
    nodes, present = index.network.nodes, set(index.gluings)
    for super_, sub in index.gluings:
        for pair in index.entailed(super_, sub):
            if pair not in present:
                yield Violation.of("network 2", Fault.INCIDENCE_LOST, super_, sub, *pair)
        if sub in nodes and nodes[sub].part != nodes[super_].part:
            yield Violation.of("network 2", Fault.PARTS_DIFFER, super_, sub)
    for node in nodes:
        for supersymbol in _unreached_supers(index, node, 0):
            yield Violation.of("network 2", Fault.NO_SUPERNODE, node, supersymbol)

    for element, partners in (*index.supers.items(), *index.subs.items()):
        if len(partners) > 1 and element not in nodes:
            places = gather((place, other) for other in partners for place in enumerate(index.bases[other]))
            for rivals in places.values():
                if len(rivals) > 1:
                    yield Violation.of("network 3", Fault.GLUED_TWICE, element, *rivals)

    yield from (
        Violation.of("network 4", Fault.THREE_LEVELS, id_) for id_ in index.subs if id_ in index.supers
    )


def _unreached_supers(index: _Index, element: str, place: int) -> list[str]:
    """The supers of one of `element`'s bases on which no super of `element` rests."""
    wanted = index.supers.get(index.bases[element][place])
    if not wanted:
        return []
    reached = index.bases_above(element, place)
    return [super_ for super_ in wanted if super_ not in reached]


def _semi_definite(index: _Index) -> _Found:
    network = index.network
    yield from _edges_within_wholes(index, "semi-definite 1a")
    yield from _acyclic_gluing(index, "semi-definite 3")
    for hook in network.hooks:
        if hook not in index.edges_at:
            yield Violation.of("semi-definite 4a", Fault.HOOK_UNUSED, hook)
    for facet in network.facets:
        if len(supers := index.supers.get(facet, ())) > 1:
            yield Violation.of("semi-definite 5a", Fault.SEVERAL_SUPERFACETS, facet, *supers)
    yield from _minimal_gluing(index, "semi-definite 6")
    for edge in network.edges:
        for place, hook in enumerate(index.bases[edge]):
            for superhook in _unreached_supers(index, edge, place):
                yield Violation.of("semi-definite 7a", Fault.NO_SUPEREDGE, edge, hook, superhook)
    for super_, sub in index.glued("symbol"):
        if _stands_alone(index, sub, super_):
            yield Violation.of("semi-definite 8a", Fault.SUBSYMBOL_ADRIFT, super_, sub)


def _stands_alone(index: _Index, subsymbol: str, supersymbol: str) -> bool:
    """Whether a token of the subsymbol could fill all its hooks with nothing glued into the supersymbol.

    Every subnode has a supernode there (network condition 2), so only edges between symbols can serve.
    """
    network = index.network

    def may_serve(owner: str) -> bool:
        if owner in network.nodes:
            return supersymbol not in index.bases_above(owner)
        return all(supersymbol not in index.bases_above(hook) for hook in index.attached.get(owner, ()))

    # Collect what the subsymbol could lean on, then let each loss spread along the edges.
    usable: dict[str, set[str]] = {}  # hook -> its edges whose ends are both still in play
    gone: set[str] = set()
    seen, queue = {subsymbol}, [subsymbol]
    for owner in queue:
        if not may_serve(owner):
            gone.add(owner)
            continue
        for hook in index.attached.get(owner, ()):
            usable[hook] = set(index.edges_at.get(hook, ()))
            if not usable[hook]:
                gone.add(owner)
            fresh = {end for edge in usable[hook] for end in network.ends(edge)} - seen
            seen |= fresh
            queue.extend(fresh)
    pending = [edge for edges in usable.values() for edge in edges if not gone.isdisjoint(network.ends(edge))]
    while pending:
        edge = pending.pop()
        for hook in index.bases[edge]:
            owner = network.hooks[hook]
            if owner not in gone:
                usable[hook].discard(edge)
                if not usable[hook]:
                    gone.add(owner)
                    pending.extend(left for other in index.attached[owner] for left in usable[other])
    return subsymbol not in gone


def _definite(index: _Index) -> _Found:
    network = index.network
    yield from _edges_within_wholes(index, "definite 1b")
    joined = Partition(map(network.ends, network.edges))
    for id_, node in network.nodes.items():
        if joined.leader(id_) != joined.leader(node.whole):
            yield Violation.of("definite 1b", Fault.NODE_ADRIFT, id_)

    linked = Partition(index.glued("node"))
    for part, holders in gather((node.part, id_) for id_, node in network.nodes.items()).items():
        apart = {linked.leader(holder): holder for holder in holders}
        if len(apart) > 1:
            yield Violation.of("definite 2b", Fault.PART_SHARED, part, *apart.values())
    yield from _acyclic_gluing(index, "definite 3")

    for hook in network.hooks:
        if len(edges := index.edges_at.get(hook, ())) != 1:
            yield Violation.of(
                "definite 4b", Fault.HOOK_CROWDED if edges else Fault.HOOK_UNUSED, hook, *edges
            )
    for facet in network.facets:
        if index.partner_count(facet) != 1:
            yield Violation.of("definite 5b", Fault.FACET_PARTNERS, facet)
    yield from _minimal_gluing(index, "definite 6")

    try:
        TopologicalSorter(gather((node.whole, node.part) for node in network.nodes.values())).prepare()
    except CycleError as cycle:
        yield Violation.of("part cycle", Fault.PART_CYCLE, *cycle.args[1][1:])


def _edges_within_wholes(index: _Index, condition: str) -> _Found:
    for edge in index.network.edges:
        first, second = index.network.ends(edge)
        if index.network.whole_of(first) != index.network.whole_of(second):
            yield Violation.of(condition, Fault.EDGE_LEAVES_WHOLE, edge)


def _acyclic_gluing(index: _Index, condition: str) -> _Found:
    linked: Partition[str] = Partition()
    for super_, sub in index.glued("node"):
        if not linked.merge(super_, sub):
            yield Violation.of(condition, Fault.GLUING_CYCLE, super_, sub)


def _minimal_gluing(index: _Index, condition: str) -> _Found:
    """Every facet is glued, no facet gluing can be spared, and those force all the other gluings."""
    for facet in index.network.facets:
        if not index.partner_count(facet):
            yield Violation.of(condition, Fault.FACET_UNGLUED, facet)
    pending = index.glued("facet")
    for super_, sub in pending:
        if min(index.partner_count(super_), index.partner_count(sub)) > 1:
            yield Violation.of(condition, Fault.FACET_GLUING_SPARE, super_, sub)
    unforced = dict.fromkeys(index.gluings, True)
    while pending:
        pair = pending.pop()
        if unforced.pop(pair, False):
            pending.extend(index.entailed(*pair))
    yield from (Violation.of(condition, Fault.GLUING_UNFORCED, *pair) for pair in unforced)


def _homomorphism(pattern: _Index, types: Mapping[str, str], grammar: _Index) -> _Found:
    untyped = [
        id_ for id_, kind in pattern.kind.items() if id_ not in types or grammar.kind.get(types[id_]) != kind
    ]
    if untyped:
        yield from (Violation.of("homomorphism 1", Fault.UNTYPED, id_) for id_ in untyped)
        return

    for id_, node in pattern.network.nodes.items():
        if types[node.part] != grammar.network.nodes[types[id_]].part:
            yield Violation.of("homomorphism 2", Fault.TYPE_DISAGREES, id_, node.part)
    for id_, kind in pattern.kind.items():
        type_ = types[id_]
        for base, wanted in zip(pattern.bases[id_], grammar.bases[type_], strict=True):
            if types[base] != wanted:
                condition = "homomorphism 3" if kind in ("hook", "facet") else "homomorphism 2"
                yield Violation.of(condition, Fault.TYPE_DISAGREES, id_, base)

        attached = [types[other] for other in pattern.attached.get(id_, ())]
        if sorted(attached) != sorted(grammar.attached.get(type_, ())):
            yield Violation.of("homomorphism 3", Fault.ATTACHMENTS_DIFFER, id_)

        supers = pattern.supers.get(id_, ())
        super_types = {types[super_] for super_ in supers}
        if super_types != set(grammar.supers.get(type_, ())):
            yield Violation.of("homomorphism 4", Fault.SUPERS_DIFFER, id_)
        if len(super_types) < len(supers):
            yield Violation.of("homomorphism 5", Fault.SUPER_TYPE_REPEATED, id_, *supers)
