"""The three figures of Fletcher's paper, in pixels."""

from __future__ import annotations

from itertools import product

from numpy.random import Generator

from benchmarks.drawings.geometry import Figure, Line, between, error, path, slip, turn


def honeycomb(rng: Generator, sides: tuple[int, int, int] | None = None) -> Figure:
    """`sides` counts the cells along three neighbouring sides of the outline."""
    first, second, third = sides or (int(side) for side in rng.integers(2, 4, 3))
    wall = rng.uniform(55, 75)

    # The cells are the corners of a box, seen along its diagonal, and a cell's corners are one step from it.
    def seen(*steps: int) -> tuple[int, int]:
        return steps[0] - steps[2], steps[1] - steps[2]

    cells = {seen(a - b, b - c, c - a) for a, b, c in product(range(first), range(second), range(third))}
    around = [(1, 0), (1, 1), (0, 1), (-1, 0), (-1, -1), (0, -1)]
    walls = {
        tuple(sorted((u + du, v + dv) for du, dv in (around[k - 1], around[k])))
        for u, v in cells
        for k in range(6)
    }
    corners = sorted({corner for ends in walls for corner in ends})
    place = {(u, v): wall * (u + v * turn(120) + slip(rng, 0.05)) for u, v in corners}
    return Figure("hex", [(place[start], place[end]) for start, end in sorted(walls)])


def cross(rng: Generator, twigs: int | None = None) -> Figure:
    twigs = twigs or int(rng.integers(2, 6))
    unit = rng.uniform(85, 110)
    square = path([unit * (turn(90 * k) * (0.5 - 0.5j) + slip(rng, 0.03)) for k in range(4)], closed=True)
    lines = list(square)
    for k, side in enumerate(square):
        step = unit / 2 * turn(90 * k + error(rng, 2))
        root = reached = between(side, 0.5 + error(rng, 0.03))
        for _ in range(twigs):
            reached += step * (1 + error(rng, 0.08))
            lines.append((reached, reached + 1j * step * (1 + slip(rng, 0.08))))
        lines.append((root, reached + step * (1 + error(rng, 0.08))))
    return Figure("cross", lines)


def hnest(rng: Generator, depth: int | None = None) -> Figure:
    lines: list[Line] = []
    frames = [(0j, complex(rng.uniform(300, 380)))]  # each H's centre and crossbar
    for _ in range(depth or int(rng.integers(1, 4))):
        for centre, crossbar in frames:
            top_left, top_right, bottom_left, bottom_right = (
                centre + crossbar * (complex(x, y) + slip(rng, 0.012))
                for y, x in product((-(0.5**0.5), 0.5**0.5), (-0.5, 0.5))
            )
            left, right = (top_left, bottom_left), (top_right, bottom_right)
            joints = [between(upright, 0.5 + error(rng, 0.012)) for upright in (left, right)]
            lines += [left, right, *path(joints)]
        frames = [
            (centre + crossbar * (half * 0.38j + slip(rng, 0.012)), crossbar * 0.52j * (1 + slip(rng, 0.035)))
            for centre, crossbar in frames
            for half in (-1, 1)
        ]
    return Figure("hnest", lines)
