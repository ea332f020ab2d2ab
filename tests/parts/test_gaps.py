"""A stretch that a line crosses without ink is reported, and dashed."""

import json
from xml.etree import ElementTree

import grammarlang as ngr
from tests.sketches import (
    blotted,
    distance,
    draw,
)

RULES = [(complex(30, y), complex(270, y)) for y in range(30, 271, 80)]
GRID = [*RULES, *((complex(y.imag, 30), complex(y.imag, 270)) for y, _ in RULES)]


def table_in(image):
    result = ngr.load("std.table").find(image)
    (table,) = result.objects
    return result, table


def dashed_in(result, folder):
    result.save(folder / "overlay.svg")
    return [each for each in ElementTree.parse(folder / "overlay.svg").iter() if each.get("stroke-dasharray")]


def test_a_whole_figure_has_no_gaps(tmp_path):
    result, table = table_in(draw(GRID))
    assert not any(line.gaps for line in table.lines) and not dashed_in(result, tmp_path)


def test_a_blot_on_a_rule_is_a_gap_in_a_line_that_is_not_inferred(tmp_path):
    result, table = table_in(blotted(draw(GRID), 150 + 110j, 18))
    (line,) = (line for line in table.lines if line.gaps)
    (gap,) = line.gaps
    assert not line.inferred and distance([complex(*end) for end in gap], (132 + 110j, 168 + 110j)) < 4
    assert len(dashed_in(result, tmp_path)) == 1
    assert sum(bool(line.get("gaps")) for line in json.loads(result.as_json())["objects"][0]["lines"]) == 1
