"""The ink as a graph of smooth strokes, which meet at corners, junctions and solid blobs.

Points are complex numbers, x + iy, in the pixels of the ridges. Importing this loads OpenCV and scikit-image.
"""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Literal, NamedTuple

import numpy as np
from attrs import define, evolve, field, frozen

from _ngrc.evidence.ridges import NORMAL_X, NORMAL_Y, TO_CENTRE, Ridges
from _ngrc.evidence.silhouette import Blob, Silhouette, find_silhouette
from _ngrc.evidence.skeleton import Chain, find_chains
from _ngrc.kernels.kernel import Table
from _ngrc.recent import recent
from _ngrc.tuning import THINNING


class End(NamedTuple):
    """One end of a stroke. As a step of a path, it is the end by which the stroke is entered."""

    stroke: int
    side: int  # 0 at its first point, 1 at its last

    @property
    def other(self) -> End:
        return End(self.stroke, 1 - self.side)


@frozen(eq=False)
class Stroke:
    points: Table  # its centre line, about a pixel apart, from node to node; it stops at a blob's rim
    nodes: tuple[int, int]
    headings: tuple[complex, complex]  # the unit direction in which it leaves each node
    length: float
    width: float
    darkness: float


@define(eq=False)
class Node:
    """A `seam` is an arbitrary point of a stroke that is closed and smooth all round."""

    kind: Literal["end", "corner", "junction", "blob", "seam"]
    point: complex
    ends: list[End] = field(factory=list)


@frozen(eq=False)
class StrokeGraph:
    strokes: list[Stroke]
    nodes: list[Node]  # the first are the blobs, in their order
    onward: dict[End, End]  # the ends that continue each other smoothly across a node, both ways
    silhouette: Silhouette

    @property
    def blobs(self) -> list[Blob]:
        return self.silhouette.blobs

    def node_at(self, end: End) -> Node:
        return self.nodes[self.strokes[end.stroke].nodes[end.side]]

    def heading(self, end: End) -> complex:
        return self.strokes[end.stroke].headings[end.side]

    def turn(self, arriving: End, leaving: End) -> float:
        """The angle, from 0 to pi, by which a pen turns that comes in by one end and goes out by another."""
        return abs(cmath.phase(-self.heading(leaving) * self.heading(arriving).conjugate()))

    def points(self, path: Sequence[End]) -> Table:
        return np.concatenate([self.strokes[stroke].points[:: 1 - 2 * side] for stroke, side in path])

    def smooth_paths(self) -> Iterator[list[End]]:
        """Each longest run of strokes that continue each other. In a closed one, the last leads on."""
        seen: set[int] = set()
        for number in range(len(self.strokes)):
            if number in seen:
                continue
            first = End(number, 0)
            while first in self.onward and (first := self.onward[first].other).stroke != number:
                pass
            path = [first]
            while (step := self.onward.get(path[-1].other, first)) != first:
                path.append(step)
            seen.update(step.stroke for step in path)
            yield path

    def paths_round_corners(self) -> Iterator[list[End]]:
        """As `smooth_paths`, but a corner does not end one."""
        corners = [node.ends for node in self.nodes if node.kind == "corner"]
        onward = {ends[side]: ends[1 - side] for ends in corners for side in (0, 1)}
        return evolve(self, onward=self.onward | onward).smooth_paths()


@recent(1)
def stroke_graph(ridges: Ridges) -> StrokeGraph:
    """Built when it is first asked for, and shared by all who then ask about the same ridges."""
    silhouette = find_silhouette(ridges)
    graph = StrokeGraph([], [Node("blob", blob.centre) for blob in silhouette.blobs], {}, silhouette)
    if not (chains := find_chains(silhouette)):
        return graph
    lines = _Lines(chains)
    x, y = np.concatenate([chain.pixels for chain in chains]).T
    crests = ridges.map[y, x]
    points = x + 1j * y + crests[:, TO_CENTRE] * (crests[:, NORMAL_X] + 1j * crests[:, NORMAL_Y])
    points = (points[lines.step(-1)] + points + points[lines.step(1)]) / 3
    reach = round(THINNING.arm * silhouette.width)
    corners = _corners(points, lines, reach)
    cuts = np.searchsorted(corners, lines.bounds).tolist()
    widths = np.add.reduceat(2 * silhouette.depths[y, x] - 0.5, lines.bounds[:-1]) / lines.counts
    darkness = np.add.reduceat(ridges.darkness[y, x], lines.bounds[:-1]) / lines.counts
    numbers = _add_knots(graph, chains)
    for n, chain in enumerate(chains):
        first, last = lines.bounds[n : n + 2]
        own = (corners[cuts[n] : cuts[n + 1]] - first).tolist()
        for piece, nodes in _pieces(
            graph, points[first:last], own, [numbers.get(k, k - 1) for k in chain.knots]
        ):
            _add_stroke(graph, piece, nodes, float(widths[n]), float(darkness[n]))
    for node in graph.nodes:
        _pair_off(graph, node)
    return graph


class _Lines:
    """Steps along all the chains at once, when their pixels stand in one array."""

    def __init__(self, chains: list[Chain]) -> None:
        self.counts = np.array([len(chain.pixels) for chain in chains])
        self.bounds = np.concatenate([[0], np.cumsum(self.counts)])
        self._first, self._count = self.bounds[:-1].repeat(self.counts), self.counts.repeat(self.counts)
        self._is_ring = np.repeat([chain.knots[0] < 0 for chain in chains], self.counts)
        self._along = np.arange(self.bounds[-1]) - self._first

    def step(self, by: int) -> Table:
        to = self._along + by
        return np.asarray(
            self._first + np.where(self._is_ring, to % self._count, to.clip(0, self._count - 1))
        )

    def are_inner(self, margin: int) -> Table:
        return np.asarray(self._is_ring | (self._along >= margin) & (self._along < self._count - margin))


def _corners(points: Table, lines: _Lines, reach: int) -> Table:
    """A corner turns as much between short arms as between long ones, and a bend turns less."""
    near, far = (
        np.abs(np.angle((points[lines.step(arm)] - points) * (points - points[lines.step(-arm)]).conj()))
        for arm in (reach, 2 * reach)
    )
    near = near * lines.are_inner(reach) + 1e-9 * np.arange(len(near))
    is_peak = near >= np.max([near[lines.step(by)] for by in range(-reach, reach + 1)], axis=0)
    is_sharp = (far < THINNING.bend * near) | (near > np.pi / 2)
    return np.flatnonzero(is_peak & is_sharp & (near > THINNING.corner))


def _add_knots(graph: StrokeGraph, chains: list[Chain]) -> dict[int, int]:
    """The node of each knot that is no blob."""
    tips: dict[int, list[complex]] = {}
    for chain in chains:
        for knot, pixel in zip(chain.knots, (chain.pixels[0], chain.pixels[-1]), strict=True):
            if knot > len(graph.blobs):
                tips.setdefault(knot, []).append(complex(*pixel.tolist()))
    return {knot: _add_node(graph, Node("junction", sum(some) / len(some))) for knot, some in tips.items()}


def _add_node(graph: StrokeGraph, node: Node) -> int:
    graph.nodes.append(node)
    return len(graph.nodes) - 1


def _pieces(
    graph: StrokeGraph, points: Table, corners: list[int], nodes: list[int]
) -> Iterator[tuple[Table, tuple[int, int]]]:
    """A chain, cut at its corners. Its nodes are -1 at a free end, and -2 in a ring."""
    if nodes[0] == -2:
        start = corners[0] if corners else 0
        points = np.concatenate([points[start:], points[: start + 1]])
        nodes = 2 * [_add_node(graph, Node("corner" if corners else "seam", complex(points[0])))]
        corners = [corner - start for corner in corners[1:]]
    for side, tip in enumerate((complex(points[0]), complex(points[-1]))):
        if nodes[side] < 0:
            nodes[side] = _add_node(graph, Node("end", tip))
        elif (node := graph.nodes[nodes[side]]).kind == "junction":
            lead = node.point + (tip - node.point) * np.arange(0, 1, 1 / max(round(abs(tip - node.point)), 1))
            points = np.concatenate([points, lead[::-1]] if side else [lead, points])
            corners = corners if side else [corner + len(lead) for corner in corners]
    inner = [_add_node(graph, Node("corner", complex(points[corner]))) for corner in corners]
    stops = pairwise([0, *corners, len(points) - 1])
    for (first, last), pair in zip(stops, pairwise([nodes[0], *inner, nodes[1]]), strict=True):
        yield points[first : last + 1], pair


def _add_stroke(
    graph: StrokeGraph, points: Table, nodes: tuple[int, int], width: float, darkness: float
) -> None:
    # Thinning bends a stroke just where it meets another, so its heading is taken a little way in.
    far = min(round(THINNING.heading * graph.silhouette.width), len(points) - 1)
    chords = complex(points[far] - points[far // 4]), complex(points[-1 - far] - points[-1 - far // 4])
    first, last = (chord / abs(chord) if chord else 1 + 0j for chord in chords)
    for side, node in enumerate(nodes):
        graph.nodes[node].ends.append(End(len(graph.strokes), side))
    length = float(np.abs(points[1:] - points[:-1]).sum())
    graph.strokes.append(Stroke(points, nodes, (first, last), length, width, darkness))


def _pair_off(graph: StrokeGraph, node: Node) -> None:
    """The straightest pairs first."""
    if node.kind in ("junction", "seam"):
        for turn, first, second in sorted((graph.turn(*pair), *pair) for pair in combinations(node.ends, 2)):
            is_free = first not in graph.onward and second not in graph.onward
            # Where one stroke runs straight across, the other two ends are a second, however it bends.
            is_crossed = len(node.ends) == 4 and any(end in graph.onward for end in node.ends)
            if is_free and (turn < THINNING.onward * (1 + is_crossed) or node.kind == "seam"):
                graph.onward[first], graph.onward[second] = second, first
