"""Keeping the garbage collector out of work that makes many objects and no cycles."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 100_000  # between collections; Python's own number is 700


def collect_rarely() -> None:
    """For a process of our own. Importing numba alone would set off hundreds of collections."""
    gc.set_threshold(_ALLOCATIONS)


@contextmanager
def collector_paused() -> Iterator[None]:
    """It would walk a large pattern again and again as that grows. This also serves as a decorator."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
