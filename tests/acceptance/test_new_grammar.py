"""A grammar that the recogniser was not tuned on: a row of squares joined by lines."""

import numpy as np
import pytest

from benchmarks.drawings import judge
from benchmarks.drawings.geometry import Figure, path, slip
from benchmarks.drawings.scenes import scene

TRAIN = """
import std.line
find train

symbol wagon {
  path side: line through (-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5) closed
  symmetry rotate(90), mirror(0)
}

symbol train {
  node engine: wagon
  repeat 2.. by translate(2, 0) {
    node coupling: line from (0.5, 0) to (1.5, 0)
    node wagon: wagon at translate(2, 0)
    edge coupling.end -- wagon.start
    edge wagon.end -- coupling[next].start
  }
  edge engine.end -- coupling[first].start
}
"""


def train(rng, squares):
    lines = []
    for centre in range(0, 2 * squares, 2):
        lines += path([centre + 1j**k * (0.5 + 0.5j) + slip(rng, 0.03) for k in range(4)], closed=True)
        if centre:
            lines.append((centre - 1.5, centre - 0.5))
    return Figure("train", lines).placed(0, 90)


@pytest.mark.parametrize(("squares", "discs"), [(3, 0), (4, 1), (6, 1)])
def test_a_row_of_squares_joined_by_lines_is_recognised(find, tmp_path, squares, discs):
    grammar = tmp_path / "train.ngr"
    grammar.write_text(TRAIN)
    drawing = scene(np.random.default_rng(squares), [lambda rng: train(rng, squares)], strays=5, discs=discs)
    assert judge(drawing.truth, find(grammar, drawing.image)).fault == ""
