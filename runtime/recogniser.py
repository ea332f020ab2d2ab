"""The whole recognition process (section 9.4)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from runtime.grammar import Grammar
from runtime.pattern import Recognition


def recognise(
    grammar: Grammar,
    grey: NDArray[np.float32],
    *,
    find: Sequence[str] | None = None,
    time_limit: float | None = None,
    record: bool = False,
) -> Recognition:
    """Parse an image whose values run from 0 (black) to 1 (white).

    `find` holds symbol ids, in place of the grammar's own. `record` keeps the history.
    """
    raise NotImplementedError
