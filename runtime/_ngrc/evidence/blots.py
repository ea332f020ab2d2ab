"""Says, to the pixel, where the image was erased: a blot is a blank disc that covers the lines' gaps.

One gap leaves many discs possible, so they are averaged.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from _ngrc.evidence.distances import distances_to
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows

_WIDEST = round(16 * PEN)  # radius
_LEAST_GAP = 8 * PEN  # in all, from which a blot is likelier than a weak pen
_FOR_RADIUS = 4.0  # the pixels of radius that take a nat
_DISCS = 40
_SURE, _UNSURE = 0.3, 0.08  # the nats for covering a pixel of a gap, in a line with some ink and with none
_FAINTEST = 0.2  # of a stroke's depth, for a scrap
_PIXELS = (np.arange(4 * _WIDEST) + 1j * np.arange(4 * _WIDEST)[:, None]).astype(np.complex64)  # of a window


def find_scraps(ridges: Ridges, explained: Table) -> Table:
    """A blot leaves scraps of the lines that it took. However small, each would otherwise be a stray.

    A path along the crest of one adds up to about 1.
    """
    left = ridges.darkness - 1.5 * explained
    is_left = left > max(_FAINTEST * ridges.depth, ridges.clear)
    labels, depths = ndimage.label(is_left)[0][is_left], left[is_left]
    areas = np.bincount(labels)
    peaks, scraps = np.zeros(len(areas), left.dtype), np.zeros_like(left)
    np.maximum.at(peaks, labels, depths)
    lengths = np.maximum(np.maximum(areas / (1.3 * PEN), np.sqrt(areas)), PEN)
    scraps[is_left] = depths / (peaks * lengths)[labels]
    return scraps


def find_blots(ridges: Ridges, gaps: Table, are_sure: Table, most: int) -> Table:
    """How likely each pixel is to have been erased, by at most so many blots.

    `gaps` are points x + iy, a pixel apart, where a line is missing. Some lines have ink to say just where.
    """
    is_ink, hidden = ridges.darkness > 0.5 * ridges.depth, np.zeros_like(ridges.darkness)
    is_within = (
        (gaps.real >= 0) & (gaps.imag >= 0) & (gaps.real < is_ink.shape[1]) & (gaps.imag < len(is_ink))
    )
    gaps, weights = gaps[is_within], np.where(are_sure[is_within], _SURE, _UNSURE)
    places = as_rows(gaps)
    tree, is_open = KDTree(places), np.ones(len(gaps), np.bool_)
    crowds = tree.query_ball_point(places, _WIDEST / 3, return_length=True)
    for first in np.argsort(-crowds * weights, kind="stable"):
        if not most:
            break
        if not is_open[first]:
            continue
        near = np.array(tree.query_ball_point(places[first], 2 * _WIDEST))
        near = near[is_open[near]]
        if len(near) >= _LEAST_GAP:
            most -= 1
            left, top = np.maximum(places[first].astype(np.int64) - 2 * _WIDEST, 0)
            window = np.s_[top : top + 4 * _WIDEST, left : left + 4 * _WIDEST]
            corner = complex(left, top)
            blot = _blot(is_ink[window], gaps[first] - corner, gaps[near] - corner, weights[near])
            is_covered = ndimage.map_coordinates(blot, (places[near] - (left, top)).T[::-1], order=0) > 0.4
            if np.count_nonzero(is_covered) >= _LEAST_GAP:
                np.maximum(hidden[window], blot, out=hidden[window])
            is_open[near[is_covered]] = False
        is_open[near[np.abs(gaps[near] - gaps[first]) < 3 * PEN]] = False
    return hidden


def _blot(is_ink: Table, inside: complex, gaps: Table, weights: Table) -> Table:
    """The mean of the blank discs that hold one point, by how much of the gaps each covers."""
    pixels = _PIXELS[: len(is_ink), : is_ink.shape[1]]
    centres, radii = pixels[::2, ::2].ravel(), distances_to(is_ink, _WIDEST)[::2, ::2].ravel()
    holds = np.abs(centres - inside) < radii
    centres, radii = centres[holds], radii[holds]
    blot = np.zeros(is_ink.shape, np.float32)
    if not len(centres):
        return blot
    covers = np.clip((radii[:, None] - np.abs(centres[:, None] - gaps[::2])) / PEN + 0.8, 0, 1)
    odds = covers @ (2 * weights[::2]) - radii / _FOR_RADIUS
    shares = np.cumsum(np.exp(odds - odds.max()))
    chosen = np.searchsorted(shares, (np.arange(_DISCS) + 0.5) / _DISCS * shares[-1])
    for disc, count in zip(*np.unique(chosen, return_counts=True), strict=True):
        centre, reach = centres[disc], int(radii[disc]) + 3
        x, y = int(centre.real), int(centre.imag)
        box = np.s_[max(y - reach, 0) : y + reach, max(x - reach, 0) : x + reach]
        blot[box] += count / _DISCS * np.clip((radii[disc] - np.abs(pixels[box] - centre)) / PEN + 1, 0, 1)
    return blot
