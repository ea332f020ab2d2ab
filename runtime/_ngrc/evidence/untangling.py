"""Frees glyphs from lines and from each other, and all of a stencil from strokes that pass across it."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from _ngrc.evidence.stencil import Stencil, cut_up, stencil_from, window_of
from _ngrc.evidence.sticks import Circle, Stick, usual_length
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import FRAMING

_MOST_SWEEPS, _MOST_SEEDS = 8, 24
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


def without_sweeps(stencil: Stencil, sticks: Sequence[Stick]) -> tuple[Stencil, list[Table]]:
    """A sweep is a long, smooth stroke that is bowed, or ends far from all. What it covered is filled in."""
    usual = usual_length(sticks, stencil.pen)
    usual = min(usual, 3.2 * stencil.height) if stencil.height else usual
    darkness, sweeps = stencil.darkness, list[tuple[Table, float]]()
    # A rule of a table or a frame is no sweep, and is slow to follow.
    sticks = [stick for stick in sticks if abs((stick.way**2).imag) > 0.004 or stick.length < 2 * usual]
    seeds = sorted((stick for stick in sticks if stick.shape == "bar"), key=lambda stick: -stick.length)
    for seed in (
        seed
        for seed in seeds[: _MOST_SEEDS if stencil.has_noise else _MOST_SWEEPS // 2]
        if seed.length > 6 * stencil.pen
    ):
        if len(sweeps) == _MOST_SWEEPS or any(
            abs(path - seed.middle).min() < 2 * stencil.pen for path, _ in sweeps
        ):
            continue
        path = _followed(stencil, seed)
        chord, length = Stick(complex(path[0]), complex(path[-1])), len(path) * stencil.pen
        is_bowed = abs(((path - chord.start) / chord.way).imag).max() > 1.5 * stencil.pen
        if length > FRAMING.sweep * usual and (is_bowed or _is_alone(chord, stencil, usual)):
            sweeps.append((path, seed.width))
    if not sweeps:
        return stencil, []
    band = np.zeros(darkness.shape, np.uint8)
    for path, width in sweeps:
        cv2.polylines(band, [_fixed(path)], False, 1, round(width + 2 * stencil.zoom), shift=_SHIFT)
    is_fringe = (cv2.dilate(band, np.ones((5, 5), np.uint8)) > 0) & (darkness < FRAMING.fringe)
    darkness = _filled_in(darkness * ((band == 0) & ~is_fringe), band, stencil.pen)
    return stencil_from(stencil, darkness), [path for path, _ in sweeps]


def _is_alone(chord: Stick, stencil: Stencil, usual: float) -> bool:
    """Struts may run straight on for long too, but other ink is then near one end at least."""
    around = np.exp(1j * np.linspace(-2.6, 2.6, 80))[:, None] * np.linspace(0.25, 0.9, 20) * usual
    places = np.array([chord.start - chord.way * around, chord.end + chord.way * around])
    are_met = (_at(stencil.darkness, places) > 2 * stencil.floor).any(axis=(1, 2))
    return not (are_met.all() if stencil.has_noise else are_met.any())


def _followed(stencil: Stencil, seed: Stick) -> Table:
    """The smooth stroke that a stick is a part of, as points a pen apart."""
    step, sides = stencil.pen, np.linspace(-1.6, 1.6, 13) * stencil.pen
    points = list(
        seed.middle + seed.way * step * np.arange(-int(0.35 * seed.length / step), 0.35 * seed.length / step)
    )
    across = _at(stencil.darkness, np.array(points)[:, None] + 1j * seed.way * sides) ** 2
    points = list(points + 1j * seed.way * (across @ sides / (across.sum(axis=1) + 1e-6)))
    depth = float(np.median(_at(stencil.darkness, np.array(points))))
    for _ in range(2):
        blank, kept = 0, len(points)
        while blank < FRAMING.sweep_gap and len(points) < 4000:
            recent = np.array(points[-FRAMING.sweep_memory :])
            way = recent[-1] - recent[-min(len(recent), 8)]
            way = way / abs(way) if way else seed.way
            seen = (recent - recent[-1]) / way
            degree = 2 if len(recent) > 16 else 1 if len(recent) > 2 else 0
            bow = np.polyfit(seen.real, seen.imag, degree, w=np.linspace(0.1, 1, len(recent)))
            ahead = step * np.arange(1, 4)
            places = recent[-1] + way * (ahead + 1j * np.polyval(bow, ahead))
            for place, across in zip(
                places, _at(stencil.darkness, places[:, None] + 1j * way * sides), strict=True
            ):
                is_alone = across.max() > 0.6 * depth and max(across[0], across[-1]) < 0.4 * depth
                shift = float(across**2 @ sides / (across**2).sum()) if is_alone else 0.0
                points.append(place + 1j * way * shift * (abs(shift) < 0.8 * step))
                blank = 0 if across[4:9].max() > 0.55 * depth else blank + 1
                kept = kept if blank else len(points)
                if blank >= FRAMING.sweep_gap:
                    break
        points = points[:kept][::-1]
    return np.array(points)


def _filled_in(darkness: Table, band: Table, pen: float) -> Table:
    """A pixel of the band is ink if one straight stroke comes up to it from both sides."""
    rows, columns = np.nonzero(band)
    places, best, hidden = columns + 1j * rows, np.zeros(len(rows), np.float32), band.astype(np.float32)
    steps, every = np.arange(1, round(7 * pen)), np.arange(len(rows))[:, None]
    support = np.arange(1, round(1.8 * pen) + 1)
    for way in np.exp(1j * np.pi * np.arange(24) / 24):
        both = np.ones(len(rows), np.float32)
        for sign in (1, -1):
            is_out = _at(hidden, places[:, None] + sign * way * steps) < 0.1
            beyond = steps[is_out.argmax(axis=1)][every] + support - 1
            both = np.minimum(
                both, _at(darkness, places[:, None] + sign * way * beyond).min(axis=1) * is_out.any(axis=1)
            )
        best = np.maximum(best, both)
    darkness[rows, columns] = best
    return darkness


def _at(image: Table, places: Table) -> Table:
    """Of any number of points."""
    flat = np.append(places.ravel(), np.zeros(-places.size % 1024)).astype(np.complex64).reshape(-1, 1024)
    values = cv2.remap(image, flat.view(np.float32).reshape(-1, 1024, 2), None, cv2.INTER_LINEAR)
    return np.asarray(values.ravel()[: places.size].reshape(places.shape))


def _fixed(points: Table) -> Table:
    return np.asarray(np.rint(np.column_stack([points.real, points.imag]) * 2**_SHIFT), np.int32)
