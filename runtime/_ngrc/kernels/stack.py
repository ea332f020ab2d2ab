"""Small working matrices for compiled code, on the machine's stack."""

from __future__ import annotations

import numpy as np

from _ngrc.kernels.kernel import Table


def stack(rows: int, columns: int) -> Table:
    """Once compiled, the sizes must be constants, and the matrix lasts until its maker returns."""
    return np.empty((rows, columns))
