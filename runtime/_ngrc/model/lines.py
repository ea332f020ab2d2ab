"""Which of a grammar's symbols are lines."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import frozen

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


@frozen
class Chain:
    """How a line is made of bars: its one node, and its edges from start to end."""

    node: str
    start: str
    joint: str
    end: str


def _chain_of(grammar: Grammar, symbol: str, node: str, edges: Sequence[str]) -> Chain | None:
    network = grammar.network
    joints = [edge for edge in edges if symbol not in network.ends(edge)]
    if len(edges) != 3 or len(joints) != 1:
        return None
    hooks = network.edges[joints[0]]
    ties = {end: edge for edge in edges if edge != joints[0] for end in _hooks(grammar, edge)}
    shift = grammar.edges[joints[0]].rel.nominal
    if (
        len(ties) != 4
        or not {hooks.first, hooks.second} <= set(ties)
        or abs(abs(shift.e) - 1) > 0.3
        or abs(shift.b) > 0.1
    ):
        return None
    back, front = (hooks.second, hooks.first) if shift.e < 0 else (hooks.first, hooks.second)
    return Chain(node, ties[back], joints[0], ties[front])


def _hooks(grammar: Grammar, edge: str) -> tuple[str, str]:
    hooks = grammar.network.edges[edge]
    return hooks.first, hooks.second


def chains_of(grammar: Grammar) -> dict[str, Chain]:
    """The lines that may have any number of bars, and so can follow a whole stroke."""
    network, lines = grammar.network, line_types(grammar)
    edges = gather((network.whole_of(network.ends(edge)[0]), edge) for edge in network.edges)
    return {
        node.whole: chain
        for name, node in network.nodes.items()
        if node.whole in lines and (chain := _chain_of(grammar, node.whole, name, edges.get(node.whole, [])))
    }
