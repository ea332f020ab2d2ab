"""The figures that are grown from seeds, as proposals for a page's reading."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial

from attrs import evolve

from _ngrc.collector import collector_paused
from _ngrc.evidence.pen import PEN, Pen, at_pen_scale, is_all_solid
from _ngrc.evidence.ridges import find_ridges
from _ngrc.evidence.ruling import without_ruling
from _ngrc.evidence.sheet import sheet_of
from _ngrc.evidence.writing import Writing
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.captions import captions_of
from _ngrc.model.courses import placed
from _ngrc.model.curves import CURVED_SHAPES, OPEN_SHAPES, as_points
from _ngrc.model.pattern import Recognition, Stray
from _ngrc.parts.catalogue import KINDS, Parts
from _ngrc.parts.kind import Draft, Scene
from _ngrc.plan.plan import Plan
from _ngrc.recent import recent
from _ngrc.search.assembly import Assembly
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.loop import Search
from _ngrc.search.proposals import Proposal, Proposer, Task
from _ngrc.search.reading import Reading
from _ngrc.search.record import with_record
from _ngrc.search.setting import Setting, outline_of
from _ngrc.selection.program import own_solver_threads

_plan = recent(4)(Plan)  # Batches and notebooks use one grammar over and over.


class Growths(Proposer):
    def __init__(self, task: Task, symbols: Sequence[str], rest: Writing) -> None:
        self._task, self._plan = task, _plan(task.grammar, tuple(symbols))
        plan, budget, tuning, writing = self._plan, task.budget, task.tuning, task.writing
        shapes = {template.shape for template in plan.templates}
        is_all_ruled = plan.has_lattices and shapes.isdisjoint((*CURVED_SHAPES, "strokes"))
        # On a scan of print, a long stroke that is bowed or slants is no rule.
        if is_all_ruled and rest is writing and writing.is_scanned_print:
            writing = rest = writing.unswept(keeps_rules=True)
        sheet = sheet_of(
            rest,
            without_text=bool(captions_of(task.grammar)),
            keeps_fills=plan.names_fills
            or any(kind.sees_fills and shapes.intersection(kind.shapes) for kind in KINDS),
            keeps_dots=plan.names_fills or bool(shapes - {"ellipse", *OPEN_SHAPES}),
            # Only a lattice has double rules. In any other figure two close lines are two lines.
            keeps_doubles=not is_all_ruled,
        )
        if sheet is None or budget.is_late():
            return
        image = at_pen_scale(sheet.grey, sheet.pen)
        if (plan.names_fills or "ellipse" in shapes) and sheet.pen.width > 4 * PEN and is_all_solid(image):
            image = at_pen_scale(sheet.grey, Pen(max(sheet.pen.width / 25, PEN), sheet.pen.dark))
        self._into_image, ridges = sheet.from_ridges_of(image), without_ruling(find_ridges(image))
        if budget.is_late():
            return
        parts = Parts(plan, Scene(task.grammar, writing, self._into_image, budget.is_late, sheet))
        self._ridges, ink, wear = parts.read_ink(image, ridges, tuning.weights)
        reading = Reading(ink, wear, parts, tuning)
        self._grower = Grower(plan, plan.tables(self._into_image.inverse()), reading, budget, tuning)
        self._search, self.is_blank = Search(self._grower), False
        with own_solver_threads():
            self._search.run()
        ink_of, pen = partial(_ink_of, reading, self._into_image), PEN * self._into_image.a
        self.proposals = self._figures = {
            Proposal(figure.terms, reading, partial(ink_of, figure), pen): figure
            for figure in reading.figures
        }

    def spelled(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        """Its figures come first, so `recognition` is empty."""
        reading, objective, into_image = self._grower.reading, self._grower.objective, self._into_image
        figures = [figure for proposal, figure in self._figures.items() if proposal in kept]
        drafts = [Draft(f.tokens.copy(), f.ties, f.roughness, f.size) for f in figures]
        is_late = self._task.budget.is_late(3 * sum(len(figure.visible) for figure in figures))
        ink = reading.ink if is_late else reading.parts.refine(reading.ink, self._ridges, drafts)
        assembly = Assembly(self._plan, reading.parts, ink, into_image)
        parses = [evolve(f.parse, tokens=draft.tokens) for f, draft in zip(figures, drafts, strict=True)]
        with collector_paused():
            found = {assembly.add(p, objective.lattice(f)): f for p, f in zip(parses, figures, strict=True)}
        strays, left_over = reading.strays.fresh_strokes(), {}
        for token, figure in () if is_late else found.items():
            ends = Setting(reading, figure, strays, self._task.tuning).left_over()
            left_over[token] = tuple(Stray(as_points(own)) for own in placed(ends, into_image))
        recognition = evolve(
            recognition.with_objects(assembly.pattern(), {token: f.terms for token, f in found.items()}),
            inferred=frozenset(assembly.inferred),
            gaps=assembly.gaps,
            absent=assembly.absent,
            styles=assembly.styles,
            solid=frozenset(assembly.solid),
            left_over=left_over,
            tallies=self._search.tallies,
        )
        if not self._task.record:
            return recognition
        with own_solver_threads():
            return with_record(recognition, self._search, found, parses, self._grower, into_image)

    def finished(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        return self._grower.reading.parts.finish(recognition)


def _ink_of(reading: Reading, into_image: Affine, figure: Figure) -> Table:
    return placed(outline_of(reading, figure), into_image)
