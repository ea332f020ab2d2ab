"""A PDF's pages, drawn at a resolution that loses nothing of a scan."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import IO, Any

import pypdfium2
from attrs import frozen
from PIL import Image
from pypdfium2 import raw

from _ngrc.errors import UserError
from _ngrc.formats.images.limits import PIXEL_LIMIT, check_page, check_size
from _ngrc.formats.images.raster import pixel_aspect

_DRAWN_SCALE = 200 / 72  # pixels a point: the least for a page that is more than one scan
_WHOLE_PAGE = 0.9  # of its area
_MUCH_OF_PAGE = 0.25  # pictures that cover less, such as a logo, do not set the resolution
_DEEPEST_FORM = 64

# PDFium is not safe in two threads, even on two documents. Whatever it allocates is closed under the lock.
_LOCK = threading.Lock()


@frozen
class _Picture:
    scale: float  # pixels a point
    cover: float  # the share of the page


def page_count(file: IO[bytes], name: str, password: str | None) -> int:
    with opened(file, name, password) as document:
        return len(document)


def decode(file: IO[bytes], number: int, name: str, password: str | None) -> Image.Image:
    with opened(file, name, password) as document:
        check_page(number, len(document), name)
        with closing(document[number - 1]) as page:
            width, height = page.get_size()
            scale = _scale(page) * (1 - 1e-6)  # PDFium rounds sizes up
            check_size(math.ceil(width * scale), math.ceil(height * scale), name)
            with closing(page.render(scale=scale)) as bitmap:
                image: Image.Image = bitmap.to_pil().convert("RGB")
                return image


@contextmanager
def opened(file: IO[bytes], name: str, password: str | None) -> Iterator[Any]:
    with _LOCK, closing(_unlocked(file, name, password)) as document:
        yield document


def _unlocked(file: IO[bytes], name: str, password: str | None) -> Any:
    """A file that only forbids copying opens with no password, and refuses the one meant for another file."""
    for attempt in dict.fromkeys([None, password]):
        try:
            return pypdfium2.PdfDocument(file, attempt)
        except pypdfium2.PdfiumError as error:
            if error.err_code != raw.FPDF_ERR_PASSWORD:
                raise
    given = "the one given is wrong" if password else "none was given"
    raise UserError(f"{name}: is locked by a password, and {given}")


def _scale(page: Any) -> float:
    """Pixels a point. A scan keeps its own pixels, and what is drawn over it is never coarser than usual."""
    pictures, is_drawn_on = [], _is_annotated(page)
    for part, matrix in _placed_parts(page):
        if part.type == raw.FPDF_PAGEOBJ_IMAGE:
            pictures += _shown(part, matrix, page)
        elif not _is_hidden_text(part):
            is_drawn_on = True
    if len(pictures) == 1 and pictures[0].cover >= _WHOLE_PAGE and not is_drawn_on:
        return pictures[0].scale
    width, height = page.get_size()
    cover = 0.0
    for picture in sorted(pictures, key=lambda picture: -picture.scale):  # a scan may be in strips or layers
        cover += picture.cover
        if cover >= _MUCH_OF_PAGE:
            finest = math.sqrt(PIXEL_LIMIT / ((width + 1) * (height + 1)))
            return max(_DRAWN_SCALE, min(picture.scale, finest))
    return _DRAWN_SCALE


def _placed_parts(page: Any) -> Iterator[tuple[Any, Any]]:
    """All but the forms themselves, each with the matrix from its form to the page."""
    matrices = [pypdfium2.PdfMatrix()]
    for part in page.get_objects(max_depth=_DEEPEST_FORM):
        del matrices[part.level + 1 :]
        if part.type == raw.FPDF_PAGEOBJ_FORM:
            matrices.append(part.get_matrix().multiply(matrices[-1]))
        else:
            yield part, matrices[-1]


def _shown(picture: Any, to_page: Any, page: Any) -> list[_Picture]:
    """Nothing, for a picture that is cropped away."""
    matrix = picture.get_matrix().multiply(to_page)
    own, sheet = matrix.on_rect(0, 0, 1, 1), page.get_bbox()
    width, height = (min(own[axis + 2], sheet[axis + 2]) - max(own[axis], sheet[axis]) for axis in (0, 1))
    if width <= 0 or height <= 0 or matrix.a * matrix.d == matrix.b * matrix.c:
        return []
    columns, rows = picture.get_px_size()
    across, down = columns / math.hypot(matrix.a, matrix.b), rows / math.hypot(matrix.c, matrix.d)
    scale = math.sqrt(across * down) if pixel_aspect(across, down) == 1 else max(across, down)
    return [_Picture(scale, width * height / math.prod(page.get_size()))]


def _is_hidden_text(part: Any) -> bool:
    """As OCR lays over a scan."""
    return bool(
        part.type == raw.FPDF_PAGEOBJ_TEXT
        and raw.FPDFTextObj_GetTextRenderMode(part) == raw.FPDF_TEXTRENDERMODE_INVISIBLE
    )


def _is_annotated(page: Any) -> bool:
    kinds = set()
    for number in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation = raw.FPDFPage_GetAnnot(page, number)
        kinds.add(raw.FPDFAnnot_GetSubtype(annotation))
        raw.FPDFPage_CloseAnnot(annotation)
    return bool(kinds - {raw.FPDF_ANNOT_LINK})
