"""The order in which texts are read: line by line, and along each line."""

from __future__ import annotations

from collections.abc import Sequence

from _ngrc.model.affine import Point

Corners = tuple[Point, Point, Point, Point]  # from a text's own top left, clockwise


def lines_of(boxes: Sequence[Corners]) -> list[list[int]]:
    """The boxes' numbers, a list for each line. The page is held so that most of the text is upright."""
    corners = [[complex(*point) for point in box] for box in boxes]
    ways = [box[1] - box[0] for box in corners]
    total = sum(ways, 0j)
    ahead = sum((way for way in ways if (way * total.conjugate()).real > 0.7 * abs(way * total)), 0j) or 1
    upright = [[point / ahead * abs(ahead) for point in box] for box in corners]
    spans = [(min(point.imag for point in box), max(point.imag for point in box)) for box in upright]
    lines: list[list[int]] = []
    for number in sorted(range(len(boxes)), key=lambda number: sum(spans[number])):
        top, bottom = spans[number]
        if lines:
            above, below = spans[lines[-1][0]]
            if min(bottom, below) - max(top, above) > min(bottom - top, below - above) / 2:
                lines[-1].append(number)
                continue
        lines.append([number])
    return [sorted(line, key=lambda number: sum(upright[number]).real) for line in lines]
