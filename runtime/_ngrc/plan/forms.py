"""The forms of a symbol: its smallest definite patterns, one for each choice of parts, as they are drawn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice, product

from attrs import frozen

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.grammar import Grammar
from _ngrc.model.lines import line_types
from _ngrc.model.network import Network
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import is_idle
from _ngrc.model.spelling import Speller
from _ngrc.poses.posing import ALL_SIX, Linkage, outer_relations

_MOST_FORMS = 64
_MOST_TOKENS = 6  # of one node, in a chain
_MOST_STEPS = 20_000  # of the search for one symbol's wirings

_Socket = tuple[int, str]  # a hook of a wiring's token
_Join = tuple[str, int, int]  # an edge, and the tokens at its first and second end


@frozen(eq=False)
class Form:
    pattern: Pattern  # in the frame of its first symbol, which is the whole

    @property
    def root(self) -> str:
        return self.pattern.network.symbols[0]

    def under(self, symbol: str) -> list[str]:
        """A symbol token, and its parts at any depth."""
        found = [symbol]
        for whole in found:
            found += (node.part for node in self.pattern.network.nodes.values() if node.whole == whole)
        return found


class Forms:
    def __init__(self, grammar: Grammar) -> None:
        self._grammar, self._lines = grammar, line_types(grammar)
        self._known: dict[str, list[Form]] = {}

    def of(self, symbol: str) -> list[Form]:
        """Those with the fewest nodes first. A line is one bar, and a symbol has none within itself."""
        if symbol not in self._known:
            self._known[symbol], nodes = [], self._grammar.network.nodes
            wirings = sorted(_wirings(self._grammar.network, symbol), key=lambda wiring: len(wiring[0]))
            forms = (
                self._built(types, joins, parts)
                for types, joins in wirings
                for parts in product(*(self.of(nodes[node].part) for node in types[1:]))
            )
            self._known[symbol] = list(islice(forms, 1 if symbol in self._lines else _MOST_FORMS))
        return self._known[symbol]

    def _built(self, types: Sequence[str], joins: Sequence[_Join], parts: Sequence[Form]) -> Form:
        grammar, speller = self._grammar, Speller(self._grammar)
        tokens = [speller.symbol(types[0], IDENTITY)]
        places = self._places(types, joins)
        for node, part, place in zip(types[1:], parts, places[1:], strict=True):
            names = speller.copy(
                part.pattern, {token: place @ pose for token, pose in part.pattern.poses.items()}
            )
            tokens.append(speller.node(node, tokens[0], names[part.root]))
        for edge, first, second in joins:
            speller.edge(edge, speller.hooks[tokens[first]], speller.hooks[tokens[second]])
        pattern = speller.pattern()
        if any(is_idle(grammar.nodes[node].con) for node in types[1:]) and types[0] not in self._lines:
            linkage = Linkage(
                pattern, [one for one in outer_relations(grammar, pattern) if one.kind != "pose"]
            )
            if tokens[0] in linkage.bodies:
                linkage.fit({tokens[0]: ALL_SIX})
                poses = dict(linkage.pattern().poses)
                for token, bar in pattern.network.nodes.items():
                    if pattern.types[bar.whole] in self._lines:
                        poses[token] = poses[bar.part] = (
                            poses[bar.whole] @ grammar.nodes[pattern.types[token]].con.nominal
                        )
                pattern = Pattern(pattern.network, pattern.types, poses)
        return Form(pattern)

    def _places(self, types: Sequence[str], joins: Sequence[_Join]) -> list[Affine]:
        """A node whose placement is free lies where its edges put it."""
        cons = {number: self._grammar.nodes[node].con for number, node in enumerate(types) if number}
        places = {0: IDENTITY} | {number: con.nominal for number, con in cons.items() if not is_idle(con)}
        for _ in range(len(types) - len(places)):
            for edge, first, second in joins:
                rel = self._grammar.edges[edge].rel
                if not is_idle(rel) and second in places:
                    places.setdefault(first, places[second] @ rel.nominal)
                elif not is_idle(rel) and first in places:
                    places[second] = places[first] @ rel.nominal.inverse()
        return [places[number] if number in places else cons[number].nominal for number in range(len(types))]


def _wirings(network: Network, symbol: str) -> Iterator[tuple[tuple[str, ...], tuple[_Join, ...]]]:
    """For each count of the nodes, one way to give every hook exactly one edge. Token 0 is the symbol."""

    def sockets(token: int, type_: str) -> tuple[_Socket, ...]:
        return tuple((token, hook) for hook in network.hooks_on.get(type_, ()))

    def options(
        types: tuple[str, ...], free: tuple[_Socket, ...], own: _Socket
    ) -> Iterator[tuple[_Join, _Socket]]:
        for edge in network.edges_at[own[1]]:
            ends = network.edges[edge]
            far = ends.second if ends.first == own[1] else ends.first
            owner = network.hooks[far]
            others = [socket for socket in free if socket[1] == far and socket != own]
            is_room = owner != symbol and types.count(owner) < _MOST_TOKENS
            # A node that its whole counts is there once.
            is_counted = owner in types and any(
                all(symbol in network.ends(other) for other in network.edges_at[hook])
                for hook in network.hooks_on[owner]
            )
            for other in others + [(len(types), far)] * (is_room and not is_counted):
                yield (edge, *((own[0], other[0]) if ends.first == own[1] else (other[0], own[0]))), other

    seen = set()
    pending: list[tuple[tuple[str, ...], tuple[_Socket, ...], tuple[_Join, ...]]] = [
        ((symbol,), sockets(0, symbol), ())
    ]
    for _ in range(_MOST_STEPS):
        if not pending:
            return
        types, free, joins = pending.pop()
        if not free:
            if (key := tuple(sorted(types))) not in seen:
                seen.add(key)
                yield types, joins
            continue
        own, choices = min(
            ((own, list(options(types, free, own))) for own in free), key=lambda pair: len(pair[1])
        )
        for join, other in reversed(choices):
            new = (network.hooks[other[1]],) * (other[0] == len(types))
            left = (*free, *(sockets(other[0], new[0]) if new else ()))
            pending.append(((*types, *new), tuple(s for s in left if s not in (own, other)), (*joins, join)))
