"""The text of a PDF's page, a character at a time."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import closing
from ctypes import c_double
from typing import IO, Any

from pypdfium2 import raw

from _ngrc.formats.images.characters import Character
from _ngrc.formats.images.pdf import opened

_Mapping = Callable[[float, float], complex]
_NO_CHARACTER = ("Cc", "Cn", "Co")  # Unicode's categories for codes that mean nothing in print


def characters(
    file: IO[bytes], number: int, name: str, password: str | None, size: tuple[int, int]
) -> list[Character]:
    with (
        opened(file, name, password) as document,
        closing(document[number - 1]) as page,
        closing(page.get_textpage()) as text,
    ):
        return list(_characters(text, _into_pixels(page, size)))


def _into_pixels(page: Any, size: tuple[int, int]) -> _Mapping:
    """PDFium knows how the page is cropped and turned, but would round to whole pixels on this way."""
    corners = []
    for pixel in ((0, 0), (size[0], 0), (0, size[1])):
        x, y = c_double(), c_double()
        raw.FPDF_DeviceToPage(page, 0, 0, *size, 0, *pixel, x, y)
        corners.append(complex(x.value, y.value))
    origin, across, down = corners[0], corners[1] - corners[0], corners[2] - corners[0]

    def mapped(x: float, y: float) -> complex:
        offset = complex(x, y) - origin
        return complex(size[0] * (offset / across).real - 0.5, size[1] * (offset / down).real - 0.5)

    return mapped


def _characters(page: Any, mapped: _Mapping) -> Iterator[Character]:
    x, y, left, right, bottom, top = (c_double() for _ in range(6))
    matrix, body, follows_space, text = raw.FS_MATRIX(), raw.FS_RECTF(), False, page.raw
    for index in range(page.count_chars()):
        code = raw.FPDFText_GetUnicode(text, index)
        letter = "-" if raw.FPDFText_IsHyphen(text, index) == 1 else chr(code if code < 0x110000 else 0)
        if letter.isspace():
            follows_space |= letter not in "\r\n"  # PDFium also breaks the line at an index
            continue
        # What some OCR program laid over a scan may be wrong, and does not say how sure it is.
        mode = raw.FPDFTextObj_GetTextRenderMode(raw.FPDFText_GetTextObject(text, index))
        if mode == raw.FPDF_TEXTRENDERMODE_INVISIBLE:
            continue
        is_unknown = letter == "\ufffd" or unicodedata.category(letter) in _NO_CHARACTER
        raw.FPDFText_GetCharOrigin(text, index, x, y)
        raw.FPDFText_GetCharBox(text, index, left, right, bottom, top)
        raw.FPDFText_GetLooseCharBox(text, index, body)
        raw.FPDFText_GetMatrix(text, index, matrix)
        origin = mapped(x.value, y.value)
        if way := mapped(x.value + matrix.a, y.value + matrix.b) - origin:
            yield Character(
                "" if is_unknown or raw.FPDFText_HasUnicodeMapError(text, index) == 1 else letter,
                follows_space,
                origin,
                way / abs(way),
                (mapped(left.value, top.value), mapped(right.value, bottom.value)),
                (mapped(body.left, body.top), mapped(body.right, body.bottom)),
            )
        follows_space = False
