"""The stroke graph as arrays: points along all its ink, and the gaps between the ends of its strokes.

Points are complex, in the pixels of the ridges. End 2k is the first point of stroke k, and 2k + 1 its last.
"""

from __future__ import annotations

from itertools import permutations

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.stroke_graph import End, Node, Stroke, StrokeGraph
from _ngrc.evidence.words import Words, corners_of
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows, placed
from _ngrc.tuning import DIAGRAMS

_ARM = 3  # points to each side, over which a tangent is taken


class Mesh:
    """The points of the strokes come first, and then those around the blobs."""

    def __init__(
        self, graph: StrokeGraph, image: Table, words: Words, into_image: Affine, page: tuple[int, ...]
    ) -> None:
        graph, self._image, self.words = _with_dots(graph), image, len(words.table)
        self.graph, self.ink, self.width = graph, graph.silhouette.ink, graph.silhouette.width
        strokes = graph.strokes
        pieces = [*(stroke.points for stroke in strokes), *(blob.outline for blob in graph.blobs)]
        counts = np.array([len(piece) for piece in pieces])
        self.bounds, self.points = np.append(0, counts.cumsum()), np.concatenate(pieces)
        self.owners = np.arange(len(pieces)).repeat(counts)
        numbers, first = np.arange(len(self.points)), self.bounds[self.owners]
        last = self.bounds[self.owners + 1] - 1
        chords = (
            self.points[np.minimum(numbers + _ARM, last)] - self.points[np.maximum(numbers - _ARM, first)]
        )
        self.tangents = unit(chords)
        self.steps = np.abs(self.points[np.minimum(numbers + 1, last)] - self.points)
        self.tree = KDTree(as_rows(self.points), balanced_tree=False, compact_nodes=False)

        self.lengths = np.array([stroke.length for stroke in strokes])
        self.nodes = np.array([stroke.nodes for stroke in strokes], np.int64).ravel()
        self.headings = np.array([stroke.headings for stroke in strokes], complex).ravel()  # into the stroke
        self.tips = self.points[
            np.column_stack([self.bounds[:-1], self.bounds[1:] - 1])[: len(strokes)].ravel()
        ]
        self.are_free = np.array([node.kind == "end" for node in graph.nodes])[self.nodes]
        self._pens = np.log([max(stroke.width * stroke.darkness, 1e-3) for stroke in strokes])

        marks = np.ones(self.ink.shape, np.uint8)
        places = self.places(self.points)
        marks.ravel()[places] = 0
        self.distances, labels = cv2.distanceTransformWithLabels(
            marks, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        self._labels, self._of_labels = labels.ravel(), np.zeros(len(places) + 1, np.int64)
        self._of_labels[self._labels[places]] = numbers

        is_sure = words.table["is_sure"] & ~words.table["is_light"]
        letters = np.zeros(page, np.uint8)
        letters.ravel()[words.pixels[is_sure[words.owners]]] = 1
        x = np.rint(self.points.real * into_image.a + into_image.e).astype(np.int64).clip(0, page[1] - 1)
        y = np.rint(self.points.imag * into_image.d + into_image.f).astype(np.int64).clip(0, page[0] - 1)
        self.are_letters = np.add.reduceat(letters[y, x].astype(np.int64), self.bounds[:-1]) > 0.5 * counts
        heights = words.table["height"][words.table["is_sure"]] / into_image.a
        self.text_height = float(np.median(heights)) if len(heights) else 0.0
        back, table = into_image.inverse(), words.table
        corners = placed(corners_of(table), back)
        self.lines = np.array(
            [  # of text: the middle of each, and half of its box
                [(low + high) / 2, (high - low) / 2]
                for own in np.split(corners, np.flatnonzero(np.diff(table["line"])) + 1)
                if len(own)
                for low, high in [[complex(edge(own.real), edge(own.imag)) for edge in (np.min, np.max)]]
            ],
            complex,
        ).reshape(-1, 2)
        self.gaps, self.gap_costs = self._gaps()
        # Dashes in a row pass for a word.
        is_dash = self.are_free.reshape(-1, 2).all(axis=1) & (
            np.abs(self.tips[::2] - self.tips[1::2]) > 0.9 * self.lengths
        )
        pairs = self.gaps[self.gap_costs < 1] // 2
        self.are_letters[pairs[is_dash[pairs].all(axis=1)].ravel()] = False
        # So does a piece that a scratch has cut from a long line.
        pairs = self.gaps[self.gap_costs < DIAGRAMS.smooth] // 2
        is_long = self.lengths > 1.2 * self.text_height
        for one, other in (pairs.T, pairs.T[::-1]):
            self.are_letters[one[is_long[one] & is_long[other] & ~self.are_letters[other]]] = False
        self.meetings, self.turns, self.bends = self._meetings()
        self.onward = self._onward()

    def chains(self) -> tuple[Table, Table]:
        """The number of each stroke's smooth chain, and the ends at which chains stop."""
        ends = np.flatnonzero(self.onward >= 0)
        steps = sparse.coo_array(
            (np.ones(len(ends)), (ends // 2, self.onward[ends] // 2)), shape=(len(self.lengths),) * 2
        )
        return connected_components(steps, directed=False)[1], np.flatnonzero(self.onward < 0)

    def pen_change(self, first: Table, second: Table) -> Table:
        """The nats against one pen's having drawn the strokes of two ends. A short stroke tells little."""
        first, second = first // 2, second // 2
        noise = (
            DIAGRAMS.even_pen**2
            + (2 * PEN / self.lengths[first].clip(1)) ** 2
            + (2 * PEN / self.lengths[second].clip(1)) ** 2
        )
        return np.asarray(
            np.minimum((self._pens[first] - self._pens[second]) ** 2 / noise / 2, DIAGRAMS.new_pen)
        )

    def _meetings(self) -> tuple[Table, Table, Table]:
        """Each way through each node, as two ends. With its angle, and the nats against its being smooth."""
        blobs = self.graph.blobs
        nodes = (
            node
            for n, node in enumerate(self.graph.nodes)
            if n >= len(blobs) or blobs[n].radius < DIAGRAMS.knot * self.width
        )
        pairs = [
            (2 * a + b, 2 * c + d)
            for node in nodes
            if len(node.ends) > 1
            for (a, b), (c, d) in permutations(node.ends, 2)
        ]
        meetings = np.array(pairs, np.int64).reshape(-1, 2)
        first, second = meetings.T
        turns = np.abs(np.angle(-self.headings[second] * self.headings[first].conj()))
        noise = (
            0.3**2
            + (2.0 / self.lengths[first // 2].clip(4)) ** 2
            + (2.0 / self.lengths[second // 2].clip(4)) ** 2
        )
        aside = (
            (self.tips[second] - self.tips[first]) * (self.headings[second] - self.headings[first]).conj()
        ).imag / 2
        return meetings, turns, turns**2 / noise / 2 + (aside / self.width) ** 2 / 4

    def _onward(self) -> Table:
        """The end that continues each, across a node or a gap, or -1. The best pairs are made first."""
        is_open = self.are_free[self.gaps].all(axis=1)
        pairs = np.concatenate([self.meetings, self.gaps[is_open]])
        costs = np.concatenate([self.bends, 0.5 * self.gap_costs[is_open]]) + 0.5 * self.pen_change(*pairs.T)
        order = np.argsort(costs + self.are_letters[pairs // 2].sum(axis=1))
        onward = [-1] * len(self.nodes)
        for first, second in pairs[order[costs[order] < DIAGRAMS.smooth]].tolist():
            if onward[first] < 0 and onward[second] < 0:
                onward[first], onward[second] = second, first
        return np.array(onward, np.int64)

    def places(self, points: Table) -> Table:
        """As flat indices into the page."""
        height, width = self.ink.shape
        rows = (points.imag + 0.5).clip(0, height - 1).astype(np.int64)
        return np.asarray(rows * width + (points.real + 0.5).clip(0, width - 1).astype(np.int64))

    def nearest(self, points: Table) -> Table:
        """The number of the point of ink that is nearest to each."""
        return np.asarray(self._of_labels[self._labels[self.places(points)]])

    def breadths(self, points: Table) -> Table:
        """Of the ink across a line of points, which a touching stroke adds to."""
        across = 1j * unit(
            points[np.arange(_ARM, len(points) + _ARM).clip(0, len(points) - 1)]
            - points[np.arange(-_ARM, len(points) - _ARM).clip(0)]
        )
        sides = np.arange(-1.5 * self.width, 1.5 * self.width, 0.5)
        return np.asarray(
            self.ink.ravel()[self.places(points[:, None] + across[:, None] * sides)].sum(axis=1) / 2
        )

    def unevenness(self, numbers: Table) -> float:
        """How the two sides of some points' strokes differ, against their contrast. On paper they do not."""
        across = 2.5j * self.width * self.tangents[numbers] * np.array([[-1], [0], [1]])
        left, middle, right = self._image.ravel()[self.places(self.points[numbers] + across)]
        return float(
            np.median(np.abs(left - right)) / (np.median(np.abs(middle - (left + right) / 2)) + 1e-6)
        )

    def near(self, point: complex, reach: float) -> Table:
        return np.array(self.tree.query_ball_point((point.real, point.imag), reach), np.int64)

    def piece(self, number: int) -> Table:
        return np.asarray(self.points[self.bounds[number] : self.bounds[number + 1]])

    def _gaps(self) -> tuple[Table, Table]:
        """Pairs of ends between which a pen may have been lifted, and the nats against that."""
        rows, free = as_rows(self.tips), np.flatnonzero(self.are_free)
        is_text = self.are_letters[: len(self.lengths)].repeat(2)
        if not len(free):
            return np.zeros((0, 2), np.int64), np.zeros(0)
        close = KDTree(rows[free]).sparse_distance_matrix(
            KDTree(rows), DIAGRAMS.gap * PEN, output_type="ndarray"
        )
        first, second = free[close["i"]], close["j"]
        is_new = ~self.are_free[second] | (first < second)
        # Only long strokes are followed across a label or a long scratch.
        bold = free[~is_text[free] & (self.lengths[free // 2] > 4 * PEN)]
        far = bold[KDTree(rows[bold]).query_pairs(DIAGRAMS.widest_gap * PEN, output_type="ndarray")]
        far = far[np.abs(self.tips[far[:, 0]] - self.tips[far[:, 1]]) > DIAGRAMS.gap * PEN]
        first, second = np.append(first[is_new], far[:, 0]), np.append(second[is_new], far[:, 1])
        is_apart = first // 2 != second // 2
        first, second = first[is_apart], second[is_apart]
        chords = self.tips[second] - self.tips[first]
        spans = np.abs(chords)
        bends = bend_cost(
            chords,
            -self.headings[first],
            self.headings[second],
            self.lengths[first // 2],
            self.lengths[second // 2],
        )
        is_likely = bends < DIAGRAMS.dearest_gap
        first, second, chords, spans, bends = (
            each[is_likely] for each in (first, second, chords, spans, bends)
        )
        # A label excuses the stretch that it covers.
        probes = self.tips[first, None] + chords[:, None] * np.linspace(0.1, 0.9, 9)
        nearest = self.nearest(probes)
        is_covered = self.are_letters[self.owners[nearest]] | (
            self.lengths.take(self.owners[nearest], mode="clip") < 2 * self.text_height
        )
        is_covered &= (self.owners[nearest] != first[:, None] // 2) & (
            self.owners[nearest] != second[:, None] // 2
        )
        is_covered &= np.abs(self.points[nearest] - probes) < 0.6 * self.text_height
        blank = spans * (1 - 0.85 * is_covered.mean(axis=1)) / PEN
        costs = bends + DIAGRAMS.lift + blank_cost(blank) + 0.006 * spans
        costs += DIAGRAMS.merged_end * ~self.are_free[second] + (spans > DIAGRAMS.gap * PEN)
        is_kept = costs < DIAGRAMS.dearest_gap
        return np.column_stack([first, second])[is_kept], costs[is_kept]


def _with_dots(graph: StrokeGraph) -> StrokeGraph:
    """Thinning leaves nothing of a dot or a short dash. Each becomes a stroke, towards its neighbour."""
    ink = graph.silhouette.ink
    _, labels, stats, centres = cv2.connectedComponentsWithStats(ink)
    tips = np.array([stroke.points[end] for stroke in graph.strokes for end in (0, -1)])
    spots = np.concatenate([tips, [stroke.points[len(stroke.points) // 2] for stroke in graph.strokes]])
    is_dot = stats[:, cv2.CC_STAT_AREA] < 4 * graph.silhouette.width**2
    is_dot[
        labels[
            np.rint(spots.imag).astype(int).clip(0, len(ink) - 1),
            np.rint(spots.real).astype(int).clip(0, ink.shape[1] - 1),
        ]
    ] = False
    dots = centres[is_dot] @ np.array([1, 1j])
    others = np.concatenate([dots, tips])
    nearest = np.ravel(KDTree(as_rows(others)).query(centres[is_dot], [2])[1])
    strokes, nodes = list(graph.strokes), list(graph.nodes)
    for dot, way in zip(dots.tolist(), unit(others[nearest] - dots).tolist(), strict=True):
        points = dot + way * np.array([-1, 0, 1])
        nodes += (Node("end", points[-side], [End(len(strokes), side)]) for side in (0, 1))
        strokes.append(Stroke(points, (len(nodes) - 2, len(nodes) - 1), (way, -way), 2.0, PEN, 0.0))
    return StrokeGraph(strokes, nodes, graph.onward, graph.silhouette)


def unit(vectors: Table) -> Table:
    lengths = np.abs(vectors)
    return np.asarray(np.where(lengths > 0, vectors, 1) / np.where(lengths > 0, lengths, 1))


def blank_cost(pens: Table) -> Table:
    """A gap twice as wide is not twice as surprising: whatever hid some of a route may hide more."""
    return np.asarray(DIAGRAMS.blank * np.log(np.maximum(pens / DIAGRAMS.dash_gap, 1)))


def bend_cost(chords: Table, arriving: Table, leaving: Table, before: Table, after: Table) -> Table:
    """The nats against a route that crosses a gap. `before` and `after` are the lengths of its two strokes.

    It goes on along a smooth curve, or else it turns a corner within the gap.
    """
    spans = np.maximum(np.abs(chords), 0.5)
    into, out = np.angle(chords * arriving.conj()), np.angle(leaving * chords.conj())
    # Short strokes and short gaps show their directions poorly.
    noise = DIAGRAMS.heading**2 + (0.8 / np.maximum(before, 2)) ** 2 + (0.8 / np.maximum(after, 2)) ** 2
    turn = np.abs(np.angle(leaving * arriving.conj()))
    slip = (into - out) ** 2 / (4 * (noise + (1.0 / spans) ** 2))
    smooth = slip + turn**2 / (
        2 * (noise + DIAGRAMS.curl**2 * np.minimum(DIAGRAMS.gap * PEN / spans, 1) ** 2)
    )
    smooth = np.where((np.minimum(np.abs(into), np.abs(out)) > np.pi / 2) & (spans > PEN), np.inf, smooth)
    outside = (np.abs(into) + np.abs(out) - turn) ** 2 / (8 * (noise + (1.0 / spans) ** 2))
    cornered = DIAGRAMS.hidden_corner + outside + (np.maximum(turn - 1.75, 0) / 0.15) ** 2 + 0.03 * spans
    return np.asarray(np.minimum(smooth, np.where(spans < DIAGRAMS.gap * PEN, cornered, np.inf)))
