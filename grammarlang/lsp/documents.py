"""The files that are open in the editor, and those around them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from pygls.uris import to_fs_path

from grammarlang.lsp.modules import Module
from grammarlang.source import SourceText, Unreadable, read_text

_FOLDERS_SEARCHED = 20_000  # under one root, which may be a home folder
_NOT_SEARCHED = ("node_modules", "site-packages", "__pycache__")


def path_of(uri: str) -> Path | None:
    path = to_fs_path(uri) if uri.startswith("file:") else None
    return Path(os.path.realpath(path)) if path else None


class Documents:
    def __init__(self) -> None:
        self.open: dict[str, SourceText] = {}  # by URI

    def put(self, uri: str, text: str) -> None:
        path = path_of(uri)
        self.open[uri] = SourceText(str(path or uri), text, path)

    def overlays(self) -> dict[Path, str]:
        return {source.path: source.text for source in self.open.values() if source.path}

    def text_of(self, path: Path) -> str | None:
        """The editor's text if the file is open, and otherwise the saved one, if there is any."""
        overlays = self.overlays()
        try:
            return overlays[path] if path in overlays else read_text(path) if path.is_file() else None
        except (Unreadable, OSError):
            return None

    def uri_of(self, source: SourceText) -> str:
        """An open file keeps the editor's own URI, which may pass through a link."""
        if source.path is None:
            return source.name
        known = (uri for uri, other in self.open.items() if other.path == source.path)
        return next(known, source.path.as_uri())

    def module(self, source: SourceText) -> Module:
        return Module(source, self.overlays())

    def holding(self, word: str, folders: Iterable[Path]) -> Iterator[SourceText]:
        """The grammars that hold this word, among the open ones and those under the folders."""
        distinct = {source.path or source.name: source for source in self.open.values()}
        yield from (source for source in distinct.values() if word in source.text)
        for path in sorted({path for folder in folders for path in _grammars_under(folder)} - set(distinct)):
            text = self.text_of(path)
            if text and word in text:
                yield SourceText(str(path), text, path)


def _grammars_under(root: Path) -> Iterator[Path]:
    for folder, subfolders, names in islice(os.walk(root), _FOLDERS_SEARCHED):
        subfolders[:] = [
            name for name in subfolders if not name.startswith(".") and name not in _NOT_SEARCHED
        ]
        yield from (
            Path(os.path.realpath(Path(folder, name))) for name in names if name.lower().endswith(".ngr")
        )
