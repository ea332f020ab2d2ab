"""Frees glyphs from lines and from each other."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from _ngrc.evidence.stencil import Stencil, cut_up, window_of
from _ngrc.evidence.sticks import Circle, Stick, usual_length
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import FRAMING

_SHIFT = 4  # bits of a fraction, for OpenCV's drawing


def with_stacks_parted(stencil: Stencil) -> Stencil:
    """A glyph may touch the one above it, or its subscript."""
    blobs, ink = stencil.blobs, None
    sizes = blobs["high"] - blobs["low"]
    is_stack = (sizes.imag > 1.75 * sizes.real) & (sizes.imag < 3.6 * sizes.real) & (blobs["winding"] > 2.1)
    is_stack &= (blobs["area"] > 0.25 * sizes.real * sizes.imag) & (sizes.imag > 6 * stencil.pen)
    others = sizes.imag[blobs["is_letter"] & ~is_stack]
    if len(others):
        is_stack &= abs(sizes.imag / np.quantile(others, 0.6) - 2.15) < 0.4
    for number in np.flatnonzero(is_stack):
        ink = (stencil.owners > 0).view(np.uint8) if ink is None else ink
        window = window_of(blobs["low"][number], blobs["high"][number])
        own, middle = stencil.owners[window] == number + 1, int(sizes[number].imag) // 2
        ink[window][middle][own[middle]] = 0
    is_tall = (sizes.imag > 1.25 * stencil.height) & (sizes.imag < 1.8 * stencil.height)
    for number in np.flatnonzero(is_tall & (sizes.real > stencil.height) & (blobs["winding"] > 1.6)):
        window = window_of(blobs["low"][number], blobs["high"][number])
        own, rows = stencil.owners[window] == number + 1, max(int(sizes[number].imag) // 5, 1)
        upper, lower = (np.flatnonzero(part.any(axis=0)) for part in (own[: 2 * rows], own[-rows:]))
        for left, right in ((upper, lower), (lower, upper)):
            if left[-1] < right[0] + stencil.pen:
                ink = (stencil.owners > 0).view(np.uint8) if ink is None else ink
                column = min((left[-1] + right[0] + 1) // 2, own.shape[1] - 1)
                ink[window][own[:, column], column] = 0
    return stencil if ink is None else cut_up(stencil, ink)


def with_glyphs_freed(stencil: Stencil, sticks: Sequence[Stick], circles: Sequence[Circle]) -> Stencil:
    """What is left of the line work without its long sticks may be a glyph that one of them touches."""
    usual, blobs, pen = usual_length(sticks, stencil.pen), stencil.blobs, stencil.pen
    height = stencil.height or 0.33 * usual
    rest = stencil.mask(~blobs["is_letter"] & ~blobs["is_small"])
    for stick in sticks:
        if stick.length > min(1.3 * height, 0.6 * usual):
            ends = _fixed(np.array(stick.ends))
            cv2.polylines(rest, [ends], False, 0, round(max(stick.width, pen) + 2), shift=_SHIFT)
    for circle in circles:
        rim = circle.centre + circle.radius * np.exp(2j * np.pi * np.arange(48) / 48)
        cv2.polylines(rest, [_fixed(rim)], True, 0, round(3 * pen), shift=_SHIFT)
    left = cut_up(stencil, rest)
    sizes = left.blobs["high"] - left.blobs["low"]
    is_glyph = (sizes.imag > 0.75 * height) & (sizes.imag < 2.5 * height) & (sizes.real < 4 * height)
    is_glyph &= (left.blobs["winding"] > FRAMING.winding) & (sizes.real > 0.4 * height)
    is_glyph &= left.blobs["area"] > 0.17 * sizes.real * sizes.imag
    # A sign or a subscript is smaller, and stands by a letter.
    letters = blobs["high"][blobs["is_letter"]] - 0.5j * height
    is_small = (np.minimum(sizes.real, sizes.imag) > 0.35 * height) & (abs(sizes) < 1.2 * height)
    for number in np.flatnonzero(is_small & (left.blobs["winding"] > 1.1)):
        is_glyph[number] |= (abs(letters - left.blobs["centre"][number]) < 0.8 * height).any()
    if not is_glyph.any():
        return stencil
    glyphs = left.mask(is_glyph)
    moat = cv2.dilate(glyphs, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(1.3 * pen) + 1,) * 2))
    is_cut = (moat > glyphs) & (stencil.mask(~blobs["is_letter"] & ~blobs["is_small"]) > 0)
    return with_stacks_parted(cut_up(stencil, ((stencil.owners > 0) & ~is_cut).view(np.uint8)))


def _fixed(points: Table) -> Table:
    return np.asarray(np.rint(as_rows(points) * 2**_SHIFT), np.int32)
