"""Symbols of `template strokes` have no fleximaps. What is learnt of them is their mean shape."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from _ngrc.evidence.bending import Beads, beads_of, bend, modes
from _ngrc.formats.images import Grey
from _ngrc.model.curves import Course
from _ngrc.results.ink import Mark
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.syntax import tree as t
from grammarlang.tracing.design import point
from grammarlang.tracing.strokes import find_strokes

Copy = tuple[str, Beads]  # a symbol's id, and ink that was taken for it

_MARGIN = 0.35  # of a mark's box, within which its ink is sought
_SWEEPS = 3
_AUTHOR_COPIES = 1.0  # what the strokes as they were written count for


def ink_of(mark: Mark, grey: Grey) -> Beads | None:
    left, top, right, bottom = mark.bbox
    margin = _MARGIN * max(right - left, bottom - top)
    rows, columns = (
        slice(max(round(a - margin), 0), round(b + margin)) for a, b in ((top, bottom), (left, right))
    )
    strokes = [
        stroke.points for stroke in find_strokes(grey[rows, columns].copy()).strokes if np.ptp(stroke.points)
    ]
    return beads_of(strokes) if strokes else None


def shape_edits(manuscript: Manuscript, copies: Sequence[Copy]) -> Iterator[Edit]:
    """A symbol with a `symmetry` keeps its shape, which a mean would make lopsided."""
    for name, symbol in manuscript.symbols.items():
        inks, compiled = [ink for id_, ink in copies if id_ == name], manuscript.grammar.symbols.get(name)
        if inks and compiled and compiled.template and not t.statements(symbol.block, t.Symmetry):
            written = [each for stroke in t.statements(symbol.block, t.Stroke) for each in stroke.points]
            points = np.array([complex(*manuscript.values.point(each)) for each in written])
            strokes = [np.array(stroke) @ [1, 1j] for stroke in compiled.template.strokes]
            places = 2 - int(np.floor(np.log10(3 * np.std(np.concatenate(strokes))) + 0.5))
            for each, moved in zip(written, _at_the_mean(points, strokes, inks).tolist(), strict=True):
                yield Edit.replacing(each.span, point(moved, places))


def _at_the_mean(points: Course, strokes: Sequence[Course], inks: Sequence[Beads]) -> Course:
    """Some points of the strokes, where they lie on average when the strokes are bent onto each ink."""
    original = beads_of(strokes)
    for _ in range(_SWEEPS):
        shape = beads_of(strokes)
        fits = [bend([shape], ink) for ink in (original, *inks)]
        misfits = np.array([fit.misfits[0] for fit in fits[1:]])
        # Ink that fits worse than its fellows is likelier to be another character.
        weights = np.append(_AUTHOR_COPIES, np.minimum(np.median(misfits) / (misfits + 1e-9), 1) ** 2)
        amounts = np.average([fit.amounts[0] for fit in fits], axis=0, weights=weights)
        points, *strokes = (
            some + shape.radius * (modes((some - shape.centre) / shape.radius) @ amounts)
            for some in (points, *strokes)
        )
    return points
