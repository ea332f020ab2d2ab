"""The bar template's correlation (section 6.1), at every pixel and at the orientation that fits best."""

from __future__ import annotations

import math
from typing import Annotated, NamedTuple

import numpy as np
from scipy import ndimage

from _ngrc.evidence.pen import PEN, blur, spread
from _ngrc.kernels.kernel import SingleRows, Table, inlined, kernel, routine, unsigned

# Paper is added around the image, so that a stroke on its edge has two sides.
MARGIN = 6
CONTRAST, NORMAL_X, NORMAL_Y, TO_CENTRE = range(4)
_BLOCK = 3  # pixels to a sample of the paper
_THICKEST = round(9 * PEN / _BLOCK) | 1  # in those samples
Channels = Annotated[Table, np.float32, 3]


class Ridges(NamedTuple):
    smooth: SingleRows  # the image, with ink high
    darkness: SingleRows  # how much darker each pixel is than the paper
    depth: float  # the contrast of a typical stroke
    map: Channels  # height by width by the four channels above; all zero away from a stroke's centre
    faint: float  # the contrast at which a ridge starts to count as ink
    clear: float  # and at which it counts in full
    grain: float  # the deviation of the noise of one pixel


@inlined
def locate(image: Table, x: float, y: float) -> tuple[int, int, float, float]:
    """The row and column of a point, and how far it lies towards the next column and row."""
    height, width = image.shape
    # Written so that NaN, too, stays within the image.
    x, y = min(x, width - 1.001) if x > 0 else 0.0, min(y, height - 1.001) if y > 0 else 0.0
    return int(y), int(x), x - int(x), y - int(y)


@inlined
def interpolate(image: Table, place: tuple[int, int, float, float]) -> float:
    """`place` is from `locate`, and serves all images of one shape."""
    row, column, u, v = place
    left, right, above, below = unsigned(column), unsigned(column + 1), unsigned(row), unsigned(row + 1)
    top = image[above, left] * (1 - u) + image[above, right] * u
    bottom = image[below, left] * (1 - u) + image[below, right] * u
    return float(top * (1 - v) + bottom * v)


@inlined
def sample(image: Table, x: float, y: float) -> float:
    return interpolate(image, locate(image, x, y))


@routine
def _find_crests(above: Table, here: Table, below: Table, step: int, least: float, crests: Table) -> None:
    """For a row's pixels from `step` on: the normal, and the way along it to a crest, or else infinity.

    It has no branches, so that it is vectorised.
    """
    roundest, middle, right = 0.8 if step == 1 else 0.25, unsigned(step), unsigned(2 * step)
    normal_x, normal_y, to_centre = crests[NORMAL_X], crests[NORMAL_Y], crests[TO_CENTRE]
    for x in range(unsigned(len(to_centre))):
        xx = 2 * here[x + middle] - here[x] - here[x + right]
        yy = 2 * here[x + middle] - above[x + middle] - below[x + middle]
        xy = (above[x + right] + below[x] - above[x] - below[x + right]) / 4
        root = math.sqrt((xx - yy) ** 2 / 4 + xy * xy)
        across, along = (xx + yy) / 2 + root, (xx + yy) / 2 - root
        nx, ny = across - yy if xx > yy else xy, xy if xx > yy else across - xx
        norm = math.sqrt(nx * nx + ny * ny)
        nx, ny = nx / norm, ny / norm
        slope = (here[x + right] - here[x]) * nx + (below[x + middle] - above[x + middle]) * ny
        # A broad blob is a junction of thin strokes, and no thick stroke.
        is_ridge = (xx + yy >= 0.25 * least) & (abs(along) <= roundest * across)
        normal_x[x], normal_y[x] = nx, ny
        to_centre[x] = step * slope / (2 * across) if is_ridge else math.inf


@kernel
def _add_scale(ridges: Channels, image: SingleRows, finest: SingleRows, step: int, least: float) -> None:
    height, width = image.shape
    reach, crests = 1.0 + 1.7 * step, np.empty((4, max(width - 2 * step, 0)))
    for y in range(step, height - step):
        _find_crests(image[y - step], image[y], image[y + step], step, least, crests)
        for k in range(crests.shape[1]):
            to_centre = crests[TO_CENTRE, k]
            if not abs(to_centre) <= 1.3:
                continue
            x, nx, ny = k + step, crests[NORMAL_X, k], crests[NORMAL_Y, k]
            cx, cy = x + to_centre * nx, y + to_centre * ny
            # Both sides must be paper, or an edge would pass. The finest scale has its say on the centre,
            # or the space within a double line would pass.
            sides = max(
                sample(image, cx + reach * nx, cy + reach * ny),
                sample(image, cx - reach * nx, cy - reach * ny),
            )
            centre = locate(image, cx, cy)
            contrast = min(interpolate(image, centre), interpolate(finest, centre)) - sides
            if contrast > least and contrast > 1.5 * ridges[y, x, CONTRAST]:
                ridges[y, x, CONTRAST], ridges[y, x, TO_CENTRE] = contrast, to_centre
                ridges[y, x, NORMAL_X], ridges[y, x, NORMAL_Y] = nx, ny


def _with_margin(ink: Table) -> Table:
    """Where a stroke touches the edge, the margin is the paper beside it. Elsewhere it repeats the edge."""
    step = 0.15 * float(np.ptp(ink))
    padded = np.pad(ink, MARGIN)
    across = padded[:, MARGIN:-MARGIN]
    for side in (across, across[::-1], padded.T, padded.T[::-1]):
        strip = side[MARGIN:-MARGIN][: 2 * MARGIN]
        paper = ndimage.minimum_filter1d(strip.min(axis=0), 2 * MARGIN + 1)
        side[:MARGIN] = np.where(strip[0] > paper + step, paper, strip[0])
    return padded


def _darkness(image: Table) -> Table:
    """The image less its paper, which is what is left when everything as thin as a stroke is taken out."""
    coarse = blur(image[::_BLOCK, ::_BLOCK], 0.6)
    paper = blur(ndimage.grey_opening(coarse, size=(_THICKEST, _THICKEST)), 2.0)
    paper += np.median((coarse - paper)[::2, ::2])
    darkness: Table = (
        image - paper.repeat(_BLOCK, axis=0)[: len(image)].repeat(_BLOCK, axis=1)[:, : image.shape[1]]
    )
    return darkness


def find_ridges(ink: Table) -> Ridges:
    fine = blur(_with_margin(ink), 0.9)
    middle = blur(fine, 1.7)
    stride = max(1, round(math.sqrt(fine.size / 40_000)))
    detail = fine[::stride, ::stride] - middle[::stride, ::stride]
    # Dense ink would pass for noise, so the noise is read from the finest detail as well.
    rows = ink[::stride]
    noise = min(spread(detail), 0.5 * spread(rows[:, 2:] - rows[:, :-2]))
    grain, span = spread(np.diff(rows, 2)) / math.sqrt(6), float(np.ptp(fine))
    least = max(2 * noise, 0.012 * span, 0.002)
    ridges = np.zeros((*fine.shape, 4), np.float32)
    for step, image in ((1, fine), (2, middle), (4, blur(middle, 3.0))):
        _add_scale(ridges, image, fine, step, least)
    contrasts = ridges[::2, :, CONTRAST]
    contrasts = np.sort(contrasts[contrasts > max(5 * noise, least)])
    if not len(contrasts):
        return Ridges(fine, _darkness(fine), 1.0, ridges, 1.0, 2.0, grain)
    weights = np.cumsum(contrasts, dtype=np.float64)
    typical = float(contrasts[np.searchsorted(weights, weights[-1] / 2)])
    # On a page with no strokes, its typical ridge is only a ripple in the shading.
    floor = min(0.008, 0.04 * span)
    faint, clear = max(2.2 * noise, 0.05 * typical, floor), max(4.5 * noise, 0.15 * typical, 3 * floor)
    return Ridges(fine, _darkness(fine), typical, ridges, faint, clear, grain)
