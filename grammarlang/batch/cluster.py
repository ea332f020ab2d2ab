"""Workers on a Dask cluster. Only `--scheduler` imports this, and with it Dask."""

from __future__ import annotations

import gc
import logging
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from _ngrc.errors import UserError, cause_of
from _ngrc.version import VERSION

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_IN_FLIGHT = 2  # tasks a worker: one that runs, and one at hand
_CONNECT_SECONDS = 10
_RECOUNT_EVERY = 16  # outcomes, between counts of the workers

# Pillow's warnings and pdfium are not safe in threads, and more threads would only share one interpreter.
_ONE_AT_A_TIME = threading.Lock()


def run_on_cluster(
    work: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    address: str,
    lost: Callable[[Task], Outcome],
    notify: Callable[[str], None],
) -> Generator[Outcome]:
    """The outcomes as they come. Closing the generator withdraws the tasks; the cluster runs on."""
    with _connected(address) as client, _carrying(client, work, address) as name:
        try:
            if not client.nthreads():
                notify(f"{address} has no workers yet; waiting for one")
            # Dask gives up on all that was at a worker each time it died, so each suspect is tried alone.
            suspects: list[Task] = []
            yield from _stream(client, name, tasks, suspects)
            for suspect in suspects:
                guilty: list[Task] = []
                yield from _stream(client, name, [suspect], guilty)
                yield from map(lost, guilty)
        except Exception as error:
            if client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise UserError(f"{address}: lost the scheduler; --resume takes the run up again") from error


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    with ExitStack() as stack:
        logging.disable()  # Dask logs a traceback for each error that it also raises
        stack.callback(logging.disable, logging.NOTSET)
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise UserError(f"{address}: no Dask scheduler answers there: {cause_of(error)}") from error
        try:
            yield client
        finally:
            with suppress(Exception):
                client.close(timeout=_CONNECT_SECONDS)


@contextmanager
def _carrying(client: Any, work: Callable[[Any], Any], address: str) -> Iterator[str]:
    """The name under which every worker holds `work`."""
    name = f"ngrc-{uuid.uuid4().hex}"
    try:
        try:
            client.register_plugin(_Carrier(work), name=name)
        except Exception as error:
            raise UserError(f"{address}: the cluster needs ngrc {VERSION}: {cause_of(error)}") from error
        yield name
    finally:
        with suppress(Exception):
            if client.status == "running":
                client.unregister_worker_plugin(name)


def _stream(client: Any, name: str, tasks: Iterable[Task], killers: list[Task]) -> Iterator[Any]:
    waiting = deque(tasks)
    flying: dict[str, Task] = {}
    landed = as_completed(loop=client.loop, with_results=True, raise_errors=False)
    count = room = 0
    while waiting or flying:
        if count % _RECOUNT_EVERY == 0 or room <= _IN_FLIGHT:
            room = _IN_FLIGHT * max(1, len(client.nthreads()))
        count += 1
        while waiting and len(flying) < room:
            task = waiting.popleft()
            future = client.submit(_work, name, task, key=f"ngrc-{uuid.uuid4().hex}")
            flying[future.key] = task
            landed.add(future)
        future, outcome = next(landed)
        task, status = flying.pop(future.key), future.status
        future.release()
        if status == "error" and isinstance(outcome[1], KilledWorker):
            killers.append(task)
        elif status == "error":
            raise UserError(f"a worker cannot run ngrc {VERSION}: {cause_of(outcome[1])}")
        elif isinstance(outcome, BaseException):
            raise CancelledError from outcome
        else:
            yield outcome


class _Carrier(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin once to each worker, and to any that joins or restarts later."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self.work = work
        self.release = VERSION

    def setup(self, worker: object) -> None:
        self.check_release()

    def check_release(self) -> None:
        if self.release != VERSION:
            raise RuntimeError(f"one has ngrc {VERSION}")


def _work(name: str, task: object) -> object:
    carrier = get_worker().plugins[name]
    carrier.check_release()  # a worker that joins late keeps a plugin whose setup has failed
    with _ONE_AT_A_TIME:
        gc.collect()  # a cycle may hold the whole of the last image
        return carrier.work(task)
