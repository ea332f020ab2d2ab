"""Images as people have them, brought to the one form that the recogniser takes."""

from runtime.images.backdrop import backdrop_of
from runtime.images.containers import PIXEL_LIMIT
from runtime.images.grey import Grey
from runtime.images.pages import Page, pages_of
from runtime.images.reading import ImageLike, read_grey, read_with_original

__all__ = [
    "PIXEL_LIMIT",
    "Grey",
    "ImageLike",
    "Page",
    "backdrop_of",
    "pages_of",
    "read_grey",
    "read_with_original",
]
