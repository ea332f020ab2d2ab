"""Symbols of struts and joints, parsed bottom-up."""

import itertools

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from _ngrc.evidence.sticks import Stick
from _ngrc.extension.struts import Truss
from _ngrc.model.frameworks import kit_of
from tests.sketches import HYDROCARBON, draw, grammar, parse, placed, symbols

RAILWAY = """import std.line
symbol railway {
  node root: line {
    hook a at start facing 180
    hook b at end facing 0
  }
  node track*: line flex free {
    hook a at start facing 180
    hook b at end facing 0
  }
  node halt*: text at scale(0.15) matching "[A-Z][a-z]+" flex free {
    hook a at middle facing 0
    hook b at middle facing 180
  }
  node terminus*: text at scale(0.15) matching "[A-Z][a-z]+" flex free { hook a at middle facing 0 }
  edge halt.* | terminus.a -- root.* | track.* flex turn 40
}"""


def test_only_struts_and_joints_with_a_text_make_a_framework():
    assert kit_of(grammar(RAILWAY), "railway").texts == {"railway.halt", "railway.terminus"}
    assert kit_of(grammar(HYDROCARBON), "molecule") is kit_of(grammar("std.table"), "table") is None


def test_a_users_own_framework_is_found_with_its_texts():
    page = Image.new("L", (600, 120), 255)
    pen = ImageDraw.Draw(page)
    for x, name in ((70, "York"), (300, "Hove"), (530, "Bath")):
        pen.text((x, 60), name, 0, ImageFont.load_default(30), "mm")
    for x in (112, 342):
        pen.line([(x, 60), (x + 146, 60)], 0, 3)
    found = parse(RAILWAY, np.asarray(page, np.float32) / 255)
    assert len(found.scores) == 1 and symbols(RAILWAY, found)["line"] == 2
    assert sorted(text.text for text in found.texts.values()) == ["Bath", "Hove", "York"]


def test_two_struts_that_cross_make_no_joint():
    corners = [-0.9, 0, 0.75 + 0.75j, 0.75, 0.75j, -0.9 + 0.75j]
    found = parse("std.molecule", draw(placed(list(itertools.pairwise(corners)), 150 + 110j, 90)))
    assert len(found.scores) == 1 and symbols("std.molecule", found)["line"] == 5


def test_a_grid_is_no_molecule():
    rules = [line for k in range(5) for line in ((k, k + 4j), (k * 1j, 4 + k * 1j))]
    assert not parse("std.molecule", draw(placed(rules, 40 + 40j, 55))).scores


def test_a_figure_that_is_grown_lists_the_stroke_that_ends_on_it():
    box = list(itertools.pairwise([0, 1, 1 + 1j, 1j, 0]))
    found = parse("std.shapes", draw(placed([*box, (1 + 0.5j, 1.6 + 0.7j)], 40 + 80j, 130)))
    ((stray,),) = found.left_over.values()
    assert abs(max(stray.points)[0] - 248) < 4


def test_a_triple_bond_reaches_past_its_short_side_lines():
    lines = [(20 + 100j, 60 + 150j), (60 + 150j, 240 + 150j), (240 + 150j, 280 + 200j)]
    lines += [(132 + 1j * y, 168 + 1j * y) for y in (141, 159)]
    pattern = parse("std.molecule", draw(lines)).pattern
    (triple,) = (token for token in pattern.network.symbols if pattern.types[token].endswith("triple"))
    assert abs(pattern.poses[triple].a) > 45


def test_one_straight_stroke_with_two_lines_beside_its_middle_is_three_bonds():
    lines = [(60 + 150j, 240 + 150j), *((124 + 1j * y, 176 + 1j * y) for y in (141, 159))]
    assert symbols("std.molecule", parse("std.molecule", draw(lines)))["line"] == 5


def test_a_stick_of_no_length_is_a_scrap():
    sticks = [Stick(0j, 60 + 0j), Stick(60 + 0j, 90 + 52j), dot := Stick(30 + 9j, 30 + 9j)]
    truss = Truss(kit_of(grammar("std.molecule"), "molecule"), sticks, [], 2.5, False)
    assert (len(truss.struts), truss.scraps) == (2, [dot])
