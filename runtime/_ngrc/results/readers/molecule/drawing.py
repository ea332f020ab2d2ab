"""An object as bonds between places, which are bare junctions and labels. It goes by geometry alone."""

from __future__ import annotations

import math
from statistics import median

from attrs import define, field, frozen

from _ngrc.model.affine import Affine
from _ngrc.model.struts import STRUT_SHAPES
from _ngrc.results.ink import Box, Mark, Text
from _ngrc.results.objects import Object, Part

_MEETING = 0.3  # of the usual bond: ends that are nearer are one atom


class Declined(Exception):
    """Why the drawing cannot be read with confidence, and where."""

    def __init__(self, cause: str, point: complex) -> None:
        super().__init__(f"{cause}, at ({point.real:.0f}, {point.imag:.0f})")
        self.point = point


@define(eq=False)
class Place:
    point: complex
    label: Text | None = None
    bonds: list[tuple[Bond, int]] = field(factory=list)


@frozen(eq=False)
class Bond:
    ends: tuple[complex, complex]
    order: int
    style: str  # `plain`, or one of `STRUT_SHAPES`, which is narrow at its first end
    is_inferred: bool
    places: list[Place] = field(factory=list)


@frozen
class Drawing:
    places: list[Place]
    bonds: list[Bond]
    circles: list[Mark]
    usual: float  # the length of a bond


def drawing_of(found: Object) -> Drawing:
    bonds = [bond for part in found.parts() if (bond := _bond(part))]
    usual = median([abs(bond.ends[1] - bond.ends[0]) for bond in bonds] or [1.0])
    places = [Place(middle_of(text.bbox), text) for text in found.texts]
    # The grammar's own joints, where it has any, keep crowded ends apart.
    places += [Place(complex(*p.position)) for p in found.parts() if not (p.lines or p.marks or p.texts)]

    def distance(place: Place, point: complex) -> float:
        return to_box(point, place.label.bbox) if place.label else abs(place.point - point)

    for bond in bonds:
        for side, end in enumerate(bond.ends):
            place = min(places, key=lambda place: distance(place, end), default=None)
            if place is None or distance(place, end) > _MEETING * usual:
                places.append(place := Place(end))
            place.bonds.append((bond, side))
            bond.places.append(place)
    circles = [mark for mark in found.marks if mark.shape in ("ring", "ellipse")]
    return Drawing([place for place in places if place.bonds or place.label], bonds, circles, usual)


def middle_of(box: Box) -> complex:
    return complex(box[0] + box[2], box[1] + box[3]) / 2


def to_box(point: complex, box: Box) -> float:
    left, top, right, bottom = box
    return math.hypot(
        max(left - point.real, 0, point.real - right), max(top - point.imag, 0, point.imag - bottom)
    )


def _bond(part: Part) -> Bond | None:
    """Its order is the number of its lines."""
    lines, marks = part.lines, [mark for mark in part.marks if mark.shape in STRUT_SHAPES]
    if not (lines or marks):
        return None
    start, end = (complex(*Affine(*part.pose).apply((x, 0))) for x in (-0.5, 0.5))
    is_inferred = any(ink.inferred for ink in lines) or any(ink.inferred for ink in marks)
    return Bond((start, end), len(lines) or 1, marks[0].shape if marks else "plain", is_inferred)
