"""Tables that are made from plain geometry, with no recognition."""

import cmath
import math

from attrs import evolve

from _ngrc.results.ink import Line, Text
from _ngrc.results.objects import Object, Part
from _ngrc.results.readers import reader_of

WIDTH, HEIGHT = 100, 40  # of a cell


def turned(degrees):
    return lambda point: point * cmath.rect(1, math.radians(degrees))


def table(rows, columns, texts=(), *, absent=None, gaps=None, warp=complex, inferred=(), name="table#1"):
    """A text is (words, column, row) of its middle, then its confidence and its width in cells.

    `absent` and `gaps` hold stretches, counted in cells, by a rule's name: "r0" is the top and "c0" the left.
    """

    def point(x, y):
        warped = warp(complex(x * WIDTH, y * HEIGHT))
        return (warped.real, warped.imag)

    def rule(label, length):
        def at(place):
            return point(place, int(label[1:])) if label[0] == "r" else point(int(label[1:]), place)

        own = [tuple((at(a), at(b)) for a, b in (of or {}).get(label, ())) for of in (gaps, absent)]
        return Line(label, tuple(at(k / 2) for k in range(2 * length + 1)), label in inferred, *own)

    def run(number, words, x, y, confidence=1.0, width=0.3):
        corners = [point(x + a * width / 2, y + b * 0.15) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        return Text(f"text#{number}", words, confidence, tuple(corners))

    lines = [rule(f"c{k}", rows) for k in range(columns + 1)] + [
        rule(f"r{k}", columns) for k in range(rows + 1)
    ]
    return read([*lines[::-1], *(run(number, *text) for number, text in enumerate(texts))], name)


def read(inks, name="table#1"):
    pose = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0)
    parts = tuple(Part(name="any", symbol=ink.symbol, type="any", pose=pose, ink=ink) for ink in inks)
    found = Object(symbol=name, type="table", pose=pose, score=10.0, parts=parts)
    return evolve(found, data=reader_of("table").read(found))


def written(rows, **options):
    """A table with these texts."""
    texts = [(words, x + 0.5, y + 0.5) for y, row in enumerate(rows) for x, words in enumerate(row) if words]
    return table(len(rows), len(rows[0]), texts, **options)
