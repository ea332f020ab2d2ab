import numpy as np
import pytest
from attrs import evolve

from _ngrc.model.affine import Affine
from _ngrc.model.definiteness import parse_violations
from _ngrc.model.match import relations
from _ngrc.poses.posing import ALL_SIX, Linkage, outer_relations
from _ngrc.sampling.geometry import moved
from tests.references import apply_symmetry, total_penalty

SYMMETRIC = [
    ("std.line", "line"),
    ("std.hex", "hex"),
    ("std.cross", "cross"),
    ("std.hnest", "hnest"),
    ("std.table", "table"),
    ("std.shapes", "ladder"),
    ("std.shapes", "star"),
    ("std.molecule", "triple"),
]


def shaken(pattern, spread, seed=5):
    """Each symbol moves by itself, and takes along the nodes that hold it."""
    rng = np.random.default_rng(seed)
    motions = {token: Affine.exp(rng.normal(size=6) * spread) for token in pattern.network.symbols}
    motions.update((token, motions[node.part]) for token, node in pattern.network.nodes.items())
    return evolve(pattern, poses={token: pose @ motions[token] for token, pose in pattern.poses.items()})


def inner_penalty(grammar, pattern):
    return total_penalty(pattern, [each for each in relations(grammar, pattern) if each.kind != "pose"])


@pytest.mark.parametrize(("name", "symbol"), SYMMETRIC)
def test_a_symmetry_keeps_the_parse_and_the_match(sample, name, symbol):
    figure = sample(name, symbol)
    grammar, pattern = figure.grammar, shaken(figure.pattern, 0.01)
    before = inner_penalty(grammar, pattern)
    symmetries = grammar.symbols[symbol].symmetries
    assert before > 0 and len(symmetries) > 1
    for symmetry in symmetries[1:]:
        turned = apply_symmetry(pattern, figure.root, symmetry)
        assert turned.poses != pattern.poses
        assert parse_violations(turned.network, turned.types, grammar.network) == []
        assert inner_penalty(grammar, turned) == pytest.approx(before, rel=1e-4)


def test_only_the_pose_depends_on_how_the_figure_lies(sample):
    figure = sample("std.shapes", "square")
    grammar, sheared = figure.grammar, moved(figure.pattern, Affine(1, 0, 0.9, 1, 5, 7))
    assert inner_penalty(grammar, sheared) == pytest.approx(inner_penalty(grammar, figure.pattern))
    upright, slanted = (total_penalty(each, relations(grammar, each)) for each in (figure.pattern, sheared))
    assert slanted > upright + 4


@pytest.mark.parametrize("spread", [0, 0.05])
@pytest.mark.parametrize(("name", "symbol"), [("std.shapes", "ladder"), ("std.hnest", "hnest")])
def test_a_linkages_jacobian_agrees_with_differences(sample, name, symbol, spread):
    figure = sample(name, symbol)
    pattern = shaken(figure.pattern, spread)
    flip = {node: pattern.poses[node] for node in pattern.network.nodes}
    # A part may be framed otherwise than its node, by one of its symmetries.
    parts = {node.part: flip[token] @ Affine.mirror(90) for token, node in pattern.network.nodes.items()}
    pattern = evolve(pattern, poses={**pattern.poses, **parts})
    linkage = Linkage(pattern, outer_relations(figure.grammar, pattern))
    jacobian = linkage.jacobian()
    for step in 1e-6 * np.random.default_rng(6).normal(size=(4, jacobian.shape[1])):
        linkage.move(step)
        after = linkage.residuals()
        linkage.move(-2 * step)
        before = linkage.residuals()
        linkage.move(step)
        np.testing.assert_allclose(jacobian @ step * 1e6, (after - before) / 2e-6, rtol=1e-4, atol=1e-3)


def test_fitting_takes_a_figure_back_to_its_grammar_and_leaves_what_is_held(sample):
    figure = sample("std.cross")
    among = [each for each in outer_relations(figure.grammar, figure.pattern) if each.kind != "pose"]
    linkage = Linkage(figure.pattern, among)
    assert (linkage.residuals() ** 2).sum() == pytest.approx(total_penalty(figure.pattern, among))
    assert total_penalty(figure.pattern, among) > 20
    linkage.fit({figure.root: ALL_SIX})
    assert total_penalty(linkage.pattern(), among) < 1e-3
    assert linkage.pattern().poses[figure.root].distance(figure.pattern.poses[figure.root]) < 1e-9
