"""From any mode of pixels to grey levels in which the ink keeps its contrast.

Whether the ink is the darker or the lighter is left for the recogniser to find.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops

from _ngrc.formats.images.levels import Grey, unit_range

_SAMPLED_LINES = 96  # rows, and as many columns: enough to cross a figure a hundredth of the page wide
_FAINTEST_EDGE = 16  # levels of 255, above JPEG's ripple
_EDGE_OVER_NOISE = 4  # times the median step, which noise alone hardly reaches
_LOST_CONTRAST = 0.45  # an edge that keeps less of its strongest channel is lost: pure green keeps 0.41
_TOLERATED_LOSS = 0.05  # of the edges; luminance has the least noise, so it is not given up lightly

_ONE_COLOUR = 8  # levels of 255 within which the visible pixels count as alike
_PAPER_BLOCKS = 32  # along the longer side; a stroke does not fill such a block
_LIGHT_INK = 150  # mean level of 255 above which strokes show better on black


def grey_of_image(image: Image.Image) -> Grey:
    if image.mode.startswith(("I", "F")):
        return unit_range(np.asarray(image))
    if image.mode == "LAB":
        image = image.getchannel("L")
    elif image.has_transparency_data:
        image = _flattened(image)
    if image.mode in ("1", "L"):
        return unit_range(np.asarray(image))
    return unit_range(np.asarray(_most_telling(image if image.mode == "RGB" else image.convert("RGB"))))


def grey_of_array(pixels: NDArray[Any]) -> Grey:
    """`pixels` has rows and columns, and perhaps an axis of grey or RGB, with or without alpha."""
    if pixels.ndim == 2 or pixels.shape[2] == 1:
        return unit_range(pixels.reshape(pixels.shape[:2]))
    return grey_of_image(image_of_array(pixels))


def image_of_array(pixels: NDArray[Any]) -> Image.Image:
    """`pixels` has an axis of channels. Colour is brought to its own scale before it is cut to 8 bits."""
    if pixels.shape[2] == 1:
        grey = pixels[..., 0]
        return Image.fromarray(grey if grey.dtype == np.uint8 else unit_range(grey))
    if pixels.dtype != np.uint8:
        colours = 3 if pixels.shape[2] >= 3 else 1
        groups = (unit_range(group) for group in np.split(pixels, [colours], axis=2) if group.size)
        pixels = np.dstack([np.rint(group * 255, out=group).astype(np.uint8) for group in groups])
    return Image.fromarray(pixels)


def _flattened(image: Image.Image) -> Image.Image:
    """The image on a backdrop against which its ink shows."""
    if image.mode == "La":
        image = image.convert("LA")
    image = image if image.mode == "RGBA" else image.convert("RGBA")
    alpha, colours = image.getchannel("A"), image.convert("RGB")
    least, most = np.flatnonzero(alpha.histogram())[[0, -1]]
    if least == most:
        return colours
    visible = alpha.point(lambda level: 255 * int(2 * level > least + most))
    counts = np.reshape(colours.histogram(visible), (3, 256))
    if all(np.ptp(np.flatnonzero(channel)) <= _ONE_COLOUR for channel in counts):
        return ImageChops.invert(alpha)  # the drawing is in the alpha channel alone
    backdrop = _opaque_paper(colours, visible)
    if backdrop is None:
        level = (counts @ np.arange(256)).sum() / counts.sum()
        backdrop = (0, 0, 0) if level > _LIGHT_INK else (255, 255, 255)
    flat = Image.new("RGB", image.size, backdrop)
    flat.paste(colours, mask=alpha)
    return flat


def _opaque_paper(colours: Image.Image, visible: Image.Image) -> tuple[int, ...] | None:
    """The paper's colour, if what is visible is mostly a sheet or filled shapes, and not just strokes."""
    block = max(8, max(visible.size) // _PAPER_BLOCKS)
    cover = np.asarray(visible.reduce(block)) / 255
    filled = cover == 1
    if filled.sum() < max(cover.sum() / 2, cover.size / 10):
        return None
    return tuple(int(level) for level in np.median(np.asarray(colours.reduce(block))[filled], axis=0))


def _most_telling(image: Image.Image) -> Image.Image:
    """Luminance, unless that loses the ink: yellow on white, blue on black, or red on green."""
    width, height = image.size
    rows = image.resize((width, min(height, _SAMPLED_LINES)), Image.Resampling.NEAREST)
    columns = image.resize((min(width, _SAMPLED_LINES), height), Image.Resampling.NEAREST)
    samples = (rows, columns.transpose(Image.Transpose.TRANSPOSE))
    reach = 2 + max(image.size) // 1000  # pixels; larger pictures have softer edges

    def steps(views: list[Image.Image]) -> NDArray[np.int16]:
        lines = [np.asarray(view).astype(np.int16) for view in views]
        return np.concatenate([abs(line[:, reach:] - line[:, :-reach]).ravel() for line in lines])

    strongest = reduce(np.maximum, (steps([sample.getchannel(band) for sample in samples]) for band in "RGB"))
    noise = float(np.median(strongest[::7])) if strongest.size else 0
    edges = strongest > max(_FAINTEST_EDGE, _EDGE_OVER_NOISE * noise)

    def losses(views: list[Image.Image]) -> int:
        return int(np.count_nonzero(steps(views)[edges] < _LOST_CONTRAST * strongest[edges]))

    lost = losses([sample.convert("L") for sample in samples])
    if lost > _TOLERATED_LOSS * edges.sum():
        paper = [int(level) for level in np.median(np.asarray(rows), axis=(0, 1))]
        fewest, lightest = min(
            (losses([_extreme_channel(sample, paper, lightest) for sample in samples]), lightest)
            for lightest in (False, True)
        )
        if fewest < lost / 2:
            return _extreme_channel(image, paper, lightest)
    return image.convert("L")


def _extreme_channel(image: Image.Image, paper: list[int], lightest: bool) -> Image.Image:
    """Each pixel's darkest or lightest channel, once the channels are shifted to make the paper grey."""
    neutral = min(paper) if lightest else max(paper)
    channels = (
        image.getchannel(band).point(np.clip(np.arange(256) + neutral - level, 0, 255).tolist())
        for band, level in zip("RGB", paper, strict=True)
    )
    return reduce(ImageChops.lighter if lightest else ImageChops.darker, channels)
