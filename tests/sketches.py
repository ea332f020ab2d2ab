"""Small drawings from plain geometry, and the engine's stages run on them. A point is a complex number."""

import cmath
from collections import Counter
from functools import cache
from pathlib import Path
from unittest.mock import Mock, patch

import numpy as np
from PIL import Image, ImageDraw

from _ngrc.evidence.ink import MARK, read_ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import MARGIN, find_ridges
from _ngrc.model.definiteness import parse_violations
from _ngrc.parts.kinds.bars import stroke_seeds
from _ngrc.recogniser import recognise
from _ngrc.search import proposer
from _ngrc.search.loop import Search
from _ngrc.tuning import Weights
from grammarlang.loader import compile_text, load_grammar

_FINE = 4
HYDROCARBON = str(Path(__file__).parent / "search" / "hydrocarbon.ngr")  # loose, and grown top-down
CORNER = complex(MARGIN, MARGIN)  # of an image, in the engine's pixels


@cache
def grammar(name_or_text):
    return compile_text(name_or_text) if "\n" in name_or_text else load_grammar(name_or_text)


def draw(lines, side=300, pen=PEN):
    """Black on white. The default pen is the engine's own, so its stages can take the image as it is."""
    image = Image.new("L", (side * _FINE, side * _FINE), 255)
    for line in lines:
        ends = [((end.real + 0.5) * _FINE, (end.imag + 0.5) * _FINE) for end in line]
        ImageDraw.Draw(image).line(ends, 0, round(pen * _FINE))
    return np.asarray(image.reduce(_FINE), np.float32) / 255


def placed(lines, centre, size, degrees=0):
    turn = cmath.rect(size, np.radians(degrees))
    return [(centre + turn * start, centre + turn * end) for start, end in lines]


def honeycomb():
    """The 30 walls of seven cells."""
    centres = [0, *(cmath.rect(3**0.5, k * cmath.pi / 3) for k in range(6))]
    corners = [cmath.rect(1, (k + 0.5) * cmath.pi / 3) for k in range(7)]
    walls = [(centre + corners[k], centre + corners[k + 1]) for centre in centres for k in range(6)]
    return list({(round((a + b).real, 3), round((a + b).imag, 3)): (a, b) for a, b in walls}.values())


WALLS = placed(honeycomb(), 150 + 150j, 40, 8)


def cross(twig_counts):
    lines = []
    for turn, count in zip((1, 1j, -1, -1j), twig_counts, strict=True):
        twigs = [(1 + k / 2, 1 + k / 2 + 0.5j) for k in range(count)]
        lines += [
            (turn * start, turn * end)
            for start, end in [(0.5 - 0.5j, 0.5 + 0.5j), (0.5, 1 + max(twig_counts) / 2), *twigs]
        ]
    return lines


def nest(levels):
    """The outermost crossbar comes first."""
    h = 0.5**0.5 * 1j
    lines = [(-0.5, 0.5), (-0.5 - h, -0.5 + h), (0.5 - h, 0.5 + h)]
    for centre in (-0.38j, 0.38j) if levels > 1 else ():
        lines += placed(nest(levels - 1), centre, 0.52, 90)
    return lines


def strays(count, seed, side=300):
    rng = np.random.default_rng(seed)
    centres = rng.uniform(30, side - 30, (count, 2)) @ [1, 1j]
    halves = rng.uniform(10, 28, count) * np.exp(1j * rng.uniform(0, np.pi, count))
    return list(zip(centres - halves, centres + halves, strict=True))


def blotted(image, centre, radius):
    rows, columns = np.indices(image.shape)
    return np.where(np.abs(columns + 1j * rows - centre) < radius, 1, image).astype(np.float32)


def spoilt(lines, seed, shake):
    """With shaken ends, 15 strays, and a blot on one line."""
    rng = np.random.default_rng(seed)
    shaken = [tuple(end + complex(*rng.normal(0, shake, 2)) for end in line) for line in lines]
    return blotted(draw(shaken + strays(15, seed)), sum(lines[seed % len(lines)]) / 2, 28)


def parse(source, image, **options):
    """A recognition, which every test requires to be definite."""
    found = recognise(grammar(source), image, **options)
    assert parse_violations(found.pattern.network, found.pattern.types, grammar(source).network) == []
    return found


def symbols(source, found):
    """How many tokens there are of each symbol's name."""
    pattern = found.pattern
    return Counter(grammar(source).symbols[pattern.types[token]].name for token in pattern.network.symbols)


def lines_of(source, found):
    """The two ends of each line token."""
    pattern, names = found.pattern, grammar(source).symbols
    return {
        token: tuple(complex(*pattern.poses[token].apply((x, 0))) for x in (-0.5, 0.5))
        for token in pattern.network.symbols
        if names[pattern.types[token]].name == "line"
    }


def distance(line, other):
    """Between the ends that agree less, whichever way the lines run."""
    return min(max(abs(line[0] - a), abs(line[1] - b)) for a, b in (other, other[::-1]))


def are_the_same(found, drawn, tolerance=4):
    return len(found) == len(drawn) and all(
        min(distance(line, other) for other in found) < tolerance for line in drawn
    )


def _evidence(darkness):
    return read_ink(find_ridges(darkness), np.zeros(0, MARK), Weights())


def ink_in(darkness):
    return _evidence(darkness)[0]


def wear_in(image):
    return _evidence(1 - image)[1]


def ink_of(lines):
    return ink_in(1 - draw(lines))


def seeds_of(ink):
    """Of whole strokes."""
    seeds = stroke_seeds(ink)
    return seeds[~seeds["is_piece"]]


def ends_of(seed):
    centre, half = complex(seed["x"] - MARGIN, seed["y"] - MARGIN), complex(seed["dx"], seed["dy"]) / 2
    return centre - half, centre + half


def grower_of(source, lines, blot=None):
    """On a reading with no figures yet. A `blot` is a centre and a radius."""
    image = blotted(draw(lines), *blot) if blot else draw(lines)
    # The search is set up as always, but on the image's own pixels, and is not run.
    with (
        patch("_ngrc.evidence.sheet._inked_box", lambda levels: (0, 0, *levels.shape[::-1])),
        patch.object(proposer, "at_pen_scale", lambda grey, _: 1 - grey),
        patch.object(proposer, "Search", return_value=Mock(tallies={})) as search,
    ):
        recognise(grammar(source), image)
    return search.call_args.args[0]


def searched(source, lines, blot=None):
    grower = grower_of(source, lines, blot)
    Search(grower).run()
    return grower
