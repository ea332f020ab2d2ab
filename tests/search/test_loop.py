"""The whole process (section 9): it halts, repeats, says when it was cut short, and keeps a record."""

import gc

import numpy as np
from attrs import evolve

from _ngrc.collector import collector_paused
from _ngrc.search.loop import Search
from _ngrc.tuning import TUNING
from tests.sketches import WALLS, are_the_same, draw, honeycomb, lines_of, parse, placed, spoilt, strays


def test_strays_alone_are_not_significant():
    found = parse("std.fletcher", draw(strays(40, 1)))
    assert found.complete and not found.scores


def test_the_budget_keeps_what_was_found_and_says_that_it_ended_the_search():
    image = draw(placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 225 + 225j, 22, 30))
    whole = parse("std.hex", image)
    assert (whole.complete, len(whole.scores)) == (True, 2)
    cut = parse("std.hex", image, tuning=evolve(TUNING, most_work=1400, work_for_a_token=0))
    assert (cut.complete, len(cut.scores)) == (False, 1)


def test_a_search_that_the_budget_ends_anywhere_is_incomplete():
    image = spoilt(WALLS, 19, 2.5)
    whole = parse("std.hex", image)
    work = sum(tally.work for tally in whole.tallies.values())
    for share in (0.01, 0.3, 0.6, 0.9):
        found = parse(
            "std.hex", image, tuning=evolve(TUNING, most_work=int(share * work), work_for_a_token=0)
        )
        assert found.complete == (found.tallies == whole.tallies), share


def test_a_time_limit_that_has_passed_gives_an_incomplete_result():
    assert not parse("std.hex", draw(WALLS), time_limit=1e-9).complete


def test_the_answer_is_the_same_twice():
    image = draw(WALLS + strays(20, 2)) + np.random.default_rng(0).normal(0, 0.05, (300, 300))
    image = image.clip(0, 1).astype(np.float32)
    first = parse("std.fletcher", image)
    parse("std.fletcher", draw(strays(10, 3)))
    assert first.scores and parse("std.fletcher", image) == first


def test_the_record_replays_the_search_and_does_not_change_it():
    image = draw(WALLS)
    plain, recorded = parse("std.hex", image), parse("std.hex", image, record=True)
    assert (plain.history, plain.segments, plain.rejections) == ((), (), ())
    assert (recorded.pattern, recorded.scores) == (plain.pattern, plain.scores)
    titles = [moment.title for moment in recorded.history]
    assert titles == ["Strokes traced", "hex: extension", "hex: inclusion", "hex: poses fitted"]
    last = [[complex(*point) for point in each.points] for each in recorded.history[-1].sightings]
    assert are_the_same(last, lines_of("std.hex", plain).values(), tolerance=1)
    # Walls that are in line share a track, so there are fewer segments than walls.
    ends = np.array(recorded.segments).reshape(-1, 2) @ [1, 1j]
    assert len(ends) and abs(ends[:, None] - np.ravel(WALLS)).min(axis=1).max() < 5


def test_the_record_holds_the_best_rejected_candidate():
    found = parse("std.hex", draw(WALLS[:2]), record=True)
    assert not found.scores
    assert found.rejections[0].unmet or found.rejections[0].terms.total <= 0


def test_a_search_is_freed_without_the_collector():
    def searches():
        return sum(type(one) is Search for one in gc.get_objects())

    with collector_paused():
        before = searches()
        assert parse("std.hex", draw(placed(honeycomb(), 90 + 90j, 28))).scores
        assert searches() == before
