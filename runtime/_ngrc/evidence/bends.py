"""Cuts the strokes wherever their curvature changes. Any stretch between two cuts may be a curved part."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from attrs import frozen
from scipy import ndimage

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.stroke_graph import StrokeGraph
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import CURVING

# What a stroke does past an end of a stretch.
STOPS, STRAIGHTENS, MEETS, BENDS_ON = range(4)
_SHORTEST_PATH = 5 * PEN
_NEAR_ARM, _FAR_ARM = 2, 9  # pixels past a corner, between which its arms are measured


@frozen(eq=False)
class Bends:
    """Each array but the first has a row for each stretch."""

    points: Table  # of all the paths, a pixel apart
    spans: Table  # the numbers of a stretch's first and last point
    ends: Table  # what the stroke does past each
    turns: Table  # from start to end
    sweeps: Table  # and in all, to either side
    roundness: Table  # from 0 for a sharp corner that blur has rounded, to 1
    are_solid: Table


def find_bends(graph: StrokeGraph) -> Bends | None:
    courses, columns, count = [], [], 0
    for points, corners, junctions, is_closed, is_solid in _paths(graph):
        along = np.append(0, np.cumsum(np.abs(np.diff(points))))
        length = round(along[-1])
        if length < _SHORTEST_PATH:
            continue
        course = np.asarray(np.interp(np.linspace(0, along[-1], length + 1), along, points))
        stops, meetings = (
            np.rint(along[some] * length / along[-1]).astype(int) for some in (corners, junctions)
        )
        if is_closed:  # Three laps, so that any stretch that starts in the second has ink to both sides.
            course = np.concatenate([course[:-1], course[:-1], course])
            stops, meetings = ((some + length * np.arange(3)[:, None]).ravel() for some in (stops, meetings))
        else:
            stops = np.append(stops, [0, length])
        for blur, angle in CURVING.scales[: 1 + (length > 24 * PEN)]:
            spans, *others = _stretches(course, stops, meetings, length * is_closed, blur, angle)
            columns.append((spans + count, *others, np.full(len(spans), is_solid)))
        courses.append(course)
        count += len(course)
    if not courses:
        return None
    return Bends(np.concatenate(courses), *(np.concatenate(column) for column in zip(*columns, strict=True)))


def _paths(graph: StrokeGraph) -> Iterator[tuple[Table, list[int], list[int], bool, bool]]:
    """Each with the places of its corners and junctions, whether it is closed, and whether it is solid."""
    for blob in graph.blobs:
        if blob.radius > 2 * PEN:
            yield np.append(blob.outline, blob.outline[0]), [], [], True, blob.is_solid
    for path in graph.paths_round_corners():
        places: dict[str, list[int]] = {"corner": [], "junction": []}
        first, count = graph.node_at(path[0]), 0
        is_closed = first is graph.node_at(path[-1].other) and first.kind != "blob"
        for step in path:
            places.get(graph.node_at(step).kind, []).append(count)
            count += len(graph.strokes[step.stroke].points)
        if is_closed and graph.turn(path[-1].other, path[0]) > np.pi / 4:
            places["corner"].append(0)
        yield graph.points(path), places["corner"], places["junction"], is_closed, False


def _stretches(
    course: Table, stops: Table, meetings: Table, lap: int, blur: float, angle: float
) -> tuple[Table, ...]:
    """Lines and arcs are the straight pieces of the graph of a stroke's heading against its length."""
    last = len(course) - 1
    headings = np.unwrap(np.angle(ndimage.gaussian_filter1d(np.gradient(course), blur, mode="nearest")))
    plot = np.column_stack([10.0 * np.arange(last + 1), headings]).astype(np.float32)
    kinks = np.rint(cv2.approxPolyDP(plot, angle, False)[:, 0, 0] / 10).astype(int)
    cuts = np.unique(np.concatenate([kinks, stops, meetings]))
    pairs = np.arange(len(cuts))[:, None] + np.arange(1, CURVING.most_pieces + 1)
    firsts, seconds = np.nonzero(pairs < len(cuts))
    seconds += firsts + 1
    swept = np.append(0, np.cumsum(np.abs(np.diff(headings[cuts]))))
    spans, sweeps = np.column_stack([cuts[firsts], cuts[seconds]]), swept[seconds] - swept[firsts]
    lengths = spans[:, 1] - spans[:, 0]
    is_kept = (sweeps > 2 * angle) & (lengths > CURVING.least_chord * PEN * max(blur - 1, 1))
    if lap:
        is_kept &= (spans[:, 0] >= lap) & (spans[:, 0] < 2 * lap) & (lengths < 0.95 * lap)
    spans, sweeps, lengths = spans[is_kept], sweeps[is_kept], lengths[is_kept, None]

    # Blur spreads a corner's turn into the stretches that end at it.
    is_stop, outward = np.isin(spans, stops), np.array([-1, 1])
    inner = spans - outward * np.minimum(round(2 + blur) * is_stop, lengths // 4)
    reach = np.maximum(lengths // 4, _FAR_ARM)
    within = headings[spans] - headings[spans - outward * (lengths // 3)]
    beyond = headings[(spans + outward * reach).clip(0, last)] - headings[spans]
    bends_on = beyond * np.sign(within) > np.minimum(0.45 * np.abs(within) * 3 * reach / lengths, 0.3) + 0.05
    ends = np.select([is_stop, np.isin(spans, meetings), bends_on], [STOPS, MEETS, BENDS_ON], STRAIGHTENS)
    turns = headings[inner[:, 1]] - headings[inner[:, 0]]
    sweeps = sweeps - np.abs(headings[inner] - headings[spans]).sum(axis=1)
    return spans, ends, turns, sweeps, _roundness(course, spans)


def _roundness(course: Table, spans: Table) -> Table:
    """By how far short of the meeting of its arms a small bend passes."""
    near, far = (
        course[(spans + np.array([-arm, arm])).clip(0, len(course) - 1)] for arm in (_NEAR_ARM, _FAR_ARM)
    )
    ways, lengths = near - far, spans[:, 1] - spans[:, 0]
    with np.errstate(all="ignore"):
        reach = ((near[:, 1] - near[:, 0]).conj() * ways[:, 1]).imag / (ways[:, 0].conj() * ways[:, 1]).imag
        tips = near[:, 0] + reach * ways[:, 0]
        inside = course[spans[:, :1] + lengths[:, None] * np.arange(13) // 12]
        cuts = np.nan_to_num(np.abs(inside - tips[:, None]).min(axis=1), nan=PEN, posinf=PEN)
    return np.where(lengths < 8 * PEN, ((cuts - CURVING.sharpest) / 0.6).clip(0, 1), 1.0)
