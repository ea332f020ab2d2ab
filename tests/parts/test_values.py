"""What a line is worth where it lies."""

import numpy as np

from _ngrc.evidence.ridges import MARGIN
from _ngrc.parts.values import measure_line, missing_cost, most_value
from _ngrc.poses.tokens import TOKEN
from tests.sketches import blotted, draw, ink_in, ink_of, strays


def test_no_stretch_of_a_track_is_worth_more_than_its_bound():
    ink = ink_of([(20 + 150j, 90 + 150j), (120 + 150j, 260 + 150j), *strays(12, 0)])
    tracks, token = ink.tracks.view(np.recarray), np.zeros(1, TOKEN).view(np.recarray)[0]
    token.sign, token.start_seen, token.end_seen = 1, False, False
    rng, shortfalls = np.random.default_rng(0), []
    for number in rng.integers(len(tracks), size=400):
        (start, end), slack = np.sort(rng.uniform(-60, tracks[number].count + 60, 2)), rng.uniform(0, 15, 2)
        token.track, (token.start, token.end) = number, (start, end) + slack * rng.uniform(-1, 1, 2)
        if measure_line(token, ink._replace(tracks=tracks)):
            shortfalls.append(most_value(tracks[number], ink, start, slack[0], end, slack[1]) - token.value)
    assert len(shortfalls) > 100
    assert 0 <= min(shortfalls) < 3


def test_a_line_is_cheap_to_miss_only_under_a_blot():
    fence = [(complex(x, 40), complex(x, 160)) for x in range(70, 240, 20)]
    ink = ink_in(1 - blotted(draw(fence), 150 + 100j, 35))
    under, far = (
        missing_cost(ink, np.array([40, 0, 0, 40, MARGIN + 150, MARGIN + y], float)) for y in (100, 240)
    )
    assert 0 < under < far / 3
