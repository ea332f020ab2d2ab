"""The ink of one image, indexed by place, and its saturation (section 6.1): ink pays only once."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np

from _ngrc.evidence.borders import with_borders
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges, sample
from _ngrc.evidence.tracing import INK, OFFSET, Tracks, trace
from _ngrc.evidence.wear import Wear
from _ngrc.kernels.kernel import (
    FlagRows,
    Flags,
    FloatRows,
    Floats,
    IntegerRows,
    Integers,
    Record,
    SingleRows,
    Singles,
    Table,
    inlined,
    kernel,
    routine,
    unsigned,
)
from _ngrc.tuning import Weights

CELL = 16.0
FRESH, BLANK, ERASED, DARKNESS, SHEER = range(5)
# A place where a template other than the bar fits. (x, y) is its centre and (dx, dy) its frame's x axis.
MARK = np.dtype(
    [(name, "f8") for name in ("x", "y", "dx", "dy", "fit")]
    + [(name, "i8") for name in ("template", "round", "mirrored", "place", "claims")]
    # The rest is for a curve, whose `form` is not 0. (ux, uy) is its y axis; `bulge` of it shows.
    + [(name, "i8") for name in ("form", "course", "solid")]
    + [(name, "f8") for name in ("ux", "uy", "bulge", "deviation", "chords", "blank")]
    + [("spots", "f8", (6, 2)), ("probes", "i8", (6,))]  # points on it, and the tracks' samples there, or -1
    # Of its ends: how many stop, run on, and bend on; their directions, their doubt, and if a line follows.
    + [(name, "f8") for name in ("stops", "runs_on", "bends_on")]
    + [("outwards", "f8", (2, 2)), ("slides", "f8", (2,)), ("joins", "i8", (2,))],
    align=True,
)
CLOSED, OPEN = 1, 2
Claims = Annotated[Table, np.int32, 1]


class Ink(NamedTuple):
    tracks: Tracks
    samples: SingleRows
    runs: IntegerRows
    claims: Claims  # how many accepted lines cover each sample
    totals: (
        SingleRows  # for each sample, the unclaimed ink, blank, damage and darkness before it on its track
    )
    damage: FlagRows  # whether each square of a pen's width is thought to have been erased
    sheer: Singles  # for each sample, whether a gap there would have no torn end
    covered: FlagRows  # whether each pixel is so dark that a line could hide there
    junction_starts: Integers  # into `junctions`, for each track
    junctions: Floats  # the places along a track where another stroke meets or crosses it
    cell_starts: Integers  # into `cell_tracks`, for each cell of the grid, row by row
    cell_tracks: Integers
    columns: int
    rows: int
    stamps: Integers  # the last query that met each track; the last entry counts the queries
    marks: Annotated[Table, MARK, 1]  # in order of x
    densities: (
        Floats  # for each square pixel, the length of stray strokes that could pass for a line 2**k long
    )
    weights: Weights


@routine
def point_on(track: Record, samples: Table, k: float) -> tuple[float, float]:
    side = samples[unsigned(track.first + min(max(int(k + 0.5), 0), track.count - 1)), OFFSET]
    return track.x + k * track.dx - side * track.dy, track.y + k * track.dy + side * track.dx


@routine
def _add_up(track: Record, samples: Table, claims: Table, totals: Table) -> None:
    fresh = blank = 0.0
    for k in range(track.first, track.first + track.count + 1):
        totals[k, FRESH], totals[k, BLANK] = fresh, blank
        fresh += 0 if claims[k] else samples[k, INK]
        blank += 1 - samples[k, INK]


@kernel
def _index(
    tracks: Tracks,
    samples: SingleRows,
    runs: IntegerRows,
    claims: Claims,
    totals: SingleRows,
    shape: Integers,
) -> Integers:
    """Each pair of a cell and a track with ink in it, as cell * len(tracks) + track."""
    pairs = np.empty(len(samples), np.int64)
    count = 0
    for number in range(len(tracks)):
        track = tracks[number]
        _add_up(track, samples, claims, totals)
        for run in runs[track.first_run : track.first_run + track.runs]:
            for k in range(run[0], run[1] + 1, 2):
                x, y = point_on(track, samples, k)
                column, row = (
                    min(max(int(x / CELL), 0), shape[1] - 1),
                    min(max(int(y / CELL), 0), shape[0] - 1),
                )
                pairs[count] = (row * shape[1] + column) * len(tracks) + number
                count += 1
    return pairs[:count]


def read_ink(
    ridges: Ridges, marks: Table, weights: Weights, *, borders: bool = False, sweeps: Sequence[Table] = ()
) -> tuple[Ink, Wear]:
    """With `borders`, it has a track for each that a lattice of rules implies."""
    tracks, samples, runs, length = trace(ridges)
    if borders:
        tracks, samples, runs = with_borders(tracks, samples, runs)
    wear = Wear(ridges, tracks, samples, runs, sweeps)
    claims, totals = np.zeros(len(samples), np.int32), np.zeros((len(samples), 5), np.float32)
    rows, columns = shape = np.array(ridges.smooth.shape) // int(CELL) + 1
    cells, members = np.divmod(
        np.unique(_index(tracks, samples, runs, claims, totals, shape)), len(tracks) or 1
    )
    starts = np.searchsorted(cells, np.arange(rows * columns + 1))
    stamps = np.zeros(len(tracks) + 1, np.int64)
    density = max(length, 1.0) / ridges.smooth.size
    grid = (starts, members, int(columns), int(rows), stamps)
    ink = Ink(
        tracks,
        samples,
        runs,
        claims,
        totals,
        wear.map_of(wear.evident),
        wear.sheer,
        ridges.darkness > weights.dark * ridges.depth,
        np.zeros(len(tracks) + 1, np.int64),
        np.zeros(0),
        *grid,
        marks,
        np.full(16, density),
        weights._replace(wear=wear.level(wear.evident)),
    )
    note_damage(ink)
    _add_up_darkness(ink, ridges)
    return ink._replace(junctions=_find_junctions(ink)), wear


@kernel
def _add_up_darkness(ink: Ink, ridges: Ridges) -> None:
    """As the share of the paper's light that the ink takes, which a shadow does not change."""
    for track in ink.tracks:
        total = 0.0
        for k in range(track.count + 1):
            ink.totals[track.first + k, DARKNESS] = total
            x, y = point_on(track, ink.samples, k)
            darkness = sample(ridges.darkness, x, y)
            light = max(1 - sample(ridges.smooth, x, y) + darkness, 0.1)
            total += ink.samples[track.first + k, INK] * darkness / light


@routine
def _sort(values: Table) -> None:
    """By insertion, as they are nearly in order."""
    for last in range(1, len(values)):
        place, value = last, values[last]
        while place and values[place - 1] > value:
            values[place], place = values[place - 1], place - 1
        values[place] = value


@kernel
def _find_junctions(ink: Ink) -> Floats:
    """Also fills in `junction_starts`."""
    tracks, samples, runs, near = ink.tracks, ink.samples, ink.runs, np.empty(len(ink.tracks), np.int64)
    junctions, count = np.empty(len(samples) + 1), 0
    for number in range(len(tracks)):
        track = tracks[number]
        first = ink.junction_starts[number] = count
        for run in runs[track.first_run : track.first_run + track.runs]:
            for k in range(run[0] + 8, run[1] + 8, 16):
                x, y = point_on(track, samples, min(k, run[1]))
                for met in near[: tracks_within(ink, x - 12, y - 12, x + 12, y + 12, near)]:
                    other = tracks[met]
                    sine = track.dx * other.dy - track.dy * other.dx
                    if abs(sine) < 0.4:
                        continue
                    at, j = float(k), 0.0
                    for _ in range(2):
                        px, py = point_on(track, samples, at)
                        j = (px - other.x) * other.dx + (py - other.y) * other.dy
                        qx, qy = point_on(other, samples, j)
                        at += ((qx - px) * other.dy - (qy - py) * other.dx) / sine
                    if abs(at - k) > 8 or not run[0] + 2 * PEN < at < run[1] - 2 * PEN:
                        continue
                    before = total_between(other, ink.totals, BLANK, j - 5 * PEN, j - PEN)
                    is_new = min(before, total_between(other, ink.totals, BLANK, j + PEN, j + 5 * PEN)) < PEN
                    for earlier in junctions[max(first, count - 6) : count]:
                        is_new &= abs(earlier - at) > PEN
                    if is_new and count < len(junctions):
                        junctions[count] = at
                        count += 1
            for mark in ink.marks:  # Lines may meet under a mark, and run straight on.
                at = (mark.x - track.x) * track.dx + (mark.y - track.y) * track.dy
                if mark.form != OPEN and run[0] + 2 * PEN < at < run[1] - 2 * PEN and count < len(junctions):
                    x, y = point_on(track, samples, at)
                    if math.hypot(x - mark.x, y - mark.y) < 0.25 * math.hypot(mark.dx, mark.dy):
                        junctions[count] = at
                        count += 1
        _sort(junctions[first:count])
    ink.junction_starts[-1] = count
    return junctions[:count]


@routine
def tracks_within(ink: Ink, left: float, top: float, right: float, bottom: float, found: Table) -> int:
    """Lists, in `found`, the tracks with ink in or near a box."""
    stamps, starts, members = ink.stamps, ink.cell_starts, ink.cell_tracks
    query = stamps[-1] = stamps[-1] + 1
    first, last = max(int(left / CELL), 0), min(int(right / CELL), ink.columns - 1)
    count = 0
    for row in range(max(int(top / CELL), 0), min(int(bottom / CELL), ink.rows - 1) + 1):
        if first <= last:
            for member in members[starts[row * ink.columns + first] : starts[row * ink.columns + last + 1]]:
                if stamps[unsigned(member)] != query and count < len(found):
                    stamps[unsigned(member)], found[unsigned(count)] = query, member
                    count += 1
    return count


@routine
def same_ink(track: Record, other: Record, samples: Table, k: float) -> int:
    """The sample of `other` that shows the same stroke as sample k of `track`, or -1. Lines may cross."""
    if abs(track.dx * other.dy - track.dy * other.dx) > 0.45:
        return -1
    x, y = point_on(track, samples, k)
    j = int((x - other.x) * other.dx + (y - other.y) * other.dy + 0.5)
    if not 0 <= j < other.count:
        return -1
    side = (y - other.y) * other.dx - (x - other.x) * other.dy
    return j if abs(side - samples[other.first + j, OFFSET]) < 0.6 * PEN else -1


@kernel
def claim(ink: Ink, stretches: FloatRows, change: int) -> None:
    """Add `change` to the claims on some stretches (track, from, to), in every track that shows them."""
    near = np.empty(len(ink.tracks), np.int64)
    tracks, samples, claims = ink.tracks, ink.samples, ink.claims
    for stretch in stretches:
        track = tracks[int(stretch[0])]
        start, end = max(int(stretch[1]) - 1, 0), min(int(stretch[2]) + 2, track.count - 1)
        (x0, y0), (x1, y1) = point_on(track, samples, start), point_on(track, samples, end)
        reach = 2 * PEN + 0.1 * math.hypot(x1 - x0, y1 - y0)
        left, top = min(x0, x1) - reach, min(y0, y1) - reach
        for number in near[: tracks_within(ink, left, top, max(x0, x1) + reach, max(y0, y1) + reach, near)]:
            other, touched = tracks[number], False
            # Only where the other track is, give or take its bends.
            at = (other.x - track.x) * track.dx + (other.y - track.y) * track.dy
            to = at + other.count * (other.dx * track.dx + other.dy * track.dy)
            slack = 2 * PEN + other.count / 4
            for k in range(max(start, int(min(at, to) - slack)), min(end, int(max(at, to) + slack)) + 1):
                j = same_ink(track, other, samples, k)
                if j >= 0:
                    claims[other.first + j] += change
                    touched = True
            if touched:
                _add_up(other, samples, claims, ink.totals)


@routine
def fresh_share(ink: Ink, mark: Record) -> float:
    """Of a sighting's ink, that no figure has claimed."""
    taken = 0
    for k in range(len(mark.probes) if mark.form else 0):
        taken += mark.probes[k] >= 0 and ink.claims[mark.probes[k]] > 0
    return 0.0 if mark.claims else 1 - taken / len(mark.probes)


@kernel
def has_fresh_ink(ink: Ink, means: FloatRows, reach: float) -> Flags:
    """For each pose, whether an unclaimed stroke of some account lies within `reach` of its lengths."""
    found, near = np.zeros(len(means), np.bool_), np.empty(len(ink.tracks), np.int64)
    for number in range(len(means)):
        x, y, length = means[number, 4], means[number, 5], math.hypot(means[number, 0], means[number, 1])
        radius = reach * length
        for met in near[: tracks_within(ink, x - radius, y - radius, x + radius, y + radius, near)]:
            track = ink.tracks[met]
            at = (x - track.x) * track.dx + (y - track.y) * track.dy
            px, py = point_on(track, ink.samples, at)
            half = math.sqrt(max(radius**2 - (px - x) ** 2 - (py - y) ** 2, 0.0))
            found[number] |= total_between(track, ink.totals, FRESH, at - half, at + half) > max(
                2 * PEN, 0.2 * length
            )
    return found


@inlined
def _is_within(ink: Ink, x: float, y: float) -> bool:
    return bool(0 <= y < ink.covered.shape[0] - 1 and 0 <= x < ink.covered.shape[1] - 1)


@inlined
def is_damaged(ink: Ink, x: float, y: float) -> bool:
    """Whether a line could lie here and not be traced: it was erased, or other ink covers it."""
    if not _is_within(ink, x, y):
        return False
    return bool(ink.damage[int(y / PEN), int(x / PEN)] or ink.covered[int(y + 0.5), int(x + 0.5)])


@kernel
def note_damage(ink: Ink) -> None:
    """Bring the tracks' totals up to date with the damage map."""
    for track in ink.tracks:
        erased = sheer = 0.0
        for k in range(track.count + 1):
            ink.totals[track.first + k, ERASED], ink.totals[track.first + k, SHEER] = erased, sheer
            x, y = point_on(track, ink.samples, k)
            blank = 1 - ink.samples[track.first + k, INK]
            if blank and is_damaged(ink, x, y):
                erased += blank
            elif blank > 0.6:
                sheer += ink.sheer[track.first + k]


@routine
def gaps_between(track: Record, ink: Ink, start: float, end: float) -> tuple[float, float]:
    """The blank paper in a stretch that lies in damage, and that which has nothing to excuse it."""
    erased = total_between(track, ink.totals, ERASED, start, end)
    sheer = total_between(track, ink.totals, SHEER, start, end)
    for side in range(2):
        low, high = (max(start, float(track.count)), end) if side else (start, min(end, 0.0))
        for step in range(4 if high > low else 0):
            x, y = point_on(track, ink.samples, low + (step + 0.5) / 4 * (high - low))
            if is_damaged(ink, x, y) or not _is_within(ink, x, y):  # A stroke may leave the frame.
                erased += (high - low) / 4
            else:
                sheer += (high - low) / 4 * ink.sheer[track.first + side * track.count]
    return erased, sheer


@inlined
def total_between(track: Record, totals: Table, channel: int, start: float, end: float) -> float:
    """The fresh ink or the blank paper in a stretch. All is blank beyond the track."""
    first, last = min(max(int(start + 0.5), 0), track.count), min(max(int(end + 0.5), 0), track.count)
    total = totals[unsigned(track.first + last), channel] - totals[unsigned(track.first + first), channel]
    if channel == BLANK:
        total += max(min(end, 0.0) - start, 0.0) + max(end - max(start, float(track.count)), 0.0)
    return float(total)
