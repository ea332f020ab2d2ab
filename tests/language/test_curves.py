"""Ellipses, arcs, curves and fills, from the text to the compiled grammar and back."""

import numpy as np
import pytest

import grammarlang as ngr
from _ngrc.model.courses import placed
from _ngrc.model.curves import arc_through, course_of, spline_through
from grammarlang.cli import main
from grammarlang.loader import load_grammar

GATE = """
symbol gate {
  node back: arc through (0, 1), (0.35, 0), (0, -1)
  node top: curve through (0, -1), (1.5, -0.8), (2.5, 0)
  node bottom: curve through (0, 1), (1.5, 0.8), (2.5, 0)
  node bubble: ellipse hollow at translate(2.7, 0) scale(0.4)
  edge back.end -- top.start
  edge back.start -- bottom.start
  edge top.end -- bottom.end
  symmetry mirror(0)
}
"""


def compiled(folder, text, name="figure.ngr"):
    (folder / name).write_text(text)
    return load_grammar(folder / name)


def course(grammar, node):
    template = grammar.symbols[grammar.network.nodes[node].part].template
    return placed(course_of(template), grammar.nodes[node].con.nominal)


@pytest.mark.parametrize("angles", [(0, 1, 2), (0, -1, -2), (1, 1.2, 6), (3, 0, -2.5)])
def test_an_arc_goes_round_by_way_of_its_middle_point(angles):
    found = arc_through(*(3 + 2 * np.exp(1j * np.array(angles))))
    assert found == pytest.approx(3 + 2 * np.exp(1j * np.linspace(angles[0], angles[2], len(found))))


def test_a_closed_spline_through_a_square_is_nearly_round():
    assert np.abs(spline_through([1, 1j, -1, -1j], closed=True)) == pytest.approx(1, abs=0.03)


def test_mirrored_curves_share_a_symbol_and_lie_where_they_were_drawn(tmp_path):
    grammar = compiled(tmp_path, GATE)
    assert grammar.network.nodes["gate.top"].part == grammar.network.nodes["gate.bottom"].part
    for node, point in (("top", 1.5 - 0.8j), ("bottom", 1.5 + 0.8j), ("back", 0.35)):
        assert np.abs(course(grammar, f"gate.{node}") - point).min() < 1e-6


def test_the_core_form_and_the_compiled_file_keep_shapes_and_fills(tmp_path, capsys):
    grammar = compiled(tmp_path, GATE)
    assert main(["expand", str(tmp_path / "figure.ngr")]) == 0
    expanded = compiled(tmp_path, capsys.readouterr().out, "core.ngr")
    assert main(["compile", str(tmp_path / "figure.ngr"), "-o", str(tmp_path / "gate.json")]) == 0
    for other in (expanded, load_grammar(tmp_path / "gate.json")):
        assert other.nodes["gate.bubble"].fill == "hollow"
        assert course(other, "gate.bottom") == pytest.approx(course(grammar, "gate.bottom"))


@pytest.mark.parametrize("name", ["ellipse", "arc", "curve", "circle", "filled"])
def test_a_users_symbol_keeps_its_name(tmp_path, name):
    own = f"import std.line\nsymbol {name} {{ path side: line through (0, 0), (1, 1), (2, 0) }}\n"
    (tmp_path / "own.ngr").write_text(own)
    grammar = compiled(tmp_path, f'import std.shapes\nimport "own.ngr"\nsymbol a {{ node b: {name} }}\n')
    assert f"{grammar.network.nodes['a.b'].part}.side[1]" in grammar.nodes


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("node a: arc through (0, 0), (1, 0), (2, 0)", "bad-curve"),
        ("node a: arc through (0, 0), (1, 1), (0, 0)", "bad-curve"),
        ("node a: arc through (0, 0)", "bad-curve"),
        ("node a: curve through (0, 0), (1, 1), (1, 1), (2, 0)", "bad-curve"),
        ("node a: curve from (0, 0) to (1, 0)", "bad-curve"),
        ("path a: arc through (0, 0), (1, 1), (2, 0)", "bad-curve"),
        ("node a: ellipse through (0, 0), (1, 1), (2, 0)", "bad-curve"),
        ("template arc through (0, 0), (1, 1), (2, 0)", "bad-curve"),
        ("node a: text filled", "bad-fill"),
    ],
)
def test_a_mistake_is_reported_once(tmp_path, line, code):
    (tmp_path / "a.ngr").write_text(f"symbol figure {{\n  {line}\n}}\n")
    with pytest.raises(ngr.GrammarError) as raised:
        ngr.load(tmp_path / "a.ngr")
    assert [diagnostic.code for diagnostic in raised.value.diagnostics] == [code]
