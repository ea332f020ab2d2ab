"""The pen, ridges, tracks and claims (sections 6.1 and 9.1)."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage

from _ngrc.evidence.distances import distances_to
from _ngrc.evidence.ink import claim
from _ngrc.evidence.pen import Pen, at_pen_scale, measure_pen
from _ngrc.evidence.ridges import CONTRAST, MARGIN, NORMAL_Y, find_ridges
from _ngrc.parts.kind import freshness
from tests.sketches import (
    are_the_same,
    distance,
    draw,
    ends_of,
    ink_in,
    ink_of,
    lines_of,
    nest,
    parse,
    placed,
    seeds_of,
)

ACROSS, DOWN = (40 + 150j, 260 + 150j), (150 + 40j, 150 + 260j)


@pytest.mark.parametrize("width", [2, 4, 9])
@pytest.mark.parametrize("is_dark", [True, False])
def test_the_pens_width_and_polarity_are_read(width, is_dark):
    image = draw([ACROSS, DOWN], pen=width)
    pen = measure_pen(image if is_dark else 1 - image)
    assert pen.dark == is_dark
    assert pen.width == pytest.approx(width, abs=0.6)


@pytest.mark.parametrize(
    ("side", "width", "resampled"),
    [(400, 2, 500), (1200, 2, 1200), (800, 1.25, 1120), (1200, 1.25, 1225), (1200, 5, 600)],
)
def test_a_large_image_is_enlarged_only_for_a_very_thin_pen(side, width, resampled):
    assert at_pen_scale(np.ones((side, side), np.float32), Pen(width, True)).shape == (resampled, resampled)


def test_blank_paper_has_no_pen_and_no_figure():
    assert measure_pen(draw([])) is None
    assert parse("std.hnest", draw([])).scores == {}


def test_faint_thick_chalk_gives_the_same_lines_as_ink():
    lines = placed(nest(2), 150 + 150j, 160, 10)
    found = parse("std.hnest", 0.5 - 0.2 * draw(lines, pen=6))
    assert are_the_same(lines_of("std.hnest", found).values(), lines, tolerance=6)


def test_a_bar_correlates_with_a_stroke_and_not_with_the_edge_of_a_shadow():
    ink = 1 - draw([ACROSS])
    ink[220:] = 0.6
    column = find_ridges(ink).map[MARGIN:-MARGIN, 100]
    rows = np.flatnonzero(column[:, CONTRAST] > 0.05)
    assert 150 in rows and np.all(abs(rows - 150) <= 2)
    assert abs(column[150, NORMAL_Y]) == pytest.approx(1, abs=0.01)


def test_a_track_crosses_a_gap_and_is_a_seed_with_it_and_without():
    left, right = (40 + 100j, 160 + 130j), (184 + 136j, 260 + 155j)
    ink = ink_of([left, right])
    assert ink.tracks["runs"].tolist() == [2]
    assert are_the_same([ends_of(seed) for seed in seeds_of(ink)], [(left[0], right[1]), left])


def strokes_beside_bold_ones(darkness):
    """An image's ink and its middle's tracks. Bold rules at its top and bottom set the typical contrast."""
    bold = [(10 + 1j * y, 290 + 1j * y) for y in (10, 22, 34, 46, 254, 266, 278, 290)]
    ink = ink_in((1 - draw(bold) + darkness).astype(np.float32))
    return ink, ink.tracks[abs(ink.tracks["y"] - MARGIN - 150) < 80]


@pytest.mark.parametrize(
    ("darkness", "swing", "pitch", "gap"), [(0.1, 0.3, 0.3, 0), (0.14, 0.7, 0.6, 0), (0.14, 0.7, 0.6, 20)]
)
def test_a_faint_rule_whose_ink_comes_and_goes_is_broken_only_by_a_true_gap(darkness, swing, pitch, gap):
    ripple = darkness * (1 + swing * np.sin(pitch * np.arange(300)))
    ripple[200 : 200 + gap] = 0
    ink, tracks = strokes_beside_bold_ones(ripple * (1 - draw([ACROSS])))
    runs = [ink.runs[track["first_run"] :][: track["runs"]] * track["dx"] + track["x"] for track in tracks]
    starts, ends = np.sort(np.concatenate(runs) - MARGIN).T
    longest = np.argmax(ends - starts)
    assert (starts[longest], ends[longest]) == pytest.approx((40, 200 if gap else 260), abs=8)
    assert not gap or (ends.max() > 250 and np.all((ends < 203) | (starts > 217)))


@pytest.mark.parametrize(
    ("count", "darkness", "are_traced"), [(13, 0.3, False), (13, 1, True), (3, 0.3, True)]
)
def test_close_strokes_are_a_tint_only_if_they_are_many_and_faint(count, darkness, are_traced):
    hatching = [(60 + 1j * y, 240 + 1j * y) for y in 150 + 6 * (np.arange(count) - count // 2)]
    rows = strokes_beside_bold_ones(darkness * (1 - draw(hatching)))[1]["y"] - MARGIN
    assert np.count_nonzero(abs(rows - 150) < 9) == 3 * are_traced


@pytest.mark.parametrize("share", [0.001, 0.01, 0.3])
def test_short_distances_agree_with_scipy(share):
    is_set = np.random.default_rng(0).random((70, 90)) < share
    assert distances_to(is_set, 12) == pytest.approx(np.minimum(ndimage.distance_transform_edt(~is_set), 12))
    assert np.all(distances_to(np.zeros_like(is_set), 12) == 12)


@pytest.mark.parametrize("width", [1, 1.4, 2, 2.3])
def test_a_thin_stroke_with_no_greys_is_traced_at_every_angle(width):
    places = np.arange(80) - 40 + 1j * (np.arange(80)[:, None] - 40)
    for degrees, shift in product(range(46), (0.01, 0.37)):
        turned = (places - 1j * shift) * np.exp(-1j * np.radians(degrees))
        image = 1 - ((abs(turned.real) < 25) & (abs(turned.imag) < width / 2)).astype(np.float32)
        resampled = at_pen_scale(image, measure_pen(image))
        seeds = seeds_of(ink_in(resampled))
        longest = np.hypot(seeds["dx"], seeds["dy"]).max(initial=0) * len(image) / len(resampled)
        assert longest == pytest.approx(50, abs=5), degrees


def test_ink_pays_once_but_lines_may_cross():
    ink = ink_of([ACROSS, DOWN])
    seeds = seeds_of(ink)
    seeds = seeds[np.argsort([distance(ends_of(seed), ACROSS) for seed in seeds])]
    stretch = np.array([seeds[["track", "start", "end"]][0].tolist()], np.float64)
    claim(ink, stretch, 1)
    assert freshness(ink, seeds) == pytest.approx([0, 1], abs=0.005)
    claim(ink, stretch, -1)
    assert freshness(ink, seeds) == pytest.approx([1, 1], abs=0.005)


@pytest.mark.parametrize("apart", [6, 8, 10])
def test_two_strokes_that_touch_at_a_narrow_angle_are_both_traced(apart):
    lines = [(50 + 100j, 130 + 100j), (50 + 98j, complex(120, 98 - apart))]
    ends = np.ravel([ends_of(seed) for seed in seeds_of(ink_of(lines))])
    assert all(np.abs(ends - end).min() < 3 for _, end in lines)


def test_the_grain_of_a_scan_with_few_greys_is_not_redrawn_as_dotted_rules():
    lines = placed(nest(1), 150 + 150j, 140)
    grainy = 0.91 * draw(lines) + np.random.default_rng(0).normal(0, 0.02, (300, 300))
    posterised = (np.round(grainy * 255 / 24) * 24 / 255).clip(0, 1).astype(np.float32)
    assert are_the_same(lines_of("std.line", parse("std.line", posterised)).values(), lines)
