"""Decoded pixels, with what their file says about showing them."""

from __future__ import annotations

from typing import Any

from attrs import frozen
from PIL import ExifTags, Image

_SQUARE = 1.02  # resolutions within this ratio differ by rounding
_MOST_OBLONG = 4.5  # a fax has at most 408 by 98; beyond this, one of the two was never set
_RESOLUTION_KEYS = ("dpi", "resolution", "aspect", "jfif_density")  # in Pillow's `info`
_SIDEWAYS = (5, 6, 7, 8)  # EXIF orientations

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


@frozen
class Raster:
    image: Image.Image  # upright
    aspect: float = 1.0  # a pixel's height over its width

    @classmethod
    def from_stored(cls, image: Image.Image, orientation: int, aspect: float) -> Raster:
        turn = _TURNS.get(orientation)
        upright = image if turn is None else image.transpose(turn)
        return cls(upright, 1 / aspect if orientation in _SIDEWAYS else aspect)

    @classmethod
    def from_pillow(cls, image: Image.Image) -> Raster:
        if image.format == "TIFF":
            return _from_pillow_tiff(image)
        image.load()
        return cls.from_stored(image, orientation_of(image), aspect_of(image))

    @property
    def shown_size(self) -> tuple[int, int]:
        """With square pixels. The coarser direction is stretched, so that no detail is lost."""
        width, height = self.image.size
        return round(width / min(self.aspect, 1)), round(height * max(self.aspect, 1))


def orientation_of(image: Image.Image) -> int:
    try:
        return int(image.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:  # a viewer shows the pixels however broken the metadata are
        return 1


def aspect_of(image: Image.Image) -> float:
    """A copy has no format. It inherits the resolutions even when it is resized, so they say nothing."""
    stated = [image.info[key] for key in _RESOLUTION_KEYS if key in image.info]
    return pixel_aspect(*map(float, stated[0])) if stated and image.format else 1.0


def pixel_aspect(across: float, down: float) -> float:
    """From the resolutions in the two directions."""
    if across > 0 and down > 0 and _SQUARE < max(across / down, down / across) < _MOST_OBLONG:
        return across / down
    return 1.0


def _from_pillow_tiff(image: Any) -> Raster:
    """Loading turns a TIFF, and drops its orientation. Pillow garbles that if it can map the file by name."""
    sideways = orientation_of(image) in _SIDEWAYS or image.width != image.tag_v2[ExifTags.Base.ImageWidth]
    filename, image.filename = image.filename, ""
    try:
        image.load()
    finally:
        image.filename = filename
    across, down = (
        float(image.tag_v2.get(tag, 0)) for tag in (ExifTags.Base.XResolution, ExifTags.Base.YResolution)
    )
    return Raster(image, pixel_aspect(down, across) if sideways else pixel_aspect(across, down))
