"""Paper's own lines. A faint, regular ruling that runs past a darker drawing is background."""

from __future__ import annotations

import cv2
import numpy as np

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import CONTRAST, MARGIN, Ridges
from _ngrc.kernels.kernel import Table
from _ngrc.threads import one_opencv_thread
from _ngrc.tuning import PRINTING


def without_ruling(ridges: Ridges) -> Ridges:
    """With the contrast that counts as ink raised above the ruling's, if there is one."""
    contrasts = ridges.map[MARGIN:-MARGIN, MARGIN:-MARGIN, CONTRAST]
    rims = [
        side[int(len(side) * PRINTING.rim) :][:3].max(axis=0)
        for side in (contrasts, contrasts[::-1], contrasts.T, contrasts.T[::-1])
    ]
    levels = [level for rim in rims if (level := _ruling_on(rim, ridges.faint))]
    if not levels:
        return ridges
    ruling = max(levels)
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
