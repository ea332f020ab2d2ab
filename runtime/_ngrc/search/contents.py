"""The objective's terms for what a shape holds, and what holds it. The page says what is usual."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.mesh import Mesh
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.pattern import Terms
from _ngrc.plan.contours import as_rows
from _ngrc.tuning import DIAGRAMS

_EVERY = 3  # points of ink
_MOST_TORN = 6  # ends: more are those of dashes


def with_contents(fits: Sequence[Fit], mesh: Mesh, has_text: bool) -> list[Fit]:
    """`has_text` says whether the grammar puts text in any shape."""
    if not fits:
        return []
    rims = [np.resize(fit.rim[::2], len(fit.rim) // 2 + 2) for fit in fits]
    outlines = shapely.convex_hull(np.array([shapely.linestrings(as_rows(rim)) for rim in rims]))
    insides = shapely.buffer(outlines, [-fit.tolerance - mesh.width / 2 for fit in fits], quad_segs=1)
    sizes, totals = np.array([(fit.size, fit.terms.total) for fit in fits]).T
    held, letters, solids = np.array(
        [_held(fit, inside, mesh) for fit, inside in zip(fits, insides, strict=True)]
    ).T
    # Rivals in one place have one say together.
    tree = shapely.STRtree(outlines)
    outer, inner = tree.query(shapely.centroid(outlines), "within")[::-1]
    says = totals.clip(0) ** 2 * sizes / np.bincount(inner, minlength=len(fits)).clip(1)

    def usual(flags: Table, among: Table | bool = True) -> float:
        own = says * among
        return float(np.clip(3 * (own @ flags) / (own.sum() + 1e-9) - 1, 0, 1))

    takes_text, is_solid = np.array([fit.shape.takes_text for fit in fits]), solids > 0.6
    is_written = (held > np.maximum(0.5 * sizes, 4 * mesh.width)) | (letters > 2 * mesh.width) | is_solid
    nats = np.where(
        is_written, DIAGRAMS.written * ~is_solid, -DIAGRAMS.unwritten * usual(is_written, takes_text)
    )
    is_overwritten = has_text & (letters > 8 * mesh.text_height) & (letters > 0)
    nats = np.where(takes_text, nats, -DIAGRAMS.overwritten * is_overwritten)
    is_hollow = np.array([not len(fit.shape.contour.solid) for fit in fits])
    odd = DIAGRAMS.solid * usual(~is_solid) * (is_solid & is_hollow)
    is_around = (sizes[outer] < 2.2 * sizes[inner]) & (totals[outer] > totals[inner] - 2 * DIAGRAMS.ringed)
    is_around &= sizes[outer] > sizes[inner] + 2 * mesh.width
    cores = shapely.buffer(outlines[inner[is_around]], -mesh.width / 2, quad_segs=1)
    is_around[is_around] = shapely.contains(insides[outer[is_around]], cores)
    ringed = DIAGRAMS.ringed * (np.bincount(inner[is_around], minlength=len(fits)) > 0)
    # Where the page's shapes are neat and whole, one that is neither is an accident of wires and labels.
    flaws = -np.array([fit.terms.geometry + 2 * fit.terms.absent for fit in fits])
    best = totals.copy()
    np.maximum.at(best, inner, totals[outer])
    is_best = totals >= best
    neatness = max(1 - (says * is_best) @ flaws / ((says * is_best).sum() + 1e-9) / DIAGRAMS.flawed, 0)
    accident = DIAGRAMS.accident * neatness * (flaws - DIAGRAMS.flawed).clip(0)
    # Its own torn ends show that one was damaged.
    free = np.flatnonzero(mesh.are_free)
    tips = np.where(free % 2, mesh.bounds[free // 2 + 1] - 1, mesh.bounds[free // 2])
    for number in np.flatnonzero(accident).tolist():
        accident[number] *= not 2 <= np.count_nonzero(np.isin(tips, fits[number].ink)) <= _MOST_TORN
    return [
        evolve(
            fit,
            terms=fit.terms
            + Terms(ink=float(nats[n] - odd[n]), geometry=-float(accident[n]), left_over=-float(ringed[n])),
        )
        for n, fit in enumerate(fits)
    ]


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
