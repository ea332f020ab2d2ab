"""From numbers on any scale to levels from 0 to 1, in which the ink keeps its contrast."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Grey = NDArray[np.float32]

# White in data of 1, 8, 10, 12, 14 and 16 bits. Scanners often store fewer bits than their files have.
_WHITES = (1, 255, 1023, 4095, 16383, 65535)
_LEAST_USE = 1 / 4  # of the way to white; data that stay below it are on no usual scale
_SAMPLED_ROWS = 128

_FAR_OUT = 8  # times as far from the paper as any other pixel
_SPECK = 4  # pixels a side; anything longer may be a stroke
_MOST_SPECKS = 0.01  # of the pixels
_TOO_FEW_TO_DRAW = 16  # pixels
_MOST_MAGNITUDES = 8  # of outliers, each far beyond the next

_NARROW = 1 / 16  # of the way to white: contrast that is faint in 8 bits
_FINELY_GRADED = 64  # distinct levels within that, which 8 bits cannot hold


def unit_range(pixels: NDArray[Any]) -> Grey:
    """`pixels` has rows and columns, and perhaps an axis of channels, which share one scale."""
    if pixels.dtype == np.uint8 and _has_strong_ink(_sample(pixels)):
        scaled: Grey = np.divide(pixels, 255, dtype=np.float32)
        return scaled
    with np.errstate(over="ignore"):
        levels = pixels.astype(np.float32)
    known = np.isfinite(levels)
    if not known.all():
        levels[~known] = np.median(levels[known]) if known.any() else 1
    del known
    low, high = _without_outliers(levels)
    black, white = _scale(low, high)
    np.clip(levels, low, high, out=levels)
    if 0 < high - low < _NARROW * (white - black) and _is_meant(levels, low, high):
        black, white = low, high
    levels /= white - black
    levels -= black / (white - black)
    return np.clip(levels, 0, 1, out=levels)


def _sample(pixels: NDArray[Any]) -> NDArray[Any]:
    return pixels[:: max(1, len(pixels) // _SAMPLED_ROWS)]


def _has_strong_ink(sample: NDArray[np.uint8]) -> bool:
    contrast = np.abs(sample.astype(np.int16) - int(np.median(sample)))
    return bool(np.count_nonzero(contrast >= 255 * _LEAST_USE) > _TOO_FEW_TO_DRAW)


def _scale(low: float, high: float) -> tuple[float, float]:
    """Black and white."""
    black = min(0.0, low)
    span = high - black
    usual = next((white for white in _WHITES if span <= white), span)
    return black, black + (span if low < high and span < usual * _LEAST_USE else usual)


def _is_meant(levels: Grey, low: float, high: float) -> bool:
    """Whether a narrow range is a mask or a fine measurement, and not the ripple on a blank page."""
    is_mask = bool(((levels == low) | (levels == high)).all())
    return is_mask or len(np.unique(_sample(levels))) > _FINELY_GRADED


def _without_outliers(levels: Grey) -> tuple[float, float]:
    """The least and the most, but for hot and dead pixels. Ink may be as rare, but it is not all specks."""
    paper = float(np.median(_sample(levels)))
    whole = low, high = float(levels.min()), float(levels.max())
    outlying = 0
    for _ in range(_MOST_MAGNITUDES):
        reach = max(high - paper, paper - low) / _FAR_OUT
        far = (levels > paper + reach) | (levels < paper - reach)
        count = int(np.count_nonzero(far))
        if not 0 < count <= _MOST_SPECKS * levels.size or not _is_specks(far):
            break
        rest = levels[~far]
        if not np.ptp(rest):  # the specks are all that is drawn
            break
        low, high, outlying = float(rest.min()), float(rest.max()), count
    if outlying <= _TOO_FEW_TO_DRAW:
        return low, high
    black, white = _scale(low, high)  # so many may be dotted lines, if they are on the others' scale
    return whole[0] if whole[0] >= black else low, whole[1] if whole[1] <= white else high


def _is_specks(marked: NDArray[np.bool_]) -> bool:
    from scipy import ndimage

    labels, _ = ndimage.label(np.atleast_3d(marked).any(axis=2), np.ones((3, 3), bool))
    return all(side.stop - side.start <= _SPECK for box in ndimage.find_objects(labels) for side in box)
