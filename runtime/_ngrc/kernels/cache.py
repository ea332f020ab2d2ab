"""Keeps machine code between runs. Whatever goes wrong here only means compiling again."""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

from _ngrc.cache_folder import cache_folder

_NO_CACHE = (OSError, RuntimeError)  # The second is for an account with no home.
_SEAL = hashlib.sha256().digest_size


def _folder() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return (Path(chosen) / "ngrc" if chosen else cache_folder()) / "kernels"


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()


def read(key: str) -> bytes | None:
    try:
        content = (_folder() / key).read_bytes()
    except _NO_CACHE:
        return None
    return content[_SEAL:] if content[:_SEAL] == _seal(key, content[_SEAL:]) else None


def write(key: str, code: bytes) -> None:
    with contextlib.suppress(*_NO_CACHE):
        draft = _folder() / f".{uuid.uuid4().hex}"
        try:
            draft.write_bytes(_seal(key, code) + code)
            draft.replace(_folder() / key)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def turn_to_fill() -> Iterator[None]:
    """Waits for any other process that is compiling, so that a pool's workers do not all do the same work."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(*_NO_CACHE):
            _folder().mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                # Unlike `flock`, this is not handed on to a process that another thread forks meanwhile.
                fcntl.lockf(held.enter_context((_folder() / ".lock").open("ab")), fcntl.LOCK_EX)
        yield
