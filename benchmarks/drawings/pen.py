"""From geometry to pixels: an unsteady hand, a pen, and a scanner or a camera."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.ndimage import gaussian_filter

from benchmarks.drawings.geometry import Line, Mark, Points, error, slip

Ink = NDArray[np.float32]  # from 0 (paper) to 1

OVERSAMPLING = 3  # odd, so that a pixel's centre is a subpixel's centre
ARROWHEAD = np.array([0.5, -0.5 + 0.36j, -0.3, -0.5 - 0.36j])


class Sheet:
    """Paper that takes anti-aliased ink. The point 0 is the centre of the top left pixel."""

    def __init__(self, width: int, height: int) -> None:
        self._image = Image.new("L", (width * OVERSAMPLING, height * OVERSAMPLING))
        self._draw = ImageDraw.Draw(self._image)

    def stroke(self, points: Points | Sequence[complex], width: float, darkness: float = 1) -> None:
        points = np.asarray(points, complex)
        for start, end in pairwise(points):
            side = 0.5j * (end - start) / abs(end - start) * (width - 1 / OVERSAMPLING)
            self.fill([start + side, end + side, end - side, start - side], darkness)
        for point in points:
            self.fill(circle(point, (width - 1 / OVERSAMPLING) / 2, 12), darkness)

    def fill(self, outline: Points | Sequence[complex], darkness: float = 1) -> None:
        fine = (np.asarray(outline, complex) + 0.5 + 0.5j) * OVERSAMPLING
        corners = [(int(np.floor(point.real)), int(np.floor(point.imag))) for point in fine]
        self._draw.polygon(corners, fill=round(255 * darkness))

    def stamp(self, mark: Mark, width: float, darkness: float = 1) -> None:
        centre, across = sum(mark.span) / 2, mark.span[1] - mark.span[0]
        if mark.shape == "ring":
            self.stroke(circle(centre, (abs(across) - width) / 2), width, darkness)
        elif mark.shape == "disc":
            self.fill(circle(centre, abs(across) / 2), darkness)
        else:
            self.fill(centre + across * ARROWHEAD, darkness)

    def write(self, place: complex, text: str, size: float, anchor: str = "mm") -> None:
        fine = (place + 0.5 + 0.5j) * OVERSAMPLING
        self._draw.text(
            (fine.real, fine.imag), text, 255, anchor=anchor, font_size=round(size * OVERSAMPLING)
        )

    def ink(self) -> Ink:
        return np.asarray(self._image.reduce(OVERSAMPLING), np.float32) / np.float32(255)


def circle(centre: complex, radius: float, sides: int = 48) -> Points:
    return np.asarray(centre + radius * np.exp(2j * np.pi * np.arange(sides + 1) / sides), complex)


def freehand(rng: Generator, line: Line, roughness: float = 1) -> Points:
    """The path of a hand that aims at `line`: it misses both ends a little, bows, and wavers."""
    start, end = (point + slip(rng, 1.2 * roughness) for point in line)
    length = abs(end - start)
    share = np.linspace(0, 1, 17)
    bow = roughness * min(0.015 * length, 2.5)
    aside = sum(error(rng, bow / wave**1.5) * np.sin(np.pi * wave * share) for wave in (1, 2, 3, 4))
    return np.asarray(start + (end - start) * (share + 1j * aside / length), complex)


def erase(ink: Ink, centre: complex, radius: float) -> None:
    rows, columns = np.ogrid[: ink.shape[0], : ink.shape[1]]
    ink[np.hypot(columns - centre.real, rows - centre.imag) < radius] = 0


def as_image(light: NDArray[np.floating]) -> Image.Image:
    return Image.fromarray(np.rint(255 * np.clip(light, 0, 1)).astype(np.uint8))


def scan(rng: Generator, ink: Ink, blur: float = 1.0, noise: float = 0.03) -> Image.Image:
    """A grey image under even light."""
    return as_image(0.92 * (1 - gaussian_filter(ink, blur)) + rng.normal(0, noise, ink.shape))


def photograph(rng: Generator, ink: Ink, colour: Sequence[float] = (0.12, 0.12, 0.14)) -> Image.Image:
    """A colour image of tinted, mottled paper, with dark corners and the soft edge of a shadow."""
    height, width = ink.shape
    rows, columns = np.ogrid[:height, :width]
    place = (columns - width / 2 + 1j * (rows - height / 2)) / max(ink.shape)
    vignette = 1 - rng.uniform(0.2, 0.7) * abs(place - slip(rng, 0.1)) ** 2
    beyond = (place * np.exp(2j * np.pi * rng.random())).real - rng.uniform(-0.1, 0.4)
    shadow = 1 - rng.uniform(0, 0.18) * (1 + np.tanh(beyond / rng.uniform(0.03, 0.2)))
    mottling = 1 + gaussian_filter(rng.normal(0, 0.06, ink.shape), 2.5)
    paper = rng.uniform(0.72, 0.92) * np.array([1, rng.uniform(0.95, 1), rng.uniform(0.86, 1)])
    cover = gaussian_filter(ink, rng.uniform(0.6, 1.2))[..., None]
    light = (vignette * shadow * mottling)[..., None] * (paper + cover * (np.array(colour) - paper))
    return as_image(light + rng.normal(0, rng.uniform(0.006, 0.02), (height, width, 1)))
