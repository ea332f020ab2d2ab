"""A symbol's network in the notation of the paper's figures 1 and 5.

Symbols are rectangles, nodes circles, hooks small discs, edges black curves and facets red crosses. A green
arrow goes from a node to its whole, and a blue one to its part. Under a subnode stand its supernodes, in red.
"""

from __future__ import annotations

import cmath
import math
from xml.etree.ElementTree import Element

from _ngrc.formats import svg
from _ngrc.model.graphs import gather
from _ngrc.model.penalty import is_idle
from _ngrc.sampling.catalogue import Catalogue
from grammarlang.report.panels import Panel

WHOLE, PART, GLUE, COUNTING = "#3aa655", "#3b78d8", "#d62728", "#c4c4c4"

_RADIUS = 15.0  # of a node
_SPACING = 84.0  # between nodes, round their ring
_LEAST_RING = 60.0
_FLATNESS = 0.72  # the ring's height over its width
_BOX_HEIGHT = 24.0
_CLEARANCE = 70.0  # between the ring and the symbols above and below it
_HOOK_GAP = 0.5  # radians


def network_panel(catalogue: Catalogue, symbol: str) -> Panel:
    return _Diagram(catalogue, symbol).panel()


class _Diagram:
    def __init__(self, catalogue: Catalogue, symbol: str) -> None:
        self._catalogue, self._symbol, self._network = catalogue, symbol, catalogue.network
        self._nodes = _ring_order(catalogue, symbol)
        self._parts = list(dict.fromkeys(self._network.nodes[node].part for node in self._nodes))
        count = len(self._nodes)
        across = max(_LEAST_RING, count * _SPACING / (math.pi * (1 + _FLATNESS))) * (count > 1)
        down = _FLATNESS * across * (count > 2)
        longest = max((len(self._short(node)) for node in self._nodes), default=0)
        self._width = max(
            2 * (across + _RADIUS) + 2 * svg.LETTER_WIDTH * 11 * longest + 20,
            sum(self._box_width(part) + 20 for part in self._parts),
            self._box_width(symbol) + 20,
        )
        self._centre = complex(self._width / 2, _BOX_HEIGHT + _CLEARANCE + down)
        self._bottom = self._centre.imag + down + _CLEARANCE + _BOX_HEIGHT
        # The ring starts just left of the top, so that no node hides the arrows to the whole.
        turns = (cmath.rect(1, -math.pi / 2 + 2 * math.pi * (k - 0.5) / count) for k in range(count))
        self._places = {
            node: self._centre + complex(across * turn.real, down * turn.imag)
            for node, turn in zip(self._nodes, turns, strict=True)
        }
        self._places[symbol] = complex(self._width / 2, _BOX_HEIGHT / 2)
        self._hooks: dict[str, tuple[complex, complex]] = {}  # its place, and the way that its edges leave
        self._place_hooks()

    def panel(self) -> Panel:
        slot = self._width / max(1, len(self._parts))
        parts = {
            part: complex((k + 0.5) * slot, self._bottom - _BOX_HEIGHT / 2)
            for k, part in enumerate(self._parts)
        }
        rows = []
        for node in self._nodes:
            place, part = self._places[node], parts[self._network.nodes[node].part]
            rows.append(_arrow(place, self._dock(self._symbol, self._places[self._symbol], place, 1), WHOLE))
            rows.append(_arrow(place, self._dock(self._network.nodes[node].part, part, place, -1), PART))
        edges = self._catalogue.edges_of(self._symbol)
        rows += map(self._edge, sorted(edges, key=lambda edge: not self._only_counts(edge)))
        rows += [self._box(self._symbol, self._places[self._symbol]), *map(self._box, parts, parts.values())]
        rows += map(self._node, self._nodes)
        rows += (
            svg.circle(place, 2.8, svg.title(hook), fill="black") for hook, (place, _) in self._hooks.items()
        )
        return Panel(self._width, self._bottom, rows)

    def _place_hooks(self) -> None:
        """Each hook faces what its edges lead to, as far as its neighbours leave room."""
        pairs = [self._catalogue.hooks_of(edge) for edge in self._catalogue.edges_of(self._symbol)]
        partners = gather(pair for hooks in pairs for pair in (hooks, hooks[::-1]))

        def pull(hook: str) -> complex:
            here = self._places[self._network.hooks[hook]]
            steps = [self._places[self._network.hooks[other]] - here for other in partners.get(hook, ())]
            return sum((step / abs(step) for step in steps if step), 0j) or here - self._centre or 1

        own = sorted(self._catalogue.hooks_on(self._symbol), key=lambda hook: -cmath.phase(pull(hook)))
        for k, hook in enumerate(own):
            along = self._box_width(self._symbol) * ((k + 1) / (len(own) + 1) - 0.5)
            self._hooks[hook] = self._places[self._symbol] + complex(along, _BOX_HEIGHT / 2), 1j
        for node in self._nodes:
            hooks = self._catalogue.hooks_on(node)
            slots = max(len(hooks), int(2 * math.pi / _HOOK_GAP))
            unused = [cmath.rect(1, 2 * math.pi * k / slots) for k in range(slots)]
            for hook in hooks:
                way = max(unused, key=lambda way: (way / pull(hook)).real)
                unused.remove(way)
                self._hooks[hook] = self._places[node] + _RADIUS * way, way

    def _only_counts(self, edge: str) -> bool:
        return is_idle(self._catalogue.grammar.edges[edge].rel) and edge not in self._catalogue.supers

    def _edge(self, edge: str) -> Element:
        (start, out), (end, back) = (self._hooks[hook] for hook in self._catalogue.hooks_of(edge))
        reach = 45.0 if len(set(self._network.ends(edge))) == 1 else max(15.0, abs(end - start) / 4)
        controls = [start + reach * out, end + reach * back * (1 + 0.5j * (start == end)), end]
        source = self._catalogue.grammar.edges[edge].source
        curve = svg.tag(
            "path",
            svg.title(f"{edge}, line {source.line}" if source else edge),
            d=f"M{svg.points([start])} C{svg.points(controls)}",
            fill="none",
            stroke=COUNTING if self._only_counts(edge) else "black",
            stroke_width=1.2,
        )
        crosses = []
        facets = self._catalogue.facets_of(edge)
        for k, facet in enumerate(facets):
            t = 0.5 + 0.14 * (k - (len(facets) - 1) / 2)
            weights = [(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3]
            at = sum(weight * point for weight, point in zip(weights, [start, *controls], strict=True))
            arms = (svg.polyline([at - arm, at + arm]) for arm in (3 + 3j, 3 - 3j))
            crosses.append(svg.tag("g", svg.title(facet), *arms, stroke=GLUE, stroke_width=1.5))
        return svg.tag("g", curve, *crosses)

    def _node(self, node: str) -> Element:
        place, kind = self._places[node], self._catalogue.grammar.nodes[node]
        side = -1 if place.real < self._centre.real - 1 else 1
        beside, anchor = place + side * (_RADIUS + 6), "end" if side < 0 else "start"
        rise = -10j if place.imag <= self._centre.imag else 10j
        about = svg.title(f"{node}, line {kind.source.line}" if kind.source else node)
        dashes = "3 3" if kind.helper else None
        rows = [svg.circle(place, _RADIUS, about, fill="white", stroke="black", stroke_dasharray=dashes)]
        rows.append(svg.label(self._short(node), beside + rise, 11, anchor))
        if supers := self._catalogue.supers.get(node):
            rows.append(
                svg.label(", ".join(map(self._short, supers)), beside + rise + 12j, 10, anchor, fill=GLUE)
            )
        return svg.tag("g", *rows)

    def _short(self, node: str) -> str:
        return node.removeprefix(f"{self._network.nodes[node].whole}.")

    def _box_width(self, symbol: str) -> float:
        hooks = len(self._catalogue.hooks_on(symbol)) if symbol == self._symbol else 0
        return max(svg.LETTER_WIDTH * 12 * len(symbol) + 24, 8.0 * (hooks + 1))

    def _box(self, symbol: str, place: complex) -> Element:
        width = self._box_width(symbol)
        corner = place - complex(width, _BOX_HEIGHT) / 2
        box = svg.tag(
            "rect",
            x=corner.real,
            y=corner.imag,
            width=width,
            height=_BOX_HEIGHT,
            fill="white",
            stroke="black",
        )
        return svg.tag("g", box, svg.text(symbol, place))

    def _dock(self, symbol: str, box: complex, node: complex, side: int) -> complex:
        """Where a node's arrow meets the lower (1) or the upper (-1) side of a box."""
        return box + complex(
            (node - box).real / self._width * self._box_width(symbol), side * _BOX_HEIGHT / 2
        )


def _arrow(start: complex, end: complex, colour: str) -> Element:
    back = 6 * (start - end) / abs(start - end)
    head = [end + back * (1 + 0.4j), end, end + back * (1 - 0.4j)]
    return svg.tag("g", svg.polyline([start, end]), svg.polyline(head), stroke=colour, opacity=0.45)


def _ring_order(catalogue: Catalogue, symbol: str) -> list[str]:
    """Depth first along the edges, which puts most neighbours side by side."""
    pairs = [
        ends
        for edge in catalogue.edges_of(symbol)
        if symbol not in (ends := catalogue.network.ends(edge))
        if edge in catalogue.supers or not is_idle(catalogue.grammar.edges[edge].rel)
    ]
    next_to = gather(pair for ends in pairs for pair in (ends, ends[::-1]))
    order: dict[str, None] = {}
    pending = catalogue.nodes_of(symbol)[::-1]
    while pending:
        if (node := pending.pop()) not in order:
            order[node] = None
            pending += sorted(next_to.get(node, ()), key=lambda other: -len(next_to[other]))
    return list(order)
