"""Extension and merging (sections 8.2 and 8.3): grows an indefinite pattern outwards from what is known.

Each hook asks for every token that could meet it. A token that is already there is merged with the one that
was asked for, which closes loops. Rivals all stay, for the inclusion functions to choose among. Work goes
first to the tokens that are least bare (sections 9.2 and 9.3), and ends where they are too bare.
"""

from __future__ import annotations

import heapq
import math

from runtime.engine.fitting import fit_line, fit_mark, gap_cost, measure_line, measure_mark, missing_cost
from runtime.engine.ink import Ink
from runtime.engine.kernel import Record, Table, kernel, routine
from runtime.engine.pen import PEN
from runtime.engine.relations import (
    add_spread,
    combine,
    copy,
    factorise,
    handedness,
    observe,
    predict,
    separation,
    transform,
    whiten,
)
from runtime.engine.stack import stack
from runtime.engine.tables import DUMMY, LINE, MARK, WHOLE, Tables
from runtime.engine.tokens import Pool, enter, looseness, make_unseen, nearby, withdraw

_SAME = 12.0  # the squared distance within which two poses are one
_SUPPORTED = 3.0  # what a token must be worth, after its misfit, to make its surroundings less bare
_ROOM = 512


@routine
def lift(link: Record, token: Record, rows: Table, noise: Table) -> None:
    """Restate rows that were seen of a token's pose as rows of its whole's."""
    work, mean = stack(10, 6), token.mean
    work[:] = 0.0
    spread, lifted = work[:6], work[6:]
    add_spread(spread, link.spread, mean[0], mean[1], mean[2], mean[3])
    for r in range(4):
        for i in range(6):
            for j in range(6):
                lifted[r, j] += rows[r, i] * link.forward[i, j]
                for s in range(4):
                    noise[r, s] += rows[r, i] * spread[i, j] * rows[s, j]
    _assign(rows, lifted)


@routine
def _assign(target: Table, source: Table) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]


@routine
def _inform_whole(link: Record, token: Record, whole: Record) -> None:
    """Refine a whole's pose by one of its parts, unless the part's place was so open that it has rivals."""
    wide, narrow, size = stack(11, 6), stack(14, 4), token.seen
    rows, covariance, mean = wide[:4], wide[4:10], wide[10]
    noise, factor, whitened = narrow[:4], narrow[4:8], narrow[8:]
    _assign(rows, token.rows)
    _assign(noise, token.noise)
    lift(link, token, rows, noise)
    _assign(factor, noise)
    factorise(factor, size)
    for i in range(6):
        for r in range(size):
            whitened[i, r] = rows[r, i]
        whiten(factor, whitened[i], size)
    openness = 0.0
    for r in range(size):
        for i in range(6):
            for j in range(6):
                openness += whitened[i, r] * whole.covariance[i, j] * whitened[j, r]
    if openness < 80:
        copy(whole.mean, whole.covariance, mean, covariance)
        surprise = observe(mean, covariance, rows, token.values, noise, size)
        if surprise < 16 and handedness(mean) * handedness(whole.mean) > 0:
            copy(mean, covariance, whole.mean, whole.covariance)


@routine
def _bareness(ink: Ink, before: float, odds: float) -> float:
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


@routine
def overlaps(token: Record, other: Record) -> bool:
    shared = min(token.end, other.end) - max(token.start, other.start)
    return bool(
        token.track == other.track and shared > 0.4 * min(token.end - token.start, other.end - other.start)
    )


@routine
def _distance(tables: Tables, role: Record, mean: Table, covariance: Table, other: Record) -> float:
    """From a pose to a token, or to the nearest of its twins."""
    least, work = separation(mean, covariance, other), stack(7, 6)
    for twin in range(role.twins, role.last_twin):
        transform(tables.relations[tables.twins[twin]].forward, mean, covariance, work[6], work[:6])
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
def _ask(tables: Tables, ink: Ink, pool: Pool, source: int, move: Record, whole: int) -> None:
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
            if other.track < 0 and looseness(other.mean, other.covariance, 0.0) < 3 * loose:
                is_inferred = True
                if role.kind != WHOLE:
                    other.bareness = min(other.bareness, bareness + step)
            # Only a narrow prediction leaves no room for a second line beside the one that is known.
            is_narrow = loose < 0.4 and loose * math.hypot(mean[0], mean[1]) < 3 * PEN
            is_found |= is_narrow and other.value > weights.line and distance < _SAME / 3
    if is_found or (is_inferred and role.kind in (DUMMY, WHOLE)):
        return
    best, value, flaws = -math.inf, 0.0, 0.0
    if role.kind in (LINE, MARK):
        state.fits += 1
        if role.kind == LINE:
            fits = fit_line(ink, pool, mean, covariance)
        else:
            fits = fit_mark(ink, pool, role.template, mean, covariance)
        rank, is_contested = 0, False
        for sighting in pool.sightings[:fits]:
            net, odds = sighting.value - sighting.misfit, sighting.rarity - sighting.misfit
            if net < (0 if loose > 0.4 else 1 - gap_cost(weights, 1.0)) or net < best - 6:
                break
            if role.kind == LINE and source != whole and asker.seen and overlaps(sighting, asker):
                continue
            if odds < -weights.least_odds and (loose > 0.4 or rank > 0):
                continue
            best, rank, is_new = max(best, net), rank + 1, True
            is_scrap, is_taken = _standing(pool, sighting, whole) if role.kind == LINE else (False, False)
            is_contested |= is_taken and sighting.misfit < 7
            for number in pool.near[:count]:
                other = tokens[number]
                if other.track >= 0 and other.value > sighting.value - 1 and not _outlasts(sighting, other):
                    is_new &= _distance(tables, role, sighting.mean, sighting.covariance, other) > _SAME
            # A free way may shrink a part to anything, but small print is a poor place to go on from.
            shrunk = math.log(math.hypot(mean[0], mean[1]) / math.hypot(sighting.mean[0], sighting.mean[1]))
            sighting.bareness = (
                _bareness(ink, asker.bareness, odds - move.choice)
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
            if rank == 1 and net > _SUPPORTED and con.holds and source != whole:
                _inform_whole(con, tokens[state.count - 1], tokens[whole])
        # Two lines of one figure may coincide. Only one gets the ink, so the other needs a token without it.
        is_shared = is_contested and source == whole and asker.parent == asker.whole
        if is_inferred or (best > _SUPPORTED and not is_shared) or loose > 0.9:
            return
        flaws = 0.0 if is_shared else missing_cost(ink, mean)
        value = -weights.shared if is_shared else -flaws
        step *= 1.0 if is_shared else 0.4 + 0.6 * min(flaws / gap_cost(weights, 1.0), 1.0)
    bareness += step
    # A whole's own parts are always made, as it cannot do without them.
    if bareness > weights.barest + (1.5 if role.kind in (DUMMY, WHOLE) else -1) and source != whole:
        return
    token = tokens[state.count]
    copy(mean, covariance, token.mean, token.covariance)
    make_unseen(token)
    token.value, token.rarity, token.flaws, token.bareness = value, value, flaws, bareness
    _add(ink, pool, count if step > 0.3 else 0, source, move, whole, 0)


@routine
def _weigh(tables: Tables, ink: Ink, token: Record, parts: Table, is_new: bool) -> None:
    """Refine a whole's pose by the best of its own new lines. A new whole is as bare as they say."""
    odds, best, hook, hooks, missing = 0.0, 0.0, -1, 0, 0
    faintest = 1 - gap_cost(ink.weights, 1.0)  # a part with worse odds is as good as missing
    for part in parts:
        if tables.roles[part.role].kind in (LINE, MARK):
            own = part.rarity - part.misfit
            if part.hook != hook:
                if part.value - part.misfit > _SUPPORTED:
                    _inform_whole(tables.relations[tables.roles[part.role].con], part, token)
                missing, hooks = missing + (best < faintest), hooks + 1
                odds, best, hook = odds + best, 0.0 if token.met >> part.hook & 1 else own, part.hook
            best = max(best, own)
    if hooks and is_new:
        missing += best < faintest
        token.bareness = _bareness(ink, token.bareness, odds + best) + ink.weights.barest * missing / hooks
        for part in parts:
            part.bareness = max(part.bareness, token.bareness)
            token.coldness = min(token.coldness, part.coldness)


@kernel
def extend(tables: Tables, ink: Ink, pool: Pool, most_fits: int, most_tokens: int) -> bool:
    """Extend every token that is not too bare. False if a bound cut that short."""
    tokens, state, roles = pool.tokens, pool.state[0], tables.roles
    queue = [(tokens[n].bareness + tokens[n].coldness, n) for n in range(state.count)]
    most_tokens = min(most_tokens, len(tokens) - _ROOM)
    heapq.heapify(queue)
    while queue:
        if state.fits >= most_fits or state.count >= most_tokens:
            return False
        number, first = heapq.heappop(queue)[1], state.count
        if tokens[number].extended or tokens[number].bareness > ink.weights.barest:
            continue
        tokens[number].extended = True
        # A new whole looks for its own lines at once: they say where it is, and whether to go on.
        for source in range(first - 1, len(tokens)):
            if source >= state.count:
                break
            is_new = source >= first
            source = source if is_new else number
            role, begin = roles[tokens[source].role], state.count
            token = tokens[source]
            for k in range(role.inner if is_new else role.outer, (role.wholes if is_new else role.stop) + 1):
                if k == role.inner:
                    begin = state.count
                if k == role.wholes:
                    _weigh(tables, ink, token, tokens[begin : state.count], is_new)
                if k < (role.wholes if is_new else role.stop) and state.count < len(tokens) - _ROOM:
                    move = tables.moves[k]
                    token.met |= move.optional << move.hook
                    _ask(tables, ink, pool, source, move, source if k >= role.inner else token.whole)
            if (
                is_new
                and role.kind == WHOLE
                and token.bareness > ink.weights.barest
                and token.parent != token.whole
            ):
                token.pruned = True
                withdraw(pool, begin)
        for made in range(first, state.count):
            heapq.heappush(queue, (tokens[made].bareness + tokens[made].coldness, made))
    return True


@kernel
def revalue(ink: Ink, tokens: Table) -> None:
    """Bring the tokens' values up to date with the claims on their ink, and the damage."""
    for token in tokens:
        if token.seen and token.is_mark:
            measure_mark(token, ink, token.mean)
        elif token.seen:
            measure_line(token, ink)
        elif token.flaws:
            token.flaws = missing_cost(ink, token.mean)
            token.value = token.rarity = -token.flaws


@kernel
def resume(pool: Pool, tokens: Table) -> None:
    """Fill an empty pool with the tokens of an earlier parse."""
    for number in range(len(tokens)):
        pool.tokens[number] = tokens[number]
        token = pool.tokens[number]
        token.parent = token.whole
        token.bareness, token.coldness = 0.0 if token.value >= 0 else 1.0, 0.0
        pool.state[0].count += 1
        enter(pool, number)
