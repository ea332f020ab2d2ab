"""One image under one grammar, from grey values to a recognition."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import evolve

from _ngrc.collector import collector_paused
from _ngrc.evidence.pen import PEN, Pen, at_pen_scale, is_all_solid
from _ngrc.evidence.ridges import find_ridges
from _ngrc.evidence.ruling import without_ruling
from _ngrc.evidence.sheet import sheet_of
from _ngrc.evidence.writing import Writing
from _ngrc.model.captions import captions_of
from _ngrc.model.courses import placed
from _ngrc.model.curves import CURVED_SHAPES, OPEN_SHAPES, as_points
from _ngrc.model.diagrams import is_diagram
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition, Stray
from _ngrc.parts.catalogue import KINDS, Parts
from _ngrc.parts.kind import Draft, Scene
from _ngrc.plan.plan import Plan
from _ngrc.recent import recent
from _ngrc.search.assembly import Assembly
from _ngrc.search.budget import Budget
from _ngrc.search.diagramming import Diagrams
from _ngrc.search.growth import Grower
from _ngrc.search.loop import Search
from _ngrc.search.reading import Reading
from _ngrc.search.record import with_record
from _ngrc.selection.program import own_solver_threads
from _ngrc.tuning import Tuning

_plan = recent(4)(Plan)  # Batches and notebooks use one grammar over and over.


def parse_image(
    grammar: Grammar,
    writing: Writing,
    find: Sequence[str],
    budget: Budget,
    record: bool,
    tuning: Tuning,
) -> Recognition:
    cut_short = Recognition(complete=False)
    diagrams, rest = None, writing
    if sought := [symbol for symbol in find if is_diagram(grammar, symbol)]:
        diagrams = Diagrams(grammar, writing, sought, budget)
        if not (find := [symbol for symbol in find if symbol not in sought]):
            return diagrams.alone(record)
        rest = diagrams.left_over()
    plan = _plan(grammar, tuple(find))
    shapes = {template.shape for template in plan.templates}
    is_all_ruled = plan.has_lattices and shapes.isdisjoint((*CURVED_SHAPES, "strokes"))
    # On a scan of print, a long stroke that is bowed or slants is no rule.
    if is_all_ruled and not diagrams and writing.words.are_prose and not writing.is_flat:
        writing = rest = writing.unswept(keeps_rules=True)
    sheet = sheet_of(
        rest,
        without_text=bool(captions_of(grammar)),
        keeps_fills=plan.names_fills
        or any(kind.sees_fills and shapes.intersection(kind.shapes) for kind in KINDS),
        keeps_dots=plan.names_fills or bool(shapes - {"ellipse", *OPEN_SHAPES}),
        # Only a lattice has double rules. In any other figure two close lines are two lines.
        keeps_doubles=not is_all_ruled,
    )
    if sheet is None:
        return diagrams.alone(record) if diagrams else Recognition()
    image = at_pen_scale(sheet.grey, sheet.pen)
    if (plan.names_fills or "ellipse" in shapes) and sheet.pen.width > 4 * PEN and is_all_solid(image):
        image = at_pen_scale(sheet.grey, Pen(max(sheet.pen.width / 25, PEN), sheet.pen.dark))
    into_image = sheet.from_ridges_of(image)
    if budget.is_late():
        return cut_short
    ridges = without_ruling(find_ridges(image))
    if budget.is_late():
        return cut_short
    parts = Parts(plan, Scene(grammar, writing, into_image, budget.is_late, sheet))
    ridges, ink, wear = parts.read_ink(image, ridges, tuning.weights)
    reading = Reading(ink, wear, parts, tuning)
    grower = Grower(plan, plan.tables(into_image.inverse()), reading, budget, tuning)
    search = Search(grower)
    with own_solver_threads():
        search.run()
        figures = reading.figures
        drafts = [Draft(f.tokens.copy(), f.ties, f.roughness, f.size) for f in figures]
        is_late = budget.is_late(3 * sum(len(figure.visible) for figure in figures))
        assembly = Assembly(
            plan, parts, reading.ink if is_late else parts.refine(reading.ink, ridges, drafts), into_image
        )
        parses = [evolve(f.parse, tokens=draft.tokens) for f, draft in zip(figures, drafts, strict=True)]
        with collector_paused():
            scores = {
                assembly.add(parse, grower.objective.lattice(f)): f.worth
                for parse, f in zip(parses, figures, strict=True)
            }
        strays = reading.strays.fresh_strokes()
        left_over = {
            token: tuple(
                Stray(as_points(placed(ends, into_image)))
                for ends in grower.objective.touching(figure, strays)
            )
            for token, figure in zip(scores, () if is_late else figures, strict=False)
        }
        recognition = Recognition(
            assembly.pattern(),
            scores,
            frozenset(assembly.inferred),
            not budget.was_cut_short,
            gaps=assembly.gaps,
            absent=assembly.absent,
            styles=assembly.styles,
            solid=frozenset(assembly.solid),
            left_over=left_over,
            tallies=search.tallies,
        )
        recognition = parts.finish(diagrams.added_to(recognition, record) if diagrams else recognition)
        return with_record(recognition, search, parses, grower, into_image) if record else recognition
