"""One reading of a page, whichever way each figure was found."""

from pathlib import Path

import numpy as np
import pytest
import skimage
from PIL import Image, ImageDraw, ImageFont

import grammarlang as ngr
from _ngrc.model.pattern import Terms
from _ngrc.search.proposals import Proposal, best_reading
from tests.sketches import draw, parse, placed, symbols

RING = [(np.exp(1j * np.pi * k / 3), np.exp(1j * np.pi * (k + 1) / 3)) for k in range(6)]


def proposal(worth, search, start, end):
    return Proposal(Terms(ink=worth), search, lambda: np.arange(start, end) + 0j, 2.0)


def test_two_figures_beat_one_that_is_worth_less_than_both():
    whole, apart = proposal(30, "a", 0, 200), proposal(1, "a", 400, 500)
    halves = [proposal(20, "b", 0, 100), proposal(20, "b", 100, 200)]
    assert best_reading([whole, apart, *halves, proposal(-1, "b", 600, 700)]) == {apart, *halves}
    assert best_reading([whole, halves[0]]) == {whole}


def test_a_ring_is_a_hexagon_or_a_molecule_but_not_both():
    image = draw(placed(RING, 150 + 150j, 50))
    both = "import std.shapes\nimport std.molecule\nfind hexagon, molecule\n"
    alone = [max(parse(name, image).scores.values()) for name in ("std.shapes", "std.molecule")]
    assert list(parse(both, image).scores.values()) == pytest.approx([max(alone)], abs=1)


def test_a_molecule_beside_a_table_keeps_its_label_and_the_table_its_text():
    image = Image.new("L", (700, 300), 255)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(22)
    for x, y in zip((40, 180, 320), (60, 140, 220), strict=True):
        pen.line((x, 60, x, 220), 0, 2)
        pen.line((40, y, 320, y), 0, 2)
    pen.text((110, 100), "Yield", 0, font, "mm")
    pen.line([(400, 160), (443, 135), (486, 160), (529, 135), (558, 152)], 0, 2)
    pen.text((563, 160), "OH", 0, font, "lm")
    source = "import std.table\nimport std.molecule\nfind table, molecule\n"
    found = parse(source, np.asarray(image, np.float32) / 255)
    assert len(found.scores) == 2
    assert [symbols(source, found)[name] for name in ("table", "molecule")] == [1, 1]
    assert sorted(text.text for text in found.texts.values()) == ["OH", "Yield"]


def test_the_paper_around_a_clean_drawing_changes_no_score():
    image = draw([*placed(RING, 150 + 150j, 50), (20 + 30j, 70 + 50j)])
    scores = [
        list(parse("std.shapes", np.pad(image, margins, "edge")).scores.values())
        for margins in (0, ((3, 0), (5, 0)), 170)
    ]
    assert len(scores[0]) == 1
    assert scores[1] == scores[2] == pytest.approx(scores[0])


@pytest.mark.parametrize("name", ["brick.png", "motorcycle_left.png"])
def test_the_regular_things_in_a_photograph_are_no_drawings(name):
    assert not ngr.load("std.shapes").find(Path(skimage.__file__).parent / "data" / name).objects
