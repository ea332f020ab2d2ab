"""Templates other than the bar (section 6.1): finds where each correlates with the image, at any size."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from runtime.engine.ink import MARK
from runtime.engine.kernel import Table, kernel
from runtime.engine.pen import PEN
from runtime.engine.ridges import Ridges
from runtime.engine.seeds import SEED
from runtime.grammar import Template

_SPAN = 12  # the image is resampled so that a template's unit square is this many pixels wide
_REACH = 9  # and it is compared this far from its centre, to take in some paper
_SIZE_STEP = 1.15
_TURNS = 24
_LEAST_SIZE = {"disc": 2.2 * PEN, "ring": 4 * PEN, "picture": 4 * PEN}
_POOR, _GOOD = 0.6, 0.85  # normalised correlations
_SEED_TURNS = 12


def _drawn(template: Template, size: float, turn: float, mirrored: bool) -> Table:
    """The template as the resampled image would show it, with no mean and unit norm within a circle."""
    fine = 4
    steps = (np.arange(fine * (2 * _REACH + 1)) - (fine * (2 * _REACH + 1) - 1) / 2) / (fine * _SPAN)
    places = (steps + 1j * steps[:, None]) * np.exp(-1j * turn)
    if template.shape == "disc":
        ink = (np.abs(places) < 0.5).astype(float)
    elif template.shape == "ring":
        ink = (np.abs(np.abs(places) - 0.5) < max(PEN / size / 2, 0.04)).astype(float)
    else:
        picture = np.array(template.ink, float)
        side, (height, width) = max(picture.shape), picture.shape
        rows = (-places.imag if mirrored else places.imag) * side + (height - 1) / 2
        ink = ndimage.map_coordinates(picture, [rows, places.real * side + (width - 1) / 2], order=1, mode="grid-constant")
    ink = ndimage.gaussian_filter(ink, fine * math.hypot(0.5, _SPAN / size))[fine // 2 :: fine, fine // 2 :: fine]
    window = _window()
    ink = (ink - ink[window].mean()) * window
    return np.asarray(ink / (np.linalg.norm(ink) or 1), np.float32)


def _window() -> Table:
    steps = np.arange(-_REACH, _REACH + 1)
    return np.hypot(steps, steps[:, None]) <= _REACH


@kernel
def _correlate(image: Table, templates: Table, window: Table, least: float) -> tuple[Table, Table]:
    """At each pixel, the best normalised correlation among the templates, and which gave it."""
    height, width = image.shape[0] - 2 * _REACH, image.shape[1] - 2 * _REACH
    best, which = np.zeros((height, width), np.float32), np.zeros((height, width), np.int32)
    patch, area = np.empty(len(window), np.float32), window.sum()
    side = 2 * _REACH + 1
    for y in range(height):
        for x in range(width):
            low, high = np.inf, -np.inf
            for i in range(3, side - 3, 3):
                for j in range(3, side - 3, 3):
                    low, high = min(low, image[y + i, x + j]), max(high, image[y + i, x + j])
            if high - low < least:
                continue
            for i in range(side):
                for j in range(side):
                    patch[i * side + j] = image[y + i, x + j] - low
            total = squares = np.float32(0)
            for k in range(len(patch)):
                total += patch[k] * window[k]
                squares += patch[k] * patch[k] * window[k]
            norm = math.sqrt(max(squares - total * total / area, 1e-12))
            for number in range(len(templates)):
                template, dot = templates[number], np.float32(0)
                for k in range(len(patch)):
                    dot += patch[k] * template[k]
                if dot > best[y, x] * norm:
                    best[y, x], which[y, x] = dot / norm, number
    return best, which


def _sightings(ridges: Ridges, template: Template, number: int) -> list[tuple[float, ...]]:
    is_round = template.shape != "picture"
    # A picture that is its own mirror image needs no second look.
    is_symmetric = is_round or np.abs(np.array(template.ink) - np.array(template.ink)[::-1]).mean() < 4
    turns = [0.0] if is_round else [2 * math.pi * k / _TURNS for k in range(_TURNS)]
    frames = [(turn, mirrored) for turn in turns for mirrored in ((False,) if is_symmetric else (False, True))]
    picture, (height, width) = Image.fromarray(ridges.smooth), ridges.smooth.shape
    found, size = [], _LEAST_SIZE[template.shape]
    while size < min(height, width):
        shape = (round(width * _SPAN / size), round(height * _SPAN / size))
        image = np.pad(np.asarray(picture.resize(shape, Image.Resampling.BILINEAR)), _REACH, mode="edge")
        drawn = np.array([_drawn(template, size, *frame).ravel() for frame in frames])
        least = 2 * ridges.clear * min(1, _SPAN / size)
        best, which = _correlate(image, drawn, _window().astype(np.float32).ravel(), least)
        for row, column in np.argwhere((best > _POOR) & (best == ndimage.maximum_filter(best, 3))):
            turn, mirrored = frames[which[row, column]]
            x, y = (column + 0.5) * width / shape[0] - 0.5, (row + 0.5) * height / shape[1] - 0.5
            fit = (best[row, column] - _POOR) / (_GOOD - _POOR)
            axis = (size * math.cos(turn), size * math.sin(turn))
            found += [(x, y, *axis, fit, number, is_round, m, 0, 0) for m in ({False, not is_round} if is_symmetric else {mirrored})]
        size *= _SIZE_STEP
    return found


def find_marks(ridges: Ridges, templates: Sequence[Template]) -> Table:
    """Rival readings of one piece of ink share a `place`."""
    marks = np.array([m for number, t in enumerate(templates) for m in _sightings(ridges, t, number)], MARK)
    if not len(marks):
        return marks
    marks = marks[np.argsort(-marks["fit"], kind="stable")]
    centres, sizes = np.column_stack([marks["x"], marks["y"]]), np.hypot(marks["dx"], marks["dy"])
    tree, is_kept = KDTree(centres), np.zeros(len(marks), bool)
    marks["place"] = -1
    for number in range(len(marks)):
        if marks["place"][number] < 0:
            near = np.array(sorted(tree.query_ball_point(centres[number], 0.5 * sizes[number])))
            near = near[(marks["place"][near] < 0) & (np.abs(np.log(sizes[near] / sizes[number])) < 0.6)]
            marks["place"][near] = number
            is_kept[near[np.unique(2 * marks["template"][near] + marks["mirrored"][near], return_index=True)[1]]] = True
    marks["fit"] = np.minimum(marks["fit"], 1)
    marks = marks[is_kept]
    return marks[np.argsort(marks["x"], kind="stable")]


def mark_seeds(marks: Table) -> Table:
    """A round mark shows no direction, so it is a seed in each of several."""
    numbers = np.repeat(np.arange(len(marks)), np.where(marks["round"], _SEED_TURNS // 2, 1))
    turns = np.arange(len(numbers)) - np.searchsorted(numbers, numbers)
    axes = (marks["dx"] + 1j * marks["dy"])[numbers] * np.exp(2j * np.pi * turns / _SEED_TURNS)
    seeds = np.zeros(len(numbers), SEED)
    seeds["track"], seeds["dx"], seeds["dy"] = numbers, axes.real, axes.imag
    for name in ("template", "x", "y"):
        seeds[name] = marks[name][numbers]
    return seeds
