"""Which pieces of ink belong together, as the strokes and the dots of one character do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.stroke_graph import StrokeGraph
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.graphs import Partition, gather
from _ngrc.tuning import BENDING

Found = TypeVar("Found")


def pieces_of(graph: StrokeGraph) -> list[list[Table]]:
    """The strokes of each connected piece. A blob is a ring within its rim."""
    joined = Partition(stroke.nodes for stroke in graph.strokes)
    inks = [(graph.strokes[path[0].stroke].nodes[0], graph.points(path)) for path in graph.smooth_paths()]
    inks += ((n, (np.append(b.outline, b.outline[0]) + b.centre) / 2) for n, b in enumerate(graph.blobs))
    return list(gather((joined.leader(node), points) for node, points in inks if np.ptp(points)).values())


def best_clusters(
    graph: StrokeGraph, judged: Callable[[Sequence[Table]], tuple[float, Found]]
) -> list[tuple[Sequence[Table], Found]]:
    """Pieces are joined across the narrowest gaps first, and stay apart where they are judged better so.

    `judged` gives some strokes a fit, up to 1, and whatever else it found out.
    """
    pieces, pen = pieces_of(graph), graph.silhouette.width
    best: dict[int, tuple[float, list[tuple[Sequence[Table], Found]]]] = {}

    def offer(number: int, parts: Sequence[int]) -> None:
        worth, chosen = sum(best[n][0] for n in parts), [each for n in parts for each in best[n][1]]
        points = np.concatenate(pieces[number])
        is_eligible = _extent(points) > BENDING.least * pen and counts[number] <= BENDING.most_pieces
        fit, found = judged(pieces[number]) if is_eligible else (0.0, None)
        if found is not None and fit * len(points) > BENDING.apart * worth:
            worth, chosen = fit * len(points), [(pieces[number], found)]
        for n in parts:
            del best[n]
        best[number] = worth, chosen

    counts, leaders = [1] * len(pieces), list(range(len(pieces)))
    for number in range(len(pieces)):
        offer(number, ())
    for _, *pair in _gaps(pieces, pen):
        for side in (0, 1):
            while leaders[pair[side]] != pair[side]:
                pair[side] = leaders[pair[side]]
        if pair[0] != pair[1] and counts[pair[0]] + counts[pair[1]] <= BENDING.most_pieces:
            leaders[pair[0]] = leaders[pair[1]] = len(pieces)
            leaders.append(len(pieces))
            counts.append(counts[pair[0]] + counts[pair[1]])
            pieces.append(pieces[pair[0]] + pieces[pair[1]])
            offer(len(pieces) - 1, pair)
    return [each for _, chosen in best.values() for each in chosen]


def _extent(points: Table) -> float:
    return float(max(np.ptp(points.real), np.ptp(points.imag)))


def _gaps(pieces: list[list[Table]], pen: float) -> list[tuple[float, int, int]]:
    """Between each piece and its near neighbours, the narrowest first."""
    inks = [np.concatenate(piece)[::2] for piece in pieces]
    if len(inks) < 2:
        return []
    centres = np.array([[ink.real.mean(), ink.imag.mean()] for ink in inks])
    trees = [KDTree(as_rows(ink)) for ink in inks]
    neighbours = np.asarray(KDTree(centres).query(centres, min(len(inks), BENDING.most_pieces))[1]).tolist()
    pairs = {
        (min(n, other), max(n, other)) for n, some in enumerate(neighbours) for other in some if other != n
    }
    gaps = [(float(np.min(trees[a].query(trees[b].data)[0])), a, b) for a, b in pairs]
    reaches = [max(BENDING.widest_gap * pen, _extent(ink)) for ink in inks]
    return sorted((gap, a, b) for gap, a, b in gaps if gap < max(reaches[a], reaches[b]))
