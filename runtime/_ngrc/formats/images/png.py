"""The PNG files that Pillow alone refuses or cuts down: those with much text, and colour of 16 bits."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image

from _ngrc.formats.images.grey import image_of_array

_SIGNATURE_SIZE, _DEPTH_PLACE, _COLOUR_PLACE = 8, 24, 25
_NOTES = (b"tEXt", b"zTXt", b"iTXt", b"iCCP")
_ORIENTING = (b"XML:com.adobe.xmp", b"Raw profile type exif", b"exif")
_LONGEST_NOTE = 1_000_000  # bytes once unpacked; Pillow takes more for an attack


def without_notes(data: bytes) -> bytes:
    """All but the text and profiles. What may say which way is up stays."""
    kept = (chunk for chunk in _chunks(data) if chunk[4:8] not in _NOTES or _may_orient(chunk))
    return b"".join([data[:_SIGNATURE_SIZE], *kept])


def has_deep_colour(data: bytes) -> bool:
    """Or deep grey with alpha."""
    return data[_DEPTH_PLACE] == 16 and data[_COLOUR_PLACE] != 0


def deep_colour(data: bytes) -> Image.Image:
    from imagecodecs import png_decode

    return image_of_array(png_decode(data))


def _chunks(data: bytes) -> Iterator[bytes]:
    """Each has its length, its kind, its body and a checksum. The last may be cut short."""
    start = _SIGNATURE_SIZE
    while start < len(data):
        (length,) = struct.unpack(">I", data[start : start + 4].ljust(4))
        end = len(data) if data[start + 4 : start + 8] == b"IEND" else start + length + 12
        yield data[start:end]
        start = end


def _may_orient(chunk: bytes) -> bool:
    kind, (keyword, _, text) = chunk[4:8], chunk[8:-4].partition(b"\0")
    if keyword not in _ORIENTING:
        return False
    if kind == b"tEXt" or (kind == b"iTXt" and text.startswith(b"\0")):
        return True
    packed = text[2:].split(b"\0", 2)[-1] if kind == b"iTXt" else text[1:]
    with suppress(zlib.error):
        return len(zlib.decompressobj().decompress(packed, _LONGEST_NOTE)) < _LONGEST_NOTE
    return False
