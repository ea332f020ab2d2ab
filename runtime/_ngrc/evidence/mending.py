"""A page without its sweeps. What one hid is filled in from the strokes that run up to it."""

from __future__ import annotations

import math

import cv2
import numpy as np

from _ngrc.evidence.levels import as_levels, has_dark_paper, square
from _ngrc.evidence.ridges import sample
from _ngrc.evidence.sweeps import Sweep, darkness_at, find_sweeps
from _ngrc.kernels.kernel import FlagRows, IntegerRows, SingleRows, Singles, Table, kernel, routine
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import SWEEPING

_WAYS = 80
_TOUCHED = 0.04  # the share of a pixel from which a sweep shows in it
# These lengths are in widths of the sweep.
_WIDEST_GAP, _PLAIN_GAP = 16.0, 3.5
_SUPPORT, _LEAST_SUPPORT, _LONE_SUPPORT = 1.4, 0.75, 1.9  # of stroke: on both sides, on one of two, alone


@routine
def _to_edge(band: Table, x: float, y: float, dx: float, dy: float, most: float) -> float:
    """How far it is to the first sure pixel beyond the band, or infinity."""
    for step in range(1, int(2 * most)):
        row, column = int(y + step * dy / 2 + 0.5), int(x + step * dx / 2 + 0.5)
        if not (0 <= row < band.shape[0] and 0 <= column < band.shape[1]):
            break
        if not band[row, column]:
            return step / 2 + 0.6
    return math.inf


@routine
def _palest(darkness: Table, x: float, y: float, dx: float, dy: float, start: float, length: float) -> float:
    least = 1.0
    for step in range(int(length) + 1):
        least = min(least, sample(darkness, x + (start + step) * dx, y + (start + step) * dy))
    return least


@kernel
def _guess(darkness: SingleRows, band: FlagRows, places: IntegerRows, width: float) -> Singles:
    """A pixel is as dark as a straight stroke that comes up to it from both sides, or from the nearer."""
    guesses = np.zeros(len(places), np.float32)
    for number in range(len(places)):
        y, x, best = float(places[number, 0]), float(places[number, 1]), 0.0
        for way in range(2 * _WAYS):
            dx, dy = math.cos(math.pi * way / _WAYS), math.sin(math.pi * way / _WAYS)
            ahead = _to_edge(band, x, y, dx, dy, _WIDEST_GAP * width)
            if ahead == math.inf or _palest(darkness, x, y, dx, dy, ahead, _SUPPORT * width) <= best:
                continue
            behind = _to_edge(band, x, y, -dx, -dy, _WIDEST_GAP * width)
            gap = ahead + behind
            if gap < _WIDEST_GAP * width:
                length = max(_SUPPORT * width, 0.4 * gap)
                other = length if gap > _PLAIN_GAP * width else _LEAST_SUPPORT * width
                own = _palest(darkness, x, y, dx, dy, ahead, length)
                best = max(best, min(own, _palest(darkness, x, y, -dx, -dy, behind, other)))
            if ahead < min(behind, _LEAST_SUPPORT * width):
                best = max(best, _palest(darkness, x, y, dx, dy, ahead, _LONE_SUPPORT * width))
        guesses[number] = best
    return guesses


def without_sweeps(grey: Table, axis: complex | None = None) -> tuple[Table, list[Sweep]]:
    """Its levels run from 0 to 1. A page that has none is returned as it is.

    A stroke that runs along `axis` or across it, give or take a page's curl, may be a rule, and stays.
    """
    with one_opencv_thread():
        levels = as_levels(grey)
        is_light = has_dark_paper(levels)
        levels = 255 - levels if is_light else levels
        smooth = cv2.GaussianBlur(levels, (3, 3), 0.6)
        darkness = _darkness(ground := _ground(smooth), smooth)
        sweeps = [
            sweep
            for sweep in find_sweeps(darkness)
            if axis is None or np.abs(np.angle((np.diff(sweep.path) / axis) ** 4)).max() > 4 * SWEEPING.curl
        ]
        if not sweeps:
            return grey, []
        width, cover = max(sweep.width for sweep in sweeps), np.zeros(levels.shape, np.float32)
        for sweep in sweeps:
            _paint(cover, darkness, sweep)
        # The paper under it is that beside it.
        is_touched = cover > _TOUCHED
        under = _ground(np.where(is_touched, 0, cv2.blur(levels, (3, 3))), 8 * width)
        paper = np.where(is_touched, under, ground) / np.float32(255)
        paper -= np.median(paper[::7, ::7] - smooth[::7, ::7] / 255)
        # Where it is only a blur over other ink, that ink is worked out.
        rest, band = paper - levels / np.float32(255), cover > SWEEPING.opaque
        depth = max(sweep.depth for sweep in sweeps) * paper
        rest = np.where(is_touched, (rest - cover * depth).clip(0) / (1 - cover).clip(0.4) * ~band, rest)
        is_inked = (rest > SWEEPING.faintest * darkness.max()).view(np.uint8)
        places = np.argwhere(band & (cv2.dilate(is_inked, square(_WIDEST_GAP * width)) > 0))
    rest[tuple(places.T)] = _guess(rest, band, np.ascontiguousarray(places), width)
    mended = paper - rest
    return (1 - mended if is_light else mended).clip(0, 1), sweeps


def _ground(levels: Table, side: float = 1.5 * SWEEPING.widest) -> Table:
    return np.asarray(cv2.morphologyEx(levels, cv2.MORPH_CLOSE, square(side)))


def _darkness(ground: Table, levels: Table) -> Table:
    """As a share of the ground, which follows the crests of the noise and so lies over the paper."""
    depths = cv2.divide(cv2.subtract(ground, levels), cv2.max(ground, 96), scale=255)
    return np.asarray(cv2.subtract(depths, float(np.median(depths[::7, ::7]))) / np.float32(255))


def _paint(cover: Table, darkness: Table, sweep: Sweep) -> None:
    """Raise each pixel's `cover` to the share of it that a sweep may hide, by its usual profile nearby."""
    path = np.pad(sweep.path, 2, "reflect", reflect_type="odd")
    path = np.interp(np.arange(0, len(path) - 1, 0.5 / abs(path[1] - path[0])), np.arange(len(path)), path)
    steps, sides = np.gradient(path), np.arange(-3 * sweep.width // 1, 3 * sweep.width // 1 + 0.1) / 2
    places = path[:, None] + 1j * (steps / np.abs(steps))[:, None] * sides
    # Its width changes slowly, and most of its length stands clear.
    blocks = np.array_split(darkness_at(darkness, places), max(len(path) // int(30 * sweep.width), 1))
    shares = []
    for block in blocks:
        profile = np.median(block, axis=0)
        edges = np.interp(sides - SWEEPING.wobble * np.sign(sides), sides, profile / max(profile.max(), 1e-3))
        edges *= np.abs(sides) < sweep.width / 2 + 2.6
        shares.append(np.broadcast_to(edges, block.shape))
    rows, columns = np.rint(places.imag).astype(np.int64), np.rint(places.real).astype(np.int64)
    # Each pixel takes the profile at its own middle.
    across = ((columns + 1j * rows - path[:, None]) / (steps / np.abs(steps))[:, None]).imag
    own = darkness_at(
        np.concatenate(shares).astype(np.float32),
        2 * (across - sides[0]) + 1j * np.arange(len(path))[:, None],
    )
    np.maximum.at(cover, (rows.clip(0, len(cover) - 1), columns.clip(0, cover.shape[1] - 1)), own)
