"""Deals out kernels to the workers that compile them."""

from __future__ import annotations

import threading
from collections.abc import Iterator

from _ngrc.kernels.marking import Body, reached_from


def _size(bodies: set[Body]) -> int:
    return sum(len(body.__code__.co_code) for body in bodies)


class Rota:
    """The largest go first. A worker translates a routine once, so it keeps to kernels that share some."""

    def __init__(self, roots: dict[str, Body]) -> None:
        self._roots, self._lock = roots, threading.Lock()
        self._waiting = {key: set(reached_from(root)) for key, root in roots.items()}
        self._dealt: set[Body] = set()

    def share(self) -> Iterator[tuple[str, Body]]:
        """One worker's keys and kernels, each chosen when it is free."""
        own: set[Body] = set()

        def merit(key: str) -> int:
            needed = self._waiting[key]
            return _size(needed) + 2 * _size(needed & own) - 2 * _size(needed & self._dealt - own)

        while True:
            with self._lock:
                if not self._waiting:
                    return
                key = max(self._waiting, key=merit)
                own.update(self._waiting.pop(key))
                self._dealt |= own
            yield key, self._roots[key]
