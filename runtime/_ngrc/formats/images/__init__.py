"""Images as people have them, brought to the one form that the recogniser takes."""

from _ngrc.formats.images.backdrop import backdrop_of
from _ngrc.formats.images.levels import Grey
from _ngrc.formats.images.pages import Page, pages_of
from _ngrc.formats.images.reading import ImageLike, read_grey, read_with_original
from _ngrc.formats.images.writing import png_of

__all__ = [
    "Grey",
    "ImageLike",
    "Page",
    "backdrop_of",
    "pages_of",
    "png_of",
    "read_grey",
    "read_with_original",
]
