import numpy as np
import pytest
from attrs import evolve

from _ngrc.model.affine import Affine
from _ngrc.sampling.geometry import moved
from grammarlang.learning.measuring import measured


def ends(pattern, lines):
    return np.array([[pattern.poses[line.symbol].apply((x, 0)) for x in (-0.5, 0.5)] for line in lines])


@pytest.fixture
def figure(sample):
    return sample("import std.line\nsymbol pair {\nnode a: line\nnode b: line at translate(0, 1)\n}")


@pytest.mark.parametrize("is_inverted", [False, True])
def test_ends_go_back_to_their_ink(figure, is_inverted):
    grey = np.asarray(figure.as_image(), dtype=np.float32) / 255
    off = evolve(figure, pattern=moved(figure.pattern, Affine(1.01, 0, 0, 1.01, 2, -4)))
    lines = off.as_object().lines
    pattern = measured(off.pattern, lines, 1 - grey if is_inverted else grey)
    assert abs(ends(off.pattern, lines) - ends(figure.pattern, lines)).max() > 3
    assert abs(ends(pattern, lines) - ends(figure.pattern, lines)).max() < 1
    for token, node in pattern.network.nodes.items():
        assert pattern.poses[token].distance(pattern.poses[node.part]) < 1e-9


def test_ends_with_no_ink_stay(figure):
    lines = figure.as_object().lines
    pattern = measured(figure.pattern, lines, np.ones(figure.size[::-1], np.float32))
    np.testing.assert_allclose(ends(pattern, lines), ends(figure.pattern, lines), atol=0.01)
