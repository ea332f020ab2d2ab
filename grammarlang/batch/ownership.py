"""The terms of one rule: ngrc replaces a file only if it wrote it, for the same purpose and input."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike
from grammarlang.standard import standard_grammars

NOT_OURS = "is not known to be ngrc's own"


def source_of(name: PathLike) -> str:
    """How an input is known: by its resolved path, or a standard grammar by its name."""
    if isinstance(name, str) and name in standard_grammars():
        return name
    is_pipe = os.path.exists(name) and not os.path.isfile(name)  # which resolves anew in each process
    return os.path.abspath(name) if is_pipe else os.path.realpath(name)


def is_same_input(source: str, digest: str | None, earlier: str, earlier_digest: str | None) -> bool:
    """It is where it was, or it has moved and kept its content."""
    return source == earlier or (bool(digest) and digest == earlier_digest and not os.path.exists(earlier))


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def refusal(path: Path, reason: str) -> UserError:
    return UserError(f"{path}: {reason}, and would be overwritten; move it, or choose another --out")
