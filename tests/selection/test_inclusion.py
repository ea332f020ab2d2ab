"""Inclusion functions and pruning (sections 7.1, 7.4 and 8.1)."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from _ngrc.extension.extension import extend, resume
from _ngrc.extension.linking import FIRST, find_links
from _ngrc.extension.pool import clear
from _ngrc.selection import inclusion
from _ngrc.selection.constraints import Constraints
from _ngrc.selection.inclusion import Inclusion
from _ngrc.selection.problem import Problem
from _ngrc.selection.program import Chooser
from _ngrc.selection.pruning import pruned
from _ngrc.selection.substitution import substituted
from _ngrc.tuning import TUNING
from tests.sketches import (
    are_the_same,
    blotted,
    draw,
    honeycomb,
    lines_of,
    nest,
    parse,
    placed,
    searched,
    strays,
)

H = placed(nest(1), 150 + 150j, 140)
SECOND_CROSSBAR = (80 + 160j, 220 + 160j)


def pool_around_a_figure(source, lines):
    """A grower whose pool is the drawing's first figure, extended as far as it goes."""
    grower = searched(source, lines)
    figure = grower.reading.figures[0]
    grower.reading.replace([figure], [])
    clear(grower.pool, 40.0)
    resume(grower.pool, figure.tokens)
    assert extend(grower.tables, grower.ink, grower.pool, 10**6, 10**6)
    return grower


def test_of_two_rivals_for_a_role_the_better_placed_is_included():
    found = parse("std.hnest", draw([*H, SECOND_CROSSBAR]))
    assert are_the_same(lines_of("std.hnest", found).values(), H)


def test_a_definite_pattern_is_chosen_from_a_larger_pool():
    grower = pool_around_a_figure("std.hex", placed(honeycomb(), 150 + 150j, 40))
    inclusion = Inclusion(grower.plan, grower.tables, grower.ink, grower.pool, grower.reading.parts, TUNING)
    chosen = inclusion.solve()
    assert np.count_nonzero(chosen.tokens["seen"]) == 30
    assert len(inclusion.tokens) > len(chosen.tokens)
    assert inclusion.soft.min() == pytest.approx(0, abs=1e-6)
    assert inclusion.soft[inclusion.tokens["seen"] > 0].sum() == pytest.approx(30, abs=0.5)


def test_pruning_drops_a_token_with_no_edge_and_keeps_the_figure():
    grower = pool_around_a_figure("std.hex", placed(honeycomb(), 150 + 150j, 40))
    tokens = grower.pool.tokens[: grower.pool.state["count"][0]]
    links = find_links(grower.tables, grower.ink, grower.pool)[0]
    walls = np.flatnonzero(tokens["seen"])
    alive = Constraints(grower.plan, tokens, links).alive[: len(tokens)]
    assert alive[walls[:30]].all() and not alive.all()
    others = links[~(links[:, FIRST:] == walls[0]).any(axis=1)]
    assert not Constraints(grower.plan, tokens, others).alive[walls[0]]


@pytest.mark.parametrize("seed", range(3))
def test_a_result_is_definite_whatever_is_erased_or_added(seed):
    walls = placed(honeycomb(), 150 + 150j, 40, 17 * seed)
    image = draw(walls + strays(15, seed))
    for k in np.random.default_rng(seed).permutation(30)[:3]:
        image = blotted(image, sum(walls[k]) / 2, 24)
    assert parse("std.fletcher", image).scores


def chooser_of(problem):
    return Chooser(problem, len(problem.costs), 0, None)


def solved(costs, matrix, low, high):
    bounds = (np.zeros(len(costs)), np.ones(len(costs)))
    return chooser_of(Problem(costs, sparse.csr_array(matrix), (low, high), bounds)).choose()[:2]


def test_the_program_agrees_with_brute_force():
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=9)))
    low, high = np.array([0, 0, *[-np.inf] * 6]), np.array([0, 0, *[1.0] * 6])
    fractional = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix = np.vstack([rng.choice([-1.0, 0, 0, 1], (2, 9)), rng.random((6, 9)) < 0.35])
        costs = 2.0 * rng.integers(-9, 2, 9)  # in steps that the search does not take for a tie
        is_allowed = np.all((choices @ matrix.T >= low) & (choices @ matrix.T <= high), axis=1)
        soft, solution = solved(costs, matrix, low, high)
        assert solution.tolist() in choices[is_allowed].tolist(), seed
        assert costs @ solution == (choices[is_allowed] @ costs).min(), seed
        fractional += not np.allclose(soft, soft.round())
    assert fractional >= 10


def test_rivals_that_are_added_later_give_the_best_choice_that_is_left():
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=9)))
    changed = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rivals, costs = 1.0 * (rng.random((8, 9)) < 0.35), 2.0 * rng.integers(-9, 2, 9)
        rows, bounds = (np.full(5, -np.inf), np.ones(5)), (np.zeros(9), np.ones(9))
        chooser = chooser_of(Problem(costs, sparse.csr_array(rivals[:5]), rows, bounds))
        first = chooser.choose().whole
        chooser.exclude(sparse.csr_array(rivals[5:]))
        second = chooser.choose().whole
        assert (rivals @ second).max() <= 1, seed
        assert costs @ second == (choices[(choices @ rivals.T).max(axis=1) <= 1] @ costs).min(), seed
        changed += costs @ first < costs @ second
    assert changed >= 10


def test_a_program_with_only_fractional_solutions_has_none():
    triangle = 1 - np.eye(3)
    soft, solution = solved(-np.ones(3), triangle, np.ones(3), np.ones(3))
    assert soft == pytest.approx([0.5] * 3)
    assert solution is None


def test_substitution_keeps_the_optimum_with_half_of_the_variables(monkeypatch):
    grower = pool_around_a_figure("std.hex", placed(honeycomb(), 150 + 150j, 40) + strays(15, 0))
    asked = []
    monkeypatch.setattr(inclusion, "Chooser", lambda *given: asked.append(given) or Chooser(*given))
    Inclusion(grower.plan, grower.tables, grower.ink, grower.pool, grower.reading.parts, TUNING).solve()
    problem, tokens, links, _ = asked[0]
    smaller, spread = substituted(problem, tokens, links)
    plain, short = (chooser_of(each).choose().soft for each in (problem, smaller))
    assert spread @ short == pytest.approx(plain, abs=1e-6)
    assert len(short) < 0.6 * len(plain)


def test_only_variables_that_no_solution_has_are_found_unusable():
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=9)))
    low, high = np.array([0, 0, 0, -np.inf, -np.inf]), np.array([0, 0, 0, 0, 1.0])
    dropped = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        matrix, is_allowed = rng.choice([-1.0, 0, 0, 0, 1], (5, 9)), rng.random(9) < 0.7
        solutions = choices[np.all((choices @ matrix.T >= low) & (choices @ matrix.T <= high), axis=1)]
        is_needed = solutions[~solutions[:, ~is_allowed].any(axis=1)].any(axis=0)
        is_usable = pruned(sparse.csr_array(matrix), np.array([low, high]), is_allowed)
        assert np.all(is_needed <= is_usable) and np.all(is_usable <= is_allowed), seed
        dropped += np.count_nonzero(is_allowed & ~is_usable)
    assert dropped >= 60


@pytest.mark.parametrize(
    ("cost", "thorough", "is_solved"), [(1, False, False), (1, True, True), (-9, False, True)]
)
def test_a_long_program_is_given_up_only_if_it_can_be_worth_little(cost, thorough, is_solved):
    pairs = sparse.csr_array(sparse.kron(sparse.eye_array(1500), np.ones((1, 2))))
    costs = cost + np.tile([0, 0.5], 1500)
    problem = Problem(costs, pairs, (np.ones(1500), np.ones(1500)), (np.zeros(3000), np.ones(3000)))
    solution = chooser_of(problem).choose(thorough=thorough).whole
    assert solution.tolist() == [1, 0] * 1500 if is_solved else solution is None
