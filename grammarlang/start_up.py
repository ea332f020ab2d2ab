"""Settings that make a process of our own start sooner. They would be out of place in a user's."""

from __future__ import annotations

import gc
import os
import sys
from importlib.util import LazyLoader, find_spec, module_from_spec

# Objects between collections, where Python has 700. Loading the recogniser makes about 250,000, and a
# recognition leaves no cycles.
_ALLOCATIONS = 500_000
_UNUSED_IN_NUMPY = ("f2py", "testing", "polynomial")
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


def defer_unused_imports() -> None:
    """SciPy touches every name in NumPy, which would load even its Fortran parser."""
    import numpy

    for name in _UNUSED_IN_NUMPY:
        spec = None if f"numpy.{name}" in sys.modules else find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            module = sys.modules[spec.name] = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)
