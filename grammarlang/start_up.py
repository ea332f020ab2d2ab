"""Settings that make a process of our own start sooner. They would be out of place in a user's."""

from __future__ import annotations

import gc
import logging
import os
import warnings

# Objects between collections, where Python has 700. Loading the recogniser makes about 250,000, and a
# worker collects after each image.
_ALLOCATIONS = 500_000
# The matrices are small, so more threads only spin. `--jobs` is the way to use more cores.
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def use_one_thread() -> None:
    """Before NumPy is loaded. Worker processes inherit it."""
    for variable in _THREAD_COUNTS:
        os.environ.setdefault(variable, "1")


def collect_rarely() -> None:
    gc.set_threshold(_ALLOCATIONS)


def quiet_decoders() -> None:
    """They remark on metadata, without naming the file. Whatever spoils an image is an error of our own."""
    warnings.filterwarnings("ignore", module=r"PIL\.|tifffile")
    for library in ("tifffile", "imagecodecs", "pypdfium2"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
