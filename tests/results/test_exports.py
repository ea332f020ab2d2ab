import csv
import io
from xml.etree import ElementTree

import openpyxl
import pytest
from markdown_it import MarkdownIt

import grammarlang as ngr
from _ngrc.results.exports import Item, bound, exported, items_of
from tests.tables import table, turned, written

FORMULAS = ["=1+1", "@SUM(A1)", "-2+3", "+A1", "\uff1d1+1", "-cmd|' /C calc'!A0"]
OTHERS = ["-5", "-1,200.50", "+3%", "-", "-1e-5", "007", "<b>", "a|b", "a\\|b", "*a* `b` [c](d)", "&amp;"]
OTHERS += ["<r>a</r>", "{=1+1}", 'a;=1+1 "b"', "é", "http://example.com"]
AWKWARD = written([["head", "more"], *([text, "x"] for text in FORMULAS + OTHERS)]).data
MERGED = table(2, 3, [("wide", 2, 0.5, 0.5), ("tall", 0.5, 1)], absent={"r1": [(0, 1)], "c2": [(0, 1)]}).data


def rows_in(page):
    return ElementTree.fromstring(page[page.index("<table>") :]).findall(".//tr")


def sheet_of(data):
    return openpyxl.load_workbook(io.BytesIO(bound("xlsx", [Item(None, 1, data)])))["Table 1"]


def test_csv_disarms_formulas_and_nothing_else():
    text = exported("csv", AWKWARD).decode("utf-8-sig")
    assert [row[0] for row in csv.reader(io.StringIO(text))][1:] == [f"'{each}" for each in FORMULAS] + OTHERS
    assert exported("csv", written([["a;=1"], [""], ["\x1b"]]).data) == b'"a;=1"\r\n""\r\n\\x1b\r\n'


@pytest.mark.parametrize("suffix", ["html", "md"])
def test_markup_stays_text(suffix):
    page = exported(suffix, AWKWARD).decode()
    rows = rows_in(MarkdownIt().enable("table").render(page) if suffix == "md" else page)
    assert [[cell.text for cell in row] for row in rows[1:]] == [[text, "x"] for text in FORMULAS + OTHERS]


def test_a_workbook_holds_only_text():
    cells = sheet_of(AWKWARD)["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in FORMULAS + OTHERS]


def test_spans_and_doubts_survive():
    first, second = rows_in(exported("html", MERGED).decode())
    assert [cell.attrib for cell in first] == [{"rowspan": "2"}, {"colspan": "2", "class": "doubtful"}]
    assert len(second) == 2
    sheet = sheet_of(MERGED)
    assert set(map(str, sheet.merged_cells.ranges)) == {"A1:A2", "B1:C1"}
    assert [(sheet[at].value, sheet[at].fill.fill_type) for at in ("A1", "B1")] == [
        ("tall", None),
        ("wide", "solid"),
    ]
    assert exported("csv", MERGED) == b"tall,wide,\r\n,,\r\n"


@pytest.mark.parametrize("degrees", [0, 90, 180])
def test_tables_are_numbered_in_reading_order(degrees):
    places = {"third": 300j, "second": 400 - 5j, "first": 0}
    objects = [
        written([[name, "x"]], warp=lambda z, at=at: turned(degrees)(z + at)) for name, at in places.items()
    ]
    items = items_of(ngr.Result(image=None, size=(600, 600), objects=objects), "table")
    assert [item.data["cells"][0]["text"] for item in items] == ["first", "second", "third"]
