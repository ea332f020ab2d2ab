"""Drawings whose first reading takes a stray for a part, or stops short at a blot."""

import cmath
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from _ngrc.evidence.ridges import MARGIN
from _ngrc.extension.seeds import stroke_seeds
from _ngrc.poses.settling import misfits
from _ngrc.search.search import Search
from tests.engine.sketches import draw, grower_of, honeycomb, parse, placed, strays, symbols

SPIRAL = str(Path(__file__).resolve().parents[2] / "examples" / "spiral.ngr")
WALLS = placed(honeycomb(), 150 + 150j, 40, 8)


def spiral(arms):
    corners = np.cumsum([-0.55 - 0.6j, *(cmath.rect(0.9**k, k * np.radians(72)) for k in range(arms))])
    return list(pairwise(corners))


def spoilt(lines, seed, shake):
    """With shaken ends, 15 strays, and a blot on one line."""
    rng = np.random.default_rng(seed)
    shaken = [tuple(end + complex(*rng.normal(0, shake, 2)) for end in line) for line in lines]
    image = draw(shaken + strays(15, seed))
    rows, columns = np.indices(image.shape)
    image[np.abs(columns + 1j * rows - sum(lines[seed % len(lines)]) / 2) < 28] = 1
    return image


@pytest.mark.parametrize(("seed", "shake"), [(19, 2.5), (97, 3.4), (106, 3.4)])
def test_a_rough_honeycomb_gets_just_its_own_walls(seed, shake):
    found = parse("std.hex", spoilt(WALLS, seed, shake))
    assert (len(found.scores), symbols("std.hex", found)["line"]) == (1, 30)


@pytest.mark.parametrize("seed", [21, 101])
def test_a_neat_spiral_gets_just_its_own_arms(seed):
    found = parse(SPIRAL, spoilt(placed(spiral(8), 150 + 150j, 120), seed, 0))
    assert (len(found.scores), symbols(SPIRAL, found)["line"]) == (1, 8)


def test_one_sloppy_wall_keeps_its_ink_and_has_the_greatest_misfit():
    start, end = WALLS[11]
    aside = 0.15j * (end - start)
    grower = grower_of("std.hex", [*WALLS[:11], (start + aside, end + aside), *WALLS[12:]])
    search = Search(grower, stroke_seeds(grower.ink, False))
    search.run()
    (figure,) = search.figures
    tokens = figure.parse.tokens
    assert np.count_nonzero(tokens["seen"]) == 30
    worst = tokens[np.argmax(misfits(grower.tables, figure.pose, tokens, figure.edges))]
    assert abs(complex(*worst["mean"][4:]) - complex(MARGIN, MARGIN) - (start + end) / 2) < 7
