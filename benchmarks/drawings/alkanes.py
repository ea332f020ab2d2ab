"""Rough pen drawings of alkanes, photographed."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from benchmarks.drawings.geometry import Drawing, Figure, Line, between, bounds, error, turn
from benchmarks.drawings.pen import Sheet, freehand, photograph

MOST_CARBONS = 15
CLEARANCE = 0.45  # of the usual bond, between bonds that share no carbon
PENS = ((0.1, 0.12, 0.42), (0.1, 0.1, 0.12), (0.3, 0.3, 0.32))  # blue, black, pencil


def alkane(rng: Generator) -> Drawing:
    carbons = int(rng.integers(3, MOST_CARBONS + 1))
    while not _clear(bonds := _grow(rng, carbons)):
        pass
    figure = Figure("alkane", bonds).placed(0, rng.uniform(60, 120) * turn(rng.uniform(0, 360)))
    low, high = bounds(figure.points)
    size = high - low + complex(*rng.uniform(120, 300, 2))
    figure = figure.placed(size / 2)

    sheet = Sheet(int(size.real), int(size.imag))
    pen = rng.uniform(1.8, 4)
    for bond in figure.lines:
        # A stroke may stop short of its carbon, or run past it.
        aim = between(bond, error(rng, 0.025)), between(bond, 1 + error(rng, 0.025))
        sheet.stroke(freehand(rng, aim, 1.5), pen * rng.uniform(0.85, 1.15), rng.uniform(0.7, 1))
    image = photograph(rng, sheet.ink(), PENS[rng.integers(len(PENS))])
    return Drawing(image, {"rule": "skeleton", "objects": [figure.as_truth()]})


def _grow(rng: Generator, carbons: int) -> list[Line]:
    """Bonds of about unit length. A chain mostly zigzags, at 80 to 150 degrees."""
    bonds: list[Line] = [(0, 1)]
    tips = [(bonds[0], 1)]  # each with the way in which it would bend next
    while (missing := carbons - 1 - len(bonds)) > 0:
        (tail, head), way = tips.pop(rng.integers(len(tips)))
        branches = min(missing, rng.choice([1, 2, 3], p=[0.6, 0.25, 0.15]))
        if branches == 1:
            turns = [way * rng.choice([1, -1], p=[0.85, 0.15]) * rng.uniform(30, 100)]
        elif branches == 2:
            turns = [-rng.uniform(30, 90), rng.uniform(30, 90)]
        else:
            turns = [even + rng.uniform(-22, 22) for even in (-90, 0, 90)]
        for degrees in turns:
            heading = (head - tail) / abs(head - tail) * turn(degrees)
            bonds.append((head, head + heading * rng.uniform(0.7, 1.4)))
            tips.append((bonds[-1], -1 if degrees > 0 else 1))
    return bonds


def _clear(bonds: list[Line]) -> bool:
    """Whether a reader could tell which bonds meet."""
    samples = [np.linspace(start, end, 9) for start, end in bonds]
    return all(
        set(bonds[i]) & set(bonds[j]) or abs(samples[i][:, None] - samples[j]).min() >= CLEARANCE
        for i in range(len(bonds))
        for j in range(i)
    )
