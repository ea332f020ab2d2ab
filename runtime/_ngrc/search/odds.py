"""How much likelier each part's ink is as that part than as a stray. A loose grammar earns little.

Each part is predicted just once, from a neighbour that came before it, so the odds add up.
"""

from __future__ import annotations

import numpy as np

from _ngrc.evidence.ink import Ink, same_ink
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import FloatRows, IntegerRows, Integers, Record, Table, kernel, routine
from _ngrc.parts.agreement import condition, rarity
from _ngrc.parts.values import curve_odds
from _ngrc.plan.tables import WHOLE, Tables
from _ngrc.poses.gaussians import combine, copy
from _ngrc.poses.relations import predict
from _ngrc.poses.tokens import BORDERS, OMITS, Tokens
from _ngrc.tuning import SEARCHING

_RECENT = 12  # parts, among which another piece of a line's stroke is sought


@routine
def _continues(ink: Ink, line: Record, other: Record) -> bool:
    """Whether two lines are pieces of one stroke, end to end. A bent stroke has several tracks."""
    if not other.seen or line.is_mark or other.is_mark:
        return False
    if line.track == other.track:
        return bool(max(line.start, other.start) < min(line.end, other.end) + 2 * PEN)
    own, others = ink.tracks[line.track], ink.tracks[other.track]
    for place in (line.start + 2 * PEN, line.end - 2 * PEN):
        if same_ink(own, others, ink.samples, place) >= 0:
            return True
    return False


@routine
def _sureness(ink: Ink, token: Record) -> float:
    """A poor likeness of a picture is often where strokes meet, so a line that ends there says little."""
    is_picture = token.seen and token.is_mark and not (token.is_curve or ink.marks[token.track].round)
    return float(ink.marks[token.track].fit ** 2) if is_picture else 1.0


@kernel
def _walk(
    tables: Tables,
    ink: Ink,
    tokens: Tokens,
    steps: IntegerRows,
    starts: Integers,
    order: Integers,
    odds: FloatRows,
) -> None:
    """`steps[starts[n] : starts[n + 1]]` leave token n, as rows of a relation, a direction and a token."""
    work = np.zeros((20, 6))
    mean, covariance, placed, spread = work[6], work[:6], work[13], work[7:13]
    is_met, is_first = np.zeros(len(tokens), np.bool_), True
    queue, done, size = np.empty((len(tokens), 3), np.int64), 0, 0
    for origin in order:
        if not is_met[origin]:
            queue[size, 0], queue[size, 1], is_met[origin] = origin, -1, True
            size += 1
        while done < size:
            number, source, step = queue[done]
            token, done = tokens[number], done + 1
            role = tables.roles[token.role]
            con, whole = tables.relations[role.con], tokens[max(token.whole, 0)]
            if role.kind == WHOLE:
                pass
            elif is_first:
                # Any stroke could be the first line, but stray ink seldom makes a mark.
                if token.is_curve:
                    odds[number, 0] = odds[number, 1] = curve_odds(token, ink.marks[token.track])
                elif token.seen:
                    odds[number, 0] = odds[number, 1] = token.value / 2 * token.is_mark
                is_first = False
            else:
                predict(con, True, whole, mean, covariance)
                if source >= 0:
                    copy(mean, covariance, placed, spread)
                    predict(
                        tables.relations[steps[step, 0]], steps[step, 1] > 0, tokens[source], mean, covariance
                    )
                    if con.holds:
                        combine(mean, covariance, placed, spread)
                if not token.seen:
                    copy(mean, covariance, token.mean, token.covariance)
                elif condition(token, mean, covariance):
                    is_known = source >= 0 and _continues(ink, token, tokens[source])
                    # The walk may come back to a stroke by way of a line that meets it.
                    for earlier in range(max(done - 1 - _RECENT, 0), done - 1):
                        is_known = is_known or _continues(ink, token, tokens[queue[earlier, 0]])
                    odds[number, 2] = is_known
                    share = _sureness(ink, token)
                    if source >= 0 and queue[0, 0] == source:  # The first part's doubt has not been counted.
                        share *= _sureness(ink, tokens[source])
                    for side in range(2):
                        tolerance = covariance if side else work[14:]
                        odds[number, side] = (
                            share * rarity(ink, token, mean, tolerance, is_known) + token.flaws
                        )
            for step in range(starts[number], starts[number + 1]):
                if not is_met[steps[step, 2]]:
                    queue[size, 0], queue[size, 1], queue[size, 2] = steps[step, 2], number, step
                    is_met[steps[step, 2]], size = True, size + 1


def odds_of(tables: Tables, ink: Ink, tokens: Table, edges: Table) -> tuple[float, float, Table]:
    """In nats: if the grammar allowed no deviation, and with its tolerances as they are.

    Last comes whether each token is a further piece of a stroke.
    `edges` holds rows of a relation and its two tokens.
    """
    edges = edges[tables.relations["holds"][edges[:, 0]] > 0]
    directions = np.repeat([0, 1], len(edges))
    sources, targets = edges[:, 1:].T.ravel(), edges[:, :0:-1].T.ravel()
    by_source = np.argsort(sources, kind="stable")
    steps = np.column_stack([np.tile(edges[:, 0], 2), directions, targets])[by_source]
    starts = np.searchsorted(sources[by_source], np.arange(len(tokens) + 1))
    odds = np.zeros((len(tokens), 3))
    _walk(tables, ink, tokens.copy(), steps, starts, np.argsort(-tokens["value"], kind="stable"), odds)
    # The lines that cross a rule hold it, far more than the one neighbour that the walk knows of.
    is_rule = tables.roles["style"][tokens["role"]] & (OMITS | BORDERS) > 0
    odds[is_rule, 1] = SEARCHING.held * odds[is_rule, 0]
    exact, loose = odds[:, :2].sum(axis=0).tolist()
    return exact, loose, odds[:, 2] > 0
