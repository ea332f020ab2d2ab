"""The work on one image, wherever it is done."""

from __future__ import annotations

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen

from _ngrc.errors import UserError, cause_of
from _ngrc.finder import Finding, Search
from _ngrc.formats.files import write_atomically
from _ngrc.formats.images import Page, read_grey
from _ngrc.results.result import Result, provenance_of
from _ngrc.results.result_file import read_result
from grammarlang.batch.processes import LOST


@frozen
class Task:
    number: int  # its place in the run
    page: Page
    stem: str  # of its result's files


@frozen
class Sketch:
    """An object, in as few words as a summary needs."""

    type: str
    score: float
    lines: int
    inferred: int
    parts: tuple[tuple[str, int], ...]  # how many of each node


@frozen
class Outcome:
    task: Task
    error: str | None = None
    objects: tuple[Sketch, ...] = ()
    complete: bool = False
    resumed: bool = False
    text: str | None = None  # the result, if it is to be printed
    page_entry: str | None = None  # for the HTML page, if there is one

    def as_row(self) -> str:
        """A line of the summary file. It holds nothing that differs between two runs of the same job."""
        row = {
            "image": str(self.task.page.path),
            "page": self.task.page.number,
            "status": "failed" if self.error else "ok",
            "result": None if self.error else f"{self.task.stem}.json",
            "complete": self.complete,
            "objects": [{"type": found.type, "score": found.score} for found in self.objects],
            "error": self.error,
        }
        return json.dumps(row) + "\n"


@frozen
class Job:
    """Called with a task, it writes that image's files. It raises nothing for a fault of one image."""

    search: Search
    out: Path | None = None
    resume: bool = False
    printing: bool = False
    paging: bool = False
    base: Path = Path()  # what relative paths start from, for workers that run in another folder

    def __call__(self, task: Task) -> Outcome:
        page = evolve(task.page, path=self.base / task.page.path)
        try:
            return self._outcome(task, page)
        except UserError as error:
            return Outcome(task, str(error).replace(page.name, task.page.name, 1))
        except MemoryError:
            return Outcome(task, f"{task.page.name}: ran out of memory")
        except Exception as error:
            cause = f"{type(error).__name__}: {cause_of(error)}"
            return Outcome(task, f"{task.page.name}: ngrc failed on it, which is a bug ({cause})")

    def _outcome(self, task: Task, page: Page) -> Outcome:
        name, finding, text = str(task.page.path), None, None
        result = self._earlier_result(task, page) if self.resume else None
        if result is None:
            finding = self.search.run(page, name=name, record=self.paging)
            result = finding.result
            if self.out is not None:
                text = result.as_json()
                # The JSON comes last, since it is what marks the image as done.
                write_atomically(self._file(task, "svg"), result.as_svg())
                write_atomically(self._file(task, "json"), text)
        return Outcome(
            task,
            objects=_sketches(result),
            complete=result.complete,
            resumed=finding is None,
            text=(text or result.as_json()).replace("\n", "") if self.printing else None,
            page_entry=self._page_entry(task, page, result, finding) if self.paging else None,
        )

    def _file(self, task: Task, suffix: str) -> Path:
        return self.base / (self.out or "") / f"{task.stem}.{suffix}"

    def _earlier_result(self, task: Task, page: Page) -> Result | None:
        wanted = self.search.provenance(page)
        if wanted.image_digest and self._file(task, "svg").is_file():
            with suppress(UserError):
                result = read_result(self._file(task, "json"))
                if provenance_of(result) == wanted and result.page == page.number:
                    return result
        return None

    def _page_entry(self, task: Task, page: Page, result: Result, finding: Finding | None) -> str:
        from grammarlang.report.page import entry

        grey, history = (finding.grey, finding.recognition.history) if finding else (read_grey(page), ())
        return entry(self.search.grammar, task.page.name, grey, result, history)


def lost(task: Task) -> Outcome:
    """The outcome of an image that no worker survived."""
    return Outcome(task, f"{task.page.name}: {LOST}")


def _sketches(result: Result) -> tuple[Sketch, ...]:
    sketches = []
    for found in result.objects:
        lines = found.lines
        visible = Counter(part.name for part in found.parts() if part.lines or part.marks)
        inferred = sum(line.inferred for line in lines)
        sketches.append(Sketch(found.type, found.score, len(lines), inferred, tuple(visible.items())))
    return tuple(sketches)
