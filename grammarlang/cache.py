"""What is slow to make, kept between runs in the user's cache folder."""

from __future__ import annotations

import hashlib
import os
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress

from _ngrc.cache_folder import cache_folder
from _ngrc.errors import UserError
from _ngrc.formats.files import write_atomically


def cached(name: str, origin: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gave before, unless that is damaged or `origin`, by its `repr`, has changed since."""
    try:
        folder = cache_folder()
    except RuntimeError:  # the user has no home
        return make()
    installation = zlib.crc32(os.fsencode(__file__))
    path = folder / f"{name}-{installation:08x}-{sys.implementation.cache_tag}"

    def seal(content: bytes) -> bytes:
        return hashlib.sha256(repr(origin).encode() + content).hexdigest().encode()

    with suppress(OSError):
        head, _, content = path.read_bytes().partition(b"\n")
        if head == seal(content):
            return content
    content = make()
    with suppress(UserError):
        write_atomically(path, seal(content) + b"\n" + content)
    return content
