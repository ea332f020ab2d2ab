"""A grammar that accepts more keeps each clean match that was well above the threshold."""

import cmath
from itertools import pairwise

import numpy as np
import pytest

from tests.sketches import are_the_same, draw, lines_of, parse, placed

WELL_ABOVE = 15  # nats
USUAL = {"shift": 8, "turn": 8, "length": 10, "shear": 8}


def random_path(rng):
    """Its corners, which go round their middle, and whether it is closed."""
    count = int(rng.integers(4, 8))
    angles = 2 * np.pi * (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count
    return [cmath.rect(rng.uniform(0.7, 1.2), angle) for angle in angles], bool(rng.random() < 0.5)


def source_of(corners, is_closed, tolerances, more=""):
    points = ", ".join(f"({corner.real:.3f}, {corner.imag:.3f})" for corner in corners)
    flex = ", ".join(
        f"{way} {amount:.1f}{'%' * (way in ('shift', 'length'))}" for way, amount in tolerances.items()
    )
    return f"""import std.line
    symbol figure {{
      path side: line through {points} {"closed" * is_closed} flex {flex}
      {more}
    }}"""


def cases_of(seed):
    """A drawing, its grammar, and looser ones."""
    rng = np.random.default_rng(seed)
    corners, is_closed = random_path(rng)
    tolerances = {way: usual * rng.uniform(0.5, 2) for way, usual in USUAL.items()}
    way = str(rng.choice(list(USUAL)))
    looser = [
        source_of(corners, is_closed, tolerances | {way: 2 * tolerances[way]}),
        source_of(corners, is_closed, {way: 2 * amount for way, amount in tolerances.items()}),
        source_of(corners, is_closed, tolerances, "pose turn free or mirror(0)"),
        source_of(corners, is_closed, tolerances, "optional { node spoke: line from (0, 0) to (0.5, 0) }"),
    ]
    sides = list(pairwise([*corners, *corners[: int(is_closed)]]))
    lines = placed(sides, 150 + 150j, rng.uniform(50, 110), rng.uniform(0, 360))
    return lines, source_of(corners, is_closed, tolerances), looser


def score_of(source, lines):
    """Of the whole drawing as one figure, or else 0."""
    found = parse(source, draw(lines))
    # Where a path hardly turns, the place of its corner is uncertain.
    is_whole = len(found.scores) == 1 and are_the_same(lines_of(source, found).values(), lines, 10)
    return is_whole * sum(found.scores.values())


@pytest.mark.parametrize("seed", range(10, 18))
def test_a_looser_grammar_keeps_a_sure_match(seed):
    lines, source, looser = cases_of(seed)
    assert score_of(source, lines) > WELL_ABOVE
    assert [each for each in looser if not score_of(each, lines)] == []
