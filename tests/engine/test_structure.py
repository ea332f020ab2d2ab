"""Extension, merging, subsymbols and partition (section 8)."""

import numpy as np
import pytest

from runtime.engine.partition import partition
from runtime.engine.search import Search
from runtime.engine.seeds import stroke_seeds
from tests.engine.sketches import (
    are_the_same,
    cross,
    distance,
    draw,
    grower_of,
    honeycomb,
    lines_of,
    nest,
    parse,
    placed,
    symbols,
)

WALLS = placed(honeycomb(), 150 + 150j, 40, 8)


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
    grower, alone = grower_of("std.hnest", lines), grower_of("std.hnest", lines[3:6])
    search = Search(alone, stroke_seeds(alone.ink, False))
    search.run()
    (part,) = search.figures
    whole = max(grower.wholes_of(part), key=lambda figure: figure.score)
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


def test_partition_pays_only_one_of_two_figures_for_the_same_ink():
    grower = grower_of("std.hex", WALLS)
    search = Search(grower, stroke_seeds(grower.ink, False))
    search.run()
    (figure,) = search.figures
    assert partition(grower, [figure])[0].score == pytest.approx(figure.score)
    grower.claim(figure, 1)
    assert sum(each.score for each in partition(grower, [figure, figure])) < 1.05 * figure.score


@pytest.mark.xfail(reason="the first figure bridges the gap, and partition does not split it")
def test_two_honeycombs_that_are_nearly_on_one_lattice_stay_apart():
    lines = placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 215 + 215j, 28)
    found = parse("std.hex", draw(lines))
    assert len(found.scores) == 2
    assert are_the_same(lines_of("std.hex", found).values(), lines)
