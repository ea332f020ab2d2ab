"""The folder of a run's results: whose each name is, what is done already, and the summary of it all."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from _ngrc.errors import UserError
from _ngrc.formats.files import discard_drafts, file_digest, make_folder, read_json, write_atomically
from _ngrc.formats.images import Page
from _ngrc.model.data_kinds import DATA_KINDS
from _ngrc.model.graphs import gather
from _ngrc.results.result_file import read_result
from grammarlang.batch.adoption import Head, head_of, is_overlay, summary_rows
from grammarlang.batch.collections import Collections
from grammarlang.batch.documents import Documents
from grammarlang.batch.entries import RESULT, as_notes, notes_of, stems_for
from grammarlang.batch.exporting import export_names, is_export
from grammarlang.batch.job import Job, Outcome, Task, outcome_of
from grammarlang.batch.names import possible_names
from grammarlang.batch.ownership import NOT_OURS, refusal, source_of
from grammarlang.batch.record import RECORD, Entry, Record

SUMMARY = "summary.jsonl"


class Folder:
    """Only the process of the command writes here, so workers need not see the folder."""

    def __init__(self, path: Path, job: Job, *, resume: bool) -> None:
        make_folder(path)
        if not os.access(path, os.W_OK | os.X_OK):
            raise UserError(f"{path}: cannot write in the folder: permission denied")
        self._path, self._job, self._resume = path, job, resume
        self._record = Record(path)
        self._documents = Documents(self._record, job)
        self._collections = Collections(self._record, job)
        self._listing = set(os.listdir(path))
        self._tasks: list[Task] = []
        self._done: set[int] = set()
        self._former_pages: dict[str, list[Entry]] = {}  # by source: those that this run does not list
        self._is_changed = False
        rows = summary_rows(path / SUMMARY)
        if rows is None and os.path.lexists(path / SUMMARY):
            raise refusal(path / SUMMARY, NOT_OURS)
        self._forget_what_is_gone()
        self._adopt([str(row["result"]) for row in rows or ()])

    def tasks_for(self, pages: Sequence[Page]) -> list[Task]:
        """Each with the stem that it had before, or else one that no other image has."""
        entries = self._record.entries(RESULT)
        names = stems_for(pages, entries)
        stems = set(names)
        others = [entry for entry in entries if entry.stem not in stems]
        self._tasks = [Task(number, *named) for number, named in enumerate(zip(pages, names, strict=True))]
        listed = {(source_of(page.path), page.number) for page in pages}
        self._former_pages = gather(
            (entry.source, entry) for entry in others if (entry.source, entry.page) not in listed
        )
        return self._tasks

    def check(self) -> None:
        """Raises UserError if any task would overwrite a file that is not its own."""
        for task in self._tasks:
            if names := [name for name in self._foreseen(task) if name in self._listing]:
                self._adopt_remains(task)
                if self._resume and self._is_current(task):
                    self._done.add(task.number)
                if task.number not in self._done or self._needs_files(task):
                    self._record.check(self._entry_for(task), names)
        self._documents.check(self._tasks, self._done)
        self._collections.check()

    def is_done(self, task: Task) -> bool:
        return task.number in self._done

    def recall(self, task: Task) -> Outcome:
        """The outcome of a task that is done. It has new files if the image's path or the formats are new."""
        rewrite, notes = self._needs_files(task), notes_of(self._earlier(task))
        if rewrite or self._job.printing or self._job.paging:
            return self._job.resumed(task, self._path / f"{task.stem}.json", rewrite=rewrite)
        return Outcome(task, objects=notes.objects, complete=notes.complete, resumed=True)

    def take(self, outcome: Outcome) -> Outcome:
        """Write an image's files, or remove those that its failure outdates. Returns what to report."""
        task, self._is_changed = outcome.task, True
        self._documents.note(task)
        if outcome.resumed and not outcome.files:
            if earlier := self._earlier(task):
                self._record.assume(evolve(earlier, source=source_of(task.page.path)))
            return outcome
        entry = evolve(self._entry_for(task, outcome.digest), notes=as_notes(outcome))
        try:
            self._record.write(entry, self._still_true(outcome) | outcome.files)
            for former in self._former_pages.pop(entry.source, ()):
                # An unchanged file still has the pages that `--pages` or a missing password leave out.
                if former.digest != entry.digest or not (outcome.error or former.page):
                    self._record.remove(former)
        except UserError as error:
            outcome = Outcome(task, str(error))
            if (earlier := self._earlier(task)) is None or entry.follows(earlier):
                with suppress(UserError):
                    self._record.write(evolve(entry, notes=as_notes(outcome)), {})
        return evolve(outcome, files={})

    def bind(self) -> list[str]:
        """Write the files that each hold a whole document, or the whole batch. Returns the failures."""
        self._record.arrange([(RESULT, task.stem) for task in self._tasks])
        return self._documents.bind() + self._collections.write()

    def close(self) -> None:
        """Write the summary, of this run and of all that earlier ones left."""
        if not self._is_changed:
            return
        self._record.catch_up()
        self._documents.remove_outdated()
        self._record.arrange([(RESULT, task.stem) for task in self._tasks])
        self._record.close()
        rows = map(self._row, self._record.entries(RESULT))
        write_atomically(self._path / SUMMARY, "".join(json.dumps(row) + "\n" for row in rows if row))
        discard_drafts(self._path, {SUMMARY, RECORD})

    def _row(self, entry: Entry) -> dict[str, object] | None:
        """It holds nothing that differs between two runs of the same job."""
        notes, result = notes_of(entry), f"{entry.stem}.json"
        if not notes.error and (entry.superseded or not notes.question or not (self._path / result).exists()):
            return None
        return {
            "image": notes.image,
            "page": entry.page,
            "status": "failed" if notes.error else "ok",
            "result": None if notes.error else result,
            "complete": notes.complete,
            "objects": [
                {"type": found.type, "score": found.score}
                | ({"doubtful": found.doubts} if found.kind else {})
                | ({"reason": found.reason} if found.reason else {})
                for found in notes.objects
            ],
            "error": notes.error,
        }

    def _earlier(self, task: Task) -> Entry | None:
        return self._record.get(RESULT, task.stem)

    def _entry_for(self, task: Task, digest: str | None = None) -> Entry:
        path = task.page.path
        return Entry(RESULT, task.stem, source_of(path), digest or file_digest(path), task.page.number)

    def _is_current(self, task: Task) -> bool:
        earlier = self._earlier(task)
        return (
            earlier is not None
            and notes_of(earlier).question == self._job.question
            and not earlier.superseded
            and all(name in earlier.files and self._has(name) for name in _own_names(task))
            and earlier.digest is not None
            and earlier.digest == file_digest(task.page.path)
            and self._is_readable(earlier)
        )

    def _is_readable(self, entry: Entry) -> bool:
        """A result that has been edited counts for as long as it is a result."""
        result = self._path / f"{entry.stem}.json"
        try:
            if file_digest(result) != entry.files.get(result.name):
                read_result(result)
        except UserError:
            return False
        return True

    def _has(self, name: str) -> bool:
        return (
            name in self._listing and (self._path / name).is_file() and (self._path / name).stat().st_size > 0
        )

    def _needs_files(self, task: Task) -> bool:
        """Of a task that is done: whether the image has another path now, or an export is missing."""
        earlier = self._earlier(task)
        return (
            earlier is None
            or notes_of(earlier).image != str(task.page.path)
            or not all(name in earlier.files and self._has(name) for name in self._known_exports(task))
        )

    def _known_exports(self, task: Task) -> list[str]:
        kinds = [found.kind for found in notes_of(self._earlier(task)).objects]
        return export_names(kinds, task.stem, self._job.formats)

    def _foreseen(self, task: Task) -> list[str]:
        """The names that it is likely to need. One such as `scan-2024.csv` is checked only when needed."""
        names = [*_own_names(task), *export_names([*DATA_KINDS], task.stem, self._job.formats)]
        earlier = self._earlier(task)
        if self._job.formats and earlier and earlier.digest == file_digest(task.page.path):
            names += self._known_exports(task)
        return names

    def _still_true(self, outcome: Outcome) -> dict[str, bytes]:
        """An earlier run's exports, in whatever format, are outdated only if the data has changed."""
        earlier = self._earlier(outcome.task)
        if earlier is None or outcome.error or notes_of(earlier).data_digest != outcome.data_digest:
            return {}
        files = {}
        for name, digest in self._record.intact(earlier).items():
            if is_export(name, earlier.stem) and digest == earlier.files.get(name):
                with suppress(OSError):
                    files[name] = (self._path / name).read_bytes()
        return files

    def _forget_what_is_gone(self) -> None:
        """A failure has no files, and is remembered while its image and the summary are there."""
        for entry in self._record.entries(RESULT):
            is_failure = notes_of(entry).error and SUMMARY in self._listing and os.path.exists(entry.source)
            if not is_failure and self._listing.isdisjoint((*entry.files, *entry.superseded)):
                self._record.assume(Entry(RESULT, entry.stem, ""))

    def _adopt(self, summarised: Sequence[str]) -> None:
        """Enter the results that the record lacks. A copy under a name of the user's own is left alone."""
        listed = set(summarised)
        for name in dict.fromkeys((*summarised, *sorted(self._listing))):
            stem = name.removesuffix(".json")
            if stem == name or name not in self._listing or self._record.get(RESULT, stem):
                continue
            head = head_of(self._path / name)
            if head is None or not (name in listed or stem in possible_names(head.page)):
                continue
            task, names = Task(0, head.page, stem), [name]
            outcome = Outcome(task)
            with suppress(UserError):
                outcome = outcome_of(task, read_result(self._path / name))
            if is_overlay(self._path / f"{stem}.svg", head.page.path):
                names.append(f"{stem}.svg")
            entry = Entry(RESULT, stem, self._source(head), head.digest, head.page.number, as_notes(outcome))
            self._record.assume(self._with_files(entry, names))

    def _source(self, head: Head) -> str:
        """A relative path is taken to start here if the image is the same, or the results are here."""
        path = head.page.path
        is_here = Path(os.path.realpath(self._path)).is_relative_to(Path.cwd())
        return source_of(path) if path.is_absolute() or is_here or file_digest(path) == head.digest else ""

    def _adopt_remains(self, task: Task) -> None:
        """An overlay whose result was deleted, or a result that was cut short, is still the image's own."""
        earlier, result, overlay = self._earlier(task), f"{task.stem}.json", f"{task.stem}.svg"
        if earlier is None:
            if is_overlay(self._path / overlay, task.page.path):
                self._record.assume(self._with_files(self._entry_for(task), [overlay]))
        elif file_digest(self._path / result) != earlier.files.get(result) and head_of(self._path / result):
            try:
                read_json(self._path / result)
            except UserError:
                self._record.assume(self._with_files(evolve(earlier, notes={}), [result]))

    def _with_files(self, entry: Entry, names: Sequence[str]) -> Entry:
        digests = {name: file_digest(self._path / name) or "" for name in names}
        return evolve(entry, files=entry.files | digests)


def _own_names(task: Task) -> tuple[str, str]:
    return f"{task.stem}.json", f"{task.stem}.svg"
