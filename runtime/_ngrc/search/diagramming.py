"""The diagrams of a page, as figures of its recognition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.mesh import Mesh
from _ngrc.evidence.pen import PEN, at_pen_scale
from _ngrc.evidence.ridges import find_ridges
from _ngrc.evidence.stroke_graph import Stroke, stroke_graph
from _ngrc.evidence.tints import bordered, painted_over
from _ngrc.evidence.writing import Writing
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.captions import captions_of
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import as_points
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Attempt, Recognition, Terms
from _ngrc.parts.catalogue import finished
from _ngrc.parts.kind import Scene
from _ngrc.plan.forms import Speller
from _ngrc.plan.legend import Legend
from _ngrc.recent import recent
from _ngrc.search.budget import Budget
from _ngrc.search.diagrams import Diagram, Finders
from _ngrc.selection.program import own_solver_threads
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import LETTERING


class Diagrams:
    """One of each symbol that is sought. Of those that lie on the same ink, the best is kept."""

    def __init__(self, grammar: Grammar, writing: Writing, symbols: Sequence[str], budget: Budget) -> None:
        self._page, writing = writing, writing.unruled().unswept()
        self._grammar, self._writing, self._budget = grammar, writing, budget
        self._tried, self._kept, self._strokes = list[Diagram](), list[Diagram](), list[Stroke]()
        self._into_image, self._width = IDENTITY, PEN
        self._sheet = bordered(writing.grey)
        if self._sheet is None or budget.is_late():
            return
        image = at_pen_scale(self._sheet.grey, self._sheet.pen)
        self._into_image = self._sheet.from_ridges_of(image)
        with one_opencv_thread(), own_solver_threads():
            graph = stroke_graph(ridges := find_ridges(image))
            self._strokes, self._width = graph.strokes, graph.silhouette.width
            if graph.strokes and not budget.is_late():
                mesh = Mesh(graph, ridges.smooth, writing.words, self._into_image, writing.grey.shape)
                self._tried = [
                    Diagram(_finders(grammar, one), mesh, self._into_image.a, budget) for one in symbols
                ]
        for diagram in sorted(self._tried, key=lambda diagram: -diagram.terms.total):
            is_free = not any(_overlap(diagram, kept) for kept in self._kept)
            self._kept += [diagram] * (diagram.stands and is_free)

    def alone(self, record: bool) -> Recognition:
        """The recognition of a page on which nothing else was found."""
        recognition = Recognition(complete=not self._budget.was_cut_short)
        if self._sheet is None:
            return recognition
        writing = self.left_over(is_for_text=True) if captions_of(self._grammar) else self._writing
        scene = Scene(self._grammar, writing, self._into_image, self._budget.is_late, self._sheet)
        return finished(scene, self.added_to(recognition, record))

    def left_over(self, *, is_for_text: bool = False) -> Writing:
        """The page without the ink that they claim. A letter that touched a wire then stands alone."""
        page = self._writing if is_for_text else self._page
        grey, heads, lines = page.grey, list[Table](), list[Table]()
        for diagram in self._kept:
            sighted = (diagram.terminals[end].head for wire in diagram.links for end in wire.ends)
            heads += [placed(np.array([0, -1.2 + 1.2j, -1.2 - 1.2j, 0]), one.frame) for one in sighted if one]
            lines += (stretch for wire in diagram.links for stretch in diagram.course_of(wire))
            fits = (diagram.fits[number] for number in diagram.shapes)
            for ink in (
                diagram.ink_of(fit) for fit in fits if not is_for_text or self._is_like_a_letter(fit)
            ):
                lines += np.split(ink, np.flatnonzero(np.abs(np.diff(ink)) > self._width) + 1)
        if not (lines and self._sheet):
            return page
        paths = [
            np.rint(16 * as_rows(placed(line, self._into_image))).astype(np.int32)
            for line in (*heads, *lines)
        ]
        width, widths = self._width * self._into_image.a, 1.0 if is_for_text else 2.0
        with one_opencv_thread():
            masks = np.zeros((2, *grey.shape), np.uint8)
            for mask, thickness in zip(masks, (width * widths + 0.6, width * (widths + 2.5)), strict=True):
                cv2.polylines(mask, paths, False, 1, round(thickness), shift=4)
            # Barbs may be longer than the head that was fitted.
            for mask, size in zip(masks, (1.0, 2.2), strict=True):
                for head in paths[: len(heads)]:
                    middle = head[:3].mean(axis=0)
                    cv2.fillPoly(
                        mask, [np.rint(middle + size * (head - middle)).astype(np.int32)], (1,), shift=4
                    )
            return page.redrawn(painted_over(grey, masks[0], masks[1], 7 * width))

    def _is_like_a_letter(self, fit: Fit) -> bool:
        """Once its wires are gone, a ring would be taken for an O."""
        wide, tall = np.ptp(as_rows(fit.rim), axis=0) * self._into_image.a
        return bool(wide < 1.3 * tall and tall < 1.5 * LETTERING.tallest)

    def added_to(self, recognition: Recognition, record: bool) -> Recognition:
        into_image, speller = self._into_image, Speller(self._grammar, recognition.pattern)
        terms, routes = {}, {}
        for diagram in self._kept:
            root, own = diagram.legend.spell(speller, *diagram.placed(into_image))
            terms[root] = diagram.terms
            routes.update(own)
        scores = {**recognition.scores, **{root: own.total for root, own in terms.items()}}
        recognition = evolve(recognition, pattern=speller.pattern(), scores=scores, routes=routes)
        if not record:
            return recognition
        return evolve(
            recognition,
            terms=terms,
            segments=tuple(_outline(stroke.points, into_image) for stroke in self._strokes),
            attempts=tuple(attempt for diagram in self._tried for attempt in self._attempts(diagram)),
        )

    def _attempts(self, diagram: Diagram) -> Iterator[Attempt]:
        grammar, into_image, is_kept = diagram.legend.grammar, self._into_image, diagram in self._kept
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


def _overlap(one: Diagram, other: Diagram) -> bool:
    return any(other.shapes_on(one.fits[number]) for number in one.shapes)


def _outline(points: Table, into_image: Affine) -> tuple[tuple[float, float], ...]:
    line = shapely.LineString(as_rows(np.resize(points, max(len(points), 2)))).simplify(0.8)
    return as_points(placed(shapely.get_coordinates(line) @ np.array([1, 1j]), into_image))
