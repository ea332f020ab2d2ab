"""What the compiler tells its tools: names, counts, derived edges, warnings and `test` blocks."""

import pickle

import pytest

from grammarlang.analysis import analyse
from grammarlang.diagnostics import GrammarError
from grammarlang.loader import compile_text

CHAIN = "node link*: line flex shift free { hook back, front }\nedge self -- link.back\n"


def occurrences(body):
    analysis = analyse(f"import std.line\nsymbol s {{\n{body}\n}}")
    return {node.name: words for node, words in analysis.occurrences.items() if node.container.name == "s"}


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("node a: line | bar", "once"),
        ("each rotate(90) { path a: line through (1, 0), (2, 0), (2, 1) }", "8 times"),
        ("repeat 3..5 by translate(0, 1) { node a: line }", "3 to 5 times"),
        (
            "each mirror(0) { repeat 2.. by translate(0, 1) { node a: line } }",
            "2 or more times in each of 2 copies",
        ),
        ("optional { each mirror(0) { node a: line } }", "twice or not at all"),
        ("each mirror(0) { optional { node a: line } }", "once or not at all, in each of 2 copies"),
        ("either { node a: line } or { node b: bar }", "once if its group is the one chosen"),
        ("node b: line\noptional { node a: line }\nedge a -- b", "once"),
        ("node b: line { hook x, y }\nnode a*: line\nedge b.* -- a", "twice"),
        ("node a*: line { hook x, y }\nedge self | a.y -- a.x\nedge a.y -- self", "1 or more times"),
        ("hook p, q\nnode a*: line { hook x, y }\nedge self.p | a.y -- a.x | self.q", "any number of times"),
    ],
)
def test_how_often_a_node_may_occur(body, words):
    assert occurrences(body)["a"] == words


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (CHAIN + "edge link.front -- link.back", "endless"),
        (
            CHAIN + "node fork*: dummy { hook in, a, b }\nedge link.front -- fork.in | link.back\n"
            "edge fork.a | fork.b -- link.back",
            "endless",
        ),
        ("node a: line\nnode inner: s at scale(0.5)", "endless"),
        ("node a: line\neither { node b: s } or { node c: s }", "endless"),
        ("node a: line\nnode b: line\nnode c: line\nedge a | b -- c", "endless"),
        ("node a: line\nnode b*: line", "adrift"),
        ("node a: line\nnode b: line flex shift free\nnode c: line flex free\nedge b -- c", "adrift"),
        ("node a: line\nnode b: line flex free\nedge a -- b flex free", "adrift"),
        ("each rotate(90) { node a: line flex shift free }", "adrift"),
        ("node a: line\nnode b*: line { hook x }\nedge b.x -- a.end", "single-star"),
        ("node a: line\neither { node b: line } or { node c: line }\nedge a -- b", "not-optional"),
        ("each rotate(90) {\nnode a: line\nedge a -- a\n}", "odd-edge"),
    ],
)
def test_sound_text_that_means_something_else(complaints, body, code):
    assert [complaint.partition(":")[0] for complaint in complaints(body)] == [code]


@pytest.mark.parametrize(
    "body",
    [
        CHAIN + "edge link.front -- link.back | self",
        "node a: line\nnode inner: s | dummy at scale(0.5)",
        "node a: line flex free\nnode b: line flex free\nedge a -- b",
        "node a: line\neither { node b: line } or { node c: line }\nedge a -- b | c",
        "node a: line { hook x }\noptional { node b: line }\nedge a.x -- b | self",
    ],
)
def test_sound_text_that_means_what_it_says(complaints, body):
    assert complaints(body) == []


def test_unused_names():
    text = """import std.line
import std.table
let h = 1
find a
symbol a { template bar }
symbol b { node x: a }
"""
    assert [(one.line, one.code) for one in analyse(text).diagnostics] == [
        (k, "unused") for k in (1, 2, 3, 6)
    ]


def test_the_fixes_for_a_symbol_that_is_no_longer_reported():
    text = "import std.line\nsymbol a { node x: line }\nsymbol b { node x: a }\n"
    (warning,) = analyse(text).diagnostics
    mended = [
        analyse(text[: fix.span.start] + fix.replacement + text[fix.span.end :]) for fix in warning.fixes
    ]
    assert [(one.diagnostics, one.grammar.find) for one in mended] == [((), ("b", "a")), ((), ("b",))]


def test_an_unused_hook_is_reported_beside_other_mistakes_but_not_after_its_misspelling(complaints):
    assert len(complaints("node a: line { hook spare }\nnode b: lin")) == 2
    assert len(complaints("node a: line { hook spare }\nedge a.sprae -- self")) == 1


def test_half_typed_text_still_has_names_and_edges(tmp_path):
    text = """import "other.ngr"
symbol s {
  # The long one.
  node a: stick from (0, 0) to (2, 0)
  node b: stick from (2, 0) to (2, 1)
  edge a -- b
  edge a.
"""
    analysis = analyse(
        text, tmp_path / "s.ngr", overlays={tmp_path / "other.ngr": "symbol stick { template bar }"}
    )
    assert sorted(one.line for one in analysis.diagnostics) == [2, 7]
    uses = {(span.line, span.text): declaration for span, (declaration,) in analysis.references.items()}
    assert uses[4, "stick"].span.source.path == (tmp_path / "other.ngr").resolve()
    assert (uses[6, "a"].span.line, uses[6, "a"].documentation) == (4, "The long one.")
    ((edge,),) = analysis.edges.values()
    assert (edge.first, edge.second, edge.pivot) == ("a", "b", (2, 0))


def test_test_blocks(tmp_path):
    text = """import std.line
symbol s { node a: line }
test "drawn" {
  stroke (0, 0), (1 + 1, 0), (0, 1) closed
  expect 2 s with 1 a, line
  expect s
  expect no bar
}
test "scanned" {
  image "scans/a.png"
  expect nothing
}
"""
    drawn, scanned = analyse(text, tmp_path / "s.ngr").trials
    assert drawn.strokes == (((0, 0), (2, 0), (0, 1), (0, 0)),)
    assert [(one.symbol, one.count, one.parts) for one in (*drawn.expectations, *scanned.expectations)] == [
        ("s", 2, (("a", 1), ("line", 1))),
        ("s", None, ()),
        ("bar", 0, ()),
        (None, 0, ()),
    ]
    assert scanned.image == tmp_path.resolve() / "scans" / "a.png"
    assert [one.code for one in analyse(text.replace("1 a", "1 b")).diagnostics] == ["unknown-name"]


def test_an_error_survives_pickling():
    with pytest.raises(GrammarError) as caught:
        compile_text("symbol a { node b: c }", name="a.ngr")
    again = pickle.loads(pickle.dumps(caught.value))
    assert str(again) == str(caught.value) and again.diagnostics[0].file == "a.ngr"
