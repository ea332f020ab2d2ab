"""Networks (section 4.2): the one structure that both a grammar and a pattern have."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from attrs import field, frozen

from _ngrc.model.graphs import gather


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

    def whole_of(self, owner: str) -> str:
        """A node's whole, or a symbol itself."""
        return self.nodes[owner].whole if owner in self.nodes else owner

    @cached_property
    def hooks_on(self) -> Mapping[str, list[str]]:
        """Only for the nodes and symbols that have any."""
        return gather((owner, hook) for hook, owner in self.hooks.items())

    @cached_property
    def edges_at(self) -> Mapping[str, list[str]]:
        """By hook. An edge from a hook to itself is listed once."""
        return gather((hook, name) for name, edge in self.edges.items() for hook in {edge.first, edge.second})
