"""Captions: the texts that lie inside or beside something, and have no place of their own.

Their host has two hooks for them. The texts form a chain from the one to the other, and where there are none
an edge joins the two. None of that has any geometry, so figures are sought without it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

from attrs import evolve, frozen

from _ngrc.model.affine import Affine
from _ngrc.model.grammar import Grammar, Symmetry
from _ngrc.model.graphs import gather
from _ngrc.model.lines import shape_of
from _ngrc.model.network import Edge, Network, Node
from _ngrc.model.pattern import Pattern, Text

Value = TypeVar("Value")

RELATIONS = ("inside", "beside")


@frozen
class Caption:
    """One node on one of its hosts, with the ids of its edges."""

    node: str
    host: str  # a node, or the symbol itself
    start: str
    end: str
    joint: str | None  # if there may be many
    bypass: str | None  # if there may be none


Slot = tuple[Caption, str]  # with a token of its host


def captions_of(grammar: Grammar) -> list[Caption]:
    """Raises ValueError for a node whose edges are no such chain."""
    network, captions = grammar.network, []
    for id_, node in grammar.nodes.items():
        if not node.relation:
            continue
        edges = {
            edge: network.ends(edge) for h in network.hooks_on.get(id_, ()) for edge in network.edges_at[h]
        }
        starts = {first: edge for edge, (first, _) in edges.items() if first != id_}
        ends = {second: edge for edge, (_, second) in edges.items() if second != id_}
        is_text = shape_of(grammar, network.nodes[id_].part) == "text"
        if not (is_text and starts and starts.keys() == ends.keys() and len(network.hooks_on[id_]) == 2):
            raise ValueError(f"`{id_}` is no chain of texts")
        joint = next((edge for edge, pair in edges.items() if pair == (id_, id_)), None)
        for host, start in starts.items():
            bypasses = (edge for edge in network.edges_at[network.edges[start].first] if edge != start)
            captions.append(Caption(id_, host, start, ends[host], joint, next(bypasses, None)))
    return captions


def caption_elements(grammar: Grammar) -> set[str]:
    """The ids of all the nodes, hooks and edges that are there for captions."""
    network, ids = grammar.network, set()
    for caption in captions_of(grammar):
        ids.add(caption.node)
        for edge in filter(None, (caption.start, caption.end, caption.joint, caption.bypass)):
            ids |= {edge, network.edges[edge].first, network.edges[edge].second}
    return ids


def without_captions(grammar: Grammar) -> Grammar:
    gone = caption_elements(grammar)
    if not gone:
        return grammar

    def kept(table: Mapping[str, Value]) -> dict[str, Value]:
        return {id_: value for id_, value in table.items() if id_ not in gone}

    def plain(symmetry: Symmetry) -> Symmetry:
        return Symmetry(kept(symmetry.automorphism), kept(symmetry.frames), symmetry.reversed_edges - gone)

    network = grammar.network
    return evolve(
        grammar,
        network=evolve(
            network, nodes=kept(network.nodes), hooks=kept(network.hooks), edges=kept(network.edges)
        ),
        symbols={
            id_: evolve(s, symmetries=tuple(map(plain, s.symmetries))) for id_, s in grammar.symbols.items()
        },
        nodes=kept(grammar.nodes),
        edges=kept(grammar.edges),
    )


def slots_of(grammar: Grammar, pattern: Pattern) -> Iterator[Slot]:
    by_host = gather((caption.host, caption) for caption in captions_of(grammar))
    for token in (*pattern.network.symbols, *pattern.network.nodes) if by_host else ():
        yield from ((caption, token) for caption in by_host.get(pattern.types[token], ()))


def with_captions(
    grammar: Grammar, pattern: Pattern, contents: Mapping[Slot, Sequence[Text]]
) -> tuple[Pattern, dict[str, Text]]:
    """A pattern of the grammar without captions, made one of the whole grammar, and what its new tokens say.

    A slot that needs a text and has none gets an empty one.
    """
    known, old = grammar.network, pattern.network
    symbols, nodes, hooks, edges = list(old.symbols), dict(old.nodes), dict(old.hooks), dict(old.edges)
    types, poses, texts = dict(pattern.types), dict(pattern.poses), {}
    counts = Counter(types.values())

    def new(type_: str) -> str:
        counts[type_] += 1
        types[name := f"{type_}#{counts[type_]}"] = type_
        return name

    def link(type_: str, first: str, second: str) -> None:
        ends = new(known.edges[type_].first), new(known.edges[type_].second)
        hooks.update(zip(ends, (first, second), strict=True))
        edges[new(type_)] = Edge(*ends)

    for caption, host in slots_of(grammar, pattern):
        chain, own = [], contents.get((caption, host), ())
        if not own and caption.bypass:
            link(caption.bypass, host, host)
            continue
        middle = poses[host].apply((0, 0))
        for text in own or [Text("", 0.0, (middle, middle, middle, middle))]:
            symbols.append(symbol := new(known.nodes[caption.node].part))
            chain.append(node := new(caption.node))
            nodes[node], texts[symbol] = Node(old.whole_of(host), symbol), text
            poses[symbol] = poses[node] = pose_of(text)
        link(caption.start, host, chain[0])
        for pair in pairwise(chain):
            assert caption.joint
            link(caption.joint, *pair)
        link(caption.end, chain[-1], host)
    network = Network(tuple(symbols), nodes, hooks, edges, old.facets, old.gluings)
    return Pattern(network, types, poses), texts


def pose_of(text: Text) -> Affine:
    """At its middle and in its direction, with the height of its box for a unit."""
    left, _, right, below = (complex(*corner) for corner in text.corners)
    middle, unit = (left + right) / 2, (below - left) / 1j or 1
    return Affine(unit.real, unit.imag, -unit.imag, unit.real, middle.real, middle.imag)


def hosts_in(grammar: Grammar, pattern: Pattern) -> dict[str, str]:
    """For each node token that is a caption, the token that it lies inside or beside."""
    network = pattern.network
    captions = {token for token in network.nodes if grammar.nodes[pattern.types[token]].relation}
    before = {second: first for first, second in map(network.ends, network.edges) if second in captions}
    hosts = {}
    for token in captions:
        host = before[token]
        while host in captions:
            host = before[host]
        hosts[token] = host
    return hosts
