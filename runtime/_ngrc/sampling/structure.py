"""Random definite patterns, without poses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from numpy.random import Generator

from _ngrc.model.definiteness import parse_violations
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition
from _ngrc.model.lines import line_types
from _ngrc.model.network import Edge, Gluing, Network, Node
from _ngrc.model.pattern import Pattern
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.lattice import Lattice
from _ngrc.sampling.plan import Plan
from _ngrc.sampling.wiring import Wiring

_MOST_RECURSIONS = 2  # how often a symbol may lie inside its own kind before it takes its smallest form
_MOST_SYMBOLS = 400  # past this many tokens, the rest take their smallest forms
_TRIES = 16  # at one plan


class Structures:
    def __init__(self, grammar: Grammar) -> None:
        self._catalogue = Catalogue(grammar)
        self._lines = line_types(grammar)
        self._wirings: dict[str, Wiring] = {}
        self._lattices: dict[str, Lattice] = {}
        self._line_plans: dict[str, Plan] = {}
        self._ranks: dict[str, int] = {}

    def is_finite(self, symbol: str) -> bool:
        """Whether counting alone allows the symbol a finite pattern."""
        self._rank_under(symbol)
        return symbol in self._ranks

    def draw(self, symbol: str, rng: Generator, smallest: bool = False) -> tuple[Pattern, str] | None:
        """A pattern and its outermost token, or None where this try came to nothing."""
        if not self.is_finite(symbol):
            return None
        tokens = _Tokens(self._catalogue)
        pending: list[tuple[str, tuple[str, ...]]] = [(tokens.symbol(symbol), ())]
        for whole, above in pending:
            type_ = tokens.types[whole]
            is_deep = (
                len(above) - len(set(above) - {type_}) >= _MOST_RECURSIONS or len(pending) > _MOST_SYMBOLS
            )
            plan = self._plan(type_, rng, smallest or is_deep or type_ in self._lines)
            if plan is None:
                return None
            pending += ((part, (*above, type_)) for part in tokens.fill(whole, plan))
        pattern = tokens.pattern()
        if parse_violations(pattern.network, pattern.types, self._catalogue.network):
            return None
        return pattern, pending[0][0]

    def _plan(self, symbol: str, rng: Generator, smallest: bool) -> Plan | None:
        if not self._catalogue.edges_of(symbol):
            return Plan([symbol])
        if symbol in self._line_plans:
            return self._line_plans[symbol]
        banned = self._nodes_beyond(symbol, self._ranks[symbol] if smallest else len(self._ranks))
        # Each try aims lower, as a small plan is likelier to fit. But if the smallest fails, others may do.
        ambitions = [0.0] * smallest + [1 - attempt / _TRIES for attempt in range(_TRIES + 1)]
        methods: list[tuple[Callable[[str], Wiring | Lattice], list[float]]] = [
            (self._wiring, ambitions),
            (self._lattice, ambitions[:2]),
        ]
        for method, tries in methods[::-1] if self._catalogue.closes_loops(symbol) else methods:
            for ambition in tries:
                if plan := method(symbol).draw(rng, ambition, banned):
                    if symbol in self._lines:
                        self._line_plans[symbol] = plan
                    return plan
        return None

    def _lattice(self, symbol: str) -> Lattice:
        if symbol not in self._lattices:
            self._lattices[symbol] = Lattice(self._catalogue, symbol)
        return self._lattices[symbol]

    def _wiring(self, symbol: str) -> Wiring:
        if symbol not in self._wirings:
            self._wirings[symbol] = Wiring(self._catalogue, symbol)
        return self._wirings[symbol]

    def _nodes_beyond(self, symbol: str, rank: int) -> set[str]:
        nodes = self._catalogue.network.nodes
        return {
            node
            for node in self._catalogue.nodes_of(symbol)
            if self._ranks.get(nodes[node].part, rank) >= rank
        }

    def _rank_under(self, symbol: str) -> None:
        """Number the symbols so that each can be built from lower ones. One that never can gets no number."""
        if symbol in self._ranks:
            return
        catalogue, reached = self._catalogue, [symbol]
        for whole in reached:
            parts = dict.fromkeys(catalogue.network.nodes[node].part for node in catalogue.nodes_of(whole))
            reached += [part for part in parts if part not in reached]
        before = -1
        while before < len(self._ranks):
            before = len(self._ranks)
            for whole in reversed(reached):
                banned = self._nodes_beyond(whole, len(self._ranks))
                if whole not in self._ranks and (
                    not catalogue.edges_of(whole) or self._wiring(whole).fewest(banned) is not None
                ):
                    self._ranks[whole] = len(self._ranks)


class _Tokens:
    """A pattern while it is being written down."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        self.types: dict[str, str] = {}
        self._counts: Counter[str] = Counter()
        self._symbols: list[str] = []
        self._nodes: dict[str, Node] = {}
        self._edges: dict[str, Edge] = {}
        self._attached: dict[tuple[str, str], str] = {}  # (owner, type) -> its hook or facet of that type
        self._gluings: dict[Gluing, None] = {}

    def symbol(self, type_: str) -> str:
        self._symbols.append(self._named(type_))
        return self._symbols[-1]

    def fill(self, whole: str, plan: Plan) -> list[str]:
        """Write down what a symbol token holds, and return the tokens of its parts, which are still empty."""
        network = self._catalogue.network
        sites = [
            whole,
            *(
                self._named(type_) if type_ in network.nodes else self.symbol(type_)
                for type_ in plan.sites[1:]
            ),
        ]
        wholes = _wholes(self._catalogue, plan)
        parts = {
            site: self.symbol(network.nodes[type_].part)
            for site, type_ in enumerate(plan.sites)
            if type_ in network.nodes and site not in plan.glued_sites
        }
        for site, type_ in enumerate(plan.sites):
            if type_ in network.nodes:
                self._nodes[sites[site]] = Node(sites[wholes[site]], parts[plan.glued_sites.get(site, site)])
        edges = [self._named(link.type) for link in plan.links]
        for edge, link in zip(edges, plan.links, strict=True):
            ends = zip(link.ends, self._catalogue.hooks_of(link.type), strict=True)
            self._edges[edge] = Edge(*(self._attached[sites[site], hook] for site, hook in ends))
        for sub, link_number in plan.glued_links.items():
            self._glue(edges[link_number], edges[sub])
            for pair in zip(plan.links[link_number].ends, plan.links[sub].ends, strict=True):
                self._gluings[Gluing(*(sites[site] for site in pair))] = None
                self._gluings[Gluing(whole, sites[wholes[pair[1]]])] = None
        return list(parts.values())

    def pattern(self) -> Pattern:
        hooks = {token: owner for (owner, _), token in self._attached.items() if owner not in self._edges}
        facets = {token: owner for (owner, _), token in self._attached.items() if owner in self._edges}
        network = Network(tuple(self._symbols), self._nodes, hooks, self._edges, facets, tuple(self._gluings))
        return Pattern(network, self.types)

    def _named(self, type_: str) -> str:
        self._counts[type_] += 1
        token = f"{type_}#{self._counts[type_]}"
        self.types[token] = type_
        for attachment in (*self._catalogue.hooks_on(type_), *self._catalogue.facets_of(type_)):
            self._attached[token, attachment] = self._named(attachment)
        return token

    def _glue(self, edge: str, subedge: str) -> None:
        above, below = self._edges[edge], self._edges[subedge]
        pairs = [(edge, subedge), (above.first, below.first), (above.second, below.second)]
        for facet in self._catalogue.facets_of(self.types[subedge]):
            pairs += (
                (self._attached[edge, superfacet], self._attached[subedge, facet])
                for superfacet in self._catalogue.supers.get(facet, ())
                if (edge, superfacet) in self._attached
            )
        self._gluings.update(dict.fromkeys(Gluing(*pair) for pair in pairs))


def _wholes(catalogue: Catalogue, plan: Plan) -> dict[int, int]:
    """For each site, the site of the symbol or subsymbol that its edges join it to."""
    wholes = {site: site for site, type_ in enumerate(plan.sites) if type_ not in catalogue.network.nodes}
    joined = Partition(link.ends for link in plan.links)
    leaders = {joined.leader(site): site for site in wholes}
    return {site: leaders.get(joined.leader(site), 0) for site in range(len(plan.sites))}
