"""Single images that try one thing each: size, emptiness, or ink that is no figure."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy.ndimage import gaussian_filter

from benchmarks.drawings import fletcher, tables
from benchmarks.drawings.geometry import Drawing, Figure, between, error, turn
from benchmarks.drawings.pen import Sheet, as_image, circle, erase, freehand, scan
from benchmarks.drawings.scenes import inked, stray, truth

TWELVE_MEGAPIXELS = (4000, 3000)


def blank_page(rng: Generator) -> Drawing:
    """Twelve megapixels of white, and one small cross."""
    side, corner = 600, (2600, 700)
    figure = fletcher.cross(rng, twigs=2).placed(complex(side, side) / 2, turn(20))
    page = Image.new("L", TWELVE_MEGAPIXELS, 255)
    page.paste(as_image(1 - inked(rng, (side, side), [figure], [])), corner)
    return Drawing(page, truth([figure.moved(lambda point: point + complex(*corner))]))


def large_photograph(rng: Generator) -> Drawing:
    """A sudoku grid in twelve megapixels: soft, as a phone's lens leaves it, with the sensor's grain."""
    small = tables.table(rng, (9, 9))
    factor = TWELVE_MEGAPIXELS[0] / small.image.width
    light = np.asarray(small.image.resize(TWELVE_MEGAPIXELS, Image.Resampling.BICUBIC), np.float32) / 255
    light += 0.015 * rng.standard_normal((*light.shape[:2], 1), np.float32)
    (table,) = small.truth["objects"]
    lines = (factor * (np.array(table["lines"]) + 0.5) - 0.5).tolist()
    return Drawing(as_image(light), {**small.truth, "objects": [{**table, "lines": lines}]})


def dense_text(rng: Generator) -> Drawing:
    """A page of capitals: thousands of short strokes that meet at every angle."""
    width, height, size = 1500, 2000, 30
    sheet = Sheet(width, height)
    for baseline in range(50, height - 20, size):
        sheet.write(complex(20, baseline), tables.prose(rng, 24).upper(), size, "ls")
    return Drawing(scan(rng, sheet.ink(), blur=0.6), truth([]))


def portrait(rng: Generator) -> Drawing:
    """A shaded head, with hair, spectacles and a striped shirt, in front of a blurred room."""
    width, height = 480, 600
    y, x = np.indices((height, width))
    light = 0.6 + gaussian_filter(rng.normal(0, 9, (height, width)), 22) + 0.12 * np.tanh((x - 390) / 5)

    def paint(centre: complex, radii: complex, shade: float | np.ndarray, softness: float = 1.5) -> None:
        reach = np.hypot((x - centre.real) / radii.real, (y - centre.imag) / radii.imag)
        cover = np.clip((1 - reach) * min(radii.real, radii.imag) / softness, 0, 1)
        light[:] += cover * (shade - light)

    paint(240 + 660j, 250 + 220j, 0.4 + 0.16 * np.sin(x / 4 + 3 * np.sin(y / 60)))
    paint(240 + 420j, 55 + 90j, 0.55)
    paint(240 + 230j, 135 + 165j, 0.16 + gaussian_filter(rng.normal(0, 0.7, light.shape), (9, 0.8)))
    paint(240 + 275j, 100 + 135j, 0.76 - ((x - 205) / 260) ** 2)
    paint(250 + 305j, 18 + 30j, 0.55, softness=14)
    paint(240 + 355j, 36 + 10j, 0.35, softness=4)
    spectacles = Sheet(width, height)
    for eye in (197 + 255j, 283 + 255j):
        paint(eye, 20 + 9j, 0.85)
        paint(eye, 9 + 9j, 0.12)
        paint(eye - 26j, 26 + 5j, 0.25, softness=3)
        spectacles.stroke(circle(eye, 33), 3)
    spectacles.stroke([230 + 250j, 250 + 250j], 3)
    light = gaussian_filter(light * (1 - 0.8 * spectacles.ink()), 0.8) + rng.normal(0, 0.015, light.shape)
    return Drawing(as_image(light[..., None] * np.array([1.05, 0.92, 0.82])), truth([]))


def showcase(rng: Generator) -> Drawing:
    """The paper's three figures, overlapping a little, in blue ink on cream paper."""
    width, height, radius = 1100, 620, 42
    figures: list[Figure] = [
        fletcher.honeycomb(rng, (2, 3, 3)).placed(245 + 335j, 0.8 * turn(8)),
        fletcher.cross(rng, 4).placed(570 + 290j, 0.9 * turn(-24)),
        fletcher.hnest(rng, 3).placed(885 + 335j, 0.85 * turn(10)),
    ]
    sheet = Sheet(width, height)
    strays = [stray(rng, (width, height)) for _ in range(7)]
    for line in [*strays, *(line for figure in figures for line in figure.lines)]:
        sheet.stroke(freehand(rng, line, 0.8), 3.2 + error(rng, 0.15), rng.uniform(0.8, 1))
    ink = sheet.ink()
    erased = between(figures[0].lines[9], 0.5)
    erase(ink, erased, radius)
    paper, pen = np.array([0.98, 0.965, 0.925]), np.array([0.09, 0.14, 0.33])
    image = as_image(paper + gaussian_filter(ink, 0.6)[..., None] * (pen - paper))
    return Drawing(image, truth(figures, [erased], radius))
