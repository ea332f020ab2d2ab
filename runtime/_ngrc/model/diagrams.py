"""Diagrams: symbols whose shapes have no places, and whose links are attached to those shapes.

A hook has exactly one edge, so all that meet in one place form a ring, each from its hook `out` to the next
one's hook `in`. One ring holds the diagram and its shapes. Each port of a shape, its outline or a pin,
has a ring with the links that end there. None of that has any geometry.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import product

from attrs import frozen

from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition
from _ngrc.model.lines import shape_of
from _ngrc.model.pattern import Pattern

ENDS = ("start", "end")
ROLL = "all"  # the ring of a diagram and its shapes

_HOOK = re.compile(r"\._(all|on|start|end|pin_\w+)\[(in|out)\]$")

Seat = tuple[str, str]  # a node or a symbol, and the name of its place in a ring


@frozen(order=True)
class Port:
    node: str
    pin: str = ""  # none for the outline

    @property
    def seat(self) -> Seat:
        return self.node, f"pin_{self.pin}" if self.pin else "on"


@frozen
class Notation:
    """What one diagram is made of. An end with no ports is loose."""

    symbol: str
    shapes: tuple[str, ...]
    links: Mapping[
        str, tuple[tuple[Port, ...], tuple[Port, ...]]
    ]  # by node: the ports of its start and its end

    def ports_of(self, shape: str) -> list[Port]:
        return sorted(
            {port for ends in self.links.values() for end in ends for port in end if port.node == shape}
        )

    def steps(self) -> Iterator[tuple[Seat, Seat]]:
        """Each pair that may follow one another in a ring, once."""
        members = [(shape, ROLL) for shape in self.shapes]
        yield from (pair for member in members for pair in ((self.own, member), (member, self.own)))
        yield from product(members, members)
        ends = {
            (link, end): ports
            for link in self.links
            for end, ports in zip(ENDS, self.links[link], strict=True)
        }
        yield from ((port.seat, port.seat) for shape in self.shapes for port in self.ports_of(shape))
        for end, ports in ends.items():
            yield from (pair for port in ports for pair in ((port.seat, end), (end, port.seat)))
            yield from ((end, other) for other in ends if not set(ports).isdisjoint(ends[other]))

    @property
    def own(self) -> Seat:
        return self.symbol, ROLL

    def hook(self, seat: Seat, side: str) -> str:
        return f"{seat[0]}{'.self' * (seat == self.own)}.{hook_name(seat, side)}"


@frozen
class Attachment:
    """One end of a link, in a pattern. `link` and `shape` are node tokens."""

    link: str
    end: str
    shape: str
    pin: str


def hook_name(seat: Seat, side: str) -> str:
    return f"_{seat[1]}[{side}]"


def connectors_in(grammar: Grammar, symbol: str) -> list[str]:
    nodes = grammar.network.nodes
    return [
        id_
        for id_, node in nodes.items()
        if node.whole == symbol and shape_of(grammar, node.part) == "connector"
    ]


def is_link(grammar: Grammar, symbol: str) -> bool:
    """A connector, or a symbol that is one connector and its heads."""
    if shape_of(grammar, symbol) == "connector":
        return True
    return bool(connectors_in(grammar, symbol)) and not is_diagram(grammar, symbol)


def is_diagram(grammar: Grammar, symbol: str) -> bool:
    return f"{symbol}.self._{ROLL}[in]" in grammar.network.hooks


def notation_of(grammar: Grammar, symbol: str) -> Notation:
    """Raises ValueError where the symbol's edges are not the rings of a diagram."""
    network = grammar.network
    edges = [edge for edge in network.edges.values() if network.whole_of(network.hooks[edge.first]) == symbol]
    steps = [
        ((network.hooks[edge.first], first), (network.hooks[edge.second], second))
        for edge in edges
        if (first := _ring(edge.first)) and (second := _ring(edge.second))
    ]
    nodes = [
        id_ for id_, node in network.nodes.items() if node.whole == symbol and not grammar.nodes[id_].relation
    ]

    def ports(end: Seat) -> tuple[Port, ...]:
        seats = (seat for seat, other in steps if other == end and seat[1] not in ENDS)
        return tuple(
            sorted(Port(node, "" if ring == "on" else ring.removeprefix("pin_")) for node, ring in seats)
        )

    links = {
        n: (ports((n, "start")), ports((n, "end"))) for n in nodes if is_link(grammar, network.nodes[n].part)
    }
    notation = Notation(symbol, tuple(node for node in nodes if node not in links), links)
    pins = {(node, pin.name) for node in nodes for pin in grammar.symbols[network.nodes[node].part].pins}
    used = (port for shape in notation.shapes for port in notation.ports_of(shape) if port.pin)
    hooks = {(notation.hook(first, "out"), notation.hook(second, "in")) for first, second in notation.steps()}
    if hooks != {(e.first, e.second) for e in edges if _ring(e.first)} or any(
        (p.node, p.pin) not in pins for p in used
    ):
        raise ValueError(f"the edges of `{symbol}` are not those of a diagram")
    return notation


def attachments_in(pattern: Pattern) -> list[Attachment]:
    network, rings, seats = pattern.network, Partition[Seat](), []
    for edge in network.edges.values():
        if (ring := _ring(pattern.types[edge.first])) and ring != ROLL:
            seats.append((network.hooks[edge.first], ring))
            rings.merge(seats[-1], (network.hooks[edge.second], _ring(pattern.types[edge.second])))
    ports = {rings.leader(seat): seat for seat in seats if seat[1] not in ENDS}
    return [
        Attachment(*seat, port[0], "" if port[1] == "on" else port[1].removeprefix("pin_"))
        for seat in seats
        if seat[1] in ENDS and (port := ports.get(rings.leader(seat)))
    ]


def is_ring_hook(type_: str) -> bool:
    return bool(_ring(type_))


def _ring(hook: str) -> str:
    found = hook.endswith(("[in]", "[out]")) and _HOOK.search(hook)
    return found[1] if found else ""
