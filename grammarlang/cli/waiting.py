"""Explaining the long wait before the first recognition."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable
from functools import partial

from _ngrc import recogniser
from _ngrc.formats.files import PathLike


def warn_of_compiling(images: Iterable[PathLike | None], notify: Callable[[str], None] | None = None) -> None:
    """None stands for an image in memory. Missing files fail at once, and need no kernel."""
    if (
        any(image is None or os.path.exists(image) for image in images)
        and not recogniser.kernels_are_cached()
    ):
        say = notify or partial(print, file=sys.stderr, flush=True)
        say("ngrc is compiling its kernels. That takes a while, and later runs reuse them.")
