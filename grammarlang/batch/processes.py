"""Worker processes on this machine.

Each holds one task at a time, so a death is traced to its image and costs no other. The pools of the
standard library cannot tell which task it was, and end all the workers or wait for ever.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Generic, TypeVar

from grammarlang.batch.interrupts import deaf_to_interrupts
from grammarlang.start_up import collect_rarely, quiet_decoders

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

LOST = "its worker died on every try, perhaps for want of memory"

_TRIES = 2


def run_in_processes(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int, lost: Callable[[Task], Outcome]
) -> Generator[Outcome]:
    """The outcomes as they come. Closing the generator ends the workers."""
    waiting = deque((task, 1) for task in tasks)
    workers: dict[Connection, _Worker[Task]] = {}
    try:
        while waiting or any(worker.holding for worker in workers.values()):
            fresh = [_Worker[Task]() for _ in range(min(jobs - len(workers), len(waiting)))]
            workers.update((worker.pipe, worker) for worker in fresh)
            for worker in fresh:  # a large message waits for its reader, so all were started first
                worker.send(work)
            for worker in workers.values():
                if waiting and not worker.holding:
                    worker.holding = waiting.popleft()
                    worker.send(worker.holding[0])
            ready = wait(list(workers))
            for worker in [worker for worker in workers.values() if worker.pipe in ready]:
                held, worker.holding = worker.holding, None
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    _end([workers.pop(worker.pipe)])
                    if held and held[1] < _TRIES:
                        waiting.appendleft((held[0], held[1] + 1))
                    elif held:
                        yield lost(held[0])
                else:
                    yield outcome
    finally:
        _end(list(workers.values()))


class _Worker(Generic[Task]):
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")  # the progress bar's thread makes forking unsafe
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self.holding: tuple[Task, int] | None = None  # with the number of the try
        if os.name == "posix":
            resource_tracker.ensure_running()  # started later, it would lift the block on interrupts
        with deaf_to_interrupts():
            self.process.start()
        far_end.close()

    def send(self, message: object) -> None:
        with suppress(OSError):  # a death shows when the answer is read
            self.pipe.send(message)


def _end(workers: list[_Worker[Task]]) -> None:
    """At once: Python cannot act on a gentler signal inside a kernel, or while it compiles one."""
    for worker in workers:
        worker.process.kill()
    for worker in workers:
        worker.process.join()
        worker.pipe.close()


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    collect_rarely()
    quiet_decoders()
    with suppress(EOFError, ConnectionError):  # the parent has gone
        work = pipe.recv()
        while True:
            pipe.send(work(pipe.recv()))
            gc.collect(1)  # one cycle may hold a whole image, and the collector counts objects, not bytes
