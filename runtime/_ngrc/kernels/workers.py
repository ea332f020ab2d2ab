"""Compiles kernels side by side in child processes, where numba's settings disturb nobody."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import subprocess
import sys
import threading

from _ngrc.kernels import cache, digests
from _ngrc.kernels.marking import KERNELS, Body, kernels_within
from _ngrc.kernels.rota import Rota

_MOST_WORKERS = 4  # The largest kernel takes about as long as a third of the rest.
_SETTINGS = {
    # The code is optimised once it is linked, so numba's own work on each function would be wasted.
    "NUMBA_OPT": "0",
    "NUMBA_LOOP_VECTORIZE": "0",
    "OPENBLAS_NUM_THREADS": "1",
}
# Whatever else is printed, by a start-up hook for one, is passed over up to this line.
_ANSWER = b"ngrc kernel\n"
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def compile_all(roots: dict[str, Body]) -> dict[str, bytes]:
    """The machine code for each key, which is cached as it comes."""
    found: dict[str, bytes] = {}
    waiting = Rota(roots)
    children = [child for _ in range(min(len(roots), _processors(), _MOST_WORKERS)) if (child := _start())]
    # An executor would refuse the work once the program's main thread has ended.
    threads = [threading.Thread(target=_employ, args=(child, waiting, found)) for child in children]
    try:
        with contextlib.suppress(RuntimeError):  # There are no threads to be had.
            for thread in threads:
                thread.start()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()
    finally:
        for child in children:
            with contextlib.suppress(OSError), child:
                child.kill()
    # This is slower, but needs no child, and raises the error if a kernel is at fault.
    for key in roots.keys() - found.keys():
        from _ngrc.kernels.linking import machine_code

        found[key] = machine_code(kernels_within(roots[key]))
        cache.write(key, found[key])
    return found


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start() -> subprocess.Popen[bytes] | None:
    # In a program that embeds Python, the executable may be that program.
    if "python" not in os.path.basename(sys.executable or "").lower():
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _SETTINGS,
        )
    except OSError:
        return None


def _employ(child: subprocess.Popen[bytes], waiting: Rota, found: dict[str, bytes]) -> None:
    """Until nothing is waiting, or the child has ended."""
    assert child.stdin and child.stdout
    with contextlib.suppress(OSError, ValueError):
        for key, root in waiting.share():
            child.stdin.write(f"{root.__module__} {root.__name__} {key}\n".encode())
            child.stdin.flush()
            if not any(line.endswith(_ANSWER) for line in child.stdout):
                return
            size = int(child.stdout.readline())
            code = child.stdout.read(size)
            if size and len(code) == size:
                found[key] = code
                cache.write(key, code)


def serve() -> None:
    """A child's side: answers each line that names a kernel with its machine code."""
    gc.disable()  # numba makes many objects that last, and looking through them takes a tenth of its time.
    from _ngrc.kernels.linking import machine_code

    for line in sys.stdin.buffer:
        module, name, key = line.decode().split()
        kernels = kernels_within(KERNELS[getattr(importlib.import_module(module), name)])
        # The source may have changed since the parent read it.
        code = machine_code(kernels) if digests.key_of(kernels) == key else b""
        sys.stdout.buffer.write(b"%b%d\n%b" % (_ANSWER, len(code), code))
        sys.stdout.buffer.flush()
        gc.collect(0)
