from pathlib import Path
from xml.etree import ElementTree

import pytest

from grammarlang.loader import load_grammar

SVG = "{http://www.w3.org/2000/svg}"
EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def draw(ngrc, tmp_path):
    def call(grammar, *words):
        assert ngrc("draw", grammar, "-o", tmp_path / "out.svg", *words).status == 0
        return ElementTree.parse(tmp_path / "out.svg")

    return call


def texts(drawing, name="text"):
    return [element.text for element in drawing.iter(SVG + name)]


def test_every_element_of_the_network_is_drawn(draw):
    network = load_grammar("std.cross").network
    titles = {title.split(",")[0] for title in texts(draw("std.cross", "--samples", 0), "title")}
    elements = {*network.nodes, *network.hooks, *network.edges, *network.facets}
    assert titles == {element for element in elements if element.startswith("cross.")}


def test_a_symbol_comes_with_its_parts_and_its_samples(draw):
    drawing = draw(EXAMPLES / "compass.ngr", "--samples", 2, "--no-networks")
    headings = [element.text for element in drawing.iter(SVG + "text") if element.get("font-weight")]
    assert headings == ["compass", "box", "triangle"]
    assert sum(element.get("rx") is not None for element in drawing.iter(SVG + "rect")) == 3 * 3
    assert {"hub", "point[0]", "side[2]"} <= set(texts(drawing))


def test_find_narrows_the_sheet(draw):
    words = texts(draw("std.shapes", "--find", "square", "--samples", 0))
    assert "square" in words and "triangle" not in words


def test_a_picture_template_is_embedded(draw):
    (image,) = draw(EXAMPLES / "arrows.ngr", "--samples", 0).iter(SVG + "image")
    assert image.get("href").startswith("data:image/png")


def test_a_symbol_with_no_figure_still_gets_its_network(draw, tmp_path):
    (tmp_path / "g.ngr").write_text("import std.line\nsymbol Ωmega { node ghost: dummy }\n", encoding="utf-8")
    words = texts(draw(tmp_path / "g.ngr"))
    assert "ghost" in words and "No figure: `Ωmega` has no ink to draw." in words


def test_a_compiled_grammar_draws_as_its_source_does(ngrc, tmp_path):
    ngrc("compile", "std.table", "-o", tmp_path / "table.json")
    source, compiled = (
        ngrc("draw", name, "--samples", 0).out for name in ("std.table", tmp_path / "table.json")
    )
    assert source == compiled and source.startswith("<svg")


def test_the_grammar_is_never_overwritten(ngrc, tmp_path):
    grammar = tmp_path / "g.ngr"
    grammar.write_text("import std.line\n")
    assert ngrc("draw", grammar, "-o", grammar).status == 1
    assert grammar.read_text() == "import std.line\n"
    assert ngrc("draw", grammar, "-o", tmp_path / "g.png").status == 2
