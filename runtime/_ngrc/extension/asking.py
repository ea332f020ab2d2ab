"""Makes the tokens that one hook calls for, or merges them with those that are there (section 8.3)."""

from __future__ import annotations

import math

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.extension.fitting import RIVALS_WITHIN, fit_line, fit_mark
from _ngrc.extension.pool import Pool, enter, nearby
from _ngrc.kernels.kernel import Record, Table, inlined, routine
from _ngrc.kernels.stack import stack
from _ngrc.parts.values import gap_cost, missing_cost
from _ngrc.plan.tables import DUMMY, LINE, MARK, WHOLE, Tables
from _ngrc.poses.gaussians import combine, copy, handedness, is_far_moved, separation, transform
from _ngrc.poses.relations import predict
from _ngrc.poses.tokens import BORDERS, OMITS, looseness, make_unseen, overlaps
from _ngrc.poses.wholes import inform_whole

_SAME = 12.0  # the squared distance within which two poses are one
SUPPORTED = 3.0  # what a token must be worth, after its misfit, to make its surroundings less bare


@routine
def bareness_after(ink: Ink, before: float, odds: float) -> float:
    """Only ink that chance would seldom give makes a place less bare, so extension dies out in clutter."""
    if odds > 0:
        return max(min(before, 3.0) + 1 - 0.8 * odds, 0.0)
    return before + ink.weights.bare_step * min(0.6 - 0.4 * odds / gap_cost(ink.weights, 1.0), 1.0)


@routine
def _add(ink: Ink, pool: Pool, count: int, source: int, move: Record, whole: int, rank: int) -> bool:
    """Complete the token in the pool's next slot, unless its place is crowded.

    The crowd is among the `count` tokens nearby: those that lie much the same, whatever their unseen axes.
    """
    number, weights = pool.state[0].count, ink.weights
    token, crowd = pool.tokens[number], 0
    token.role, token.whole, token.parent, token.hook = move.role, whole, source, move.hook
    token.coldness = pool.tokens[source].coldness
    if token.seen or token.value:
        shortfall = weights.line + 2 * weights.stop - token.value + token.misfit / 2
        token.coldness = (
            0.6 * token.coldness + min(shortfall, weights.coldest) + weights.second_best * min(rank, 2)
        )
    mean = token.mean
    reach = (0.15 if token.seen else 0.3) ** 2 * (mean[0] ** 2 + mean[1] ** 2)
    for near in pool.near[:count]:
        other = pool.tokens[near]
        shift = (other.mean[4] - mean[4]) ** 2 + (other.mean[5] - mean[5]) ** 2
        turn = (other.mean[0] - mean[0]) ** 2 + (other.mean[1] - mean[1]) ** 2
        # The rules of a table are long and close together, so ink is told apart by its track.
        if shift < reach and turn < 2 * reach and other.track == token.track:
            crowd += 2 if other.coldness < token.coldness + 1 else 1
    if crowd >= 2 * weights.crowd and source != whole:
        return False
    token.rarity -= move.choice if token.seen else 0.0
    pool.near[count] = number
    pool.state[0].count += 1
    enter(pool, number)
    return True


@inlined
def _distance(tables: Tables, role: Record, mean: Table, covariance: Table, other: Record) -> float:
    """From a pose to a token, or to the nearest of its twins."""
    least, work = separation(mean, covariance, other), stack(7, 6)
    for twin in range(role.twins, role.last_twin):
        forward = tables.relations[tables.twins[twin]].forward
        if not is_far_moved(forward, mean, covariance, other):
            transform(forward, mean, covariance, work[6], work[:6])
            least = min(least, separation(work[6], work[:6], other))
    return least


@routine
def _outlasts(line: Record, other: Record) -> bool:
    """Whether a line goes on, erased, well past the place where another takes the same ink to stop."""
    margin = 0.1 * (other.end - other.start)
    before = other.start_seen and not line.start_seen and line.start < other.start - margin
    after = other.end_seen and not line.end_seen and line.end > other.end + margin
    return bool(not line.is_mark and line.track == other.track and (before or after))


@routine
def _standing(pool: Pool, line: Record, whole: int) -> tuple[bool, bool]:
    """Whether a line is only a scrap of a better token, and whether another whole has its ink."""
    number, margin = pool.on_track[line.track], 0.1 * (line.end - line.start)
    is_scrap = is_taken = False
    while number >= 0:
        other = pool.tokens[number]
        is_within = other.start - margin < line.start and line.end < other.end + margin
        is_longer = other.end - other.start > line.end - line.start + 2 * margin
        is_scrap |= is_within and is_longer and other.value > line.value + 1
        is_taken |= other.whole != whole and overlaps(line, other)
        number = other.next_on_track
    return is_scrap, is_taken


@routine
def ask(tables: Tables, ink: Ink, pool: Pool, source: int, move: Record, whole: int) -> None:
    """Make the tokens that one edge of a hook calls for, unless they are there already."""
    tokens, state, weights = pool.tokens, pool.state[0], ink.weights
    asker, role = tokens[source], tables.roles[move.role]
    link, con = tables.relations[move.relation], tables.relations[role.con]
    work = stack(14, 6)
    mean, covariance, placed, spread = work[6], work[:6], work[13], work[7:13]
    if link.holds:
        predict(link, move.forward > 0, asker, mean, covariance)
        if con.holds:
            predict(con, True, tokens[whole], placed, spread)
            before = handedness(mean)
            if combine(mean, covariance, placed, spread) > 2.5 * weights.worst_edge:
                return
            if not before * handedness(mean) > 0:
                return
    else:
        predict(con, True, tokens[whole], mean, covariance)
    start, end = looseness(mean, covariance, -0.5), looseness(mean, covariance, 0.5)
    loose = max(start, end) if role.kind == LINE else looseness(mean, covariance, 0.0)
    if not (link.holds or move.alone or min(start, end, loose) < 0.8):
        asker.met |= 1 << move.hook
        return
    step = weights.bare_step
    if role.kind in (DUMMY, WHOLE):
        distance = math.hypot(mean[4] - asker.mean[4], mean[5] - asker.mean[5]) / math.hypot(mean[0], mean[1])
        step *= min(max(distance, 0.1), 1.0 if role.kind == DUMMY else 0.25)
        step += max((2.5 if role.kind == DUMMY else 1.0) * math.log(loose + 1e-9), 0.0)
    bareness = asker.bareness + move.choice / 2
    count = nearby(pool, whole, move.role, mean, covariance)
    is_inferred, is_found = False, False
    for number in pool.near[:count]:
        other = tokens[number]
        if (number == source and not role.repeats) or not handedness(other.mean) * handedness(mean) > 0:
            continue
        distance = _distance(tables, role, mean, covariance, other)
        if distance < _SAME:
            asker.met |= 1 << move.hook
            # A dummy that a guess once made is a poor fit for what ink now asks for.
            is_guess = role.kind == DUMMY and distance > _SAME / 4 and other.bareness > bareness + step + 1
            if other.track < 0 and not is_guess and looseness(other.mean, other.covariance, 0.0) < 3 * loose:
                is_inferred = True
                if role.kind != WHOLE:
                    other.bareness = min(other.bareness, bareness + step)
            # Only a narrow prediction leaves no room for a second line beside the one that is known.
            is_narrow = loose < 0.4 and loose * math.hypot(mean[0], mean[1]) < 3 * PEN
            is_found |= is_narrow and other.value > weights.line and distance < _SAME / 3
    if is_found or (is_inferred and role.kind in (DUMMY, WHOLE)):
        return
    best, value, flaws, is_met = -math.inf, 0.0, 0.0, False
    if role.kind in (LINE, MARK):
        state.fits += 1
        spare = pool.sightings[len(pool.sightings) - 1]
        spare.style, spare.role, spare.whole = role.style, move.role, whole
        least_net = 0.0 if loose > 0.4 else 1 - gap_cost(weights, 1.0)
        if role.kind == LINE:
            fits = fit_line(ink, pool, mean, covariance, least_net, source if source != whole else -1)
        else:
            fits = fit_mark(ink, pool, role.template, mean, covariance)
        rank, is_contested = 0, False
        for sighting in pool.sightings[:fits]:
            net, odds = sighting.value - sighting.misfit, sighting.rarity - sighting.misfit
            if net < least_net or net < best - RIVALS_WITHIN:
                break
            if odds < -weights.least_odds and (loose > 0.4 or rank > 0):
                continue
            best, rank, is_new = max(best, net), rank + 1, True
            is_met |= net > SUPPORTED and sighting.misfit < weights.doubtful
            is_scrap, is_taken = _standing(pool, sighting, whole) if role.kind == LINE else (False, False)
            if (
                is_scrap and loose > 0.9 and role.style & (OMITS | BORDERS)
            ):  # Each would bring a family of others.
                continue
            is_contested |= is_taken and sighting.misfit < 7
            for number in pool.near[:count]:
                other = tokens[number]
                if other.track >= 0 and other.value > sighting.value - 1 and not _outlasts(sighting, other):
                    is_new = _distance(tables, role, sighting.mean, sighting.covariance, other) > _SAME
                    if not is_new:
                        break
            # A free way may shrink a part to anything, but small print is a poor place to go on from.
            shrunk = math.log(math.hypot(mean[0], mean[1]) / math.hypot(sighting.mean[0], sighting.mean[1]))
            sighting.bareness = (
                bareness_after(ink, asker.bareness, odds - move.choice)
                + 0.5 * (rank - 1)
                + 4 * max(shrunk - 1, 0.0)
            )
            if is_scrap:
                sighting.bareness = max(sighting.bareness, asker.bareness + 1.6 * weights.bare_step)
            tokens[state.count] = sighting
            if not (is_new and _add(ink, pool, count, source, move, whole, rank - 1)):
                asker.met |= 1 << move.hook
                continue
            count += 1
            if rank == 1 and net > SUPPORTED and con.holds and source != whole:
                inform_whole(con, tokens[state.count - 1], tokens[whole])
        # Two lines of one figure may coincide. Only one gets the ink, so the other needs a token without it.
        is_shared = is_contested and source == whole and asker.parent == asker.whole
        if is_inferred or (is_met and not is_shared) or loose > 0.9:
            return
        flaws = 0.0 if is_shared else missing_cost(ink, mean)
        value = -weights.shared if is_shared else -flaws
        step *= 1.0 if is_shared else 0.4 + 0.6 * min(flaws / gap_cost(weights, 1.0), 2.0)
    bareness += step
    # A whole's own parts are always made, as it cannot do without them.
    if bareness > weights.barest + (1.5 if role.kind in (DUMMY, WHOLE) else -1) and source != whole:
        return
    token = tokens[state.count]
    copy(mean, covariance, token.mean, token.covariance)
    make_unseen(token)
    token.value, token.rarity, token.flaws, token.bareness = value, value, flaws, bareness
    _add(ink, pool, count if step > 0.3 else 0, source, move, whole, 0)
