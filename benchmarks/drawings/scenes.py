"""Scenes: figures at any angle, among stray strokes, with discs erased."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator

from benchmarks.drawings.geometry import Drawing, Figure, Json, Line, as_pair, between, bounds, slip, turn
from benchmarks.drawings.pen import Ink, Sheet, erase, freehand, scan

Maker = Callable[[Generator], Figure]

MARGIN = 50  # px
LEAST_SIDE = 600  # px, or the strays would bury a small figure
ERASER_RADIUS = 50  # px, as in the paper
STRAY_LENGTHS = (30, 160)  # px


def scene(rng: Generator, makers: Sequence[Maker], *, spacing: float = 0, strays: int, discs: int) -> Drawing:
    """One figure from each maker, their centres on a circle of radius `spacing`."""
    outward = spacing * turn(rng.uniform(0, 360))
    figures = [
        _slanted(rng, make(rng)).placed(outward * turn(360 * k / len(makers)), turn(rng.uniform(0, 360)))
        for k, make in enumerate(makers)
    ]
    low, high = bounds(np.concatenate([figure.points for figure in figures]))
    width, height = (max(int(extent) + 2 * MARGIN, LEAST_SIDE) for extent in as_pair(high - low))
    size, shift = (width, height), (complex(width, height) - low - high) / 2
    figures = [figure.moved(lambda point: point + shift) for figure in figures]
    ink = inked(rng, size, figures, [stray(rng, size) for _ in range(strays)])

    lines = [line for figure in figures for line in figure.lines]
    lengths = np.array([abs(end - start) for start, end in lines])
    erased = [
        between(lines[k], rng.random()) for k in rng.choice(len(lines), discs, p=lengths / lengths.sum())
    ]
    for centre in erased:
        erase(ink, centre, ERASER_RADIUS)
    return Drawing(scan(rng, ink, blur=rng.uniform(0.8, 1.5)), truth(figures, erased))


def inked(rng: Generator, size: tuple[int, int], figures: Sequence[Figure], strays: Sequence[Line]) -> Ink:
    sheet = Sheet(*size)
    pen = rng.uniform(2.5, 4.5)
    for line in [*strays, *(line for figure in figures for line in figure.lines)]:
        sheet.stroke(freehand(rng, line), pen * rng.uniform(0.85, 1.15), rng.uniform(0.65, 1))
    for figure in figures:
        for mark in figure.marks:
            sheet.stamp(mark, pen, rng.uniform(0.75, 1))
    return sheet.ink()


def stray(rng: Generator, size: tuple[int, int]) -> Line:
    middle = complex(*rng.uniform(0, size))
    half = rng.uniform(*STRAY_LENGTHS) / 2 * turn(rng.uniform(0, 180))
    return middle - half, middle + half


def truth(figures: Sequence[Figure], erased: Sequence[complex] = (), radius: float = ERASER_RADIUS) -> Json:
    return {
        "objects": [figure.as_truth() for figure in figures],
        "erased": [[*as_pair(centre), radius] for centre in erased],
    }


def _slanted(rng: Generator, figure: Figure) -> Figure:
    strain = slip(rng, 0.025)
    return figure.moved(lambda point: point + strain * point.conjugate())
