"""A table that was photographed in poor light, and out of focus, keeps its entries."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter, ImageFont, ImageOps

import grammarlang as ngr

ENTRIES = ["7", "", "3", "4", "2", "", "5", "", "8", "", "6", "4"]


def photographed(zoom):
    page = Image.new("L", (340, 280), 150)
    pen = ImageDraw.Draw(page)
    for k in range(5):
        pen.line([(50 + 60 * k, 50), (50 + 60 * k, 230)], 40, 3)
        pen.line([(50, 50 + 60 * min(k, 3)), (290, 50 + 60 * min(k, 3))], 40, 3)
    for k, entry in enumerate(ENTRIES):
        pen.text((80 + 60 * (k % 4), 80 + 60 * (k // 4)), entry, 60, ImageFont.load_default(38), "mm")
    return np.asarray(ImageOps.scale(page.filter(ImageFilter.GaussianBlur(2.2)), zoom))


@pytest.mark.parametrize("zoom", [1, 3])
def test_pale_and_blurred_digits_are_read(zoom):
    table = ngr.load("std.table").find(photographed(zoom)).best
    assert [cell["text"] for cell in table.data["cells"]] == ENTRIES
