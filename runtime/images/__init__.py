"""Images as people have them, brought to the one form that the recogniser takes."""

from runtime.images.backdrop import backdrop_of
from runtime.images.grey import Grey
from runtime.images.pages import Page, pages_of
from runtime.images.reading import ImageLike, read_grey, read_with_original
from runtime.images.writing import png_of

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
