"""Photographs of printed tables: in perspective, on a bent page, with thick and thin rules and digits."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from attrs import frozen
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from benchmarks.drawings.geometry import Drawing, Figure, Points, error, slip, turn
from benchmarks.drawings.pen import Sheet, photograph

WIDTH, HEIGHT = 1000, 750  # px
CENTRE = complex(WIDTH, HEIGHT) / 2
WORDS = ("rain", "wind", "frost", "north", "station", "daily", "total", "mean", "of", "the", "by", "month")


@frozen
class View:
    """How a camera sees the page."""

    roll: complex
    tilt: complex  # the change of scale from one pixel to the next
    bulge: complex  # px, by which the middle of the page is displaced
    fold: complex  # the direction in which the page curves

    def on_page(self, pixels: Points) -> Points:
        offset = (pixels - CENTRE) * self.roll
        flat = offset / (1 + (offset * self.tilt).real)
        return np.asarray(CENTRE + flat + self.bulge * np.cos((flat * self.fold).real * 4 / WIDTH), complex)

    def in_image(self, point: complex) -> complex:
        """The inverse of `on_page`, which is near enough to the identity to be found by iteration."""
        pixel = np.array([point], complex)
        for _ in range(40):
            pixel += (point - self.on_page(pixel)) / self.roll
        return complex(pixel[0])


def table(rng: Generator, cells: tuple[int, int] | None = None) -> Drawing:
    """`cells` counts the rows and the columns. Without it, a third of the tables are sudoku grids."""
    sudoku = cells == (9, 9) if cells else rng.random() < 1 / 3
    rows, columns = (9, 9) if sudoku else cells or (int(rng.integers(3, 12)), int(rng.integers(2, 8)))
    height = rng.uniform(430, 520)
    width = height if sudoku else rng.uniform(480, 720)
    xs = _cuts(np.ones(columns) if sudoku else rng.uniform(1, 2, columns), CENTRE.real, width)
    ys = _cuts(np.ones(rows), CENTRE.imag, height)
    across = [(complex(xs[0], y), complex(xs[-1], y)) for y in ys]
    down = [(complex(x, ys[0]), complex(x, ys[-1])) for x in xs]

    sheet = Sheet(WIDTH, HEIGHT)
    heavy = across[::3] + down[::3] if sudoku else [*across[:2], across[-1], down[0], down[-1]]
    for rules, pen, darkness in (
        (across + down, rng.uniform(1, 2), rng.uniform(0.55, 1)),
        (heavy, rng.uniform(2.5, 5), 1),
    ):
        for rule in rules:
            sheet.stroke(rule, pen, darkness)
    type_size = min(0.62 * height / rows, 36)
    for left, right in pairwise(xs):
        digits = 1 if sudoku else min(4, max(1, int((right - left) / type_size)))
        for top, bottom in pairwise(ys):
            if rng.random() < (0.4 if sudoku else 0.8):
                sheet.write(
                    complex(left + right, top + bottom) / 2, str(rng.integers(1, 10**digits)), type_size
                )
    sheet.write(complex(xs[0], ys[0] - 36), prose(rng, 3).capitalize(), 30, "ls")
    for row in range(3):
        sheet.write(complex(xs[0], ys[-1] + 46 + 24 * row), prose(rng, 10), 18, "ls")

    view = View(turn(error(rng, 4)), slip(rng, 0.13 / WIDTH), slip(rng, 9), turn(rng.choice([0, 90])))
    source = view.on_page(np.arange(WIDTH) + 1j * np.arange(HEIGHT)[:, None])
    ink = map_coordinates(sheet.ink(), [source.imag, source.real], order=1).astype(np.float32)
    figure = Figure("table", across + down).moved(view.in_image)
    return Drawing(photograph(rng, ink), {"rule": "table", "objects": [figure.as_truth()]})


def prose(rng: Generator, words: int) -> str:
    return " ".join(rng.choice(WORDS, words))


def _cuts(shares: NDArray[np.float64], middle: float, extent: float) -> list[float]:
    return [middle + extent * (float(cut) / float(shares.sum()) - 0.5) for cut in (0, *shares.cumsum())]
