"""Fits a predicted line or mark to the ink, top-down (section 6.1)."""

from __future__ import annotations

import math

from _ngrc.evidence.borders import IMPLIED
from _ngrc.evidence.ink import (
    BLANK,
    Ink,
    point_on,
    tracks_within,
)
from _ngrc.evidence.pen import PEN
from _ngrc.extension.pool import Pool
from _ngrc.kernels.kernel import Record, Table, inlined, routine, unsigned
from _ngrc.kernels.stack import stack
from _ngrc.parts.agreement import condition, rarity, spread_at, turning_variance
from _ngrc.parts.values import (
    CAP,
    add_row,
    body_value,
    gap_cost,
    junction_share,
    measure_line,
    measure_mark,
    most_value,
    run_on_cost,
    stop_value,
)
from _ngrc.poses.gaussians import copy, differs, handedness, observe_rows, separation
from _ngrc.poses.tokens import BORDERS, OMITS, RUNS_ON, looseness, make_unseen, overlaps

RIVALS_WITHIN = 6.0  # a fit that is this much worse than the best is dropped
_FARTHEST = 12.0  # in predicted lengths, for a line that is free to lie anywhere
_MANY_TRACKS, _DENSE = 40, 320
_STOP_REACH, _JUNCTION_REACH = 4.5, 3.0  # from a predicted end, in deviations
_MOST_STOPS = 7
_MOST_PAIRS = (1 + _MOST_STOPS) ** 2


@inlined
def _list_ends(
    number: int, ink: Ink, side: int, centre: float, deviation: float, length: float, style: int, ends: Table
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
        if abs(at - centre) < (_STOP_REACH if is_stop else _JUNCTION_REACH) * deviation:
            value = stop_value(track, ink, at, outward, length) if is_stop else 0.0
            value -= junction_share(ink.weights, style) * run_on_cost(track, ink, at, outward)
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


@inlined
def _floor(sightings: Table, count: int, least: float) -> float:
    """The net value that a fit must pass to be of any use."""
    if count:
        least = max(least, sightings[0].value - sightings[0].misfit - RIVALS_WITHIN)
    if count < len(sightings) - 1:
        return least
    return float(max(sightings[count - 1].value - sightings[count - 1].misfit, least))


@inlined
def _fit_track(
    ink: Ink,
    number: int,
    mean: Table,
    covariance: Table,
    pool: Pool,
    count: int,
    length: float,
    turning: float,
    least_net: float,
    neighbour: int,
) -> int:
    """`length` is the predicted line's, and `turning` the variance of its direction."""
    track, sightings = ink.tracks[number], pool.sightings
    token = sightings[len(sightings) - 1]
    tx, ty = track.dx, track.dy
    along = mean[0] * tx + mean[1] * ty
    centre = (mean[4] - track.x) * tx + (mean[5] - track.y) * ty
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
        surprise = max(surprise, miss**2 / (spread_at(covariance, end, end, -ty, tx) + deviation**2))
    if surprise > 20:
        return count
    pose = stack(7, 6)
    on, spread = pose[6], pose[:6]
    copy(mean, covariance, on, spread)
    aside = observe_rows(on, spread, token.rows, token.values, token.noise, 2)
    if aside > 24:
        return count
    pool.state[0].tracks += 1
    floor = _floor(sightings, count, least_net)
    needed = floor + 0.4 * aside  # A fit's misfit is about half of `aside`, and what its ends add.
    along, centre = on[0] * tx + on[1] * ty, (on[4] - track.x) * tx + (on[5] - track.y) * ty
    starts, ends, pairs = stack(_MOST_STOPS, 3), stack(_MOST_STOPS, 3), stack(_MOST_PAIRS, 5)
    for sign in (1.0, -1.0):
        if turning < 25 and sign * (mean[0] * tx + mean[1] * ty) <= 0:
            continue
        start, end, slack = centre - sign * along / 2, centre + sign * along / 2, (0.4 * PEN) ** 2
        start_variance = spread_at(spread, -sign / 2, -sign / 2, tx, ty) + slack
        end_variance = spread_at(spread, sign / 2, sign / 2, tx, ty) + slack
        shared = spread_at(spread, -0.5, 0.5, tx, ty)
        early, late = math.sqrt(start_variance), math.sqrt(end_variance)
        # Most tracks have too little ink in the right place.
        most = most_value(track, ink, start, _STOP_REACH * early, end, _STOP_REACH * late)
        if most < needed and not (token.style & OMITS and track.is_rule):
            continue
        start_count = _list_ends(number, ink, 0, start, early, length, token.style, starts)
        end_count = _list_ends(number, ink, 1, end, late, length, token.style, ends)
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
                        net - run_on_cost(track, ink, end + q, 1.0),
                        end_variance - shared**2 / start_variance,
                    )
                elif j < end_count:
                    net, surprise, p = ends[j, 1], q * q / end_variance, q * shared / end_variance
                    net, hidden = (
                        net - run_on_cost(track, ink, start + p, -1.0),
                        start_variance - shared**2 / end_variance,
                    )
                else:
                    net = -run_on_cost(track, ink, start, -1.0) - run_on_cost(track, ink, end, 1.0)
                    surprise, hidden = 0.0, max(start_variance, end_variance)
                span = end + q - start - p
                if span < 1.5 * PEN or hidden > (0.6 * span) ** 2 or net + ink.weights.line < needed:
                    continue
                # Pens do overshoot, so the tail is long on that side.
                net -= 3 * math.log(1 + surprise / 6) if q > p else surprise / 2
                if net + ink.weights.line < needed:
                    continue
                for_length = 1.5 * math.log(span / length)
                if net + for_length + ink.weights.line < max(leading - 6, -gap_cost(ink.weights, 1.0)):
                    continue
                net += body_value(track, ink, start + p, end + q, token.style)
                if net < needed:
                    continue
                pair, choices = pairs[choices], choices + 1
                pair[0] = net + for_length
                leading = max(leading, pair[0])
                pair[1], pair[2], pair[3], pair[4] = start + p, end + q, i < start_count, j < end_count
        # The best stretch may stop at a gap, so the best of those that are clearly longer is its rival.
        # It may also be two lines that meet at a junction, so the best that is clearly shorter comes last.
        shortest, longest, least = 0.0, math.inf, -gap_cost(ink.weights, 1.0)
        turns = 4 if is_loose else 3
        for turn in range(turns):
            slot = -1
            for k in range(choices):
                span, has_ends = (
                    pairs[k, 2] - pairs[k, 1],
                    pairs[k, 3] + pairs[k, 4] >= (1 if token.style & RUNS_ON else 2),
                )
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
            if neighbour >= 0 and pool.tokens[neighbour].seen and overlaps(token, pool.tokens[neighbour]):
                continue
            if measure_line(token, ink) and token.value > floor and condition(token, mean, covariance):
                count = _keep(sightings, count)
    return count


@routine
def fit_line(ink: Ink, pool: Pool, mean: Table, covariance: Table, least_net: float, neighbour: int) -> int:
    """Lists the best fits of a predicted line in `pool.sightings`, and returns how many there are.

    Those whose value, less their misfit, is under `least_net` may be left out. So are those on the
    ink of the token `neighbour`, unless that is -1.
    """
    # Roles that differ only in their other hooks make the same prediction, one after the other.
    last, style = pool.fitted[0], pool.sightings[len(pool.sightings) - 1].style
    if (
        last.count < 0
        or _is_open(mean, covariance)
        or last.neighbour != neighbour
        or last.style != style
        or last.least_net != least_net
        or differs(mean, covariance, last)
    ):
        last.count = _fit_tracks(ink, pool, mean, covariance, least_net, neighbour)
        last.neighbour, last.least_net, last.style = neighbour, least_net, style
        copy(mean, covariance, last.mean, last.covariance)
    return int(last.count)


@routine
def _is_open(mean: Table, covariance: Table) -> bool:
    """Whether a line may lie anywhere to the side, so that more tracks fit than one prediction keeps."""
    squared = mean[0] ** 2 + mean[1] ** 2
    return bool(spread_at(covariance, 0.0, 0.0, -mean[1], mean[0]) > (_FARTHEST * squared) ** 2)


@routine
def _is_known(pool: Pool, track: int, wanted: Record, mean: Table, covariance: Table) -> bool:
    """Whether the pool has a line on a track that answers a prediction."""
    number = pool.on_track[track]
    while number >= 0:
        other = pool.tokens[number]
        if (
            other.role == wanted.role
            and other.whole == wanted.whole
            and other.run_on < 1  # or it may be only a piece of the answer
            and separation(mean, covariance, other) < 6
        ):
            return True
        number = other.next_on_track
    return False


@inlined
def _fit_tracks(
    ink: Ink, pool: Pool, mean: Table, covariance: Table, least_net: float, neighbour: int
) -> int:
    farthest = _FARTHEST * math.hypot(mean[0], mean[1])
    left = top = math.inf
    right = bottom = -math.inf
    for end in (-0.5, 0.5):
        x, y = mean[4] + end * mean[0], mean[5] + end * mean[1]
        reach_x = min(3 * math.sqrt(max(spread_at(covariance, end, end, 1.0, 0.0), 0.0)), farthest)
        reach_y = min(3 * math.sqrt(max(spread_at(covariance, end, end, 0.0, 1.0), 0.0)), farthest)
        left, right = min(left, x - reach_x), max(right, x + reach_x)
        top, bottom = min(top, y - reach_y), max(bottom, y + reach_y)
    count = 0
    # Where there is much to choose from, a track with a small share of the line's ink says nothing.
    length, turning = math.hypot(mean[0], mean[1]), turning_variance(mean, covariance)
    shortest = length - 3 * math.sqrt(max(covariance[0, 0] + covariance[1, 1] - turning * length**2, 0.0))
    near = pool.tracks[: tracks_within(ink, left, top, right, bottom, pool.tracks)]
    pool.state[0].tracks += max(len(near) - _DENSE, 0)  # Even to pass over so many is work.
    is_crowded = len(near) > _MANY_TRACKS and not pool.sightings[len(pool.sightings) - 1].style & OMITS
    least = shortest * (0.15 if is_crowded else 0.05)
    widest = 0.04 + 14 * turning  # the squared sine of a track's angle to the line
    # Those that could ink the whole line go first, as a good fit lets most of the others be passed over.
    suitable = leading = 0
    spare, is_open = pool.sightings[len(pool.sightings) - 1], _is_open(mean, covariance)
    for number in near:
        track = ink.tracks[unsigned(number)]
        inked = track.count - ink.totals[unsigned(track.first + track.count), BLANK]
        is_aligned = 1 - ((mean[0] * track.dx + mean[1] * track.dy) / length) ** 2 <= widest
        is_aligned &= track.home != IMPLIED or spare.style & BORDERS > 0
        if is_aligned and is_open:
            is_aligned = not _is_known(pool, number, spare, mean, covariance)
        near[unsigned(suitable)] = number
        if is_aligned & (inked > max(least, 0.6 * length)):
            near[suitable], near[leading], leading = near[leading], number, leading + 1
        suitable += is_aligned & (inked > least)
    for number in near[:suitable]:
        count = _fit_track(ink, number, mean, covariance, pool, count, length, turning, least_net, neighbour)
    for sighting in pool.sightings[:count]:
        sighting.rarity = rarity(ink, sighting, mean, covariance, False)
    return count


@routine
def fit_mark(ink: Ink, pool: Pool, template: int, mean: Table, covariance: Table) -> int:
    """Like `fit_line`, for the other templates."""
    marks, token = ink.marks, pool.sightings[len(pool.sightings) - 1]
    size, pool.fitted[0].count = math.hypot(mean[0], mean[1]), -1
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
