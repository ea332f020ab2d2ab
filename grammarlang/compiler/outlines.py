"""The outline of a part that is no single line, for edges that end `on` it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from _ngrc.model.affine import Affine, Point
from _ngrc.model.courses import placed
from _ngrc.model.curves import CURVED_SHAPES, course_of
from _ngrc.model.grammar import Template
from grammarlang.compiler.figure import Figure

# A symbol's figure and its template, by its id. None for one that is still being compiled.
Lookup = Callable[[str], tuple[Figure, Template | None] | None]

_TANGENT = 0.2  # of a curve's length: the stretch of it that counts as straight


def is_line(symbol: str, lookup: Lookup) -> bool:
    """Or else a mere frame, such as a dummy's, whose x axis stands for it."""
    return all(
        abs(start.imag) + abs(end.imag) < 1e-9 for start, end, _ in _stretches(symbol, Affine(), lookup, 0)
    )


def side_near(symbol: str, placement: Affine, point: Point, lookup: Lookup) -> tuple[Affine, complex]:
    """The nearest side of a placed symbol's ink, or its tangent there, and the nearest point of it."""
    spot = complex(*point)

    def foot(stretch: tuple[complex, complex, float]) -> complex:
        start, end, _ = stretch
        return start + min(max(((spot - start) / (end - start)).real, 0), 1) * (end - start)

    start, end, length = nearest = min(
        _stretches(symbol, placement, lookup, 0), key=lambda one: abs(foot(one) - spot)
    )
    middle, half = (start + end) / 2, (end - start) / abs(end - start) * length / 2
    first, last = middle - half, middle + half
    return Affine.from_segment((first.real, first.imag), (last.real, last.imag)), foot(nearest)


def _stretches(
    symbol: str, frame: Affine, lookup: Lookup, depth: int
) -> Iterator[tuple[complex, complex, float]]:
    """Each with the length along which a point may slide from it."""
    if depth > 8 or (found := lookup(symbol)) is None:
        return
    figure, template = found
    if template and template.shape in ("bar", *CURVED_SHAPES):
        points = placed(np.array([-0.5, 0.5 + 0j]) if template.shape == "bar" else course_of(template), frame)
        length = float(np.abs(np.diff(points)).sum()) * (1 if template.shape == "bar" else _TANGENT)
        yield from ((start, end, length) for start, end in pairwise(points.tolist()) if start != end)
    for family in figure.families.values():
        for part in (part for parts in family.members.values() for part in parts if part.part != symbol):
            yield from _stretches(part.part, frame @ part.placement, lookup, depth + 1)
