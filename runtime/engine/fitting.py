"""Fits a predicted line or mark to the ink, top-down, and says what the fit is worth (section 6.1)."""

from __future__ import annotations

import math

from runtime.engine.ink import BLANK, CELL, FRESH, Ink, erased_between, is_damaged, point_on, total_between, tracks_within
from runtime.engine.kernel import Record, Table, routine
from runtime.engine.pen import PEN
from runtime.engine.relations import copy, handedness, observe
from runtime.engine.stack import stack
from runtime.engine.tokens import Pool, looseness, make_unseen
from runtime.engine.weights import Weights

# A stroke's ink reaches this far past the point where the pen stopped.
CAP = 0.35 * PEN
_FARTHEST = 12.0  # in predicted lengths, for a line that is free to lie anywhere
_USUAL_BLOT = 25 * PEN
_MANY_TRACKS = 40
_MOST_STOPS = 7
_WORK_ROWS = 9 + 2 * _MOST_STOPS + (1 + _MOST_STOPS) ** 2


@routine
def gap_cost(weights: Weights, blank: float) -> float:
    """For a share of a line with no ink. It is bounded, since one blot may take the whole line."""
    return min(2 * (weights.erased + weights.missing) * blank, weights.erased + weights.missing * blank)


@routine
def _blot_cost(weights: Weights, blank: float, length: float, erased: float) -> float:
    """For a line of which the share `blank` has no ink, where the share `erased` of that lies in damage."""
    width = min(math.log(max(blank * length / _USUAL_BLOT, 1.0)), 1.5)
    return gap_cost(weights, blank) * (1 - weights.relief * erased) + weights.wide * width


@routine
def _gaps_cost(track: Record, ink: Ink, start: float, end: float, blank: float) -> float:
    """For a stretch of track, of which the share `blank` has no ink."""
    if blank < 0.01:
        return gap_cost(ink.weights, blank)
    erased = min(erased_between(track, ink, start, end) / (blank * (end - start)), 1.0)
    return _blot_cost(ink.weights, blank, end - start, erased)


@routine
def missing_cost(ink: Ink, mean: Table) -> float:
    """For a line or mark with no ink at all."""
    erased = 0.0
    for along in (-0.35, -0.12, 0.12, 0.35):
        erased += is_damaged(ink, mean[4] + along * mean[0], mean[5] + along * mean[1]) / 4
    return _blot_cost(ink.weights, 1.0, math.hypot(mean[0], mean[1]), erased)


@routine
def _worth(weights: Weights, length: float) -> float:
    """Less for a short line, as specks, text and texture are full of those."""
    return weights.line * length**2 / (length**2 + (4 * PEN) ** 2)


@routine
def _spread_at(covariance: Table, first: float, second: float, x: float, y: float) -> float:
    """The covariance, in the direction (x, y), of two points on a pose's x axis."""
    total = 0.0
    for i, u in ((0, first * x), (1, first * y), (4, x), (5, y)):
        total += u * (covariance[i, 0] * second * x + covariance[i, 1] * second * y)
        total += u * (covariance[i, 4] * x + covariance[i, 5] * y)
    return total


@routine
def add_row(token: Record, along: float, x: float, y: float, value: float, deviation: float) -> None:
    """Note that a point on the token's x axis was seen at `value`, in the direction (x, y)."""
    r, rows = token.seen, token.rows
    rows[r, 0], rows[r, 1], rows[r, 2], rows[r, 3], rows[r, 4], rows[r, 5] = along * x, along * y, 0, 0, x, y
    for s in range(4):
        token.noise[r, s] = token.noise[s, r] = 0.0
    token.values[r], token.noise[r, r] = value, deviation**2
    token.seen += 1


@routine
def _inked_part(track: Record, runs: Table, start: float, end: float) -> tuple[float, float]:
    """From the first to the last ink in a stretch, scraps at its ends aside."""
    first, last = math.inf, -math.inf
    for r in range(track.first_run, track.first_run + track.runs):
        low, high = max(runs[r, 0] + CAP, start), min(runs[r, 1] - CAP, end)
        if high - low > PEN:
            first, last = min(first, low), max(last, high)
    return first, last


@routine
def _gaps(track: Record, runs: Table, start: float, end: float) -> int:
    count, reached = 0, start
    for r in range(track.first_run, track.first_run + track.runs):
        if runs[r, 1] > start and runs[r, 0] < end:
            count, reached = count + (runs[r, 0] > reached + 1.5 * PEN), runs[r, 1]
    return count + (end > reached + 1.5 * PEN)


@routine
def _stop_value(track: Record, ink: Ink, at: float, outward: float, length: float) -> float:
    """What it is worth that a stroke stops here: most with fresh ink inside and clear paper outside."""
    clearance = 2 * PEN + 0.25 * length
    outer, inner = at + outward * (CAP + clearance), at - outward * 2 * PEN
    low, high = min(at, outer), max(at, outer)
    blank = total_between(track, ink.totals, BLANK, low, high) - 0.5 * erased_between(track, ink, low, high)
    fresh = total_between(track, ink.totals, FRESH, min(at, inner), max(at, inner)) / (2 * PEN)
    return ink.weights.stop * min(blank / clearance, 1.0) * min(fresh, 1.0)


@routine
def _body_value(track: Record, ink: Ink, start: float, end: float) -> float:
    length = end - start
    fresh = total_between(track, ink.totals, FRESH, start, end) / length
    blank = total_between(track, ink.totals, BLANK, start, end) / length
    share = min(fresh / max(1 - blank, 0.01), 1.0) * min((1 - blank) / ink.weights.enough, 1.0)
    # Cutting a stroke into more lines explains no more of it.
    overrun = 0.0
    if total_between(track, ink.totals, BLANK, start - 3 * PEN, start) < 1:
        overrun += total_between(track, ink.totals, FRESH, start - length, start - 3 * PEN)
    if total_between(track, ink.totals, BLANK, end, end + 3 * PEN) < 1:
        overrun += total_between(track, ink.totals, FRESH, end + 3 * PEN, end + length)
    share *= max(length / (length + max(overrun, 0.0)), ink.weights.piece)
    return _worth(ink.weights, length) * max(share, 0.0) - _gaps_cost(track, ink, start, end, min(blank, 1.0))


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
    token.seen, stops, run_on = 0, 0.0, 0.0
    for x, y, k, own, outward, stopped in (
        (x0, y0, first, start, -1.0, token.start_seen),
        (x1, y1, last, end, 1.0, token.end_seen),
    ):
        # A line that is seen only in part may bend where it is not.
        deviation = 0.2 * PEN + 0.004 * length + 0.01 * (length - inked)
        add_row(token, sign * ((k - start) / length - 0.5), -ty, tx, y * tx - x * ty, deviation)
        if stopped:
            x, y = x + (own - k) * tx, y + (own - k) * ty
            add_row(token, sign * outward / 2, tx, ty, x * tx + y * ty, 0.4 * PEN + 0.004 * length)
            stops += _stop_value(track, ink, own, outward, length) * length / (length + PEN)
        run_on += _run_on_cost(track, ink, own, outward) * (ink.weights.junction if stopped else 1.0)
    bend = 1.5 * math.log(1 + (sag / (0.4 * PEN + ink.weights.bend * inked)) ** 2)
    blank = min(total_between(track, ink.totals, BLANK, start, end) / length, 1.0)
    token.inked = 1 - blank
    bend += ink.weights.broken * min(max(_gaps(track, ink.runs, start, end) - 1, 0), 3) * min(5 * blank, 1.0)
    token.value = _body_value(track, ink, start, end) + stops - run_on - bend
    token.is_mark, token.flaws = False, _gaps_cost(track, ink, start, end, blank) + run_on + bend
    token.rarity = -token.flaws
    return True


@routine
def _list_ends(
    number: int, ink: Ink, side: int, centre: float, deviation: float, length: float, ends: Table
) -> int:
    """The stops and junctions near a predicted end, as rows of place and value."""
    track, count, outward = ink.tracks[number], 0, 2.0 * side - 1
    first = ink.junction_starts[number]
    for r in range(track.runs + ink.junction_starts[number + 1] - first):
        is_stop = r < track.runs
        at = (
            ink.runs[track.first_run + r, side] - outward * CAP
            if is_stop
            else ink.junctions[first + r - track.runs]
        )
        if abs(at - centre) < (4.5 if is_stop else 3.0) * deviation:
            value = _stop_value(track, ink, at, outward, length) if is_stop else 0.0
            value -= ink.weights.junction * _run_on_cost(track, ink, at, outward)
            net, slot = value - ((at - centre) / deviation) ** 2 / 2, count
            if count == _MOST_STOPS:
                slot = 0
                for k in range(count):
                    slot = k if ends[k, 2] < ends[slot, 2] else slot
                if ends[slot, 2] >= net:
                    continue
            ends[slot, 0], ends[slot, 1], ends[slot, 2] = at, value, net
            count = max(count, slot + 1)
    return count


@routine
def _run_on_cost(track: Record, ink: Ink, at: float, outward: float) -> float:
    """For an end in the middle of a stroke that no other figure explains."""
    inner, outer = at + outward * PEN, at + outward * 3 * PEN
    return (
        ink.weights.run_on
        * total_between(track, ink.totals, FRESH, min(inner, outer), max(inner, outer))
        / (2 * PEN)
    )


@routine
def _keep(sightings: Table, count: int) -> int:
    """Sort the last slot's fit in among the best so far."""
    spare = len(sightings) - 1
    net, slot = sightings[spare].value - sightings[spare].misfit, min(count, spare - 1)
    if count == spare and net <= sightings[slot].value - sightings[slot].misfit:
        return count
    while slot and sightings[slot - 1].value - sightings[slot - 1].misfit < net:
        sightings[slot] = sightings[slot - 1]
        slot -= 1
    sightings[slot] = sightings[spare]
    return min(count + 1, spare)


@routine
def condition(token: Record, mean: Table, covariance: Table) -> bool:
    """Condition a prediction on what the token has seen."""
    copy(mean, covariance, token.mean, token.covariance)
    token.misfit = (
        observe(token.mean, token.covariance, token.rows, token.values, token.noise, token.seen) / 2
    )
    if not handedness(token.mean) * handedness(mean) > 0:
        return False
    # Scales vary on a log scale, where shrinking costs more than a linear model thinks.
    for i in (0, 2):
        squared = mean[i] ** 2 + mean[i + 1] ** 2
        ratio = math.sqrt((token.mean[i] ** 2 + token.mean[i + 1] ** 2) / squared)
        variance = mean[i] ** 2 * covariance[i, i] + mean[i + 1] ** 2 * covariance[i + 1, i + 1]
        variance = (variance + 2 * mean[i] * mean[i + 1] * covariance[i, i + 1]) / squared**2
        if ratio < 1:
            token.misfit += (math.log(ratio) ** 2 - (ratio - 1) ** 2) / (2 * variance + 1e-9)
        elif variance > 1:
            token.misfit += 0.3 * math.log(ratio)  # of equals, the nearer first
    return True


@routine
def _turning(mean: Table, covariance: Table) -> float:
    """The variance of a pose's direction."""
    x, y = mean[0], mean[1]
    across = y * y * covariance[0, 0] + x * x * covariance[1, 1] - 2 * x * y * covariance[0, 1]
    return max(float(across / (x * x + y * y) ** 2), 1e-6)


@routine
def rarity(ink: Ink, token: Record, mean: Table, covariance: Table, is_known: bool) -> float:
    """The log odds against stray ink coming as near to a prediction as the token does.

    Of a stroke that `is_known` already, from another piece of it, only the ends are news.
    """
    if token.is_mark:
        spot = 2 * math.pi * (math.sqrt(covariance[4, 4] * covariance[5, 5]) + PEN**2)
        odds = max(math.log(ink.rows * ink.columns * CELL**2 / (len(ink.marks) * spot)), 0.0)
        return float(odds * token.value / (ink.weights.line + 2 * ink.weights.stop) + token.value / 2)
    track, span, slack = ink.tracks[token.track], token.end - token.start, (0.4 * PEN) ** 2
    # A stray must lie this close, at this angle, and end at these places.
    offset = 2.5 * math.sqrt(_spread_at(covariance, 0.0, 0.0, -track.dy, track.dx) + slack)
    angle = min(0.8 * math.sqrt(_turning(mean, covariance)), 1.0)
    octave = min(math.log2(max(span, 1.0)), len(ink.densities) - 1.01)
    below, above = ink.densities[int(octave)], ink.densities[int(octave) + 1]
    odds = max(-math.log((below + (above - below) * (octave % 1)) * offset * angle), 0.0)
    odds = 0.0 if is_known else odds
    for r in range(token.seen):
        x, y = token.rows[r, 4], token.rows[r, 5]
        if abs(x * track.dx + y * track.dy) > 0.7:
            end = token.rows[r, 0] * x + token.rows[r, 1] * y
            outward = math.copysign(1.0, end * token.sign)
            sure = (
                0.3
                + 0.7
                * _stop_value(track, ink, token.end if outward > 0 else token.start, outward, span)
                / ink.weights.stop
            )
            odds += sure * max(
                math.log(span / (2.5 * math.sqrt(_spread_at(covariance, end, end, x, y) + slack))), 0.0
            )
    fresh = total_between(track, ink.totals, FRESH, token.start, token.end) / span
    return float(odds * fresh * _worth(ink.weights, span) / ink.weights.line - token.flaws)


@routine
def _fit_track(
    ink: Ink, number: int, mean: Table, covariance: Table, pool: Pool, count: int, work: Table
) -> int:
    track, sightings = ink.tracks[number], pool.sightings
    token = sightings[len(sightings) - 1]
    tx, ty, length = track.dx, track.dy, math.hypot(mean[0], mean[1])
    along = mean[0] * tx + mean[1] * ty
    centre = (mean[4] - track.x) * tx + (mean[5] - track.y) * ty
    turning = _turning(mean, covariance)
    if (1 - (along / length) ** 2) > 0.04 + 14 * turning:
        return count
    # First put both ends on the track, which leaves only their places along it to choose.
    token.seen, surprise = 0, 0.0
    low, high = ink.runs[track.first_run, 0], ink.runs[track.first_run + track.runs - 1, 1]
    for end in (-0.5, 0.5):
        wanted = centre + end * along
        k = min(max(wanted, low), high)
        x, y = point_on(track, ink.samples, k)
        deviation = 0.5 * PEN + 0.02 * length + 0.1 * min(abs(wanted - k), length)
        add_row(token, end, -ty, tx, y * tx - x * ty, deviation)
        miss = (y - mean[5] - end * mean[1]) * tx - (x - mean[4] - end * mean[0]) * ty
        surprise = max(surprise, miss**2 / (_spread_at(covariance, end, end, -ty, tx) + deviation**2))
    if surprise > 20:
        return count
    on, spread = work[6, :6], work[:6, :6]
    copy(mean, covariance, on, spread)
    if observe(on, spread, token.rows, token.values, token.noise, 2) > 24:
        return count
    pool.state[0].tracks += 1
    along, centre = on[0] * tx + on[1] * ty, (on[4] - track.x) * tx + (on[5] - track.y) * ty
    starts, ends, pairs = (
        work[7 : 8 + _MOST_STOPS],
        work[8 + _MOST_STOPS : 9 + 2 * _MOST_STOPS],
        work[9 + 2 * _MOST_STOPS :],
    )
    for sign in (1.0, -1.0):
        if turning < 25 and sign * (mean[0] * tx + mean[1] * ty) <= 0:
            continue
        start, end, slack = centre - sign * along / 2, centre + sign * along / 2, (0.4 * PEN) ** 2
        start_variance = _spread_at(spread, -sign / 2, -sign / 2, tx, ty) + slack
        end_variance = _spread_at(spread, sign / 2, sign / 2, tx, ty) + slack
        shared = _spread_at(spread, -0.5, 0.5, tx, ty)
        start_count = _list_ends(number, ink, 0, start, math.sqrt(start_variance), length, starts)
        end_count = _list_ends(number, ink, 1, end, math.sqrt(end_variance), length, ends)
        is_loose = max(start_variance, end_variance) > (0.5 * length) ** 2
        # The last choice of each end is that it is hidden: erased, or run on by other ink.
        choices, leading = 0, -math.inf
        for i in range(start_count + 1):
            for j in range(end_count + 1):
                p = starts[i, 0] - start if i < start_count else 0.0
                q = ends[j, 0] - end if j < end_count else 0.0
                if i < start_count and j < end_count:
                    surprise = p * p * end_variance - 2 * p * q * shared + q * q * start_variance
                    surprise /= start_variance * end_variance - shared**2
                    net, hidden = starts[i, 1] + ends[j, 1], 0.0
                elif i < start_count:
                    net, surprise, q = starts[i, 1], p * p / start_variance, p * shared / start_variance
                    net, hidden = (
                        net - _run_on_cost(track, ink, end + q, 1.0),
                        end_variance - shared**2 / start_variance,
                    )
                elif j < end_count:
                    net, surprise, p = ends[j, 1], q * q / end_variance, q * shared / end_variance
                    net, hidden = (
                        net - _run_on_cost(track, ink, start + p, -1.0),
                        start_variance - shared**2 / end_variance,
                    )
                else:
                    net = -_run_on_cost(track, ink, start, -1.0) - _run_on_cost(track, ink, end, 1.0)
                    surprise, hidden = 0.0, max(start_variance, end_variance)
                span = end + q - start - p
                if span < 1.5 * PEN or hidden > (0.6 * span) ** 2:
                    continue
                # Pens do overshoot, so the tail is long on that side.
                net -= 3 * math.log(1 + surprise / 6) if q > p else surprise / 2
                net += 1.5 * math.log(span / length)
                if net + ink.weights.line < max(leading - 6, -gap_cost(ink.weights, 1.0)):
                    continue
                pair, choices = pairs[choices], choices + 1
                pair[0] = net + _body_value(track, ink, start + p, end + q)
                leading = max(leading, pair[0])
                pair[1], pair[2], pair[3], pair[4] = start + p, end + q, i < start_count, j < end_count
        # The best stretch may stop at a gap, so the best of those that are clearly longer is its rival.
        # It may also be two lines that meet at a junction, so the best that is clearly shorter comes last.
        shortest, longest, least = 0.0, math.inf, -gap_cost(ink.weights, 1.0)
        turns = 4 if is_loose else 3
        for turn in range(turns):
            slot = -1
            for k in range(choices):
                span, has_ends = pairs[k, 2] - pairs[k, 1], pairs[k, 3] * pairs[k, 4] > 0
                is_rival = span < longest and has_ends if turn == turns - 1 else span > shortest
                if is_rival and pairs[k, 0] > (least if slot < 0 else pairs[slot, 0]):
                    slot = k
            if slot < 0:
                continue
            if turn == 0:
                longest = 0.7 * (pairs[slot, 2] - pairs[slot, 1])
            shortest, least = 1.12 * (pairs[slot, 2] - pairs[slot, 1]), max(least, pairs[slot, 0] - 6)
            token.track, token.start, token.end = number, pairs[slot, 1], pairs[slot, 2]
            token.sign, token.start_seen, token.end_seen = sign, pairs[slot, 3] > 0, pairs[slot, 4] > 0
            if not (measure_line(token, ink) and condition(token, mean, covariance)):
                continue
            token.rarity = rarity(ink, token, mean, covariance, False)
            count = _keep(sightings, count)
    return count


@routine
def fit_line(ink: Ink, pool: Pool, mean: Table, covariance: Table) -> int:
    """Lists the best fits of a predicted line in `pool.sightings`, and returns how many there are."""
    farthest = _FARTHEST * math.hypot(mean[0], mean[1])
    left = top = math.inf
    right = bottom = -math.inf
    for end in (-0.5, 0.5):
        x, y = mean[4] + end * mean[0], mean[5] + end * mean[1]
        reach_x = min(3 * math.sqrt(max(_spread_at(covariance, end, end, 1.0, 0.0), 0.0)), farthest)
        reach_y = min(3 * math.sqrt(max(_spread_at(covariance, end, end, 0.0, 1.0), 0.0)), farthest)
        left, right = min(left, x - reach_x), max(right, x + reach_x)
        top, bottom = min(top, y - reach_y), max(bottom, y + reach_y)
    count, work = 0, stack(_WORK_ROWS, 6)
    # Where there is much to choose from, a track with a small share of the line's ink says nothing.
    length = math.hypot(mean[0], mean[1])
    shortest = length - 3 * math.sqrt(max(covariance[0, 0] + covariance[1, 1] - _turning(mean, covariance) * length**2, 0.0))
    near = pool.tracks[: tracks_within(ink, left, top, right, bottom, pool.tracks)]
    least = shortest * (0.15 if len(near) > _MANY_TRACKS else 0.05)
    for number in near:
        track = ink.tracks[number]
        if track.count - ink.totals[track.first + track.count, BLANK] > least:
            count = _fit_track(ink, number, mean, covariance, pool, count, work)
    return count


@routine
def measure_mark(token: Record, ink: Ink, mean: Table) -> None:
    """Fill in what the token's mark shows. A round one takes its direction from the predicted `mean`."""
    mark = ink.marks[token.track]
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


@routine
def fit_mark(ink: Ink, pool: Pool, template: int, mean: Table, covariance: Table) -> int:
    """Like `fit_line`, for the other templates."""
    marks, token = ink.marks, pool.sightings[len(pool.sightings) - 1]
    size = math.hypot(mean[0], mean[1])
    deviation = size * looseness(mean, covariance, 0.0) + PEN
    low, high = 0, len(marks)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if marks[middle].x < mean[4] - 4 * deviation else (low, middle)
    count = 0
    for number in range(low, len(marks)):
        mark = marks[number]
        if mark.x > mean[4] + 4 * deviation:
            break
        if mark.template != template or abs(mark.y - mean[5]) > 4 * deviation:
            continue
        if not mark.round and mark.mirrored != (handedness(mean) < 0):
            continue
        make_unseen(token)
        token.track = number
        measure_mark(token, ink, mean)
        if condition(token, mean, covariance):
            token.rarity = rarity(ink, token, mean, covariance, False)
            count = _keep(pool.sightings, count)
    return count
