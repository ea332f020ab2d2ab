import json
import math
import sys

import pytest
from attrs import evolve

import grammarlang as ngr
from _ngrc.results.ink import Line
from _ngrc.results.readers.table import doubts, texts_of
from tests.tables import read, table, turned, written

ROWS = [["Region", "Sales", ""], ["", "2025", "2026"], ["North", "-5", "7"]]
MERGED = {"r1": [(0, 1)], "c2": [(0, 1)]}
SPANS = [(0, 0, 2, 1), (0, 1, 1, 2), (1, 1, 1, 1), (1, 2, 1, 1), (2, 0, 1, 1), (2, 1, 1, 1), (2, 2, 1, 1)]
WARPS = {
    "flat": complex,
    "perspective": lambda z: z / (1 + z.real / 700 + z.imag / 500),
    "bent": lambda z: z + 25j * math.sin(z.real / 100) + 6 * math.sin(z.imag / 40),
    "sheared": lambda z: z + 0.5 * z.imag,
}


def spans(found):
    return [(cell["row"], cell["column"], cell["rows"], cell["columns"]) for cell in found.data["cells"]]


def confidences(found):
    return [cell["confidence"] for cell in found.data["cells"]]


@pytest.mark.parametrize("warp", WARPS)
@pytest.mark.parametrize("degrees", [0, 25, 45, 90, 170, -100])
def test_cells_follow_the_text_however_the_table_lies(warp, degrees):
    def place(point):
        return turned(degrees)(WARPS[warp](point))

    found = written(ROWS, absent=MERGED, warp=place)
    assert (spans(found), texts_of(found.data), doubts(found.data)) == (SPANS, ROWS, 0)
    corners = [complex(*corner) for corner in found.data["cells"][1]["corners"]]
    assert corners == pytest.approx([place(z) for z in (100, 300, 300 + 40j, 100 + 40j)], abs=0.1)


def test_without_text_a_table_is_nearest_to_upright():
    found = table(2, 3, warp=turned(100))
    assert (found.data["rows"], found.data["columns"]) == (3, 2)
    assert table(2, 3).data["cells"][4]["bbox"] == [100, 40, 200, 80]


def test_absent_borders_keep_their_cells_and_unused_rules_make_none():
    found = table(3, 3, absent={"c0": [(0, 3)], "r3": [(0, 3)], "r1": [(0, 3)], "c2": [(0, 2), (2, 3)]})
    assert spans(found) == [(0, 0, 1, 1), (0, 1, 1, 1), (1, 0, 1, 1), (1, 1, 1, 1)]
    assert found.data["cells"][1]["bbox"] == [100, 0, 300, 80] and doubts(found.data) == 0


def test_a_merged_region_that_is_no_rectangle_is_cut_and_doubted():
    found = table(2, 2, absent={"c1": [(0, 1)], "r1": [(0, 1)]})
    assert spans(found) == [(0, 0, 1, 2), (1, 0, 1, 1), (1, 1, 1, 1)]
    assert confidences(found) == [0.6, 0.6, 1]


def test_a_cells_runs_are_joined_in_reading_order():
    runs = [("three", 0.3, 0.7, 0.9), ("two", 0.7, 0.28), ("one", 0.3, 0.3, 0.5), ("caption", 0.5, -1)]
    first, second = table(1, 2, runs, warp=turned(180)).data["cells"]
    assert (first["text"], first["confidence"], second["text"]) == ("one two three", 0.45, "")


def test_gaps_and_texts_across_a_rule_lower_the_confidence():
    assert confidences(table(1, 3, gaps={"c1": [(0.1, 0.9)], "c3": [(0, 0.3)]})) == [0.6, 0.6, 1]
    assert confidences(table(1, 3, inferred=["c2"])) == [1, 0.6, 0.6]
    assert confidences(table(1, 3, [("across", 0.9, 0.5, 1, 0.8), ("snug", 2.5, 0.5, 1, 1.04)])) == [
        0.6,
        0.6,
        1,
    ]


def test_lines_that_stop_short_or_come_in_pieces_make_one_grid():
    ends = [
        (0, 0, 90, 0),
        (90, 1, 200, 0),
        (0, 40, 200, 40),
        (0, 80, 200, 80),
        (0, 0, 0, 80),
        (200, 0, 200, 80),
    ]
    lines = [Line(f"line#{n}", (each[:2], each[2:])) for n, each in enumerate([*ends, (90, 42, 90, 78)])]
    assert spans(read(lines)) == [(0, 0, 1, 2), (1, 0, 1, 1), (1, 1, 1, 1)]
    assert read(lines[:4]).data["cells"] == read([]).data["cells"] == []


def test_data_survives_saving(tmp_path):
    result = ngr.Result(image=None, size=(300, 120), objects=[written(ROWS, absent=MERGED)])
    result.save(tmp_path / "a.json")
    assert ngr.load_result(tmp_path / "a.json").best.data == result.best.data
    assert len({result.best, result.best}) == 1


@pytest.mark.parametrize("change", [{"row": 9}, {"row": -1}, {"columns": 2}, {"rows": 0}, {"text": None}])
def test_damaged_data_is_refused(tmp_path, change):
    stored = json.loads(ngr.Result(image=None, size=(300, 120), objects=[table(2, 2)]).as_json())
    stored["objects"][0]["data"]["cells"][0] |= change
    (tmp_path / "a.json").write_text(json.dumps(stored))
    with pytest.raises(ngr.UserError, match=r"a.json: is a damaged result: .*cells"):
        ngr.load_result(tmp_path / "a.json")


def test_to_pandas(monkeypatch):
    found = written(ROWS, absent=MERGED)
    assert found.to_pandas().to_numpy().tolist() == ROWS
    with pytest.raises(ngr.UserError, match="read as table"):
        evolve(found, data=None).to_pandas()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"install ngrc\[pandas\]"):
        found.to_pandas()
