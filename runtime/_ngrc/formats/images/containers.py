"""Opening image files, counting their pages and decoding one of them."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any

from PIL import Image, UnidentifiedImageError

from _ngrc.errors import UserError, cause_of

PIXEL_LIMIT = 80_000_000  # an A3 page at 600 dpi has 70 million
PDF_RESOLUTION = 200  # dots an inch, for a page that is not one scan

SUFFIXES = frozenset(
    f".{suffix}"
    for group in ("png", "jpg jpeg jpe jfif", "tif tiff", "webp", "bmp", "gif", "pbm pgm ppm pnm", "pdf")
    for suffix in group.split()
)
# Pillow knows more, but one of those runs Ghostscript on the file. The first five load quickest.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "PPM", "TIFF", "WEBP")
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "JPEG": (b"\xff\xd8",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "WebP": (b"RIFF",),
    "GIF": (b"GIF8",),
    "BMP": (b"BM",),
    "PDF": (b"%PDF",),
}
_SUBFILE_TYPE, _THUMBNAIL_OR_MASK = 254, 0b101  # a TIFF tag, and its bits for what is no page


def page_count(path: Path, password: str | None) -> int:
    with decoding(str(path)), path.open("rb") as file:
        kind = _kind_of(file)
        if kind == "PDF":
            with closing(_open_pdf(file, str(path), password)) as document:
                return len(document)
        return len(_tiff_pages(_open(file, str(path)))) if kind == "TIFF" else 1


def decode(path: Path, number: int, name: str, password: str | None) -> Image.Image:
    """A file's page, counted from 1. Of an animation, only the first frame is a page."""
    with decoding(name), path.open("rb") as stream:
        file = stream if stream.seekable() else io.BytesIO(stream.read())
        if _kind_of(file) == "PDF":
            with closing(_open_pdf(file, name, password)) as document:
                _check_page(number, len(document), name)
                return _render(document[number - 1], name)
        image = _open(file, name)
        frames = _tiff_pages(image) if image.format == "TIFF" else [0]
        _check_page(number, len(frames), name)
        image.seek(frames[number - 1])
        check_size(*image.size, name)
        image.load()
        return image


def check_size(width: int, height: int, name: str) -> None:
    if width * height > PIXEL_LIMIT:
        raise UserError(f"{name}: has {width} x {height} pixels, and the limit is {PIXEL_LIMIT:,} in all")
    if not width * height:
        raise UserError(f"{name}: has no pixels")


@contextmanager
def decoding(name: str) -> Iterator[None]:
    """Turns whatever a decoder raises into an error that names the image."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata, and about sizes that are refused anyway
            yield
    except (UserError, MemoryError):
        raise
    except Image.DecompressionBombError as error:
        raise UserError(f"{name}: has more pixels than the limit of {PIXEL_LIMIT:,}") from error
    except Exception as error:  # on damaged data, decoders raise nearly every built-in kind
        if isinstance(error, OSError) and error.filename is not None:
            raise UserError(f"{name}: cannot read it: {cause_of(error)}") from error
        raise UserError(f"{name}: is cut short or damaged: {cause_of(error)}") from error


def _kind_of(file: IO[bytes]) -> str | None:
    head = file.read(8)
    file.seek(0)
    return next((kind for kind, starts in _SIGNATURES.items() if head.startswith(starts)), None)


def _open(file: IO[bytes], name: str) -> Image.Image:
    kind = _kind_of(file)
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


def _check_page(number: int, count: int, name: str) -> None:
    if not 1 <= number <= count:
        raise UserError(f"{name}: no such page, as the file has {count}")


def _tiff_pages(image: Any) -> list[int]:
    frames = []
    with warnings.catch_warnings():
        # Pillow only warns of a page's directory that is cut short, and would drop the later pages.
        warnings.filterwarnings("error", "Corrupt EXIF|Truncated File")
        for frame in range(image.n_frames):
            image.seek(frame)
            if not image.tag_v2.get(_SUBFILE_TYPE, 0) & _THUMBNAIL_OR_MASK:
                frames.append(frame)
    return frames or [0]


def _open_pdf(file: IO[bytes], name: str, password: str | None) -> Any:
    import pypdfium2

    try:
        return pypdfium2.PdfDocument(file, password)
    except pypdfium2.PdfiumError as error:
        if "password" in str(error):
            given = "the one given is wrong" if password else "none was given"
            raise UserError(f"{name}: is locked by a password, and {given}") from error
        raise


def _render(page: Any, name: str) -> Image.Image:
    width, height = page.get_size()
    scale = _scan_scale(page) or PDF_RESOLUTION / 72
    scale *= 1 - 1e-6  # pdfium rounds sizes up
    check_size(math.ceil(width * scale), math.ceil(height * scale), name)
    rendered: Image.Image = page.render(scale=scale).to_pil()
    return rendered.convert("RGB")


def _scan_scale(page: Any) -> float | None:
    """Pixels a point, if the page is one picture from edge to edge, so that it keeps its own pixels."""
    import pypdfium2

    parts = list(page.get_objects(max_depth=1))
    pictures = [part for part in parts if isinstance(part, pypdfium2.PdfImage)]
    drawn = any(part.type == pypdfium2.raw.FPDF_PAGEOBJ_PATH for part in parts)
    if len(pictures) != 1 or drawn:
        return None
    left, bottom, right, top = pictures[0].get_bounds()
    area = (right - left) * (top - bottom)
    if not math.isclose(area, math.prod(page.get_size()), rel_tol=0.1):
        return None
    return math.sqrt(math.prod(pictures[0].get_px_size()) / area)
