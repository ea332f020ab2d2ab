"""Line operations (section 9.1): finds straight bars, and joins them into tracks across gaps and bends.

A track is all the ink that one straight line could claim. Which stretch of it is a line, the grammar says.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import CONTRAST, NORMAL_X, NORMAL_Y, TO_CENTRE, Ridges, sample
from _ngrc.kernels.kernel import FloatRows, Floats, IntegerRows, SingleRows, Table, kernel, routine

# Sample k of a track lies at (x, y) + k (dx, dy) + offset[k] (-dy, dx).
# A rule has a stretch that runs from one long stroke to another.
TRACK = np.dtype(
    [(name, "f8") for name in ("x", "y", "dx", "dy")]
    + [(name, "i8") for name in ("first", "count", "home", "first_run", "runs", "is_rule")],
    align=True,
)
Tracks = Annotated[Table, TRACK, 1]
OFFSET, INK = range(2)
_LEAST_BAR = 2 * PEN
_LEAST_SECOND_BAR = 3 * PEN
_LEAST_JAGGED_BAR = 5 * PEN
_SMOOTH, _JAGGED = 0.98, 0.88  # the cosine of the widest angle between a bar and its ridges
_LEAST_FADED = 24 * PEN  # of ink. A shorter faint stroke may be the paper's grain.
_STEADY = int(2 * PEN)  # the samples to each side over which a faint stroke is judged
# A tint has so many strokes within this reach of one, and less than this share of a typical contrast.
_TINT_STROKES, _TINT_REACH, _TINT = 6, int(9 * PEN), 0.5
_SQUARE = math.radians(1.2)
_BAND = 120  # how far a track may leave its axis
_BEAM = 16.0
_SIDESTEP, _RULED_SIDESTEP = 1.3, 4.0  # what a pixel sideways costs, in pixels of ink


@kernel
def _find_bars(ridges: Ridges, axes: SingleRows, level: float, least_agreement: float) -> FloatRows:
    """Regions of untraced ridge above `level` with one orientation, as centre, direction and length."""
    field = ridges.map
    height, width = field.shape[:2]
    free = np.zeros((height, width), np.bool_)
    total = 0
    for y in range(2, height - 2):
        for x in range(2, width - 2):
            if field[y, x, CONTRAST] > level and abs(field[y, x, TO_CENTRE]) < 0.9 and not axes[y, x]:
                free[y, x] = True
                total += 1
    region = np.empty((total, 2), np.int32)
    bars = np.empty((total // 4 + 1, 5))
    count = 0
    for y, x in np.ndindex(height, width):
        if not free[y, x]:
            continue
        free[y, x] = False
        region[0, 0], region[0, 1] = y, x
        size, done = 1, 0
        sum_x, sum_y = float(field[y, x, NORMAL_X]), float(field[y, x, NORMAL_Y])
        while done < size:
            for y in range(region[done, 0] - 1, region[done, 0] + 2):
                for x in range(region[done, 1] - 1, region[done, 1] + 2):
                    if free[y, x]:
                        nx, ny = field[y, x, NORMAL_X], field[y, x, NORMAL_Y]
                        agreement = (nx * sum_x + ny * sum_y) / math.hypot(sum_x, sum_y)
                        if abs(agreement) > least_agreement:
                            free[y, x] = False
                            region[size, 0], region[size, 1] = y, x
                            size += 1
                            sum_x, sum_y = sum_x + nx * agreement, sum_y + ny * agreement
            done += 1
        if size < _LEAST_BAR + 1:
            continue
        cx = cy = xx = xy = yy = strongest = 0.0
        for k in range(size):
            pixel = field[region[k, 0], region[k, 1]]
            px = region[k, 1] + pixel[TO_CENTRE] * pixel[NORMAL_X]
            py = region[k, 0] + pixel[TO_CENTRE] * pixel[NORMAL_Y]
            cx, cy, xx, xy, yy = cx + px, cy + py, xx + px * px, xy + px * py, yy + py * py
            strongest = max(strongest, pixel[CONTRAST])
        cx, cy = cx / size, cy / size
        xx, xy, yy = xx / size - cx * cx, xy / size - cx * cy, yy / size - cy * cy
        length, angle = math.sqrt(12 * max(xx + yy, 0.0)), math.atan2(2 * xy, xx - yy) / 2
        if length >= (_LEAST_BAR if strongest > 1.5 * ridges.clear else 2 * _LEAST_BAR):
            bar = bars[count]
            bar[0], bar[1], bar[2], bar[3], bar[4] = cx, cy, math.cos(angle), math.sin(angle), length
            count += 1
    return bars[:count]


@routine
def _ink_at(field: Table, faint: float, clear: float, x: float, y: float, dx: float, dy: float) -> float:
    """From 0 to 1: how surely a stroke passes here in about this direction."""
    column, row = int(x + 0.5), int(y + 0.5)
    if row < 0 or column < 0 or row >= field.shape[0] or column >= field.shape[1]:
        return 0.0
    contrast = field[row, column, CONTRAST]
    if contrast <= faint:
        return 0.0
    slant = abs(field[row, column, NORMAL_X] * dx + field[row, column, NORMAL_Y] * dy)
    return float(min((contrast - faint) / (clear - faint), 1.0) * min(max((0.55 - slant) / 0.3, 0.0), 1.0))


@routine
def _follow(
    ridges: Ridges, axes: Table, bar: Table, sign: float, sidestep: float, steps: Table, path: Table
) -> int:
    """The best path from a bar's centre outwards, by Viterbi in steps of two pixels. Returns its length."""
    x, y, dx, dy, length = bar[0], bar[1], sign * bar[2], sign * bar[3], bar[4]
    field, faint, clear = ridges.map, ridges.faint, ridges.clear
    scores, before = np.full(2 * _BAND + 3, -1e9), np.full(2 * _BAND + 3, -1e9)
    centre, angle = _BAND + 1, math.atan2(dy, dx)
    for j in range(-2, 3):
        scores[centre + j] = -0.3 * abs(j)
    best, best_step, best_state = 0.0, 0, centre
    low, high = centre - 2, centre + 2
    for step in range(1, len(steps)):
        scores, before = before, scores
        before[low - 1] = before[high + 1] = before[max(low - 2, 0)] = before[
            min(high + 2, 2 * centre)
        ] = -1e9
        low, high, leading = max(low - 1, 1), min(high + 1, 2 * centre - 1), -1e9
        for state in range(low, high + 1):
            score, move = before[state], 0
            if before[state - 1] - sidestep > score:
                score, move = before[state - 1] - sidestep, -1
            if before[state + 1] - sidestep > score:
                score, move = before[state + 1] - sidestep, 1
            side = state - centre
            px, py = x + 2 * step * dx - side * dy, y + 2 * step * dy + side * dx
            ink = _ink_at(field, faint, clear, px, py, dx, dy)
            # Ink that has its track already is not worth a detour.
            if ink > 0 and 2 * step > length / 2:
                axis = axes[int(py + 0.5), int(px + 0.5)]
                if axis > 0 and abs(math.sin(axis - angle)) < 0.5:
                    ink *= 0.15
            score += 2 * ink - 0.15
            scores[state], steps[step, state] = score, move
            leading = max(leading, score)
            if score > best:
                best, best_step, best_state = score, step, state
        while scores[low] < leading - _BEAM:
            low += 1
        while scores[high] < leading - _BEAM:
            high -= 1
        if 2 * step > 1.6 * best + 2.2 * length + 8 * PEN or 2 * (step - best_step) > 2.5 * length + 8 * PEN:
            break
    for step in range(best_step, -1, -1):
        path[step] = sign * (best_state - centre)
        if step:
            best_state += steps[step, best_state]
    return best_step


@routine
def _read_path(ridges: Ridges, x: float, y: float, dx: float, dy: float, samples: Table) -> None:
    """Move each sample onto its stroke's centre, and note its ink."""
    field, count = ridges.map, len(samples)
    contrasts = np.zeros(count)
    for k in range(count):
        side, nearest = samples[k, OFFSET], 1.8
        for shift in (0.0, -1.0, 1.0):
            px, py = x + k * dx - (side + shift) * dy, y + k * dy + (side + shift) * dx
            ink = _ink_at(field, ridges.faint, ridges.clear, px, py, dx, dy)
            if ink > 0:
                pixel = field[int(py + 0.5), int(px + 0.5)]
                px = int(px + 0.5) + pixel[TO_CENTRE] * pixel[NORMAL_X]
                py = int(py + 0.5) + pixel[TO_CENTRE] * pixel[NORMAL_Y]
                centre = (py - y) * dx - (px - x) * dy
                if abs(centre - side) < nearest and ink > samples[k, INK]:
                    samples[k, OFFSET], samples[k, INK], contrasts[k] = centre, ink, pixel[CONTRAST]
                    if ink == 1:
                        break
    # A junction has no orientation, so a stroke goes on for as long as the image stays as dark.
    seen = np.empty(count, np.bool_)
    for k in range(count):
        seen[k] = samples[k, INK] > 0.6
    for direction in (1, -1):
        run, level, side, spare = 0, 0.0, 0.0, 0
        for k in range(count) if direction == 1 else range(count - 1, -1, -1):
            if seen[k]:
                run += 1
                if run >= 3:
                    j = k - 2 * direction
                    side, spare = samples[j, OFFSET], min(run, int(4 * PEN))
                    level = sample(ridges.smooth, x + j * dx - side * dy, y + j * dy + side * dx)
                    level -= 0.4 * contrasts[j]
                continue
            run = 0
            if spare > 0 and sample(ridges.smooth, x + k * dx - side * dy, y + k * dy + side * dx) > level:
                samples[k, INK], samples[k, OFFSET] = 1.0, side
                spare -= 1
            else:
                spare = 0
    passed, total = 0, 0.0
    for k in range(count):
        passed, total = passed + seen[k], total + seen[k] * contrasts[k]
    if passed > _LEAST_FADED and total < 1.5 * ridges.clear * passed:
        _fill_faded(ridges, x, y, dx, dy, samples, total / passed)


@routine
def _fill_faded(
    ridges: Ridges, x: float, y: float, dx: float, dy: float, samples: Table, level: float
) -> None:
    """A faint stroke dips under the threshold here and there, but its contrast over a few pens is steady.

    `level` is its contrast where it passed.
    """
    sums = np.zeros((len(samples) + 1, 2))
    for k in range(len(samples)):
        px, py = x + k * dx - samples[k, OFFSET] * dy, y + k * dy + samples[k, OFFSET] * dx
        centre = sample(ridges.smooth, px, py)
        for side in range(2):
            reach = (2 * side - 1) * 1.2 * PEN
            sums[k + 1, side] = (
                sums[k, side] + centre - sample(ridges.smooth, px - reach * dy, py + reach * dx)
            )
    for k in range(_STEADY, len(samples) - _STEADY):
        low, high = sums[k - _STEADY], sums[k + _STEADY + 1]
        if min(high[0] - low[0], high[1] - low[1]) > (2 * _STEADY + 1) * max(ridges.faint, 0.6 * level):
            samples[k, INK] = 1.0


@routine
def _note_runs(samples: Table, runs: Table) -> int:
    """The unbroken stretches of ink, as first and last samples."""
    count, start, last = 0, -1, -9
    for k in range(len(samples) + 1):
        if k == len(samples) or samples[k, INK] > 0.4:
            if k == len(samples) or k - last > 3:
                if start >= 0 and last - start >= 3:
                    runs[count, 0], runs[count, 1] = start, last
                    count += 1
                start = k
            last = k
    return count


@routine
def _is_traced(bar: Table, axes: Table) -> bool:
    """Whether an earlier track of much the same direction runs along this bar."""
    angle, hits = math.atan2(bar[3], bar[2]), 0
    for k in range(-3, 4):
        x, y = bar[0] + k * bar[4] * bar[2] / 8, bar[1] + k * bar[4] * bar[3] / 8
        column, row = int(x + 0.5), int(y + 0.5)
        if 0 <= row < axes.shape[0] and 0 <= column < axes.shape[1] and axes[row, column]:
            hits += abs(math.sin(axes[row, column] - angle)) < 0.04 + 1.5 / bar[4]
    return hits >= 6


@routine
def _contrast_beside(field: Table, bar: Table, side: int) -> float:
    """Of a stroke that runs along a bar, so many pixels to one side: the middle one of three readings."""
    x, y, dx, dy = bar[0] - side * bar[3], bar[1] + side * bar[2], bar[2], bar[3]
    step = min(max(0.3 * bar[4], 2 * PEN), 6 * PEN)
    before = _ink_at(field, 0.0, 1.0, x - step * dx, y - step * dy, dx, dy)
    after = _ink_at(field, 0.0, 1.0, x + step * dx, y + step * dy, dx, dy)
    return min(max(_ink_at(field, 0.0, 1.0, x, y, dx, dy), min(before, after)), max(before, after))


@routine
def _is_tint(ridges: Ridges, bar: Table) -> bool:
    """Whether a bar is one of many faint ones side by side, as in a printed tint or on ribbed cloth."""
    own, strokes, was_inked = _contrast_beside(ridges.map, bar, 0), 0, False
    if not 0 < own < _TINT * ridges.depth:
        return False
    for side in range(-_TINT_REACH, _TINT_REACH + 1):
        is_inked = max(0.5 * own, ridges.faint) < _contrast_beside(ridges.map, bar, side) < 2 * own
        strokes, was_inked = strokes + (is_inked and not was_inked), is_inked
    return strokes >= _TINT_STROKES


@kernel
def _trace_bars(
    ridges: Ridges, bars: FloatRows, sidesteps: Floats, axes: SingleRows
) -> tuple[Tracks, SingleRows, IntegerRows]:
    """`axes` holds the direction of the track at each pixel, or zero."""
    height, width = ridges.smooth.shape
    steps = np.zeros((int(math.hypot(height, width)) // 2 + 2, 2 * _BAND + 3), np.int8)
    ahead, behind = np.empty(len(steps)), np.empty(len(steps))
    tracks = np.zeros(len(bars), TRACK)
    samples, runs = np.empty((4096, 2), np.float32), np.empty((1024, 2), np.int64)
    count = used = run_count = 0
    spare = int(4 * PEN)
    for number in range(len(bars)):
        bar, sidestep = bars[number], sidesteps[number]
        if _is_traced(bar, axes) or _is_tint(ridges, bar):
            continue
        forward, backward = (
            _follow(ridges, axes, bar, 1.0, sidestep, steps, ahead),
            _follow(ridges, axes, bar, -1.0, sidestep, steps, behind),
        )
        home = 2 * backward + spare
        size = home + 2 * forward + spare + 1
        while used + size + 1 > len(samples):
            samples, runs = np.concatenate((samples, samples)), np.concatenate((runs, runs))
        own = samples[used : used + size]
        for k in range(size):
            path, last = (ahead, forward) if k >= home else (behind, backward)
            distance = abs(k - home)
            own[k, OFFSET] = (path[min(distance // 2, last)] + path[min((distance + 1) // 2, last)]) / 2
            own[k, INK] = 0
        dx, dy = bar[2], bar[3]
        x, y = bar[0] - home * dx, bar[1] - home * dy
        _read_path(ridges, x, y, dx, dy, own)
        found = _note_runs(own, runs[run_count:])
        if not found:
            continue
        axis = math.atan2(dy, dx) + 2 * math.pi
        for k in range(size):
            if own[k, INK] > 0.4:
                for shift in (-0.8, 0.0, 0.8):
                    side = own[k, OFFSET] + shift
                    column, row = int(x + k * dx - side * dy + 0.5), int(y + k * dy + side * dx + 0.5)
                    if 0 <= row < height and 0 <= column < width:
                        axes[row, column] = axis
        track = tracks[count]
        track.x, track.y, track.dx, track.dy = x, y, dx, dy
        track.first, track.count, track.home, track.first_run, track.runs = used, size, home, run_count, found
        # One more sample, to hold the track's totals.
        samples[used + size, OFFSET] = samples[used + size, INK] = 0
        count, used, run_count = count + 1, used + size + 1, run_count + found
    return tracks[:count], samples[:used], runs[:run_count]


def _are_ruled(bars: Table) -> Table:
    """Whether each bar runs in one of two square directions, if most of them do, as in print."""
    turns, weights = (bars[:, 2] + 1j * bars[:, 3]) ** 4, bars[:, 4] ** 2
    usual = turns @ weights
    are_square = np.abs(np.angle(turns * usual.conjugate())) < 4 * _SQUARE
    return np.asarray(are_square & (are_square @ weights > 0.6 * weights.sum()))


def trace(ridges: Ridges) -> tuple[Table, Table, Table, float]:
    """The tracks, all their samples and runs, and the length of their bars."""
    axes = np.zeros(ridges.smooth.shape, np.float32)
    tracks, samples, runs = np.zeros(0, TRACK), np.zeros((0, 2), np.float32), np.zeros((0, 2), np.int64)
    length, usual = 0.0, (ridges.faint + ridges.clear) / 2
    for least, level, agreement in (
        (0.0, usual, _SMOOTH),
        # Two strokes that touch at a narrow angle are one bar, and only one of them is traced at first.
        (_LEAST_SECOND_BAR, usual, _SMOOTH),
        # With no greys, a thin stroke is a staircase, whose ridge turns to and fro at every step.
        (_LEAST_JAGGED_BAR, max(usual, 0.5 * ridges.depth), _JAGGED),
    ):
        bars = _find_bars(ridges, axes, level, agreement)
        bars = bars[bars[:, 4] > least]
        # Ruled lines go first and straight, or a stray that grazes one would lead its track off.
        are_ruled = _are_ruled(bars)
        order, sidesteps = (
            np.lexsort((-bars[:, 4], ~are_ruled)),
            np.where(are_ruled, _RULED_SIDESTEP, _SIDESTEP),
        )
        new_tracks, new_samples, new_runs = _trace_bars(ridges, bars[order], sidesteps[order], axes)
        new_tracks["first"] += len(samples)
        new_tracks["first_run"] += len(runs)
        tracks, samples = np.concatenate([tracks, new_tracks]), np.concatenate([samples, new_samples])
        runs, length = np.concatenate([runs, new_runs]), length or float(bars[:, 4].sum())
    return tracks, samples, runs, length
