"""Paper's own lines. A faint, regular ruling that runs past a darker drawing is background."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import ndimage

from _ngrc.evidence.levels import as_levels
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import CONTRAST, MARGIN, Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import PRINTING

_STRIDE = 8  # pixels along a line for each one aside, at the most
_FAINTEST = 8  # of 255
_AROUND = np.ones((3, 1), np.uint8)


def without_ruling(ridges: Ridges) -> Ridges:
    """With the contrast that counts as ink raised above the ruling's, if there is one."""
    contrasts = ridges.map[MARGIN:-MARGIN, MARGIN:-MARGIN, CONTRAST]
    rims = [
        side[int(len(side) * PRINTING.rim) :][:3].max(axis=0)
        for side in (contrasts, contrasts[::-1], contrasts.T, contrasts.T[::-1])
    ]
    levels = [_ruling_on(rim, ridges.faint) for rim in rims]
    # On grainy paper only the clearer ridges are even. Print may be so too, but not at two opposite rims.
    levels += (min(_ruling_on(rim, ridges.clear) for rim in pair) for pair in (rims[:2], rims[2:]))
    if not (ruling := max(levels)):
        return ridges
    is_darker = contrasts > PRINTING.over_ruling * ruling
    with one_opencv_thread():
        boxes = cv2.connectedComponentsWithStats(np.ascontiguousarray(is_darker).view(np.uint8))[2][1:]
    if boxes[:, 2:4].max(initial=0) < PRINTING.least_drawn * PEN:  # Then the ruling is all that is drawn.
        return ridges
    depth = float(np.median(contrasts[is_darker]))
    return ridges._replace(faint=1.3 * ruling, clear=PRINTING.over_ruling * ruling, depth=depth)


def _ruling_on(rim: Table, faint: float) -> float:
    """The contrast of the lines that cross a strip at even steps, or else 0."""
    runs = np.flatnonzero(np.diff(rim > faint, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] < 3 * PEN]
    if len(runs) < PRINTING.fewest_ruled:
        return 0.0
    steps = np.diff(runs.mean(axis=1))
    step = np.median(steps)
    if step < 4 * PEN or np.mean(np.abs(steps - step) < 0.1 * step + 1) < 0.75:
        return 0.0
    return float(np.quantile([rim[start:end].max() for start, end in runs], 0.75))


def on_plain_paper(grey: Table) -> Table:
    """The page without the lines of ruled or squared paper, even if a pen is as pale. Or else as it is."""
    with one_opencv_thread():
        levels = as_levels(grey)
        # Blurred, a thin line is paler than a pen's, even if it is as black.
        smooth = cv2.GaussianBlur(levels, (5, 5), 1.1)
        paper = cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, np.ones((PRINTING.ruled_paper,) * 2, np.uint8))
        darkness = cv2.divide(cv2.subtract(paper, smooth), paper, scale=255)  # which no shadow changes
        darkness = cv2.subtract(darkness, grain := float(np.median(darkness[::7, ::7])))
        across, down = (_ruling_across(way, not grain) for way in (darkness, cv2.transpose(darkness)))
        if across is None and down is None:
            return grey
        ruling = np.zeros(grey.shape, np.float32) if across is None else across
        ruling = ruling if down is None else ruling + down.T * (1 - ruling / 255)
        is_pen = (darkness > PRINTING.ruled_margin * ruling + _FAINTEST / 2).view(np.uint8)
        count, pieces = cv2.connectedComponents(is_pen)
        is_plain = darkness > PRINTING.ruled_margin**3 * ruling + _FAINTEST
        is_long = np.bincount(pieces[is_pen > 0], minlength=count) > 12 * PEN**2
        is_pen &= (is_long | (np.bincount(pieces[is_plain], minlength=count) > 2 * PEN))[pieces]
        kept = cv2.blur(cv2.dilate(is_pen, None).astype(np.float32), (3, 3)) ** 2
    paper = paper * np.float32((1 - grain / 255) / 255)
    return np.asarray(np.where(ruling > _FAINTEST / 4, paper + kept * (grey - paper), grey), np.float32)


def _ruling_across(darkness: Table, is_flat: bool) -> Table | None:
    """The darkness of evenly spaced lines that go on across most of the page, if it has such."""
    height, width = darkness.shape
    if min(height, width) < 16 * _STRIDE:
        return None
    columns = cv2.resize(darkness, (width // _STRIDE, height), interpolation=cv2.INTER_AREA).T.astype(
        np.float32
    )
    # A line may be faint for a moment.
    lasting = [_lasting(cv2.dilate(columns, np.ones((3, 1)))[::way])[::way] for way in (1, -1)]
    both = np.minimum(*lasting)
    levels = [
        columns[number, lines]
        for number in np.arange(3, 14) * len(columns) // 16
        if len(lines := _even_crests(both[number]))
    ]
    # A stack of boxes has even lines too, but they are short, or stop short of the edge of a flat page.
    step = height / max(map(len, levels), default=1)
    is_bounded = is_flat and not any(len(_even_crests(both[side])) for side in (0, -1))
    if len(levels) < 4 or len(levels) * width / 11 < 6 * step or is_bounded:
        return None
    # They may be darker in one part of a photograph.
    usual = float(np.quantile(np.concatenate(levels), PRINTING.ruled_share))
    is_line = ((both >= cv2.dilate(both, np.ones((1, 9)))) & (both > usual / 3)).astype(np.float32)
    sums, counts = (cv2.blur(each, (201, 15)) for each in (is_line * columns.clip(0, 2.5 * usual), is_line))
    level = np.minimum(2 * np.maximum(*lasting), np.maximum(usual, 0.95 * sums / (counts + 0.004))).T
    # Only what runs along it is the line's own, and not a stroke that crosses it.
    along = cv2.morphologyEx(
        cv2.dilate(darkness, np.ones((3, 1), np.uint8)),
        cv2.MORPH_OPEN,
        np.ones((1, 2 * _STRIDE + 1), np.uint8),
    )
    return np.asarray(np.minimum(cv2.resize(level, (width, height)), along), np.float32)


def _even_crests(column: Table) -> Table:
    """Those that are evenly spaced, if such fill much of a column."""
    column = ndimage.uniform_filter1d(column, 3) + 1e-4 * np.arange(len(column))
    is_crest = column >= ndimage.maximum_filter1d(column, 9)
    heights = (column - ndimage.grey_opening(column, (11,))) * is_crest
    usual = np.sort(heights)[-2 * PRINTING.fewest_ruled]
    crests = np.flatnonzero(heights > max(_FAINTEST / 3, usual / 4))
    steps = np.diff(crests)
    if len(steps) < 2 * PRINTING.fewest_ruled - 2:
        return crests[:0]
    usual = ndimage.median_filter(steps, 7, mode="reflect")
    is_even = (np.abs(steps - usual) < 0.12 * usual + 1) & (usual > 4 * PEN)
    is_ruled = is_even.mean() > 0.55 and steps[is_even].sum() > 0.35 * len(column)
    return np.asarray(crests[1:][is_even & is_ruled])


def _lasting(columns: Table) -> Table:
    """How dark a line through each pixel has been all along, if the far past is slowly forgotten."""
    lasting = np.empty_like(columns)
    level = lasting[0] = columns[0]
    for number, column in enumerate(columns[1:], 1):
        level = cv2.dilate(level, _AROUND).ravel()
        level = lasting[number] = np.minimum(
            column, level + _STRIDE / PRINTING.ruled_memory * (column - level)
        )
    return lasting
