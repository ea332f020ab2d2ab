"""The diagrams of a page, as proposals for its reading."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial

import cv2
import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.mesh import Mesh
from _ngrc.evidence.pen import at_pen_scale
from _ngrc.evidence.ridges import find_ridges
from _ngrc.evidence.stroke_graph import stroke_graph
from _ngrc.evidence.tints import bordered, painted_over
from _ngrc.evidence.writing import Writing
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.captions import captions_of, without_captions
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import as_points
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Attempt, Recognition, Terms
from _ngrc.model.spelling import Speller
from _ngrc.parts.catalogue import finished
from _ngrc.parts.kind import Scene
from _ngrc.plan.legend import Legend
from _ngrc.recent import recent
from _ngrc.search.diagrams.diagram import Diagram, Finders
from _ngrc.search.proposals import Proposal, Proposer, Task
from _ngrc.selection.program import own_solver_threads
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import LETTERING


class Diagrams(Proposer):
    """It proposes one of each symbol."""

    def __init__(self, task: Task, symbols: Sequence[str], rest: Writing) -> None:
        self._task, self._writing, budget = task, rest.unruled().unswept(), task.budget
        sheet = bordered(self._writing.grey)
        if sheet is None or budget.is_late():
            return
        image = at_pen_scale(sheet.grey, sheet.pen)
        self._sheet, self._into_image = sheet, sheet.from_ridges_of(image)
        with one_opencv_thread(), own_solver_threads():
            graph = stroke_graph(ridges := find_ridges(image))
            if not graph.strokes or budget.is_late():
                return
            self._strokes, self._width, self.is_blank = graph.strokes, graph.silhouette.width, False
            mesh = Mesh(graph, ridges.smooth, self._writing.words, self._into_image, rest.grey.shape)
            tried = [
                Diagram(_finders(task.grammar, one), mesh, self._into_image.a, budget) for one in symbols
            ]
        pen = self._width * self._into_image.a
        self.proposals = self._tried = {
            Proposal(
                one.terms.without(task.tuning.without), one, partial(_ink, one, self._into_image), pen
            ): one
            for one in tried
        }

    def left_over(self, rest: Writing, kept: Collection[Proposal]) -> Writing:
        return self._painted_out(rest, kept, lambda _: True, 2.0)

    def spelled(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        # Captions come later, with hooks of their own.
        into_image, speller = (
            self._into_image,
            Speller(without_captions(self._task.grammar), recognition.pattern),
        )
        terms, routes = {}, {}
        for proposal, diagram in self._tried.items():
            if proposal in kept:
                root, own = diagram.legend.spell(speller, *diagram.placed(into_image))
                terms[root] = proposal.terms
                routes.update(own)
        recognition = evolve(recognition.with_objects(speller.pattern(), terms), routes=routes)
        if not self._task.record:
            return recognition
        return evolve(
            recognition,
            segments=tuple(_outline(stroke.points, into_image) for stroke in self._strokes),
            attempts=tuple(a for one, own in self._tried.items() for a in self._attempts(own, one in kept)),
        )

    def finished(self, recognition: Recognition, kept: Collection[Proposal]) -> Recognition:
        task, writing = self._task, self._writing
        if captions_of(task.grammar):  # A letter that touched a wire stands alone once that is gone.
            writing = self._painted_out(writing, kept, self._is_like_a_letter, 1.0)
        return finished(
            Scene(task.grammar, writing, self._into_image, task.budget.is_late, self._sheet), recognition
        )

    def _painted_out(
        self, page: Writing, kept: Collection[Proposal], is_to_go: Callable[[Fit], bool], pens: float
    ) -> Writing:
        """Without the links and some of the shapes, for a width of so many pens."""
        heads, lines = list[Table](), list[Table]()
        for diagram in (self._tried[proposal] for proposal in self.proposals if proposal in kept):
            sighted = (diagram.terminals[end].head for wire in diagram.links for end in wire.ends)
            heads += [placed(np.array([0, -1.2 + 1.2j, -1.2 - 1.2j, 0]), one.frame) for one in sighted if one]
            lines += (stretch for wire in diagram.links for stretch in diagram.course_of(wire))
            for ink in map(diagram.ink_of, filter(is_to_go, (diagram.fits[n] for n in diagram.shapes))):
                lines += np.split(ink, np.flatnonzero(np.abs(np.diff(ink)) > self._width) + 1)
        if not lines:
            return page
        paths = [
            np.rint(16 * as_rows(placed(line, self._into_image))).astype(np.int32)
            for line in (*heads, *lines)
        ]
        width = self._width * self._into_image.a
        with one_opencv_thread():
            masks = np.zeros((2, *page.grey.shape), np.uint8)
            for mask, thickness in zip(masks, (width * pens + 0.6, width * (pens + 2.5)), strict=True):
                cv2.polylines(mask, paths, False, 1, round(thickness), shift=4)
            # Barbs may be longer than the head that was fitted.
            for mask, size in zip(masks, (1.0, 2.2), strict=True):
                for head in paths[: len(heads)]:
                    middle = head[:3].mean(axis=0)
                    cv2.fillPoly(
                        mask, [np.rint(middle + size * (head - middle)).astype(np.int32)], (1,), shift=4
                    )
            return page.redrawn(painted_over(page.grey, masks[0], masks[1], 7 * width))

    def _is_like_a_letter(self, fit: Fit) -> bool:
        """Once its wires are gone, a ring would be taken for an O."""
        wide, tall = np.ptp(as_rows(fit.rim), axis=0) * self._into_image.a
        return bool(wide < 1.3 * tall and tall < 1.5 * LETTERING.tallest)

    def _attempts(self, diagram: Diagram, is_kept: bool) -> Iterator[Attempt]:
        grammar, into_image = diagram.legend.grammar, self._into_image
        symbol, first_wire = diagram.legend.notation.symbol, len(diagram.fits) + len(diagram.terminals)

        def name(node: str, types: Sequence[str] = ()) -> str:
            own = grammar.symbols[grammar.network.nodes[node].part].name
            inner = dict.fromkeys(
                grammar.symbols[type_].name
                for type_ in types
                if grammar.symbols[type_].name
                not in (own, "line", "bar", "arc", "curve", "ellipse", "connector")
            )
            return f"`{own}`" + f" ({', '.join(inner)})" * bool(inner)

        def shape(fit: Fit, terms: Terms) -> Attempt:
            pattern = fit.shape.contour.form.pattern
            title = name(fit.shape.node, [pattern.types[token] for token in pattern.network.symbols])
            return Attempt(symbol, title, _outline(np.append(fit.rim, fit.rim[0]), into_image), terms, True)

        things = {n: shape(fit, diagram.shape_terms[n]) for n, fit in enumerate(diagram.fits)}
        for n, wire in enumerate(diagram.wires, first_wire):
            things[n] = Attempt(
                symbol, name(wire.link.node), _outline(wire.points, into_image), diagram.terms_of(wire), False
            )
        for n, attempt in things.items():
            is_chosen = bool(diagram.chosen[n]) if n < len(diagram.chosen) else False
            winners = () if is_chosen else tuple(things[other] for other in diagram.winners_over(n))
            yield evolve(attempt, is_chosen=is_chosen, is_reported=is_chosen and is_kept, winners=winners)
        yield from (
            evolve(shape(fit, fit.terms), winners=tuple(things[n] for n in diagram.shapes_on(fit)))
            for fit in diagram.outranked
        )


@recent(8)
def _finders(grammar: Grammar, symbol: str) -> Finders:
    return Finders(Legend(grammar, symbol))


def _ink(diagram: Diagram, into_image: Affine) -> Table:
    shapes = (diagram.ink_of(diagram.fits[number]) for number in diagram.shapes)
    return placed(np.concatenate([*shapes, *(wire.points for wire in diagram.links)]), into_image)


def _outline(points: Table, into_image: Affine) -> tuple[tuple[float, float], ...]:
    line = shapely.LineString(as_rows(np.resize(points, max(len(points), 2)))).simplify(0.8)
    return as_points(placed(shapely.get_coordinates(line) @ np.array([1, 1j]), into_image))
