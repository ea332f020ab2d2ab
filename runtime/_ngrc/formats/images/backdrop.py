"""A small copy of an image, to draw results over."""

from __future__ import annotations

import io
import math

import numpy as np
from PIL import Image

from _ngrc.formats.images.levels import Grey

_LONGEST_SIDE = 2000  # pixels
_QUALITY = 80


def backdrop_of(grey: Grey, original: Image.Image | None = None) -> bytes:
    """A JPEG: in the original's colours if it is plain colour, and otherwise as the recogniser sees it."""
    factor = math.ceil(max(grey.shape) / _LONGEST_SIDE)
    if original is None or original.has_transparency_data:
        picture = None
    elif original.mode in ("RGB", "L"):
        picture = original.reduce(factor)
    else:
        picture = original.convert("RGB").reduce(factor) if original.mode in ("P", "CMYK") else None
    if picture is None:
        levels = np.asarray(Image.fromarray(grey).reduce(factor))
        picture = Image.fromarray(np.rint(levels * 255).astype(np.uint8))
    picture.info.clear()  # Pillow would copy a comment into the JPEG
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=_QUALITY)
    return file.getvalue()
