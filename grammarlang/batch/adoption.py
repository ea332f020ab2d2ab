"""Knowing a run's files by their content, where the folder's record does not list them."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from html import unescape
from pathlib import Path
from typing import Any

from attrs import frozen

from _ngrc.errors import printable
from _ngrc.formats.images import Page

_HEAD = 1 << 16  # bytes, in which each of these files has said what it is
_ROW_KEYS = {"image", "page", "status", "result", "complete", "objects", "error"}


@frozen
class Head:
    """What a result's first line says. It is there even in a file that is cut short."""

    page: Page
    digest: str | None


def head_of(result: Path) -> Head | None:
    line = _start_of(result).partition("\n")[0]
    with suppress(ValueError, KeyError, TypeError):
        if line.startswith('{"format": "ngr-result"'):
            head = json.loads(line.rstrip(",") + "}")
            return Head(Page(Path(head["image"]), head["page"]), head["image_digest"])
    return None


def is_overlay(path: Path, image: Path) -> bool:
    start = unescape(_start_of(path))
    return 'viewBox="-0.5 -0.5 ' in start and f"<title>{printable(image)}</title>" in start


def is_page(path: Path) -> bool:
    start = _start_of(path)
    return start.startswith("<!doctype html>") and " · ngrc</title>" in start


def summary_rows(path: Path) -> list[dict[str, Any]] | None:
    """None unless the file is a run's summary."""
    rows = []
    with suppress(OSError, ValueError, RecursionError):
        if os.path.isfile(path):
            with path.open("rb") as file:
                for row in map(json.loads, file):
                    if not isinstance(row, dict) or row.keys() != _ROW_KEYS:
                        return None
                    rows.append(row)
            return rows
    return None


def _start_of(path: Path) -> str:
    with suppress(OSError):
        if os.path.isfile(path):
            with path.open("rb") as file:
                return file.read(_HEAD).decode(errors="replace")
    return ""
