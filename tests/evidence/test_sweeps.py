"""Strokes that only pass across a drawing, and the paper's own lines."""

from itertools import pairwise

import numpy as np
import pytest

from _ngrc.evidence.mending import without_sweeps
from _ngrc.evidence.ruling import on_plain_paper
from tests.sketches import WALLS, draw, placed

ALONG = np.linspace(0, 1, 40)
FIGURE = placed([(a - 150 - 150j, b - 150 - 150j) for a, b in WALLS], 300 + 300j, 1.6)


def bowed(start, bow, end):
    return list(pairwise((1 - ALONG) ** 2 * start + 2 * ALONG * (1 - ALONG) * bow + ALONG**2 * end))


def differing(one, other):
    return np.count_nonzero(np.abs(one - other) > 0.6)


@pytest.mark.parametrize("is_light", [False, True])
@pytest.mark.parametrize("bow", [300 + 60j, 280 + 330j, 330 + 520j])
def test_a_sweep_goes_and_the_strokes_under_it_stay(bow, is_light):
    clean, swept = draw(FIGURE, 600), draw(FIGURE + bowed(20 + 260j, bow, 580 + 350j), 600)
    mended, sweeps = without_sweeps(1 - swept if is_light else swept)
    assert len(sweeps) == 1
    assert differing(1 - mended if is_light else mended, clean) < 0.04 * differing(swept, clean)


@pytest.mark.parametrize(
    "stroke",
    [
        bowed(20 + 260j, 150 + 100j, FIGURE[0][0]),
        [(20 + 300j, 580 + 300j)],
        list(pairwise(300 + 300j + 250 * np.exp(2j * np.pi * ALONG))),
    ],
    ids=["ends on the figure", "ruled", "closed"],
)
def test_a_stroke_that_may_belong_stays(stroke):
    image = draw(FIGURE + stroke, 600)
    mended, sweeps = without_sweeps(image)
    assert mended is image and not sweeps


def test_the_open_rules_of_a_tilted_table_stay():
    rules = [(complex(-250, k), complex(250, k)) for k in range(-150, 151, 75)]
    image = draw(placed(rules, 300 + 300j, 1, 6) + placed(rules, 300 + 300j, 1, 96), 600)
    assert without_sweeps(image)[1]
    assert not without_sweeps(image, np.exp(1j * np.radians(6)))[1]


def test_a_lone_cross_is_no_pair_of_sweeps():
    assert not without_sweeps(draw([(40 + 60j, 560 + 540j), (60 + 560j, 540 + 40j)], 600))[1]


@pytest.mark.parametrize("degrees", [0, 2])
def test_squared_paper_goes(degrees):
    lines = [(complex(-400, k), complex(400, k)) for k in range(-400, 400, 25)]
    paper = placed(lines, 300 + 300j, 1, degrees) + placed(lines, 300 + 300j, 1, degrees + 90)
    clean, ruling = draw(FIGURE, 600), 0.4 + 0.6 * draw(paper, 600, pen=1.5)
    plain = on_plain_paper(clean * ruling)
    assert np.count_nonzero((plain < 0.7) & (clean > 0.99)) < 0.1 * np.count_nonzero(ruling < 0.7)
    assert np.mean(plain[clean < 0.2] < 0.3) > 0.98


def test_a_stack_of_boxes_is_no_ruling():
    boxes = [(20 + 1j * y, 280 + 1j * y) for y in range(20, 590, 30)]
    image = np.ascontiguousarray(draw(boxes, 600)[:, :300])
    assert on_plain_paper(image) is image
