"""Reads the pen's width and polarity from an image, and brings the image to the scale of its pen."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen
from PIL import Image
from scipy import ndimage

from _ngrc.kernels.kernel import SingleRows, Singles, Table, kernel

# The engine works at the scale where a stroke is this many pixels wide. Its lengths are in those pixels.
PEN = 2.5
_FEW_PIXELS, _MANY_PIXELS, _MOST_PIXELS = 600_000, 1_500_000, 16_000_000
_MOST_ZOOM = 1.5
_THINNEST = 0.7 * PEN  # a stroke that is traced as surely as one of the full width
_LEAST_SIDE = 34 * PEN
_SCAN_LINES = 600
_LEAST_FINE = 80  # pixels of stroke, to count as a pen


@frozen
class Pen:
    width: float  # at half of its contrast, in the image's pixels
    dark: bool


@kernel
def _convolve(image: SingleRows, taps: Singles, out: SingleRows) -> None:
    """Adds the result to `out`."""
    height, width = image.shape
    reach = len(taps) // 2
    row = np.empty(width + 2 * reach, np.float32)
    for y in range(height):
        row[:] = 0
        middle = row[reach:]
        for k in range(len(taps)):
            source, tap = image[min(max(y + k - reach, 0), height - 1)], taps[k]
            for x in range(width):
                middle[x] += tap * source[x]
        row[:reach] = row[reach]
        row[reach + width :] = row[reach + width - 1]
        target = out[y]
        for k in range(len(taps)):
            source, tap = row[k:], taps[k]
            for x in range(width):
                target[x] += tap * source[x]


def blur(image: Table, sigma: float) -> Table:
    """A Gaussian blur, some ten times quicker than scipy's."""
    reach = math.ceil(2.5 * sigma)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    blurred = np.zeros(image.shape, np.float32)
    _convolve(np.ascontiguousarray(image, np.float32), (taps / taps.sum()).astype(np.float32), blurred)
    return blurred


def spread(values: Table) -> float:
    """A standard deviation that the ink does not disturb."""
    return 1.4826 * float(np.median(np.abs(values))) if values.size else 0.0


@kernel
def _valleys(lines: SingleRows, least_depth: float) -> SingleRows:
    """The width and depth of each dip along each row of `lines`."""
    found = np.empty((lines.size // 2 + 1, 2), np.float32)
    count = 0
    for line in lines:
        peak, bottom, left_top, falling = line[0], 0, line[0], False
        waiting = -1  # a dip whose right shoulder is still rising
        for x in range(1, len(line) + 1):
            ended = x == len(line)
            if falling:
                if not ended and line[x] < line[bottom]:
                    bottom = x
                elif not ended and line[x] > line[bottom] + least_depth:
                    waiting, peak, falling = bottom, line[x], False
            elif not ended and line[x] > peak:
                peak = line[x]
            elif ended or line[x] < peak - least_depth:
                if waiting >= 0:
                    depth = min(left_top, peak) - line[waiting]
                    half = line[waiting] + depth / 2
                    left = right = waiting
                    while line[left - 1] < half:
                        left -= 1
                    while line[right + 1] < half:
                        right += 1
                    before = (half - line[left]) / (line[left - 1] - line[left])
                    after = (half - line[right]) / (line[right + 1] - line[right])
                    found[count, 0], found[count, 1] = right - left + before + after, depth
                    count += 1
                left_top, bottom, falling, waiting = peak, x, True, -1
    return found[:count]


def measure_pen(grey: Table) -> Pen | None:
    """None if the image shows no stroke."""
    if min(grey.shape) < 3:
        return None
    stride = max(1, max(grey.shape) // _SCAN_LINES)
    sample = grey[:: 4 * stride]
    noise = spread(sample[:, 1:] - sample[:, :-1]) / math.sqrt(2)
    sigma = min(noise / 0.08, 4.0)
    if sigma > 0.5:
        grey, noise = blur(grey, sigma), noise / (3.5 * sigma)
    scans = [np.ascontiguousarray(grey[::stride]), np.ascontiguousarray(grey[:, ::stride].T)]
    contrast = max(float(np.ptp(scan)) for scan in scans)
    least_depth = max(min(7 * noise, 0.5 * contrast), 0.15 * contrast, 0.01)
    dark, light = (np.concatenate([_valleys(sign * scan, least_depth) for scan in scans]) for sign in (1, -1))
    # Ink is what is thin: the paper between two strokes is a dip of the other sign, but a wide one.
    is_dark = np.sum(dark[:, 1] ** 2 / dark[:, 0]) >= np.sum(light[:, 1] ** 2 / light[:, 0])
    dips = dark if is_dark else light
    if not len(dips):
        return None
    dips = dips[np.argsort(dips[:, 0])]
    weights = np.cumsum(dips[:, 1], dtype=np.float64)
    # Below the median, as a scan line meets most strokes at a slant.
    width = float(dips[np.searchsorted(weights, 0.3 * weights[-1]), 0])
    # A hairline beside a marker: the finest pen sets the scale, and bolder strokes are thinned to it.
    is_fine = (dips[:, 0] < 0.25 * width) & (dips[:, 1] > 0.5 * contrast)
    if np.count_nonzero(is_fine) * stride > _LEAST_FINE and noise < 0.01:
        width = float(np.median(dips[is_fine, 0]))
    if sigma > 0.5:
        width = math.sqrt(max(width**2 - (2.35 * sigma) ** 2, (1.5 * sigma) ** 2))
    return Pen(width, bool(is_dark))


def is_all_solid(ink: Table) -> bool:
    """Whether no piece of the ink, at the pen's scale, is long enough to be a stroke."""
    labels, _ = ndimage.label(ink > (float(ink.min()) + float(ink.max())) / 2)
    sides = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(labels)]
    return (
        bool(sides) and max(sides) ** 2 < 9 * np.bincount(labels.ravel())[1:].max() and max(sides) < 10 * PEN
    )


def at_pen_scale(grey: Table, pen: Pen) -> Table:
    """The image resampled so that the pen is about `PEN` wide, with ink high and paper low."""
    height, width = grey.shape
    # Strokes only a few pens long would be all junction, so a small figure is not shrunk as far.
    zoom = max(PEN / pen.width, min(1.7 * PEN / pen.width, _LEAST_SIDE / max(height, width)))
    # A large image is enlarged only as far as its strokes need, as that costs time and brings out its grain.
    needed = max(1.0, _THINNEST / pen.width, math.sqrt(_FEW_PIXELS / grey.size))
    needed = min(needed, max(1.0, math.sqrt(_MANY_PIXELS / grey.size)))
    zoom = min(zoom, needed, _MOST_ZOOM, math.sqrt(_MOST_PIXELS / grey.size))
    size = (max(3, round(width * zoom)), max(3, round(height * zoom)))
    small = np.asarray(
        Image.fromarray(grey).resize(size, Image.Resampling.HAMMING if zoom < 1 else Image.Resampling.BICUBIC)
    )
    return 1 - small if pen.dark else small.copy()
