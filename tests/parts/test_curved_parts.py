"""Ellipses, arcs and fills, on drawings that know no grammar."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import grammarlang as ngr
from _ngrc.model.definiteness import parse_violations, pattern_violations
from grammarlang.loader import load_grammar

OUTLINES = next(up for up in Path(__file__).parents if (up / "examples").is_dir()) / "examples/outlines.ngr"
FINE = 3
FILLS = """
import std.line
symbol dot { node body: ellipse filled }
symbol hoop { node body: ellipse hollow }
symbol wedge { path side: line through (0, -1), (0.87, 0.5), (-0.87, 0.5) closed filled }
"""


class Page:
    def __init__(self, width=400, height=300):
        self._image = Image.new("L", (FINE * width, FINE * height), 255)
        self.draw = ImageDraw.Draw(self._image)

    def line(self, points):
        self.draw.line([(FINE * z.real, FINE * z.imag) for z in points], 0, 2 * FINE, "curve")
        return self

    def fill(self, points):
        self.draw.polygon([(FINE * z.real, FINE * z.imag) for z in points], 0)
        return self

    def found(self, grammar):
        return ngr.load(grammar).find(self._image.reduce(FINE))

    def types(self, grammar="std.shapes"):
        return sorted(found.type for found in self.found(grammar).objects)


def oval(centre, width, height=None, steps=120, turns=1.0):
    angles = np.linspace(0, 2 * np.pi * turns, steps + 1)
    return centre + width / 2 * np.cos(angles) + 0.5j * (height or width) * np.sin(angles)


def written(folder, text):
    (folder / "own.ngr").write_text(text)
    return folder / "own.ngr"


@pytest.mark.parametrize("size", [24, 100, 560])
def test_a_circle_of_any_size_is_found_in_its_place(size):
    (found,) = Page(600, 600).line(oval(300 + 300j, size)).found("std.shapes").objects
    assert found.type == "circle"
    assert found.bbox == pytest.approx(2 * [300 - size / 2] + 2 * [300 + size / 2], abs=2)


def test_a_hexagon_is_no_circle():
    assert Page().line(oval(200 + 150j, 160, steps=6)).types() == ["hexagon"]


def test_concentric_circles_are_both_found_where_a_wire_crosses_them():
    page = Page().line(oval(200 + 150j, 100)).line(oval(200 + 150j, 84)).line([20 + 100j, 380 + 170j])
    assert page.types() == ["circle", "circle"]


@pytest.mark.parametrize("turns", [0.93, 1.15])
def test_a_hand_may_stop_short_or_overshoot(turns):
    spiral = oval(0, 240, 100, turns=turns) * np.linspace(0.97, 1.04, 121) * np.exp(0.4j)
    assert Page().line(200 + 150j + spiral).types() == ["ellipse"]


def test_letters_are_no_circles():
    page = Page()
    page.draw.text((60, 60), "One good door\nOpens 60 more", 0, ImageFont.load_default(30 * FINE))
    assert not {"circle", "ellipse"} & set(page.types())


def test_a_ring_may_be_large_and_stretched(tmp_path):
    grammar = written(tmp_path, "symbol hoop {\n template ring\n pose stretch 40%\n}\n")
    (found,) = Page(500, 300).line(oval(250 + 150j, 400, 220)).found(grammar).objects
    assert found.bbox == pytest.approx([50, 40, 450, 260], abs=3)


def test_solid_and_hollow_shapes_are_told_apart(tmp_path):
    page = Page(500, 300).fill(oval(80 + 80j, 70)).line(oval(80 + 220j, 70))
    page.fill(oval(330 + 80j, 100, steps=3)).line(oval(330 + 220j, 100, steps=3))
    found = page.found(written(tmp_path, FILLS)).objects
    assert sorted((each.type, each.bbox[1] < 150) for each in found) == [
        ("dot", True),
        ("hoop", False),
        ("wedge", True),
    ]
    assert {each.type: mark.filled for each in found for mark in each.marks} == {"dot": True, "hoop": False}


@pytest.mark.parametrize("radius", [6, 12, 30])
def test_a_rounded_box_is_a_parse_of_lines_and_arcs(radius, tmp_path):
    page = Page()
    page.draw.rounded_rectangle(
        [FINE * edge for edge in (80, 80, 300, 200)], FINE * radius, None, 0, 2 * FINE
    )
    result = page.found(OUTLINES)
    (found,) = result.objects
    assert (found.type, [mark.shape for mark in found.marks]) == ("rounded", ["arc"] * 4)
    assert not any(ink.inferred for ink in (*found.lines, *found.marks))
    assert found.bbox == pytest.approx([80, 80, 299, 199], abs=3)
    network, types = result._pattern.network, result._pattern.types
    assert not pattern_violations(network) + parse_violations(network, types, load_grammar(OUTLINES).network)
    result.save(tmp_path / "box.json")
    assert ngr.load_result(tmp_path / "box.json").objects[0].marks == found.marks
