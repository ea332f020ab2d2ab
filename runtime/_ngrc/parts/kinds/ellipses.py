"""Ellipses and rings, of any size and aspect."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from _ngrc.evidence.ink import CLOSED, MARK, Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.model.grammar import Template
from _ngrc.parts.curved import Curved, chords
from _ngrc.parts.kind import SEED
from _ngrc.parts.kinds.marks import find_marks
from _ngrc.tuning import TUNING

_SEED_TURNS = np.radians([0, 90, 30, 60, 120, 150])
_STRETCHED, _LARGE = 1.25, 24 * PEN
_OBLONG = 1.4  # the aspect from which only an ellipse's own axes are tried


class Ellipses(Curved):
    shapes = ("ellipse", "ring")

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        """Correlation sees a small ring through noise and clutter, so a `ring` is sought both ways."""
        fitted, found = self._fitted(ridges), []
        for number, template in enumerate(templates):
            marks = fitted.copy()
            if template.shape == "ring":
                marks = _merged(marks[marks["solid"] == 0], find_marks(ridges, [template]))
            marks["template"] = number
            found.append(marks)
        return np.concatenate(found)

    def _fitted(self, ridges: Ridges) -> Table:
        from _ngrc.evidence.ovals import find_ovals  # Other grammars do without its libraries.
        from _ngrc.evidence.stroke_graph import stroke_graph

        if not (ovals := find_ovals(stroke_graph(ridges), ridges)):
            return np.zeros(0, MARK)
        frames, courses = np.array([oval.frame for oval in ovals]), np.array([oval.course for oval in ovals])
        # The x axis is the longest diameter.
        u, v = frames[:, 0], frames[:, 1]
        turns = np.arctan2(2 * (u * v.conj()).real, np.abs(u) ** 2 - np.abs(v) ** 2) / 2
        cosines, sines = 2 * np.cos(turns), 2 * np.sin(turns)
        marks = self.sighted(
            courses, np.column_stack([u * cosines + v * sines, v * cosines - u * sines, frames[:, 2]])
        )
        marks["form"], marks["round"], marks["place"] = CLOSED, True, np.arange(len(marks))
        marks["fit"], marks["solid"] = [oval.fit for oval in ovals], [oval.is_solid for oval in ovals]
        marks["blank"] = [1 - oval.inked for oval in ovals]
        marks["deviation"] = [0.25 * PEN + oval.deviation for oval in ovals]
        lengths = np.abs(np.diff(courses)).sum(axis=1)
        marks["chords"] = chords(np.full(len(marks), 2 * np.pi), lengths, TUNING.weights.short)
        return marks

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        """A circle shows no direction, so it is a seed in each of several."""
        marks = ink.marks[sightings]
        major, minor = marks["dx"] + 1j * marks["dy"], marks["ux"] + 1j * marks["uy"]
        minor = np.where(marks["form"], minor, 1j * major)
        is_round = np.abs(major) < _OBLONG * np.abs(minor)
        owners, turns = np.nonzero(is_round[:, None] | (np.arange(len(_SEED_TURNS)) < 2))
        angles = _SEED_TURNS[turns] - np.angle(major[owners]) * is_round[owners]
        axes = major[owners] * np.cos(angles) + minor[owners] * np.sin(angles)
        axes *= np.where(axes.real < 0, -1, 1)
        seeds = np.zeros(len(owners), SEED)
        seeds["track"], seeds["dx"], seeds["dy"] = sightings[owners], axes.real, axes.imag
        for name in ("template", "x", "y"):
            seeds[name] = marks[name][owners]
        return seeds


KIND = Ellipses()


def _merged(fitted: Table, correlated: Table) -> Table:
    """Of two sightings of one ring, the fitted one is kept if the ring is large or stretched."""
    major, minor = np.hypot(fitted["dx"], fitted["dy"]), np.hypot(fitted["ux"], fitted["uy"])
    sizes = np.hypot(correlated["dx"], correlated["dy"])[:, None]
    apart = np.hypot(correlated["x"][:, None] - fitted["x"], correlated["y"][:, None] - fitted["y"])
    is_same = (apart < 0.3 * major) & (sizes > 0.75 * minor) & (sizes < 1.3 * major)
    is_kept = ~is_same.any(axis=0) | (major > _STRETCHED * minor) | (major > _LARGE)
    correlated["place"] += fitted["place"].max(initial=-1) + 1
    return np.concatenate([fitted[is_kept], correlated[~is_same[:, is_kept].any(axis=1)]])
