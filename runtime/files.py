"""Reading and writing whole files, with errors that name them."""

from __future__ import annotations

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from runtime.errors import UserError, cause_of

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Write all of `content` or nothing, making folders as needed. Text is UTF-8, with its own line ends."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a pipe or a terminal cannot be replaced
            target.write_bytes(data)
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
        raise UserError(f"{path}: is not valid JSON: {error}") from error


def _replace(target: Path, data: bytes) -> None:
    make_folder(target.parent)
    draft = target.with_name(f".ngrc-{os.urandom(6).hex()}.tmp")
    try:
        draft.write_bytes(data)
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
