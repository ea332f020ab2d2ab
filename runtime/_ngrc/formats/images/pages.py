"""Which images some paths stand for: a folder its files, and a TIFF or a PDF its pages."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from attrs import frozen

from _ngrc.errors import UserError, cause_of
from _ngrc.formats.files import PathLike
from _ngrc.formats.images.containers import SUFFIXES, page_count


@frozen
class Page:
    """One image in a file."""

    path: Path
    number: int | None = None  # from 1, in a file of several

    @property
    def name(self) -> str:
        return str(self.path) if self.number is None else f"{self.path}, page {self.number}"


def pages_of(paths: Iterable[PathLike], password: str | None = None) -> list[Page]:
    """Each image once, in order. A bad file is listed too, so that reading it fails that image alone."""
    files: dict[str, Path] = {}
    for path in map(Path, paths):
        found = list(_images_under(path)) if os.path.isdir(path) else [path]
        if not found:
            raise UserError(f"{path}: the folder holds no images")
        for file in found:
            files.setdefault(os.path.abspath(file), file)
    return [page for file in files.values() for page in _pages_in(file, password)]


def _images_under(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise UserError(f"{error.filename}: cannot list the folder: {cause_of(error)}")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and Path(name).suffix.lower() in SUFFIXES:
                yield Path(parent, name)


def _pages_in(file: Path, password: str | None) -> list[Page]:
    with suppress(UserError):
        # A pipe can be read only once.
        if os.path.isfile(file) and (count := page_count(file, password)) > 1:
            return [Page(file, number) for number in range(1, count + 1)]
    return [Page(file)]
