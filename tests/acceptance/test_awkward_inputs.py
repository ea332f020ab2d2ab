"""Inputs that trip other line finders."""

from itertools import product

import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy.optimize import linear_sum_assignment

from benchmarks.drawings import pages
from benchmarks.drawings.geometry import between, path, turn
from benchmarks.drawings.pen import Sheet, as_image, circle


def drawn(size, lines, pen):
    sheet = Sheet(*size)
    for line in lines:
        sheet.stroke(line, pen)
    return as_image(1 - sheet.ink())


def square(centre, side, degrees=0):
    return path([centre + side * turn(degrees + 90 * k) * (0.5 + 0.5j) for k in range(4)], closed=True)


def grid(corner, cell, rows, columns):
    width, height = columns * cell.real, 1j * rows * cell.imag
    across = [corner + 1j * row * cell.imag for row in range(rows + 1)]
    down = [corner + column * cell.real for column in range(columns + 1)]
    return [(start, start + width) for start in across] + [(start, start + height) for start in down]


def assert_one(objects, symbol, lines, within):
    """One object, with a line of its own for each of `lines`, and both ends `within` so many pixels."""
    assert [(each["type"], len(each["lines"])) for each in objects] == [(symbol, len(lines))]
    found = np.array([[complex(*line["points"][end]) for end in (0, -1)] for line in objects[0]["lines"]])
    gaps = np.minimum(*(abs(np.array(lines)[:, None] - ends).max(axis=2) for ends in (found, found[:, ::-1])))
    assert gaps[linear_sum_assignment(gaps)].max() <= within
    assert not any(line["inferred"] for line in objects[0]["lines"])


@pytest.mark.parametrize(("pen", "degrees"), list(product([1, 4, 12], [0, 0.5, -0.5])))
def test_a_square_is_four_lines_with_any_pen_and_any_slight_turn(find, pen, degrees):
    sides = square(200 + 200j, 240, degrees)
    assert_one(find("std.shapes", drawn((400, 400), sides, pen)), "square", sides, within=4 + pen / 2)


def test_a_small_square_is_found_beside_a_long_line(find):
    sides = square(450 + 120j, 40)
    image = drawn((900, 300), [*sides, (50 + 200j, 850 + 200j)], pen=3)
    assert_one(find("std.shapes", image), "square", sides, within=5)


@pytest.mark.parametrize("pen", [1, 3])
def test_a_grid_whose_outer_rules_touch_the_edge_is_one_table(find, pen):
    rules = grid((pen - 1) / 2 * (1 + 1j), 90 + 60j, rows=5, columns=4)
    assert_one(find("std.table", drawn((360 + pen, 300 + pen), rules, pen)), "table", rules, within=8)


def test_a_dotted_grid_is_one_table(find):
    rules = grid(50 + 50j, 96 + 64j, rows=5, columns=4)
    sheet = Sheet(484, 420)
    for start, end in rules:
        for dot in np.linspace(start, end, round(abs(end - start) / 8) + 1):
            sheet.fill(circle(dot, 1.5))
    assert_one(find("std.table", as_image(1 - sheet.ink())), "table", rules, within=10)


def test_a_white_grid_on_black_is_one_table(find):
    rules = grid(50 + 50j, 90 + 60j, rows=5, columns=4)
    image = ImageOps.invert(drawn((460, 400), rules, pen=2))
    assert_one(find("std.table", image), "table", rules, within=8)


def test_a_small_grid_on_an_a4_page_at_300_dpi_is_one_table(find):
    page = Image.new("L", (2480, 3508), 255)
    page.paste(drawn((280, 200), grid(20 + 20j, 60 + 40j, rows=4, columns=4), pen=2), (1500, 600))
    assert_one(find("std.table", page), "table", grid(1520 + 620j, 60 + 40j, rows=4, columns=4), within=8)


@pytest.mark.parametrize(("length", "degrees", "gap"), [(200, 0, 0.45), (500, 33, 0.45), (400, 90, 0.2)])
def test_a_line_with_a_gap_of_a_tenth_is_one_line(find, length, degrees, gap):
    line = tuple(300 + 300j + half * length * turn(degrees) for half in (-0.5, 0.5))
    pieces = [(line[0], between(line, gap)), (between(line, gap + 0.1), line[1])]
    assert_one(find("std.line", drawn((600, 600), pieces, pen=3)), "line", [line], within=6)


@pytest.mark.parametrize("grammar", ["std.fletcher", "std.line"])
@pytest.mark.parametrize(
    ("size", "grey"), [((400, 300), 255), ((400, 300), 128), ((400, 300), 0), ((1, 1), 255), ((1, 1), 0)]
)
def test_an_image_of_one_shade_gives_no_object(find, grammar, size, grey):
    assert find(grammar, Image.new("L", size, grey)) == []


def test_a_painted_portrait_gives_no_object(find):
    assert find("std.fletcher", pages.portrait(np.random.default_rng(0)).image) == []


def test_a_portrait_photograph_gives_no_object(find, shared):
    assert find("std.fletcher", shared / "real" / "formats" / "hopper.jpg") == []
