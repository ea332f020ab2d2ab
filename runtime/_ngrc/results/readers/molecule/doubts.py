"""What makes a drawing unsafe to read, before any chemistry is tried."""

from __future__ import annotations

import cmath
import re

from _ngrc.results.ink import Stray
from _ngrc.results.readers.molecule.drawing import Declined, Drawing, middle_of, to_box

SURE = 0.7  # the least confidence of a label that is not in doubt
_BESIDE = 0.4  # of the usual bond: how far from an atom its label could be
_SHORTEST, _LONGEST = 0.42, 1.9  # likewise
_STRAIGHT = 0.2  # radians
# Atom numbers, punctuation, descriptors such as (R), and words.
_REMARK = re.compile(r"[(\[]?[1-9][0-9]*[a-d]?['\"]*[)\]]?[.,;:]?|[.,;:*'\")]+|\([A-Za-z]+\)|.*[a-z]{4}.*")


def check_ink(drawing: Drawing, left_over: tuple[Stray, ...]) -> None:
    """Raises Declined."""
    for place in drawing.places:
        if place.label and place.label.confidence < SURE:
            said = (
                f"the label `{place.label.text}` is in doubt"
                if place.label.text
                else "a label cannot be read"
            )
            raise Declined(said.replace("\n", ""), place.point)
    for stray in left_over:
        if stray.text is None:
            ends = [complex(*point) for point in stray.points]
            nearest = min(ends, key=lambda end: min(abs(end - place.point) for place in drawing.places))
            raise Declined("a stroke that may or may not be a bond ends on it", nearest)
        if not _is_clutter(stray, stray.text, drawing):
            said = f"the text `{stray.text}`" if stray.text and stray.confidence >= SURE else "some ink"
            raise Declined(f"{said} lies by it, and is no atom's label", middle_of(stray.bbox))
    for bond in drawing.bonds:
        if bond.is_inferred:
            raise Declined("a bond has little or no ink", sum(bond.ends) / 2)
        is_bare = not any(place.label for place in bond.places)
        if is_bare and abs(bond.ends[1] - bond.ends[0]) < _SHORTEST * drawing.usual:
            raise Declined("a stroke is too short to be a bond", sum(bond.ends) / 2)
        is_tip = any(len(place.bonds) == 1 and not place.label for place in bond.places)
        if is_tip and abs(bond.ends[1] - bond.ends[0]) > _LONGEST * drawing.usual:
            raise Declined("a stroke is too long to be a bond", sum(bond.ends) / 2)
    for place in drawing.places:
        ways = [bond.ends[1 - side] - bond.ends[side] for bond, side in place.bonds]
        is_plain = not place.label and [bond.order for bond, _ in place.bonds] == [1, 1]
        if is_plain and abs(cmath.phase(-ways[0] * ways[1].conjugate())) < _STRAIGHT:
            raise Declined("a line bends too little to show whether it has an atom", place.point)


def _is_clutter(stray: Stray, text: str, drawing: Drawing) -> bool:
    reach, (left, top, _, bottom) = _BESIDE * drawing.usual, stray.bbox
    labels = [place.label.bbox for place in drawing.places if place.label]
    if text[:1].isdigit() and any(to_box(complex(left, top), box) < 0.5 * (bottom - top) for box in labels):
        return False  # It may be a subscript.
    if _REMARK.fullmatch(text) and stray.confidence >= SURE / 2:
        return True
    near = [
        place
        for place in drawing.places
        if to_box(place.point, stray.bbox) < reach
        or (
            place.label
            and any(to_box(complex(*corner), stray.bbox) < reach for corner in place.label.corners)
        )
    ]
    if re.fullmatch("[Il]'*", text):  # An atom number, as an iodine would be at the end of a bond.
        return bool(near) and all(len(place.bonds) > 1 for place in near)
    # What lies beside a bond, far from any atom, may be a line of it.
    return not near and bool(re.search(r"[A-HJ-Za-km-z2-9]", text)) and stray.confidence >= SURE
