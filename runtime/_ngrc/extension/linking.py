"""Finds every edge that a pool's tokens could have, and the tokens that are rivals for the same ink."""

from __future__ import annotations

import math

import numpy as np

from _ngrc.evidence.ink import BLANK, Ink, point_on, same_ink, total_between, tracks_within
from _ngrc.evidence.pen import PEN
from _ngrc.extension.pool import Pool, nearby
from _ngrc.kernels.kernel import (
    Flags,
    FloatRows,
    Floats,
    IntegerRows,
    Integers,
    Record,
    Table,
    kernel,
    routine,
    unsigned,
)
from _ngrc.kernels.stack import stack
from _ngrc.plan.tables import ITSELF, LINE, Tables
from _ngrc.poses.gaussians import handedness, invert, is_far, is_far_along
from _ngrc.poses.relations import penalty, predict
from _ngrc.poses.tokens import Tokens

EDGE, FIRST, SECOND = range(3)
_LEAST_STEP = 2.5 * PEN  # between repetitions: nearer lines are one stroke
_FEW = 4  # candidates for one edge, from which a closer test of their distance pays


@routine
def _ahead(first: Table, second: Table, step: float) -> float:
    """How far one pose lies from another, in a direction of that one's frame."""
    x, y = math.cos(step), math.sin(step)
    dx, dy = first[4] - second[4], first[5] - second[5]
    along, across = dx * second[3] - dy * second[2], dy * second[0] - dx * second[1]
    length = math.hypot(x * second[0] + y * second[2], x * second[1] + y * second[3])
    return float((x * along + y * across) / handedness(second) * length)


@routine
def _list_links(tables: Tables, pool: Pool, number: int, worst: float, links: Table, costs: Table) -> int:
    """Lists the links of one token, as far as there is room. Returns how many there are."""
    tokens, work, count = pool.tokens, stack(13, 6), 0
    token, mean, covariance, precision = tokens[number], work[12], work[:6], work[6:12]
    role = tables.roles[token.role]
    for join in tables.joins[role.joins : role.last_join]:
        link, is_edge = tables.relations[join.relation], join.first != ITSELF and join.second != ITSELF
        if is_edge:
            predict(link, True, token, mean, covariance)
            others = nearby(pool, token.whole, join.first, mean, covariance)
        else:
            pool.near[0], others = number if join.first == join.second else token.whole, 1
        passed = 0
        for other in pool.near[:others]:
            first, second = (number, other) if join.second == ITSELF else (other, number)
            if tokens[other].pruned or (first == second and join.first != ITSELF and not role.repeats):
                continue
            if is_edge:
                if is_far(mean, covariance, tokens[other]):
                    continue
                passed += 1
                if passed == _FEW:
                    invert(covariance, precision)
                if passed >= _FEW and is_far_along(mean, covariance, precision, tokens[other]):
                    continue
            ahead = (
                _ahead(tokens[first].mean, tokens[second].mean, join.step) if join.step < 4 else _LEAST_STEP
            )
            if ahead < _LEAST_STEP:
                continue
            cost, vagueness = penalty(link, tokens[first], tokens[second], worst)
            vagueness += math.log(ahead / _LEAST_STEP)  # The next repetition is among the nearer ones.
            if cost < worst:
                if count < len(costs):
                    links[count, EDGE], links[count, FIRST], links[count, SECOND] = join.edge, first, second
                    costs[count, 0], costs[count, 1] = cost, vagueness
                count += 1
    return count


@kernel
def _all_links(tables: Tables, pool: Pool, worst: float) -> tuple[IntegerRows, FloatRows, Floats]:
    tokens = pool.tokens[: pool.state[0].count]
    links, costs, cons = np.empty((4096, 3), np.int64), np.empty((4096, 2)), np.zeros(len(tokens))
    count = 0
    for number in range(len(tokens)):
        token = tokens[number]
        if token.pruned:
            continue
        if number:
            con = tables.relations[tables.roles[token.role].con]
            cons[number] = min(penalty(con, token, tokens[token.whole], 1e4)[0], 1e4)
        while True:
            found = _list_links(tables, pool, number, worst, links[count:], costs[count:])
            if count + found <= len(costs):
                break
            links, costs = np.concatenate((links, links)), np.concatenate((costs, costs))
        count += found
    return links[:count], costs[:count], cons


@kernel
def _are_contenders(links: IntegerRows, costs: Floats, worths: Floats, within: float) -> Flags:
    """Whether each link comes near the best of its edge type, at either of its tokens."""
    is_kept, groups = np.zeros(len(links), np.bool_), np.empty(len(links), np.int64)
    earlier, bests = np.empty(len(links), np.int64), np.empty(len(links))
    for own in (FIRST, SECOND):
        # A group goes by the number of its first link, and each token has a chain of its groups.
        latest, other = np.full(len(worths), -1), FIRST + SECOND - own
        for number in range(len(links)):
            token = links[number, own]
            group = latest[token]
            while group >= 0 and links[group, EDGE] != links[number, EDGE]:
                group = earlier[group]
            if group < 0:
                group, bests[number], earlier[number], latest[token] = number, np.inf, latest[token], number
            groups[number] = group
            bests[group] = min(bests[group], costs[number] - worths[links[number, other]])
        for number in range(len(links)):
            is_kept[number] |= costs[number] - worths[links[number, other]] < bests[groups[number]] + within
    return is_kept


def find_links(tables: Tables, ink: Ink, pool: Pool) -> tuple[Table, Table, Table]:
    """Rows of an edge type and two tokens, each row's penalty, and each token's penalty within its whole."""
    links, costs, cons = _all_links(tables, pool, ink.weights.worst_edge)
    worths = 0.5 * (pool.tokens["value"][: len(cons)] - cons)
    kept = np.flatnonzero(_are_contenders(links, costs[:, 0] + costs[:, 1], worths, ink.weights.worse_edge))
    return links[kept], costs[kept, 0], cons


@kernel
def components(size: int, pairs: IntegerRows) -> Integers:
    """A label for each of so many vertices, shared by those that some pairs connect."""
    labels = np.empty(size, np.int64)
    for vertex in range(size):
        labels[vertex] = vertex
    for pair in pairs:
        first, second = pair[0], pair[1]
        while labels[first] != labels[second]:
            if labels[first] < labels[second]:
                first, second = second, first
            labels[first], first = labels[second], labels[first]
    for vertex in range(size):
        labels[vertex] = labels[labels[vertex]]
    return labels


@routine
def _ink_quantile(track: Record, ink: Ink, start: float, end: float, share: float) -> float:
    """The place that has this share of a stretch's ink before it."""
    wanted = share * (end - start - total_between(track, ink.totals, BLANK, start, end))
    low, high = start, end
    while high - low > 1:
        middle = (low + high) / 2
        is_short = middle - start - total_between(track, ink.totals, BLANK, start, middle) < wanted
        low, high = (middle, high) if is_short else (low, middle)
    return high


@routine
def _scrambled(number: int) -> int:
    """Fifty bits that look random, so that different sets of numbers have different sums of them."""
    bits = unsigned(number + 1)
    for _ in range(3):
        bits = (bits ^ (bits >> unsigned(29))) * unsigned(0x3C79AC492BA7B653)
    return int(bits >> unsigned(14))


@routine
def _is_new(met: Table, digest: int) -> bool:
    """Enters a digest in a hash table, whose free places hold zero."""
    place = digest % len(met)
    while met[place] and met[place] != digest:
        place = (place + 1) % len(met)
    is_new, met[place] = met[place] != digest, digest
    return bool(is_new)


@kernel
def find_rivals(ink: Ink, tokens: Tokens, lines: Integers, starts: Integers) -> IntegerRows:
    """Rows of a group and a token, where a group's lines all cover one point of ink.

    `lines` holds the inked lines in order of track, and `starts` where each track's begin.
    """
    rows, count, group = np.empty((1024, 2), np.int64), 0, 0
    near, met = np.empty(256, np.int64), np.zeros(6 * len(lines) + 1, np.int64)
    for number in lines:
        token = tokens[number]
        track = ink.tracks[token.track]
        for share in (0.25, 0.5, 0.75):
            k = _ink_quantile(track, ink, token.start, token.end, share)
            beyond = _ink_quantile(track, ink, token.start, token.end, 0.4 if share < 0.5 else 0.6)
            x, y = point_on(track, ink.samples, k)
            first, digest = count, 0
            for other in near[: tracks_within(ink, x - PEN, y - PEN, x + PEN, y + PEN, near)]:
                j = same_ink(track, ink.tracks[other], ink.samples, k)
                if j < 0:
                    continue
                # At a narrow fork two strokes touch for a while, so another track must agree farther on too.
                if same_ink(track, ink.tracks[other], ink.samples, beyond) < 0:
                    continue
                for rival in lines[starts[other] : starts[other + 1]]:
                    margin = 0.05 * (tokens[rival].end - tokens[rival].start)
                    if tokens[rival].start + margin < j < tokens[rival].end - margin:
                        if count == len(rows):
                            rows = np.concatenate((rows, rows))
                        rows[count, 0], rows[count, 1] = group, rival
                        count += 1
                        digest += _scrambled(rival)
            if count - first < 2 or not _is_new(met, digest):
                count = first
            else:
                group += 1
    return rows[:count]


def rivals(tables: Tables, ink: Ink, tokens: Table, alive: Table) -> Table:
    """Rows of a group and a token, such that at most one token of a group can be included."""
    inked = alive & (tokens["track"] >= 0)
    is_line = tables.roles["kind"][tokens["role"]] == LINE
    lines = np.flatnonzero(inked & is_line)
    lines = lines[np.argsort(tokens["track"][lines], kind="stable")]
    rows = find_rivals(
        ink, tokens, lines, np.searchsorted(tokens["track"][lines], np.arange(len(ink.tracks) + 1))
    )
    marks = np.flatnonzero(inked & ~is_line)
    places = np.unique(ink.marks["place"][tokens["track"][marks]], return_inverse=True)[1]
    return np.vstack([rows, np.column_stack([places + (rows[-1, 0] + 1 if len(rows) else 0), marks])])
