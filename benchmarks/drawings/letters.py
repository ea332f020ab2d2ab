"""Handwritten letters that are made of straight strokes."""

from __future__ import annotations

from numpy.random import Generator

from benchmarks.drawings.geometry import Drawing, Figure, error, path, slip, turn
from benchmarks.drawings.pen import Sheet, freehand, scan

# Each word is one path of the pen, through points "xy" of a grid that is 9 by 9.
GLYPHS = {
    "A": "18-40-78 25-65",
    "E": "70-20-28-78 24-64",
    "F": "70-20-28 24-64",
    "H": "10-18 70-78 14-74",
    "I": "40-48 20-60 28-68",
    "K": "20-28 60-24-78",
    "L": "20-28-78",
    "M": "08-10-45-70-88",
    "N": "18-10-78-70",
    "T": "10-70 40-48",
    "V": "10-48-70",
    "W": "00-28-43-68-80",
    "X": "10-78 70-18",
    "Y": "10-44-70 44-48",
    "Z": "10-70-18-78",
    "t": "40-48 23-63",
    "y": "60-28 10-44",
}


def letter(rng: Generator, name: str | None = None) -> Drawing:
    name = name or str(rng.choice(list(GLYPHS)))
    words = [word.split("-") for word in GLYPHS[name].split()]
    stops = sorted({stop for word in words for stop in word})
    place = {stop: complex(*map(int, stop)) / 8 + slip(rng, 0.025) for stop in stops}
    figure = Figure(name, [line for word in words for line in path([place[stop] for stop in word])])

    breadth, slant, height = rng.uniform(0.8, 1.25), error(rng, 0.1), rng.uniform(60, 200)
    figure = figure.moved(lambda point: complex(breadth * point.real + slant * point.imag, point.imag))
    side = int(1.8 * height)
    figure = figure.placed(complex(side, side) / 2, height * turn(error(rng, 4)))
    sheet = Sheet(side, side)
    pen = max(2, height * rng.uniform(0.02, 0.08))
    for line in figure.lines:
        sheet.stroke(freehand(rng, line), pen)
    return Drawing(scan(rng, sheet.ink(), blur=0.7), {"rule": "name", "objects": [figure.as_truth()]})
