"""A page is clean until torn strokes say otherwise."""

import numpy as np
import pytest

from _ngrc.evidence.ink import MARK, read_ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import find_ridges
from _ngrc.tuning import Weights
from tests.sketches import CORNER, WALLS, blotted, cross, draw, placed, strays, wear_in

FENCE = [(complex(x, 40), complex(x, 260)) for x in range(70, 240, 20)]
GRID = [*FENCE, *((complex(70, y), complex(230, y)) for y in (40, 150, 260))]


def along(start, end):
    """Points a pen apart."""
    return np.linspace(start, end, round(abs(end - start) / PEN)) + CORNER


@pytest.mark.parametrize("lines", [FENCE, GRID, WALLS, WALLS[1:], placed(cross([3] * 4), 150 + 150j, 50, 12)])
def test_a_clean_page_has_no_wear(lines):
    wear = wear_in(draw(lines))
    assert wear.evident == () and wear.level(()) == 0


def test_torn_strokes_show_one_blot_and_wear_the_page():
    wear = wear_in(blotted(draw(FENCE), 150 + 120j, 35))
    (blot,) = wear.evident
    assert abs(PEN * blot.centre - CORNER - (150 + 120j)) < 8
    assert PEN * blot.radius == pytest.approx(35, abs=6)
    assert wear.level(wear.evident) > 0.9


def test_what_lay_under_a_sweep_is_damaged_with_no_blot():
    sweep = along(20 + 100j, 280 + 140j)
    ink, wear = read_ink(find_ridges(1 - draw(FENCE)), np.zeros(0, MARK), Weights(), sweeps=[sweep])
    assert wear.evident == () and wear.are_swept(sweep).all() and not wear.are_swept(sweep + 12j).any()
    assert ink.damage[(sweep.imag / PEN).astype(int), (sweep.real / PEN).astype(int)].all()


def test_gaps_that_lie_together_need_one_blot():
    wear = wear_in(draw([(10 + 10j, 60 + 10j)]))
    near = [along(90 + 90j, 115 + 90j), along(90 + 100j, 115 + 100j)]
    assert len(wear.blots_over(np.concatenate(near), ())) == 1
    assert len(wear.blots_over(np.concatenate([*near, along(200 + 250j, 225 + 250j)]), ())) == 2


def test_a_known_blot_is_not_supposed_again():
    wear = wear_in(blotted(draw(FENCE), 150 + 120j, 35))
    assert wear.blots_over(along(130 + 120j, 170 + 120j), wear.evident) == list(wear.evident)


def test_no_blot_fits_between_strokes_that_are_whole():
    fence = [(complex(x, 60), complex(x, 140)) for x in np.arange(40, 200, 5 * PEN)]
    assert wear_in(draw(fence)).blots_over(along(60 + 100j, 180 + 100j), ()) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_blot_never_lies_on_ink(seed):
    image = draw(strays(25, seed))
    blots = wear_in(image).blots_over(along(20 + 150j, 280 + 150j), ())
    rows, columns = np.nonzero(image < 0.5)
    ink = (columns + 1j * rows + CORNER) / PEN
    assert blots and all(abs(ink - blot.centre).min() > blot.radius - 2 for blot in blots)
