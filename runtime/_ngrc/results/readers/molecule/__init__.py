"""A molecule's SMILES, atoms and bonds. A wrong one looks as good as a right one, so a doubt declines it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

from attrs import evolve, frozen

from _ngrc.formats.typed_json import structured
from _ngrc.model.affine import Point
from _ngrc.results.objects import Object
from _ngrc.results.readers import Data
from _ngrc.results.readers.molecule.doubts import check_ink
from _ngrc.results.readers.molecule.drawing import Declined, drawing_of

DOUBT = "declined molecule"

_SALT = 4.0  # bonds: the farthest that two ions of one salt are drawn apart


def read(found: Object) -> Data:
    from _ngrc.results.readers.molecule.building import data_of  # RDKit is slow to import

    drawing = drawing_of(found)
    try:
        check_ink(drawing, found.left_over)
        return {"kind": "molecule", **data_of(drawing)}
    except Declined as declined:
        place = [round(declined.point.real, 2), round(declined.point.imag, 2)]
        return {
            "kind": "molecule",
            "smiles": None,
            "reason": str(declined),
            "place": place,
            "atoms": [],
            "bonds": [],
        }


def united(objects: Sequence[Object]) -> list[Object]:
    """Each ion goes with the nearest one of the other sign, as one salt."""
    objects = list(objects)
    while True:
        charges = {
            n: sum(atom["charge"] for atom in (each.data or {})["atoms"]) for n, each in enumerate(objects)
        }
        pairs = product((n for n in charges if charges[n] > 0), (n for n in charges if charges[n] < 0))
        far, *pair = min(((_apart(objects[a], objects[b]), a, b) for a, b in pairs), default=(math.inf, 0, 0))
        if far > _SALT:
            return objects
        one, other = objects[min(pair)], objects.pop(max(pair))
        parts, left_over = (*one.parts(), *other.parts()), one.left_over + other.left_over
        salt = evolve(one, parts=parts, left_over=left_over, score=round(one.score + other.score, 2))
        objects[min(pair)] = evolve(salt, data=read(salt))


def _apart(one: Object, other: Object) -> float:
    points = ([atom["point"] for atom in (each.data or {})["atoms"]] for each in (one, other))
    return min(math.dist(*pair) for pair in product(*points)) / drawing_of(one).usual


@frozen
class _Atom:
    point: Point
    variable: str = ""


@frozen
class _Stored:
    smiles: str | None
    atoms: list[_Atom]
    bonds: list[Any]
    reason: str = ""
    place: Point | None = None


def check(data: Data) -> None:
    stored = structured(data, _Stored, "data")
    for bond in stored.bonds:
        is_whole = isinstance(bond, dict) and "style" in bond
        if not is_whole or any(bond.get(end) not in range(len(stored.atoms)) for end in ("from", "to")):
            raise ValueError("a molecule's bond does not join two of its atoms")
    if stored.smiles is None and not stored.reason:
        raise ValueError("a molecule has neither `smiles` nor `reason`")


def describe(data: Data) -> str:
    return str(data["smiles"] or f"declined: {data['reason']}")


def doubts(data: Data) -> int:
    return int(data["smiles"] is None)
