"""The templates that stand for a line drawn in some other way. Each runs from -0.5 to 0.5."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from _ngrc.model.courses import Course
from _ngrc.model.grammar import Template

STRUT_SHAPES = ("wedge", "hashes", "wave")
_HALF_WIDTH, _HALF_PEN = 0.1, 0.02
_SIDE = 64  # pixels of a picture
_HASHES, _RIPPLES = 6, 3


def strokes_of(shape: str) -> list[Course]:
    """A wedge's one stroke is the outline of solid ink."""
    if shape == "wedge":
        return [np.array([-0.5, 0.5 - _HALF_WIDTH * 1j, 0.5 + _HALF_WIDTH * 1j, -0.5])]
    if shape == "hashes":
        shares = np.arange(1, _HASHES + 1) / (_HASHES + 0.7)
        return [share - 0.5 + share * _HALF_WIDTH * np.array([-1j, 1j]) for share in shares]
    along = np.linspace(0, 1, 16 * _RIPPLES + 1)
    return [along - 0.5 + 0.8j * _HALF_WIDTH * np.sin(2 * np.pi * _RIPPLES * along)]


def as_picture(template: Template) -> Template:
    """For a search that finds it by correlation. Any other template stays as it is."""
    if template.shape not in STRUT_SHAPES:
        return template
    pixels = (np.arange(_SIDE) + 0.5) / _SIDE - 0.5 + 1j * (np.arange(-9, 10)[:, None] / _SIDE)
    if template.shape == "wedge":
        is_ink = abs(pixels.imag) < _HALF_WIDTH * (pixels.real + 0.5) + _HALF_PEN
    else:
        steps = [pair for stroke in strokes_of(template.shape) for pair in pairwise(stroke)]
        points = np.concatenate([np.linspace(start, end, 12) for start, end in steps])
        is_ink = abs(pixels[..., None] - points).min(axis=-1) < _HALF_PEN
    return Template("picture", tuple(map(tuple, (255 * is_ink).tolist())))
