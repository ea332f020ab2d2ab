"""A page as ink or paper, cut into blobs that are glyphs, dashes or line work. Points are complex."""

from __future__ import annotations

import math

import cv2
import numpy as np
from attrs import evolve, frozen

from _ngrc.evidence.pen import Pen, measure_pen, spread
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import FRAMING

# `low` and `high` are the corners of the box. `way` is the long axis, and `length` and `breadth` go by it.
# `winding` is the length of its strokes, in diagonals of its box.
BLOB = np.dtype(
    [(name, "c16") for name in ("low", "high", "centre", "way")]
    + [(name, "f8") for name in ("length", "breadth", "area", "winding")]
    + [(name, "?") for name in ("is_letter", "is_small", "is_straight")]
)


_MARGIN = 4  # pixels of paper around the page


@frozen(eq=False)
class Stencil:
    darkness: Table  # from 0 to 1
    owners: Table  # each pixel's blob, from 1
    blobs: Table  # of `BLOB`
    pen: float
    height: float  # of its capitals, or 0 if it has none
    zoom: float
    floor: float  # the darkness under which it is noise
    has_grain: bool = False  # so strong that pale blobs are a part of it
    has_noise: bool = False

    def on_page(self, point: complex) -> complex:
        return (point - (_MARGIN - 0.5) * (1 + 1j)) / self.zoom - (0.5 + 0.5j)

    def from_page(self, points: Table) -> Table:
        return (points + 0.5 + 0.5j) * self.zoom + (_MARGIN - 0.5) * (1 + 1j)

    def mask(self, are_chosen: Table) -> Table:
        return np.asarray(np.append(False, are_chosen)[self.owners].view(np.uint8))


def stencil_of(grey: Table) -> Stencil | None:
    """None if the page shows no stroke."""
    pen = measure_pen(grey)
    if pen is None:
        return None
    zoom = min(FRAMING.pen / pen.width, 2.5, max(math.sqrt(FRAMING.most_pixels / grey.size), 1))
    zoom = max(zoom, min(FRAMING.least_side / max(grey.shape), 1))
    if FRAMING.as_it_is[0] < zoom < FRAMING.as_it_is[1] or zoom * min(grey.shape) < 8:
        zoom = 1.0
    stencil = _zoomed(grey, pen, zoom)
    if 0 < stencil.height < FRAMING.least_height and 4 * stencil.owners.size < FRAMING.most_pixels:
        return _zoomed(grey, pen, zoom * min(1.3 * FRAMING.least_height / stencil.height, 2))
    return stencil


def _zoomed(grey: Table, pen: Pen, zoom: float) -> Stencil:
    if zoom != 1:
        grey = cv2.resize(grey, None, None, zoom, zoom, cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    darkness, floor, has_noise = _darkness(grey if pen.dark else 1 - grey, pen.width * zoom)
    darkness = np.pad(darkness, _MARGIN)
    blank = Stencil(
        darkness, np.zeros(0), np.zeros(0, BLOB), pen.width * zoom, 0.0, zoom, floor, False, has_noise
    )
    return stencil_from(blank, darkness)


def stencil_from(stencil: Stencil, darkness: Table) -> Stencil:
    """Each stroke is cut at about half of its own darkness, so that a pale one is as whole as a black one."""
    near, far = (cv2.dilate(darkness, np.ones((side, side), np.uint8)) for side in (5, 11))
    ink = darkness > np.maximum(np.maximum(FRAMING.edge * near, FRAMING.halo * far), stencil.floor)
    # On paper with a grain, a blob that is nowhere much darker than the grain is a part of it.
    paper = darkness[::3, ::3][far[::3, ::3] < FRAMING.clear]
    least = min(FRAMING.grain * float(np.quantile(paper, 0.95)), FRAMING.clear) if len(paper) else 0.0
    if least > stencil.floor:
        count, owners = cv2.connectedComponents(ink.view(np.uint8))
        ink &= (np.bincount(owners[darkness > least], minlength=count) > 1)[owners]
    return cut_up(evolve(stencil, darkness=darkness, has_grain=least > stencil.floor), ink.view(np.uint8))


def window_of(low: complex, high: complex) -> tuple[slice, slice]:
    """The pixels of a box."""
    return slice(round(low.imag + 0.5), round(high.imag + 0.5)), slice(
        round(low.real + 0.5), round(high.real + 0.5)
    )


def _darkness(grey: Table, pen: float) -> tuple[Table, float, bool]:
    """Against the paper nearby, with the level under which it is noise, and whether there is any."""
    noise = spread(np.diff(grey[::8], axis=1)) / math.sqrt(2)
    if has_noise := noise > FRAMING.noise:
        grey = cv2.GaussianBlur(grey, (0, 0), 0.5)
    levels = cv2.convertScaleAbs(grey.clip(0, 1), alpha=255)
    side = round(FRAMING.paper * max(pen, FRAMING.pen)) | 1
    paper = cv2.morphologyEx(cv2.blur(levels, (3, 3)), cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    darkness = cv2.subtract(paper, levels).astype(np.float32)
    darkness -= np.median(darkness[::5, ::5])
    contrast = max(float(darkness.max()), 1.0)
    darkness = np.maximum(darkness / contrast, 0)
    return darkness, max(FRAMING.faintest, FRAMING.noises * 255 * noise / contrast), has_noise


def cut_up(stencil: Stencil, ink: Table) -> Stencil:
    """The stencil with some other ink."""
    pen = stencil.pen
    count, owners, boxes, centres = cv2.connectedComponentsWithStats(ink)
    blobs, pixels = np.zeros(count - 1, BLOB), np.flatnonzero(ink)
    left, top, wide, tall, area = boxes[1:].T.astype(np.float64)
    blobs["low"] = left - 0.5 + 1j * (top - 0.5)
    blobs["high"], blobs["area"] = blobs["low"] + wide + 1j * tall, area
    blobs["centre"] = centres[1:] @ [1, 1j]
    own = owners.ravel()[pixels] - 1

    def mean(values: Table) -> Table:
        return np.asarray(np.bincount(own, values, count - 1) / area)

    offsets = pixels % ink.shape[1] + 1j * (pixels // ink.shape[1]) - blobs["centre"][own]
    skew, total = mean((offsets**2).real) + 1j * mean((offsets**2).imag), mean(abs(offsets) ** 2)
    blobs["way"] = np.exp(0.5j * np.angle(skew))
    blobs["length"], blobs["breadth"] = (np.sqrt(6 * (total + s * abs(skew)) + 1) for s in (1, -1))
    blobs["is_straight"] = area > 0.66 * blobs["length"] * blobs["breadth"]
    blobs["is_straight"] &= (blobs["length"] > 2.2 * blobs["breadth"]) | (blobs["breadth"] < 2 * pen)
    # A stroke is half as long as its outline.
    stroke = np.ones(count - 1)
    for contour in cv2.findContours(ink, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
        stroke[owners[contour[0, 0, 1], contour[0, 0, 0]] - 1] += 0.48 * cv2.arcLength(contour, True)
    is_letter = (tall < FRAMING.tallest * area / stroke) & (wide < 4 * tall) & (tall > 2.5 * pen)
    blobs["winding"] = stroke / np.hypot(wide, tall)
    is_letter &= (blobs["winding"] > FRAMING.winding) & ~blobs["is_straight"]
    height = float(np.quantile(tall[is_letter], 0.6, method="lower")) if is_letter.any() else 0.0
    blobs["is_letter"] = is_letter & (tall < FRAMING.largest * height)
    blobs["is_small"] = np.maximum(wide, tall) < FRAMING.small * (height or 6 * pen)
    return evolve(stencil, owners=owners, blobs=blobs, height=height)
