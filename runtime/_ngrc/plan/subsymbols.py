"""Finds where subsymbols fit over a pool's edges: what facets ask for (section 8.2)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen

from _ngrc.errors import UserError
from _ngrc.kernels.kernel import IntegerRows, Integers, Record, Table, kernel
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.poses.relations import relation

_MOST_FORMS = 512
_EXACT = 0.01**2 * np.eye(6)


@frozen(eq=False)
class Piece:
    """A connected set of glued subedges, in an order where each touches an earlier one."""

    edges: tuple[str, ...]
    steps: Table  # for each: its superedge's number, and the slots and hook slots of its two ends
    facets: Table  # rows of a step, and the place of a superfacet among those of its superedge


@frozen(eq=False)
class Stay:
    """A fleximap that holds a subsymbol to its whole, or to the token at one end of a piece's step."""

    relation: Record
    piece: int | None = None
    step: int = 0
    end: int = 0  # the column of the links


@frozen(eq=False)
class Form:
    """One definite shape of a subsymbol: a choice made at each of its hooks."""

    symbol: str
    edges: tuple[str, ...]
    pieces: tuple[Piece, ...]
    stays: tuple[Stay, ...]  # none unless it has a `flex`


class Subsymbols:
    def __init__(self, grammar: Grammar, edge_number: Mapping[str, int], edge_slots: Table) -> None:
        self._grammar = grammar
        network = self._network = grammar.network
        self._edge_number, self._edge_slots = edge_number, edge_slots
        self.facets_of = gather((edge, facet) for facet, edge in network.facets.items())
        self.superfacet = {g.sub: g.super for g in network.gluings if g.sub in network.facets}
        self.facet_counts = np.array([len(self.facets_of.get(edge, [])) for edge in edge_number], np.int64)
        symbols = {
            self._whole(network.facets[sub]): None
            for sub, super_ in self.superfacet.items()
            if network.facets[super_] in edge_number
        }
        self.forms = []
        for symbol in symbols:
            shapes = zip(
                self._shapes(list(self._network.hooks_on.get(symbol, [])), {symbol}, ()),
                range(_MOST_FORMS),
                strict=False,
            )
            forms = [self._form(symbol, edges) for edges, _ in shapes]
            if not forms or len(forms) == _MOST_FORMS:
                raise _unsupported(
                    grammar,
                    symbol,
                    f"it must have from 1 to {_MOST_FORMS - 1} shapes, each with no node twice",
                )
            if not all(forms):
                raise _unsupported(grammar, symbol, "each of its nodes must be glued to a node of one symbol")
            self.forms += [form for form in forms if form]

    def _whole(self, edge: str) -> str:
        return self._network.whole_of(self._network.ends(edge)[0])

    def _shapes(
        self, unmet: list[str], present: set[str], edges: tuple[str, ...]
    ) -> Iterator[tuple[str, ...]]:
        if not unmet:
            yield edges
            return
        hook, rest = unmet[0], unmet[1:]
        for edge in self._network.edges_at.get(hook, []):
            ends = self._network.edges[edge]
            other = ends.second if ends.first == hook else ends.first
            owner = self._network.hooks[other]
            after = rest if owner in present else rest + self._network.hooks_on[owner]
            if other in after:
                yield from self._shapes([h for h in after if h != other], present | {owner}, (*edges, edge))

    def _form(self, symbol: str, edges: tuple[str, ...]) -> Form | None:
        network = self._network
        glued = [edge for edge in edges if edge in self.facets_of]
        supers = [self.superfacet.get(facet) for edge in glued for facet in self.facets_of[edge]]
        if not all(facet and network.facets[facet] in self._edge_number for facet in supers):
            return None
        owners = {end for edge in glued for end in network.ends(edge)} | {symbol}
        wholes = {self._whole(network.facets[facet]) for facet in supers if facet}
        if len(wholes) != 1 or any(end not in owners for edge in edges for end in network.ends(edge)):
            return None
        pieces = []
        while glued:
            order, slots = [], {network.ends(glued[0])[0]: 0}
            while edge := next((e for e in glued if slots.keys() & set(network.ends(e))), None):
                glued.remove(edge)
                order.append(edge)
                for end in network.ends(edge):
                    slots.setdefault(end, len(slots))
            pieces.append(self._piece(order, slots))
        return Form(symbol, edges, tuple(pieces), self._stays(symbol, pieces))

    def _stays(self, symbol: str, pieces: list[Piece]) -> tuple[Stay, ...]:
        grammar = self._grammar
        of_nodes = {
            node: Stay(relation(grammar.nodes[node].con, of_edge=False), number, step, end)
            for number, piece in enumerate(pieces)
            for step, edge in enumerate(piece.edges)
            for end, node in enumerate(self._network.ends(edge), 1)
            if node != symbol
        }
        own = [
            Stay(relation(sub, of_edge=False)) for glued, sub in grammar.subs.items() if glued.sub == symbol
        ]
        stays = [stay for stay in (*own, *of_nodes.values()) if stay.relation["holds"]]
        # It would slip from under any `flex`, unless a node with none said where it lies.
        if stays and (anchor := next((s for s in of_nodes.values() if not s.relation["holds"]), None)):
            anchor.relation["spread"] = _EXACT
            stays.append(anchor)
        return tuple(stays)

    def _piece(self, edges: list[str], slots: Mapping[str, int]) -> Piece:
        steps, facets = [], []
        for step, edge in enumerate(edges):
            supers = [self.superfacet[facet] for facet in self.facets_of[edge]]
            superedge = self._network.facets[supers[0]]
            number = self._edge_number[superedge]
            steps.append(
                [number, *(slots[end] for end in self._network.ends(edge)), *self._edge_slots[number]]
            )
            facets += [(step, self.facets_of[superedge].index(facet)) for facet in supers]
        return Piece(tuple(edges), np.array(steps, np.int64), np.array(facets, np.int64))


def _unsupported(grammar: Grammar, symbol: str, rule: str) -> UserError:
    source = grammar.symbols[symbol].source
    place = f"{source.file}:{source.line}: " if source else ""
    return UserError(f"{place}the subsymbol `{symbol}` cannot be searched for: {rule}")


@kernel
def match_piece(
    steps: IntegerRows,
    links: IntegerRows,
    firsts: Integers,
    bases: Integers,
    starts: Integers,
    at_hook: Integers,
) -> IntegerRows:
    """Each way to lay a piece over the links, as a row of one link for each step.

    `firsts` are the links of the first step's type. The links at a token's hook are
    `at_hook[starts[row] : starts[row + 1]]`, where row is `bases[token]` plus the hook's slot.
    """
    size = len(steps)
    found, count = np.empty((len(firsts) + 1, size), np.int64), 0
    tokens, known = (
        np.empty(size + 1, np.int64),
        np.zeros(size + 1, np.int64),
    )  # the step that fills each slot
    for step in range(size - 1, -1, -1):
        known[steps[step, 1]] = known[steps[step, 2]] = step
    chosen, cursor, stop = np.empty(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    step, stop[0] = 0, len(firsts)
    while step >= 0:
        if cursor[step] == stop[step]:
            step -= 1
            continue
        link = at_hook[cursor[step]] if step else firsts[cursor[step]]
        cursor[step] += 1
        fits = links[link, 0] == steps[step, 0]
        for end in (1, 2):
            if known[steps[step, end]] == step:
                tokens[steps[step, end]] = links[link, end]
        for end in (1, 2):
            fits &= tokens[steps[step, end]] == links[link, end]
        if not fits:
            continue
        chosen[step] = link
        if step == size - 1:
            if count == len(found):
                found = np.concatenate((found, found))
            for k in range(size):
                found[count, k] = chosen[k]
            count += 1
        else:
            step += 1
            end = 1 if known[steps[step, 1]] < step else 2
            row = bases[tokens[steps[step, end]]] + steps[step, end + 2]
            cursor[step], stop[step] = starts[row], starts[row + 1]
    return found[:count]
