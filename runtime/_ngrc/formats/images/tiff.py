"""A TIFF's pages. Pillow knows the codes of faxes and old scanners, and tifffile every kind of number."""

from __future__ import annotations

from typing import IO, Any

import numpy as np
from PIL import Image
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile

from _ngrc.formats.images.grey import image_of_array
from _ngrc.formats.images.levels import unit_range
from _ngrc.formats.images.limits import check_page, check_size
from _ngrc.formats.images.raster import Raster, pixel_aspect

_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)
_PLAIN_COLOURS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB)


def page_count(file: IO[bytes]) -> int:
    with TiffFile(file) as tiff:
        return len(_pages(tiff))


def decode(file: IO[bytes], number: int, name: str) -> Raster:
    with TiffFile(file) as tiff:
        pages = _pages(tiff)
        check_page(number, len(pages), name)
        page = pages[number - 1]
        check_size(page.imagewidth, page.imagelength, name)
        if _is_plain_numbers(page):
            orientation = page.tags.valueof("Orientation", 1)
            return Raster.from_stored(_image(page), orientation, pixel_aspect(*page.resolution))
    file.seek(0)
    image = Image.open(file, formats=["TIFF"])
    image.seek(page.index)
    return Raster.from_pillow(image)


def _pages(tiff: Any) -> list[Any]:
    """Without the thumbnails and masks."""
    pages = [page.aspage() for page in tiff.pages]
    # tifffile only logs a directory that it cannot reach, and drops the later pages.
    tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
    if not pages or tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize):
        raise ValueError(f"its list of pages breaks off after {len(pages)}")
    return [page for page in pages if not page.is_reduced and not _is_mask(page)] or pages[:1]


def _is_mask(page: Any) -> bool:
    return bool(page.is_mask or page.photometric == PHOTOMETRIC.MASK)


def _is_plain_numbers(page: Any) -> bool:
    if page.bitspersample == 8:
        return page.photometric in _PLAIN_COLOURS and page.compression != COMPRESSION.OJPEG
    return bool(np.min(page.bitspersample) > 8)


def _image(page: Any) -> Image.Image:
    # The axes are: planes of samples, depth, rows, columns, and interleaved samples.
    planes = page.asarray(squeeze=False, maxworkers=1)[:, 0]
    samples = np.moveaxis(planes, 0, 2).reshape(page.imagelength, page.imagewidth, -1)
    if page.photometric == PHOTOMETRIC.PALETTE:
        return image_of_array(page.colormap.T[samples[..., 0]])
    if page.photometric == PHOTOMETRIC.SEPARATED:
        inks = np.rint(unit_range(samples[..., :4]) * 255).astype(np.uint8)
        return Image.frombytes("CMYK", (page.imagewidth, page.imagelength), inks.tobytes())
    colours = samples[..., : 3 if page.photometric == PHOTOMETRIC.RGB else 1]
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        colours = ~colours if colours.dtype == np.uint8 else 1 - unit_range(colours)
    extras = enumerate(page.extrasamples, samples.shape[2] - len(page.extrasamples))
    alphas = [samples[..., channel] for channel, kind in extras if kind in _ALPHAS]
    if not page.extrasamples and page.photometric == PHOTOMETRIC.RGB and samples.shape[2] == 4:
        alphas = [samples[..., 3]]  # some writers leave out the tag
    return image_of_array(np.dstack([colours, alphas[0]]) if alphas else colours)
