"""Which parts a parse joins."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import frozen

from _ngrc.model.diagrams import attachments_in, is_ring_hook
from _ngrc.model.pattern import Pattern
from _ngrc.results.objects import Object, Part, parts_under


@frozen
class Edge:
    """An edge of the parse, as one of its two parts sees it."""

    hook: str
    """The part's declared hook, its pin, or a link's `start` or `end`. Otherwise it is empty."""
    other: Part
    other_hook: str


def edges_by_part(pattern: Pattern, objects: Sequence[Object]) -> dict[str, list[Edge]]:
    """By each part's symbol token."""
    network, parts = pattern.network, {part.symbol: part for found in objects for part in parts_under(found)}
    subsymbols = {gluing.sub for gluing in network.gluings}
    owners = {
        token: parts[node.part]
        for token, node in network.nodes.items()
        if node.part in parts and node.whole not in subsymbols
    }

    def end(hook: str) -> tuple[str, str]:
        name = pattern.types[hook].rpartition(".")[2]
        return network.hooks[hook], "" if name.startswith("_") else name

    pairs = [
        (end(e.first), end(e.second))
        for e in network.edges.values()
        if not is_ring_hook(pattern.types[e.first])
    ]
    pairs += [((one.link, one.end), (one.shape, one.pin)) for one in attachments_in(pattern)]
    edges: dict[str, list[Edge]] = {symbol: [] for symbol in parts}
    for (first, first_hook), (second, second_hook) in pairs:
        if first in owners and second in owners and (first != second or first_hook or second_hook):
            edges[owners[first].symbol].append(Edge(first_hook, owners[second], second_hook))
            edges[owners[second].symbol].append(Edge(second_hook, owners[first], first_hook))
    return edges
