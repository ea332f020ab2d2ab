"""A distance transform that looks only a short way, and so is some ten times quicker than SciPy's."""

from __future__ import annotations

import numpy as np

from _ngrc.kernels.kernel import SingleRows, Table, kernel


@kernel
def _lower_by_rows(squares: SingleRows, reach: int, lowest: SingleRows) -> None:
    """Lowers each entry to the least square within `reach` rows, once the squared gap to it is added."""
    for y in range(len(squares)):
        own = lowest[y]
        for other in range(max(y - reach, 0), min(y + reach + 1, len(squares))):
            row, gap = squares[other], np.float32((other - y) ** 2)
            for x in range(len(own)):
                own[x] = min(own[x], row[x] + gap)


def distances_to(is_set: Table, reach: int) -> Table:
    """From each pixel to the nearest that is set, or `reach` if that is less."""
    squares = np.where(is_set, np.float32(0), np.float32(reach**2))
    for _ in range(2):
        squares = np.ascontiguousarray(squares.T)
        _lower_by_rows(squares.copy(), reach, squares)
    distances: Table = np.sqrt(squares, dtype=np.float64)
    return distances
