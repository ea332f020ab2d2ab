"""`ngrc test`, `why`, `learn` and `run --html`, from images to their answers."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

import _ngrc.recogniser
from grammarlang.loader import analyse_file, load_grammar
from grammarlang.standard import standard_grammars
from grammarlang.testing import image_of

BOX = """import std.line

# Four sides.
symbol box {{
  path side: line through (-1, -0.5), (1, -0.5), (1, 0.5), (-1, 0.5) closed flex shift {0}%, turn {0}
  symmetry mirror(0), mirror(90)
}}
"""
RECTANGLE = "  stroke (0, 0), (2, 0), (2, 1), (0, 1) closed\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("box.ngr").write_text(BOX.format(4))
    Image.new("L", (200, 200), 255).save("blank.png")
    image_of([[(0, 0), (2, 0), (2, 1), (0, 1), (0, 0)]]).save("box.png")


def with_tests(*bodies):
    tests = "".join(f'test "case {k}" {{\n{body}\n}}\n' for k, body in enumerate(bodies))
    Path("tested.ngr").write_text(BOX.format(4) + tests)
    return "tested.ngr"


@pytest.mark.parametrize("name", standard_grammars())
def test_each_standard_grammar_has_tests_and_passes_them(ngrc, name):
    call = ngrc("test", name)
    assert analyse_file(name).trials and call.status == 0, call.out


def test_each_kind_of_expectation_can_hold(ngrc):
    lines = "expect box\nexpect 1 box with 4 side, 4 line\nexpect 0 box with 3 side"
    call = ngrc("test", with_tests(RECTANGLE + lines, 'image "blank.png"\nexpect nothing\nexpect no box'))
    assert call.status == 0 and call.out.endswith("2 passed, 0 failed\n")


def test_each_kind_of_expectation_can_fail(ngrc):
    lines = "expect 2 box\nexpect box with 3 side\nexpect no box\nexpect nothing"
    call = ngrc("test", with_tests(RECTANGLE + lines, 'image "blank.png"\nexpect box'), "--out", "failures")
    assert call.status == 1 and call.out.endswith("0 passed, 2 failed\n")
    assert [line.strip() for line in call.out.splitlines() if "but found" in line] == [
        "tested.ngr:10: `expect 2 box`, but found 1 box",
        "tested.ngr:11: `expect box with 3 side`, but found 1 box with 4 side",
        "tested.ngr:12: `expect no box`, but found 1 box",
        "tested.ngr:13: `expect nothing`, but found 1 box",
        "tested.ngr:17: `expect box`, but found nothing",
    ]
    assert {path.name for path in Path("failures").iterdir()} == {
        ".ngrc-record",
        "tested-8.png",
        "tested-8.svg",
        "tested-15.svg",
    }


def test_a_bad_image_or_grammar_does_not_end_the_tests(ngrc):
    Path("broken.ngr").write_text("symbol {")
    Path("text.png").write_text("no image")
    name = with_tests('image "text.png"\nexpect box', 'image "box.png"\nexpect box')
    call = ngrc("test", "broken.ngr", name)
    assert call.status == 1 and "broken.ngr" in call.err and "text.png" in call.out
    assert call.out.endswith("1 passed, 1 failed\n")
    assert ngrc("test", name, "--match", "CASE 1").status == 0
    assert ngrc("test", name, "--match", "case 2").status == 1


def test_why_tells_of_a_figure_that_was_found(ngrc):
    call = ngrc("why", "box.ngr", "box.png")
    assert call.status == 0 and call.out.startswith("Found 1 `box`, with 4 lines seen.")
    assert "Found 1 box" in "".join(ElementTree.parse("box.why.svg").getroot().itertext())


def test_why_names_the_deviation_that_spoilt_a_figure(ngrc):
    Path("box.ngr").write_text(BOX.format(2))
    image_of([[(0, 0), (2, 0), (2.25, 1), (0, 1), (0, 0)]]).save("leaning.png")
    call = ngrc("why", "box.ngr", "leaning.png", "-o", "why.svg")
    assert call.status == 0 and re.search(r"box.ngr:5 allows 2", call.out), call.out


def test_why_names_the_rival_that_took_the_ink(ngrc):
    image_of([[(0.6, 0), (0, 0), (0, 1), (0.6, 1)], [(0, 0.5), (0.5, 0.5)]]).save("e.png")
    call = ngrc("why", "std.letters", "e.png", "--find", "L")
    assert call.out.startswith("Found no `L`") and "went to its rival:\n  1. `E` with 4 lines" in call.out


def test_why_refuses_wrong_calls(ngrc):
    assert ngrc("why", "std.shapes", "box.png").status == 2
    assert "did you mean `square`" in ngrc("why", "std.shapes", "box.png", "--find", "sqare").err
    assert "missing.png" in ngrc("why", "box.ngr", "missing.png").err
    assert "would be overwritten" in ngrc("why", "box.ngr", "box.png", "-o", "box.png").err


def test_the_page_of_a_run_holds_its_history(ngrc):
    assert ngrc("run", "box.ngr", "box.png", "--html", "--out", "results").status == 0
    text = Path("results/index.html").read_text(encoding="utf-8")
    (image,) = json.loads(re.search(r'application/json">(.*?)</script>', text, re.DOTALL)[1])["images"]
    assert image["objects"][0]["parts"][0]["type"] == "box"
    values = [value for moment in image["history"] for _, value, _ in moment["sightings"]]
    assert values and all(0 <= value <= 1 for value in values)


def test_learn_tightens_the_authors_own_file(ngrc):
    Path("true.ngr").write_text(BOX.format(2))
    ngrc("sample", "true.ngr", "--out", "samples", "--count", 8)
    Path("mine.ngr").write_bytes(
        BOX.format(7).replace("std.line", '"base.ngr"').replace("\n", "\r\n").encode("utf-16")
    )
    Path("base.ngr").write_text("import std.line\n")
    call = ngrc("learn", "mine.ngr", "samples", "missing.png", "-o", "learnt/box.ngr")
    assert call.status == 1 and "missing.png" in call.err
    assert "\n+  path side" in call.out and call.out.endswith(
        "Recognised 8 of 8 images before, and 8 after.\n"
    )
    text = Path("learnt/box.ngr").read_bytes().decode("utf-16")
    assert text.startswith('import "../base.ngr"\r\n\r\n# Four sides.\r\nsymbol box {\r\n')
    ways = load_grammar("learnt/box.ngr").nodes["box.side[0]"].con.ways
    assert 0.015 < next(way.deviation for way in ways if way.name == "along") < 0.04


def test_learn_writes_nothing_without_a_parse(ngrc):
    call = ngrc("learn", "box.ngr", "blank.png", "-o", "learnt.ngr")
    assert call.status == 1 and "no image has a parse" in call.err and not Path("learnt.ngr").exists()


def test_learn_needs_the_text_that_declares_the_symbols(ngrc):
    ngrc("compile", "box.ngr", "-o", "box.json")
    assert "give the .ngr file" in ngrc("learn", "box.json", "box.png", "-o", "learnt.ngr").err
    assert "only imports" in ngrc("learn", "std.fletcher", "box.png", "-o", "learnt.ngr").err
    assert "would be overwritten" in ngrc("learn", "box.ngr", "box.png", "-o", "box.png").err


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("compile box.txt -o box.txt", 1),
        ("compile box.ngr -o box.png", 2),
        ("draw box.txt -o box.ngr", 2),
        ("why box.txt box.png -o box.ngr", 2),
        ("why box.ngr box.png -o blank.png", 2),
        ("learn box.ngr box.png -o blank.png", 2),
    ],
)
def test_an_output_replaces_no_input_and_no_file_of_another_kind(ngrc, words, status):
    Path("box.txt").write_text(BOX.format(4))
    target = Path(words.split()[-1])
    before, call = target.read_bytes(), ngrc(*words.split())
    assert (call.status, target.read_bytes()) == (status, before)
    assert f"error: {target}: " in call.err


@pytest.mark.parametrize("cached", [False, True])
@pytest.mark.parametrize(
    "words", ["why box.ngr blank.png", "test tested.ngr", "learn box.ngr blank.png -o a.ngr"]
)
def test_every_command_that_recognises_explains_the_wait_for_kernels(ngrc, monkeypatch, words, cached):
    with_tests(RECTANGLE + "expect box")
    monkeypatch.setattr(_ngrc.recogniser, "kernels_are_cached", lambda: cached)
    assert ("compiling" in ngrc(*words.split()).err) != cached


def test_find_takes_commas_wherever_it_takes_several_symbols(ngrc):
    assert ngrc("sample", "std.shapes", "--out", "s", "--count", 2, "--find", "star, square").status == 0
    assert sorted(path.name for path in Path("s").glob("*.png")) == ["square-001.png", "star-000.png"]
    drawing = ngrc("draw", "std.shapes", "--samples", 0, "--no-networks", "--find", "star,square").out
    assert [name in drawing for name in (">star<", ">square<", ">ladder<")] == [True, True, False]
