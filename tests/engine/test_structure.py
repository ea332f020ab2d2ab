"""Extension, merging, and subsymbols (section 8)."""

import itertools
from pathlib import Path

import numpy as np
import pytest

from _ngrc.extension.seeds import stroke_seeds
from _ngrc.plan.twins import twin_turns
from benchmarks import drawings
from tests.engine.sketches import (
    are_the_same,
    cross,
    distance,
    draw,
    ends_of,
    grammar,
    grower_of,
    honeycomb,
    lines_of,
    nest,
    parse,
    placed,
    strays,
    symbols,
)

WALLS = placed(honeycomb(), 150 + 150j, 40, 8)
NET = (Path(__file__).parents[2] / "examples" / "net.ngr").read_text(encoding="utf-8")


def test_merging_closes_a_honeycombs_loops():
    found = parse("std.hex", draw(WALLS))
    assert are_the_same(lines_of("std.hex", found).values(), WALLS)
    assert len(found.scores) == 1 and not found.inferred


def test_extension_restores_an_erased_line_and_marks_it_inferred():
    found = parse("std.hex", draw(WALLS[1:]))
    lines = lines_of("std.hex", found)
    assert are_the_same(lines.values(), WALLS)
    (restored,) = found.inferred
    assert distance(lines[restored], WALLS[0]) < 4


def test_upward_extension_finds_the_whole_above_a_part():
    lines = placed(nest(2), 150 + 150j, 170)
    grower = grower_of("std.hnest", lines)
    seed = min(stroke_seeds(grower.ink, False), key=lambda seed: distance(ends_of(seed), lines[4]))
    part = max(
        filter(None, (grower.grow(seed, start) for start in grower.tables.starts)), key=lambda f: f.score
    )
    whole = grower.outermost(part)
    assert [np.count_nonzero(figure.parse.tokens["seen"]) for figure in (part, whole)] == [3, 9]


def test_a_nest_is_one_object_with_its_parts_inside():
    found = parse("std.hnest", draw(placed(nest(3), 150 + 150j, 170, 5)))
    assert (len(found.scores), symbols("std.hnest", found)["hnest"]) == (1, 7)


def test_subsymbols_give_each_trunk_as_many_twigs():
    found = parse("std.cross", draw(placed(cross([3, 3, 3, 2]), 150 + 150j, 50, 12)))
    assert are_the_same(lines_of("std.cross", found).values(), placed(cross([3] * 4), 150 + 150j, 50, 12))
    assert len(found.inferred) == 1
    assert symbols("std.cross", found)["eight_twigs"] == 2


def test_subsymbols_leave_out_a_twig_that_one_trunk_alone_has():
    lines = placed(cross([2] * 4), 150 + 150j, 50)
    found = parse("std.cross", draw([*lines, *placed([(2, 2.5), (2, 2 + 0.5j)], 150 + 150j, 50)]))
    assert symbols("std.cross", found)["line"] == len(lines)


def test_two_figures_that_overlap_each_keep_their_own_lines():
    lines = WALLS + placed(cross([2] * 4), 160 + 140j, 58, 25)
    found = parse("std.fletcher", draw(lines))
    counts = symbols("std.fletcher", found)
    assert (len(found.scores), counts["hex"], counts["cross"]) == (2, 1, 1)
    assert are_the_same(lines_of("std.fletcher", found).values(), lines)


@pytest.mark.xfail(reason="the first figure bridges the gap, and so neatly that it is never in doubt")
def test_two_honeycombs_that_are_nearly_on_one_lattice_stay_apart():
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 215 + 215j, 28)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2
    assert are_the_same(lines_of("std.hex", found).values(), lines)


def test_a_node_that_reads_alike_when_turned_has_twins():
    molecule = grammar("std.molecule")
    counts = {
        node: len(twin_turns(molecule, f"molecule.{node}", is_dummy=node != "single"))
        for node in ("single", "tip", "fork", "star", "straight[allene]", "straight[alkyne]")
    }
    # Only one of a fork's hooks takes a double bond, so no turn of it reads alike.
    assert list(counts.values()) == [1, 0, 0, 3, 1, 0]


def test_four_bonds_that_meet_are_one_carbon_and_not_two_bends():
    ways = np.exp(1j * np.radians([0, 115, 180, 295]))
    lines = placed([*((0, way) for way in ways), (1, 1.5 + 0.87j), (-1, -1.5 - 0.87j)], 150 + 150j, 70, 7)
    found = parse("std.molecule", draw(lines))
    assert len(found.scores) == 1 and are_the_same(lines_of("std.molecule", found).values(), lines)
    assert list(found.pattern.types.values()).count("molecule.star") == 1


@pytest.mark.parametrize("degrees", [85, -85, 100])
def test_a_chain_goes_on_round_a_wide_turn(degrees):
    chain = """import std.line
    symbol chain {
      repeat 2.. by translate(1, 0) {
        node leg: line from (0, 0) to (1, 0) flex free
        edge leg.end -- leg[next].start flex turn 45
      }
    }"""
    corners = np.cumsum([0, *np.exp(1j * np.radians([0, 35, 35 - degrees, 65 - degrees, 30 - degrees]))])
    lines = placed(list(itertools.pairwise(corners - corners.mean())), 150 + 150j, 50)
    found = parse(chain, draw(lines))
    assert len(found.scores) == 1 and are_the_same(lines_of(chain, found).values(), lines)


def test_a_second_line_stays_with_its_bond_and_a_ring_stays_whole():
    corners = np.exp(1j * np.pi / 3 * np.arange(7))
    ring = list(itertools.pairwise(corners))
    lines = placed([*ring, *((0.8 * a, 0.8 * b) for a, b in ring[::2]), (1, 2)], 120 + 150j, 70, 10)
    found = parse("std.molecule", draw(lines))
    assert len(found.scores) == 1 and are_the_same(lines_of("std.molecule", found).values(), lines)
    assert symbols("std.molecule", found)["double"] == 3


def test_pieces_of_one_stroke_are_no_evidence_of_a_figure():
    assert not parse(NET, draw([(100 + 60j, 100 + 160j), (130 + 40j, 230 + 40j), *strays(6, 4)])).scores


@pytest.mark.parametrize("index", [44, 45, 57])
def test_a_bent_stray_is_one_stroke_on_all_of_its_tracks(index):
    image = np.asarray(drawings.draw("net", 1, index).image.convert("L"), np.float32) / 255
    assert len(parse(NET, image).scores) == 1
