"""Arcs and drawn curves: the stretches of the strokes that have a template's shape, under some affine map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from _ngrc.evidence.ink import MARK, OPEN, Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.model.curves import OPEN_SHAPES, course_of
from _ngrc.model.grammar import Template
from _ngrc.parts.curved import Curved, chords, evenly, plane
from _ngrc.parts.kind import SEED
from _ngrc.tuning import CURVING, TUNING

if TYPE_CHECKING:
    from _ngrc.evidence.bends import Bends

_SHARES = np.linspace(0, 1, 17)
_COURSE = np.linspace(0, 1, 33)
_LEAST_SEED = 0.45  # of fit
# By what the stroke does past an end: it stops, straightens, meets another, or bends on.
_STOPS = np.array([1.0, 0.0, 0.0, 0.0])
_JOINS = np.array([0, 1, 0, 0])
_RUNS_ON = np.array([0.0, 1.0, 0.3, 2.0])
_BENDS_ON = np.array([0.0, 0.0, 0.1, 0.6])  # as `_RUNS_ON`, where a neighbour may carry the stroke on
_SLIDES = np.array([0.01, 0.07, 0.02, 0.1])  # the doubt as to where it ends, as a share of its length


class Curves(Curved):
    shapes = OPEN_SHAPES

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        from _ngrc.evidence.bends import find_bends  # Other grammars do without its libraries.
        from _ngrc.evidence.stroke_graph import stroke_graph

        found = [np.zeros(0, MARK)]
        if bends := find_bends(stroke_graph(ridges)):
            for number, template in enumerate(templates):
                for way in (1, -1):
                    found.append(self._sightings(bends, template, way))
                    found[-1]["template"] = number
        return np.concatenate(found)

    def _sightings(self, bends: Bends, template: Template, way: int) -> Table:
        """`way` is -1 for those that run against their strokes."""
        shape = evenly(course_of(template)[None], _COURSE)[0]
        steps = np.angle(np.diff(shape)[1:] / np.diff(shape)[:-1])
        turn, sweep = abs(steps.sum()), np.abs(steps).sum()
        is_alike = np.abs(np.abs(bends.turns) - turn) < 0.4 + 0.4 * sweep
        is_alike &= (bends.sweeps > 0.35 * sweep) & (bends.sweeps < 1.5 + 2.5 * sweep) & (bends.roundness > 0)
        numbers = np.flatnonzero(is_alike)
        spans = bends.spans[numbers, ::way]
        is_apart = np.abs(np.diff(bends.points[spans]))[:, 0] > CURVING.least_chord * PEN
        numbers, spans = numbers[is_apart], spans[is_apart]
        frames, wobbles = _fitted(shape, _along(bends, spans, _SHARES))
        tolerance = CURVING.arc_wobble if template.shape == "arc" else CURVING.curve_wobble
        fits = (1 - (wobbles / min(tolerance, 0.08 + 0.15 * sweep)) ** 2) * bends.roundness[numbers]
        bulges, lengths = (frames[:, 1] / frames[:, 0]).imag, np.abs(spans[:, 1] - spans[:, 0])
        is_kept = (fits > CURVING.least_fit) & (np.abs(np.log(np.abs(bulges) + 1e-9)) < np.log(CURVING.bulge))
        ends = bends.ends[numbers, ::way]
        merits = fits + 0.1 * (_STOPS - _RUNS_ON)[ends].sum(axis=1)
        kept = _best_of_their_places(spans, np.where(is_kept, merits, -np.inf))
        courses, ends, lengths = _along(bends, spans[kept], _COURSE), ends[kept], lengths[kept]
        marks = self.sighted(courses, frames[kept])
        marks["form"], marks["place"], marks["mirrored"] = OPEN, numbers[kept], bulges[kept] < 0
        marks["fit"], marks["solid"] = fits[kept], bends.are_solid[numbers[kept]]
        marks["chords"] = chords(np.full(len(kept), sweep), lengths, TUNING.weights.short)
        marks["deviation"] = 0.25 * PEN + 0.05 * wobbles[kept] * lengths
        marks["bulge"] = np.sqrt(np.mean(shape.imag**2))
        outwards = courses[:, [0, -1]] - courses[:, [4, -5]]
        marks["outwards"] = plane(np.exp(1j * np.angle(outwards)))
        marks["slides"] = 0.5 * PEN + _SLIDES[ends] * lengths[:, None]
        marks["joins"] = _JOINS[ends]
        for name, shares in (("stops", _STOPS), ("runs_on", _RUNS_ON), ("bends_on", _BENDS_ON)):
            marks[name] = shares[ends].sum(axis=1)
        return marks

    def index(self, ink: Ink, sightings: Table) -> Ink:
        """Where a curve runs smoothly on into a line, the line may end as it would at a junction."""
        ink = super().index(ink, sightings)
        marks = ink.marks[sightings]
        if not (is_join := (marks["joins"] > 0) & (marks["fit"] > _LEAST_SEED)[:, None]).any():
            return ink
        tips = np.array(self.courses)[marks["course"]][:, [0, -1]]
        samples = self._samples
        found = np.unique(samples.near(tips[is_join], marks["outwards"][is_join] @ [1, 1j], 3, askew=0.45))
        found = found[found >= 0]
        cells = np.column_stack([samples.tracks[found], samples.along[found] // (2 * PEN)])
        _, firsts, owners, counts = np.unique(
            cells, axis=0, return_index=True, return_inverse=True, return_counts=True
        )
        numbers = np.arange(len(ink.tracks) + 1)
        tracks = np.append(numbers[:-1].repeat(np.diff(ink.junction_starts)), samples.tracks[found[firsts]])
        places = np.append(ink.junctions, np.bincount(owners.ravel(), samples.along[found]) / counts)
        order = np.lexsort((places, tracks))
        return ink._replace(junctions=places[order], junction_starts=np.searchsorted(tracks[order], numbers))

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        marks = ink.marks[sightings]
        is_sure = (marks["fit"] > _LEAST_SEED) & (marks["fit"] * marks["chords"] > 0.7)
        seeds = np.zeros(is_sure.sum(), SEED)
        seeds["track"] = sightings[is_sure]
        for name in ("template", "x", "y", "dx", "dy"):
            seeds[name] = marks[name][is_sure]
        return seeds


KIND = Curves()


def _along(bends: Bends, spans: Table, shares: Table) -> Table:
    places = spans[:, :1] + shares * (spans[:, 1:] - spans[:, :1])
    return np.asarray(np.interp(places, np.arange(len(bends.points)), bends.points))


def _fitted(shape: Table, stretches: Table) -> tuple[Table, Table]:
    """The frame that puts a shape on each stretch, end to end, and the usual angle between the two."""
    along, middles = stretches[:, -1:] - stretches[:, :1], (stretches[:, -1:] + stretches[:, :1]) / 2
    offsets, rows = stretches - middles, 2 * np.arange(len(stretches))[:, None]
    matched = np.broadcast_to(evenly(shape[None], _SHARES), stretches.shape)
    for last in (False, False, True):
        heights = matched.imag
        across = ((offsets - matched.real * along) * heights).sum(axis=1) / (heights**2).sum(axis=1)
        if len(stretches) and not last:  # The map moves the points that are equally far along.
            steps = np.abs(np.diff(shape.real) * along + np.diff(shape.imag) * across[:, None])
            reached = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
            places = (reached / reached[:, -1:] + rows).ravel()
            matched = np.interp(_SHARES + rows, places, np.tile(shape, len(rows)))
    drawn = matched.real * along + matched.imag * across[:, None]
    angles = np.angle((offsets[:, 2:] - offsets[:, :-2]) * (drawn[:, 2:] - drawn[:, :-2]).conj())
    return np.column_stack([along, across, middles]), np.sqrt(np.mean(angles**2, axis=1))


def _best_of_their_places(spans: Table, merits: Table) -> Table:
    """One of each few stretches that have much the same ends."""
    order = np.argsort(-merits, kind="stable")[: np.isfinite(merits).sum()]
    sizes = np.rint(np.log(np.abs(spans[order, 1] - spans[order, 0])) / 0.25)
    cells = np.column_stack([sizes, spans[order].mean(axis=1) // (0.25 * np.exp(0.25 * sizes))])
    return np.asarray(order[np.unique(cells, axis=0, return_index=True)[1]])
