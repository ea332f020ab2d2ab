"""A table's cells, from the grid of its lines and the texts that lie in it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from _ngrc.model.affine import Point
from _ngrc.model.reading_order import Corners, lines_of
from _ngrc.results.grid import Grid, grid_of
from _ngrc.results.ink import Text, box_around
from _ngrc.results.objects import Object
from _ngrc.results.readers import Data

DOUBT = "doubtful cell"

_SURE = 0.8  # the least confidence of a cell that is not doubtful
_MOSTLY = 0.5  # of a stretch or a side
_UNSURE_SIDE = 0.6  # the confidence that is left by a side which may not be there
_OVERHANG = 0.4  # of a text's height: how far its box may pass a rule that its letters do not
_MOST_PLACES = 10_000_000  # in stored data

_Span = tuple[int, int, int, int]  # the numbers of the rules at the top, left, bottom and right


def read(found: Object) -> Data:
    texts = found.texts
    grid = grid_of(found.lines, texts)
    if grid is None:
        return {"kind": "table", "rows": 0, "columns": 0, "cells": []}
    spans = list(_spans(grid))
    held, straddled = _placed(texts, grid, spans)
    # A rule that bounds no cell starts no row or column.
    rows, columns = (
        {rule: number for number, rule in enumerate(sorted({r for span in spans for r in span[axis::2]}))}
        for axis in (0, 1)
    )
    cells = []
    for number, span in enumerate(spans):
        top, left, bottom, right = span
        runs = held[number]
        order = [runs[run] for line in lines_of([run.corners for run in runs]) for run in line]
        unsure = _unsure_sides(grid, span) + (number in straddled)
        block = grid.crossings[top : bottom + 1, left : right + 1]
        cells.append(
            {
                "row": rows[top],
                "column": columns[left],
                "rows": rows[bottom] - rows[top],
                "columns": columns[right] - columns[left],
                "bbox": list(box_around(map(_point, block.ravel()))),
                "corners": _corners(block),
                "text": " ".join(word for run in order for word in run.text.split()),
                "confidence": round(math.prod(run.confidence for run in runs) * _UNSURE_SIDE**unsure, 3),
            }
        )
    size = {"rows": len(rows) - 1, "columns": len(columns) - 1}
    return {"kind": "table", **size, "corners": _corners(grid.crossings), "cells": cells}


def describe(data: Data) -> str:
    return f"{data['rows']} by {data['columns']} cells"


def doubts(data: Data) -> int:
    return sum(map(is_doubtful, data["cells"]))


def is_doubtful(cell: Data) -> bool:
    return bool(cell["confidence"] < _SURE)


def texts_of(data: Data) -> list[list[str]]:
    """Row by row. A merged cell's text stands at its top left place, and its other places are empty."""
    texts = [[""] * data["columns"] for _ in range(data["rows"])]
    for cell in data["cells"]:
        texts[cell["row"]][cell["column"]] = cell["text"]
    return texts


def rows_of(data: Data) -> list[list[Data]]:
    """The cells that start in each row, from the left."""
    rows: list[list[Data]] = [[] for _ in range(data["rows"])]
    for cell in sorted(data["cells"], key=lambda cell: cell["column"]):
        rows[cell["row"]].append(cell)
    return rows


@frozen
class _Cell:
    row: int
    column: int
    rows: int
    columns: int
    bbox: tuple[float, float, float, float]
    corners: Corners
    text: str
    confidence: float


@frozen
class _Table:
    rows: int
    columns: int
    cells: list[_Cell]
    corners: Corners | None = None


def check(data: Data) -> None:
    from _ngrc.formats.typed_json import structured  # cattrs is slow to import

    table = structured(data, _Table, "data")
    if min(table.rows, table.columns) < 0 or (table.rows + 1) * (table.columns + 1) > _MOST_PLACES:
        raise ValueError("`rows` or `columns` is out of range, in `data`")
    # Some programs write 1 as 1.0.
    data.update(rows=table.rows, columns=table.columns)
    taken = np.zeros((table.rows, table.columns), bool)
    for number, cell in enumerate(table.cells):
        places = taken[cell.row : cell.row + cell.rows, cell.column : cell.column + cell.columns]
        is_inside = min(cell.row, cell.column) >= 0 and places.shape == (cell.rows, cell.columns)
        if not is_inside or not places.size or places.any():
            raise ValueError(f"`data.cells[{number}]` lies outside its table, or on another cell")
        places[:] = True
        data["cells"][number].update(row=cell.row, column=cell.column, rows=cell.rows, columns=cell.columns)


def _spans(grid: Grid) -> Iterator[_Span]:
    """Row by row, each as large a rectangle as no rule parts."""
    no_top, no_left = grid.across.absent > _MOSTLY, grid.down.absent.T > _MOSTLY
    height, width = len(no_left), no_top.shape[1]
    free = np.ones((height, width), bool)
    for top, left in product(range(height), range(width)):
        if free[top, left]:
            bottom, right = top + 1, left + 1
            while right < width and no_left[top, right] and free[top, right]:
                right += 1
            while (
                bottom < height
                and no_top[bottom, left:right].all()
                and no_left[bottom, left + 1 : right].all()
            ):
                bottom += 1
            free[top:bottom, left:right] = False
            yield top, left, bottom, right


def _unsure_sides(grid: Grid, span: _Span) -> int:
    """Those that are mostly a gap, and those that only keep a merged cell a rectangle."""
    top, left, bottom, right = span
    count = 0
    for rules, numbers, along in (
        (grid.across, (top, bottom), slice(left, right)),
        (grid.down, (left, right), slice(top, bottom)),
    ):
        for number in numbers:
            is_inner = 0 < number < len(rules.absent) - 1
            is_gap = np.average(rules.gaps[number, along], weights=rules.lengths[number, along]) > _MOSTLY
            count += bool(is_gap or (is_inner and (rules.absent[number, along] > _MOSTLY).any()))
    return count


def _placed(texts: Sequence[Text], grid: Grid, spans: Sequence[_Span]) -> tuple[list[list[Text]], set[int]]:
    """Each cell's texts, and the cells of which a text crosses a side. One outside the grid is left out."""
    outside = -1
    owners = np.full(np.add(grid.crossings.shape, 1), outside)
    for number, (top, left, bottom, right) in enumerate(spans):
        owners[top + 1 : bottom + 1, left + 1 : right + 1] = number
    held: list[list[Text]] = [[] for _ in spans]
    straddled: set[int] = set()
    probes = np.array([_probes(text) for text in texts], complex).reshape(-1, 5)
    for text, rows, columns in zip(texts, *grid.places_of(probes), strict=True):
        if (owner := owners[rows[0], columns[0]]) != outside:
            held[owner].append(text)
        touched = set(owners[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1].ravel().tolist())
        if len(touched) > 1:
            straddled |= touched
    return held, straddled


def _probes(text: Text) -> list[complex]:
    """Its middle, and then a point well inside each of its sides."""
    first, second, third, fourth = (complex(*corner) for corner in text.corners)
    middle, ahead, down = (first + second + third + fourth) / 4, (second - first) / 2, (fourth - first) / 2
    ahead *= max(0.0, 1 - 2 * _OVERHANG * abs(down) / (abs(ahead) or 1))
    down *= 1 - 2 * _OVERHANG
    return [middle, middle - ahead, middle + ahead, middle - down, middle + down]


def _corners(crossings: NDArray[np.complex128]) -> list[list[float]]:
    return [list(_point(corner)) for corner in crossings[[0, 0, -1, -1], [0, -1, -1, 0]]]


def _point(point: complex) -> Point:
    return (round(float(point.real), 2) + 0.0, round(float(point.imag), 2) + 0.0)
