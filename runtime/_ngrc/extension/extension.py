"""Extension and merging (sections 8.2 and 8.3): grows an indefinite pattern outwards from what is known.

Each hook asks for every token that could meet it. A token that is already there is merged with the one that
was asked for, which closes loops. Rivals all stay, for the inclusion functions to choose among. Work goes
first to the tokens that are least bare (sections 9.2 and 9.3), and ends where they are too bare.
"""

from __future__ import annotations

import numpy as np

from _ngrc.evidence.ink import Ink
from _ngrc.extension.asking import SUPPORTED, ask, bareness_after
from _ngrc.extension.heap import pop, push
from _ngrc.extension.pool import Pool, enter, withdraw
from _ngrc.kernels.kernel import Record, Table, kernel, routine
from _ngrc.parts.values import gap_cost, measure_line, measure_mark, missing_cost
from _ngrc.plan.tables import LINE, MARK, WHOLE, Tables
from _ngrc.poses.tokens import Tokens
from _ngrc.poses.wholes import inform_whole

_ROOM = 512
_TRACKS_TO_A_FIT = 40  # where the ink is dense, a fit counts for several


@routine
def _weigh(tables: Tables, ink: Ink, token: Record, parts: Table, is_new: bool) -> None:
    """Refine a whole's pose by the best of its own new lines. A new whole is as bare as they say."""
    odds, best, hook, hooks, missing = 0.0, 0.0, -1, 0, 0
    faintest = 1 - gap_cost(ink.weights, 1.0)  # a part with worse odds is as good as missing
    for part in parts:
        if tables.roles[part.role].kind in (LINE, MARK):
            own = part.rarity - part.misfit
            if part.hook != hook:
                if part.value - part.misfit > SUPPORTED:
                    inform_whole(tables.relations[tables.roles[part.role].con], part, token)
                missing, hooks = missing + (best < faintest), hooks + 1
                odds, best, hook = odds + best, 0.0 if token.met >> part.hook & 1 else own, part.hook
            best = max(best, own)
    if hooks and is_new:
        missing += best < faintest
        token.bareness = (
            bareness_after(ink, token.bareness, odds + best) + ink.weights.barest * missing / hooks
        )
        for part in parts:
            part.bareness = max(part.bareness, token.bareness)
            token.coldness = min(token.coldness, part.coldness)


@routine
def _extend_token(tables: Tables, ink: Ink, pool: Pool, number: int) -> None:
    tokens, state, roles = pool.tokens, pool.state[0], tables.roles
    first = state.count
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
                ask(tables, ink, pool, source, move, source if k >= role.inner else token.whole)
        if (
            is_new
            and role.kind == WHOLE
            and token.bareness > ink.weights.barest
            and token.parent != token.whole
        ):
            token.pruned = True
            withdraw(pool, begin)


@kernel
def extend(tables: Tables, ink: Ink, pool: Pool, most_fits: int, most_tokens: int) -> bool:
    """Extend every token that is not too bare. False if a bound cut that short."""
    tokens, state = pool.tokens, pool.state[0]
    queue, size, first = np.empty((len(tokens), 2)), 0, 0
    most_tokens = min(most_tokens, len(tokens) - _ROOM)
    pool.fitted[0].count = -1  # The ink may have changed.
    while True:
        for made in range(first, state.count):
            size = push(queue, size, tokens[made].bareness + tokens[made].coldness, made)
        if not size:
            return True
        if max(state.fits, state.tracks // _TRACKS_TO_A_FIT) >= most_fits or state.count >= most_tokens:
            return False
        number, size, first = pop(queue, size), size - 1, state.count
        if tokens[number].extended or tokens[number].bareness > ink.weights.barest:
            continue
        tokens[number].extended = True
        _extend_token(tables, ink, pool, number)


@kernel
def revalue(ink: Ink, tokens: Tokens) -> None:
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
def resume(pool: Pool, tokens: Tokens) -> None:
    """Fill an empty pool with the tokens of an earlier parse."""
    for number in range(len(tokens)):
        pool.tokens[number] = tokens[number]
        token = pool.tokens[number]
        token.parent = token.whole
        token.bareness, token.coldness = 0.0 if token.value >= 0 else 1.0, 0.0
        pool.state[0].count += 1
        enter(pool, number)
