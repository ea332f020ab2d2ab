"""Undamaged pages with one plain answer each, which tempt a recogniser to invent or drop a line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator, default_rng

from benchmarks.drawings.geometry import Drawing, Figure, Line, bounds, turn
from benchmarks.drawings.pen import Sheet, as_image

_MARGIN = 40  # px


def two_tables(rng: Generator) -> Drawing:
    """Their rules are in line, and they are one to three cells apart."""
    rows, columns, more = (int(count) for count in rng.integers(3, 7, 3))
    cell, apart = complex(rng.uniform(60, 130), rng.uniform(30, 50)), rng.uniform(1, 3)
    if rng.random() < 0.5:
        second = _table(1j * (rows + apart) * cell.imag, more, columns, cell)
    else:
        second = _table((columns + apart / 2) * cell.real, rows, more, cell)
    return _page(rng, [_table(0, rows, columns, cell), second])


def large_grid(rng: Generator) -> Drawing:
    rows, columns = (int(count) for count in rng.integers(14, 27, 2))
    return _page(rng, [_table(0, rows, columns, complex(rng.uniform(30, 80), rng.uniform(20, 34)))])


def ruled_paper(rng: Generator) -> Drawing:
    width, pitch = rng.uniform(250, 600), rng.uniform(28, 60)
    return _page(rng, [], [(1j * k * pitch, width + 1j * k * pitch) for k in range(rng.integers(5, 13))])


def hatching(rng: Generator) -> Drawing:
    stroke, pitch = rng.uniform(150, 400) * turn(rng.uniform(45, 135)), rng.uniform(16, 30)
    return _page(rng, [], [(k * pitch, k * pitch + stroke) for k in range(rng.integers(8, 20))])


def check_boxes(rng: Generator) -> Drawing:
    side, pitch = rng.uniform(36, 70), rng.uniform(1.4, 2)
    square = Figure("square", list(pairwise([0, side, side + 1j * side, 1j * side, 0])))
    return _page(rng, [square.placed(1j * k * pitch * side) for k in range(rng.integers(4, 8))])


# Each with its grammar.
CLEAN: dict[str, tuple[str, Callable[[Generator], Drawing]]] = {
    "two-tables": ("std.table", two_tables),
    "large-grid": ("std.table", large_grid),
    "ruled-paper": ("std.shapes", ruled_paper),
    "hatching": ("std.shapes", hatching),
    "check-boxes": ("std.shapes", check_boxes),
}


def draw_clean(kind: str, seed: int, index: int) -> Drawing:
    return CLEAN[kind][1](default_rng([seed, index]))


def _table(corner: complex, rows: int, columns: int, cell: complex) -> Figure:
    right, down = cell.real, 1j * cell.imag
    across = [(corner + k * down, corner + k * down + columns * right) for k in range(rows + 1)]
    upright = [(corner + k * right, corner + k * right + rows * down) for k in range(columns + 1)]
    return Figure("table", across + upright)


def _page(rng: Generator, figures: Sequence[Figure], strays: Sequence[Line] = ()) -> Drawing:
    lines = [*strays, *(line for figure in figures for line in figure.lines)]
    low, high = bounds(np.array(lines, complex).ravel())
    shift, size = _MARGIN * (1 + 1j) - low, high - low + 2 * _MARGIN * (1 + 1j)
    sheet, pen = Sheet(round(size.real), round(size.imag)), rng.uniform(1.2, 3)
    for start, end in lines:
        sheet.stroke([start + shift, end + shift], pen)
    objects = [figure.moved(lambda point: point + shift).as_truth() for figure in figures]
    return Drawing(as_image(1 - sheet.ink()), {"objects": objects})
