"""The characters that a file itself says it shows. Only a PDF has any."""

from __future__ import annotations

import os
from typing import NamedTuple

from _ngrc.formats.images.containers import decoding, kind_of
from _ngrc.formats.images.pages import Page


class Character(NamedTuple):
    """Points are complex, in the pixels of the page as it is drawn."""

    text: str  # empty where the file does not say which character its glyph is
    follows_space: bool
    origin: complex  # on the baseline
    direction: complex  # a unit
    ink: tuple[complex, complex]  # two opposite corners of the glyph's box
    body: tuple[complex, complex]  # and of the room that it takes in its line


def characters_of(page: Page, size: tuple[int, int], password: str | None = None) -> list[Character]:
    """In the file's own order, on a picture of this width and height."""
    if not os.path.isfile(page.path):  # A pipe can be read only once.
        return []
    with decoding(page.name), page.path.open("rb") as file:
        if kind_of(file) != "PDF":
            return []
        from _ngrc.formats.images import pdf_text  # PDFium is slow to import

        return pdf_text.characters(file, page.number or 1, page.name, password, size)
