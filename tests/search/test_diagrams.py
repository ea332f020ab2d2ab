"""Diagrams, from a grammar's text to the graph of a drawing."""

import json
import shutil
import subprocess
from collections import Counter
from io import BytesIO

import networkx
import numpy as np
import pytest
from numpy.random import default_rng
from PIL import Image, ImageDraw, ImageOps

import grammarlang as ngr
from _ngrc.formats.images import Page
from _ngrc.model.definiteness import parse_violations
from _ngrc.results.exports import exported
from benchmarks.drawings.diagrams import office
from benchmarks.drawings.shipped import EXAMPLES, diagrams
from grammarlang.analysis import analyse
from grammarlang.loader import load_grammar
from grammarlang.report.inquiry import inquire

PLAN = "import std.diagram\nsymbol plan {{\nnode step*: box\n{}\n}}"
HOSTILE = 'a "b" \\N <i>&amp;\n]; x -> y #1; `z`'


def links_of(graph):
    names = {node["id"]: node["kind"] for node in graph["nodes"]}
    return Counter((names[link["from"]], names[link["to"]]) for link in graph["links"])


@pytest.fixture(scope="module")
def chart():
    return ngr.load("std.flowchart").find(EXAMPLES / "flowchart.png")


def test_a_flowchart_says_its_graph_and_its_words(chart):
    true, data = diagrams()["flowchart.png"][1], chart.best.data
    assert links_of(data) == links_of(true)
    for key in ("nodes", "links"):
        assert Counter(one["text"] for one in data[key]) == Counter(one["text"] for one in true[key])
    assert all(link["directed"] for link in data["links"])
    assert [link["style"] for link in data["links"]].count("dashed") == 1
    assert networkx.is_weakly_connected(chart.best.to_networkx())


@pytest.mark.parametrize("style", [0, 3, 4, 5], ids=["pastel", "filled", "borderless", "dark"])
def test_a_style_of_drawing(style):
    image, true = office(default_rng([1, style]), style)
    assert links_of(ngr.load("std.flowchart").find(image).best.data) == links_of(true)


def test_many_links_at_one_pin_are_a_definite_parse():
    grammar = load_grammar(EXAMPLES / "logic.ngr")
    finding = inquire(grammar, Page(EXAMPLES / "logic.png"), "netlist")
    pattern = finding.recognition.pattern
    assert not parse_violations(pattern.network, pattern.types, grammar.network)
    assert (
        max(Counter(link["from"] for link in finding.result.best.data["links"] if link["from_pin"]).values())
        > 1
    )


def test_a_parts_edges_survive_the_result_file(chart, tmp_path):
    chart.save(tmp_path / "chart.json")
    stored = ngr.load_result(tmp_path / "chart.json")
    assert stored.best.data == chart.best.data
    decision = next(part for part in stored.best.parts("step") if part.type == "decision")
    assert sorted(edge.other_hook for edge in stored.edges(decision) if edge.other.name == "flow") == [
        "end",
        "start",
        "start",
    ]


def test_labels_stay_text_in_each_format(chart):
    data = json.loads(json.dumps(chart.best.data))
    data["nodes"][0]["text"] = data["links"][0]["text"] = HOSTILE
    assert networkx.read_graphml(BytesIO(exported("graphml", data))).nodes["0"]["text"] == HOSTILE
    assert not set(exported("mmd", data).decode().splitlines()[1].split('"')[1].replace("<br>", "")) & set(
        "<>&`]\\"
    )
    if not shutil.which("dot"):
        pytest.skip("needs Graphviz")
    drawn = json.loads(
        subprocess.run(["dot", "-Tjson"], input=exported("dot", data), capture_output=True, check=True).stdout
    )
    assert [step["text"] for step in drawn["objects"][0]["_ldraw_"] if "text" in step] == HOSTILE.split("\n")
    assert len(drawn["edges"]) == len(data["links"])


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("node flow*: arrow", "bad-diagram"),
        ("node flow*: arrow\nedge flow.middle -- on step", "bad-diagram"),
        ("node flow*: arrow\nedge flow.end -- step", "bad-diagram"),
        ("node flow*: arrow\nedge flow.end -- step.inlet", "unknown-name"),
        ("node flow*: arrow at scale(2)\nedge flow.end -- on step", "bad-diagram"),
    ],
)
def test_a_wrong_diagram_is_an_error(body, code):
    assert [one.code for one in analyse(PLAN.format(body)).diagnostics if one.severity == "error"] == [code]


@pytest.mark.parametrize(
    ("point", "codes"), [("0.3, -0.5", []), ("1, 0.2", []), ("0.3, 0", ["odd-edge"]), ("0.3, -2", ["bad-on"])]
)
def test_on_a_compound_symbol_means_its_outline(point, codes):
    text = f"import std.diagram\nsymbol mast {{\nnode base: box\nnode pole: line from ({point}) to (3, -3)\n"
    text += "edge pole.start -- on base\n}"
    assert [one.code for one in analyse(text).diagnostics] == codes


def test_why_says_what_a_place_was_tried_as(ngrc, chart, tmp_path):
    node = next(node for node in chart.best.data["nodes"] if node["kind"] == "terminator")
    place = f"{(node['bbox'][0] + node['bbox'][2]) / 2:.0f},{node['bbox'][1]:.0f}"
    call = ngrc("why", "std.flowchart", EXAMPLES / "flowchart.png", "--at", place, "-o", tmp_path / "why.svg")
    assert call.status == 0
    assert "was chosen" in call.out and "lost to `terminator`" in call.out
    assert (
        ngrc(
            "why", "std.flowchart", EXAMPLES / "flowchart.png", "--at", "9999,1", "-o", tmp_path / "why.svg"
        ).status
        == 2
    )


def test_a_state_with_two_wide_gaps_in_its_rim_is_found():
    image = Image.new("L", (760, 240), 255)
    pen = ImageDraw.Draw(image)
    for start in (20, 200):
        pen.arc((80, 60, 200, 180), start + 40, start + 180, 0, 3)
    for left in (320, 560):
        pen.ellipse((left, 60, left + 120, 180), outline=0, width=3)
        pen.line((left - 120, 120, left, 120), 0, 3)
        pen.polygon((left, 120, left - 22, 111, left - 22, 129), 0)
    assert links_of(ngr.load("std.automaton").find(image).best.data) == {("state", "state"): 2}


def test_a_pen_stroke_across_a_flowchart_changes_no_link_and_puts_its_words_in_doubt(chart):
    image = ImageOps.expand(Image.open(EXAMPLES / "flowchart.png").convert("L"), 60, 255)
    node = max(chart.best.data["nodes"], key=lambda one: len(one["text"]))
    left, top, right, bottom = (edge + 60 for edge in node["bbox"])
    x = np.linspace(8, image.width - 8, 50)
    y = (top + bottom) / 2 + 0.06 * (x - (left + right) / 2) + 1e-4 * (x - (left + right) / 2) ** 2
    ImageDraw.Draw(image).line(np.column_stack([x, y]).ravel().tolist(), 60, 3)
    data = ngr.load("std.flowchart").find(image).best.data
    assert links_of(data) == links_of(chart.best.data)
    assert (
        min(one["confidence"] for one in data["nodes"])
        <= 0.5
        < min(one["confidence"] for one in chart.best.data["nodes"])
    )
