"""Damage, partition (section 8.4), and the other second thoughts."""

import numpy as np
import pytest

from _ngrc.evidence.damage import count_blots, mark_damage
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import MARGIN
from _ngrc.extension.seeds import stroke_seeds
from _ngrc.poses.tokens import TOKEN
from _ngrc.parts.values import gap_cost, missing_cost
from _ngrc.search.partition import are_entangled
from _ngrc.search.repair import Repair
from _ngrc.search.search import Search
from _ngrc.search.trials import Trials
from tests.engine.sketches import (
    are_the_same,
    cross,
    draw,
    grower_of,
    honeycomb,
    ink_of,
    lines_of,
    nest,
    parse,
    placed,
    symbols,
)

WALLS = placed(honeycomb(), 150 + 150j, 40, 8)


def missing(*lines):
    """Tokens with no ink, for lines in the image's pixels."""
    tokens = np.zeros(len(lines), TOKEN)
    for token, (start, end) in zip(tokens, lines, strict=True):
        run, middle = end - start, (start + end) / 2 + complex(MARGIN, MARGIN)
        token["mean"] = run.real, run.imag, -run.imag, run.real, middle.real, middle.imag
    return tokens


def test_a_line_is_cheap_to_miss_only_where_another_is_missing():
    ink = ink_of([(20 + 100j, 80 + 100j), (130 + 100j, 280 + 100j)])
    mark_damage(ink, missing((20 + 100j, 280 + 100j)))
    beside, far = (
        missing_cost(ink, token["mean"]) for token in missing((95 + 90j, 115 + 90j), (95 + 200j, 115 + 200j))
    )
    assert (beside, far) == pytest.approx((gap_cost(ink.weights, 1.0) / 4, gap_cost(ink.weights, 1.0)))


def test_no_blot_lies_where_other_strokes_are_whole():
    fence = [(complex(x, 60), complex(x, 140)) for x in np.arange(40, 200, 5 * PEN)]
    ink = ink_of(fence)
    mark_damage(ink, missing((60 + 100j, 180 + 100j)))
    assert not ink.damage.any()


def test_lines_that_are_missing_together_need_one_blot():
    ink, lines = (
        ink_of([(10 + 10j, 60 + 10j)]),
        missing((90 + 90j, 115 + 90j), (90 + 100j, 115 + 100j), (200 + 250j, 225 + 250j)),
    )
    before = ink.damage.copy()
    mark_damage(ink, lines)
    assert [count_blots(ink, lines[:count], before) for count in (2, 3)] == [1, 2]


@pytest.mark.parametrize("centre", [150 + 95j, 120 + 100j, 175 + 205j])
def test_a_blot_on_the_smallest_nests_does_not_take_their_level(centre):
    image = draw(placed(nest(3), 150 + 150j, 170))
    rows, columns = np.indices(image.shape)
    image[np.abs(columns + 1j * rows - centre) < 34] = 1
    found = parse("std.hnest", image)
    assert (len(found.scores), symbols("std.hnest", found)["hnest"]) == (1, 7)


def test_of_two_figures_on_the_same_ink_one_is_left():
    grower = grower_of("std.hex", WALLS)
    search = Search(grower, stroke_seeds(grower.ink, False))
    search.run()
    (figure,) = search.figures
    grower.claim(figure, 1)
    repair = Repair(grower, search.strays, Trials(grower, search.strays))
    (left,) = repair.mended([figure, grower.revalued(figure)], [])
    assert grower.ink.claims.max() > 0 and len(left.parse.tokens) == len(figure.parse.tokens)


@pytest.mark.parametrize(("centre", "degrees"), [(170 + 190j, 12), (210 + 130j, 10)])
def test_partition_returns_the_walls_that_one_honeycomb_took_from_another(centre, degrees):
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), centre, 28, degrees)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2 and are_the_same(lines_of("std.hex", found).values(), lines, tolerance=6)


def test_figures_that_only_cross_are_not_entangled():
    grower = grower_of("std.hex", WALLS + placed(honeycomb(), 160 + 155j, 40, 38))
    search = Search(grower, stroke_seeds(grower.ink, False))
    search.run()
    assert len(search.figures) == 2 and not are_entangled(grower, *search.figures)


@pytest.mark.parametrize("degrees", [12, 30])
def test_a_second_look_finds_a_cross_whose_square_is_erased(degrees):
    image = draw(placed(honeycomb(), 70 + 70j, 22, 8) + placed(cross([4] * 4), 260 + 260j, 32, degrees), 400)
    rows, columns = np.indices(image.shape)
    image[np.abs(columns + 1j * rows - (260 + 260j)) < 34] = 1
    assert symbols("std.fletcher", parse("std.fletcher", image))["line"] == 30 + 24
