"""The files that each hold the data of all the results in a folder, such as one list of SMILES."""

from __future__ import annotations

from collections.abc import Iterator

from _ngrc.errors import UserError
from _ngrc.results.exports import FORMATS, collected, items_of
from _ngrc.results.readers import Data
from _ngrc.results.result_file import read_result
from grammarlang.batch.entries import RESULT, notes_of
from grammarlang.batch.job import Job
from grammarlang.batch.record import Entry, Record

_PURPOSE = "collection"


class Collections:
    """One that an earlier run wrote is kept up to date, even if this run does not ask for it."""

    def __init__(self, record: Record, job: Job) -> None:
        self._record, self._job = record, job
        self._suffixes = [
            suffix
            for suffix, format_ in FORMATS.items()
            if format_.collection and (suffix in job.formats or record.get(_PURPOSE, format_.collection))
        ]

    def check(self) -> None:
        """Raises UserError if one would overwrite a file that is not its own."""
        for suffix in set(self._suffixes).intersection(self._job.formats):
            self._record.check(_entry(suffix), [FORMATS[suffix].collection])

    def write(self) -> list[str]:
        """Returns the failures."""
        failures = []
        for suffix in self._suffixes:
            name = FORMATS[suffix].collection
            try:
                content = collected(suffix, self._sourced(FORMATS[suffix].kind))
                self._record.write(_entry(suffix), {name: content} if content else {})
            except (UserError, ValueError) as error:
                failures += [f"there is no new {name}: {error}"] * (suffix in self._job.formats)
        return failures

    def _sourced(self, kind: str) -> Iterator[tuple[str, Data]]:
        for entry in self._record.entries(RESULT):
            notes, path = notes_of(entry), self._record.folder / f"{entry.stem}.json"
            if not entry.superseded and any(found.kind == kind for found in notes.objects) and path.exists():
                page = f", page {entry.page}" if entry.page else ""
                items = items_of(read_result(path), kind)
                yield from ((f"{notes.image}{page} #{item.number}", item.data) for item in items)


def _entry(suffix: str) -> Entry:
    """It is made from the folder itself, wherever that lies."""
    return Entry(_PURPOSE, FORMATS[suffix].collection, _PURPOSE, _PURPOSE)
