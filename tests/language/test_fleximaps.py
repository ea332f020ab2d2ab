"""What `flex` means, measured as the squared number of standard deviations of a known motion."""

import math

import numpy as np
import pytest

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.fleximap import freedom_gap, metric_gap
from _ngrc.model.penalty import Term, penalties
from grammarlang.compiler.joints import closest_approach
from grammarlang.compiler.values import about

CORNER = "node a: line from (-2, 0) to (0, 0)\nnode b: line from (0, 0) to (0, 4)\n"


def node_penalty(grammar, motion):
    con = grammar.nodes["s.a"].con
    return penalties([Term(con, motion @ con.nominal)])[0]


def edge_penalty(grammar, first=IDENTITY, second=IDENTITY):
    a, b = (grammar.nodes[id_].con.nominal for id_ in ("s.a", "s.b"))
    return penalties([Term(grammar.edges["s.e"].rel, (second @ b).inverse() @ first @ a, on_edge=True)])[0]


def variance(fleximap, weights):
    """Of a linear function of the deviation's six entries."""
    return float(np.array(weights) @ np.linalg.inv(fleximap.metric) @ np.array(weights))


@pytest.mark.parametrize(
    "placement", ["from (1, -1) to (1, 1)", "at translate(1, 0) rotate(90) scale(2, 0.1)"]
)
def test_ways_follow_the_part_as_it_is_drawn(symbol, placement):
    grammar = symbol(f"node a: line {placement} flex along 5%, across 20%")
    assert node_penalty(grammar, Affine.translation(0, 0.1)) == pytest.approx(1)
    assert node_penalty(grammar, Affine.translation(0.8, 0)) == pytest.approx(4)


def test_the_defaults_add_up_as_covariances(symbol):
    con = symbol("node a: line").nodes["s.a"].con
    assert variance(con, [0, 0, 0, 0, 1, 0]) == pytest.approx(0.08**2)
    assert variance(con, [0, 1, 0, 0, 0, 0]) == pytest.approx(math.radians(8) ** 2)
    assert variance(con, [0, 0, 1, 0, 0, 0]) == pytest.approx(2 * math.radians(8) ** 2)
    assert variance(con, [1, 0, 0, 0, 0, 0]) == pytest.approx(2 * 0.1**2)


def test_later_entries_replace_earlier_ones(symbol):
    grammar = symbol(
        "node a: line flex loose, turn 5 { flex width free }", "fleximap loose = stretch 50%, turn 30"
    )
    ways = {way.name: way for way in grammar.nodes["s.a"].con.ways}
    assert ways["turn"].deviation == pytest.approx(math.radians(5))
    assert ways["shear"].deviation == pytest.approx(math.radians(40))
    assert (ways["length"].deviation, ways["size"].deviation, ways["width"].free) == (0.5, 0.1, True)
    assert (ways["turn"].source.line, ways["shear"].source.line, ways["size"].source) == (4, 2, None)


def test_a_free_way_costs_nothing_about_its_own_pivot(symbol):
    grammar = symbol("node a: line from (1, 0) to (3, 0) flex length free about start")
    assert node_penalty(grammar, about((1, 0), Affine.scaling(10, 1))) == pytest.approx(0, abs=1e-9)
    assert node_penalty(grammar, about((2, 0), Affine.scaling(2, 1))) > 9


def test_a_copy_carries_its_pivot(symbol):
    con = (
        symbol("each rotate(90) { node a: line from (1, 0) to (3, 0) flex turn free about (5, 0) }")
        .nodes["s.a[1]"]
        .con
    )
    assert penalties([Term(con, about((0, 5), Affine.rotation(70)) @ con.nominal)])[0] == pytest.approx(
        0, abs=1e-9
    )


def test_an_edges_ends_share_its_variation(symbol):
    grammar = symbol(CORNER + "edge e: a.end -- b.start flex shift 10%")
    assert edge_penalty(grammar) == pytest.approx(0)
    assert edge_penalty(grammar, second=Affine.translation(1, 0)) == pytest.approx(2 / (0.2**2 + 0.4**2))


def test_of_gives_the_variation_to_one_end(symbol):
    grammar = symbol(CORNER + "edge e: a.end -- b.start flex length free of b")
    assert edge_penalty(grammar, second=Affine.scaling(1, 5)) == pytest.approx(0, abs=1e-9)
    assert edge_penalty(grammar, first=Affine.scaling(5, 1)) > 9


def test_on_lets_the_point_slide_but_not_leave(symbol):
    grammar = symbol(
        "node a: line from (0, 0) to (0, 1)\nnode b: line from (-5, 0) to (5, 0)\nedge e: a.start -- on b"
    )
    assert edge_penalty(grammar, first=Affine.translation(4, 0)) == pytest.approx(0, abs=1e-9)
    assert edge_penalty(grammar, first=Affine.translation(0, 0.08)) == pytest.approx(2)


def test_hooks_meet_and_face_each_other(symbol):
    grammar = symbol(
        """node a: line { hook out at end facing 60 }
        node b: line flex free { hook in at start facing 180 }
        edge e: a.out -- b.in by scale(2)"""
    )
    second = grammar.edges["s.e"].rel.nominal.inverse()
    assert second.apply((-0.5, 0)) == pytest.approx((0.5, 0))
    assert second.apply((0.5, 0)) == pytest.approx((1.5, math.sqrt(3)))


def test_each_pose_starts_from_the_one_before(symbol):
    first, second = symbol("node a: line\npose turn 20 or mirror(90), size 30%").symbols["s"].poses
    assert [way.name for way in first.ways if way.free] == ["along", "across", "size"]
    assert [way.name for way in second.ways if way.free] == ["along", "across"]
    assert (first.nominal, second.nominal) == (IDENTITY, Affine.mirror(90))


@pytest.mark.parametrize(
    ("other", "pivot"),
    [
        (((1, -1), (1, 3)), (1, 0)),
        (((4, 0), (5, 5)), (4, 0)),
        (((2, 2), (9, 2)), (3, 1)),
        (((6, 0), (9, 0)), (5, 0)),
        (((1, 1), (1, 1)), (1, 0.5)),
        (((4, 0), (0, 0)), (2, 0)),
    ],
)
def test_bare_nodes_pivot_where_they_come_closest(other, pivot):
    assert closest_approach(((0, 0), (4, 0)), other) == pytest.approx(pivot)
    assert closest_approach(other, ((0, 0), (4, 0))) == pytest.approx(pivot)


@pytest.mark.parametrize("seed", range(5))
def test_reframing_and_reversing_keep_the_penalty(symbol, seed):
    rng = np.random.default_rng(seed)
    rel = symbol(CORNER + "edge e: a -- b flex length free of a, turn 20").edges["s.e"].rel
    actual = rel.nominal @ Affine.exp(rng.normal(0, 0.1, 6))
    outer, inner = (Affine.exp(rng.normal(0, 0.5, 6)) for _ in range(2))
    terms = [
        Term(rel, actual, True),
        Term(rel.reframed(outer, inner), outer.inverse() @ actual @ inner, True),
        Term(rel.reversed(), actual.inverse(), True),
    ]
    assert penalties(terms) == pytest.approx([penalties(terms)[0]] * 3)
    assert metric_gap(rel.reversed().reversed(), rel) + freedom_gap(rel.reversed().reversed(), rel) < 1e-9
