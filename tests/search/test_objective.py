"""The one objective: what a score means, and that nothing is invented on a clean page."""

import json
from itertools import product

import numpy as np
import pytest
from attrs import astuple

import grammarlang as ngr
from _ngrc.tuning import TUNING
from benchmarks import drawings
from benchmarks.drawings.clean import CLEAN, draw_clean
from tests.sketches import (
    WALLS,
    are_the_same,
    blotted,
    draw,
    honeycomb,
    lines_of,
    parse,
    placed,
    searched,
    spoilt,
    strays,
)


def test_a_score_is_what_the_reading_loses_without_its_figure():
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 225 + 225j, 22, 30) + strays(6, 3)
    grower = searched("std.hex", lines)
    reading = grower.reading

    def objective_of(figures):
        return sum(figure.worth for figure in grower.objective.judged(figures))

    first, second = reading.figures
    for figure, other in ((first, second), (second, first)):
        with reading.without([figure]):
            assert objective_of([figure]) == pytest.approx(figure.worth)
        # A figure that goes adds to the strays, which tells a little against the other.
        with reading.without([figure, other]):
            loss = objective_of([other, figure]) - objective_of([other])
        assert loss == pytest.approx(figure.worth, rel=0.15)


def test_the_terms_add_up_to_the_score():
    found = parse("std.hex", spoilt(WALLS, 19, 2.5), record=True)
    ((token, score),) = found.scores.items()
    ink, *costs = astuple(found.terms[token])
    assert ink + sum(costs) == pytest.approx(score) and max(costs) <= 0 < score


def test_a_blot_is_one_cost_whatever_it_hides():
    corner = WALLS[0][1]
    found = parse("std.hex", blotted(draw(WALLS), corner, 30), record=True)
    (terms,) = found.terms.values()
    assert len(found.gaps) > 1 and are_the_same(lines_of("std.hex", found).values(), WALLS, tolerance=6)
    (figure,) = searched("std.hex", WALLS, blot=(corner, 30)).reading.figures
    assert len(figure.blots) == 1 and 0 < -terms.absent < TUNING.blind_blot


@pytest.mark.parametrize(("kind", "index"), list(product(CLEAN, range(2))))
def test_a_clean_page_is_read_as_it_is(kind, index):
    drawing = draw_clean(kind, 7, index)
    result = ngr.load(CLEAN[kind][0]).find(np.asarray(drawing.image))
    assert drawings.judge(drawing.truth, json.loads(result.as_json())["objects"]).fault == ""
    assert result.complete and not any(line.gaps for found in result.objects for line in found.lines)
