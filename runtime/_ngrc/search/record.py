"""What a search saw and considered, for `ngrc why` and for replaying it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.pattern import Moment, Recognition, Rejection, Sighting
from _ngrc.plan.tables import LINE, MARK
from _ngrc.search.assembly import Assembly
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.search import Search
from _ngrc.selection.inclusion import Parse

_MOST_REJECTIONS = 8
_MOST_REPLAYED = 12


def with_record(
    recognition: Recognition, search: Search, finished: Sequence[Parse], grower: Grower, into_image: Affine
) -> Recognition:
    strokes = search.strays.seeds[search.strays.seeds["template"] < 0]
    segments = tuple(_ends(into_image, *row) for row in strokes[["dx", "dy", "x", "y"]].tolist())
    history = [Moment("Strokes traced", tuple(Sighting("line", ends, 1.0) for ends in segments))]
    settled: tuple[Sighting, ...] = ()
    for figure, parse in zip(search.figures[:_MOST_REPLAYED], finished, strict=False):
        name = grower.plan.grammar.symbols[grower.plan.roles[figure.parse.tokens["role"][0]]].name
        roles, means, soft = figure.pool[:, 0].astype(np.int64), figure.pool[:, 1:7], figure.pool[:, 7]
        tokens = parse.tokens
        fitted = _sightings(grower, into_image, tokens["role"], tokens["mean"], np.ones(len(tokens)))
        history += [
            Moment(
                f"{name}: extension", settled + _sightings(grower, into_image, roles, means, 0 * soft + 0.25)
            ),
            Moment(f"{name}: inclusion", settled + _sightings(grower, into_image, roles, means, soft)),
            Moment(f"{name}: poses fitted", settled := settled + fitted),
        ]
    candidates = sorted(search.rejected, key=lambda figure: -figure.score)[:_MOST_REJECTIONS]
    if not candidates and (figure_so_far := search.best_effort()):
        candidates = [figure_so_far]
    winners = dict(zip(recognition.scores, search.figures, strict=True))
    rejections = tuple(_rejection(figure, winners, search, grower, into_image) for figure in candidates)
    return evolve(recognition, history=tuple(history), segments=segments, rejections=rejections)


def _ends(into_image: Affine, dx: float, dy: float, x: float, y: float) -> tuple[tuple[float, float], ...]:
    return into_image.apply((x - dx / 2, y - dy / 2)), into_image.apply((x + dx / 2, y + dy / 2))


def _sightings(
    grower: Grower, into_image: Affine, roles: Table, means: Table, inclusions: Table
) -> tuple[Sighting, ...]:
    plan, is_visible = grower.plan, np.isin(grower.tables.roles["kind"][roles], (LINE, MARK))
    rows = zip(
        roles[is_visible],
        means[is_visible][:, [0, 1, 4, 5]].tolist(),
        inclusions[is_visible].tolist(),
        strict=True,
    )
    return tuple(
        Sighting(plan.part(plan.roles[role]), _ends(into_image, *mean), inclusion)
        for role, mean, inclusion in rows
    )


def _rejection(
    figure: Figure, winners: dict[str, Figure], search: Search, grower: Grower, into_image: Affine
) -> Rejection:
    assembly = Assembly(grower.plan, grower.tables, grower.ink, into_image)
    symbol = assembly.add(figure.parse)
    # The rival is the figure whose release would give back the most ink.
    now, rival, most = grower.revalued(figure).score, None, 0.25 * abs(figure.score)
    for name, winner in winners.items():
        if np.all(winner.box[0] <= figure.box[1]) and np.all(figure.box[0] <= winner.box[1]):
            grower.claim(winner, -1)
            if (gain := grower.revalued(figure).score - now) > most:
                rival, most = name, gain
            grower.claim(winner, 1)
    if rival or math.isinf(figure.significance):
        score, needed = figure.weight, winners[rival].weight if rival else 0.0
    else:
        score, needed = figure.significance, search.strays.needed(figure.size)
    return Rejection(
        symbol, assembly.pattern(), score, needed, tuple(assembly.unmet), frozenset(assembly.inferred), rival
    )
