"""Texts as parts: from an image or a PDF to the tokens of a parse."""

import os
import subprocess
import sys

import numpy as np
import pytest
import shapely
from PIL import Image, ImageDraw, ImageFont

import grammarlang as ngr
from _ngrc.evidence import ocr
from _ngrc.evidence.writing import Writing
from _ngrc.finder import Search
from _ngrc.formats.images import Page, read_grey
from _ngrc.formats.images.characters import characters_of
from _ngrc.model.definiteness import parse_violations
from _ngrc.parts.catalogue import Parts
from _ngrc.sampling.sampler import Sampler
from grammarlang.loader import compile_text, load_grammar
from tests.formats.pdfs import pdf, picture

CELLS = [["Total", "12.5"], ["Oak tree", "-"]]
RULES = "10 10 m 190 10 l 10 40 m 190 40 l 10 70 m 190 70 l "
RULES += "10 10 m 10 70 l 100 10 m 100 70 l 190 10 m 190 70 l S "
BOX = "path side: line through (-2, -1), (2, -1), (2, 1), (-2, 1) closed\npose turn 20\n"


def drawing(*words, strokes=(), size=(440, 300)):
    image = Image.new("L", size, 255)
    pen = ImageDraw.Draw(image)
    for stroke in strokes:
        pen.line(stroke, 0, 3)
    for text, x, y in words:
        pen.text((x, y), text, 0, ImageFont.load_default(22), "mm")
    return image


def table():
    strokes = [(40, y, 400, y) for y in (60, 140, 220)] + [(x, 60, x, 220) for x in (40, 220, 400)]
    words = [(text, 130 + 180 * j, 100 + 80 * i) for i, row in enumerate(CELLS) for j, text in enumerate(row)]
    return drawing(*words, ("A caption", 220, 260), strokes=strokes)


def box(*words):
    return drawing(*words, strokes=[(60, 70, 380, 70, 380, 230, 60, 230, 60, 70)])


def found(grammar, image, **options):
    """The result, which must be a parse."""
    finding = Search(grammar, "", grammar.find, **options).run(image)
    pattern = finding.result._pattern
    assert parse_violations(pattern.network, pattern.types, grammar.network) == []
    return finding.result


def figure(body):
    return compile_text(f"import std.line\nsymbol s {{\n{body}\n}}")


def said(token):
    return [text.text for text in token.texts]


def show(text, x, y, before=""):
    return f"q {before} BT /F 10 Tf {x} {y} Td ({text}) Tj ET Q "


def read_all(writing, dividers=()):
    runs = writing.runs(None, dividers)
    writing.orient(runs)
    return [text for run in runs if (text := writing.read(run))]


def writing_of(tmp_path, *content, **options):
    (tmp_path / "a.pdf").write_bytes(pdf(*content, size=(200, 80), **options))
    grey = read_grey(tmp_path / "a.pdf")
    return Writing(grey, lambda: characters_of(Page(tmp_path / "a.pdf"), grey.shape[::-1]))


@pytest.mark.parametrize("turns", range(4))
def test_a_table_is_read_whichever_way_up_it_is(turns):
    best = found(load_grammar("std.table"), table().rotate(90 * turns, expand=True)).best
    assert said(best) == [text for row in CELLS for text in row]
    assert [part.texts[0] for part in best.parts("entry")] == best.texts
    start, end = (complex(*corner) for corner in best.texts[0].corners[:2])
    assert (end - start) / abs(end - start) == pytest.approx((-1j) ** turns, abs=0.05)


def test_a_pdfs_own_text_needs_no_model_and_its_result_is_stored(tmp_path):
    content = RULES + show("Il1 0O", 20, 50) + show("a|b", 110, 50) + show("x", 20, 20)
    (tmp_path / "a.pdf").write_bytes(pdf(content, size=(200, 80)))
    crops, result = ocr.USAGE.crops, found(load_grammar("std.table"), tmp_path / "a.pdf")
    assert [(text.text, text.confidence) for text in result.best.texts] == [
        ("Il1 0O", 1),
        ("a|b", 1),
        ("x", 1),
    ]
    assert ocr.USAGE.crops == crops
    result.save(tmp_path / "a.json")
    assert ngr.load_result(tmp_path / "a.json").best.texts == result.best.texts


@pytest.mark.parametrize("page", ["", "/Rotate 90", "/Rotate 180/CropBox[15 30 120 75]", "/Rotate 270"])
def test_a_pdfs_text_lies_on_its_ink_in_a_turned_or_cropped_page(tmp_path, page):
    writing = writing_of(
        tmp_path, show("Hello there", 30, 50) + show("cropped", 150, 5) * ("Crop" in page), page=page
    )
    (text,) = read_all(writing)
    rows, columns = np.nonzero(writing.grey < 0.5)
    assert text.text == "Hello there"
    bounds = (columns.min(), rows.min(), columns.max(), rows.max())
    assert shapely.Polygon(text.corners).bounds == pytest.approx(bounds, abs=3)


def test_what_a_pdf_hides_is_not_reported_and_what_it_only_pictures_is_read(tmp_path):
    scan = picture(drawing(("Scanned words", 100, 20), size=(200, 40)))
    hidden = show("white", 20, 60, "1 g") + show("Scamed vvords", 20, 15, "3 Tr")
    writing = writing_of(tmp_path, hidden + show("Printed", 120, 60) + "100 0 0 20 10 10 cm /X0 Do", scan)
    assert [text.text for text in read_all(writing)] == ["Printed", "Scanned words"]


def test_no_run_crosses_a_line_and_no_line_is_read():
    image = drawing(("north", 100, 50), ("south", 163, 50), strokes=[(131, 30, 131, 70), (60, 62, 200, 62)])
    writing, lines = Writing(read_grey(image)), [shapely.LineString([(131, 30), (131, 70)])]
    writing.erase(lines)
    assert [text.text for text in read_all(writing, lines)] == ["north", "south"]


def test_a_word_that_a_stroke_crosses_is_in_doubt():
    clean, crossed = (
        read_all(Writing(read_grey(drawing(("Amount 58417", 200, 150), strokes=strokes))))
        for strokes in ([], [(170, 20, 350, 280)])
    )
    assert clean[0].confidence > 0.9 and crossed[0].confidence < 0.6


def test_a_pattern_settles_a_doubt_but_does_not_overrule_the_picture():
    scores = ocr.Scores([["0", "O"], [""], ["7", "Z"]], [[0.7, 0.3], [1], [1 - 1e-5, 1e-5]])
    assert scores.best() == ("07", pytest.approx(0.7, abs=0.02))
    assert scores.matching("[A-Z][0-9]") == ("O7", pytest.approx(1, abs=0.03))
    assert scores.matching("[A-Z]+") is None


def test_one_text_holds_several_lines_and_a_pattern_picks_its_own():
    grammar = figure(
        BOX + 'node name: text inside self\nnode price: text inside self matching "[0-9]+"\n'
        "optional { node above: text beside side[0] }\noptional { node below: text beside side[2] }"
    )
    image = box(
        ("Green", 220, 105), ("tea", 220, 135), ("45", 220, 195), ("Menu", 220, 48), ("far", 220, 288)
    )
    parts = found(grammar, image).best.parts()
    assert {part.name: said(part) for part in parts if part.texts} == {
        "name": ["Green\ntea"],
        "price": ["45"],
        "above": ["Menu"],
    }


def test_a_placed_text_decides_between_figures():
    body = "path leg: line through (0, 0), (1, -0.6), (2, 0)\nedge leg[1].end -- atom\nnode atom: text"
    place = "at translate(2.3, 0.15) scale(0.13) matching"
    symbols = (
        f'symbol {name} {{\n{body} {place} "{pattern}"\n}}'
        for name, pattern in (("a", "[A-Z][a-z]?"), ("n", "[0-9]+"))
    )
    grammar = compile_text("\n".join(["import std.line", *symbols]))
    for word, type_ in (("Br", "a"), ("42", "n")):
        best = found(grammar, drawing((word, 336, 198), strokes=[(60, 180, 180, 108, 300, 180)])).best
        assert (best.type, said(best.parts("atom")[0])) == (type_, [word])


def test_the_search_can_ask_for_a_figures_words_and_for_those_that_it_lacks(monkeypatch):
    answers, missing_texts = [], Parts.missing_texts

    def asking(parts, tokens):
        if np.count_nonzero(tokens["seen"]) == 4:
            answers.append((len(parts.words_within(tokens)), missing_texts(parts, tokens)))
        return missing_texts(parts, tokens)

    monkeypatch.setattr(Parts, "missing_texts", asking)
    grammar = figure(BOX + "node name: text inside self\nnode note: text beside side[0]")
    assert found(grammar, box(("Green", 150, 150), ("tea", 290, 150), ("Menu", 220, 48))).objects
    assert (2, 0) in answers
    answers.clear()
    assert not found(grammar, box(("Green", 150, 150), ("Menu", 220, 255))).objects
    assert set(answers) == {(1, 1)}


def test_a_sample_says_what_its_truth_says():
    grammar = figure(BOX + 'node code: text inside self matching "[A-C]-\\d{2}"')
    sample = Sampler(grammar).sample("s", np.random.default_rng(0))
    assert parse_violations(sample.pattern.network, sample.pattern.types, grammar.network) == []
    (truth,) = sample.as_truth()["objects"][0]["texts"]
    assert len(truth["text"]) == 4 and said(found(grammar, sample.as_image()).best) == [truth["text"]]


def test_the_model_is_loaded_on_demand_and_leaves_no_trace(tmp_path):
    program = """
import os, sys, numpy, _ngrc.search.proposer
from _ngrc.evidence import ocr
assert "onnxruntime" not in sys.modules
before = dict(os.environ)
ocr.scores_of(numpy.ones((48, 48)))
assert dict(os.environ) == before and ocr.USAGE.crops == 1
"""
    home = {name: str(tmp_path) for name in ("HOME", "XDG_CACHE_HOME")}
    run = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | home, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
    assert [path.name for path in tmp_path.iterdir()] in ([], ["ngrc"])
