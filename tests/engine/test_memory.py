"""A growth is done once, for as long as nothing that it depends on has changed."""

import numpy as np
import pytest

from _ngrc.evidence.damage import set_damage
from _ngrc.extension.extension import extend
from _ngrc.extension.seeds import stroke_seeds
from _ngrc.search import growth
from _ngrc.search.search import Search
from tests.engine.sketches import grower_of, nest, placed


@pytest.fixture
def regrown(monkeypatch):
    """A grower, a figure that it has just regrown, and a list that each later extension adds to."""
    grower = grower_of("std.hnest", placed(nest(2), 150 + 150j, 140))
    search = Search(grower, stroke_seeds(grower.ink, False))
    search.run()
    (figure,), extensions = search.figures, []
    grower.claim(figure, -1)
    grower.biased(figure, 0.5)
    monkeypatch.setattr(growth, "extend", lambda *given: extensions.append(given) or extend(*given))
    return grower, figure, extensions


def test_a_repeat_is_recalled_as_a_figure_of_its_own_and_counts_as_work(regrown):
    grower, figure, extensions = regrown
    before = grower.budget.work
    first, second = grower.biased(figure, 0.5), grower.biased(figure, 0.5)
    assert not extensions
    assert first is not second and first.score == second.score > 0
    assert grower.budget.work > before


@pytest.mark.parametrize("change", ["claims", "damage", "densities", "bareness", "hope"])
def test_any_change_makes_it_grow_again(regrown, change):
    grower, figure, extensions = regrown
    if change == "claims":
        grower.claim(figure, 1)
    if change == "damage":
        set_damage(grower.ink, np.ones_like(grower.ink.damage))
    if change == "densities":
        grower.ink.densities[:] *= 2
    with grower.venturing(float(change == "bareness")):
        grower.biased(figure, 0.7 if change == "hope" else 0.5)
    assert extensions
