"""Printed pages: merged cells, rules of every style, and what is no table."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageFont

import grammarlang as ngr

LEFT, TOP, WIDTH, HEIGHT = 50, 60, 120, 44


def page(size=(620, 340), paper="white"):
    image = Image.new("RGB", size, paper)
    return image, ImageDraw.Draw(image)


def box(row, column, rows=1, columns=1):
    x, y = LEFT + column * WIDTH, TOP + row * HEIGHT
    return x, y, x + columns * WIDTH, y + rows * HEIGHT


def cells(spans=(), rows=5, columns=4):
    covered = {(r + i, c + j) for r, c, down, across in spans for i in range(down) for j in range(across)}
    plain = [(r, c, 1, 1) for r in range(rows) for c in range(columns) if (r, c) not in covered]
    return sorted([*spans, *plain])


def rule(draw, wanted):
    for cell in wanted:
        left, top, right, bottom = box(*cell)
        draw.line([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)], "black", 2)


def write(draw, wanted, ink="black"):
    for cell in wanted:
        left, top, _, bottom = box(*cell)
        draw.text((left + 14, (top + bottom) / 2), "maple", ink, ImageFont.load_default(17), anchor="lm")


def tables(image):
    return ngr.load("std.table").find(image).objects


def spans_of(table):
    return sorted((c["row"], c["column"], c["rows"], c["columns"]) for c in table.data["cells"])


@pytest.mark.parametrize(
    "spans", [[(0, 0, 1, 4)], [(1, 1, 3, 2)], [(0, 0, 2, 1), (0, 1, 1, 3)], [(4, 0, 1, 3), (1, 3, 2, 1)]]
)
def test_merged_cells_are_absent_stretches_of_whole_rules(spans):
    image, draw = page()
    rule(draw, cells(spans))
    (table,) = tables(image)
    assert spans_of(table) == cells(spans)
    assert (len(table.parts("row")), len(table.parts("column"))) == (6, 5)
    assert len(table.faces()) == len(cells(spans))
    assert any(line.absent for line in table.lines)
    assert not any(line.gaps or line.inferred for line in table.lines)
    assert {round(line.length / 10) for line in table.lines} == {22, 48}


def test_a_scratch_is_a_gap_and_merges_nothing():
    image, draw = page()
    rule(draw, cells())
    draw.rectangle((205, 140, 255, 156), "white")
    (table,) = tables(image)
    assert spans_of(table) == cells()
    assert [len(line.gaps) for line in table.lines if line.gaps] == [1]
    assert not any(line.absent for line in table.lines)


def test_a_table_may_have_no_sides():
    image, draw = page()
    rule(draw, cells())
    write(draw, cells())
    for x in (LEFT, LEFT + 4 * WIDTH):
        draw.line((x, TOP - 4, x, TOP + 5 * HEIGHT + 4), "white", 5)
    (table,) = tables(image)
    assert spans_of(table) == cells()
    assert {cell["text"] for cell in table.data["cells"]} == {"maple"}


def test_rules_in_one_direction_give_no_grid():
    image, draw = page()
    write(draw, cells())
    for row in range(6):
        draw.line((*box(row, 0)[:2], *box(row, 4)[:2]), "black", 2)
    assert not tables(image)


def test_a_frame_is_no_table():
    image, draw = page()
    rule(draw, [(0, 0, 5, 4)])
    write(draw, cells())
    assert not tables(image)


def test_white_rules_between_fills_and_the_fills_edges_are_lines():
    image, draw = page()
    for cell in cells():
        left, top, right, bottom = box(*cell)
        draw.rectangle((left + 1, top + 1, right - 2, bottom - 2), "#3a66a8" if cell[0] % 2 else "#9db8de")
    (table,) = tables(image)
    assert spans_of(table) == cells()
    assert [line.style for line in table.lines].count("edge") == 4


@pytest.mark.parametrize(("style", "ink", "step"), [("dotted", 1, 7), ("dashed", 10, 17)])
def test_a_broken_rule_keeps_its_style(style, ink, step):
    image, draw = page()
    rule(draw, cells([(2, column, 2, 1) for column in range(4)]))
    y = box(3, 0)[1]
    for x in range(LEFT + 4, LEFT + 4 * WIDTH - ink, step):
        draw.rectangle((x, y, x + ink, y + 1), "black")
    (table,) = tables(image)
    assert spans_of(table) == cells()
    assert [line.style for line in table.lines if line.style != "solid"] == [style]


@pytest.mark.parametrize("is_squared", [False, True], ids=["lined", "squared"])
def test_the_papers_own_lines_are_background(is_squared):
    image, draw = page()
    for at in range(9, 620, 31):
        draw.line((0, at, 620, at), "#b4c4dc", 1)
        if is_squared:
            draw.line((at, 0, at, 340), "#b4c4dc", 1)
    rule(draw, cells(rows=3, columns=3))
    (table,) = tables(image)
    assert spans_of(table) == cells(rows=3, columns=3)


def test_a_grid_that_a_curve_is_drawn_on_is_no_table():
    image, draw = page()
    rule(draw, cells())
    heights = np.array([4.6, 3.2, 3.7, 1.4, 0.5])
    draw.line([(LEFT + k * WIDTH, TOP + y * HEIGHT) for k, y in enumerate(heights)], "#c33", 3)
    assert not tables(image)


def test_a_faint_rule_beside_a_word_is_no_letter():
    (table,) = tables(Path(__file__).parents[2] / "examples" / "table.jpg")
    assert [cell["text"] for cell in table.data["cells"][:4]] == ["", "4930", "", "8062"]


def test_dirt_in_an_empty_cell_is_no_text():
    image = Image.new("L", (500, 320), 255)
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(44)
    for k in range(4):
        pen.line((40, 40 + 80 * k, 460, 40 + 80 * k), 0, 2)
        pen.line((40 + 140 * k, 40, 40 + 140 * k, 280), 0, 2)
    for k, digit in enumerate("745"):
        pen.text((110 + 140 * k, 80 + 80 * k), digit, 0, font, "mm")
    for x, y in ((250, 70), (100, 170), (380, 90)):
        pen.arc((x, y, x + 7, y + 8), 40, 300, 60, 2)
    cells = ngr.load("std.table").find(image).best.data["cells"]
    assert [cell["text"] for cell in cells if cell["text"]] == ["7", "4", "5"]


def photographed_grid(rules, blur, seed):
    """Six by six, with a digit in each cell of the even columns. The inner rules have the level `rules`."""
    image = Image.new("L", (380, 380), 170)
    draw = ImageDraw.Draw(image)
    for k in (1, 2, 3, 4, 5, 0, 6):
        level, width = (rules, 2) if 0 < k < 6 else (70, 4)
        draw.line((46 + 48 * k, 46, 46 + 48 * k, 334), level, width)
        draw.line((46, 46 + 48 * k, 334, 46 + 48 * k), level, width)
    digits = {(row, column): "586392"[(row + column) % 6] for row in range(6) for column in (0, 2, 4)}
    for (row, column), digit in digits.items():
        draw.text(
            (70 + 48 * column, 70 + 48 * row), digit, 95, ImageFont.load_default(32), "mm", stroke_width=0.6
        )
    levels = np.asarray(image.filter(ImageFilter.GaussianBlur(blur))) + np.random.default_rng(seed).normal(
        0, 2, (380, 380)
    )
    return Image.fromarray(levels.astype(np.uint8)), digits


@pytest.mark.parametrize(("rules", "blur"), [(100, 2.3), (146, 1.0), (143, 1.2)])
def test_a_dim_photograph_keeps_each_digit_and_each_faint_rule(rules, blur):
    image, digits = photographed_grid(rules, blur, 0)
    (table,) = tables(image)
    assert spans_of(table) == cells(rows=6, columns=6)
    assert {(c["row"], c["column"]): c["text"] for c in table.data["cells"] if c["text"]} == digits


def test_a_grid_grows_on_into_the_close_rules_that_it_first_passed_over():
    image, draw = page((2000, 480))
    for k in range(21):
        draw.line((40, 40 + 20 * k, 1960, 40 + 20 * k), "black")
        draw.line((40 + 96 * k, 40, 40 + 96 * k, 440), "black")
    assert [len(table.data["cells"]) for table in tables(image)] == [400]
