"""The folder of a run's results: whose each name is, what is done already, and the summary of it all."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cattrs
from attrs import evolve, frozen

from _ngrc.errors import UserError
from _ngrc.formats.files import discard_drafts, file_digest, make_folder, read_json, write_atomically
from _ngrc.formats.images import Page
from _ngrc.model.graphs import gather
from _ngrc.results.result_file import read_result
from grammarlang.batch.adoption import Head, head_of, is_overlay, summary_rows
from grammarlang.batch.job import Job, Outcome, Sketch, Task, outcome_of
from grammarlang.batch.names import possible_names, result_names
from grammarlang.batch.ownership import NOT_OURS, refusal, source_of
from grammarlang.batch.record import RECORD, Entry, Record

SUMMARY = "summary.jsonl"

_RESULT = "result"


@frozen
class _Notes:
    """Enough for the summary and for `--resume`, so that neither reads the results."""

    image: str = ""  # as it was given
    question: tuple[str, ...] = ()
    error: str | None = None
    complete: bool = False
    objects: tuple[Sketch, ...] = ()


class Folder:
    """Only the process of the command writes here, so workers need not see the folder."""

    def __init__(self, path: Path, job: Job, *, resume: bool) -> None:
        make_folder(path)
        if not os.access(path, os.W_OK | os.X_OK):
            raise UserError(f"{path}: cannot write in the folder: permission denied")
        self._path, self._job, self._resume = path, job, resume
        self._record = Record(path)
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
        entries = self._record.entries(_RESULT)
        own = _own_entries(pages, entries)
        kept = {number: entry.stem for number, entry in own.items()}
        stems = set(kept.values())
        others = [entry for entry in entries if entry.stem not in stems]
        names = result_names(pages, kept, {entry.stem: _page_of(entry) for entry in others})
        self._tasks = [Task(number, *named) for number, named in enumerate(zip(pages, names, strict=True))]
        listed = {(source_of(page.path), page.number) for page in pages}
        self._former_pages = gather(
            (entry.source, entry) for entry in others if (entry.source, entry.page) not in listed
        )
        return self._tasks

    def check(self) -> None:
        """Raises UserError if any task would overwrite a file that is not its own."""
        in_the_way = gather((self._job.stem_of(name), name) for name in sorted(self._listing))
        for task in self._tasks:
            if names := in_the_way.get(task.stem):
                self._adopt_remains(task)
                if self._resume and self._is_current(task):
                    self._done.add(task.number)
                if task.number not in self._done or self._is_renamed(task):
                    self._record.check(self._entry_for(task), names)

    def is_done(self, task: Task) -> bool:
        return task.number in self._done

    def recall(self, task: Task) -> Outcome:
        """The outcome of a task that is done. It has new files if the image's path is no longer the same."""
        is_renamed, notes = self._is_renamed(task), _notes_of(self._earlier(task))
        if is_renamed or self._job.printing or self._job.paging:
            return self._job.resumed(task, self._path / f"{task.stem}.json", rewrite=is_renamed)
        return Outcome(task, objects=notes.objects, complete=notes.complete, resumed=True)

    def take(self, outcome: Outcome) -> Outcome:
        """Write an image's files, or remove those that its failure outdates. Returns what to report."""
        task, self._is_changed = outcome.task, True
        if outcome.resumed and not outcome.files:
            if earlier := self._earlier(task):
                self._record.assume(evolve(earlier, source=source_of(task.page.path)))
            return outcome
        entry = evolve(self._entry_for(task, outcome.digest), notes=_as_notes(outcome))
        try:
            self._record.write(entry, outcome.files)
            for former in self._former_pages.pop(entry.source, ()):
                # A file that is unchanged, and lacks only its password, still has those pages.
                if not outcome.error or former.digest != entry.digest:
                    self._record.remove(former)
        except UserError as error:
            outcome = Outcome(task, str(error))
            if (earlier := self._earlier(task)) is None or entry.follows(earlier):
                with suppress(UserError):
                    self._record.write(evolve(entry, notes=_as_notes(outcome)), {})
        return evolve(outcome, files={})

    def close(self) -> None:
        """Write the summary, of this run and of all that earlier ones left."""
        if not self._is_changed:
            return
        self._record.catch_up()
        self._record.arrange([(_RESULT, task.stem) for task in self._tasks])
        self._record.close()
        rows = map(self._row, self._record.entries(_RESULT))
        write_atomically(self._path / SUMMARY, "".join(json.dumps(row) + "\n" for row in rows if row))
        discard_drafts(self._path, {SUMMARY, RECORD})

    def _row(self, entry: Entry) -> dict[str, object] | None:
        """It holds nothing that differs between two runs of the same job."""
        notes, result = _notes_of(entry), f"{entry.stem}.json"
        if not notes.error and (entry.superseded or not notes.question or not (self._path / result).exists()):
            return None
        return {
            "image": notes.image,
            "page": entry.page,
            "status": "failed" if notes.error else "ok",
            "result": None if notes.error else result,
            "complete": notes.complete,
            "objects": [{"type": found.type, "score": found.score} for found in notes.objects],
            "error": notes.error,
        }

    def _earlier(self, task: Task) -> Entry | None:
        return self._record.get(_RESULT, task.stem)

    def _entry_for(self, task: Task, digest: str | None = None) -> Entry:
        path = task.page.path
        return Entry(_RESULT, task.stem, source_of(path), digest or file_digest(path), task.page.number)

    def _is_current(self, task: Task) -> bool:
        earlier = self._earlier(task)
        return (
            earlier is not None
            and _notes_of(earlier).question == self._job.question
            and not earlier.superseded
            and all(name in self._listing and (self._path / name).stat().st_size for name in earlier.files)
            and f"{task.stem}.svg" in earlier.files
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

    def _is_renamed(self, task: Task) -> bool:
        return _notes_of(self._earlier(task)).image != str(task.page.path)

    def _forget_what_is_gone(self) -> None:
        """A failure has no files, and is remembered while its image and the summary are there."""
        for entry in self._record.entries(_RESULT):
            is_failure = _notes_of(entry).error and SUMMARY in self._listing and os.path.exists(entry.source)
            if not is_failure and self._listing.isdisjoint((*entry.files, *entry.superseded)):
                self._record.assume(Entry(_RESULT, entry.stem, ""))

    def _adopt(self, summarised: Sequence[str]) -> None:
        """Enter the results that the record lacks. A copy under a name of the user's own is left alone."""
        listed = set(summarised)
        for name in dict.fromkeys((*summarised, *sorted(self._listing))):
            stem = name.removesuffix(".json")
            if stem == name or name not in self._listing or self._record.get(_RESULT, stem):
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
            entry = Entry(
                _RESULT, stem, self._source(head), head.digest, head.page.number, _as_notes(outcome)
            )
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


def _own_entries(pages: Sequence[Page], entries: Sequence[Entry]) -> dict[int, Entry]:
    """Each page's entry, by the page's place in the run. A link or a renamed file gets its own results."""
    in_place = gather(((_page_of(entry).path.stem, entry.page, entry.source), entry) for entry in entries)
    own = {
        number: found.pop(0)
        for number, page in enumerate(pages)
        if (found := in_place.get((page.path.stem, page.number, source_of(page.path))))
    }
    homeless = gather(
        ((stem, entry.page), entry)
        for (stem, _, source), unclaimed in in_place.items()
        for entry in unclaimed
        if entry.digest and not os.path.exists(source)
    )
    by_content = gather(((*key, entry.digest), entry) for key, found in homeless.items() for entry in found)
    for number, page in enumerate(pages):
        key = page.path.stem, page.number
        if (
            number not in own
            and key in homeless
            and (found := by_content.get((*key, file_digest(page.path))))
        ):
            own[number] = found.pop(0)
    return own


def _page_of(entry: Entry) -> Page:
    """Under the name by which it was given, which a link's target need not have."""
    given = Path(entry.notes.get("image") or entry.source)
    return Page(Path(entry.source or os.sep).parent / given.name, entry.page)


def _as_notes(outcome: Outcome) -> dict[str, Any]:
    image = str(outcome.task.page.path)
    notes = _Notes(image, outcome.question, outcome.error, outcome.complete, outcome.objects)
    return dict(cattrs.unstructure(notes))


def _notes_of(entry: Entry | None) -> _Notes:
    with suppress(cattrs.BaseValidationError):
        return cattrs.structure(entry.notes if entry else {}, _Notes)
    return _Notes()
