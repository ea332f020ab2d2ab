"""The benchmark's figures are worth only as much as its truth and its judge."""

import numpy as np
import pytest
from PIL import Image

from benchmarks import variants
from benchmarks.drawings import KINDS, draw, judge
from benchmarks.drawings.geometry import Figure, path


def as_objects(truth, shift=0):
    """What a faultless recogniser would report, moved by `shift` pixels in x."""
    return [
        {
            "type": figure["type"],
            "lines": [{"points": [[x + shift, y] for x, y in line]} for line in figure["lines"]],
            "parts": [{"type": mark["type"]} for mark in figure.get("marks", ())],
        }
        for figure in truth["objects"]
    ]


def truth_of(symbol, lines, **more):
    return {"objects": [Figure(symbol, lines).as_truth()], **more}


@pytest.mark.parametrize("kind", KINDS)
def test_the_truth_lies_on_the_ink_and_is_judged_perfect(kind):
    drawing = draw(kind, 0, 0)
    assert judge(drawing.truth, as_objects(drawing.truth)[::-1]).perfect
    assert not judge(drawing.truth, []).right

    grey = np.asarray(drawing.image.convert("L"), float)
    ends = np.array([line for figure in drawing.truth["objects"] for line in figure["lines"]])
    assert ((ends >= 0) & (ends < drawing.image.size)).all()
    around = [grey[y - 7 : y + 8, x - 7 : x + 8] for x, y in ends[:, 0].round().astype(int)]
    assert np.median([patch.min() / patch.max() for patch in around]) < 0.6


def test_the_seed_and_the_index_fix_a_drawing():
    assert draw("house", 3, 4) == draw("house", 3, 4)
    assert draw("house", 4, 4).truth != draw("house", 3, 4).truth != draw("house", 3, 5).truth


@pytest.mark.parametrize(
    ("shift", "right", "perfect"), [(19, True, True), (21, True, False), (51, False, False)]
)
def test_a_figure_is_judged_by_the_ends_of_its_lines(shift, right, perfect):
    truth = truth_of("corner", path([0, 100j, 100 + 100j]))
    verdict = judge(truth, as_objects(truth, shift))
    assert (verdict.right, verdict.perfect) == (right, perfect)


def test_one_line_cannot_stand_for_two():
    truth = truth_of("corner", path([0, 100j, 100 + 100j]))
    assert not judge(truth, as_objects(truth_of("corner", [(0, 100j)] * 2))).right


def test_an_invented_object_or_a_lost_mark_is_wrong():
    truth = draw("beads", 0, 0).truth
    (necklace,) = as_objects(truth)
    assert not judge(truth, [necklace, necklace]).right
    assert not judge(truth, [{**necklace, "parts": necklace["parts"][1:]}]).right


def test_a_skeleton_is_judged_as_a_tree_wherever_it_lies():
    butane = truth_of("alkane", path([0, 80 + 50j, 160, 240 + 50j]), rule="skeleton")
    isobutane = truth_of("alkane", [(0, 90), (0, -45 + 80j), (0, -45 - 80j)])
    apart = truth_of("alkane", [*path([0, 80 + 50j, 160]), (300, 380 + 50j)])
    assert judge(butane, as_objects(butane, shift=500)).right
    assert not judge(butane, as_objects(isobutane)).right
    assert not judge(butane, as_objects(apart)).right


def test_a_table_needs_each_rule_in_place():
    truth = draw("table", 0, 0).truth
    (table,) = as_objects(truth)
    assert not judge(truth, [{**table, "lines": table["lines"][1:]}]).right
    assert not judge(truth, as_objects(truth, shift=60)).right


@pytest.mark.parametrize("factor", [0.5, 0.73, 1, 2])
def test_a_rescaled_result_is_judged_in_the_original_pixels(factor):
    pixels = np.zeros((301, 401), np.uint8)
    pixels[245:256, 345:356] = 255
    blob = np.asarray(variants.scaled(Image.fromarray(pixels), factor), float)
    y, x = (np.average(place, weights=blob) for place in np.indices(blob.shape))
    (judged,) = variants.judge_scaled(list, factor, [{"lines": [{"points": [[x, y]]}]}])
    assert judged["lines"][0]["points"][0] == pytest.approx([350, 250], abs=0.1)
