"""Random diagrams that a person could read: shapes on a loose grid, and links that keep clear of all else."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from attrs import frozen
from numpy.random import Generator

from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import as_points
from _ngrc.model.diagrams import Port
from _ngrc.model.pattern import Pattern, Route
from _ngrc.model.spelling import Speller
from _ngrc.plan.contours import MODES, along, length_of
from _ngrc.plan.legend import NO_HEAD, Legend, Link, PlacedLink, PlacedShape, Shape

# In pixels:
_CELL = 290 + 240j
_SIZE = 88  # the root of the area of a shape's box
_LEAD, _LOOSE = 34, 80  # a link runs straight out of a shape for so long, and a loose one ends so far off
_HEAD = 19
_CLEARANCE = 22
_TRIES = 60  # at one link
_SHARE = 0.35  # of the fleximaps' variation: more would make one shape look like another
_DASHED = 0.15  # the chance of that


@frozen(eq=False)
class _Spot:
    shape: Shape
    pose: Affine
    amounts: Table
    rim: Table


def drawn_diagram(
    legend: Legend, rng: Generator, *, is_varied: bool
) -> tuple[Pattern, str, dict[str, Route]] | None:
    """The pattern, its root and its routes, in pixels. Unless it is varied, it has one shape of each node."""
    nodes = list(dict.fromkeys(shape.node for shape in legend.shapes))
    if not nodes:
        return None
    picks = (
        [nodes[k] for k in rng.integers(len(nodes), size=rng.integers(3, 7))]
        if is_varied
        else nodes * (1 + (len(nodes) == 1))
    )
    columns = math.ceil(math.sqrt(len(picks)))
    spots = []
    for number, node in enumerate(picks):
        forms = [shape for shape in legend.shapes if shape.node == node]
        middle = complex((number % columns + 0.75) * _CELL.real, (number // columns + 0.75) * _CELL.imag)
        middle += is_varied * complex(*rng.uniform(-20, 20, 2))
        spots.append(_spot(forms[rng.integers(len(forms)) * is_varied], middle, rng, _SHARE * is_varied))
    links: list[PlacedLink] = []
    names = list(legend.notation.links)
    for number in range(len(spots) + 1):
        name = names[0 if number % 2 else rng.integers(len(names))]
        tries = (
            _link(legend, [one for one in legend.links if one.node == name], spots, links, rng)
            for _ in range(_TRIES)
        )
        links += [link] if (link := next(filter(None, tries), None)) else []
    if not links:
        return None
    speller = Speller(legend.grammar)
    shapes = [PlacedShape(spot.shape, spot.shape.contour.poses(spot.pose, spot.amounts)) for spot in spots]
    root, routes = legend.spell(speller, shapes, links)
    return speller.pattern(), root, routes


def _spot(shape: Shape, middle: complex, rng: Generator, share: float) -> _Spot:
    contour, stance = shape.contour, shape.stances[rng.integers(len(shape.stances)) * bool(share)]
    amounts = share * rng.standard_normal(MODES).clip(-2, 2)
    points = contour.points + contour.modes @ amounts
    sides = np.ptp(as_rows(points), axis=0)
    scale = _SIZE / math.sqrt(sides.clip(sides.max() / 3).prod() * abs(stance.frame.determinant))
    frame = stance.frame @ Affine.scaling(
        *(scale * np.exp(0.2 * share * rng.standard_normal(2).clip(-2, 2))).tolist()
    )
    shift = middle - placed(points, frame).mean()
    pose = Affine.translation(shift.real, shift.imag) @ frame
    return _Spot(shape, pose, amounts, placed(points[contour.rim], pose))


def _link(
    legend: Legend, forms: list[Link], spots: list[_Spot], others: list[PlacedLink], rng: Generator
) -> PlacedLink | None:
    link, ends = forms[rng.integers(len(forms))], list[tuple[int, Port] | None]()
    for ports in link.ports:
        choices = [
            (n, port) for n, spot in enumerate(spots) for port in ports if port.node == spot.shape.node
        ]
        choices = [choice for choice in choices if not any(end and end[0] == choice[0] for end in ends)]
        if ports and not choices:
            return None
        ends.append(choices[rng.integers(len(choices))] if ports else None)
    sockets = [
        end and _socket(spots[end[0]], end[1], spots[other[0]].rim.mean() if other else None, rng)
        for end, other in zip(ends, ends[::-1], strict=True)
    ]
    point, way = next(filter(None, sockets))
    (start, out), (stop, back) = (socket or (point + _LOOSE * way, -way) for socket in sockets)
    points = _course(start, out, stop, back, rng) if all(ends) else np.array([start, stop])
    lead = min(_LEAD / length_of(points), 0.5)
    line, inner = (
        shapely.LineString(as_rows(own)) for own in (points, along(points, np.linspace(lead, 1 - lead, 40)))
    )
    is_clear = (
        line.is_simple
        and length_of(points) > 3 * _HEAD
        and all(inner.distance(shapely.Polygon(as_rows(spot.rim))) > 0.8 * _CLEARANCE for spot in spots)
    )
    turns = np.abs(np.angle(np.diff(points)[1:] / np.diff(points)[:-1]))
    if (
        not is_clear
        or turns.max(initial=0) > 1.6
        or any(line.distance(shapely.LineString(other.route.points)) < _CLEARANCE for other in others)
    ):
        return None
    heads = tuple(
        None
        if head == NO_HEAD
        else Affine.from_segment(*as_points(np.array([tip + way / 2, tip - way / 2])))
        @ Affine.scaling(_HEAD, _HEAD * legend.heads[head].slimness)
        for head, tip, way in zip(link.heads, (start, stop), (out, back), strict=True)
    )
    return PlacedLink(
        link, Route(as_points(points), "dashed" if rng.random() < _DASHED else "solid"), tuple(ends), heads
    )


def _socket(spot: _Spot, port: Port, towards: complex | None, rng: Generator) -> tuple[complex, complex]:
    """A point of a port, and the unit direction in which a link leaves it."""
    middle = spot.rim.mean()
    if pin := spot.shape.ports[port]:
        point = complex(*spot.pose.apply(pin.position))
        way = complex(*spot.pose.apply_to_vector(pin.facing)) if pin.facing else point - middle or 1
        # The shape has bent, so the link goes on to its ink.
        ink = placed(spot.shape.contour.points + spot.shape.contour.modes @ spot.amounts, spot.pose)
        way /= abs(way)
        return point + way * ((ink[np.abs(ink - point).argmin()] - point) / way).real, way
    angle = rng.uniform(-np.pi, np.pi) if towards is None else np.angle(towards - middle) + rng.normal(0, 0.5)
    way = 1j ** round(2 * angle / np.pi)
    own = (spot.rim - middle) / way
    return complex(spot.rim[np.argmin(np.abs(own.imag) - 1e3 * (own.real > 0))]), way


def _course(start: complex, out: complex, stop: complex, back: complex, rng: Generator) -> Table:
    """Elbowed or curved."""
    first, last = start + _LEAD * out, stop + _LEAD * back
    if rng.random() < 0.5:
        t, reach = np.linspace(0, 1, 24), 0.4 * abs(last - first)
        middle = (
            (1 - t) ** 3 * first
            + 3 * t * (1 - t) * ((1 - t) * (first + reach * out) + t * (last + reach * back))
            + t**3 * last
        )
    else:
        middle = np.array(list(_elbows(first, last, out, rng)))
    points = np.array([start, *middle, stop])
    return np.asarray(points[np.append(True, np.abs(np.diff(points)) > 1e-6)])


def _elbows(first: complex, last: complex, way: complex, rng: Generator) -> Iterator[complex]:
    ahead = ((last - first) / way).real * way
    share = rng.choice([0, 0.5, 1])
    yield from (first, first + share * ahead, last - (1 - share) * ahead, last)
