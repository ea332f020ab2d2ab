"""Keeps the compiler's analysis of each open file up to date."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Callable
from pathlib import Path

from attrs import frozen

from grammarlang.analysis import Analysis, analyse, failed
from grammarlang.diagnostics import Diagnostic, Label
from grammarlang.lsp.documents import Documents
from grammarlang.source import SourceText, Span
from grammarlang.syntax import tree as t

_WATCH_SECONDS = 1.0


@frozen
class _Checked:
    analysis: Analysis
    imported: dict[Path, str | None]  # the texts that it rests on; None for a file that was not there


class Checker:
    """Compiles in a thread, so that completion goes on. Of edits that pile up, it takes the last."""

    def __init__(self, documents: Documents, publish: Callable[[str, Analysis], None]) -> None:
        self._documents, self._publish = documents, publish
        self._checked: dict[str, _Checked] = {}
        self._waiting: list[str] = []
        self._worker: asyncio.Task[None] | None = None
        self._watcher: asyncio.Task[None] | None = None

    def changed(self, uri: str) -> None:
        """The file was opened, edited, saved or closed."""
        self._checked.pop(uri, None)
        self._waiting = [uri, *(other for other in self._waiting if other != uri)]
        self._wake()
        self._watcher = self._watcher or asyncio.create_task(self._watch())

    async def analysis(self, uri: str) -> Analysis:
        """That of the file's present text."""
        while uri not in self._checked and self._worker and not self._worker.done():
            await asyncio.wait([self._worker])
        return self._checked[uri].analysis if uri in self._checked else failed()

    def _wake(self) -> None:
        self._queue_importers()
        if self._worker is None or self._worker.done():
            self._worker = asyncio.create_task(self._work())

    async def _watch(self) -> None:
        """Not every editor reports changes on disk, and none reports those outside its workspace."""
        while True:
            await asyncio.sleep(_WATCH_SECONDS)
            self._wake()

    async def _work(self) -> None:
        while self._waiting:
            uri = self._waiting.pop(0)
            if source := self._documents.open.get(uri):
                analysis = await asyncio.to_thread(_analyse, source, self._documents.overlays())
                if self._documents.open.get(uri) is source:
                    self._checked[uri] = _Checked(analysis, self._imported(analysis))
                    self._publish(uri, analysis)

    def _imported(self, analysis: Analysis) -> dict[Path, str | None]:
        read = {file.source.path: file.source.text for file in analysis.files}
        paths = analysis.imports.values()
        return {path: read[path] if path in read else self._documents.text_of(path) for path in paths}

    def _queue_importers(self) -> None:
        for uri, checked in list(self._checked.items()):
            if any(self._documents.text_of(path) != text for path, text in checked.imported.items()):
                del self._checked[uri]
                self._waiting.append(uri)


def _analyse(source: SourceText, overlays: dict[Path, str]) -> Analysis:
    try:
        return analyse(source.text, source.path, name=source.name, overlays=overlays)
    except Exception as error:  # a fault in the compiler must not leave the old diagnostics standing
        logging.getLogger(__name__).exception("cannot check %s", source.name)
        return failed(Diagnostic("internal", f"ngrc failed on this text: {error!r}", Span(source, 0, 0)))


def own_diagnostics(analysis: Analysis) -> list[Diagnostic]:
    """Those in the file itself, and one at each `import` that brings in errors."""
    if not analysis.files:
        return list(analysis.diagnostics)
    file = analysis.files[0]
    own = [one for one in analysis.diagnostics if one.span.source is file.source]
    foreign = [
        one for one in analysis.diagnostics if one.span.source is not file.source and one.severity == "error"
    ]
    for statement in t.statements(file.block, t.Import):
        reached = _reached(statement, analysis)
        if errors := [one for one in foreign if one.span.source.path in reached]:
            own.append(_at_import(errors, statement.target.span))
            foreign = [one for one in foreign if one.span.source.path not in reached]
    return [*own, _at_import(foreign, Span(file.source, 0, 0))] if foreign else own


def _reached(statement: t.Import, analysis: Analysis) -> list[Path]:
    paths = [analysis.imports[statement]] if statement in analysis.imports else []
    for path in paths:
        further = {target for other, target in analysis.imports.items() if other.span.source.path == path}
        paths += further - {*paths, analysis.files[0].source.path}
    return paths


def _at_import(errors: list[Diagnostic], span: Span) -> Diagnostic:
    first = errors[0]
    more = f" (and {len(errors) - 1} more)" if len(errors) > 1 else ""
    message = f"{Path(first.file).name}:{first.line}: {first.message}{more}"
    return Diagnostic(
        first.code, message, span, related=tuple(Label(one.span, one.message) for one in errors)
    )
