"""The tokens of an indefinite pattern, with an index that finds those near a predicted pose."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np

from _ngrc.kernels.kernel import Integers, Table, kernel, routine
from _ngrc.poses.tokens import TOKEN, Tokens

# It counts the tokens, the predictions that were fitted, and the tracks that those were fitted to.
STATE = np.dtype([("count", "i8"), ("fits", "i8"), ("tracks", "i8"), ("cell", "f8")], align=True)
# `count` is that of its fits, or -1 if they are not known.
_FITTED = np.dtype(
    [
        ("mean", "f8", (6,)),
        ("covariance", "f8", (6, 6)),
        ("least_net", "f8"),
        ("neighbour", "i8"),
        ("style", "i8"),
        ("count", "i8"),
    ],
    align=True,
)
_ANYWHERE = 1 << 20


class Pool(NamedTuple):
    tokens: Tokens
    state: Annotated[Table, STATE, 1]  # of one record
    buckets: Annotated[Table, np.int32, 1]  # a hash table of chains, by cell and by role
    on_track: Integers  # the latest line on each track
    near: Integers  # the answer to the last query
    tracks: Integers  # room for a query of the ink
    sightings: Tokens  # room for the rival fits of one prediction
    fitted: Annotated[Table, _FITTED, 1]  # of one record: the prediction that they are fits of


def make_pool(capacity: int, track_count: int) -> Pool:
    buckets = np.full(1 << (2 * capacity).bit_length(), -1, np.int32)
    near, tracks = np.empty(capacity, np.int64), np.empty(4096, np.int64)
    return Pool(
        np.zeros(capacity, TOKEN),
        np.zeros(1, STATE),
        buckets,
        np.full(track_count, -1),
        near,
        tracks,
        np.zeros(8, TOKEN),
        np.zeros(1, _FITTED),
    )


@routine
def _bucket(size: int, whole: int, role: int, column: int, row: int) -> int:
    """Even for the chain of a whole role, and odd for that of a cell, so that the two never mix."""
    mixed = whole * 15485863 + role * 32452843 + column * 49979687 + row * 86028121
    return (2 * mixed + (column != _ANYWHERE)) & (size - 1)


@kernel
def clear(pool: Pool, cell: float) -> None:
    withdraw(pool, 0)
    pool.state[0].fits, pool.state[0].tracks, pool.state[0].cell = 0, 0, cell


@routine
def enter(pool: Pool, number: int) -> None:
    """Put a token into the index."""
    token, cell, buckets = pool.tokens[number], pool.state[0].cell, pool.buckets
    token.column, token.row = math.floor(token.mean[4] / cell), math.floor(token.mean[5] / cell)
    bucket = _bucket(len(buckets), token.whole, token.role, token.column, token.row)
    token.next_in_cell, buckets[bucket] = buckets[bucket], number
    bucket = _bucket(len(buckets), token.whole, token.role, _ANYWHERE, 0)
    token.next_in_role, buckets[bucket] = buckets[bucket], number
    if token.seen and not token.is_mark:
        token.next_on_track, pool.on_track[token.track] = pool.on_track[token.track], number
    token.extended, token.pruned, token.met = False, False, 0
    token.rank = 1 + (pool.tokens[token.next_in_role].rank if token.next_in_role >= 0 else 0)


@routine
def withdraw(pool: Pool, count: int) -> None:
    """Take back the latest tokens, to leave this many."""
    buckets = pool.buckets
    for number in range(pool.state[0].count - 1, count - 1, -1):
        token = pool.tokens[number]
        buckets[_bucket(len(buckets), token.whole, token.role, token.column, token.row)] = token.next_in_cell
        buckets[_bucket(len(buckets), token.whole, token.role, _ANYWHERE, 0)] = token.next_in_role
        if token.seen and not token.is_mark:
            pool.on_track[token.track] = token.next_on_track
    pool.state[0].count = count


@routine
def nearby(pool: Pool, whole: int, role: int, mean: Table, covariance: Table) -> int:
    """Lists, in `pool.near`, the tokens of a role that may lie at a predicted pose."""
    tokens, buckets, near, cell = pool.tokens, pool.buckets, pool.near, pool.state[0].cell
    slack = 0.5 * math.hypot(mean[0], mean[1])
    reach_x, reach_y = slack + 4 * math.sqrt(covariance[4, 4]), slack + 4 * math.sqrt(covariance[5, 5])
    number = buckets[_bucket(len(buckets), whole, role, _ANYWHERE, 0)]
    count = 0
    if number >= 0 and tokens[number].rank > 2 * (2 * reach_x / cell + 1) * (2 * reach_y / cell + 1):
        for column in range(
            math.floor((mean[4] - reach_x) / cell), math.floor((mean[4] + reach_x) / cell) + 1
        ):
            for row in range(
                math.floor((mean[5] - reach_y) / cell), math.floor((mean[5] + reach_y) / cell) + 1
            ):
                number = buckets[_bucket(len(buckets), whole, role, column, row)]
                while number >= 0:
                    token = tokens[number]
                    if (
                        token.role == role
                        and token.whole == whole
                        and token.column == column
                        and token.row == row
                    ):
                        near[count] = number
                        count += 1
                    number = token.next_in_cell
        return count
    while number >= 0:
        token = tokens[number]
        if token.role == role and token.whole == whole:
            near[count] = number
            count += 1
        number = token.next_in_role
    return count
