"""One image, from a file or from memory, as a viewer shows it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike
from _ngrc.formats.images.containers import decode, decoding
from _ngrc.formats.images.grey import grey_of_array, grey_of_image
from _ngrc.formats.images.levels import Grey
from _ngrc.formats.images.limits import check_size
from _ngrc.formats.images.pages import Page
from _ngrc.formats.images.raster import Raster

ImageLike = PathLike | Image.Image | NDArray[Any]


def read_grey(source: ImageLike | Page, password: str | None = None) -> Grey:
    """Rows of levels from 0 (black) to 1 (white). A path stands for its file's first page."""
    return read_with_original(source, password)[0]


def read_with_original(
    source: ImageLike | Page, password: str | None = None
) -> tuple[Grey, Image.Image | None]:
    """The levels, and the upright image that they came from, where Pillow can hold it."""
    if isinstance(source, np.ndarray):
        grey = _from_array(source)
        in_colour = source.dtype == np.uint8 and source.shape[2:] == (3,)
        return grey, Image.fromarray(source) if in_colour else None
    raster, name = _raster_of(source, password)
    size = raster.shown_size
    check_size(*size, name)
    grey = grey_of_image(raster.image)
    if size == raster.image.size:
        return grey, raster.image
    stretched = np.array(Image.fromarray(grey).resize(size, Image.Resampling.BILINEAR))
    return stretched, raster.image.resize(size, Image.Resampling.NEAREST)


def _raster_of(source: PathLike | Image.Image | Page, password: str | None) -> tuple[Raster, str]:
    """With its name, for messages."""
    if isinstance(source, str | os.PathLike):
        source = Page(Path(source))
    if isinstance(source, Page):
        number = 1 if source.number is None else source.number
        return decode(source.path, number, source.name, password), source.name
    if not isinstance(source, Image.Image):
        raise TypeError(f"an image is a path, a Pillow image or a numpy array, not {type(source).__name__}")
    name = str(getattr(source, "filename", "") or "the image")
    check_size(*source.size, name)
    with decoding(name):
        return Raster.from_pillow(source), name


def _from_array(pixels: NDArray[Any]) -> Grey:
    if pixels.dtype.kind not in "buif":
        raise UserError(f"the array: holds {pixels.dtype}, where an image has real numbers")
    if pixels.ndim != 2 and not (pixels.ndim == 3 and 1 <= pixels.shape[2] <= 4):
        raise UserError(
            f"the array: has the shape {pixels.shape}, where an image has (height, width) "
            "or (height, width, channels), with 1 to 4 channels"
        )
    check_size(pixels.shape[1], pixels.shape[0], "the array")
    if isinstance(pixels, np.ma.MaskedArray):
        pixels = np.where(pixels.mask, np.nan, pixels.data)
    return grey_of_array(np.ascontiguousarray(pixels))
