"""An image as the bytes of a file."""

from __future__ import annotations

import io

from PIL import Image


def png_of(image: Image.Image) -> bytes:
    file = io.BytesIO()
    image.save(file, "PNG")
    return file.getvalue()
