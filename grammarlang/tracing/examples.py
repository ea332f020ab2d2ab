"""What the examples of one figure have in common: its mean parts, their spread, and what only some have."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from _ngrc.model.graphs import gather
from grammarlang.tracing.design import EXTENT, normalised
from grammarlang.tracing.geometry import distances, evenly, turn_between
from grammarlang.tracing.joints import closed_up, sketch_of
from grammarlang.tracing.matching import affine_fit, paired, probes_of, unlikeness
from grammarlang.tracing.sketch import Part, Sketch, Spread

_FARTHEST = 0.2 * EXTENT  # between a part and its fellow in another example
_SHARED = 0.6  # of the ink of each of two examples, for them to be one form
_SAME_INK = 0.09 * EXTENT
_USUAL = {False: Spread(10, 10, 20), True: Spread(20, 16, 30)}  # of a drawn figure, and of a written one
_USUAL_COUNT = 2  # the examples that those count for
_TRIED = 6  # examples, as the model for the others


@frozen
class Form:
    """One way to draw a figure."""

    sketch: Sketch
    examples: Sequence[int]  # the numbers of those that it describes; the first is its model


@frozen
class _Alignment:
    sketch: Sketch  # laid on the model
    fellows: dict[int, tuple[int, bool]]  # for the model's parts
    shared: float
    is_alike: bool


def forms_of(sketches: Sequence[Sketch]) -> list[Form]:
    """The commonest first. Examples whose strokes do not correspond are kept apart."""
    waiting, forms = {n: normalised(closed_up(sketch)) for n, sketch in enumerate(sketches)}, []
    while waiting:
        options = [
            (model, {n: _aligned(waiting[model], other) for n, other in waiting.items() if n != model})
            for model in sorted(waiting, key=lambda n: -len(waiting[n].parts))[:: len(waiting) // _TRIED + 1]
        ]
        model, others = max(
            options, key=lambda option: sum(a.shared * (1 + a.is_alike) for a in option[1].values())
        )
        alike = {n: alignment for n, alignment in others.items() if alignment.is_alike}
        forms.append(
            Form(_merged(waiting[model], list(alike.values())) if alike else sketches[model], [model, *alike])
        )
        waiting = {n: sketch for n, sketch in waiting.items() if n not in forms[-1].examples}
    return forms


def _aligned(model: Sketch, other: Sketch) -> _Alignment:
    targets, probes = probes_of(model.parts), probes_of(other.parts)
    extra, lengths = unlikeness(model.parts, other.parts), np.array([part.length for part in model.parts])
    best, most = ((1 + 0j, 0j, 0j), list[tuple[int, int, bool, float]]()), -math.inf
    for angle in [0] if model.is_written else range(0, 360, 20):
        a = cmath.exp(1j * math.radians(angle)) * float(targets.std() / probes.std() if probes.std() else 1)
        b, c = 0j, complex(targets.mean() - a * probes.mean())
        for worst in (2 * _FARTHEST, 1.3 * _FARTHEST, _FARTHEST):
            pairs = paired(targets, a * probes + b * probes.conj() + c, extra, worst)
            if len(pairs) > 1 and worst > _FARTHEST:
                sources = np.array([probes[n, :: -1 if flip else 1] for _, n, flip, _ in pairs])
                a, b, c = affine_fit(sources, targets[[row for row, *_ in pairs]])
        merit = sum(lengths[row] * (1 - 0.5 * gap / _FARTHEST) for row, _, _, gap in pairs) - 1e-3 * abs(
            a - 1
        )
        if merit > most and abs(b) < 0.5 * abs(a):
            best, most = ((a, b, c), pairs), merit
    (a, b, c), pairs = best
    laid = evolve(other.moved(lambda p: a * p + b * p.conjugate() + c), pen=model.pen)
    fellows = {row: (n, flip) for row, n, flip, _ in pairs}
    shares, is_recut = [], False
    for own, found, facing in ((model, set(fellows), laid), (laid, {n for n, _ in fellows.values()}, model)):
        shares.append(sum(own.parts[n].length for n in found) / sum(part.length for part in own.parts))
        is_recut |= any(_lies_on(part, facing.parts) for n, part in enumerate(own.parts) if n not in found)
    return _Alignment(laid, fellows, min(shares), min(shares) >= _SHARED and not is_recut)


def _lies_on(part: Part, others: Sequence[Part]) -> bool:
    """Whether its ink is there, though cut into other parts."""
    points = evenly(part.course, 9)
    gaps = np.min([distances(points, other.course) for other in others], axis=0)
    return part.length > 2 * _SAME_INK and bool(np.mean(gaps < _SAME_INK) > 0.8)


def _merged(model: Sketch, others: Sequence[_Alignment]) -> Sketch:
    copies = [{0: part} for part in model.parts]  # of each part, by example
    for example, other in enumerate(others, 1):
        parts = other.sketch.parts
        for row, (n, flip) in other.fellows.items():
            copies[row][example] = parts[n].reversed() if flip else parts[n]
        spare = [part for n, part in enumerate(parts) if n not in {n for n, _ in other.fellows.values()}]
        added = [next(iter(some.values())) for some in copies[len(model.parts) :]]
        pairs = (
            paired(probes_of(added), probes_of(spare), unlikeness(added, spare), _FARTHEST)
            if added and spare
            else []
        )
        for row, n, flip, _ in pairs:
            copies[len(model.parts) + row][example] = spare[n].reversed() if flip else spare[n]
        copies += ({example: part} for n, part in enumerate(spare) if n not in {pair[1] for pair in pairs})
    groups = {frozenset(range(len(others) + 1)): 0}
    for holders in gather((frozenset(some), some) for some in copies):
        groups.setdefault(holders, len(groups))
    usual = _USUAL[model.is_written]
    means = [evolve(_mean(list(some.values()), usual), group=groups[frozenset(some)]) for some in copies]
    return sketch_of(means, model.pen)


def _mean(copies: Sequence[Part], usual: Spread) -> Part:
    first = copies[0]
    if first.kind == "ellipse":
        shift = sum(copy.middle for copy in copies) / len(copies) - first.middle
        mean = first.moved(lambda p: p + shift)
    else:
        mean = evolve(first, points=tuple(np.mean([copy.points for copy in copies], axis=0).tolist()))
    size = abs(mean.chord) * (2 if mean.kind == "ellipse" else 1)
    deviations = np.array(
        [
            (
                100 * abs(copy.middle - mean.middle) / size / math.sqrt(2),
                turn_between(mean.chord, copy.chord) if mean.ends else 0,
                100 * math.log(copy.length / mean.length),
            )
            for copy in copies
        ]
    )
    # A node and its edges all hold a part, so each must allow more than the part is seen to stray.
    squares = 3 * np.sum(deviations**2, axis=0) + _USUAL_COUNT * np.square(usual)
    return evolve(mean, spread=Spread(*np.sqrt(squares / (len(copies) - 1 + _USUAL_COUNT)).tolist()))
