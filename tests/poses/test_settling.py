"""The search's linear penalty (section 5.2), and the fit of poses (section 7.3)."""

from types import SimpleNamespace

import numpy as np
import pytest

from _ngrc.evidence.ridges import MARGIN
from _ngrc.model import lie
from _ngrc.model.affine import Affine
from _ngrc.model.penalty import Term, penalties
from _ngrc.plan.plan import Plan
from _ngrc.poses.relations import penalty, relation
from _ngrc.poses.settling import misfits, settle
from tests.sketches import WALLS, are_the_same, draw, grammar, honeycomb, lines_of, parse, placed, searched


@pytest.mark.parametrize("source", ["std.hex", "std.cross", "std.hnest"])
def test_the_linear_penalty_is_half_the_exact_one_for_small_deviations(source):
    rng, compared = np.random.default_rng(0), 0
    second = Affine(30, 40, -40, 30, 120, 80)
    searched = Plan(grammar(source), grammar(source).find).edges  # not those between a line's bars
    for fleximap in dict.fromkeys(grammar(source).edges[edge].rel for edge in searched):
        link = np.array([relation(fleximap, of_edge=True)]).view(np.recarray)[0]
        if not link.holds:
            continue
        deviation = lie.exp(rng.normal(0, 0.005, (1, 6)))[0]
        actual = fleximap.nominal @ Affine(*deviation[:2].T.ravel())
        ends = [
            SimpleNamespace(mean=np.array(pose.as_six(), float), covariance=np.zeros((6, 6)))
            for pose in (second @ actual, second)
        ]
        (exact,) = penalties([Term(fleximap, actual, on_edge=True)])
        assert 2 * penalty(link, *ends, np.inf)[0] == pytest.approx(exact, rel=0.05)
        compared += 1
    assert compared


def test_poses_are_fitted_to_within_a_pixel():
    walls = placed(honeycomb(), 150.3 + 149.6j, 41, 13)
    assert are_the_same(lines_of("std.hex", parse("std.hex", draw(walls))).values(), walls, tolerance=1)


def test_settling_brings_shaken_poses_back():
    grower = searched("std.hex", WALLS[1:], blot=(sum(WALLS[0]) / 2, 24))
    (figure,) = grower.reading.figures
    tokens = figure.tokens.copy()
    tokens["mean"] += np.random.default_rng(0).normal(0, 3, tokens["mean"].shape)
    assert settle(figure.ties, tokens) == pytest.approx(figure.penalty, abs=0.5)
    # A line's x axis and centre, for the erased wall too.
    errors = (tokens["mean"] - figure.parse.tokens["mean"])[tokens["value"] != 0][:, [0, 1, 4, 5]]
    assert len(errors) == 30 and abs(errors).max() < 0.5


def test_one_sloppy_wall_keeps_its_ink_and_has_the_greatest_misfit():
    start, end = WALLS[11]
    aside = 0.15j * (end - start)
    grower = searched("std.hex", [*WALLS[:11], (start + aside, end + aside), *WALLS[12:]])
    (figure,) = grower.reading.figures
    tokens = figure.parse.tokens
    assert np.count_nonzero(tokens["seen"]) == 30
    worst = tokens[np.argmax(misfits(figure.ties, tokens))]
    assert abs(complex(*worst["mean"][4:]) - complex(MARGIN, MARGIN) - (start + end) / 2) < 7
