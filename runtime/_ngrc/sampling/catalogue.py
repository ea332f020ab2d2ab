"""The look-ups in a grammar's network that the sampler needs."""

from __future__ import annotations

from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition, gather
from _ngrc.model.penalty import is_idle


class Catalogue:
    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self.network = network = grammar.network
        self.supers = gather((gluing.sub, gluing.super) for gluing in network.gluings)
        self.subs = gather((gluing.super, gluing.sub) for gluing in network.gluings)
        self.rigid_edges = {edge for edge, kind in grammar.edges.items() if is_rigid(kind.rel)}
        self._nodes = gather((node.whole, name) for name, node in network.nodes.items())
        self._edges = gather((network.whole_of(network.ends(edge)[0]), edge) for edge in network.edges)
        self._facets = gather((edge, facet) for facet, edge in network.facets.items())

    def nodes_of(self, symbol: str) -> list[str]:
        return self._nodes.get(symbol, [])

    def edges_of(self, symbol: str) -> list[str]:
        return self._edges.get(symbol, [])

    def hooks_on(self, owner: str) -> list[str]:
        return self.network.hooks_on.get(owner, [])

    def facets_of(self, edge: str) -> list[str]:
        return self._facets.get(edge, [])

    def hooks_of(self, edge: str) -> tuple[str, str]:
        return self.network.edges[edge].first, self.network.edges[edge].second

    def has_ink(self, owner: str) -> bool:
        """Whether a symbol, or a node's part, is anything but a dummy."""
        symbol = self.network.nodes[owner].part if owner in self.network.nodes else owner
        return bool(self.grammar.symbols[symbol].template or self.nodes_of(symbol))

    def closes_loops(self, symbol: str) -> bool:
        """Whether one of the symbol's subsymbols holds a ring of its edges, as a cell of a lattice does."""
        joined: Partition[str] = Partition()
        glued = [
            edge for sub in self.subs.get(symbol, ()) for edge in self.edges_of(sub) if edge in self.supers
        ]
        return not all(joined.merge(*self.network.ends(edge)) for edge in glued)


def is_rigid(fleximap: Fleximap) -> bool:
    """Whether it says where one end is, given the other."""
    return not is_idle(fleximap) and not any(way.free for way in fleximap.ways)
