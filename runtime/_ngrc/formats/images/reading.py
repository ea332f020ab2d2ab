"""One image, from a file or from memory, as a viewer shows it."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike
from _ngrc.formats.images.containers import check_size, decode, decoding
from _ngrc.formats.images.grey import Grey, grey_of_array, grey_of_image
from _ngrc.formats.images.pages import Page

ImageLike = PathLike | Image.Image | NDArray[Any]

# What undoes each EXIF orientation.
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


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
    original = _read_upright(source, password)
    return grey_of_image(original), original


def _read_upright(source: PathLike | Image.Image | Page, password: str | None) -> Image.Image:
    if isinstance(source, str | os.PathLike):
        source = Page(Path(source))
    if isinstance(source, Page):
        name = source.name
        image = decode(source.path, 1 if source.number is None else source.number, name, password)
    elif isinstance(source, Image.Image):
        image, name = source, str(getattr(source, "filename", "") or "the image")
        check_size(*image.size, name)
    else:
        raise TypeError(f"an image is a path, a Pillow image or a numpy array, not {type(source).__name__}")
    with decoding(name):
        _load(image)
        turn = _TURNS.get(_orientation(image))
    return image if turn is None else image.transpose(turn)


def _load(image: Any) -> None:
    """Loading turns a TIFF, and drops its orientation. Pillow garbles that if it can map the file by name."""
    if image.format != "TIFF":
        image.load()
        return
    filename, image.filename = image.filename, ""
    try:
        image.load()
    finally:
        image.filename = filename


def _orientation(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:  # a viewer shows the pixels however broken the metadata are
        return 1


def _from_array(pixels: NDArray[Any]) -> Grey:
    if pixels.dtype.kind not in "buif":
        raise UserError(f"the array: holds {pixels.dtype}, where an image has real numbers")
    if pixels.ndim != 2 and not (pixels.ndim == 3 and 1 <= pixels.shape[2] <= 4):
        raise UserError(
            f"the array: has the shape {pixels.shape}, where an image has (height, width) "
            "or (height, width, channels), with 1 to 4 channels"
        )
    check_size(pixels.shape[1], pixels.shape[0], "the array")
    return grey_of_array(np.ascontiguousarray(pixels))
