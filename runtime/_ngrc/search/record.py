"""What a search saw and considered, for `ngrc why` and for replaying it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.pattern import Moment, Recognition, Rejection, Sighting, Terms
from _ngrc.search.assembly import Assembly
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.loop import Search
from _ngrc.selection.inclusion import Parse
from _ngrc.tuning import SEARCHING

_MOST_REPLAYED = 12
_CONTESTED = 0.05  # the share of a candidate's ink that makes a rival of the figure that has it


def with_record(
    recognition: Recognition,
    search: Search,
    winners: dict[str, Figure],
    finished: Sequence[Parse],
    grower: Grower,
    into_image: Affine,
) -> Recognition:
    strokes = grower.reading.strays.seeds[grower.reading.strays.seeds["template"] < 0]
    segments = tuple(_ends(into_image, *row) for row in strokes[["dx", "dy", "x", "y"]].tolist())
    history = [Moment("Strokes traced", tuple(Sighting("line", ends, 1.0) for ends in segments))]
    settled: tuple[Sighting, ...] = ()
    for figure, parse in zip(list(winners.values())[:_MOST_REPLAYED], finished, strict=False):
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
    candidates = sorted(search.rejected, key=lambda figure: -figure.own.total)[: SEARCHING.rejections]
    if not candidates:
        # The most promising unclaimed seed's figure, with any hooks left unmet that must be.
        rows = search.trials.best(grower.reading.strays.fresh()[: grower.tuning.batch], None, 1)
        candidates = list(filter(None, (search.trials.grow(row, lenient=True) for row in rows)))
    return evolve(
        recognition,
        history=tuple(history),
        segments=segments,
        rejections=tuple(_rejection(figure, winners, grower, into_image) for figure in candidates),
    )


def _ends(into_image: Affine, dx: float, dy: float, x: float, y: float) -> tuple[tuple[float, float], ...]:
    return into_image.apply((x - dx / 2, y - dy / 2)), into_image.apply((x + dx / 2, y + dy / 2))


def _sightings(
    grower: Grower, into_image: Affine, roles: Table, means: Table, inclusions: Table
) -> tuple[Sighting, ...]:
    plan, is_visible = grower.plan, grower.reading.parts.are_visible(roles)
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


def _rejection(figure: Figure, winners: dict[str, Figure], grower: Grower, into_image: Affine) -> Rejection:
    reading, objective = grower.reading, grower.objective
    assembly = Assembly(grower.plan, reading.parts, grower.ink, into_image)
    symbol = assembly.add(figure.parse)
    rivals, near = {}, reading.neighbours(figure)
    for name, winner in winners.items():
        if winner in near:
            with reading.without([winner]):
                free = objective.revalued(figure).own.ink
                with reading.claiming(winner.tokens):
                    if free - objective.revalued(figure).own.ink > _CONTESTED * free:
                        rivals[name] = winner
    with reading.without(list(rivals.values())):
        terms = objective.judged([figure])[0].terms
        rivals_terms = sum((rival.terms for rival in objective.judged(list(rivals.values()))), Terms())
    return Rejection(
        symbol,
        assembly.pattern(),
        terms,
        tuple(assembly.unmet),
        frozenset(assembly.inferred),
        tuple(rivals),
        rivals_terms,
    )
