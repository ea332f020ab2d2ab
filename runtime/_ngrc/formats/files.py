"""Reading and writing whole files, with errors that name them."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
from collections.abc import Container, Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from _ngrc.errors import UserError, cause_of

PathLike = str | os.PathLike[str]

_DRAFT = re.compile(r"\.(.*)\.[0-9a-f]{8}\.ngrc-draft", re.DOTALL)
_BROKEN_WORD = re.compile(r"[\w.+-]{0,5}")
_LARGE = 1 << 18  # bytes, from which a file's digest is remembered
_LONGEST_DRAFTED_NAME = 230  # bytes; with the additions above, a file name's limit of 255


def write_atomically(path: PathLike, content: str | bytes | Iterable[str]) -> None:
    """Write all of `content` or nothing, making folders as needed. Text is UTF-8, with its own line ends."""
    pieces: Iterable[str | bytes] = [content] if isinstance(content, str | bytes) else content
    data = (
        piece.encode("utf-8", "backslashreplace") if isinstance(piece, str) else piece for piece in pieces
    )
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a terminal cannot be replaced
            _write(target, data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except OSError as error:
        raise UserError(f"{path}: cannot write it: {cause_of(error)}") from error


def make_folder(path: PathLike) -> None:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except FileExistsError as error:
        raise UserError(f"{path}: is a file, where a folder is needed") from error
    except OSError as error:
        raise UserError(f"{path}: cannot make the folder: {cause_of(error)}") from error


def read_json(path: PathLike) -> Any:
    """Decode a JSON file in any Unicode encoding, with or without a byte order mark."""
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        raise UserError(f"{path}: cannot read it: {cause_of(error)}") from error
    except RecursionError as error:
        raise UserError(f"{path}: is nested too deeply to read") from error
    except ValueError as error:
        raise UserError(f"{path}: {_json_fault(error)}") from error


def file_digest(path: PathLike) -> str | None:
    """None for what cannot be read, and for a pipe, which can be read only once."""
    with suppress(OSError):
        if os.path.isfile(path):
            status = os.stat(path)
            stamp = (status.st_ino, status.st_size, status.st_ctime_ns)
            return _digest(path) if status.st_size < _LARGE else _known_digest(os.path.abspath(path), stamp)
    return None


def discard_drafts(folder: Path, names: Container[str]) -> None:
    """Remove what killed processes left half written of the files with these names."""
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if (draft := _DRAFT.fullmatch(entry.name)) and draft[1] in names:
                os.unlink(entry)


def _json_fault(error: ValueError) -> str:
    if isinstance(error, json.JSONDecodeError):
        if not error.doc.strip():
            return "is empty, so not valid JSON"
        # The decoder points at the start of the string or word that the end broke off.
        rest = error.doc[error.pos :].strip()
        if error.msg.startswith("Unterminated") or (error.pos and _BROKEN_WORD.fullmatch(rest)):
            return "is cut short, so not valid JSON"
    return f"is not valid JSON: {error}"


@lru_cache(maxsize=32)  # each page asks for its document's, and between two pages come their results
def _known_digest(path: str, _stamp: tuple[int, ...]) -> str:
    return _digest(path)


def _digest(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _write(path: Path, data: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(data)


def _replace(target: Path, data: Iterable[bytes]) -> None:
    make_folder(target.parent)
    name = target.name if len(os.fsencode(target.name)) <= _LONGEST_DRAFTED_NAME else ""
    draft = target.with_name(f".{name}.{os.urandom(4).hex()}.ngrc-draft")
    try:
        _write(draft, data)
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
