"""The figures that the grammars in `examples/` describe, in pixels. No grammar is read to make them."""

from __future__ import annotations

from itertools import product

from numpy.random import Generator

from benchmarks.drawings.geometry import Figure, Line, Mark, between, error, path, slip, turn


def house(rng: Generator) -> Figure:
    unit = rng.uniform(140, 200)

    def near(*points: complex) -> list[complex]:
        return [unit * (point + slip(rng, 0.04)) for point in points]

    corners = near(-1, 1, 1 + 1.6j, -1 + 1.6j)
    lines = path(corners, closed=True) + path([corners[0], *near(-0.9j), corners[1]])
    if rng.random() < 0.5:
        left, right = (between((corners[3], corners[2]), at + error(rng, 0.012)) for at in (0.35, 0.65))
        rise = -0.9j * unit * (1 + slip(rng, 0.04))
        lines += path([left, *(foot + rise + unit * slip(rng, 0.015) for foot in (left, right)), right])
    return Figure("house", lines)


def spiral(rng: Generator) -> Figure:
    points, arm = [0j], complex(rng.uniform(300, 380))
    for _ in range(rng.integers(6, 12)):
        points.append(points[-1] + arm * (1 + slip(rng, 0.025)))
        arm *= 0.9 * turn(72) * (1 + slip(rng, 0.015))
    return Figure("spiral", path(points))


def feather(rng: Generator) -> Figure:
    unit = rng.uniform(90, 120)
    barbs: list[Line] = []
    reached = 0.3 * unit
    for _ in range(rng.integers(3, 9)):
        reached += unit * (0.7 + error(rng, 0.05))
        barbs += [(reached, reached + unit * (0.6 + side) * (1 + slip(rng, 0.06))) for side in (-0.8j, 0.8j)]
    return Figure("feather", [(0, reached + unit * (0.8 + error(rng, 0.05))), *barbs])


def tree(rng: Generator) -> Figure:
    def fork(foot: complex, heading: complex, forks_left: int) -> list[Line]:
        lines = []
        for side in (-30, 30):
            limb = heading * turn(side) * (1 + slip(rng, 0.05))
            lines.append((foot, foot + limb))
            if forks_left > 1 or (forks_left and rng.random() < 0.6):
                lines += fork(foot + limb, 0.7 * limb, forks_left - 1)
        return lines

    up = -1j * rng.uniform(270, 330)  # so that the eraser leaves some trace of the smallest fork
    return Figure("tree", [(-1.2 * up * (1 + slip(rng, 0.05)), 0), *fork(0, up, 2)])


def net(rng: Generator) -> Figure:
    unit = rng.uniform(80, 110)
    across, down = (range(knots) for knots in rng.integers(3, 8, 2))
    knots = {(x, y): unit * (complex(x, y) + slip(rng, 0.04)) for x, y in product(across, down)}
    cords = [((x, y), other) for x, y in knots for other in ((x + 1, y), (x, y + 1)) if other in knots]
    return Figure("net", [(knots[start], knots[end]) for start, end in cords])


def compass(rng: Generator) -> Figure:
    unit = rng.uniform(130, 190)

    def polygon(centre: complex, spoke: complex, sides: int) -> list[Line]:
        corners = [centre + spoke * turn(360 * k / sides) + slip(rng, 0.025) for k in range(sides)]
        return path([unit * corner for corner in corners], closed=True)

    lines = polygon(0, 0.5 + 0.5j, 4)
    for outward in (1, 1j, -1, -1j):
        lines += polygon(1.1 * outward + slip(rng, 0.04), 0.6 * outward * (1 + slip(rng, 0.05)), 3)
    return Figure("compass", lines)


def necklace(rng: Generator) -> Figure:
    unit = rng.uniform(32, 52)
    beads, reached = [], 0.0
    for _ in range(rng.integers(3, 8)):
        reached += unit * (2 + error(rng, 0.2))
        centre, radius = reached + 1j * unit * error(rng, 0.03), unit * (0.5 + error(rng, 0.025))
        beads.append(Mark("bead", "ring", (centre - radius, centre + radius)))
    return Figure("necklace", [(0, reached + unit * (2 + error(rng, 0.2)))], beads)


def route(rng: Generator) -> Figure:
    unit = rng.uniform(100, 140)
    stops = [0j]
    for _ in range(rng.integers(2, 7)):
        stops.append(stops[-1] + unit * rng.uniform(0.75, 1.3) * turn(rng.uniform(-65, 65)))
    radii = [unit * (0.1 + error(rng, 0.005)) for _ in stops]
    dots = [
        Mark("dot", "disc", (stop - radius, stop + radius)) for stop, radius in zip(stops, radii, strict=True)
    ]
    return Figure("route", path(stops), dots)


def arrow(rng: Generator) -> Figure:
    unit = rng.uniform(36, 54)
    reach = unit / 2 * turn(error(rng, 3))
    return Figure(
        "arrow", [(-unit * rng.uniform(2.8, 5.5), 0)], [Mark("arrowhead", "arrowhead", (-reach, reach))]
    )
