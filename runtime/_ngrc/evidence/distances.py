"""A distance transform that looks only a short way, and so is some ten times quicker than SciPy's."""

from __future__ import annotations

import numpy as np

from _ngrc.kernels.kernel import Table, kernel


@kernel
def _lower_by_rows(squares: Table, reach: int) -> Table:
    """For each entry, the least within `reach` rows of it, once the squared gap between them is added."""
    lowest = squares.copy()
    for y in range(len(squares)):
        own = lowest[y]
        for other in range(max(y - reach, 0), min(y + reach + 1, len(squares))):
            row, gap = squares[other], np.float32((other - y) ** 2)
            for x in range(len(own)):
                own[x] = min(own[x], row[x] + gap)
    return lowest


def distances_to(is_set: Table, reach: int) -> Table:
    """From each pixel to the nearest that is set, or `reach` if that is less."""
    squares = np.where(is_set, np.float32(0), np.float32(reach**2))
    for _ in range(2):
        squares = _lower_by_rows(np.ascontiguousarray(squares.T), reach)
    distances: Table = np.sqrt(squares, dtype=np.float64)
    return distances
