"""What a stretch of track or a mark is worth, and what it shows of a pose (section 6.1)."""

from __future__ import annotations

import math

from _ngrc.evidence.borders import IMPLIED
from _ngrc.evidence.ink import (
    BLANK,
    ERASED,
    FRESH,
    OPEN,
    Ink,
    fresh_share,
    gaps_between,
    is_damaged,
    point_on,
    total_between,
)
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Record, Table, inlined, routine
from _ngrc.poses.gaussians import handedness
from _ngrc.poses.tokens import BORDERS, OMITS, RUNS_ON
from _ngrc.tuning import Weights

# A stroke's ink reaches this far past the point where the pen stopped.
CAP = 0.35 * PEN


@routine
def gap_cost(weights: Weights, blank: float) -> float:
    """For a share of a line with no ink. It is bounded, as it is for gaps that damage explains."""
    return min(2 * (weights.erased + weights.missing) * blank, weights.erased + weights.missing * blank)


@routine
def _absence_cost(weights: Weights, length: float, blank: float, erased: float, sheer: float) -> float:
    """For a line of which so much is blank. Some of that lies in damage, and some has no excuse at all."""
    cost = gap_cost(weights, blank / length) * (1 - weights.relief * min(erased / blank, 1.0))
    sheer = max(sheer / PEN - 2, 0.0)  # Tracing loses a stroke for a moment at a junction.
    torn = max((blank - erased) / PEN - sheer - weights.blot_width, 0.0)
    return (
        cost + weights.sheer * (sheer - weights.wear * min(sheer, weights.blot_width)) + weights.torn * torn
    )


@routine
def omitted(track: Record, ink: Ink, start: float, end: float, style: int) -> float:
    """The length of a stretch that was never drawn: its gaps with no torn end, if its role may have such."""
    if not (style & OMITS and track.is_rule):
        return 0.0
    sheer = gaps_between(track, ink, start, end)[1]
    return min(sheer, end - start - PEN) if sheer > 3 * PEN else 0.0


@inlined
def _gaps_cost(track: Record, ink: Ink, start: float, end: float, blank: float, left_out: float) -> float:
    """For a stretch of track, of which the share `blank` has no ink."""
    if blank * (end - start) < 1:
        return gap_cost(ink.weights, blank)
    erased, sheer = gaps_between(track, ink, start, end)
    missing = max(blank * (end - start) - left_out, 0.1)
    cost = _absence_cost(ink.weights, end - start - left_out, missing, min(erased, missing), sheer - left_out)
    return cost + ink.weights.omission * (left_out > 0)


@routine
def missing_cost(ink: Ink, mean: Table) -> float:
    """For a line or mark with no ink at all."""
    length, erased = math.hypot(mean[0], mean[1]) + 1e-9, 0.0
    for step in range(8):
        along = (step - 3.5) / 9
        erased += is_damaged(ink, mean[4] + along * mean[0], mean[5] + along * mean[1]) * length / 8
    return _absence_cost(ink.weights, length, length, erased, length - erased)


@routine
def worth(weights: Weights, length: float) -> float:
    """Less for a short line, as specks, text and texture are full of those."""
    return weights.line * length**2 / (length**2 + (weights.short * PEN) ** 2)


@inlined
def add_row(token: Record, along: float, x: float, y: float, value: float, deviation: float) -> None:
    """Note that a point on the token's x axis was seen at `value`, in the direction (x, y)."""
    r, rows = token.seen, token.rows
    rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3], rows[r, 4], rows[r, 5] = along * x, along * y, 0, 0, x, y
    for s in range(4):
        token.noise[r, s] = token.noise[s, r] = 0.0
    token.values[r], token.noise[r, r] = value, deviation**2
    token.seen += 1


@inlined
def _inked_part(track: Record, runs: Table, start: float, end: float) -> tuple[float, float]:
    """From the first to the last ink in a stretch, scraps at its ends aside."""
    first, last = math.inf, -math.inf
    for r in range(track.first_run, track.first_run + track.runs):
        low, high = max(runs[r, 0] + CAP, start), min(runs[r, 1] - CAP, end)
        if high - low > PEN:
            first, last = min(first, low), max(last, high)
    return first, last


@inlined
def _gaps(track: Record, runs: Table, start: float, end: float) -> int:
    count, reached = 0, start
    for r in range(track.first_run, track.first_run + track.runs):
        if runs[r, 1] > start and runs[r, 0] < end:
            count, reached = count + (runs[r, 0] > reached + 1.5 * PEN), runs[r, 1]
    return count + (end > reached + 1.5 * PEN)


@inlined
def stop_value(track: Record, ink: Ink, at: float, outward: float, length: float) -> float:
    """What it is worth that a stroke stops here: most with fresh ink inside and clear paper outside."""
    clearance = 2 * PEN + 0.25 * length
    outer, inner = at + outward * (CAP + clearance), at - outward * 2 * PEN
    low, high = min(at, outer), max(at, outer)
    blank = total_between(track, ink.totals, BLANK, low, high) - 0.5 * total_between(
        track, ink.totals, ERASED, low, high
    )
    fresh = total_between(track, ink.totals, FRESH, min(at, inner), max(at, inner)) / (2 * PEN)
    return ink.weights.stop * min(blank / clearance, 1.0) * min(fresh, 1.0)


@inlined
def run_on_cost(track: Record, ink: Ink, at: float, outward: float) -> float:
    """For an end in the middle of a stroke that no other figure explains."""
    inner, outer = at + outward * PEN, at + outward * 3 * PEN
    return (
        ink.weights.run_on
        * total_between(track, ink.totals, FRESH, min(inner, outer), max(inner, outer))
        / (2 * PEN)
    )


@inlined
def overrun_cost(track: Record, ink: Ink, at: float, outward: float) -> float:
    """For an end that a stroke passes by more than any pen overshoots, or any junction is wide."""
    inner, outer = at + outward * 2 * PEN, at + outward * 6 * PEN
    fresh = total_between(track, ink.totals, FRESH, min(inner, outer), max(inner, outer)) / (4 * PEN)
    return ink.weights.overrun * fresh**2


@inlined
def _unseen_end_cost(track: Record, ink: Ink, at: float, outward: float) -> float:
    """For an end on blank paper. On a page that shows no wear, a line ends where its stroke does."""
    low, high = min(at, at - outward * 2 * PEN), max(at, at - outward * 2 * PEN)
    blank = total_between(track, ink.totals, BLANK, low, high) - gaps_between(track, ink, low, high)[0]
    return ink.weights.erased * (1 - ink.weights.wear) * max(blank, 0.0) / (2 * PEN)


@inlined
def junction_share(weights: Weights, style: int) -> float:
    """Of `run_on_cost`, for an end at a junction. There a neighbour may explain the rest of the stroke."""
    return 0.0 if style & RUNS_ON else weights.junction


@inlined
def body_value(track: Record, ink: Ink, start: float, end: float, style: int) -> float:
    left_out, missing = (
        omitted(track, ink, start, end, style),
        total_between(track, ink.totals, BLANK, start, end),
    )
    length = end - start - left_out
    fresh = total_between(track, ink.totals, FRESH, start, end) / length
    blank = max(missing - left_out, 0.0) / length
    share = min(fresh / max(1 - blank, 0.01), 1.0) * min((1 - blank) / ink.weights.enough, 1.0)
    # Cutting a stroke into more lines explains no more of it.
    overrun = 0.0
    if total_between(track, ink.totals, BLANK, start - 3 * PEN, start) < 1:
        overrun += total_between(track, ink.totals, FRESH, start - length, start - 3 * PEN)
    if total_between(track, ink.totals, BLANK, end, end + 3 * PEN) < 1:
        overrun += total_between(track, ink.totals, FRESH, end + 3 * PEN, end + length)
    share *= max(
        length / (length + max(overrun, 0.0)),
        1.0 if style & (RUNS_ON | OMITS | BORDERS) else ink.weights.piece,
    )
    return worth(ink.weights, length) * max(share, 0.0) - _gaps_cost(
        track, ink, start, end, min(missing / (end - start), 1.0), left_out
    )


@inlined
def most_value(track: Record, ink: Ink, start: float, early: float, end: float, late: float) -> float:
    """A bound on the value of any stretch whose ends are within `early` of `start` and `late` of `end`."""
    weights, low, high = ink.weights, start - early, end + late
    before = ink.runs[track.first_run, 0] - (start + early)
    after = end - late - ink.runs[track.first_run + track.runs - 1, 1]
    blank = max(before, 0.0) + max(after, 0.0)
    if start + early < end - late:
        blank = max(blank, total_between(track, ink.totals, BLANK, start + early, end - late))
    inked = max(high - low - total_between(track, ink.totals, BLANK, low, high), 1.0)
    fresh = total_between(track, ink.totals, FRESH, low, high)
    body = worth(weights, inked + blank) * min(fresh / (fresh + blank + 1e-9) / weights.enough, 1.0)
    gaps = gap_cost(weights, blank / (inked + blank)) * (1 - weights.relief)
    return float(body + weights.stop * ((before <= 0) + (after <= 0)) - gaps)


@routine
def measure_line(token: Record, ink: Ink) -> bool:
    """Fill in what the token's stretch of track shows. False if it has no ink."""
    sign = token.sign
    track, samples, start, end = ink.tracks[token.track], ink.samples, token.start, token.end
    first, last = _inked_part(track, ink.runs, start, end)
    if not last > first:
        return False
    length, inked = end - start, last - first
    (x0, y0), (x1, y1) = point_on(track, samples, first), point_on(track, samples, last)
    chord = math.hypot(x1 - x0, y1 - y0)
    tx, ty = (x1 - x0) / chord, (y1 - y0) / chord
    sag = 0.0
    for share in (0.25, 0.5, 0.75):
        k = first + share * inked
        if total_between(track, ink.totals, BLANK, k - 1, k + 1) < 1:
            x, y = point_on(track, samples, k)
            sag = max(sag, abs((y - y0) * tx - (x - x0) * ty))
    token.seen, stops, run_on, unseen = 0, 0.0, 0.0, 0.0
    for x, y, k, own, outward, stopped in (
        (x0, y0, first, start, -1.0, token.start_seen),
        (x1, y1, last, end, 1.0, token.end_seen),
    ):
        # A line that is seen only in part may bend where it is not.
        deviation = 0.2 * PEN + min(0.004 * length, 0.1 * PEN + sag) + 0.01 * (length - inked)
        add_row(token, sign * ((k - start) / length - 0.5), -ty, tx, y * tx - x * ty, deviation)
        if stopped:
            x, y = x + (own - k) * tx, y + (own - k) * ty
            add_row(token, sign * outward / 2, tx, ty, x * tx + y * ty, 0.4 * PEN + min(0.004 * length, PEN))
            stops += stop_value(track, ink, own, outward, length) * length / (length + PEN)
        elif not token.style & (OMITS | BORDERS):
            unseen += _unseen_end_cost(track, ink, own, outward)
        run_on += run_on_cost(track, ink, own, outward) * (
            junction_share(ink.weights, token.style) if stopped else 1.0
        )
        # One rule of a lattice may be run on by a stray. If the lattice is cut short, they all pay.
        share = 0.0 if token.style & RUNS_ON else 0.5 if token.style & (OMITS | BORDERS) else 1.0
        run_on += share * overrun_cost(track, ink, own, outward)
    bend = 1.5 * math.log(1 + (sag / (0.4 * PEN + ink.weights.bend * inked)) ** 2)
    blank = min(total_between(track, ink.totals, BLANK, start, end) / length, 1.0)
    left_out = omitted(track, ink, start, end, token.style)
    token.inked = min((1 - blank) * length / (length - left_out), 1.0)
    broken = (
        ink.weights.broken
        * min(max(_gaps(track, ink.runs, start, end) - 1, 0), 3)
        * min(5 * (1 - token.inked), 1.0)
    )
    # Another figure has the ink, so for this one the line is as good as hidden.
    taken = max(1 - blank - total_between(track, ink.totals, FRESH, start, end) / length, 0.0)
    hidden = broken + unseen + ink.weights.shared * taken**2
    token.value = body_value(track, ink, start, end, token.style) + stops - run_on - bend - hidden
    token.absent, token.run_on = _gaps_cost(track, ink, start, end, blank, left_out) + hidden, run_on
    if track.home == IMPLIED:  # It holds the place of a border, and any ink there is better.
        token.value = min(token.value, ink.weights.line / 2)
    token.is_mark = token.is_curve = False
    token.flaws = token.absent + run_on + bend
    token.rarity = -token.flaws
    return True


@routine
def curve_odds(token: Record, mark: Record) -> float:
    """The log odds against strays making such a shape anywhere, its flaws aside."""
    return float((token.value + token.flaws) / 2 * max(mark.chords, 1.0))


@routine
def _measure_curve(token: Record, ink: Ink, mark: Record, mean: Table) -> None:
    rows, more, weights, deviation = token.rows, token.more_rows, ink.weights, mark.deviation
    token.seen = 0
    for r in range(2):
        token.more_values[r] = token.more_noise[r, 1 - r] = 0.0
        for i in range(6):
            more[r, i] = 0.0
    if mark.form == OPEN:
        for side in range(2):
            end, tx, ty = side - 0.5, mark.outwards[side, 0], mark.outwards[side, 1]
            x, y = mark.x + end * mark.dx, mark.y + end * mark.dy
            add_row(token, end, -ty, tx, y * tx - x * ty, deviation)
            add_row(token, end, tx, ty, x * tx + y * ty, mark.slides[side])
            # An end that slides takes the bulge with it.
            more[side, 2 + side], token.more_values[side] = 1.0, mark.uy if side else mark.ux
            token.more_noise[side, side] = (
                (deviation + 0.2 * (mark.slides[0] + mark.slides[1])) / mark.bulge
            ) ** 2
    else:
        # Any turn of its frame is the same ellipse, so `p` and `q` invert the one nearest to `mean`.
        area = mark.dx * mark.uy - mark.dy * mark.ux
        px, py, qx, qy = mark.uy / area, -mark.ux / area, -mark.dy / area, mark.dx / area
        if handedness(mean) * area < 0:
            qx, qy = -qx, -qy
        cosine = px * mean[0] + py * mean[1] + qx * mean[2] + qy * mean[3]
        sine = qx * mean[0] + qy * mean[1] - px * mean[2] - py * mean[3]
        norm = math.hypot(cosine, sine) + 1e-12
        cosine, sine = cosine / norm, sine / norm
        px, py, qx, qy = (
            cosine * px + sine * qx,
            cosine * py + sine * qy,
            cosine * qx - sine * px,
            cosine * qy - sine * py,
        )
        add_row(token, 0.0, 1.0, 0.0, mark.x, deviation)
        add_row(token, 0.0, 0.0, 1.0, mark.y, deviation)
        add_row(token, 1.0, px, py, 1.0, 2 * deviation * math.hypot(px, py))
        add_row(token, 0.0, 0.0, 0.0, 1.0, 2 * deviation * math.hypot(qx, qy))
        rows[2, 4], rows[2, 5], rows[3, 2], rows[3, 3] = 0.0, 0.0, qx, qy
        more[0, 0], more[0, 1], more[0, 2], more[0, 3] = qx, qy, px, py
        token.more_noise[0, 0], token.more_noise[1, 1] = token.noise[2, 2] + token.noise[3, 3], 1.0
    is_joined = token.style & RUNS_ON
    token.is_mark, token.is_curve, token.inked = True, True, 1 - mark.blank
    token.absent = 2 * gap_cost(weights, mark.blank) * (1 - weights.relief * weights.wear)
    token.run_on = weights.run_on * (mark.bends_on if is_joined else mark.runs_on)
    token.flaws = token.absent + token.run_on
    stops = 2.0 if is_joined or mark.form != OPEN else mark.stops
    body = (weights.line + weights.stop * stops) * min(0.3 + 0.7 * mark.chords, 1.0)
    token.value = body * mark.fit * fresh_share(ink, mark) - token.flaws
    token.rarity = curve_odds(token, mark) - token.flaws


@routine
def measure_mark(token: Record, ink: Ink, mean: Table) -> None:
    """Fill in what the token's mark shows. A round one takes its direction from the predicted `mean`."""
    mark = ink.marks[token.track]
    if mark.form:
        _measure_curve(token, ink, mark, mean)
        return
    size = math.hypot(mark.dx, mark.dy)
    deviation = 0.3 * PEN + 0.03 * size
    token.seen = 0
    add_row(token, 0.0, 1.0, 0.0, mark.x, deviation)
    add_row(token, 0.0, 0.0, 1.0, mark.y, deviation)
    length = math.hypot(mean[0], mean[1])
    x, y = (mean[0] / length, mean[1] / length) if mark.round else (mark.dx / size, mark.dy / size)
    add_row(token, 1.0, x, y, size, 2 * deviation)
    if not mark.round:
        add_row(token, 1.0, -y, x, 0.0, 0.15 * size)
    token.rows[2:, 4:] = 0.0
    token.is_mark, token.inked, token.flaws, token.rarity = True, 1.0, 0.0, 0.0
    token.value = 0.0 if mark.claims else (ink.weights.line + 2 * ink.weights.stop) * mark.fit
