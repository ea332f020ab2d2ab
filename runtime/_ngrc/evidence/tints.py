"""A page whose flat fills all have borders, and whose strokes and heads are left as they were drawn."""

from __future__ import annotations

import cv2
import numpy as np

from _ngrc.evidence.levels import as_levels, flat_paper, has_dark_paper, square
from _ngrc.evidence.pen import Pen, measure_pen
from _ngrc.evidence.sheet import Sheet
from _ngrc.kernels.kernel import Table
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import PRINTING

_FLAT = 2  # levels: a fill varies less from one pixel to the next


def bordered(grey: Table) -> Sheet | None:
    """None if the page shows no line. A fill with no border of its own is redrawn as just a border."""
    pen = measure_pen(grey)
    with one_opencv_thread():
        levels = as_levels(grey)
        if (paper := flat_paper(levels)) is None:  # Then it has no flat fills.
            return Sheet(grey, pen) if pen else None
        levels, paper = (levels, paper) if (is_dark := paper > 127) else (255 - levels, 255 - paper)
        fills = _bare_fills(levels, paper, pen.width if pen else PRINTING.usual_pen)
        if not fills:
            return Sheet(grey, Pen(pen.width, is_dark)) if pen else None
        cv2.fillPoly(levels, fills, (paper,))
        depth = max(
            paper - int(np.quantile(levels[levels < paper - 10], 0.2)) if (levels < paper - 10).any() else 0,
            120,
        )
        rest = measure_pen(levels.astype(np.float32) / 255)
        width = rest.width if rest and rest.dark else PRINTING.usual_pen
        cv2.polylines(levels, fills, True, (max(paper - depth, 0),), max(round(width) - 1, 1), cv2.LINE_AA)
    return Sheet(levels.astype(np.float32) / 255, Pen(width, True))


def painted_over(grey: Table, mask: Table, fringe: Table, widest: float) -> Table:
    """With paper or fill in place of a mask's ink, and of the scraps that then lie wholly in its fringe."""
    levels = as_levels(grey)
    ground = cv2.morphologyEx(
        levels, cv2.MORPH_OPEN if has_dark_paper(levels) else cv2.MORPH_CLOSE, square(widest)
    )
    ink = (cv2.absdiff(levels, ground) > PRINTING.faintest).view(np.uint8) & (1 - mask)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(ink)
    is_scrap = np.bincount(labels[(ink & (1 - fringe)).view(bool)], minlength=count) == 0
    # What is left of a barb or a dash is a plain blob, as few letters are.
    for number in np.unique(labels[(ink & cv2.dilate(mask, None)).view(bool)]).tolist():
        left, top, wide, tall, area = boxes[number]
        if max(wide, tall) < 2 * widest:
            own = cv2.findNonZero((labels[top : top + tall, left : left + wide] == number).view(np.uint8))
            is_scrap[number] |= area > 1.15 * cv2.contourArea(cv2.convexHull(own))
    is_scrap[0] = False
    gone = mask.astype(bool)
    gone[ink.view(bool)] |= is_scrap[labels[ink.view(bool)]]
    return np.where(gone, ground / np.float32(255), grey)


def _without_bumps(fill: Table) -> Table:
    """A box as it is without the solid heads that have run into it. Any other fill stays as it is."""
    side = round(1.5 * float(cv2.distanceTransform(fill, cv2.DIST_C, 3).max())) | 1
    box = cv2.morphologyEx(fill, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
    _, _, wide, tall = cv2.boundingRect(box)
    is_box = cv2.countNonZero(box) > max(0.99 * wide * tall, 0.82 * cv2.countNonZero(fill))
    return np.asarray(box if is_box else fill)


def _bare_fills(levels: Table, paper: int, pen: float) -> list[Table]:
    """The outlines of the broad flat regions that no darker line sets off from the paper."""
    side = round(max(PRINTING.widest_stroke, 4 * pen)) | 1
    is_tinted = cv2.threshold(levels, paper - PRINTING.least_step, 1, cv2.THRESH_BINARY_INV)[1]
    cores = cv2.erode(is_tinted, np.ones((side, side), np.uint8))
    if not cv2.countNonZero(cores):
        return []
    fills = []
    for outline in cv2.findContours(is_tinted, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if 0 < cv2.contourArea(outline, oriented=True) < (4 * side) ** 2:  # a light letter
            cv2.drawContours(is_tinted, [outline], 0, (1,), cv2.FILLED)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    broad = cv2.morphologyEx(is_tinted, cv2.MORPH_OPEN, disc)
    broad |= cv2.dilate(cores, np.ones((side, side), np.uint8))  # which keeps a box's corners
    for outline in cv2.findContours(broad, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if cv2.contourArea(outline) < (2.5 * side) ** 2:
            continue
        left, top, wide, tall = cv2.boundingRect(outline)
        window = np.s_[max(top - side, 0) : top + tall + side, max(left - side, 0) : left + wide + side]
        corner, own = (window[1].start, window[0].start), np.zeros_like(levels[window])
        cv2.drawContours(own, [outline - corner], 0, (1,), cv2.FILLED)
        inner = levels[window][own > 0]
        fill = float(np.median(inner))
        darkest = cv2.erode(levels[window], np.ones((5, 5), np.uint8))[
            tuple((outline[:, 0] - corner).T[::-1])
        ]
        is_flat = np.mean(np.abs(inner - fill) <= 4 * _FLAT) > 0.4
        if is_flat and np.median(darkest) > fill - 0.6 * (paper - fill):
            # Opening has blunted its corners, which are of its own level.
            is_alike = (np.abs(levels[window] - fill) < 0.5 * (paper - fill)).view(np.uint8)
            is_alike = cv2.morphologyEx(
                is_alike | own, cv2.MORPH_OPEN, np.ones((round(pen) + 2,) * 2, np.uint8)
            )
            whole = is_alike & cv2.dilate(own, disc) if paper - fill < 100 else own
            whole = _without_bumps(whole)
            fills.append(
                max(cv2.findContours(whole, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0], key=len) + corner
            )
    return [fill.astype(np.int32) for fill in fills]
