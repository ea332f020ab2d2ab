"""Pruning (section 8.1): finds the variables that linear constraints hold at zero."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from _ngrc.kernels.kernel import FlagRows, Flags, Floats, Integers, Table, kernel


@kernel
def _prune(
    starts: Integers, columns: Integers, entries: Floats, is_held: FlagRows, wholes: Integers, alive: Flags
) -> None:
    changed = True
    while changed:
        changed = False
        for row in range(len(starts) - 1):
            positive = negative = False
            for k in range(starts[row], starts[row + 1]):
                if alive[columns[k]]:
                    positive |= entries[k] > 0
                    negative |= entries[k] < 0
            if positive != negative and is_held[int(positive), row]:
                changed = True
                for k in range(starts[row], starts[row + 1]):
                    alive[columns[k]] &= entries[k] == 0
        for token in range(1, len(wholes)):
            if alive[token] and not alive[wholes[token]]:
                alive[token], changed = False, True


def pruned(matrix: sparse.csr_array, bounds: Table, alive: Table, wholes: Table | None = None) -> Table:
    """The variables that stay alive. Where a row's sum may not pass zero, a term needs one of the other sign.

    `bounds` holds the rows' lower and upper bounds. Each leading variable also needs its one of `wholes`.
    """
    alive, wholes = alive.copy(), np.zeros(0, np.int64) if wholes is None else np.ascontiguousarray(wholes)
    starts, columns = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    _prune(starts, columns, matrix.data, bounds == 0, wholes, alive)
    return alive
