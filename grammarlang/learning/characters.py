"""Symbols of `template strokes` have no fleximaps. What is learnt of them is other ways to write them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from _ngrc.evidence.bending import beads_of, bend
from _ngrc.formats.images import Grey
from _ngrc.model.affine import Array
from _ngrc.model.courses import Course
from _ngrc.results.ink import Mark
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.syntax import tree as t
from grammarlang.syntax.formatter import format_text
from grammarlang.tracing.characters import character_text, outline_of
from grammarlang.tracing.strokes import find_strokes
from grammarlang.tracing.writing import choice_text, symbol_name

Copy = Sequence[Course]  # the strokes of some ink that was taken for a character

_MARGIN = 0.35  # of a mark's box, within which its ink is sought
_MOST_COPIES, _MOST_FORMS = 200, 6  # in all, as each is compared with every other; and new for one symbol
_NOVEL = 0.2  # the misfit to every form so far, from which a copy is worth adding
_NEAR = 0.15  # the difference in misfit that makes a likeness e times as telling
_NEIGHBOURS, _HEARSAY, _SWEEPS = 4, 0.8, 8  # the share of a copy's name that comes from other copies
_FAIRNESS = 2.0  # the most by which a name's odds change because it is rare or common
_SURE = 0.5


def copy_of(mark: Mark, grey: Grey) -> Copy:
    left, top, right, bottom = mark.bbox
    margin = _MARGIN * max(right - left, bottom - top)
    spans = (slice(max(round(a - margin), 0), round(b + margin)) for a, b in ((top, bottom), (left, right)))
    strokes = [stroke.points for stroke in find_strokes(grey[tuple(spans)].copy()).strokes]
    return outline_of(strokes) if strokes else []


def form_edits(manuscript: Manuscript, copies: Sequence[Copy]) -> Iterator[Edit]:
    """Each character with new copies becomes a choice between its old strokes and those."""
    shapes = {
        name: beads_of([np.array(stroke) @ [1, 1j] for stroke in template.strokes])
        for name in manuscript.symbols
        if (template := manuscript.grammar.symbols[name].template) and template.strokes
    }
    if not (shapes and copies):
        return
    copies = copies[:: -(-len(copies) // _MOST_COPIES)]
    beads, taken = [*shapes.values(), *map(beads_of, copies)], set(manuscript.grammar.symbols)
    misfits = np.array([bend(beads, ink).misfits for ink in beads])
    chances = _named((misfits + misfits.T) / 2, len(shapes))
    for number, name in enumerate(shapes):
        symbol, kept = manuscript.symbols[name], [number]
        for row in np.argsort(-chances[:, number], kind="stable") + len(shapes):
            is_sure = chances[row - len(shapes), number] > _SURE
            if is_sure and len(kept) <= _MOST_FORMS and misfits[row, kept].min() > _NOVEL:
                kept.append(row)
        # Hooks and symmetries would not hold for other strokes.
        is_bare = all(isinstance(each, t.Template | t.Stroke | t.Pose) for each in symbol.block.statements)
        if is_bare and len(kept) > 1:
            names = [symbol_name(f"{name}_{letter}", taken) for letter in "abcdefg"[: len(kept)]]
            taken.update(names)
            pose = "".join(each.span.text for each in t.statements(symbol.block, t.Pose))
            forms = (
                character_text(n, copies[k - len(shapes)], "")
                for n, k in zip(names[1:], kept[1:], strict=True)
            )
            text = format_text("\n".join([*forms, choice_text(name, names, pose)])).rstrip()
            yield Edit.replacing(symbol.name.span, names[0])
            for each in t.statements(symbol.block, t.Pose):
                before = manuscript.source.text[: each.span.start].rstrip(" \t")
                yield Edit(len(before.removesuffix(manuscript.source.line_end)), each.span.end, "")
            end = symbol.span.end
            yield Edit(end, end, f"\n\n{text}".replace("\n", manuscript.source.line_end))


def _named(misfits: Array, count: int) -> Array:
    """For each copy, the chance of each of the first `count` shapes. Copies that are alike share a name.

    A copy's own best fit would only confirm the grammar in its mistakes.
    """
    apart = misfits + np.diag(np.full(len(misfits), np.inf))
    usual = np.sort(apart, axis=1)[:, : min(_NEIGHBOURS, len(misfits) - 1)].mean(axis=1)
    likeness = _shares(np.exp(-(apart[count:] - usual / 2).clip(max=50) / _NEAR))
    own = chances = _evened(np.exp(-misfits[count:, :count].clip(max=50) / _NEAR))
    for _ in range(_SWEEPS):
        chances = _evened(
            (_HEARSAY * likeness @ np.vstack([np.eye(count), chances]) + (1 - _HEARSAY) * own) ** 1.4
        )
    return chances


def _shares(odds: Array) -> Array:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _evened(odds: Array) -> Array:
    """A shape that draws more than its share is likelier to be a vague one than a common one."""
    weights = np.ones(odds.shape[1])
    for _ in range(5):
        totals = _shares(odds * weights).sum(axis=0)
        weights = (weights * totals.mean() / (totals + 1e-9)).clip(1 / _FAIRNESS, _FAIRNESS)
    return _shares(odds * weights)
