"""Templates other than the bar (section 6.1): finds where each lies in the image, at any size and angle.

Correlation proposes places. It cannot tell ink that is missing from ink that another stroke adds, such as
the wire through a bead, so each place is then judged on those two counts apart.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from _ngrc.evidence.ink import MARK, Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.kernels.kernel import IntegerRows, SingleRows, Table, kernel
from _ngrc.model.grammar import Template
from _ngrc.model.struts import STRUT_SHAPES, as_picture
from _ngrc.parts.kind import SEED, PartKind

_SPAN = 12  # the image is resampled so that a template's unit square is this many pixels wide
_REACH = 9  # and it is compared this far from its centre, to take in some paper
_FINE = 4  # a template is drawn this many times finer than that
_STEPS = np.arange(-_REACH, _REACH + 1)
_WINDOW = np.hypot(_STEPS, _STEPS[:, None]) <= _REACH
_SIZE_STEP = 1.12
_TURNS = 24
_LEAST_SIZE = {"disc": 2.5 * PEN, "ring": 4 * PEN, "picture": 5 * PEN}
_LEAST_CORRELATION = 0.4
# Either of these alone makes a place worthless. Both are in units of the mark's own darkness.
_MOST_MISSING, _MOST_SURPLUS = 0.28, 0.45
_LEAST_FIT = 0.3
_SEED_TURNS = 12


def _ink_of(template: Template, places: Table, size: float) -> Table:
    """From 0 to 1, at complex places in the template's own frame."""
    if template.shape == "disc":
        return (np.abs(places) < 0.5).astype(float)
    if template.shape == "ring":
        return (np.abs(np.abs(places) - 0.5) < max(PEN / size / 2, 0.04)).astype(float)
    picture = np.array(template.ink) / 255
    side, (height, width) = max(picture.shape), picture.shape
    picture = ndimage.gaussian_filter(picture, side / (_FINE * _SPAN) / 2, mode="constant")
    pixels = [places.imag * side + (height - 1) / 2, places.real * side + (width - 1) / 2]
    return np.asarray(ndimage.map_coordinates(picture, pixels, order=1, mode="grid-constant"))


def _frames(template: Template) -> tuple[Table, Table, bool]:
    """The directions and handednesses to try, and whether the template is its own mirror image."""
    if template.shape != "picture":
        return np.ones(1, complex), np.zeros(1, bool), True
    picture = np.array(template.ink)
    is_symmetric = bool(np.abs(picture - picture[::-1]).sum() <= 0.1 * picture.sum())
    numbers = np.arange(_TURNS if is_symmetric else 2 * _TURNS)
    return np.exp(2j * np.pi * numbers / _TURNS), numbers >= _TURNS, is_symmetric


def _drawn(template: Template, directions: Table, mirrored: Table, size: float) -> Table:
    """The template's ink in each frame, on a fine grid."""
    side = _FINE * len(_STEPS)
    steps = (np.arange(side) - (side - 1) / 2) / (_FINE * _SPAN)
    places = (steps + 1j * steps[:, None]) / directions[:, None, None]
    return _ink_of(template, np.where(mirrored[:, None, None], places.conj(), places), size)


def _views(drawn: Table, size: float) -> Table:
    """Each drawing as the resampled image would show it: a row of the window's pixels, with 1 the darkest."""
    side, sigma = len(_STEPS), math.hypot(0.45, _SPAN / size)
    offsets = (np.arange(_FINE * side) - (_FINE * side - 1) / 2) / _FINE - _STEPS[:, None]
    blur = np.exp(-0.5 * (offsets / sigma) ** 2)
    views = (blur @ drawn @ blur.T)[:, _WINDOW]
    return np.asarray(views / np.maximum(views.max(axis=1, keepdims=True), 1e-9))


@kernel
def _correlate(
    image: SingleRows, templates: SingleRows, window: IntegerRows, least: float
) -> tuple[SingleRows, Annotated[Table, np.int32, 2]]:
    """At each pixel, the best normalised correlation among the templates, and which gave it.

    `window` lists rows and columns. A place is skipped unless it has `least` contrast near its centre.
    """
    height, width = image.shape[0] - 2 * _REACH, image.shape[1] - 2 * _REACH
    best, which = np.zeros((height, width), np.float32), np.zeros((height, width), np.int32)
    patch = np.empty(len(window), np.float32)
    for y in range(height):
        for x in range(width):
            low, high = np.inf, -np.inf
            for i in range(3, 2 * _REACH - 2, 3):
                for j in range(3, 2 * _REACH - 2, 3):
                    low, high = min(low, image[y + i, x + j]), max(high, image[y + i, x + j])
            if high - low < least:
                continue
            total = squares = np.float32(0)
            for k in range(len(patch)):
                patch[k] = image[y + window[k, 0], x + window[k, 1]] - low
                total += patch[k]
                squares += patch[k] * patch[k]
            norm = math.sqrt(max(float(squares - total * total / len(patch)), 1e-12))
            for number in range(len(templates)):
                template, dot = templates[number], np.float32(0)
                for k in range(len(patch)):
                    dot += patch[k] * template[k]
                if dot > best[y, x] * norm:
                    best[y, x], which[y, x] = dot / norm, number
    return best, which


def _peaks(image: Table, views: Table, least: float) -> tuple[Table, Table]:
    """Where the views correlate best: each place as a row and a column, and the view that fits it."""
    templates = views - views.mean(axis=1, keepdims=True)
    templates /= np.maximum(np.linalg.norm(templates, axis=1, keepdims=True), 1e-9)
    padded = np.pad(image, _REACH, mode="edge")
    window = np.ascontiguousarray(np.argwhere(_WINDOW))
    best, which = _correlate(padded, np.ascontiguousarray(templates, np.float32), window, least)
    rows, columns = np.nonzero((best > _LEAST_CORRELATION) & (best == ndimage.maximum_filter(best, 3)))
    places, peaks, around = (
        np.column_stack([rows, columns]).astype(float),
        best[rows, columns],
        np.pad(best, 1, "edge"),
    )
    for axis, (down, right) in enumerate(((1, 0), (0, 1))):
        before, after = (around[rows + 1 + sign * down, columns + 1 + sign * right] for sign in (-1, 1))
        places[:, axis] += (after - before) / (2 * np.maximum(2 * peaks - before - after, 1e-6))
    return places, which[rows, columns]


def _fits(image: Table, places: Table, views: Table) -> Table:
    """For each place and its view: 1 if all the ink is there, with paper around it, and else less."""
    pixels = places.T[:, :, None] + (np.argwhere(_WINDOW) - _REACH).T[:, None, :]
    patches = ndimage.map_coordinates(image, pixels, order=1, mode="nearest")
    inked, paper = views > 0.5, views < 0.25
    patches -= np.quantile(patches, 0.2, axis=1, keepdims=True)
    darkness = (patches * inked).sum(axis=1) / np.maximum((views * inked).sum(axis=1), 1e-9)
    errors = patches / np.maximum(darkness, 1e-9)[:, None] - views
    missing = np.sqrt((np.minimum(errors, 0) ** 2 * inked).sum(axis=1) / np.maximum(inked.sum(axis=1), 1))
    surplus = (np.clip(errors, 0, 1) * paper).sum(axis=1) / np.maximum(paper.sum(axis=1), 1)
    return np.asarray(1 - (missing / _MOST_MISSING) ** 2 - (surplus / _MOST_SURPLUS) ** 2)


def _sightings(ridges: Ridges, template: Template) -> Table:
    """At every size, so that one piece of ink may have many."""
    directions, mirrored, is_symmetric = _frames(template)
    picture, (height, width) = Image.fromarray(ridges.smooth), ridges.smooth.shape
    found, size = [np.zeros(0, MARK)], _LEAST_SIZE[template.shape]
    drawn = _drawn(template, directions, mirrored, size)
    while size < min(height, width):
        if template.shape == "ring":  # It is one pen thick, whatever its size.
            drawn = _drawn(template, directions, mirrored, size)
        shape = (round(width * _SPAN / size), round(height * _SPAN / size))
        image, views = np.asarray(picture.resize(shape, Image.Resampling.BILINEAR)), _views(drawn, size)
        places, frames = _peaks(image, views, 2 * ridges.clear * min(1, _SPAN / size))
        marks = np.zeros(len(places), MARK)
        marks["y"], marks["x"] = ((places + 0.5) * (height / shape[1], width / shape[0]) - 0.5).T
        marks["dx"], marks["dy"] = size * directions[frames].real, size * directions[frames].imag
        marks["fit"], marks["mirrored"] = _fits(image, places, views[frames]), mirrored[frames]
        # The end or the crossing of plain strokes looks much like any mark of the least size.
        marks["fit"] -= 0.55 * (_LEAST_SIZE[template.shape] / size) ** 4
        found.append(marks[marks["fit"] > _LEAST_FIT])
        size *= _SIZE_STEP
    marks = np.concatenate(found)
    marks["round"] = template.shape != "picture"
    if template.shape == "picture" and is_symmetric:
        marks = np.repeat(marks, 2)
        marks["mirrored"][1::2] = True
    return marks


def find_marks(ridges: Ridges, templates: Sequence[Template]) -> Table:
    """Rival readings of one piece of ink share a `place`."""
    found = [_sightings(ridges, template) for template in templates]
    marks = np.concatenate([np.zeros(0, MARK), *found])
    if not len(marks):
        return marks
    marks["template"] = np.repeat(np.arange(len(found)), [len(some) for some in found])
    marks = marks[np.argsort(-marks["fit"], kind="stable")]
    centres, sizes = np.column_stack([marks["x"], marks["y"]]), np.hypot(marks["dx"], marks["dy"])
    tree, is_kept = KDTree(centres), np.zeros(len(marks), bool)
    marks["place"] = -1
    for number in range(len(marks)):
        if marks["place"][number] < 0:
            near = np.array(sorted(tree.query_ball_point(centres[number], 0.5 * sizes[number])))
            # A ring may hold other marks, but a small mark within a solid one is a piece of it.
            scales = np.log(sizes[near] / sizes[number])
            is_hollow = templates[marks["template"][number]].shape == "ring"
            near = near[(marks["place"][near] < 0) & ((np.abs(scales) if is_hollow else scales) < 0.6)]
            marks["place"][near] = number
            readings = 2 * marks["template"][near] + marks["mirrored"][near]
            is_kept[near[np.unique(readings, return_index=True)[1]]] = True
    return np.asarray(marks[is_kept])


class Marks(PartKind):
    shapes: tuple[str, ...] = ("disc", "picture", *STRUT_SHAPES)
    sees_fills = True

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        return find_marks(ridges, [as_picture(template) for template in templates])

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        """A round mark shows no direction, so it is a seed in each of several."""
        marks = ink.marks
        numbers = np.repeat(sightings, np.where(marks["round"][sightings], _SEED_TURNS // 2, 1))
        turns = np.arange(len(numbers)) - np.searchsorted(numbers, numbers)
        axes = (marks["dx"] + 1j * marks["dy"])[numbers] * np.exp(2j * np.pi * turns / _SEED_TURNS)
        seeds = np.zeros(len(numbers), SEED)
        seeds["track"], seeds["dx"], seeds["dy"] = numbers, axes.real, axes.imag
        for name in ("template", "x", "y"):
            seeds[name] = marks[name][numbers]
        return seeds


KIND = Marks()
