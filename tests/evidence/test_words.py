"""Finding words without reading them."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from _ngrc.evidence.words import find_words

PROSE = "Quick brown foxes jump"


def page(size=24):
    image = Image.new("L", (520, 300), 255)
    return image, ImageDraw.Draw(image), ImageFont.load_default(size)


def grey_of(image):
    return np.asarray(image, np.float32) / 255


@pytest.mark.parametrize("size", [12, 24, 40])
@pytest.mark.parametrize(("ink", "fill"), [(0, 255), (0, 150), (255, 50)])
def test_words_are_found_and_painted_out_on_any_fill(size, ink, fill):
    image, pen, font = page(size)
    pen.rectangle((10, 100, 510, 100 + 2 * size), fill)
    blank = grey_of(image)
    pen.text((30, 100 + size), PROSE, ink, font, "lm")
    words = find_words(grey_of(image))
    sure = words.table[words.table["is_sure"]]
    assert len(set(sure["line"])) == 1 and set(sure["is_light"]) == {ink > fill}
    assert len(sure) == 4 or size == 12
    assert np.abs(words.painted_out(grey_of(image)) - blank).max() < 0.1


@pytest.mark.parametrize("degrees", [2, -6, 90, 271])
def test_a_noisy_turned_line_gives_its_direction(degrees):
    image, pen, font = page()
    pen.text((260, 150), PROSE, 40, font, "mm")
    image = image.rotate(degrees, Image.Resampling.BICUBIC, True, fillcolor=255)
    grey = grey_of(image.filter(ImageFilter.GaussianBlur(0.7))) * np.linspace(0.7, 0.95, image.width)
    words = find_words(grey + np.random.default_rng(0).normal(0, 0.025, grey.shape)).table
    assert len(words) in (3, 4) and words["is_sure"].all()
    assert np.abs((words["direction"] * np.exp(1j * np.radians(degrees))).imag).max() < 0.03


def test_a_rule_that_touches_a_word_stays():
    image, pen, font = page()
    pen.rectangle((20, 102, 500, 103), 0)
    pen.text((30, 100), PROSE, 0, font, "ls")
    painted = find_words(grey_of(image)).painted_out(grey_of(image))
    assert painted[102:104, 20:501].max() == 0
    assert painted[:99].min() > 0.9


def test_dots_dashes_hatching_and_check_boxes_are_no_text():
    image, pen, font = page()
    pen.text((30, 10), PROSE, 0, font)
    for x in range(30, 480, 24):
        pen.ellipse((x, 80, x + 6, 86), 0)
        pen.ellipse((x + 12, 80, x + 18, 86), 0)
        pen.rectangle((x, 120, x + 14, 122), 0)
        pen.line((x, 180, x + 14, 160), 0, 2)
        pen.line((x + 12, 180, x + 26, 160), 0, 2)
        pen.rectangle((x, 220, x + 17, 237), None, 0, 2)
    assert find_words(grey_of(image)).table["centre"].imag.max() < 50


def test_a_lone_glyph_or_dash_is_found_but_not_sure():
    image, pen, font = page()
    for place, words in [((30, 10), PROSE), ((100, 150), "O"), ((300, 150), "-")]:
        pen.text(place, words, 0, font)
    words = find_words(grey_of(image)).table
    assert sorted(words["centre"][~words["is_sure"]].real // 100) == [1, 3]


@pytest.mark.parametrize("shape", [(1, 1), (3, 200), (80, 80)])
def test_a_blank_page_has_no_words_and_noise_no_sure_ones(shape):
    assert not len(find_words(np.ones(shape, np.float32)).table)
    assert not find_words(np.random.default_rng(0).random(shape, np.float32)).table["is_sure"].any()
