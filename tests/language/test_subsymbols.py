"""Subsymbols in the short form, and gluings written by hand."""

import pytest

from _ngrc.model.network import Gluing
from grammarlang.analysis import analyse

ROW = """node a*: line flex shift free {
  hook back at start
  hook front at end
}
edge self -- a.back
edge a.front -- self
edge step: a.front -- a.back
"""

CORE = """import std.line
symbol s {
  node a: line
  node b: line at translate(0, 1)
  edge e: a -- b { facet k }
}
symbol s.sub {
  node a: line
  node b: line at translate(0, 1)
  edge e: a -- b flex free { facet k }
}
glue s.sub.e.k to s.e.k
"""


def test_a_subsymbol_is_glued_and_centred_on_its_supernodes(symbol):
    grammar = symbol(ROW + "subsymbol pair {\nnode x, y = a\nedge y.back -- x.front\n}")
    assert {(gluing.sub, gluing.super) for gluing in grammar.network.gluings} == {
        ("s.pair", "s"),
        ("s.pair.x", "s.a"),
        ("s.pair.y", "s.a"),
        ("s.pair.x.front", "s.a.front"),
        ("s.pair.y.back", "s.a.back"),
        ("s.pair._1", "s.step"),
        ("s.pair._1.pair", "s.step.pair"),
    }
    assert [grammar.nodes[f"s.pair.{name}"].con.nominal.e for name in "xy"] == [-0.5, 0.5]
    assert grammar.network.ends("s.pair._1") == ("s.pair.x", "s.pair.y")
    assert grammar.edges["s.pair._1"].rel.metric is grammar.subs[Gluing("s", "s.pair")].metric is None


def test_subsymbols_that_name_one_facet_share_it(symbol):
    body = "{\nnode x = a\nedge x.front -- a.back\n}\n"
    grammar = symbol(ROW + f"subsymbol p facet k {body}subsymbol q facet k {body}subsymbol r {body}")
    assert [facet for facet, edge in grammar.network.facets.items() if edge == "s.step"] == [
        "s.step.k",
        "s.step.r",
    ]


def test_an_edges_name_picks_among_several(complaints):
    body = (
        ROW + "edge a.front -- a.back by rotate(30)\nsubsymbol p {\nnode x = a\nedge %s x.front -- a.back\n}"
    )
    assert complaints(body % "step:") == []
    assert complaints(body % "")[0].startswith("ambiguous")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("node x, y = a\nedge x.front -- y.front", "has no edge between `a.front` and `a.front`"),
        ("node x, y = a\nedge x -- y", "names a declared hook"),
        ("node x, y = a\nedge x.end -- y.back", "declares no hook called `end`"),
        ("node x, y, z = a\nedge x.front -- y.back", "no edge of the subsymbol reaches `z`"),
        ("node x, y = a\nedge x.front -- y.back flex turn 3", "takes its geometry"),
        ("node x, y = b\nedge x.front -- y.back", "no node called `b`"),
        (
            "node x, y, z = a\nedge x.front -- y.back\nedge x.front -- z.back",
            "two edges for `a.front -- a.back`",
        ),
        ("node x, y = a\nedge x.front -- y.back\nedge y.front -- x.back", "comes back 2 away"),
        ("node x = a", "has no edge"),
    ],
)
def test_a_mistake_in_a_subsymbol(complaints, body, cause):
    (complaint,) = complaints(ROW + f"subsymbol p {{\n{body}\n}}")
    assert cause in complaint


def test_a_gluing_of_facets_forces_the_rest(assert_expands):
    grammar = analyse(CORE + "glue s.sub to s at translate(1, 0) flex turn free").grammar
    assert len(grammar.network.gluings) == 7 and grammar.find == ("s",)
    assert grammar.subs[Gluing("s", "s.sub")].nominal.e == 1
    assert_expands(grammar)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("sub {\n  node a: line", "sub {\n  node a: bar", 12, "has another part"),
        ("sub {\n", "sub {\n  node c: line\n", 8, "is glued to no node"),
        ("free { facet k }", "free { facet k, j }", 10, "is glued to nothing"),
        ("e: a -- b flex", "e: a -- self flex", 12, "ends at `self`"),
        ("s.sub.e.k to s.e.k", "s.sub.e to s.e", 12, "two facets, or two symbols"),
        ("to s.e.k", "to s.e.j", 12, "there is no facet `s.e.j`"),
        ("to s.e.k", "to s.e.k\nglue s.e.k to s.sub.e.k", 7, "both as a sub and as a super"),
        ("to s.e.k", "to s.e.k\nfind s.sub", 13, "never found on its own"),
        ("sub {\n", "sub {\n  symmetry mirror(90)\n", 8, "no symmetry of its symbol"),
    ],
)
def test_a_mistake_in_a_gluing(old, new, line, cause):
    (error,) = analyse(CORE.replace(old, new)).diagnostics
    assert cause in error.message and error.line == line
