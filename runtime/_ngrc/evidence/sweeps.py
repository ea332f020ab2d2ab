"""Sweeps: long, smooth strokes that pass across a drawing and end at nothing, as a slip of a pen does.

Each is followed by a Kalman filter, with a few rival hypotheses where other ink runs beside it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from attrs import frozen
from scipy import ndimage
from scipy.linalg import solveh_banded

from _ngrc.evidence.ridges import sample
from _ngrc.kernels.kernel import FloatRows, Floats, Record, SingleRows, Table, kernel, routine
from _ngrc.tuning import SWEEPING

# `spread` is the covariance of its offset, heading and curvature, row by row.
_HYPOTHESIS = np.dtype(
    [(name, "f8") for name in ("x", "y", "way", "bend", "score", "seen_x", "seen_y")]
    + [(name, "i8") for name in ("blank", "parent", "is_seen")]
    + [("spread", "f8", (9,))],
    align=True,
)
_RIVALS = 6
_PROFILE = 12  # samples to each side of a prediction, four to a width
_STEP = 1.3  # widths


@frozen(eq=False)
class Sweep:
    path: Table  # complex points in the page's pixels, about a width apart
    width: float
    depth: float  # the share of the paper's light that it takes


@routine
def _predict(state: Record, width: float) -> None:
    step, bend, p = _STEP * width, state.bend, state.spread
    way = state.way + bend * step / 2
    state.x += step * math.cos(way)
    state.y += step * math.sin(way)
    state.way += bend * step
    for stride, other in ((3, 1), (1, 3)):
        for k in range(3):
            at = k * other
            p[at] += step * p[at + stride] + step * step / 2 * p[at + 2 * stride]
            p[at + stride] += step * p[at + 2 * stride]
    p[0] += (0.02 * width) ** 2
    p[4] += 0.003**2
    # A tight bend soon eases.
    p[8] += (1.5e-4 / width + step * 4 * bend * bend + 0.045 * abs(bend)) ** 2


@routine
def _observe(state: Record, offset: float, noise: float) -> None:
    p, nx, ny = state.spread, -math.sin(state.way), math.cos(state.way)
    first, second, third, total = p[0], p[1], p[2], p[0] + noise
    state.is_seen, state.seen_x, state.seen_y = 1, state.x + offset * nx, state.y + offset * ny
    state.x += first / total * offset * nx
    state.y += first / total * offset * ny
    state.way += second / total * offset
    state.bend += third / total * offset
    for row, gain in enumerate((first, second, third)):
        p[3 * row] -= gain * first / total
        p[3 * row + 1] -= gain * second / total
        p[3 * row + 2] -= gain * third / total
    state.score += 2.0 - offset**2 / total / 2 - math.log(total / noise) / 2


@routine
def _offer(rivals: Table, state: Record, width: float) -> None:
    """In place of the worst rival, or of one that is much the same."""
    worst = 0
    for k in range(len(rivals)):
        other = rivals[k]
        miss = math.hypot(other.x - state.x, other.y - state.y) / width
        if other.score > -1e8 and miss + 8 * abs(other.way - state.way) < 0.2:
            worst = k
            break
        if other.score < rivals[worst].score:
            worst = k
    if state.score > rivals[worst].score:
        rivals[worst] = state


@kernel
def _follow(darkness: SingleRows, seed: Floats, width: float, depth: float) -> FloatRows:
    """From a place and a heading onwards, as rows of x, y and whether the stroke stood clear there."""
    steps = int(1.5 * (darkness.shape[0] + darkness.shape[1]) / (_STEP * width)) + 2
    states, spares = np.zeros((steps, _RIVALS), _HYPOTHESIS), np.zeros(2, _HYPOTHESIS)
    ahead, trial, profile = spares[0], spares[1], np.empty(2 * _PROFILE + 1)
    for k in range(_RIVALS):
        states[0, k].score = -1e9
    first = states[0, 0]
    first.x, first.y, first.way, first.score = seed[0], seed[1], seed[2], 0.0
    first.spread[0], first.spread[4], first.spread[8] = (0.2 * width) ** 2, 0.05**2, (0.015 / width) ** 2
    best, last, winner = 0.0, 0, 0
    for step in range(1, steps):
        for k in range(_RIVALS):
            states[step, k].score = -1e9
        for k in range(_RIVALS):
            if states[step - 1, k].score < best - 16 or states[step - 1, k].blank > 4:
                continue
            spares[0] = states[step - 1, k]
            ahead.parent, ahead.is_seen = k, 0
            _predict(ahead, width)
            x, y, dx, dy = ahead.x, ahead.y, math.cos(ahead.way), math.sin(ahead.way)
            is_on_page = 0 < x < darkness.shape[1] - 1 and 0 < y < darkness.shape[0] - 1
            if not (is_on_page and abs(ahead.way - seed[2]) < math.pi):
                continue
            for j in range(len(profile)):
                side, profile[j] = (j - _PROFILE) * width / 4, 0.0
                for along in (-0.45 * width, 0.0, 0.45 * width):
                    profile[j] += sample(darkness, x + along * dx - side * dy, y + along * dy + side * dx) / 3
            ahead.blank, rise, peak = 0, -1.0, 0.0
            for j in range(1, len(profile)):
                before, now = profile[j - 1] / depth - 0.5, profile[j] / depth - 0.5
                if before < 0 <= now:
                    rise, peak = j - now / (now - before), 0.0
                peak = max(peak, now)
                if now < 0 <= before and rise >= 0:
                    fall = j - now / (now - before)
                    offset = ((rise + fall) / 2 - _PROFILE) * width / 4
                    if abs(fall - rise - 4) < 1.35 and 0.18 < peak < 0.8:
                        spares[1] = ahead
                        _observe(trial, offset, (0.11 * width) ** 2)
                        _offer(states[step], trial, width)
            reach = min(int(6 * math.sqrt(ahead.spread[0]) / width), 3)
            darkest = 0.0
            for j in range(_PROFILE - reach, _PROFILE + reach + 1):
                darkest = max(darkest, profile[j] - 0.06 * depth * abs(j - _PROFILE))
            is_hidden = darkest > 0.62 * depth
            ahead.score += 0.3 if is_hidden else -3.0
            ahead.blank = 0 if is_hidden else states[step - 1, k].blank + 1
            if ahead.spread[0] < (4 * width) ** 2:
                _offer(states[step], ahead, width)
        leading = -1e9
        for k in range(_RIVALS):
            leading = max(leading, states[step, k].score)
            if states[step, k].score > best:
                best, last, winner = states[step, k].score, step, k
        if leading < -1e8:
            break
    path = np.empty((last + 1, 3))
    for step in range(last, -1, -1):
        state = states[step, winner]
        path[step, 0], path[step, 1] = (state.seen_x, state.seen_y) if state.is_seen else (state.x, state.y)
        path[step, 2], winner = state.is_seen, state.parent
    return path


def find_sweeps(darkness: Table) -> list[Sweep]:
    """`darkness` is how much darker each pixel is than the paper."""
    strokes = list(_long_strokes(darkness))
    paths = [stroke.path for stroke in strokes]
    sweeps: list[Sweep] = []
    for stroke in sorted(strokes, key=lambda each: -len(each.path)):
        # Two sweeps may end side by side.
        rooms = [_room(darkness, stroke.path[end], paths, stroke.width, stroke.depth) for end in (0, -1)]
        is_new = all(
            np.mean(np.abs(stroke.path[::4, None] - known.path).min(axis=1) < stroke.width) < 0.5
            for known in sweeps
        )
        is_free = min(rooms) >= SWEEPING.free and max(rooms) >= SWEEPING.far
        if is_new and is_free and _is_foreign(darkness, stroke):
            sweeps.append(stroke)
    return sweeps


def _is_foreign(darkness: Table, stroke: Sweep) -> bool:
    """A figure's own stroke may have free ends too, but it is ruled, or short, or most of the figure."""
    path, depth, chord = stroke.path, stroke.depth, stroke.path[-1] - stroke.path[0]
    sag = np.abs(((path - path[0]) / chord).imag).max()
    beside = 1j * np.gradient(path) * (np.array([[-1.8], [1.8]]) / _STEP)
    shares = np.arange(0, 1, 0.25)[:, None, None]
    is_met = darkness_at(darkness, path + beside + shares * np.gradient(path)).max(axis=0) > 0.5 * depth
    crossings = np.count_nonzero(np.diff(is_met.view(np.int8)) > 0, axis=1).min()
    ink = np.count_nonzero(darkness[::2, ::2] > depth / 2) * 4 / (len(path) * _STEP * stroke.width**2)
    span = max(np.ptp(path.real) / darkness.shape[1], np.ptp(path.imag) / darkness.shape[0])
    if sag < max(SWEEPING.bow, 2 * stroke.width / abs(chord)):
        is_slanted = abs(np.sin(2 * np.angle(chord))) > 2 * SWEEPING.slant
        return bool(is_slanted and (crossings > 2 or (crossings != 1 and ink > 2 and span > SWEEPING.across)))
    return bool(crossings > 1 or (ink > 2 and span > SWEEPING.across))


def _long_strokes(darkness: Table) -> Iterator[Sweep]:
    """The smooth ones that have a free end."""
    followed = np.zeros(0, complex)
    for start, way, width, depth in _seeds(darkness):
        if len(followed) and np.abs(followed - start).min() < width:
            continue
        behind, ahead = (
            _follow(darkness, np.array([start.real, start.imag, np.angle(sign * way)]), width, depth)
            for sign in (-1, 1)
        )
        rows = np.concatenate([behind[:0:-1], ahead])
        path, is_seen, are_free = rows[:, :2] @ np.array([1, 1j]), rows[:, 2] > 0, [False, False]
        if len(path) * _STEP >= SWEEPING.shortest and is_seen.mean() > 0.3:
            path = _smoothed(path, is_seen)
            are_free = [_room(darkness, path[end], [path], width, depth) >= SWEEPING.free for end in (0, -1)]
            are_free = are_free if np.ptp(np.unwrap(np.angle(np.diff(path)))) < np.pi else [False, False]
        if any(are_free):
            yield Sweep(path, width, depth)
        # With one free end, it may have been left at a fork, and be whole from another seed.
        if are_free[0] == are_free[1]:
            followed = np.append(followed, path)


def darkness_at(darkness: Table, places: Table) -> Table:
    """Of some complex points. There is none off the page."""
    return np.asarray(ndimage.map_coordinates(darkness, [places.imag, places.real], order=1))


def _seeds(darkness: Table) -> Iterator[tuple[complex, complex, float, float]]:
    """The middle, direction, width and depth of stretches of stroke that stand clear, the longest first."""
    ink = cv2.compare(darkness, SWEEPING.faintest * float(darkness[::3, ::3].max()), cv2.CMP_GT)
    least, sides = SWEEPING.least_seed, []
    for contour in cv2.findContours(ink, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if len(contour) > 4 * SWEEPING.shortest:
            corners = cv2.approxPolyDP(contour, 1.5, True)[:, 0] @ np.array([1, 1j])
            sides.append(np.column_stack([corners, np.roll(corners, -1)]))
    ends = np.concatenate([np.zeros((0, 2), complex), *sides])
    chords = ends[:, 1] - ends[:, 0]
    # Rules are many and long, so slanted strokes go first.
    lengths = np.abs(chords) * (0.1 + np.minimum(np.abs(np.sin(2 * np.angle(chords))) * 5, 1))
    order = np.argsort(-lengths, kind="stable")
    order = order[np.abs(chords[order]) > least][: SWEEPING.most_seeds]
    if not len(order):
        return
    middles, ways = ends[order].mean(axis=1), chords[order] / np.abs(chords[order])
    across = np.arange(-SWEEPING.widest, SWEEPING.widest + 0.1, 0.25)
    places = middles[:, None, None] + ways[:, None, None] * (
        np.linspace(-0.3, 0.3, 7)[:, None] * least + 1j * across
    )
    for middle, way, profile in zip(middles, ways, darkness_at(darkness, places).mean(axis=1), strict=True):
        crest = int(np.argmax(profile * (1 - 0.5 * np.abs(across) / SWEEPING.widest)))
        paper = np.flatnonzero(profile < profile[crest] / 2)
        before, after = paper[paper < crest], paper[paper > crest]
        if len(before) and len(after) and (width := float(after[0] - before[-1] - 1) / 4) > 1:
            centre = middle + 1j * way * (across[before[-1]] + across[after[0]]) / 2
            yield complex(centre), complex(way), width, float(profile[crest])


def _smoothed(points: Table, is_seen: Table) -> Table:
    """By Whittaker's smoother, which bridges the stretches where the stroke was hidden."""
    weights, stencil = np.where(is_seen, 1.0, 0.02), np.array([1.0, -3, 3, -1])
    bands = np.zeros((4, len(points)))
    for apart in range(4):
        bands[apart, : len(points) - apart] = np.convolve(
            np.ones(len(points) - 3), stencil[apart:] * stencil[: 4 - apart]
        )
    bands *= SWEEPING.stiffness
    bands[0] += weights
    return np.asarray(solveh_banded(bands, weights * points, lower=True))


def _room(darkness: Table, tip: complex, paths: Sequence[Table], width: float, depth: float) -> float:
    """How far a point is from any ink but that of some paths, in widths."""
    radii = np.linspace(1.5, SWEEPING.far, 24)
    around = tip + width * radii[:, None] * np.exp(2j * np.pi * np.arange(180) / 180)
    inked, own = around[darkness_at(darkness, around) > 0.5 * depth], np.concatenate(paths)
    own = own[np.abs(own - tip) < (SWEEPING.far + 2) * width]
    others = inked[np.abs(inked[:, None] - own).min(axis=1) > 1.6 * width]
    return float((np.abs(others - tip) / width).min(initial=SWEEPING.far))
