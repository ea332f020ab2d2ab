"""Lattices of rules: which strokes run from one rule to another, and which borders their ends imply."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.tracing import INK, OFFSET, TRACK
from _ngrc.kernels.kernel import Table

IMPLIED = -1  # in place of a track's `home`
_SHORTEST, _LEAST_OVERHANG = 16 * PEN, 6 * PEN
_SCRATCH, _LONG_SCRATCH = 5 * PEN, 24 * PEN
_MOST_RULES = 500
_SPARE = 10  # samples of paper at each end of a track


def with_borders(tracks: Table, samples: Table, runs: Table) -> tuple[Table, Table, Table]:
    """The tracks, with the rules marked, and one more for each implied border."""
    owners, along, ends = _stretches(tracks, samples, runs, _SCRATCH)
    is_long = along[:, 1] - along[:, 0] > _SHORTEST
    rules = tracks[owners[is_long], None], along[is_long]
    # A scratch that slants along a rule takes more of it.
    for numbers, _, tips in ((owners, along, ends), _stretches(tracks, samples, runs, _LONG_SCRATCH)):
        tracks["is_rule"][numbers[_are_held(tips, *rules, samples).all(axis=1)]] = True
    ends = ends[is_long]
    are_joined = _are_joined(ends)
    labels = connected_components(are_joined, directed=False)[1]
    for label in np.flatnonzero(np.bincount(labels) >= 3):
        for start, end in _borders(
            ends[labels == label], are_joined[np.ix_(labels == label, labels == label)]
        ):
            direction, count = (end - start) / abs(end - start), int(abs(end - start)) + 2 * _SPARE
            first = start - _SPARE * direction
            track = (
                first.real,
                first.imag,
                direction.real,
                direction.imag,
                len(samples),
                count,
                IMPLIED,
                len(runs),
                1,
                False,
            )
            drawn = np.zeros((count + 1, 2), np.float32)
            drawn[_SPARE : count - _SPARE + 1, INK] = 1
            tracks, samples = np.append(tracks, np.array(track, TRACK)), np.concatenate([samples, drawn])
            runs = np.append(runs, [[_SPARE, count - _SPARE]], axis=0)
    return tracks, samples, runs


def _stretches(tracks: Table, samples: Table, runs: Table, gap: float) -> tuple[Table, Table, Table]:
    """The longest, if a gap so wide ends none: each one's track, its first and last samples, and its ends."""
    owners = np.repeat(np.arange(len(tracks)), tracks["runs"])
    is_break = np.append(True, (owners[1:] != owners[:-1]) | (runs[1:, 0] - runs[:-1, 1] > gap))[: len(runs)]
    along = np.column_stack([runs[is_break, 0], runs[np.roll(is_break, -1), 1]])
    longest = np.argsort(along[:, 0] - along[:, 1], kind="stable")[:_MOST_RULES]
    owners, along = owners[is_break][longest], along[longest]
    own = tracks[owners, None]
    places = along + 1j * samples[own["first"] + along, OFFSET]
    return owners, along, own["x"] + 1j * own["y"] + (own["dx"] + 1j * own["dy"]) * places


def _are_held(ends: Table, rules: Table, stretches: Table, samples: Table) -> Table:
    """Whether each end of each stroke lies on one of some tracks' stretches, which runs across it."""
    rules, outwards = rules[:, 0], (ends - ends[:, ::-1]) / np.abs(ends - ends[:, ::-1])
    axes = rules["dx"] + 1j * rules["dy"]
    places, ways = (ends[..., None] - rules["x"] - 1j * rules["y"]) / axes, outwards[..., None] / axes
    offsets = samples[rules["first"] + places.real.astype(np.int64).clip(0, rules["count"]), OFFSET]
    past = (places.imag - offsets) * np.sign(ways.imag)
    is_beside = (places.real > stretches[:, 0] - 2 * PEN) & (places.real < stretches[:, 1] + 2 * PEN)
    return np.asarray(
        (is_beside & (np.abs(ways.real) < 0.12) & (past > -1.6 * PEN) & (past < 4 * PEN)).any(axis=2)
    )


def _are_joined(ends: Table) -> Table:
    """Whether each two strokes meet or cross at about a right angle."""
    lengths = np.abs(ends[:, 1] - ends[:, 0])
    directions = (ends[:, 1] - ends[:, 0]) / lengths
    others = (ends[None] - ends[:, None, :1]) / directions[:, None, None]
    is_square = np.abs((directions / directions[:, None]).real) < 0.15
    is_across = (others.imag.min(axis=2) < 2 * PEN) & (others.imag.max(axis=2) > -2 * PEN)
    return np.asarray(is_square & is_across & is_across.T)


def _borders(ends: Table, are_joined: Table) -> list[tuple[complex, complex]]:
    steps = ends[:, 1] - ends[:, 0]
    turn = np.exp(0.25j * np.angle(np.sum(steps**4 / np.abs(steps) ** 3)))
    places = np.stack([(ends / turn).real, (ends / turn).imag], axis=-1)
    lows, highs = places.min(axis=1), places.max(axis=1)
    box, axes = np.array([lows.min(axis=0), highs.max(axis=0)]), (highs - lows).argmax(axis=1)
    borders = []
    for axis in (0, 1):
        rules, others = axes == axis, axes != axis
        if not (rules.any() and others.any()):
            return []
        for side, tips in enumerate((lows, highs)):
            is_reaching = np.abs(tips[rules, axis] - box[side, axis]) < 1.5 * PEN
            is_open = np.abs(tips[others, axis] - box[side, axis]).min() > _LEAST_OVERHANG
            # A lone stroke that runs on is no border's doing, unless it is the only rule that way.
            if is_open and is_reaching.mean() > 0.6 and are_joined[rules][is_reaching].any(axis=1).all():
                corners = box.copy()
                corners[:, axis] = box[side, axis]
                start, end = corners @ [1, 1j] * turn
                borders.append((start, end))
    return borders
