"""Extension, merging, and subsymbols (section 8)."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from _ngrc.extension.extension import extend
from _ngrc.extension.linking import components
from _ngrc.extension.seeds import plant
from benchmarks import drawings
from tests.sketches import (
    WALLS,
    are_the_same,
    blotted,
    cross,
    distance,
    draw,
    ends_of,
    grower_of,
    lines_of,
    nest,
    parse,
    placed,
    seeds_of,
    strays,
    symbols,
)

NET = (Path(__file__).parents[2] / "examples" / "net.ngr").read_text(encoding="utf-8")


def test_bareness_ends_the_extension_of_an_endless_grammar_over_blank_paper():
    grower = grower_of("std.hex", WALLS[:1])
    (seed,) = seeds_of(grower.ink)
    counts = []
    for barest in (6.0, 10.0):
        ink = grower.ink._replace(weights=grower.ink.weights._replace(barest=barest))
        assert plant(grower.tables, ink, grower.pool, seed, grower.tables.starts[0])
        assert extend(grower.tables, ink, grower.pool, 10**6, 10**6)
        counts.append(grower.pool.state["count"][0])
    assert 2 < counts[0] < counts[1]


@pytest.mark.parametrize("seed", range(20))
def test_components_agree_with_scipy(seed):
    pairs = np.random.default_rng(seed).integers(60, size=(50, 2))
    expected = connected_components(sparse.coo_array((np.ones(50), pairs.T), (60, 60)), directed=False)[1]
    labels = components(60, pairs)
    assert np.array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_a_symmetric_figure_is_reported_once():
    assert len(parse("std.hnest", draw(placed(nest(1), 150 + 150j, 100))).scores) == 1


def test_merging_closes_a_honeycombs_loops():
    found = parse("std.hex", draw(WALLS))
    assert are_the_same(lines_of("std.hex", found).values(), WALLS)
    assert len(found.scores) == 1 and not found.inferred


def test_extension_restores_an_erased_line_and_marks_it_inferred():
    found = parse("std.hex", blotted(draw(WALLS), sum(WALLS[0]) / 2, 24))
    lines = lines_of("std.hex", found)
    assert are_the_same(lines.values(), WALLS)
    (restored,) = found.inferred
    assert distance(lines[restored], WALLS[0]) < 4


def test_upward_extension_finds_the_whole_above_a_part():
    lines = placed(nest(2), 150 + 150j, 170)
    grower = grower_of("std.hnest", lines)
    seed = min(seeds_of(grower.ink), key=lambda seed: distance(ends_of(seed), lines[4]))
    part = max(
        filter(None, (grower.grow(seed, start) for start in grower.tables.starts)), key=lambda f: f.worth
    )
    whole = grower.outermost(part)
    assert [np.count_nonzero(figure.parse.tokens["seen"]) for figure in (part, whole)] == [3, 9]


def test_a_nest_is_one_object_with_its_parts_inside():
    found = parse("std.hnest", draw(placed(nest(3), 150 + 150j, 170, 5)))
    assert (len(found.scores), symbols("std.hnest", found)["hnest"]) == (1, 7)


def test_subsymbols_give_each_trunk_as_many_twigs():
    ((_, tip),) = placed([(-2j, 0.5 - 2j)], 150 + 150j, 50, 12)
    found = parse("std.cross", blotted(draw(placed(cross([3] * 4), 150 + 150j, 50, 12)), tip, 22))
    assert are_the_same(lines_of("std.cross", found).values(), placed(cross([3] * 4), 150 + 150j, 50, 12))
    assert len(found.inferred) == 1
    assert symbols("std.cross", found)["eight_twigs"] == 2


def test_subsymbols_leave_out_a_twig_that_one_trunk_alone_has():
    lines = placed(cross([2] * 4), 150 + 150j, 50)
    found = parse("std.cross", draw([*lines, *placed([(2, 2.5), (2, 2 + 0.5j)], 150 + 150j, 50)]))
    assert symbols("std.cross", found)["line"] == len(lines)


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
