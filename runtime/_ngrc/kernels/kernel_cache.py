"""A cache of kernels that loads several times sooner than numba's own.

That one readies the whole compiler before it loads anything, and parses each kernel's LLVM code in case a
caller is compiled later. A warm run needs neither. numba does not promise to keep what is subclassed here,
so `kernel.py` imports this module only under the releases that it was tried with.
"""

from __future__ import annotations

from typing import Any

from llvmlite.binding import parse_assembly
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys


class _MachineCodeAlone(CompileResultCacheImpl):  # type: ignore[misc]
    def reduce(self, result: Any) -> Any:
        (name, kind, (machine_code, _)), *rest = super().reduce(result)
        # numba looks up only those symbols that the LLVM code defines.
        outline = parse_assembly(f'@"{result.fndesc.llvm_cpython_wrapper_name}" = global i8 0')
        return (name, kind, (machine_code, outline.as_bitcode())), *rest


class LeanCache(FunctionCache):  # type: ignore[misc]
    """For a dispatcher that no compiled code calls, as that could not link to it."""

    _impl_class = _MachineCodeAlone

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # The folder is named for the source's text. Older releases would also compile again for a new date.
        self._cache_file._source_stamp = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None
