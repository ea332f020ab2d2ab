"""The whole recognition process (section 9.4)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from _ngrc.formats.images.characters import Character
from _ngrc.kernels import library
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition
from _ngrc.search.budget import Budget
from _ngrc.threads import one_blas_thread
from _ngrc.tuning import TUNING, Tuning


def recognise(
    grammar: Grammar,
    grey: NDArray[np.float32],
    *,
    find: Sequence[str] | None = None,
    time_limit: float | None = None,
    record: bool = False,
    tuning: Tuning | None = None,
    characters: Callable[[], Sequence[Character]] = list,
) -> Recognition:
    """Parse an image whose values run from 0 (black) to 1 (white).

    `find` holds symbol ids, in place of the grammar's own. `record` keeps the history. `characters` gives
    the text that the image's file lists, and is called only if that is needed.
    """
    # These bring in SciPy, OpenCV and LLVM, which are slow to import.
    from _ngrc.evidence.writing import Writing
    from _ngrc.search.page import parse_page
    from _ngrc.search.proposals import Task

    library.load_all()  # A first run's compiling does not count towards its time limit.
    tuning = tuning or TUNING
    task = Task(grammar, Writing(grey, characters), Budget(tuning, time_limit), tuning, record)
    with one_blas_thread():
        return parse_page(task, grammar.find if find is None else find)


def kernels_are_cached() -> bool:
    """Whether the next recognition can start without compiling."""
    return library.are_ready()
