"""Which pixels are ink, and which of those lie in solid blobs rather than in strokes."""

from __future__ import annotations

import cv2
import numpy as np
from attrs import frozen

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.tuning import THINNING


@frozen(eq=False)
class Blob:
    """A filled arrowhead, wedge, disc or box. Points are complex."""

    outline: Table  # closed, without the first point repeated, and about a pixel apart
    centre: complex
    area: float
    radius: float  # of the largest disc that it holds
    is_solid: bool  # and no bold ring


@frozen(eq=False)
class Silhouette:
    ink: Table  # 1 on ink
    depths: Table  # from each pixel of ink to the paper
    width: float  # of the page's usual stroke
    blobs: list[Blob]
    solid: Table  # the number of each pixel's blob, from 1


def find_silhouette(ridges: Ridges) -> Silhouette:
    ink = _thin_ink(ridges)
    if (fills := _fills(ridges, ink)) is not None:
        ink = ink & ~cv2.dilate(fills, _disc(2)) | _rim(ridges, ink, fills) | fills
    depths = cv2.distanceTransform(ink, cv2.DIST_L2, 5)
    crests = depths[(depths >= cv2.dilate(depths, None)) & (ink > 0)]
    usual = crests[crests <= 1.5 * np.median(crests)] if len(crests) else crests
    width = float(np.clip(2 * usual.mean() - 0.5, PEN, 2.5 * PEN)) if len(usual) else PEN
    return Silhouette(ink, depths, width, *_blobs(ink, depths, width))


def _disc(radius: float) -> Table:
    steps = np.arange(-int(radius), int(radius) + 1)
    return np.asarray(np.hypot(steps, steps[:, None]) <= radius + 0.25, np.uint8)


def _thin_ink(ridges: Ridges) -> Table:
    """Each stroke is cut at half of its own darkness, so that a faint one is as whole as a black one."""
    darkness, peaks = ridges.darkness, cv2.dilate(ridges.darkness, np.ones((5, 5), np.uint8))
    faint = max(THINNING.faint * ridges.depth, 0.8 * ridges.clear)
    clear = max(THINNING.clear * ridges.depth, 1.5 * ridges.clear)
    ink = (darkness > np.maximum(0.55 * peaks, faint)).view(np.uint8)
    if ruling := _ruling(ink, peaks):
        ink, clear = ink & (peaks > THINNING.over_ruling * ruling), THINNING.over_ruling**2 * ruling
    count, labels = cv2.connectedComponents(ink)
    inked = np.flatnonzero(ink)
    owners = labels.ravel()[inked]
    is_dark = darkness.ravel()[inked] > clear
    ink.ravel()[inked] = (np.bincount(owners[is_dark], minlength=count) >= PEN)[owners]
    return np.asarray(ink)


def _ruling(ink: Table, peaks: Table) -> float:
    """The darkness of squared paper's lines, which are most of the ink and paler than the pen. Or else 0."""
    levels = peaks[::3, ::3][ink[::3, ::3] > 0]
    if len(levels) < 0.06 * ink.size / 9:
        return 0.0
    usual, darkest = np.quantile(levels, [0.5, 0.98])
    if darkest < THINNING.over_ruling**2 * usual:
        return 0.0
    holes = cv2.connectedComponentsWithStats(1 - ink, connectivity=4)[2][1:, cv2.CC_STAT_AREA]
    cells = holes[(holes > 10 * PEN**2) & (holes < ink.size / 300)]
    return float(usual) if cells.sum() > 0.3 * ink.size else 0.0


def _fills(ridges: Ridges, ink: Table) -> Table | None:
    """Ink so broad that the ridges took it for paper. Its sharp edge tells it from a shadow."""
    smooth, block = ridges.smooth, 8
    coarse = np.ascontiguousarray(smooth[::block, ::block])
    side = int(0.75 * min(coarse.shape)) | 1
    paper = cv2.morphologyEx(cv2.blur(coarse, (3, 3)), cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
    is_deep = cv2.erode(coarse - paper, np.ones((2, 2), np.uint8)) > THINNING.solid * ridges.depth
    if not is_deep.any():
        return None
    above = smooth - cv2.resize(paper, smooth.shape[::-1])
    level = 0.5 * float(np.median((coarse - paper)[is_deep]))
    broad = cv2.morphologyEx((above > level).view(np.uint8), cv2.MORPH_OPEN, _disc(2 * PEN))
    steps = cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    kept = np.zeros_like(ink)
    for contour in cv2.findContours(broad, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        left, top, wide, tall = cv2.boundingRect(contour)
        box = np.s_[top : top + tall, left : left + wide]
        # Close handwriting runs together too, but is not dark throughout.
        low, high = np.quantile(above[box][broad[box] > 0], [0.3, 0.9])
        if np.quantile(steps[contour[:, 0, 1], contour[:, 0, 0]], 0.25) > level and low > 0.75 * high:
            cv2.drawContours(kept, [contour], 0, 1, cv2.FILLED)
    kept &= broad
    return np.asarray(cv2.dilate(kept, _disc(2 * PEN)) & (above > level)) if kept.any() else None


def _rim(ridges: Ridges, ink: Table, fills: Table) -> Table:
    """The strokes that run up to a fill, without the halo that its edge leaves in the darkness."""
    return np.asarray(ink & cv2.dilate(ink & ~cv2.dilate(fills, _disc(2)), _disc(3)))


def _blobs(ink: Table, depths: Table, width: float) -> tuple[list[Blob], Table]:
    blobs: list[Blob] = []
    solid = np.zeros(ink.shape, np.uint16)
    least, neck = THINNING.blob * width, 0.6 * width + 1
    if not depths.max() > least:
        return blobs, solid
    bodies = cv2.dilate((depths > neck).view(np.uint8), _disc(neck + 1)) & ink
    contours, nesting = cv2.findContours(bodies, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    for contour, (_, _, _, parent) in zip(contours, nesting[0], strict=True):
        if parent >= 0 or len(contour) < 5 * least or len(blobs) == np.iinfo(np.uint16).max:
            continue
        left, top, across, down = cv2.boundingRect(contour)
        box = np.s_[top : top + down, left : left + across]
        own = np.zeros((down, across), np.uint8)
        cv2.drawContours(own, [contour], 0, 1, cv2.FILLED, offset=(-left, -top))
        rows, columns = np.nonzero(own & bodies[box])
        radius = float(depths[box][rows, columns].max())
        is_bold_stroke = radius < THINNING.boldest * PEN and len(rows) > THINNING.slender * radius**2
        if radius > least and not is_bold_stroke:
            centre = complex(left + columns.mean(), top + rows.mean())
            blobs.append(Blob(_outline(contour), centre, len(rows), radius, len(rows) > 0.85 * own.sum()))
            solid[box][rows, columns] = len(blobs)
    return blobs, solid


def _outline(contour: Table) -> Table:
    """Smoothed, and moved out from the centres of the last pixels to their edge."""
    points = contour[:, 0] @ np.array([1, 1j])
    points = (np.roll(points, 1) + points + np.roll(points, -1)) / 3
    along = np.roll(points, -2) - np.roll(points, 2)
    return np.asarray(points + 0.5j * along / np.maximum(np.abs(along), 1e-9))
