"""Which tokens of a pattern the grammar says are solid."""

from __future__ import annotations

from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Pattern


def filled_in(grammar: Grammar, pattern: Pattern) -> dict[str, str]:
    """Each such symbol token, with a name for its outline. The nearest node above it with a fill decides."""
    nodes = pattern.network.nodes
    if not any(node.fill for node in grammar.nodes.values()):
        return {}
    holders = {node.part: token for token, node in reversed(list(nodes.items()))}
    outlines = {}
    for symbol, token in holders.items():
        while not grammar.nodes[pattern.types[token]].fill and nodes[token].whole in holders:
            token = holders[nodes[token].whole]
        kind, part = grammar.nodes[pattern.types[token]], nodes[token].part
        if kind.fill == "filled":
            outlines[symbol] = part if _is_closed(grammar, pattern.types[part]) else nodes[token].whole
    return outlines


def _is_closed(grammar: Grammar, symbol: str) -> bool:
    """Whether it has an outline of its own, rather than being one side of its whole's."""
    if template := grammar.symbols[symbol].template:
        return template.shape not in ("bar", "arc", "curve")
    return sum(node.whole == symbol for node in grammar.network.nodes.values()) > 1
