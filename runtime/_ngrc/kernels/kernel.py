"""Compiles the hot loops with numba, and keeps the machine code between runs."""

from __future__ import annotations

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels take arrays of numbers and of records alike, and read a record's fields as attributes.
Table = NDArray[Any]
Record = Any
# numba tests a signed index in case it counts from the end, which is slow in the hottest loops.
unsigned = np.uint64

_HERE = Path(__file__).parent.parent
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
_LAST_NUMBA_TRIED = (0, 68)


@functools.cache
def _digest(module: str) -> str:
    """Of a module and all that it imports from here: numba itself misses a change to a callee's file."""
    source = (_HERE / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
    imported = re.findall(
        r"^from _ngrc\.((?:kernels|poses|plan|evidence|parts|extension)\.\w+) import", source, re.MULTILINE
    )
    return hashlib.sha256("".join([source, *map(_digest, imported)]).encode()).hexdigest()[:16]


def _cache_folder(module: str) -> Path | None:
    try:
        home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # the account has no home
        return None
    return Path(home) / "ngrc" / f"{module}-{_digest(module)}{_digest('kernels.kernel_cache')[:4]}"


def is_cached(module: str) -> bool:
    """Whether a module's kernels were compiled from this copy of it, as it is now."""
    folder = _cache_folder(module)
    # numba keeps each installation's code apart, under a digest of its folder.
    own = hashlib.sha1(
        os.path.abspath(_HERE / module.partition(".")[0]).encode(errors="replace"), usedforsecurity=False
    ).hexdigest()
    try:
        return folder is not None and any(folder.glob(f"*_{own}/*.nbc"))
    except OSError:
        return False


def routine(function: Function) -> Function:
    """For a function that only kernels call, and that takes its working arrays from `stack`.

    It counts no references to its arguments' arrays, which would take most of a search's time.
    """
    return _callable_by_kernels(function, function, _nrt=False)


def inlined(function: Function) -> Function:
    """For a routine that is worth a copy in each caller.

    To pass the ink takes over a hundred words, and loops over a matrix unroll once its size is known.
    """
    return _callable_by_kernels(function, function, _nrt=False, forceinline=True)


def allocating_routine(function: Function) -> Function:
    """For a function that only kernels call. It compiles several times faster than a kernel would."""
    return _callable_by_kernels(function, function, _nrt=True)


def kernel(function: Function) -> Function:
    """For a function that Python calls. A kernel that calls it gets a copy of its own, as of a routine."""
    dispatcher = _dispatcher(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return dispatcher(*arguments)

    return _callable_by_kernels(cast(Function, call), function, _nrt=True)


def _callable_by_kernels(name: Function, body: Function, **options: bool) -> Function:
    """`overload` would compile the body again for each kind of caller, and `njit` for each constant."""
    from numba import njit, types
    from numba.extending import lower_builtin, type_callable

    @functools.cache
    def dispatcher() -> Any:
        return njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **options, **_OPTIONS)(body)

    @functools.wraps(body)
    def signature_for(*given: Any) -> Any:
        kinds = tuple(map(types.unliteral, given))
        dispatcher().compile(kinds)
        return dispatcher().overloads[kinds].signature

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.get_function(types.Dispatcher(dispatcher()), signature)(builder, arguments)

    type_callable(name)(lambda _: signature_for)
    lower_builtin(name, types.VarArg(types.Any))(lower)
    return name


def _dispatcher(function: Callable[..., Any]) -> Any:
    import numba

    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    folder = _cache_folder(function.__module__.partition(".")[2])
    usual = numba.config.CACHE_DIR
    try:
        if folder is not None and not numba.config.DISABLE_JIT:
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                numba.config.CACHE_DIR = str(folder)
                _enable_cache(dispatcher)
    except (OSError, RuntimeError):
        pass  # Nowhere to write, so each process compiles for itself.
    finally:
        numba.config.CACHE_DIR = usual
    return dispatcher


def _enable_cache(dispatcher: Any) -> None:
    import numba

    if tuple(numba.version_info[:2]) <= _LAST_NUMBA_TRIED:
        from _ngrc.kernels.kernel_cache import LeanCache

        dispatcher._cache = LeanCache(dispatcher.py_func)
    else:
        dispatcher.enable_caching()
