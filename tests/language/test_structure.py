"""How many of each node a grammar allows, found by solving for whole patterns' counts."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from _ngrc.model.affine import Affine


def allows(grammar, **counts):
    """Whether `s` can have so many tokens of these nodes, with one edge at each hook."""
    network = grammar.network
    nodes = [id_ for id_, node in network.nodes.items() if node.whole == "s"]
    hooks = [hook for hook, owner in network.hooks.items() if owner == "s" or owner in nodes]
    edges = [edge for edge in network.edges.values() if edge.first in hooks]
    rows = [
        [-(network.hooks[hook] == node) for node in nodes]
        + [(e.first == hook) + (e.second == hook) for e in edges]
        for hook in hooks
    ]
    rows += [[grammar.nodes[node].name == name for node in nodes] + [0] * len(edges) for name in counts]
    totals = [network.hooks[hook] == "s" for hook in hooks] + list(counts.values())
    size = len(nodes) + len(edges)
    return linprog(
        np.zeros(size), A_eq=np.array(rows, float), b_eq=np.array(totals, float), integrality=1
    ).success


def at(x):
    return f"line at translate({x}, 0)"


def names(grammar):
    return [id_[2:] for id_, node in grammar.network.nodes.items() if node.whole == "s"]


@pytest.mark.parametrize(
    ("count", "allowed"),
    [
        ("3", [3]),
        ("2..", [2, 3, 4, 5, 6]),
        ("4..", [4, 5, 6]),
        ("2..3", [2, 3]),
        ("3..5", [3, 4, 5]),
        ("4..4", [4]),
    ],
)
def test_a_repeat_allows_its_counts(symbol, assert_expands, count, allowed):
    grammar = symbol(f"repeat {count} by translate(0, 1) {{ node a: line }}")
    assert [n for n in range(7) if allows(grammar, a=n)] == allowed
    assert_expands(grammar)


@pytest.mark.parametrize("count", ["2..", "2..6"])
@pytest.mark.parametrize("types", ["line", "line | bar"])
def test_an_edge_may_name_the_repetition_that_is_sometimes_the_last(symbol, assert_expands, count, types):
    grammar = symbol(
        f"repeat {count} by translate(0, 1) {{ node a: {types} }}\nnode b: line\nedge e: b -- a[1]"
    )
    assert [n for n in range(7) if allows(grammar, a=n, b=1)] == [2, 3, 4, 5, 6]
    edges = [id_ for id_ in grammar.edges if id_.startswith("s.e")]
    assert {grammar.nodes[grammar.network.ends(id_)[1]].index[0] for id_ in edges} == {"1", "last"}
    assert {grammar.edges[id_].rel.nominal for id_ in edges} == {Affine.translation(0, -1)}
    assert_expands(grammar)


def test_a_number_that_not_every_count_has(complaints):
    (complaint,) = complaints("repeat 2.. by translate(0, 1) { node a: line }\nnode b: line\nedge b -- a[2]")
    assert complaint == "bad-index: repetition 2 is not always there"


def test_a_chain_has_whole_blocks(symbol):
    grammar = symbol(
        f"repeat 2.. by translate(0, 1) {{\nnode a: line\nnode b: {at(1)}\nedge a -- b\nedge b -- a[next]\n}}"
    )
    assert allows(grammar, a=4, b=4) and not allows(grammar, a=4, b=3)


@pytest.mark.parametrize("edge", ["a -- a[next]", "a[prev] -- a"])
def test_each_stage_is_one_step_from_the_one_before(symbol, edge):
    grammar = symbol(f"repeat 3.. by translate(1, 0) rotate(20) scale(0.9) {{\nnode a: line\nedge {edge}\n}}")
    step = Affine.translation(1, 0) @ Affine.rotation(20) @ Affine.scaling(0.9)
    joins = {
        grammar.network.ends(id_): one.rel
        for id_, one in grammar.edges.items()
        if id_[:2] == "s." and one.rel.metric
    }
    stages = {tuple(end[4:-1] for end in ends) for ends in joins}
    assert stages == {("0", "1"), ("1", "more"), ("1", "last"), ("more", "more"), ("more", "last")}
    assert all(rel.nominal.distance(step.inverse()) < 1e-9 for rel in joins.values())
    assert [grammar.nodes[f"s.{name}"].con.metric is None for name in names(grammar)] == [
        False,
        True,
        True,
        True,
    ]


def test_optional_is_all_or_none(symbol):
    grammar = symbol(f"node a: line\noptional {{\nnode b: {at(1)}\nnode c: {at(2)}\nedge a -- b\n}}")
    assert [pair for pair in product(range(3), repeat=2) if allows(grammar, b=pair[0], c=pair[1])] == [
        (0, 0),
        (1, 1),
    ]


def test_either_is_exactly_one_group(symbol):
    grammar = symbol(
        f"node x: line\neither {{\nnode a: {at(1)}\nnode b: {at(2)}\n}} or {{\n"
        f"node c: {at(3)}\nedge x -- c\n}}"
    )
    found = [n for n in product(range(3), repeat=3) if allows(grammar, a=n[0], b=n[1], c=n[2])]
    assert found == [(0, 0, 1), (1, 1, 0)]


def test_a_choice_of_types_is_one_token(symbol):
    grammar = symbol("node a: line | dummy\noptional {\nnode b: bar | line\nedge a -- b\n}")
    assert names(grammar) == ["a[line]", "a[dummy]", "b[bar]", "b[line]"]
    assert [n for n in product(range(3), repeat=2) if allows(grammar, a=n[0], b=n[1])] == [(1, 0), (1, 1)]


def test_a_range_on_a_rail_has_a_stand_in_for_each_repetition(symbol, assert_expands):
    grammar = symbol(
        "node rail: line from (0, 0) to (0, 3)\n"
        "repeat 2.. by translate(0, 1) {\nnode a: line from (0, 1) to (1, 1)\nedge a.start -- on rail\n}"
    )
    assert [id_ for id_, node in grammar.nodes.items() if node.helper] == [
        "s._rail[0]",
        "s._rail[more]",
        "s._rail[last]",
    ]
    assert allows(grammar, a=5, _rail=5, rail=1) and not allows(grammar, a=5, _rail=4)
    assert_expands(grammar)


def test_brackets_go_outermost_first(symbol):
    grammar = symbol(
        """each rotate(180) as east, west {
          repeat 2 by translate(1, 0) { path p: line through (1, 0), (1, 1), (2, 1) }
          edge e: p[first][last] -- p[next][last][0]
        }"""
    )
    assert grammar.nodes["s.p[west][1][0]"].con.nominal.apply((0.5, 0)) == (-2, -1)
    assert grammar.nodes["s.p[west][1][0]"].index == ("west", "1", "0")
    assert grammar.network.ends("s.e[west]") == ("s.p[west][0][1]", "s.p[east][1][0]")


def test_a_closed_path_joins_its_last_node_to_its_first(symbol):
    grammar = symbol("path p: line through (0, 0), (1, 0), (1, 1) closed flex turn free")
    joins = [id_ for id_, edge in grammar.edges.items() if id_[:2] == "s." and edge.rel.metric]
    assert [grammar.network.ends(id_) for id_ in joins] == [
        (f"s.p[{k}]", f"s.p[{(k + 1) % 3}]") for k in range(3)
    ]
    assert all(way.free == (way.name == "turn") for way in grammar.edges[joins[0]].rel.ways)


def test_a_stage_drops_the_hooks_that_it_does_not_use(symbol):
    grammar = symbol(
        "repeat 2.. by translate(1, 0) {\nnode a: line { hook back, front }\nedge a.front -- a[next].back\n}"
    )
    declared = [hook for hook in grammar.network.hooks if hook.startswith("s.a") and "._" not in hook]
    assert declared == ["s.a[0].front", "s.a[more].back", "s.a[more].front", "s.a[last].back"]


def test_keywords_are_names_wherever_none_is_expected(symbol):
    grammar = symbol(
        "node first: line { hook in, at at end }\nnode flex: line at rotate(turn)\n"
        "edge node: first.in | first.at -- flex flex turn turn\nedge first.at -- self\nedge self -- first.in",
        "let turn = 30",
    )
    assert names(grammar) == ["first", "flex"] and "s.node[1]" in grammar.edges


def test_elements_of_different_kinds_may_share_a_name(symbol, assert_expands):
    grammar = symbol(
        "hook x\nnode x: line { hook x, _1 }\nedge x: x.x -- self.x\nedge x._1 -- self\n"
        "subsymbol x { edge x.x -- self.x }"
    )
    assert {"s.x", "s.self.x", "s.x.x", "s.x_", "s.x__"} <= {
        *grammar.nodes,
        *grammar.network.hooks,
        *grammar.edges,
        *grammar.symbols,
    }
    assert_expands(grammar)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("-(1 + h)", -3),
        ("1--2", 3),
        ("sqrt(16) * sin(30) + cos(90)", 2),
        (".5e1", 5),
    ],
)
def test_numbers(symbol, expression, value):
    grammar = symbol(f"node a: line at translate({expression}, 0)", "let h = k * 2\nlet k = 1")
    assert grammar.nodes["s.a"].con.nominal.e == pytest.approx(value)


@pytest.mark.parametrize(
    ("transform", "image"),
    [
        ("translate(0, 1) rotate(90) scale(0.5)", (-1, 1.5)),
        ("translate(3)", (4, 2)),
        ("rotate(90, 1, 1)", (0, 1)),
        ("skewX(45)", (3, 2)),
        ("skewY(45)", (1, 3)),
        ("mirror(45)", (2, 1)),
        ("matrix(1, 2, 3, 4, 5, 6)", (12, 16)),
    ],
)
def test_transforms_follow_svg(symbol, transform, image):
    assert symbol(f"node a: line at {transform}").nodes["s.a"].con.nominal.apply((1, 2)) == pytest.approx(
        image
    )


def test_every_feature_at_once(symbol, assert_expands):
    assert_expands(
        symbol(
            """each rotate(180) as a, b {
              hook tip at (1, 0)
              node rail: line | dummy from (1, -2) to (1, 2)
              repeat 2..4 by translate(0, 0.5) flex turn 5 {
                path p: line through (1, 0), (2, 0), (2, 0.3)
                edge p[first].start -- on rail
                edge p[last] -- p[prev][last] flex length free about start of p[prev][last]
              }
              node t*: line from (1, 0) to (3, 0) { hook x, y at start facing 10 }
              edge e: self.tip | t.x -- t.y
              edge t.x -- self
              subsymbol u flex along free {
                node k = t flex turn 3
                edge e: self.tip -- k.y
              }
            }
            inertia shift 10%, turn 5
            symmetry rotate(180) { rail[a] -> rail[b] }
            pose turn 10 about (1, 1) or mirror(0), free or scale(1, 2), turn 3"""
        )
    )
