"""Fits one line to the pixels that the other lines leave unexplained (section 6.1).

Tracks are traced before anything is known, so they go astray where strokes touch. Once the figures are
found, each line can be drawn, and taken away from the image, and what is left shows its neighbours plainly.
"""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import interpolate, locate, sample
from _ngrc.evidence.tracing import INK, OFFSET
from _ngrc.kernels.kernel import Record, SingleRows, Table, inlined, routine

# A track of one line's own. Its samples `start` to `end` are the line, and it has room for `count`.
STROKE = np.dtype(
    [(name, "f8") for name in ("x", "y", "dx", "dy", "depth", "sigma")]
    + [(name, "i8") for name in ("first", "count", "start", "end", "has_gaps", "is_done")],
    align=True,
)
Strokes = Annotated[Table, STROKE, 1]
_INKED, _BROKEN, _ERASED = range(3)
_BEYOND = int(1.3 * PEN)
_FAR = 400.0  # from a predicted end, in squared deviations
_BLOT_STRIDE = 6  # pixels, less than any blot is wide
_RUN = 8  # slopes are whole numbers of pixels in this many
_BEGINS = 9  # in place of the move that led to a state


class Prices(NamedTuple):
    """In nats."""

    ink: float = 0.4  # a pixel's length of ink that nothing else explains
    shared: float = 0.02  # the cost of one that another line explains
    blank: float = 0.9  # and of one with no ink, outside a gap
    run_on: float = 3.0  # an end from which unexplained ink goes straight on
    gap: float = 4.5
    in_gap: float = 0.03
    blot: float = 0.2  # a gap in a blot, which takes several lines and is not charged for each
    off_blot: float = 0.6  # each pixel of such a gap that is surely not in one
    sidestep: float = 0.5
    line: float = 12.0  # the most that a whole line's ink is worth, as one stray could explain it too
    scrap: float = 4.0  # a whole scrap of ink that no line explains
    least_ink: float = 0.1
    reach: float = 2.3  # how many deviations past its predicted end a line's ink counts by half
    tail: float = 20.0  # a prediction's degrees of freedom, as Student's t
    doubt: float = 1.7  # how many times wider a prediction's variance is than its fleximaps say


class Canvas(NamedTuple):
    darkness: SingleRows  # how much darker each pixel is than the paper
    darkest: float
    explained: SingleRows  # the lines that were found, as a pen would draw them
    scraps: SingleRows  # the share of a stray scrap of ink that a path takes in by each pixel
    hidden: SingleRows  # how likely each pixel is to have been erased
    samples: SingleRows
    prices: Prices


@routine
def _place(stroke: Record, along: float, side: float) -> tuple[float, float]:
    return stroke.x + along * stroke.dx - side * stroke.dy, stroke.y + along * stroke.dy + side * stroke.dx


@routine
def paint(canvas: Canvas, stroke: Record, change: int) -> None:
    """Draw a stroke or, with a `change` of -1, take it back."""
    explained, own, reach = canvas.explained, canvas.samples[stroke.first :], int(2.8 * stroke.sigma) + 1
    peak, narrowness = change * stroke.depth / (2.5066 * stroke.sigma), -0.5 / stroke.sigma**2
    across = np.empty(2 * reach + 1)
    for k in range(stroke.start, stroke.end + 1):
        if own[k, INK] < 0.5:
            continue
        x, y = _place(stroke, k, own[k, OFFSET])
        left, right = max(int(x) - reach + 1, 0), min(int(x) + reach + 1, explained.shape[1])
        for column in range(left, right):
            across[column - left] = math.exp(narrowness * (column - x) ** 2)
        for row in range(max(int(y) - reach + 1, 0), min(int(y) + reach + 1, explained.shape[0])):
            height = peak * math.exp(narrowness * (row - y) ** 2)
            for column in range(left, right):
                explained[row, column] += height * across[column - left]


@routine
def _middle(values: Table) -> float:
    """The median of values from 0 to 1, to a hundredth."""
    counts = np.zeros(101, np.int64)
    for value in values:
        counts[int(100 * min(max(value, 0.0), 1.0))] += 1
    level, below = 0, counts[0]
    while 2 * below < len(values):
        level += 1
        below += counts[level]
    return (level + 0.5) / 100


@routine
def measure_profile(canvas: Canvas, stroke: Record) -> None:
    """Read a stroke's depth and width from the image. With too little ink, they stay as they are."""
    own, count = canvas.samples[stroke.first :], 0
    depths, flanks = np.empty(stroke.count), np.empty(stroke.count)
    for k in range(stroke.start, stroke.end + 1):
        if own[k, INK] > 0.5:
            centre, flank = sample(canvas.darkness, *_place(stroke, k, own[k, OFFSET])), math.inf
            for side in (-0.8 * PEN, 0.8 * PEN):
                flank = min(flank, sample(canvas.darkness, *_place(stroke, k, own[k, OFFSET] + side)))
            depths[count], flanks[count] = centre / canvas.darkest, flank / max(centre, 1e-6)
            count += 1
    if count > 2 * PEN:
        stroke.depth = canvas.darkest * _middle(depths[:count])
        stroke.sigma = 0.8 * PEN / math.sqrt(-2 * math.log(min(max(_middle(flanks[:count]), 0.15), 0.8)))


@routine
def _variance(end: Table, x: float, y: float) -> float:
    """Of a predicted end, in a direction."""
    xx, xy, yy = end[2], end[3], end[4]
    return float((yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy))


@routine
def _read_band(canvas: Canvas, stroke: Record, depth: float, price: float, ends: Table, band: Table) -> None:
    """For each pixel beside the stroke's axis: its ink's worth, a blot's cost, and the cost of an end."""
    prices, half = canvas.prices, band.shape[2] // 2
    last = cost = 0.0
    for k in range(len(band)):
        end, is_near_blot = ends[0 if 2 * k < len(band) else 1], False
        for j in range(-half, half + _BLOT_STRIDE, _BLOT_STRIDE):
            is_near_blot |= sample(canvas.hidden, *_place(stroke, k, j)) > 0
        for j in range(band.shape[2]):
            x, y = _place(stroke, k, j - half)
            place = locate(canvas.darkness, x, y)
            dark = interpolate(canvas.darkness, place) / depth
            if not (0 < x < canvas.darkness.shape[1] - 1 and 0 < y < canvas.darkness.shape[0] - 1):
                dark = 0.0
            worth = -prices.shared - prices.blank * min(max((0.65 - dark) / 0.4, 0.0), 1.0)
            if dark > 0.3:
                fresh = dark - interpolate(canvas.explained, place) / depth
                # A little more for the darkest, so that a path keeps to the middle of a thick stroke.
                worth += price * (min(max((fresh - 0.3) / 0.6, 0.0), 1.0) + 0.2 * min(max(fresh, 0.0), 2.0))
            if stroke.has_gaps and dark > 0.1:
                fresh = 1 - interpolate(canvas.explained, place) / (dark * depth)
                worth += (
                    prices.scrap * interpolate(canvas.scraps, place) * min(max(2 * fresh - 0.5, 0.0), 1.0)
                )
            u, v = x - end[0], y - end[1]
            squared = u * u * end[2] + 2 * u * v * end[3] + v * v * end[4]
            # The logarithm is slow, and far from an end it hardly changes.
            if not (squared > _FAR and abs(squared - last) < 0.1 * last):
                last, cost = squared, (prices.tail / 2 + 1) * math.log(1 + squared / prices.tail)
            hidden = interpolate(canvas.hidden, place) if is_near_blot else 0.0
            band[k, 0, j], band[k, 1, j], band[k, 2, j] = worth, prices.off_blot * (1 - hidden) ** 2, cost
    for k in range(_BEYOND, len(band) - _BEYOND):
        beyond = k - _BEYOND if 2 * k < len(band) else k + _BEYOND
        for j in range(band.shape[2]):
            band[k, 2, j] += prices.run_on * min(max(band[beyond, 0, j] / price, 0.0), 1.0)
    # Ink far past where a line should end is likelier a stray's, and more of it is no more evidence.
    for k in range(len(band)):
        end, outward = (ends[0], -1.0) if 2 * k < len(band) else (ends[1], 1.0)
        x, y = _place(stroke, k, 0.0)
        past = max(outward * ((x - end[0]) * stroke.dx + (y - end[1]) * stroke.dy), 0.0)
        squared = past**2 / _variance(end, stroke.dx, stroke.dy)
        for j in range(band.shape[2] if squared else 0):
            band[k, 0, j] = min(band[k, 0, j], band[k, 0, j] / (1 + (squared / prices.reach**2) ** 2))


@inlined
def _better(score: float, move: int, offer: float, way: int) -> tuple[float, int]:
    return offer if offer > score else score, way if offer > score else move


@routine
def _advance(prices: Prices, before: Table, state: int, ends: Table, scores: Table, moves: Table) -> None:
    """The best way into one state, for a row of the band. It has no branches, so that it is vectorised."""
    opening = 0.0 if state == _INKED else prices.gap if state == _BROKEN else prices.blot
    first, second = 1 if state == 0 else 0, 1 if state == 2 else 2
    own, one, other = before[state], before[first], before[second]
    for j in range(len(ends)):
        score, move = own[j + 1], 3 * state + 1
        score, move = _better(score, move, one[j + 1] - opening, 3 * first + 1)
        score, move = _better(score, move, other[j + 1] - opening, 3 * second + 1)
        score, move = _better(score, move, own[j] - prices.sidestep, 3 * state)
        score, move = _better(score, move, own[j + 2] - prices.sidestep, 3 * state + 2)
        score, move = _better(score, move, -ends[j] - opening, _BEGINS)
        scores[j], moves[j] = score, move


@routine
def _best_path(prices: Prices, band: Table, slope: int, moves: Table) -> tuple[float, int, int, int]:
    """By Viterbi. Returns its value, and its last place along and across the band and state."""
    length, width = len(band), band.shape[2]
    scores, before = np.full((3, width + 4), -1e9), np.empty((3, width + 2))
    never, best = np.full(width, 1e10, np.float32), (-1e9, 0, 0, 0)
    for k in range(length):
        drift = slope * k // _RUN - slope * (k - 1) // _RUN
        for state in range(3):
            source, target = scores[state, 1 - drift :], before[state]
            for j in range(width + 2):
                target[j] = source[j]
        worths, off_blot, ends = band[k, 0], band[k, 1], band[k, 2]
        for state in range(3):
            row = scores[state, 2:]
            _advance(prices, before, state, ends if 2 * k < length - 2 else never, row, moves[k, state])
            for j in range(width):
                row[j] += (
                    worths[j] if state == _INKED else -prices.in_gap if state == _BROKEN else -off_blot[j]
                )
        if 2 * k > length + 2:
            for j in range(width):
                for state in range(3):
                    if scores[state, j + 2] - ends[j] > best[0]:
                        best = (scores[state, j + 2] - ends[j], k, j, state)
    return best


@routine
def _keep_path(own: Table, moves: Table, slope: int, k: int, j: int, state: int) -> int:
    """Write a path into a stroke's samples, from its last place backwards. Returns its first."""
    while True:
        own[k, OFFSET], own[k, INK] = j - moves.shape[2] // 2, state == _INKED
        move = moves[k, state, j]
        if move == _BEGINS:
            return k
        drift = slope * k // _RUN - slope * (k - 1) // _RUN
        k, j, state = k - 1, j - drift + move % 3 - 1, move // 3


@routine
def _centre(canvas: Canvas, stroke: Record, depth: float) -> None:
    """Move the path from whole pixels onto the crest of its own ink, smoothly."""
    own = canvas.samples[stroke.first :]
    crests = np.zeros(stroke.end + 1)
    for k in range(stroke.start, stroke.end + 1):
        moment, mass = 0.0, 0.2 * depth
        for side in (-1.5, 0.0, 1.5):
            x, y = _place(stroke, k, own[k, OFFSET] + side)
            fresh = max(sample(canvas.darkness, x, y) - sample(canvas.explained, x, y), 0.0) * own[k, INK]
            moment, mass = moment + side * fresh, mass + fresh
        crests[k] = own[k, OFFSET] + 2 * moment / mass
    for k in range(stroke.start, stroke.end + 1):
        low, high = max(k - 2, stroke.start), min(k + 2, stroke.end)
        own[k, OFFSET] = 0.0
        for j in range(low, high + 1):
            own[k, OFFSET] += crests[j] / (high - low + 1)


@routine
def sag(canvas: Canvas, stroke: Record, pose: Table) -> float:
    """The farthest that a stroke leaves a pose's axis."""
    own, farthest = canvas.samples[stroke.first :], 0.0
    for k in range(stroke.start, stroke.end + 1):
        x, y = _place(stroke, k, own[k, OFFSET])
        farthest = max(farthest, abs((y - pose[5]) * pose[0] - (x - pose[4]) * pose[1]))
    return farthest / math.hypot(pose[0], pose[1])


@routine
def refit(canvas: Canvas, stroke: Record, pose: Table, ends: Table, depth: float, reach: float) -> None:
    """Lay a stroke along the best path within `reach` of a pose's axis, for ink of this depth.

    `ends` has a row for each predicted end: x, y, and the xx, xy and yy entries of its precision.
    """
    length = max(math.hypot(pose[0], pose[1]), 1e-6)
    dx, dy, along, across = pose[0] / length, pose[1] / length, 0.0, 0.0
    for side in range(2):
        end = ends[side]
        x, y = end[0] - pose[4] - (side - 0.5) * pose[0], end[1] - pose[5] - (side - 0.5) * pose[1]
        along = max(along, abs(x * dx + y * dy) + 3 * math.sqrt(_variance(end, dx, dy)))
        across = max(across, abs(y * dx - x * dy) + 3 * math.sqrt(_variance(end, -dy, dx)))
    count = min(int(length + 2 * min(along + 2 * PEN, 0.4 * length + 2 * PEN)) + 4, stroke.count)
    half = int(min(min(across + PEN, 0.3 * length + PEN, 10 * PEN) + 0.03 * length, reach))
    stroke.x, stroke.y = pose[4] - (count - 1) / 2 * dx, pose[5] - (count - 1) / 2 * dy
    stroke.dx, stroke.dy = dx, dy
    band, moves = np.empty((count, 3, 2 * half + 1), np.float32), np.empty((count, 3, 2 * half + 1), np.int8)
    prices = canvas.prices
    _read_band(
        canvas, stroke, depth, min(max(prices.line / length, prices.least_ink), prices.ink), ends, band
    )
    best, turns = -math.inf, int(min(1.3 * half / length, 0.4) * _RUN)
    for turn in range(-turns, turns + 1):
        value, k, j, state = _best_path(canvas.prices, band, turn, moves)
        if value > best:
            best, stroke.end = value, k
            stroke.start = _keep_path(canvas.samples[stroke.first :], moves, turn, k, j, state)
    _centre(canvas, stroke, depth)
