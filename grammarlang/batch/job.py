"""The work on one image, wherever it is done."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from attrs import evolve, field, frozen

from _ngrc.errors import UserError, cause_of
from _ngrc.finder import Finding, Search
from _ngrc.formats.images import Page, backdrop_of, read_grey, read_with_original
from _ngrc.results.objects import Object
from _ngrc.results.readers import kind_of, reader_of
from _ngrc.results.result import Provenance, Result, provenance_of
from _ngrc.results.result_file import read_result
from grammarlang.batch.exporting import data_digest, exports_of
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
    kind: str | None = None  # of its data
    content: str = ""  # its data, in a few words
    doubts: int = 0
    reason: str = ""  # why its reader declined it


@frozen
class Outcome:
    task: Task
    error: str | None = None
    objects: tuple[Sketch, ...] = ()
    complete: bool = False
    resumed: bool = False
    text: str | None = None  # the result, if it is to be printed
    page_entry: str | None = None  # for the HTML page, if there is one
    question: tuple[str, ...] = ()  # as `Job.question`
    digest: str | None = None  # of the image that was read
    data_digest: str = ""
    files: dict[str, bytes] = field(factory=dict)  # to be written, by name


@frozen
class Job:
    """Called with a task, it makes that image's files. It raises nothing for a fault of one image."""

    search: Search
    filing: bool = False
    printing: bool = False
    paging: bool = False
    formats: tuple[str, ...] = ()  # those of `--to`
    base: Path = Path()  # what relative paths start from, for workers that run in another folder

    @property
    def question(self) -> tuple[str, ...]:
        """All but the image on which the result depends. `--resume` redoes the answers to any other."""
        return _question(Provenance(self.search.grammar_digest, tuple(sorted(self.search.find))))

    def __call__(self, task: Task) -> Outcome:
        def search(page: Page) -> Outcome:
            finding = self.search.run(page, name=str(task.page.path), record=self.paging)
            return self._outcome(task, page, finding.result, finding, filing=self.filing)

        return self._guarded(task, search)

    def resumed(self, task: Task, stored: Path, *, rewrite: bool) -> Outcome:
        """From a stored result. With `rewrite`, the files are made anew, with the image's present path."""

        def restore(page: Page) -> Outcome:
            backdrop = backdrop_of(*read_with_original(page, self.search.password)) if rewrite else None
            result = evolve(read_result(stored), image=str(task.page.path), backdrop=backdrop)
            return self._outcome(task, page, result, None, filing=rewrite)

        return evolve(self._guarded(task, restore), resumed=True)

    def _guarded(self, task: Task, work: Callable[[Page], Outcome]) -> Outcome:
        page = evolve(task.page, path=self.base / task.page.path)
        try:
            return work(page)
        except UserError as error:
            return Outcome(task, str(error).replace(page.name, task.page.name, 1))
        except MemoryError:
            return Outcome(task, f"{task.page.name}: ran out of memory")
        except Exception as error:
            cause = f"{type(error).__name__}: {cause_of(error)}"
            return Outcome(task, f"{task.page.name}: ngrc failed on it, which is a bug ({cause})")

    def _outcome(
        self, task: Task, page: Page, result: Result, finding: Finding | None, *, filing: bool
    ) -> Outcome:
        text = result.as_json() if filing or self.printing else ""
        return evolve(
            outcome_of(task, result),
            files=self._files(task.stem, result, text) if filing else {},
            text=text.replace("\n", "") if self.printing else None,
            page_entry=self._page_entry(task, page, result, finding) if self.paging else None,
        )

    def _files(self, stem: str, result: Result, text: str) -> dict[str, bytes]:
        """The JSON comes last, so that whoever waits for it finds the rest."""
        exports = exports_of(result, stem, self.formats)
        return exports | {f"{stem}.svg": result.as_svg().encode(), f"{stem}.json": text.encode()}

    def _page_entry(self, task: Task, page: Page, result: Result, finding: Finding | None) -> str:
        from grammarlang.report.page import entry

        grey = finding.grey if finding else read_grey(page, self.search.password)
        history = finding.recognition.history if finding else ()
        return entry(self.search.grammar, task.page.name, grey, result, history)


def outcome_of(task: Task, result: Result) -> Outcome:
    provenance = provenance_of(result)
    return Outcome(
        task,
        objects=tuple(map(_sketch, result.objects)),
        complete=result.complete,
        question=_question(provenance),
        digest=provenance.image_digest,
        data_digest=data_digest(result),
    )


def _question(provenance: Provenance) -> tuple[str, ...]:
    return (provenance.grammar_digest, *provenance.find)


def lost(task: Task) -> Outcome:
    """The outcome of an image that no worker survived."""
    return Outcome(task, f"{task.page.name}: {LOST}")


def _sketch(found: Object) -> Sketch:
    lines = found.lines
    visible = Counter(part.name for part in found.parts() if part.lines or part.marks)
    inferred = sum(line.inferred for line in lines)
    sketch = Sketch(found.type, found.score, len(lines), inferred, tuple(visible.items()))
    if found.data and (kind := kind_of(found.data)):
        reader = reader_of(kind)
        return evolve(
            sketch,
            kind=kind,
            content=reader.describe(found.data),
            doubts=reader.doubts(found.data),
            reason=found.data.get("reason", ""),
        )
    return sketch
