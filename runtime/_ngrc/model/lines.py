"""Which of a grammar's symbols are lines."""

from __future__ import annotations

from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather

_IN_LINE = 1e-6  # how far an edge's nominal may be from a slide along the bar


def line_types(grammar: Grammar) -> frozenset[str]:
    """The symbols that are nothing but bars, end to end."""
    network = grammar.network
    stepping_aside = set()
    for edge, edge_type in grammar.edges.items():
        first, second = network.ends(edge)
        if first == second and max(abs(edge_type.rel.nominal.b), abs(edge_type.rel.nominal.f)) > _IN_LINE:
            stepping_aside.add(first)
    return frozenset(
        whole
        for whole, nodes in gather((node.whole, id_) for id_, node in network.nodes.items()).items()
        if len(nodes) == 1 and nodes[0] not in stepping_aside
        if shape_of(grammar, network.nodes[nodes[0]].part) == "bar"
    )


def shape_of(grammar: Grammar, symbol: str) -> str | None:
    template = grammar.symbols[symbol].template
    return template.shape if template else None
