"""Writes a pattern down, token by token. Each token is named after its type."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from _ngrc.model.affine import Affine
from _ngrc.model.grammar import Grammar
from _ngrc.model.network import Edge, Gluing, Network, Node
from _ngrc.model.pattern import Pattern

Hooks = dict[str, str]  # by their types


class Speller:
    """It goes on from `pattern`, which is left as it is."""

    def __init__(self, grammar: Grammar, pattern: Pattern | None = None) -> None:
        pattern, self._known = pattern or Pattern(), grammar.network
        old = pattern.network
        self._symbols, self.nodes, self.edges = list(old.symbols), dict(old.nodes), dict(old.edges)
        self.owners, self._facets, self._gluings = (
            dict(old.hooks),
            dict(old.facets),
            dict.fromkeys(old.gluings),
        )
        self.types, self.poses = dict(pattern.types), dict(pattern.poses)
        self.hooks: dict[str, Hooks] = {}  # of each new symbol and node
        self._counts = Counter(self.types.values())

    def pattern(self) -> Pattern:
        network = Network(
            tuple(self._symbols), self.nodes, self.owners, self.edges, self._facets, tuple(self._gluings)
        )
        return Pattern(network, self.types, self.poses)

    def symbol(self, type_: str, pose: Affine) -> str:
        self._symbols.append(token := self._placed(type_, pose))
        return token

    def node(self, type_: str, whole: str, part: str) -> str:
        self.nodes[token := self._placed(type_, self.poses[part])] = Node(whole, part)
        return token

    def edge(self, type_: str, first: Hooks, second: Hooks) -> str:
        """From one of the `first` hooks to one of the `second`."""
        ends = self._known.edges[type_]
        self.edges[token := self._new(type_)] = Edge(first[ends.first], second[ends.second])
        return token

    def facet(self, type_: str, edge: str) -> str:
        self._facets[token := self._new(type_)] = edge
        return token

    def glue(self, super_: str, sub: str) -> None:
        self._gluings[Gluing(super_, sub)] = None

    def copy(self, pattern: Pattern, poses: Mapping[str, Affine]) -> dict[str, str]:
        """Returns the new name of each of its symbols and nodes. `poses` are those of its symbols."""
        network, types = pattern.network, pattern.types
        names = {token: self.symbol(types[token], poses[token]) for token in network.symbols}
        for token, node in network.nodes.items():
            names[token] = self.node(types[token], names[node.whole], names[node.part])
        for token in network.edges:
            self.edge(types[token], *(self.hooks[names[end]] for end in network.ends(token)))
        return names

    def _new(self, type_: str) -> str:
        self._counts[type_] += 1
        self.types[token := f"{type_}#{self._counts[type_]}"] = type_
        return token

    def _placed(self, type_: str, pose: Affine) -> str:
        self.poses[token := self._new(type_)] = pose
        self.hooks[token] = {hook: self._new(hook) for hook in self._known.hooks_on.get(type_, ())}
        self.owners.update(dict.fromkeys(self.hooks[token].values(), token))
        return token
