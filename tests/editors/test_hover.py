import re

import pytest

from _ngrc.model.affine import Affine
from grammarlang.loader import compile_text
from tests.editors.samples import CORNER


def described(editor, uri, text):
    editor.type(uri, text)
    return editor.ask("hover").contents.value


def test_a_name_shows_its_declaration_and_its_comment_as_text(editor, uri):
    shown = described(editor, uri, CORNER + "find cor¦ner\n")
    assert shown == "```ngr\nsymbol corner\n```\n\nTwo strokes that \\<meet\\>, at `foot`."
    assert "symbol line" in described(editor, uri, CORNER.replace("foot: line", "foot: li¦ne"))
    assert "Words on one line" in described(editor, uri, CORNER.replace("foot: line", "foot: te¦xt"))
    assert "let reach = 2" in described(editor, uri, CORNER.replace("(1, reach)", "(1, rea¦ch)"))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("node ¦a: line", "once"),
        ("optional { node ¦a: line }", "once or not at all"),
        ("repeat 3..5 by translate(0, 1) { node ¦a: line }", "3 to 5 times"),
        ("each rotate(60) { node ¦a: line }", "6 times"),
        ("node b: line\nnode ¦a*: text beside b", "any number of times, beside b"),
    ],
)
def test_a_node_says_how_often_it_occurs(editor, uri, statement, words):
    assert (
        f"Occurs: {words}."
        in described(editor, uri, f"import std.line\nsymbol s {{\n  {statement}\n}}\n").split("```")[-1]
    )


def test_an_edge_shows_its_derived_geometry(editor, uri):
    assert described(editor, uri, CORNER.replace("edge", "ed¦ge")) == (
        "- `upright -- foot.heel` pivots at (0, 2). Seen from the second end, "
        "the first lies at `translate(-0.5, -1) rotate(90) scale(2)`.\n\n"
        "It may vary by `along 8%, across 8%, turn 20, shear 8, size 10%, length 10%, width 10%`."
    )


def test_the_transform_that_is_shown_is_the_edges_own(editor, uri):
    text = "import std.line\nsymbol s {{\n  node a: line at {}\n  node b: line\n  ed¦ge a -- b\n}}\n"
    shown = described(editor, uri, text.format("matrix(1, 2, 3, -4, 5, 6)"))
    again = compile_text(text.format(re.search("lies at `(.*?)`", shown)[1]).replace("¦", ""))
    assert again.nodes["s.a"].con.nominal.distance(Affine(1, 2, 3, -4, 5, 6)) < 0.01


def test_a_built_in_word_is_explained_and_a_blank_is_not(editor, uri):
    assert "degrees" in described(editor, uri, CORNER.replace("turn", "tu¦rn"))
    editor.type(uri, CORNER + "\n¦")
    assert editor.ask("hover") is None
