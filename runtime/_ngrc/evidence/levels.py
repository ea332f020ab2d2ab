"""A page's levels as bytes, and what they say of its paper."""

from __future__ import annotations

import cv2
import numpy as np

from _ngrc.kernels.kernel import Table
from _ngrc.tuning import PRINTING


def as_levels(grey: Table) -> Table:
    """From levels of 0 to 1."""
    return np.asarray(cv2.convertScaleAbs(np.ascontiguousarray(grey), alpha=255))


def flat_paper(levels: Table) -> int | None:
    """The paper's one level. That of a scan or a photograph has none."""
    counts = np.bincount(levels[::4, ::4].ravel(), minlength=256)
    return int(counts.argmax()) if counts.max() > PRINTING.flat * counts.sum() else None


def has_dark_paper(levels: Table) -> bool:
    sample = levels[::8, ::8]
    return bool(2 * np.median(sample) < int(sample.min()) + int(sample.max()))


def square(side: float) -> Table:
    """A window for morphology, with a middle pixel."""
    return np.ones((round(side) | 1,) * 2, np.uint8)
