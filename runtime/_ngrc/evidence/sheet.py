"""A page as a line drawing: its prose taken out, and every kind of rule redrawn as one plain stroke.

Edges of fills, light rules, bold strokes, and double, dotted and dashed rules all become dark centre lines.
A page that has none of those is left as it is.
"""

from __future__ import annotations

import math

import cv2
import numpy as np
from attrs import frozen
from skimage.morphology import skeletonize

from _ngrc.evidence.dots import find_dotted
from _ngrc.evidence.levels import as_levels, flat_paper, square
from _ngrc.evidence.pen import Pen, measure_pen
from _ngrc.evidence.ridges import MARGIN
from _ngrc.evidence.writing import Writing
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import PRINTING

STYLES = ("solid", "dotted", "dashed", "double", "edge")
_DOTTED, _DASHED, _DOUBLE, _EDGE = range(1, 5)
_UPPER_STEP = 2.2  # the 85th percentile of normal noise's steps, in medians


@frozen(eq=False)
class Sheet:
    grey: Table
    pen: Pen
    origin: tuple[int, int] = (0, 0)  # of `grey` on the page, whose blank margins are evened out
    styles: Table | None = None  # near each redrawn stroke, its place in `STYLES`
    has_text: bool = True  # whether the words are still in it

    def from_ridges_of(self, image: Table) -> Affine:
        """Onto the page, from the ridges of this sheet at another scale."""
        x, y = self.grey.shape[1] / image.shape[1], self.grey.shape[0] / image.shape[0]
        left, top = self.origin
        return Affine(x, 0, 0, y, (0.5 - MARGIN) * x - 0.5 + left, (0.5 - MARGIN) * y - 0.5 + top)

    def style_along(self, points: Table) -> str:
        """Of the stroke through some complex points of the page."""
        if self.styles is None:
            return STYLES[0]
        rows = np.rint(points.imag - self.origin[1]).astype(np.int64).clip(0, len(self.styles) - 1)
        columns = np.rint(points.real - self.origin[0]).astype(np.int64).clip(0, self.styles.shape[1] - 1)
        return STYLES[np.bincount(self.styles[rows, columns]).argmax()]


def sheet_of(
    writing: Writing, *, without_text: bool, keeps_fills: bool, keeps_dots: bool, keeps_doubles: bool = False
) -> Sheet | None:
    """None if the page shows no line. Words go if they are plainly prose, or if `without_text`."""
    words = writing.words.table
    sure = words[words["is_sure"]]
    has_text = not (len(sure) and (writing.words.are_prose or without_text))
    grey = writing.grey if has_text else writing.words.painted_out(writing.grey)
    pen = measure_pen(grey)
    with one_opencv_thread():
        levels = as_levels(grey)
        sample = levels[::8, ::8]
        is_dark = pen is None or pen.dark or np.median(sample) > 0.6 * sample.max() + 0.4 * sample.min()
        levels = levels if is_dark else 255 - levels
        left, top, _, _ = box = _inked_box(levels)
        width = pen.width if pen and pen.dark == is_dark else PRINTING.usual_pen
        page = _Page(_cut(levels, *box), width, min(levels.shape))
        redrawn = page.redrawn(sure["centre"] - complex(left, top), keeps_fills, keeps_dots, keeps_doubles)
    if redrawn is None:
        return Sheet(_cut(grey, *box), pen, (left, top), None, has_text) if pen else None
    grey = redrawn.astype(np.float32) / 255
    return Sheet(grey, Pen(page.pen, True), (left, top), page.styles, has_text)


def _inked_box(levels: Table) -> tuple[int, int, int, int]:
    """With a margin wherever there is one, so that the paper around a drawing changes nothing.

    On a noisy page it is the whole.
    """
    height, width = levels.shape
    if (paper := flat_paper(levels)) is None:
        return 0, 0, width, height
    x, y, across, down = cv2.boundingRect(
        cv2.inRange(cv2.absdiff(levels, np.full_like(levels, paper)), 3, 255)
    )
    if not across:
        return 0, 0, width, height
    margin = round(min(max(PRINTING.margin * max(across, down), PRINTING.margins[0]), PRINTING.margins[1]))
    right, bottom = x + across, y + down
    return (
        x and x - margin,
        y and y - margin,
        right + margin * (right < width),
        bottom + margin * (bottom < height),
    )


def _cut(page: Table, left: int, top: int, right: int, bottom: int) -> Table:
    """The box may pass the page's edge."""
    beyond = np.maximum([[-top, bottom - page.shape[0]], [-left, right - page.shape[1]]], 0)
    within = page[max(top, 0) : bottom, max(left, 0) : right]
    return np.pad(within, beyond, "edge") if beyond.any() else np.ascontiguousarray(within)


def _usual_step(levels: Table) -> float:
    """Between neighbouring pixels of the paper. With few greys most steps are none, however noisy it is."""
    steps = np.abs(np.diff(levels[::16].astype(np.int16), axis=1))
    small = steps[steps <= PRINTING.coarsest_grey]
    if not small.size:
        return 0.0
    return max(float(np.median(steps)), float(np.quantile(small, 0.85)) / _UPPER_STEP)


def _above(image: Table, level: float) -> Table:
    return np.asarray(cv2.threshold(image, level, 1, cv2.THRESH_BINARY)[1])


class _Page:
    """Dark ink on light paper, in bytes. Masks are bytes of 0 and 1."""

    def __init__(self, levels: Table, pen: float, page_side: int) -> None:
        self._noise = _usual_step(levels)
        self.pen, self._levels = pen, levels
        self._smooth = cv2.GaussianBlur(levels, (0, 0), 1.0) if self._noise > 1 else levels
        self._side = max(PRINTING.widest_stroke * max(page_side / PRINTING.usual_page, 1), 3 * pen)
        self._ground = cv2.morphologyEx(self._smooth, cv2.MORPH_CLOSE, square(self._side))
        self._depths = cv2.subtract(self._ground, self._smooth)
        self._least = max(PRINTING.faintest, 2.5 * self._noise)
        strongest = cv2.convertScaleAbs(cv2.dilate(self._depths, square(5)), alpha=0.45)
        self._strokes = _above(self._depths, self._least) & _above(cv2.subtract(self._depths, strongest), 0)
        self.styles = np.zeros_like(levels)

    def redrawn(self, words: Table, keeps_fills: bool, keeps_dots: bool, keeps_doubles: bool) -> Table | None:
        """None if there is nothing to redraw."""
        if min(self._levels.shape) < 2 * self._side:
            return None
        special, edges = np.zeros((2, *self._levels.shape), np.uint8)
        if not keeps_dots:
            special |= self._dotted()
        if self.pen < PRINTING.boldest_double and not keeps_doubles:
            special |= self._doubles()
        if not keeps_fills and (fills := self._fills(words)) is not None:
            special, edges = special | fills[0], fills[1]
        if not (special.any() or edges.any()):
            return None
        depth = float(np.quantile(self._depths[self._strokes > 0], 0.8)) if self._strokes.any() else 200.0
        self.pen = min(self.pen, PRINTING.usual_pen) if not self._strokes.any() else self.pen
        zone = cv2.dilate(special | edges, square(7))
        ink = cv2.morphologyEx(special | self._strokes, cv2.MORPH_CLOSE, square(5)) & cv2.dilate(
            zone, square(9)
        )
        lines = _centre_lines(ink)
        if edges.any():
            # An edge that runs along a rule is that rule.
            outlines = _centre_lines(edges)
            alongside = outlines & cv2.dilate(ink, square(7))
            outlines &= cv2.dilate(outlines - _long_pieces(alongside, 2.5 * self._side), square(11))
            self._note(outlines, _EDGE)
            lines |= outlines
        lines = cv2.dilate(lines, square(self.pen - 0.5 if self.pen > 2.5 else 1))
        sigma = 0.8
        peak = 1.0 if self.pen > 2.5 else 1 / (sigma * math.sqrt(2 * math.pi))
        drawn = cv2.convertScaleAbs(
            cv2.GaussianBlur(lines * np.uint8(255), (0, 0), sigma), alpha=max(depth, 80) / 255 / peak
        )
        # The ground follows the noise's crests, so paper lies a little under it.
        ground = cv2.subtract(self._ground, np.full_like(special, round(1.5 * self._noise)))
        depths = cv2.addWeighted(ground, 1.0, self._levels, -1.0, 3 * self._noise)
        paper = np.full_like(special, round(3 * self._noise))
        cv2.copyTo(cv2.add(drawn, paper), zone, depths)
        return np.asarray(255 - depths)

    def _note(self, mask: Table, style: int) -> None:
        self.styles[cv2.dilate(mask, square(7)) > 0] = style

    def _dotted(self) -> Table:
        links, are_dashed = find_dotted(self._strokes, max(self.pen, PRINTING.usual_pen))
        joined = np.zeros_like(self._levels)
        for style, own in ((_DOTTED, links[~are_dashed]), (_DASHED, links[are_dashed])):
            paths = list(np.rint(as_rows(own)).astype(np.int32))
            cv2.polylines(joined, paths, False, (1,), 2)
            cv2.polylines(self.styles, paths, False, (style,), 7)
        return joined

    def _doubles(self) -> Table:
        """The strips of paper between two strokes that run side by side for long."""
        side = 0.7 * self._side
        # A pale line beside a dark one is another pen's.
        darkest = cv2.convertScaleAbs(cv2.dilate(self._depths, square(3 * side)), alpha=0.4)
        strokes = self._strokes & _above(cv2.subtract(self._depths, darkest), 0)
        closed = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, square(side))
        strips = closed - strokes
        found = _long_pieces(strips, PRINTING.least_double * side)
        if found.any():
            # More than two side by side are hatching.
            found &= 1 - cv2.dilate(cv2.erode(closed, square(2.5 * side)), square(4 * side))
            found = cv2.dilate(found, square(2 * self.pen + 3)) & closed
            self._note(found, _DOUBLE)
        return found

    def _fills(self, words: Table) -> tuple[Table, Table] | None:
        """Bold strokes and light rules, and then the edges of fills. None if it has no large flat one."""
        base = cv2.morphologyEx(self._ground, cv2.MORPH_OPEN, square(self._side))
        narrow, wide = (cv2.morphologyEx(base, cv2.MORPH_GRADIENT, square(side)) for side in (5, 15))
        least = max(PRINTING.least_step, 3 * self._noise)
        edges = _above(narrow, least) & _above(cv2.subtract(narrow, cv2.convertScaleAbs(wide, alpha=0.75)), 0)
        if cv2.countNonZero(edges) < 20 * self._side:
            return None
        # A photograph has edges too, but no flat ground between them.
        ranges = wide[::4, ::4]
        if np.mean((ranges > least / 3) & (cv2.dilate(edges, square(15))[::4, ::4] == 0)) > PRINTING.uneven:
            return None
        # A stronger edge nearby hides a weak one for a moment.
        edges |= cv2.morphologyEx(edges, cv2.MORPH_CLOSE, square(15)) & _above(narrow, least)
        # A small solid, such as an arrowhead, stays as it is.
        large = _long_pieces(edges, PRINTING.least_fill * self._side)
        if not large.any():
            return None
        edges, small = large, cv2.dilate(edges - large, square(3 * self._side))
        self._ground = np.where(
            small & (1 - cv2.dilate(edges, square(self._side))),
            cv2.dilate(self._ground, square(3 * self._side)),
            self._ground,
        )
        light = _above(cv2.subtract(self._ground, base), 1.5 * least) & (1 - small)
        bold = self._bold(base, words)
        edges &= 1 - cv2.dilate(bold, square(7))
        return light | bold, edges

    def _bold(self, base: Table, words: Table) -> Table:
        """The dark fills that are long, narrow and blank, and so are strokes."""
        dark = 1 - _above(base, 0.55 * float(np.quantile(base[::8, ::8], 0.9)))
        bold = np.zeros_like(dark)
        if not dark.any():
            return np.asarray(bold)
        _, labels, boxes, _ = cv2.connectedComponentsWithStats(dark)
        rows, columns = (
            words.imag.astype(int).clip(0, len(dark) - 1),
            words.real.astype(int).clip(0, dark.shape[1] - 1),
        )
        written = set(labels[rows, columns].tolist())
        for number, (x, y, width, height, area) in enumerate(boxes.tolist()):
            if number and number not in written and max(width, height) > PRINTING.least_fill * self._side:
                window = np.s_[y : y + height, x : x + width]
                own = (labels[window] == number).view(np.uint8)
                radius = float(cv2.distanceTransform(np.pad(own, 1), cv2.DIST_L2, 3).max())
                if radius < PRINTING.boldest * self._side and area > PRINTING.slender * radius**2:
                    bold[window] |= own
        return np.asarray(bold)


def _long_pieces(mask: Table, length: float) -> Table:
    """The connected pieces whose boxes are longer than so many pixels."""
    found = np.zeros_like(mask)
    for outline in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        if max(width, height) > length:
            window = np.s_[y : y + height, x : x + width]
            _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask[window])
            is_long = boxes[:, 2:4].max(axis=1) > length
            is_long[0] = False
            found[window] |= is_long[labels]
    return found


def _centre_lines(ink: Table) -> Table:
    """Thinning takes time by the area, so each piece is done in its own box."""
    lines = np.zeros_like(ink)
    for outline in cv2.findContours(ink, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        window = np.s_[y : y + height, x : x + width]
        lines[window] = skeletonize(ink[window].view(np.bool_))
    return lines
