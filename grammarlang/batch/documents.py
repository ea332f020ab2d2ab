"""The files that each hold all of a document's data, such as a workbook.

They are made last, from the results in the folder, so a run holds nothing for them while it searches.
"""

from __future__ import annotations

import json
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from _ngrc.errors import UserError
from _ngrc.formats.files import file_digest
from _ngrc.formats.images import Page
from _ngrc.model.graphs import gather
from _ngrc.results.exports import FORMATS, bound, items_of
from _ngrc.results.result_file import read_result
from grammarlang.batch.entries import RESULT, notes_of, page_of, stems_for
from grammarlang.batch.job import Job, Task
from grammarlang.batch.ownership import digest_of, source_of
from grammarlang.batch.record import Entry, Record


@frozen
class _Document:
    suffix: str
    stem: str
    whole: Page
    first: str  # the stem of its first task

    @property
    def name(self) -> str:
        return f"{self.stem}.{self.suffix}"

    def entry(self, content: str = "") -> Entry:
        """Its purpose is the suffix. `content` is a digest of what it is made from."""
        path = self.whole.path
        notes = {"image": str(path), "content": content}
        return Entry(self.suffix, self.stem, source_of(path), file_digest(path), notes=notes)


class Documents:
    def __init__(self, record: Record, job: Job) -> None:
        self._record, self._job = record, job
        self._documents: list[_Document] = []
        self._reached: dict[Path, str] = {}  # by a document's path: the stem of a task that has ended

    def check(self, tasks: Sequence[Task], done: Container[int]) -> None:
        """Name the files. Raises UserError if one would overwrite a file that is not its own."""
        parts = gather((Page(task.page.path), task) for task in tasks)
        for suffix, format_ in FORMATS.items():
            earlier = self._record.entries(suffix)
            if format_.is_document and (earlier or suffix in self._job.formats):
                for whole, stem in zip(parts, stems_for(list(parts), earlier), strict=True):
                    self._documents.append(_Document(suffix, stem, whole, parts[whole][0].stem))
        for document, _, content in self._survey():
            is_done = all(task.number in done for task in parts[document.whole])
            if document.suffix in self._job.formats and not (is_done and self._holds(document, content)):
                self._record.check(document.entry(), [document.name])

    def note(self, task: Task) -> None:
        self._reached[task.page.path] = task.stem

    def bind(self) -> list[str]:
        """Write those that were asked for and have anything to hold. Returns the failures."""
        failures = []
        for document, results, content in self._survey():
            if document.suffix not in self._job.formats or not results:
                continue
            try:
                if self._holds(document, content):
                    self._follow(document)
                else:
                    self._record.write(
                        document.entry(content), {document.name: self._made(document, results)}
                    )
            except UserError as error:
                failures.append(f"{document.whole.name}: has no {document.suffix}: {error}")
        return failures

    def remove_outdated(self) -> None:
        """A run that is interrupted leaves alone the documents that it did not reach."""
        for document, _, content in self._survey():
            earlier = self._record.get(document.suffix, document.stem)
            if earlier and earlier.notes.get("content") != content and document.whole.path in self._reached:
                with suppress(UserError):
                    self._record.remove(earlier)

    def _survey(self) -> Iterator[tuple[_Document, list[Entry], str]]:
        """Each with the results that it is to hold, of earlier runs too, and a digest of their data."""
        if not self._documents:
            return
        siblings = gather((_home(entry), entry) for entry in self._record.entries(RESULT))
        for document in self._documents:
            first = self._record.get(RESULT, self._reached.get(document.whole.path, document.first))
            results = [
                entry
                for entry in (siblings[_home(first)] if first else ())
                if first
                and entry.digest == first.digest
                and (self._record.folder / f"{entry.stem}.json").exists()
                and not entry.superseded
                and (notes := notes_of(entry)).question == self._job.question
                and any(found.kind == FORMATS[document.suffix].kind for found in notes.objects)
            ]
            results.sort(key=lambda entry: entry.page or 0)
            content = [(entry.page, notes_of(entry).data_digest) for entry in results]
            yield document, results, digest_of(json.dumps(content).encode())

    def _holds(self, document: _Document, content: str) -> bool:
        earlier, path = self._record.get(document.suffix, document.stem), self._record.folder / document.name
        return (
            earlier is not None
            and earlier.notes.get("content") == content
            and not earlier.superseded
            and path.is_file()
            and path.stat().st_size > 0
        )

    def _follow(self, document: _Document) -> None:
        """The file stays as it is, though its document may have moved."""
        if earlier := self._record.get(document.suffix, document.stem):
            self._record.assume(evolve(document.entry(earlier.notes["content"]), files=earlier.files))

    def _made(self, document: _Document, results: Sequence[Entry]) -> bytes:
        stored = (read_result(self._record.folder / f"{entry.stem}.json") for entry in results)
        kind = FORMATS[document.suffix].kind
        return bound(document.suffix, (item for result in stored for item in items_of(result, kind)))


def _home(entry: Entry) -> tuple[str, str]:
    """What the pages of one document share. A link to it is another document."""
    return entry.source, page_of(entry).path.stem
