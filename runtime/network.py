"""Networks (section 4.2): the one structure that both a grammar and a pattern have."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import field, frozen


@frozen
class Node:
    """The role that the symbol `part` plays in the symbol `whole`."""

    whole: str
    part: str


@frozen
class Edge:
    """A link between two hooks."""

    first: str
    second: str


@frozen
class Gluing:
    """Says that `sub` is a copy, in a subsymbol, of `super`."""

    super: str
    sub: str


@frozen(slots=False)
class Network:
    """Every element is keyed by its id, which is unique across the five kinds."""

    symbols: tuple[str, ...] = ()
    nodes: Mapping[str, Node] = field(factory=dict)
    hooks: Mapping[str, str] = field(factory=dict)  # hook -> the node or symbol that it is on
    edges: Mapping[str, Edge] = field(factory=dict)
    facets: Mapping[str, str] = field(factory=dict)  # facet -> its edge
    gluings: tuple[Gluing, ...] = ()

    def ends(self, edge: str) -> tuple[str, str]:
        """The nodes or symbols that an edge joins."""
        hooks = self.edges[edge]
        return self.hooks[hooks.first], self.hooks[hooks.second]
