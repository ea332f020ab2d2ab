"""Drawings whose first reading takes a stray for a part, or stops short at a blot (section 8.4)."""

import cmath
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve

from _ngrc.search.loop import Search
from _ngrc.search.moves import MOVES
from _ngrc.tuning import TUNING
from tests.search.test_tolerance import cases_of
from tests.sketches import (
    WALLS,
    are_the_same,
    cross,
    draw,
    honeycomb,
    lines_of,
    nest,
    parse,
    placed,
    searched,
    spoilt,
    symbols,
)

SPIRAL = str(Path(__file__).resolve().parents[2] / "examples" / "spiral.ngr")


def spiral(arms):
    corners = np.cumsum([-0.55 - 0.6j, *(cmath.rect(0.9**k, k * np.radians(72)) for k in range(arms))])
    return list(pairwise(corners))


# For each move, a drawing on which it wins. Later ones are tried if tuning has changed that.
SEEDS = {"extend": 3, "annex": 4, "trim": 1, "reopen": 0, "restart": 4}


@pytest.mark.parametrize("move", [move.name for move in MOVES])
def test_a_move_is_kept_only_if_it_raises_the_objective(move, monkeypatch):
    make, gains = Search._make, []

    def objective_of(search, figures):
        with search._reading.without(figures):
            return sum(figure.worth for figure in search._objective.judged(figures))

    def watched(search, chosen, figure):
        reading, before = search._reading, list(search._reading.figures)
        with reading.without(old := [figure, *chosen.others(figure)]):
            worth = sum(each.worth for each in search._objective.judged(old))
        make(search, chosen, figure)
        if new := [each for each in reading.figures if each not in before]:
            gains.append(objective_of(search, new) - worth)
        else:
            assert set(reading.figures) == set(before)

    monkeypatch.setattr(Search, "_make", watched)
    tuning = evolve(TUNING, without=frozenset(each.name for each in MOVES) - {move}, least_return=0)
    if move == "tighten":
        for lines, _, looser in map(cases_of, (0, 16, 18)):
            parse(looser[1], draw(lines), tuning=tuning)
    if move == "evict":
        rows = [(60 + 1j * y, 240 + 1j * y) for y in (52, 60, 120, 180, 240)]
        columns = [(x + 1j * top, x + 240j) for x, top in ((60, 60), (120, 52), (180, 52), (240, 60))]
        parse("std.table", draw(rows + columns), tuning=tuning)
    for seed in range(SEEDS.get(move, 0), 30):
        if not gains:
            parse("std.hex", spoilt(WALLS, seed, 3.4), tuning=tuning)
    assert gains and min(gains) > 0


TWO_WALLS_SHORT = pytest.mark.xfail(
    reason="a stray runs on from a wall beside the blot, so that wall is not fitted, and the cells lack two",
    strict=True,
)


@pytest.mark.parametrize(
    ("seed", "shake"),
    [pytest.param(19, 2.5, marks=TWO_WALLS_SHORT), (97, 3.4), pytest.param(106, 3.4, marks=TWO_WALLS_SHORT)],
)
def test_a_rough_honeycomb_gets_just_its_own_walls(seed, shake):
    found = parse("std.hex", spoilt(WALLS, seed, shake))
    assert (len(found.scores), symbols("std.hex", found)["line"]) == (1, 30)


@pytest.mark.parametrize("seed", [21, 101])
def test_a_neat_spiral_gets_just_its_own_arms(seed):
    found = parse(SPIRAL, spoilt(placed(spiral(8), 150 + 150j, 120), seed, 0))
    assert (len(found.scores), symbols(SPIRAL, found)["line"]) == (1, 8)


@pytest.mark.parametrize("centre", [150 + 95j, 120 + 100j, 175 + 205j])
def test_a_blot_on_the_smallest_nests_does_not_take_their_level(centre):
    image = draw(placed(nest(3), 150 + 150j, 170))
    rows, columns = np.indices(image.shape)
    image[np.abs(columns + 1j * rows - centre) < 34] = 1
    found = parse("std.hnest", image)
    assert (len(found.scores), symbols("std.hnest", found)["hnest"]) == (1, 7)


@pytest.mark.parametrize(("centre", "degrees"), [(170 + 190j, 12), (210 + 130j, 10)])
def test_a_honeycomb_gives_back_the_walls_that_it_took_from_another(centre, degrees):
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), centre, 28, degrees)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2 and are_the_same(lines_of("std.hex", found).values(), lines, tolerance=6)


@pytest.mark.parametrize("degrees", [12, 30])
def test_a_cross_whose_square_is_erased_is_found(degrees):
    image = draw(placed(honeycomb(), 70 + 70j, 22, 8) + placed(cross([4] * 4), 260 + 260j, 32, degrees), 400)
    rows, columns = np.indices(image.shape)
    image[np.abs(columns + 1j * rows - (260 + 260j)) < 34] = 1
    assert symbols("std.fletcher", parse("std.fletcher", image))["line"] == 30 + 24


def test_two_figures_that_overlap_each_keep_their_own_lines():
    lines = WALLS + placed(cross([2] * 4), 160 + 140j, 58, 25)
    found = parse("std.fletcher", draw(lines))
    counts = symbols("std.fletcher", found)
    assert (len(found.scores), counts["hex"], counts["cross"]) == (2, 1, 1)
    assert are_the_same(lines_of("std.fletcher", found).values(), lines)


@pytest.mark.xfail(reason="the first figure bridges the gap, and so neatly that it is never in doubt")
def test_two_honeycombs_that_are_nearly_on_one_lattice_stay_apart():
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 215 + 215j, 28)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2
    assert are_the_same(lines_of("std.hex", found).values(), lines)


def test_figures_that_only_cross_are_both_found():
    lines = WALLS + placed(honeycomb(), 160 + 155j, 40, 38)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2 and are_the_same(lines_of("std.hex", found).values(), lines, tolerance=6)


def test_of_two_figures_on_the_same_ink_one_is_left():
    grower = searched("std.hex", WALLS)
    (figure,) = grower.reading.figures
    grower.reading.replace([], [evolve(figure)])
    Search(grower).run()
    (left,) = grower.reading.figures
    assert left.is_same(figure)


def test_each_loose_figure_is_found():
    chain = [(30 * k + 18j * (k % 2), 30 * k + 30 + 18j * (1 - k % 2)) for k in range(7)]
    bonds = placed(chain, 40 + 60j, 1, 5) + placed(chain[:5], 60 + 220j, 1.2, -10)
    found = parse("std.alkane", draw(bonds))
    assert len(found.scores) == 2 and are_the_same(lines_of("std.alkane", found).values(), bonds)
