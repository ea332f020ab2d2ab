"""The strokes of the one figure in an image, without its paper's lines, its neighbours and its lettering."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from _ngrc.evidence.pen import at_pen_scale, measure_pen
from _ngrc.evidence.ridges import CONTRAST, MARGIN, Ridges, find_ridges
from _ngrc.evidence.stroke_graph import End, StrokeGraph, stroke_graph
from _ngrc.formats.images import Grey
from _ngrc.model.courses import Course
from _ngrc.model.graphs import Partition, gather
from grammarlang.tracing.geometry import extent_of, length_of

# Lengths are in widths of the pen.
_SPUR = 2.2  # a shorter branch is an artefact of thinning, or a slip
_EDGE = 0.9  # ink this near to the image's edge may go on beyond it
_LETTER = 14.0  # the largest piece of lettering
_DETAIL = 0.15  # of a figure's extent: a larger piece is no lettering
_SPECK = 0.04  # and a smaller one is dirt
_PALER = 1.35  # how much darker than the paper's lines the pen must be
_FEWEST_RULES = 4


@frozen(eq=False)
class Stroke:
    points: Course  # about a pixel apart; a closed one ends where it starts
    is_closed: bool = False
    is_filled: bool = False
    is_spur: bool = False  # too short to be a part


@frozen(eq=False)
class Drawing:
    strokes: list[Stroke]
    pen: float

    @property
    def extent(self) -> float:
        return extent_of(np.concatenate([stroke.points for stroke in self.strokes]))


def find_strokes(grey: Grey) -> Drawing:
    """In the image's pixels. A blank image has none."""
    if (seen := _seen(grey)) is None:
        return Drawing([], 1.0)
    graph, ridges = seen
    darkness = ridges.darkness[MARGIN:-MARGIN, MARGIN:-MARGIN]
    if level := _ruling_level(graph, ridges):
        darkest = float(np.quantile(darkness[darkness > level], 0.9))
        cleaned = 1 - ((darkness - level) / (darkest - level)).clip(0, 1)
        graph, ridges = _seen(cleaned.astype(np.float32)) or seen
    zoom = (np.divide(grey.shape, np.subtract(ridges.darkness.shape, 2 * MARGIN))[::-1]).tolist()

    def in_image(points: Course) -> Course:
        x, y = points.real + 0.5 - MARGIN, points.imag + 0.5 - MARGIN
        return np.asarray(x * zoom[0] - 0.5 + 1j * (y * zoom[1] - 0.5))

    strokes = [evolve(stroke, points=in_image(stroke.points)) for stroke in _figure(graph)]
    return Drawing(strokes, graph.silhouette.width * zoom[0])


def _seen(grey: Grey) -> tuple[StrokeGraph, Ridges] | None:
    if (pen := measure_pen(grey)) is None:
        return None
    ridges = find_ridges(at_pen_scale(grey, pen))
    return stroke_graph(ridges), ridges


def _rules(graph: StrokeGraph) -> list[list[End]]:
    """The straight strokes that run across much of the image, if there are enough to be the paper's."""
    least, rules = 0.35 * min(graph.silhouette.ink.shape), []
    for path in graph.smooth_paths():
        points = graph.points(path)
        if abs(points[-1] - points[0]) > max(least, 0.9 * length_of(points)):
            rules.append(path)
    return rules if len(rules) >= _FEWEST_RULES else []


def _ruling_level(graph: StrokeGraph, ridges: Ridges) -> float:
    """A darkness between that of the paper's lines and that of the pen, or 0 if the paper has no such."""
    ruled = [graph.strokes[end.stroke] for path in _rules(graph) for end in path]
    levels = np.repeat([stroke.darkness for stroke in ruled], [len(stroke.points) for stroke in ruled])
    if not ruled:  # The graph leaves pale lines out, but they show where they run off the image.
        is_crest, rim = ridges.map[..., CONTRAST] > ridges.clear, MARGIN + min(ridges.darkness.shape) // 12
        is_crest[rim:-rim, rim:-rim] = False
        if len(levels := ridges.darkness[is_crest]) < 4 * _FEWEST_RULES * rim:
            return 0.0
    usual = float(np.quantile(levels, 0.4))
    long = [stroke for stroke in graph.strokes if stroke.length > 3 * graph.silhouette.width]
    darker = [stroke for stroke in long if stroke.darkness > _PALER * usual]
    if sum(stroke.length for stroke in darker) < 20 * graph.silhouette.width:
        return 0.0
    pen = np.average([s.darkness for s in darker], weights=[s.length * s.darkness**2 for s in darker])
    return float(usual + 0.35 * (pen - usual))


def _figure(graph: StrokeGraph) -> list[Stroke]:
    pen, (height, width) = graph.silhouette.width, graph.silhouette.ink.shape

    def at_edge(points: Course) -> int:
        x, y = points.real, points.imag
        return int(np.sum(np.min([x, y, width - 1 - x, height - 1 - y], axis=0) < MARGIN + _EDGE * pen))

    paths = list(graph.smooth_paths())
    across = [path for path in _rules(graph) if at_edge(graph.points(path)[[0, -1]]) == 2]
    if len(across) >= _FEWEST_RULES and _length(graph, paths) > 1.05 * _length(graph, across):
        paths = [path for path in paths if path not in across]
    joined = Partition(graph.strokes[end.stroke].nodes for path in paths for end in path)
    found = [(graph.strokes[path[0].stroke].nodes[0], _stroke(graph, path)) for path in paths]
    found += [
        (number, Stroke(np.append(blob.outline, blob.outline[0]), is_closed=True, is_filled=True))
        for number, blob in enumerate(graph.blobs)
        if not _is_knot(graph, number)
    ]
    pieces = list(gather((joined.leader(node), stroke) for node, stroke in found).values())
    inks = [np.concatenate([stroke.points for stroke in piece]) for piece in pieces]
    extents = np.array([extent_of(ink) for ink in inks])
    offsets = np.array([ink.mean() - complex(width, height) / 2 for ink in inks])
    is_central = (abs(offsets.real) < width / 4) & (abs(offsets.imag) < height / 4)
    is_kept = np.array([not at_edge(ink) for ink in inks], bool)
    is_kept |= is_central & (extents < 0.85 * min(width, height))
    if not len(pieces) or extents[is_kept].max(initial=0) < 0.3 * extents.max():
        is_kept[:] = True
    largest = extents[is_kept].max(initial=0)
    is_small = is_kept & (extents < min(_LETTER * pen, _DETAIL * largest))
    is_small &= np.array([not piece[0].is_filled for piece in pieces], bool)
    is_kept &= (extents > _SPECK * largest) & ~(is_small & (largest > 3 * _LETTER * pen))
    if largest < 2 * _SPUR * pen or all(stroke.is_spur for _, stroke in found):
        return []
    return [stroke for piece, kept in zip(pieces, is_kept, strict=True) if kept for stroke in piece]


def _length(graph: StrokeGraph, paths: list[list[End]]) -> float:
    return sum(graph.strokes[end.stroke].length for path in paths for end in path)


def _is_knot(graph: StrokeGraph, node: int) -> bool:
    """Whether a blob is only where strokes run together."""
    blob, ends = graph.blobs[node], graph.nodes[node].ends
    return len(ends) > 1 and blob.radius < 1.8 * graph.silhouette.width


def _stroke(graph: StrokeGraph, path: list[End]) -> Stroke:
    points, nodes = graph.points(path), [graph.node_at(end) for end in (path[0], path[-1].other)]
    is_spur = {node.kind for node in nodes} != {"end"} and length_of(points) < _SPUR * graph.silhouette.width
    for side, end in enumerate((path[0], path[-1].other)):
        if nodes[side].kind == "blob" and _is_knot(graph, graph.strokes[end.stroke].nodes[end.side]):
            points = np.insert(points, side * len(points), nodes[side].point)
    return Stroke(points, is_closed=nodes[0] is nodes[1], is_spur=is_spur)
