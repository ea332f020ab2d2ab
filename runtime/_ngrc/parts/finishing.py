"""The last refinement of bars: every line is fitted again, to its neighbours and to the pixels together.

The search fitted each line from one neighbour, before the rest were known. No parse changes here.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from _ngrc.evidence.blots import find_blots, find_scraps
from _ngrc.evidence.ink import CLOSED, Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.tracing import INK, OFFSET, TRACK
from _ngrc.kernels.kernel import Flags, Matrices, Record, Table, kernel, routine
from _ngrc.parts.kind import Draft
from _ngrc.parts.strokes import STROKE, Canvas, Prices, Strokes, measure_profile, paint, refit, sag
from _ngrc.parts.values import add_row
from _ngrc.poses.settling import predictions, settle
from _ngrc.poses.tokens import BORDERS, OMITS, Tokens

_PASSES = 3
_AT_REST = 0.01  # the share of their length by which lines may move, and need no further pass
_LONG = 80 * PEN


@kernel
def _draw_tracks(canvas: Canvas, ink: Ink, lines: Tokens, strokes: Strokes) -> None:
    """Begin each stroke as the stretch of track that the search gave its line."""
    for number in range(len(lines)):
        line, stroke = lines[number], strokes[number]
        own, mean = canvas.samples[stroke.first :], line.mean
        length = max(math.hypot(mean[0], mean[1]), 1e-6)
        stroke.sigma, stroke.end = 0.55 * PEN, min(int(length), stroke.count - 1)
        stroke.x, stroke.y = mean[4] - mean[0] / 2, mean[5] - mean[1] / 2
        stroke.dx, stroke.dy = mean[0] / length, mean[1] / length
        if line.track >= 0:
            track, start = ink.tracks[line.track], int(line.start + 0.5)
            stroke.x, stroke.y = track.x + start * track.dx, track.y + start * track.dy
            stroke.dx, stroke.dy = track.dx, track.dy
            stroke.end = min(int(line.end + 0.5) - start, stroke.count - 1)
            for k in range(stroke.end + 1):
                j = min(max(start + k, 0), track.count - 1)
                own[k, OFFSET], own[k, INK] = (
                    ink.samples[track.first + j, OFFSET],
                    ink.samples[track.first + j, INK],
                )
        measure_profile(canvas, stroke)
        paint(canvas, stroke, 1)


@routine
def _observe(line: Record, stroke: Record, own: Table) -> None:
    """Note what the stroke shows of its line's pose."""
    first, last, inked = stroke.end, stroke.start, 0
    for k in range(stroke.start, stroke.end + 1):
        if own[k, INK] > 0.5:
            first, last, inked = min(first, k), max(last, k), inked + 1
    length = stroke.end - stroke.start
    line.seen, line.inked = 0, inked / (length + 1)
    if last - first < PEN:
        return
    for k, end in ((first, stroke.start), (last, stroke.end)):
        x = stroke.x + k * stroke.dx - own[k, OFFSET] * stroke.dy
        y = stroke.y + k * stroke.dy + own[k, OFFSET] * stroke.dx
        along = (k - stroke.start) / length - 0.5
        # A line that is seen only in part may bend where it is not.
        deviation = 0.15 * PEN + 0.02 * (length - last + first)
        add_row(line, along, -stroke.dy, stroke.dx, y * stroke.dx - x * stroke.dy, deviation)
        if k == end:
            # A path ends on a whole pixel, so a fitted end that is as near as that is the better one.
            mean, place = line.mean, x * stroke.dx + y * stroke.dy
            fitted = (mean[4] + along * mean[0]) * stroke.dx + (mean[5] + along * mean[1]) * stroke.dy
            add_row(
                line, along, stroke.dx, stroke.dy, fitted if abs(fitted - place) < 1.5 else place, 0.2 * PEN
            )


@kernel
def _refit_all(
    canvas: Canvas, lines: Tokens, strokes: Strokes, ends: Matrices, are_sure: Flags, usual: float
) -> None:
    for number in range(len(lines)):
        line, stroke = lines[number], strokes[number]
        if stroke.is_done:
            continue
        paint(canvas, stroke, -1)
        depth = (
            min(max(stroke.depth, 0.3 * usual), usual) if line.inked > 0.3 and stroke.depth else 0.7 * usual
        )
        stroke.has_gaps |= line.inked < 0.9
        reach = 1.5 * sag(canvas, stroke, line.mean) + 3 * PEN if are_sure[number] else math.inf
        refit(canvas, stroke, line.mean, ends[number], depth, reach)
        measure_profile(canvas, stroke)
        paint(canvas, stroke, 1)
        _observe(line, stroke, canvas.samples[stroke.first :])


def _are_sure(lines: Table) -> Table:
    """A long line with all its ink is costly to fit, and its neighbours hardly sway it."""
    return np.asarray((np.hypot(*lines["mean"][:, :2].T) > _LONG) & (lines["inked"] > 0.9))


def _predicted_ends(means: Table, covariances: Table) -> Table:
    """For each line and each of its ends, the place and the three entries of its precision."""
    to_ends = np.array([np.kron([along, 0, 1], np.eye(2)) for along in (-0.5, 0.5)])
    places = np.einsum("eij,nj->nei", to_ends, means)
    variances, axes = np.linalg.eigh(to_ends @ covariances[:, None] @ to_ends.transpose(0, 2, 1))
    # The upper bound keeps a free end's precision clear of rounding errors.
    variances = np.clip(variances, 0, 1e6) + (0.4 * PEN) ** 2
    precisions = (axes / variances[:, :, None]) @ axes.swapaxes(2, 3)
    ends = np.concatenate([places, precisions[:, :, [0, 0, 1], [0, 1, 1]]], axis=2)
    return np.ascontiguousarray(ends)


def _find_blots(canvas: Canvas, ridges: Ridges, strokes: Table) -> None:
    counts = strokes["end"] - strokes["start"] + 1
    owners = np.repeat(np.arange(len(strokes)), counts)
    along = np.arange(len(owners)) + (strokes["start"] - np.cumsum(counts) + counts)[owners]
    samples = canvas.samples[strokes["first"][owners] + along]
    is_gap = samples[:, INK] < 0.5
    has_ink = np.bincount(owners[~is_gap], minlength=len(strokes)) > PEN
    own, places = strokes[owners[is_gap]], (along + 1j * samples[:, OFFSET])[is_gap]
    gaps = own["x"] + 1j * own["y"] + (own["dx"] + 1j * own["dy"]) * places
    canvas.hidden[:] = find_blots(ridges, gaps, has_ink[owners[is_gap]], 12 + len(strokes) // 50)


def _draw(ink: Ink, ridges: Ridges, lines: Table) -> tuple[Canvas, Table]:
    """A canvas with the figures' marks, and a stroke for each line as the search fitted it."""
    darkness, strokes = ridges.darkness, np.zeros(len(lines), STROKE)
    strokes["count"] = 2 * np.minimum(np.hypot(*lines["mean"][:, :2].T), sum(darkness.shape)) + 10 * PEN
    strokes["first"] = np.cumsum(strokes["count"]) - strokes["count"]
    samples = np.zeros((strokes["count"].sum(), 2), np.float32)
    canvas = Canvas(
        darkness,
        max(float(darkness.max()), 1e-6),
        np.zeros_like(darkness),
        np.zeros_like(darkness),
        np.zeros(darkness.shape, np.float32),
        samples,
        Prices(),
    )
    is_small = (ink.marks["form"] == CLOSED) & (np.hypot(ink.marks["dx"], ink.marks["dy"]) < 12 * PEN)
    is_dense = (ink.marks["form"] == 0) | is_small  # A larger curve has room for lines inside it.
    for x, y, dx, dy in ink.marks[is_dense & (ink.marks["claims"] > 0)][["x", "y", "dx", "dy"]].tolist():
        reach = math.hypot(dx, dy) / 2 + PEN
        box = np.s_[max(int(y - reach), 0) : int(y + reach) + 1, max(int(x - reach), 0) : int(x + reach) + 1]
        canvas.explained[box] = np.maximum(darkness[box], 0)
    _draw_tracks(canvas, ink, lines, strokes)
    # A lattice holds its rules far better than their pixels could.
    strokes["is_done"] = (lines["style"] & (OMITS | BORDERS) > 0) & (lines["track"] >= 0)
    if (lines["inked"][strokes["is_done"] == 0] < 0.9).any():
        canvas.scraps[:] = find_scraps(ridges, canvas.explained)
    return canvas, strokes


def _refit_figure(canvas: Canvas, figure: Draft, own: Table, strokes: Table) -> float:
    """`own` says which of the figure's tokens the strokes are. Returns the farthest that a line moved."""
    tokens, depths = figure.tokens, strokes["depth"]
    means, covariances = predictions(figure.ties, tokens)
    # A neat figure's lines are likely to end where they should.
    doubt = canvas.prices.doubt * min(max(figure.roughness, 0.45), 1.0)
    lines, ends = tokens[own], _predicted_ends(means[own], doubt * covariances[own])
    _refit_all(canvas, lines, strokes, ends, _are_sure(lines), float(np.median(depths[depths > 0])))
    tokens[own] = lines
    settle(figure.ties, tokens, most_steps=1)
    moves = np.abs(tokens["mean"][own] - lines["mean"])[:, [0, 1, 4, 5]].max(axis=1)
    strokes["is_done"] |= _are_sure(lines) & (moves < _AT_REST * np.hypot(*lines["mean"][:, :2].T))
    return float(moves.max())


def finish(ink: Ink, ridges: Ridges, figures: Sequence[Draft], members: Sequence[Table]) -> Ink:
    """Puts each line on a track of its own, and returns ink that has those tracks."""
    firsts = np.cumsum([0, *map(len, members)])
    if not firsts[-1]:
        return ink
    pairs = list(zip(figures, members, firsts, strict=False))
    canvas, strokes = _draw(ink, ridges, np.concatenate([f.tokens[own] for f, own, _ in pairs]))
    moving = [(figure, own, strokes[first : first + len(own)]) for figure, own, first in pairs]
    for turn in range(0 if strokes["is_done"].all() else _PASSES):
        if turn < 2:
            _find_blots(canvas, ridges, strokes)
        moves = [(_refit_figure(canvas, *each), each) for each in moving if each[2]["depth"].any()]
        moves = [(move, each) for move, each in moves if move > _AT_REST * each[0].size]
        if all(move < 2 * PEN for move, _ in moves):
            break
        moving = [each for _, each in moves]
    for figure, own, first in pairs:
        tokens, numbers = figure.tokens, first + np.arange(len(own))
        tokens["track"][own] = numbers
        tokens["start"][own], tokens["end"][own] = strokes["start"][numbers], strokes["end"][numbers]
    tracks = np.zeros(len(strokes), TRACK)
    for name in ("x", "y", "dx", "dy", "first", "count"):
        tracks[name] = strokes[name]
    return ink._replace(tracks=tracks, samples=canvas.samples)
