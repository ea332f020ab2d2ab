"""Opening image files, counting their pages and decoding one of them."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from _ngrc.errors import UserError, cause_of
from _ngrc.formats.images import png
from _ngrc.formats.images.grey import image_of_array
from _ngrc.formats.images.limits import PIXEL_LIMIT, check_page, check_size
from _ngrc.formats.images.raster import Raster, aspect_of, orientation_of

SUFFIXES = frozenset(
    f".{suffix}"
    for group in ("png", "jpg jpeg jpe jfif", "tif tiff", "webp", "bmp", "gif", "pbm pgm ppm pnm", "pdf")
    for suffix in group.split()
)
# Pillow knows more, but one of those runs Ghostscript on the file. The first five load quickest.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "PPM", "WEBP")
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "WebP": (b"RIFF",),
    "GIF": (b"GIF8",),
    "BMP": (b"BM",),
    "PDF": (b"%PDF",),
}
_PDF_PREAMBLE = 1024  # bytes that viewers allow before a PDF's signature


def page_count(path: Path, password: str | None) -> int:
    with decoding(str(path)), path.open("rb") as file:
        kind = kind_of(file)
        if kind == "PDF":
            from _ngrc.formats.images import pdf  # like `tiff`, it is slow to import

            return pdf.page_count(file, str(path), password)
        if kind == "TIFF":
            from _ngrc.formats.images import tiff

            return tiff.page_count(file)
        return 1


def decode(path: Path, number: int, name: str, password: str | None) -> Raster:
    """A file's page, counted from 1. Of an animation, only the first frame is a page."""
    with decoding(name), path.open("rb") as stream:
        file = stream if stream.seekable() else io.BytesIO(stream.read())
        kind = kind_of(file)
        if kind == "PDF":
            from _ngrc.formats.images import pdf

            return Raster(pdf.decode(file, number, name, password))
        if kind == "TIFF":
            from _ngrc.formats.images import tiff

            return tiff.decode(file, number, name)
        data = png.without_notes(file.read()) if kind == "PNG" else None
        image = _open(io.BytesIO(data) if data else file, name)
        check_page(number, 1, name)
        check_size(*image.size, name)
        if data and png.has_deep_colour(data):
            return Raster.from_stored(png.deep_colour(data), orientation_of(image), aspect_of(image))
        if image.format == "PPM" and (deep := _deep_pixmap(image, file)):
            return Raster(deep)
        return Raster.from_pillow(image)


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Turns whatever a decoder raises into an error that names the image."""
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Image.DecompressionBombError as error:
        raise UserError(f"{name}: has more pixels than the limit of {PIXEL_LIMIT:,}") from error
    except Exception as error:  # on damaged data, decoders raise nearly every built-in kind
        if isinstance(error, OSError) and error.filename is not None:
            raise UserError(f"{name}: cannot read it: {cause_of(error)}") from error
        raise UserError(f"{name}: is cut short or damaged: {cause_of(error)}") from error


def kind_of(file: IO[bytes]) -> str | None:
    head = file.read(_PDF_PREAMBLE)
    file.seek(0)
    kinds = (kind for kind, starts in _SIGNATURES.items() if head.startswith(starts))
    return next(kinds, "PDF" if b"%PDF-" in head else None)


def _open(file: IO[bytes], name: str) -> Image.Image:
    kind = kind_of(file)
    try:
        return Image.open(file, formats=_FORMATS)
    except UnidentifiedImageError as error:
        if kind:
            cause = f"is cut short or damaged, or is a kind of {kind} that cannot be read"
        elif file.seek(0, io.SEEK_END):
            cause = "is not an image in PNG, JPEG, TIFF, WebP, BMP, GIF, PNM or PDF format"
        else:
            cause = "is empty, so not an image"
        raise UserError(f"{name}: {cause}") from error


def _deep_pixmap(image: Any, file: IO[bytes]) -> Image.Image | None:
    """A binary PPM of 16 bits, as raw converters write, which Pillow would cut to 8."""
    decoder, _, offset, arguments = image.tile[0]
    if image.mode != "RGB" or decoder != "ppm" or arguments[-1] < 256:
        return None
    file.seek(offset)
    samples = np.frombuffer(file.read(), ">u2", 3 * image.width * image.height)
    return image_of_array(samples.reshape(image.height, image.width, 3))
