"""Where a figure that may end at any part does end."""

import cmath
import itertools

import numpy as np
import pytest

from tests.sketches import HYDROCARBON, are_the_same, distance, draw, lines_of, parse

CARBONS = [60 + 170j + k * 52 - 30j * (k % 2) for k in range(7)]
CHAIN, LAST = list(itertools.pairwise(CARBONS[:-1])), tuple(CARBONS[-2:])


def bonds_in(image, source="std.alkane"):
    return list(lines_of(source, parse(source, image)).values())


@pytest.mark.parametrize(("darkness", "bonds"), [(0.35, CHAIN), (0.7, [*CHAIN, LAST])])
def test_a_much_paler_stroke_at_the_end_of_a_chain_is_no_part_of_it(darkness, bonds):
    image = np.minimum(draw(CHAIN, 440), 1 - darkness * (1 - draw([LAST], 440)))
    assert are_the_same(bonds_in(image), bonds)


def test_a_shadow_does_not_make_a_stroke_pale():
    light = np.interp(np.arange(440), [200, 300], [1, 0.36]).astype(np.float32)
    assert are_the_same(bonds_in(draw([*CHAIN, LAST], 440) * light), [*CHAIN, LAST])


def branches(directions):
    carbon = 200 + 200j
    stem = itertools.pairwise(carbon + offset for offset in (0, 60, 90 + 52j, 150 + 52j))
    return [*stem, *((carbon, carbon + cmath.rect(60, np.radians(degrees))) for degrees in directions)]


TOO_NARROW = pytest.mark.xfail(
    reason="a fork of 60 and 60 degrees is too far from the grammar's", strict=True
)


@pytest.mark.parametrize(
    ("source", "directions"),
    [
        pytest.param("std.alkane", (60, 120), marks=TOO_NARROW),
        ("std.alkane", (180, 300)),
        (HYDROCARBON, (30,)),
        (HYDROCARBON, (40,)),
    ],
)
def test_no_bond_without_ink_is_added_to_excuse_an_odd_angle(source, directions):
    bonds = branches(directions)
    assert are_the_same(bonds_in(draw(bonds, 440), source), bonds)


def test_an_angle_that_the_grammar_rules_out_loses_one_bond_and_invents_none():
    bonds = branches((60, 120))
    found = bonds_in(draw(bonds, 440))
    assert len(found) >= 4 and all(min(distance(line, bond) for bond in bonds) < 4 for line in found)
