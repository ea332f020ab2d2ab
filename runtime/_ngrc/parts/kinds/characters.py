"""Symbols of `template strokes`: each is bent, as a whole, onto a piece of ink that stands apart."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from _ngrc.evidence.bending import Beads, beads_of, bend
from _ngrc.evidence.ink import MARK, Ink, claim
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.model.grammar import Template
from _ngrc.parts.curved import Samples
from _ngrc.parts.kind import SEED, PartKind, Scene
from _ngrc.tuning import BENDING


class Characters(PartKind):
    shapes = ("strokes",)
    sees_fills = True
    _scene: Scene

    def __init__(self) -> None:
        self._inks: list[Sequence[Table]] = []  # the strokes of each place, under a sighting's `course`

    def on(self, scene: Scene) -> Self:
        kind = type(self)()
        kind._scene = scene
        return kind

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        from _ngrc.evidence.clusters import best_clusters  # Other grammars do without its libraries.
        from _ngrc.evidence.stroke_graph import stroke_graph

        shapes = list(map(beads_of_template, templates))

        def judged(strokes: Sequence[Table]) -> tuple[float, Table]:
            if self._scene.is_late():
                return 0.0, np.zeros(0, MARK)
            marks = _sightings(shapes, beads_of(strokes))
            return float(marks["fit"].max(initial=0)), marks

        found = [np.zeros(0, MARK)]
        for strokes, marks in best_clusters(stroke_graph(ridges), judged):
            marks["place"] = marks["course"] = len(self._inks)
            self._inks.append(strokes)
            found.append(marks)
        return np.concatenate(found)

    def index(self, ink: Ink, sightings: Table) -> Ink:
        if len(sightings):
            samples = Samples(ink)
            self._stretches = [
                np.concatenate([samples.stretches_along(s) for s in strokes]) for strokes in self._inks
            ]
        return ink

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        """The best of each place. Its rivals are there for a figure that expects them."""
        sightings = sightings[np.argsort(-ink.marks["fit"][sightings], kind="stable")]
        sightings = sightings[np.unique(ink.marks["place"][sightings], return_index=True)[1]]
        seeds = np.zeros(len(sightings), SEED)
        seeds["track"] = sightings
        for name in ("template", "x", "y", "dx", "dy"):
            seeds[name] = ink.marks[name][sightings]
        return seeds

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        super().claim(ink, tokens, change)
        for place in ink.marks["course"][tokens["track"]]:
            claim(ink, self._stretches[place], change)


KIND = Characters()


@lru_cache(maxsize=4096)
def beads_of_template(template: Template) -> Beads:
    return beads_of([np.array(stroke) @ [1, 1j] for stroke in template.strokes])


def _sightings(shapes: Sequence[Beads], ink: Beads) -> Table:
    misfits = bend(shapes, ink).misfits
    numbers = np.flatnonzero(misfits < min(BENDING.worst, misfits.min() + BENDING.rival))
    marks = np.zeros(len(numbers), MARK)
    scales = ink.radius / np.array([shape.radius for shape in shapes])[numbers]
    origins = ink.centre - scales * np.array([shape.centre for shape in shapes])[numbers]
    marks["template"], marks["fit"] = numbers, 1 - 0.5 * misfits[numbers] / BENDING.worst
    marks["x"], marks["y"], marks["dx"] = origins.real, origins.imag, scales
    return marks
