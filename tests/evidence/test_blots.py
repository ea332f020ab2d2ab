"""Blots and scraps, to the pixel."""

import numpy as np

from _ngrc.evidence.blots import find_blots, find_scraps
from _ngrc.evidence.ridges import MARGIN, find_ridges
from tests.sketches import CORNER, blotted, draw


def test_a_blot_covers_its_gaps_and_no_whole_stroke():
    fence = [(complex(x, 60), complex(x, 240)) for x in range(90, 220, 20)]
    ridges = find_ridges(1 - blotted(draw(fence), 150 + 150j, 30))
    points = np.concatenate([np.linspace(start, end, 181) for start, end in fence])
    gaps = points[np.abs(points - (150 + 150j)) < 30] + CORNER
    hidden = find_blots(ridges, gaps, np.ones(len(gaps), bool), 3)[MARGIN:, MARGIN:]
    assert hidden[150, 150] > 0.9 and hidden[140, 160] > 0.9
    assert hidden[150, 110] == hidden[105, 150] == 0


def test_a_short_gap_is_a_weak_pen_and_no_blot():
    ridges = find_ridges(1 - blotted(draw([(40 + 150j, 260 + 150j)]), 150 + 150j, 5))
    gaps = np.arange(145, 156) + 150j + CORNER
    assert not find_blots(ridges, gaps, np.ones(len(gaps), bool), 3).any()


def test_a_scrap_is_worth_about_as_much_whatever_its_length():
    ridges = find_ridges(1 - draw([(50 + 100j, 56 + 100j), (50 + 200j, 110 + 200j)]))
    scraps = find_scraps(ridges, np.zeros_like(ridges.darkness))
    assert all(0.5 < scraps[MARGIN + row].sum() < 1.6 for row in (100, 200))
    assert not find_scraps(ridges, ridges.darkness).any()
