"""The order of a whole's parts, and their brackets as the author counts them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.pattern import Pattern

Index = tuple[int | str, ...]

# The final stage of a `repeat` with a range. The numbered stages come first, and `more` is between.
_LAST = "last"


class PartOrder:
    """Nodes come as they are declared. Those that repeat come as their edges chain them."""

    def __init__(self, grammar: Grammar, pattern: Pattern, lines: Collection[str]) -> None:
        self._types = pattern.types
        self._rank = {id_: rank for rank, id_ in enumerate((*grammar.nodes, *grammar.edges))}
        self._brackets = {id_: _brackets(grammar, id_) for id_ in grammar.nodes}
        # The nodes of one name are a family, which takes the rank of its first.
        self._family: dict[str, int] = {}
        self._stage_place: dict[int, int] = {}
        self._copy_rank: dict[tuple[int, str], int] = {}
        families: dict[tuple[str, str], int] = {}
        for id_, node in grammar.nodes.items():
            family = families.setdefault((grammar.network.nodes[id_].whole, node.name), self._rank[id_])
            self._family[id_] = family
            for place, entry in enumerate(self._brackets[id_]):
                if entry == _LAST:
                    self._stage_place[family] = place
                elif isinstance(entry, str):
                    self._copy_rank.setdefault((family, entry), self._rank[id_])
        self._repeating = _repeating_nodes(grammar, lines)
        self._neighbours = self._chain_links(grammar, pattern)

    def arrange(self, nodes: Sequence[str]) -> list[tuple[str, Index]]:
        """The node tokens of one whole, each with its brackets."""
        types = self._types
        runs = self._runs([token for token in nodes if types[token] in self._repeating])
        step = {token: step for step, token in enumerate(token for run in runs for token in run)}
        indices = {token: self._brackets[types[token]] for token in nodes}
        self._number_repetitions(indices, step)

        def declared(token: str) -> tuple[int, ...]:
            family = self._family[types[token]]
            places = (self._copy_rank[family, e] if isinstance(e, str) else e for e in indices[token])
            return (family, *places)

        keys = {token: declared(token) for token in nodes}
        for run in runs:
            loose = [token for token in run if self._family[types[token]] not in self._stage_place]
            keys.update(dict.fromkeys(loose, min((keys[token] for token in loose), default=())))
        return [(token, indices[token]) for token in sorted(nodes, key=lambda t: (keys[t], step.get(t, -1)))]

    def _chain_links(self, grammar: Grammar, pattern: Pattern) -> dict[str, list[tuple[int, bool, str]]]:
        """For each repeating node token, each edge's rank, whether it leads away, and its far end."""
        useful = {
            edge
            for edge in grammar.edges
            if not self._repeating.isdisjoint(ends := grammar.network.ends(edge))
            and not any(end in grammar.nodes and grammar.nodes[end].helper for end in ends)
        }
        links: dict[str, list[tuple[int, bool, str]]] = {}
        for edge in pattern.network.edges:
            if self._types[edge] in useful:
                rank, (first, second) = self._rank[self._types[edge]], pattern.network.ends(edge)
                links.setdefault(first, []).append((rank, True, second))
                links.setdefault(second, []).append((rank, False, first))
        return links

    def _runs(self, repeating: list[str]) -> list[list[str]]:
        """Each connected set, breadth first from where it meets the earliest thing that does not repeat."""
        waiting = set(repeating)
        entries = sorted(
            (self._lateness(anchor, away), rank, token)
            for token in repeating
            for rank, away, anchor in self._neighbours.get(token, ())
            if anchor not in waiting
        )
        runs = []
        for start in (*(token for *_, token in entries), *repeating):
            if start in waiting:
                waiting.remove(start)
                run = [start]
                for token in run:
                    for *_, other in sorted(self._neighbours.get(token, ())):
                        if other in waiting:
                            waiting.remove(other)
                            run.append(other)
                runs.append(run)
        return runs

    def _lateness(self, anchor: str, away: bool) -> tuple[bool, int]:
        """A chain starts at the whole if its edge is written `self -- x`, and ends there if `x -- self`."""
        type_ = self._types[anchor]
        if type_ not in self._brackets:
            return away, -1
        return _LAST in self._brackets[type_], self._rank[type_]

    def _number_repetitions(self, indices: dict[str, Index], step: dict[str, int]) -> None:
        """Replace the stages by 0, 1, 2 and so on."""
        chains: dict[tuple[int, Index], list[tuple[int, int, str]]] = {}
        for token, index in indices.items():
            family = self._family[self._types[token]]
            if (place := self._stage_place.get(family)) is not None and place < len(index):
                stage = index[place]
                key = (0, stage) if isinstance(stage, int) else (1 + (stage == _LAST), step.get(token, 0))
                chain = chains.setdefault((family, (*index[:place], *index[place + 1 :])), [])
                chain.append((*key, token))
        for (family, others), chain in chains.items():
            place = self._stage_place[family]
            for number, (*_, token) in enumerate(sorted(chain)):
                indices[token] = (*others[:place], number, *others[place:])


def _brackets(grammar: Grammar, node: str) -> Index:
    """Without the bracket that only says which of a choice of types the node has."""
    entries = grammar.nodes[node].index
    if entries and entries[-1] == grammar.symbols[grammar.network.nodes[node].part].name:
        entries = entries[:-1]
    return tuple(int(entry) if entry.isdecimal() else entry for entry in entries)


def _repeating_nodes(grammar: Grammar, lines: Collection[str]) -> set[str]:
    """Those that their whole does not count, as it does when a hook of theirs leads only to the whole."""
    network = grammar.network
    far_ends = gather(
        (near, network.hooks[far])
        for edge in network.edges.values()
        for near, far in ((edge.first, edge.second), (edge.second, edge.first))
    )
    counted = {
        network.hooks[hook] for hook, ends in far_ends.items() if network.nodes.keys().isdisjoint(ends)
    }
    return {
        id_
        for id_, node in network.nodes.items()
        if id_ not in counted and node.whole not in lines and not grammar.nodes[id_].helper
        if _LAST not in grammar.nodes[id_].index
    }
