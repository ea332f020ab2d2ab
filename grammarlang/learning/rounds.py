"""Recognise, estimate, and repeat until the numbers settle."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing

from attrs import frozen

from _ngrc.errors import UserError
from _ngrc.finder import Search
from _ngrc.formats.images import Page
from _ngrc.model.grammar import Grammar
from _ngrc.poses.refitting import figures_of
from grammarlang.batch.processes import LOST, run_in_processes
from grammarlang.learning.characters import Copy, copy_of, form_edits
from grammarlang.learning.estimation import Estimator
from grammarlang.learning.evidence import Parse
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.learning.measuring import measured
from grammarlang.wording import counted

_MOST_ROUNDS = 5
_SETTLED = 0.1  # a round's change, as `Estimator.distance` measures it
_LOOSENING = 1.7  # for a second look, when the author's grammar finds too little to learn from
_ENOUGH = 0.8  # of the images
_MOST_LINES = 600  # in a figure; its cost grows with the cube of this


@frozen
class Reading:
    page: Page
    parses: tuple[Parse, ...] = ()
    is_recognised: bool = False
    error: str | None = None
    copies: tuple[Copy, ...] = ()


@frozen
class Lesson:
    edits: list[Edit] | None  # None where there was no parse to learn from
    images: int  # that could be read
    before: int  # how many of them had an object
    after: int
    errors: list[str]


def learn(
    manuscript: Manuscript,
    pages: Sequence[Page],
    jobs: int,
    notify: Callable[[str], None],
    password: str | None = None,
) -> Lesson:
    estimator = Estimator(manuscript)
    estimate = estimator.original
    readings = _read_all(estimate.grammar, pages, jobs, password)
    errors = [reading.error for reading in readings if reading.error]
    pages = [reading.page for reading in readings if not reading.error]
    before = _recognised(readings)
    if before < _ENOUGH * len(pages):
        notify(f"{before} of {len(pages)} images recognised; looking again with looser fleximaps")
        readings = max(
            readings,
            _read_all(estimator.loosened(_LOOSENING).grammar, pages, jobs, password),
            key=_recognised,
        )
    if not any(reading.parses or reading.copies for reading in readings):
        return Lesson(None, len(pages), before, before, errors)

    edits: list[Edit] = []
    for number in range(1, _MOST_ROUNDS + 1):
        parses = [parse for reading in readings for parse in reading.parses]
        if not parses:
            break
        figures, images = counted(len(parses), "figure"), counted(_recognised(readings), "image")
        notify(f"round {number}: learning from {figures} in {images}")
        estimate, last = estimator.improved(estimate, parses), estimate
        edits, grammar = estimator.finished(estimate)
        readings = _read_all(grammar, pages, jobs, password)
        if estimator.distance(estimate, last) < _SETTLED:
            break
    if copies := [copy for reading in readings for copy in reading.copies]:
        notify(f"learning from {counted(len(copies), 'character')}")
        forms = list(form_edits(manuscript, copies))
        if forms and (widened := manuscript.compiled_with([*edits, *forms])):
            edits, readings = [*edits, *forms], _read_all(widened, pages, jobs, password)
    return Lesson(edits, len(pages), before, _recognised(readings), errors)


def _recognised(readings: Sequence[Reading]) -> int:
    return sum(reading.is_recognised for reading in readings)


def _read_all(grammar: Grammar, pages: Sequence[Page], jobs: int, password: str | None) -> list[Reading]:
    reader = _Reader(Search(grammar, "", grammar.find, password=password))
    if jobs == 1:
        return list(map(reader, pages))
    with closing(run_in_processes(reader, pages, jobs, _lost)) as readings:
        by_page = {reading.page: reading for reading in readings}
    return [by_page[page] for page in pages]


def _lost(page: Page) -> Reading:
    return Reading(page, error=f"{page.name}: {LOST}")


@frozen
class _Reader:
    search: Search

    def __call__(self, page: Page) -> Reading:
        try:
            finding = self.search.run(page)
        except UserError as error:
            return Reading(page, error=str(error))
        recognition, objects = finding.recognition, finding.result.objects
        scores = {
            found.symbol: found.score
            for found in objects
            if found.score > 0 and len(found.lines) <= _MOST_LINES
        }
        lines = [line for found in objects if found.symbol in scores for line in found.lines]
        pattern = measured(recognition.pattern, lines, finding.grey)
        figures = figures_of(self.search.grammar, pattern, scores, recognition.inferred)
        marks = (mark for found in objects if found.symbol in scores for mark in found.marks)
        characters = {mark.symbol: mark for mark in marks if mark.shape == "strokes" and not mark.inferred}
        lone = {f.symbol for f in objects if not f.lines and [m.shape for m in f.marks] == ["strokes"]}
        # An object that scores far below the image's best is likelier to be clutter.
        parses = tuple(
            Parse.of(self.search.grammar, figure, min(1, 2 * scores[figure.root] / objects[0].score) ** 2)
            for figure in figures
            if figure.relations and figure.root not in lone
        )
        copies = (copy_of(mark, finding.grey) for mark in characters.values())
        return Reading(page, parses, bool(objects), copies=tuple(filter(None, copies)))
