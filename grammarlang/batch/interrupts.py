"""Keeping Ctrl-C for the main thread, which is always free to hear it."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def run_here(work: Callable[[Task], Outcome], task: Task) -> Outcome:
    """In a thread, since Python hears Ctrl-C neither inside a kernel nor reliably while compiling one."""
    outcome: Future[Outcome] = Future()

    def serve() -> None:
        try:
            outcome.set_result(work(task))
        except BaseException as error:
            outcome.set_exception(error)

    with deaf_to_interrupts():
        threading.Thread(target=serve, daemon=True).start()
    return outcome.result()


@contextmanager
def deaf_to_interrupts() -> Iterator[None]:
    """A child or a thread inherits the block, and so never sees Ctrl-C."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
