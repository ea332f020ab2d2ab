"""Finds each kernel's machine code: in this process, in the cache, or else by compiling it."""

from __future__ import annotations

import functools
import importlib
import os
import threading
from pathlib import Path

from _ngrc.kernels.marking import KERNELS, Body, kernels_within

_PACKAGE = Path(__file__).parent.parent
_entries: dict[Body, Body] = {}
# One for each process, as a forked child would wait for ever on a lock that a thread of its parent held.
_locks: dict[int, threading.Lock] = {}


@functools.cache
def _roots() -> list[Body]:
    """The package's kernels that no other kernel calls."""
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"\n@kernel" in path.read_bytes():
            importlib.import_module(".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts))
    kernels = [body for body in list(KERNELS.values()) if body.__module__.startswith(f"{_PACKAGE.name}.")]
    called = {body for kernel in kernels for body in kernels_within(kernel)[1:]}
    return [kernel for kernel in kernels if kernel not in called]


def _is_interpreted() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


def are_ready() -> bool:
    """Whether `load_all` would compile nothing."""
    from _ngrc.kernels import cache, digests

    return _is_interpreted() or all(
        root in _entries or cache.read(digests.key_of(kernels_within(root))) for root in _roots()
    )


def load_all() -> None:
    """So that they compile side by side, and no later image or time limit pays for one."""
    _load(_roots())


def entry_of(kernel: Body) -> Body:
    if kernel not in _entries:
        _load([next((root for root in _roots() if kernel in kernels_within(root)), kernel)])
    return _entries[kernel]


def _load(roots: list[Body]) -> None:
    # LLVM is slow to import, and much that imports a kernel never calls it.
    from _ngrc.kernels import calling, digests, machine

    with _locks.setdefault(os.getpid(), threading.Lock()):
        units = [kernels_within(root) for root in roots if root not in _entries]
        if _is_interpreted():
            _entries.update({kernel: kernel for unit in units for kernel in unit})
            return
        keyed = {digests.key_of(unit): unit for unit in units}
        for key, code in _machine_code({key: unit[0] for key, unit in keyed.items()}).items():
            engine = machine.load(code)
            for kernel in keyed[key]:
                _entries.setdefault(kernel, calling.Entry(kernel, engine))


def _machine_code(roots: dict[str, Body]) -> dict[str, bytes]:
    from _ngrc.kernels import cache

    found = {key: code for key in roots if (code := cache.read(key))}
    if len(found) == len(roots):
        return found
    from _ngrc.kernels import workers

    with cache.turn_to_fill():
        found |= {key: code for key in roots if key not in found and (code := cache.read(key))}
        found |= workers.compile_all({key: root for key, root in roots.items() if key not in found})
    return found
