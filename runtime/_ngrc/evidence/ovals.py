"""Fits ellipses to the strokes and to the outlines of blobs.

A bent stroke proposes an ellipse, which then gathers whatever ink lies along it. So wires may touch or cross
it, and it may overshoot or fail to close. An ellipse is a row of three complex numbers: the images of the
unit circle's two radii, and its centre.
"""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from attrs import evolve, frozen
from scipy import ndimage
from scipy.spatial import KDTree

from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.stroke_graph import StrokeGraph
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import CURVING

_ROUND = np.exp(2j * np.pi * np.arange(48) / 48)
_SAMPLES = 24  # of a stroke that proposes
_LEAST_TURN, _ENOUGH_TURN = 0.9, 4.0  # of such a stroke
_ROUNDS = ((1.6, 0.45), (1.2, 0.6), (1.0, 0.65), (1.0, 0.65))  # a reach in bands, and the least ink within it
_ACROSS = np.array([-4, -2.5, -1.3, 0, 1.3, 2.5, 4])  # pens outwards, at which the paper is looked at
_PARALLEL = 0.7  # the cosine of the widest angle between an ellipse and its ink


@frozen(eq=False)
class Oval:
    frame: Table
    course: Table  # its ink, and the ellipse itself where there is none; closed
    fit: float  # from 0 to 1
    inked: float
    deviation: float  # of the ink from the ellipse, in pixels
    is_solid: bool
    thickness: float = PEN


def find_ovals(graph: StrokeGraph, ridges: Ridges) -> list[Oval]:
    """No two are much the same."""
    lines = [stroke.points for stroke in graph.strokes if len(stroke.points) > 2]
    lines += [blob.outline for blob in graph.blobs]
    stretches = [_resampled(points) for points in _bent_stretches(graph)]
    ovals = _fitted(graph, lines, stretches)
    ovals += [oval for oval in _bold_rings(graph) if not any(_is_about(oval, other) for other in ovals)]
    ovals = [evolve(oval, fit=oval.fit * _plainness(oval, ridges.smooth)) for oval in ovals]
    return [oval for oval in _doubting_letters(ovals, graph.silhouette.ink) if oval.fit > CURVING.least_fit]


def _bold_rings(graph: StrokeGraph) -> Iterator[Oval]:
    """A ring that the pen went round many times has no one centre line, but it has a round hole."""
    ink, width = graph.silhouette.ink, graph.silhouette.width
    contours, nesting = cv2.findContours(ink, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    holes = [
        ndimage.gaussian_filter1d(contour[:, 0] @ np.array([1, 1j]), max(2, len(contour) / 45), mode="wrap")
        for number, contour in enumerate(contours)
        if nesting[0, number, 3] >= 0 and len(contour) > 20 * PEN
    ]
    for oval in _fitted(graph, holes, [_resampled(hole) for hole in holes]):
        offsets, radius = oval.course - oval.frame[2], float(np.mean(radii(oval.frame)))
        steps = np.arange(1, min(radius, 10 * PEN))[:, None]
        rays = oval.course + steps * offsets / np.abs(offsets)
        is_inked = ndimage.map_coordinates(ink, [rays.imag, rays.real], order=0) > 0
        thickness = float(np.median(is_inked.sum(axis=0)))
        is_one_band = np.median(is_inked[: round(thickness)].sum(axis=0)) > 0.75 * thickness
        if is_one_band and CURVING.bold * width < thickness < 0.8 * len(steps):
            growth = 1 + thickness / 2 / radius
            frame, course = oval.frame * [growth, growth, 1], oval.frame[2] + growth * offsets
            yield evolve(oval, frame=frame, course=course, thickness=thickness)


def _is_about(ring: Oval, other: Oval) -> bool:
    """Whether another ellipse lies on a bold ring's ink."""
    apart = abs(ring.frame[2] - other.frame[2]) + abs(
        np.mean(radii(ring.frame)) - np.mean(radii(other.frame))
    )
    return bool(apart < ring.thickness + PEN)


def _fitted(graph: StrokeGraph, lines: list[Table], stretches: list[Table]) -> list[Oval]:
    if not (stretches and lines):
        return []
    ink, frames = _Ink(lines), _proposals(np.array(stretches))
    for reach, least in _ROUNDS:
        frames = frames[_are_plausible(frames, max(graph.silhouette.ink.shape))]
        places, is_inked = ink.along(frames, reach)
        is_kept = is_inked.mean(axis=1) > least
        frames = _refitted(frames[is_kept], places[is_kept], is_inked[is_kept])
    frames = frames[_are_plausible(frames, max(graph.silhouette.ink.shape))]
    return _distinct(_judged(frames, *ink.along(frames, 1.0), graph))


def radii(frames: Table) -> tuple[Table, Table]:
    """The longest and the shortest."""
    u, v = frames[..., 0], frames[..., 1]
    one, other = np.abs(u - 1j * v) / 2, np.abs(u + 1j * v) / 2
    return one + other, np.abs(one - other)


def _outward(frames: Table, places: Table) -> Table:
    return np.asarray(frames[:, :1] * places.real + frames[:, 1:2] * places.imag + frames[:, 2:])


def _inward(frames: Table, points: Table) -> Table:
    u, v, offsets = frames[:, :1], frames[:, 1:2], points - frames[:, 2:]
    return np.asarray(((offsets.conj() * v).imag + 1j * (u.conj() * offsets).imag) / (u.conj() * v).imag)


def _bent_stretches(graph: StrokeGraph) -> Iterator[Table]:
    yield from (blob.outline for blob in graph.blobs)
    paths = list(graph.paths_round_corners())
    pieces = [[step] for path in paths if len(path) > 1 for step in path]
    for path in (*paths, *pieces):
        if sum(graph.strokes[step.stroke].length for step in path) < 4 * PEN:
            continue
        points = graph.points(path)
        step = max(3, len(points) // 40)
        headings = np.unwrap(np.angle(np.diff(points[::step])))
        if len(headings) < 2 or np.ptp(headings) < _LEAST_TURN:
            continue
        yield points
        if np.ptp(headings) > _ENOUGH_TURN or len(path) > 1:  # It may have a tail, or go round twice.
            levels = np.linspace(headings.min(), headings.max(), 5)
            for low, high in zip(levels[:-2] + 0.2, levels[2:] - 0.2, strict=True):
                within = np.flatnonzero((headings > low) & (headings < high))
                if len(within) > 2 and high - low > _LEAST_TURN:
                    yield points[within[0] * step : (within[-1] + 1) * step + 1]


def _resampled(points: Table) -> Table:
    return np.asarray(points[np.arange(_SAMPLES) * (len(points) - 1) // (_SAMPLES - 1)])


def _solved(terms: Table, wanted: Table, damping: float) -> Table:
    """Least squares, for each of a batch."""
    across = terms.swapaxes(1, 2)
    system = across @ terms + damping * np.eye(terms.shape[2])
    return np.asarray(np.linalg.solve(system, across @ wanted[..., None])[..., 0].T)


def _proposals(stretches: Table) -> Table:
    """The circle and the conic that fit each best, algebraically."""
    middles = stretches.mean(axis=1)
    sizes = stretches.std(axis=1) + 1e-9
    places = (stretches - middles[:, None]) / sizes[:, None]
    terms = np.stack([places.real, places.imag, np.ones(places.shape), (places**2).real, (places**2).imag], 2)
    frames = []
    for count in (3, 5):
        x, y, level, *rest = _solved(terms[..., :count], np.abs(places) ** 2, 1e-6)
        # The conic is |z|² - Re(conj(skew) z²) - Re(conj(pull) z) = level.
        pull, skew = x + 1j * y, rest[0] + 1j * rest[1] if rest else np.zeros(len(x), complex)
        with np.errstate(all="ignore"):
            centres = (pull + skew * pull.conj()) / (2 * (1 - np.abs(skew) ** 2))
            squares = level + (pull.conj() * centres).real / 2
            major, minor = (np.sqrt(squares / (1 + sign * np.abs(skew))) for sign in (-1, 1))
        axes = sizes * np.exp(0.5j * np.angle(skew))
        frames.append(np.column_stack([major * axes, 1j * minor * axes, middles + sizes * centres]))
    every = np.concatenate(frames)
    return np.asarray(every[np.isfinite(every).all(axis=1)])


def _are_plausible(frames: Table, side: int) -> Table:
    longest, shortest = radii(frames)
    return np.asarray((shortest > CURVING.least_radius * PEN) & (longest < 0.7 * side))


class _Ink:
    def __init__(self, lines: list[Table]) -> None:
        self._points = np.concatenate(lines)
        counts = np.array([len(line) for line in lines])
        lasts, numbers = (np.cumsum(counts) - 1).repeat(counts), np.arange(len(self._points))
        firsts = lasts - counts.repeat(counts) + 1
        self._ways = (
            self._points[np.minimum(numbers + 2, lasts)] - self._points[np.maximum(numbers - 2, firsts)]
        )
        self._ways /= np.maximum(np.abs(self._ways), 1e-9)
        self._tree = KDTree(self._points.view(float).reshape(-1, 2), balanced_tree=False)

    def along(self, frames: Table, reach: float) -> tuple[Table, Table]:
        """The nearest ink to places all round each ellipse, in its frame, and whether that ink is its own."""
        points = _outward(frames, _ROUND)
        ways = _outward(frames, 1j * _ROUND) - frames[:, 2:]
        ways /= np.abs(ways)
        nearest = np.asarray(self._tree.query(as_rows(points))[1])
        misses = (self._points[nearest] - points) * ways.conj()
        longest, shortest = radii(frames)
        band = reach * (0.4 * PEN + CURVING.band * np.sqrt(longest * shortest))[:, None]
        is_beside = (np.abs(misses.imag) < band) & (np.abs(misses.real) < 1.5 + 0.7 * np.abs(misses.imag))
        is_parallel = np.abs((self._ways[nearest] * ways.conj()).real) > _PARALLEL
        # Thinning bends a stroke at a junction, but leaves it in its place.
        return _inward(frames, self._points[nearest]), is_beside & (
            is_parallel | (np.abs(misses) < 0.5 * PEN)
        )


def _refitted(frames: Table, places: Table, is_inked: Table) -> Table:
    """The ink's radius, as a series in its angle, moves and stretches the ellipse."""
    misses, ways = np.abs(places) - 1, np.exp(1j * np.angle(places))
    terms = np.stack([np.ones(ways.shape), ways.real, ways.imag, (ways**2).real, (ways**2).imag], 2)
    usual = (np.abs(misses) * is_inked).sum(axis=1, keepdims=True) / is_inked.sum(axis=1, keepdims=True)
    weights = is_inked / np.hypot(1, misses / (2 * usual + 0.005))
    size, x, y, plus, cross = _solved(terms * weights[..., None], misses * weights, 0.05)
    moved = np.column_stack([1 + size + plus + 1j * cross, cross + 1j * (1 + size - plus), x + 1j * y])
    return np.asarray(_outward(frames, moved) - frames[:, 2:] * [1, 1, 0])


def _judged(frames: Table, places: Table, is_inked: Table, graph: StrokeGraph) -> list[Oval]:
    """Corners tell against an ellipse, and they show in the ink's direction more than in its distance."""
    longest, shortest = radii(frames)
    misses = np.where(is_inked, np.abs(places) - 1, 0)
    ink, courses = graph.silhouette.ink, _outward(frames, np.where(is_inked, places, _ROUND))
    # Thinning dents a stroke where another meets it.
    junctions = np.array([node.point for node in graph.nodes if node.kind == "junction"], complex)
    tree = KDTree(junctions.view(float).reshape(-1, 2))
    is_clear = np.asarray(tree.query(as_rows(courses))[0]) > 1.4 * PEN
    is_clear |= is_clear.mean(axis=1, keepdims=True) < 0.5
    is_pair = is_inked & is_clear & np.roll(is_inked & is_clear, 2, axis=1)
    slopes = (misses - np.roll(misses, 2, axis=1)) / (4 * np.pi / len(_ROUND))
    squares = (np.minimum(slopes**2, 0.3) * is_pair).sum(axis=1) / np.maximum(is_pair.sum(axis=1), 1)
    inked = is_inked.mean(axis=1)
    # The corners of a polygon lie outside the band, and so would pass for gaps.
    is_astray = ~is_inked & is_clear & (np.abs(places) > 1) & (np.abs(places / _ROUND - 1) < 0.3)
    fits = 1 - (squares + 0.15 * is_astray.mean(axis=1)) / CURVING.wobble**2
    fits *= np.minimum((inked - CURVING.least_inked) / 0.15, 1).clip(0)
    insides = _outward(frames, np.concatenate([_ROUND[::4] * share for share in (0.15, 0.4, 0.6, 0.75)]))
    rows, columns = (
        np.rint(z).astype(int).clip(0, n - 1)
        for z, n in zip((insides.imag, insides.real), ink.shape, strict=True)
    )
    deviations = misses.std(axis=1) * np.sqrt(longest * shortest)
    return [
        Oval(
            frames[n],
            np.append(courses[n], courses[n, 0]),
            fits[n],
            inked[n],
            deviations[n],
            bool(ink[rows[n], columns[n]].mean() > 0.8),
        )
        for n in np.argsort(-fits * inked, kind="stable")
        if fits[n] > CURVING.least_fit
    ]


def _distinct(ovals: list[Oval]) -> list[Oval]:
    kept: list[Oval] = []
    for oval in ovals:
        if not any(
            _is_same(oval, other)
            for other in kept
            if abs(other.frame[2] - oval.frame[2]) < abs(other.frame[0])
        ):
            kept.append(oval)
    return kept


def _is_same(oval: Oval, other: Oval) -> bool:
    """Whether much of their ink is the same."""
    own, others = (_inward(other.frame[None], each.course[None, :-1])[0] for each in (oval, other))
    levels = np.interp(np.angle(own), np.angle(others), np.abs(others), period=2 * np.pi)
    return bool((np.abs(np.abs(own) - levels) * radii(other.frame)[1] < 0.5 * PEN).mean() > 0.4)


def _plainness(oval: Oval, image: Table) -> float:
    """1 for even ink with a sharp edge on even paper, and 0 for a round thing in a photograph."""
    normals = -1j * (_outward(oval.frame[None], 1j * _ROUND)[0] - oval.frame[2])
    normals *= np.sign((oval.frame[0].conjugate() * oval.frame[1]).imag) / np.abs(normals)
    points = (
        oval.course[:-1] + normals * (PEN * _ACROSS + (oval.thickness - PEN) / 2 * np.sign(_ACROSS))[:, None]
    )
    levels = ndimage.map_coordinates(image, [points.imag, points.real], order=1, mode="nearest")
    ink, paper = levels[2:4].max(axis=0), levels[4:].min(axis=0)
    within = ink if oval.is_solid else levels[:3].min(axis=0)
    contrast = max(float(np.median(ink - paper)), 1e-6)
    mottle = max(float(np.median(np.abs(side - np.roll(side, 8)))) for side in (paper, within))
    blur = float(np.median(levels[4] - paper)) / 3 if oval.is_solid else 0.0
    return float(np.clip(2 - max(mottle * (1 + oval.is_solid), blur) / contrast / CURVING.mottle, 0, 1))


def _doubting_letters(ovals: list[Oval], ink: Table) -> list[Oval]:
    """A small ring is a letter, or the bowl of one, if other shapes of its height stand close beside it."""
    small = [oval for oval in ovals if 2 * radii(oval.frame)[0] < CURVING.tallest_letter * PEN]
    if not small:
        return ovals
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(ink)
    left, top, width, height = boxes[:, :4].T
    owners = {}
    for oval in small:
        x, y = np.rint([oval.course.real, oval.course.imag]).astype(int)
        under = labels[y.clip(0, len(ink) - 1), x.clip(0, ink.shape[1] - 1)]
        owners[oval] = int(np.bincount(under, under > 0).argmax())
    is_plain = np.zeros(len(boxes), bool)  # nothing but a ring, as in a row of beads
    beside = {}
    for oval, own in owners.items():
        tall, across = height[own], np.ptp(oval.course.real)
        is_plain[own] |= max(width[own] - across, tall - np.ptp(oval.course.imag)) < 2 * PEN
        gaps = np.maximum(left - left[own] - width[own], left[own] - left - width)
        overlaps = np.minimum(top + height, top[own] + tall) - np.maximum(top, top[own])
        is_near = (gaps < 0.6 * tall) & (gaps > -0.3 * tall) & (overlaps > 0.6 * np.minimum(height, tall))
        is_alike = (height > 0.55 * tall) & (height < 1.8 * tall)
        if tall < min(5 * radii(oval.frame)[0], 1.5 * CURVING.tallest_letter * PEN):
            beside[oval] = np.flatnonzero(is_near & is_alike)
    letters: set[Oval] = set()
    while more := {
        oval
        for oval, near in beside.items()
        if oval not in letters and len(near) and not is_plain[[owners[oval], *near]].all()
    }:
        letters |= more
        is_plain[[owners[oval] for oval in more]] = False
    return [evolve(oval, fit=CURVING.letter * oval.fit) if oval in letters else oval for oval in ovals]
