"""The objective's terms for what a shape holds, and what holds it. The page says what is usual."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.mesh import Mesh
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.pattern import Terms
from _ngrc.tuning import DIAGRAMS

_EVERY = 3  # points of ink


def with_contents(fits: Sequence[Fit], mesh: Mesh, has_text: bool) -> list[Fit]:
    """`has_text` says whether the grammar puts text in any shape."""
    if not fits:
        return []
    page = _Company(fits, mesh)
    terms = zip(page.written(has_text) - page.solid(), -page.accidental(), -page.ringed(), strict=True)
    return [
        evolve(fit, terms=fit.terms + Terms(float(ink), float(geometry), left_over=float(left_over)))
        for fit, (ink, geometry, left_over) in zip(fits, terms, strict=True)
    ]


class _Company:
    """Each method gives nats for each fit."""

    def __init__(self, fits: Sequence[Fit], mesh: Mesh) -> None:
        self._fits, self._mesh = fits, mesh
        rims = [np.resize(fit.rim[::2], len(fit.rim) // 2 + 2) for fit in fits]
        self._outlines = shapely.convex_hull(np.array([shapely.linestrings(as_rows(rim)) for rim in rims]))
        margins = [-fit.tolerance - mesh.width / 2 for fit in fits]
        self._insides = shapely.buffer(self._outlines, margins, quad_segs=1)
        self._sizes, self._totals = np.array([(fit.size, fit.terms.total) for fit in fits]).T
        self._held, self._letters, inked = np.array(
            [_held(fit, inside, mesh) for fit, inside in zip(fits, self._insides, strict=True)]
        ).T
        self._is_solid = inked > 0.6
        # Pairs of fits, of which the outer holds the inner's middle. Rivals in one place have one say.
        self._inner, self._outer = shapely.STRtree(self._outlines).query(
            shapely.centroid(self._outlines), "within"
        )
        rivals = np.bincount(self._inner, minlength=len(fits)).clip(1)
        self._says = self._totals.clip(0) ** 2 * self._sizes / rivals

    def written(self, has_text: bool) -> Table:
        mesh, takes_text = self._mesh, np.array([fit.shape.takes_text for fit in self._fits])
        is_written = (self._held > np.maximum(0.5 * self._sizes, 4 * mesh.width)) | self._is_solid
        is_written |= self._letters > 2 * mesh.width
        empty = DIAGRAMS.unwritten * self._how_usual(is_written, takes_text)
        is_overwritten = has_text & (self._letters > 8 * mesh.text_height)
        expected = np.where(is_written, DIAGRAMS.written * ~self._is_solid, -empty)
        return np.where(takes_text, expected, -DIAGRAMS.overwritten * is_overwritten)

    def solid(self) -> Table:
        """A punched hole, or a logo, among hollow shapes."""
        is_hollow = np.array([not len(fit.shape.contour.solid) for fit in self._fits])
        return np.asarray(DIAGRAMS.solid * self._how_usual(~self._is_solid) * (self._is_solid & is_hollow))

    def ringed(self) -> Table:
        """A mark within a shape is not that shape."""
        inner, outer, sizes, width = self._inner, self._outer, self._sizes, self._mesh.width
        is_around = (sizes[inner] + 2 * width < sizes[outer]) & (sizes[outer] < 2.2 * sizes[inner])
        is_around &= self._totals[outer] > self._totals[inner] - 2 * DIAGRAMS.ringed
        cores = shapely.buffer(self._outlines[inner[is_around]], -width / 2, quad_segs=1)
        is_around[is_around] = shapely.contains(self._insides[outer[is_around]], cores)
        return np.asarray(DIAGRAMS.ringed * (np.bincount(inner[is_around], minlength=len(sizes)) > 0))

    def accidental(self) -> Table:
        """Where the page's shapes are neat and whole, one that is neither is made of wires and labels."""
        mesh, best = self._mesh, self._totals.copy()
        flaws = -np.array([fit.terms.geometry + 2 * fit.terms.absent for fit in self._fits])
        np.maximum.at(best, self._inner, self._totals[self._outer])
        neatness = max(1 - self._mean(flaws, self._totals >= best) / DIAGRAMS.flawed, 0)
        nats = DIAGRAMS.accident * neatness * (flaws - DIAGRAMS.flawed).clip(0)
        # Its own torn ends show that one was damaged.
        free = np.flatnonzero(mesh.are_free)
        tips = np.where(free % 2, mesh.bounds[free // 2 + 1] - 1, mesh.bounds[free // 2])
        for number in np.flatnonzero(nats).tolist():
            nats[number] *= (
                not 2 <= np.count_nonzero(np.isin(tips, self._fits[number].ink)) <= DIAGRAMS.most_torn
            )
        return np.asarray(nats)

    def _mean(self, values: Table, among: Table | bool) -> float:
        says = self._says * among
        return float(says @ values / (says.sum() + 1e-9))

    def _how_usual(self, flags: Table, among: Table | bool = True) -> float:
        """From 0, for a third of the shapes or fewer, to 1, for two thirds or more."""
        return min(max(3 * self._mean(flags, among) - 1, 0), 1)


def _held(fit: Fit, inside: shapely.Geometry, mesh: Mesh) -> tuple[float, float, float]:
    """The length of other strokes within it, that of the letters among them, and the share that is inked."""
    middle = fit.rim.mean()
    near = mesh.near(middle, np.abs(fit.rim - middle).max())[::_EVERY]
    points = mesh.points[near]
    own = near[shapely.contains_xy(inside, points.real, points.imag) & ~np.isin(near, fit.ink)]
    lengths = _EVERY * mesh.steps[own]
    field = middle + np.outer((0.3, 0.55, 0.8), fit.rim - middle)
    return (
        lengths.sum(),
        lengths @ mesh.are_letters[mesh.owners[own]],
        mesh.ink.ravel()[mesh.places(field)].mean(),
    )
