import math

import numpy as np
import pytest

from _ngrc.model import lie
from _ngrc.model.affine import Affine
from _ngrc.model.penalty import Term, deviations, is_idle, penalties, take_up_slack
from grammarlang.loader import compile_text

FLEXES = [
    "turn 8",
    "turn free",
    "length free about start",
    "shift free, size free",
    "turn free, shear free, length free, width free",
]


def node_and_edge(flex):
    """The fleximaps of a line's placement and of its joint with another, both with this flex."""
    grammar = compile_text(f"""
        import std.line
        symbol corner {{
          node one: line from (0, 0) to (2, 0) flex {flex}
          node other: line from (2, 0) to (3, 1)
          edge joint: one.end -- other.start flex {flex}
        }}""")
    return grammar.nodes["corner.one"].con, grammar.edges["corner.joint"].rel


def penalty(fleximap, deviation, on_edge=False):
    return penalties([Term(fleximap, fleximap.nominal @ deviation, on_edge)])[0]


def random_terms(flex, spread):
    rng = np.random.default_rng(2)
    return [
        Term(fleximap, fleximap.nominal @ Affine.exp(rng.normal(size=6) * spread), on_edge)
        for fleximap, on_edge in zip(node_and_edge(flex), (False, True), strict=True)
        for _ in range(4)
    ]


def test_a_deviation_of_two_sigma_costs_four():
    con, _ = node_and_edge("along 5%, across 20%")
    assert penalty(con, Affine()) == pytest.approx(0, abs=1e-12)
    assert penalty(con, Affine.translation(0.1, 0)) == pytest.approx(4)
    assert penalty(con, Affine.translation(0, 0.4)) == pytest.approx(4)


@pytest.mark.parametrize("degrees", [30, 179, 180, -120])
def test_a_free_turn_costs_nothing_however_far_it_goes(degrees):
    con, rel = node_and_edge("turn free")
    about_the_end = Affine.translation(0.5, 0) @ Affine.rotation(degrees) @ Affine.translation(-0.5, 0)
    assert penalty(con, Affine.rotation(degrees)) == pytest.approx(0, abs=1e-9)
    assert penalty(rel, about_the_end, on_edge=True) == pytest.approx(0, abs=1e-9)


def test_a_free_length_costs_nothing_only_about_its_pivot():
    con, _ = node_and_edge("length free about start")
    about_the_start = Affine.translation(-0.5, 0) @ Affine.scaling(10, 1) @ Affine.translation(0.5, 0)
    assert penalty(con, about_the_start) == pytest.approx(0, abs=1e-9)
    assert penalty(con, Affine.scaling(10, 1)) > 25


def test_a_mirror_image_has_no_finite_penalty():
    con, _ = node_and_edge("turn 8")
    assert penalty(con, Affine.mirror(0)) == math.inf


def test_only_a_wholly_free_fleximap_is_idle():
    assert all(map(is_idle, node_and_edge("free")))
    assert not any(is_idle(fleximap) for flex in FLEXES for fleximap in node_and_edge(flex))


@pytest.mark.parametrize("flex", FLEXES)
def test_the_ways_amounts_account_for_the_whole_penalty(flex):
    terms = random_terms(flex, 0.2)
    for term, deviation in zip(terms, deviations(terms), strict=True):
        pairs = zip(term.fleximap.ways, deviation.amounts, strict=True)
        shares = [(amount / way.deviation) ** 2 for way, amount in pairs if not way.free]
        assert sum(shares) == pytest.approx(deviation.penalty, rel=0.1)


@pytest.mark.parametrize("flex", FLEXES)
def test_no_other_amounts_of_the_free_ways_cost_less(flex):
    terms = random_terms(flex, 0.3)
    slack, amounts = take_up_slack(terms)
    actuals, least = lie.stack(term.actual for term in terms), np.array(penalties(terms))
    for step in np.random.default_rng(3).normal(size=(10, *amounts.shape)) * 0.02:
        residuals = slack.roots @ slack.residuals(actuals, amounts + step)[..., None]
        assert ((residuals**2).sum(axis=(1, 2)) >= least - 1e-8).all()


@pytest.mark.parametrize("spread", [0, 0.3])
@pytest.mark.parametrize("flex", FLEXES)
def test_jacobians_agree_with_differences(flex, spread):
    terms = random_terms(flex, spread)
    slack, amounts = take_up_slack(terms)
    amounts = amounts + spread * np.random.default_rng(4).normal(size=amounts.shape)
    actuals = lie.stack(term.actual for term in terms)
    by_actual, by_amounts = slack.jacobians(slack.residuals(actuals, amounts), amounts)
    for k, step in enumerate(1e-6 * np.eye(6)):
        after, before = (slack.residuals(actuals @ lie.exp(sign * step), amounts) for sign in (1, -1))
        np.testing.assert_allclose(by_actual[..., k], (after - before) / 2e-6, atol=1e-6)
    for k, step in enumerate(1e-6 * np.eye(amounts.shape[1])):
        after, before = (slack.residuals(actuals, amounts + sign * step) for sign in (1, -1))
        np.testing.assert_allclose(by_amounts[..., k], (after - before) / 2e-6, atol=1e-6)
