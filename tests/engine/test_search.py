"""The whole process (section 9): it halts, repeats, says when it was cut short, and keeps a record."""

import numpy as np
import pytest

from _ngrc.extension.extension import extend
from _ngrc.extension.seeds import plant, stroke_seeds
from _ngrc.search import budget, search
from tests.engine.sketches import (
    are_the_same,
    draw,
    grower_of,
    honeycomb,
    lines_of,
    nest,
    parse,
    placed,
    strays,
)

WALLS = placed(honeycomb(), 150 + 150j, 40, 8)


def test_bareness_ends_the_extension_of_an_endless_grammar_over_blank_paper():
    grower = grower_of("std.hex", WALLS[:1])
    (seed,) = stroke_seeds(grower.ink, False)
    counts = []
    for barest in (6.0, 10.0):
        ink = grower.ink._replace(weights=grower.ink.weights._replace(barest=barest))
        assert plant(grower.tables, ink, grower.pool, seed, grower.tables.starts[0])
        assert extend(grower.tables, ink, grower.pool, 10**6, 10**6)
        counts.append(grower.pool.state["count"][0])
    assert 2 < counts[0] < counts[1]


def test_strays_alone_are_not_significant():
    found = parse("std.fletcher", draw(strays(40, 1)))
    assert found.complete and not found.scores


def test_the_bound_on_work_keeps_what_was_found_and_says_so(monkeypatch):
    image = draw(placed(honeycomb(), 90 + 90j, 28) + placed(honeycomb(), 225 + 225j, 22, 30))
    whole = parse("std.hex", image)
    assert (whole.complete, len(whole.scores)) == (True, 2)
    grown = search.Grower.grow

    def costly(grower, *arguments, **options):
        grower.budget.work += budget._MOST_WORK_AT_ALL
        return grown(grower, *arguments, **options)

    monkeypatch.setattr(search.Grower, "grow", costly)
    cut = parse("std.hex", image)
    assert (cut.complete, len(cut.scores)) == (False, 1)


@pytest.mark.parametrize(("few", "looks"), [(100, 1), (10, 0)])
def test_there_is_no_second_look_amid_many_strays(monkeypatch, few, looks):
    second_looks, peel = [], search.Search._peel

    def counted(*arguments, **options):
        second_looks.append(options.get("is_second_look", False))
        peel(*arguments, **options)

    monkeypatch.setattr(search.Search, "_peel", counted)
    monkeypatch.setattr(search, "_FEW_STRAYS", few)
    assert len(parse("std.hex", draw(WALLS + strays(20, 2))).scores) == 1
    assert sum(second_looks) == looks


def test_a_hurried_search_still_finds_each_loose_figure(monkeypatch):
    chain = [(30 * k + 18j * (k % 2), 30 * k + 30 + 18j * (1 - k % 2)) for k in range(7)]
    bonds = placed(chain, 40 + 60j, 1, 5) + placed(chain[:5], 60 + 220j, 1.2, -10)
    monkeypatch.setattr(budget, "_USUAL_WORK", -(10**6))
    found = parse("std.alkane", draw(bonds))
    assert len(found.scores) == 2
    assert are_the_same(lines_of("std.alkane", found).values(), bonds)


def test_a_time_limit_that_has_passed_gives_an_incomplete_result():
    assert not parse("std.hex", draw(WALLS), time_limit=1e-9).complete


def test_the_answer_is_the_same_twice():
    image = draw(WALLS + strays(20, 2)) + np.random.default_rng(0).normal(0, 0.05, (300, 300))
    image = image.clip(0, 1).astype(np.float32)
    first = parse("std.fletcher", image)
    parse("std.fletcher", draw(strays(10, 3)))
    assert first.scores and parse("std.fletcher", image) == first


def test_the_score_grows_as_the_root_of_a_figures_size():
    found = parse("std.hnest", draw(placed(nest(1), 100 + 150j, 160) + placed(nest(1), 245 + 150j, 40)))
    small, large = sorted(found.scores, key=lambda token: abs(found.pattern.poses[token].determinant))
    assert found.scores[large] / found.scores[small] == pytest.approx(2, rel=0.25)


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
    assert found.rejections[0].unmet or found.rejections[0].score < found.rejections[0].needed


def test_an_image_of_many_tracks_is_probed_in_smaller_batches(monkeypatch):
    sizes, trials_of = [], search.Trials.of

    def counted(trials, seeds, *pose):
        sizes.append(len(seeds))
        return trials_of(trials, seeds, *pose)

    monkeypatch.setattr(search.Trials, "of", counted)
    monkeypatch.setattr(search, "_SAMPLE", 4)
    monkeypatch.setattr(search, "_MANY_TRACKS", 1)
    found = parse("std.hex", draw(WALLS + strays(20, 2)))
    assert len(found.scores) == 1 and sizes[0] <= search._FEWEST + 4
