"""Line work as straight sticks, each a bar, a wedge, a row of hashes or a wave, and as circles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import cv2
import numpy as np
from attrs import frozen
from scipy.spatial import KDTree
from skimage.morphology import skeletonize

from _ngrc.evidence.silhouette import Silhouette
from _ngrc.evidence.skeleton import find_chains
from _ngrc.evidence.stencil import Stencil, window_of
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.graphs import gather
from _ngrc.tuning import FRAMING

_LARGEST_WINDOW = 700_000  # pixels


@frozen(eq=False)
class Stick:
    start: complex  # the narrow end, if it has one
    end: complex
    shape: str = "bar"
    width: float = 0.0  # at its end

    @property
    def ends(self) -> tuple[complex, complex]:
        return self.start, self.end

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def middle(self) -> complex:
        return (self.start + self.end) / 2

    @property
    def way(self) -> complex:
        return (self.end - self.start) / (self.length or 1) or 1

    def seen(self, point: complex) -> complex:
        """How far a point lies along it from its start, and to its side."""
        return (point - self.start) / self.way

    def distance(self, point: complex) -> float:
        place = self.seen(point)
        return abs(place - min(max(place.real, 0), self.length))


@frozen
class Circle:
    centre: complex
    radius: float


def usual_length(sticks: Sequence[Stick], pen: float) -> float:
    """Scraps count for little, and so do a few long rules."""
    lengths = np.sort([stick.length for stick in sticks if stick.length > 3 * pen] or [10 * pen])
    weights = np.cumsum(np.minimum(lengths, 2 * np.quantile(lengths, 0.75)))
    return float(lengths[np.searchsorted(weights, 0.55 * weights[-1])])


def trace(stencil: Stencil) -> tuple[list[Stick], list[Circle]]:
    """Of the blobs that are too large to be glyphs or dashes."""
    are_large, pen = ~stencil.blobs["is_letter"] & ~stencil.blobs["is_small"], stencil.pen
    ink = stencil.mask(are_large)
    depths = cv2.distanceTransform(ink, cv2.DIST_L2, 5)
    # The usual thinning may eat a stroke at 45 degrees from its free end. Lee's does not, but is slow.
    for number in np.flatnonzero(are_large):
        window = window_of(stencil.blobs["low"][number], stencil.blobs["high"][number])
        if (own := stencil.owners[window] == number + 1).size < _LARGEST_WINDOW:
            ink[window][own] = skeletonize(own, method="lee")[own]
    lines = list(_centre_lines(ink, depths, pen))
    corners = [_corners(line, FRAMING.straight * max(pen, FRAMING.pen)) for line in lines]
    pieces = [
        [Stick(line[a], line[b]) for a, b in pairwise(own)] for line, own in zip(lines, corners, strict=True)
    ]
    usual = usual_length([stick for own in pieces for stick in own], pen)
    circles = _circles([line for line, own in zip(lines, corners, strict=True) if len(own) > 3], pen)
    sticks: list[Stick] = []
    for line, own in zip(lines, corners, strict=True):
        if not any(abs(abs(line - ring.centre) - ring.radius).mean() < pen for ring in circles):
            sticks += _sticks(line, own, usual, stencil)
    return sticks, circles


def _centre_lines(ink: Table, depths: Table, pen: float) -> Iterator[Table]:
    """From knot to knot, without the whiskers that thinning leaves in the corners of broad ink."""
    chains = find_chains(Silhouette(ink, depths, pen, [], np.zeros(ink.shape, np.uint16)))
    lines = [chain.pixels @ np.array([1, 1j]) for chain in chains]
    tips = gather(
        (k, line[-side]) for c, line in zip(chains, lines, strict=True) for side, k in enumerate(c.knots)
    )
    for chain, line in zip(chains, lines, strict=True):
        first, last = chain.knots
        if first < 0:
            line = np.roll(line, -int(abs(line - line.mean()).argmax()))
            yield np.append(line, line[0])
            continue
        x, y = chain.pixels[0 if first else -1]
        if bool(first) != bool(last) and len(line) < 2 * depths[y, x]:
            continue
        before, after = ([np.mean(tips[knot])] if knot else [] for knot in chain.knots)
        yield np.concatenate([before, line, after])


def _corners(line: Table, tolerance: float) -> list[int]:
    """By Douglas and Peucker, less those at which it hardly turns."""
    corners, spans = [0, len(line) - 1], [(0, len(line) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 3:
            continue
        chord, offsets = line[last] - line[first], line[first:last] - line[first]
        misses = abs((offsets * chord.conjugate()).imag / chord) if abs(chord) > 2 else abs(offsets)
        if misses.max() > tolerance:
            corners.append(corner := first + int(misses.argmax()))
            spans += [(first, corner), (corner, last)]
    corners.sort()
    while len(corners) > 2:
        steps = np.diff(line[corners])
        turns = abs(np.angle(steps[1:] * steps[:-1].conj()))
        # A short piece has no sure direction.
        slack = tolerance * abs(steps[1:] + steps[:-1]) / (abs(steps[1:] * steps[:-1]) + 1e-9)
        turns /= np.maximum(FRAMING.bent, slack)
        if turns.min() > 1:
            break
        del corners[int(turns.argmin()) + 1]
    return corners


def _circles(lines: Sequence[Table], pen: float) -> list[Circle]:
    """One may be in several arcs."""
    circles: list[Circle] = []
    arcs = [(fit, len(line)) for line in lines if (fit := _circle_through(line)) and fit.radius > 3 * pen]
    for arc, _ in sorted(arcs, key=lambda entry: -entry[1]):
        if all(abs(arc.centre - known.centre) > arc.radius / 2 for known in circles):
            own = [line for line in lines if abs(abs(line - arc.centre) - arc.radius).mean() < pen]
            sectors = np.unique(
                np.floor(np.angle(np.concatenate([np.ones(1), *own]) - arc.centre) * 12 / np.pi)
            )
            circles += [arc] * (len(sectors) >= 17)
    return circles


def _circle_through(line: Table) -> Circle | None:
    offsets = line - line.mean()
    rows = np.column_stack([2 * offsets.real, 2 * offsets.imag, np.ones(len(line))])
    x, y, _ = np.linalg.lstsq(rows, abs(offsets) ** 2, rcond=None)[0]
    radii = abs(offsets - complex(x, y))
    is_round = radii.std() < max(FRAMING.round * radii.mean(), 0.45) and len(line) > 1.2 * radii.mean()
    return Circle(complex(line.mean() + complex(x, y)), float(radii.mean())) if is_round else None


def _sticks(line: Table, corners: list[int], usual: float, stencil: Stencil) -> Iterator[Stick]:
    steps, at = np.diff(line[corners]), 0
    while at < len(steps):
        stop = at
        while stop < len(steps) and abs(steps[stop]) < 1.5 * FRAMING.short * usual:
            stop += 1
        wave = Stick(complex(line[corners[at]]), complex(line[corners[stop]]), "wave", 0.2 * usual)
        if stop - at >= 4 and wave.length > 0.45 * usual:
            turns = np.sign((steps[at + 1 : stop] * steps[at : stop - 1].conj()).imag)
            sides = ((line[corners[at] : corners[stop]] - wave.start) / wave.way).imag
            if np.count_nonzero(np.diff(turns)) >= 2 and abs(sides).max() < 0.2 * usual:
                yield wave
                at = stop
                continue
        yield _fitted(line[corners[at] : corners[at + 1] + 1], stencil)
        at += 1


def _fitted(points: Table, stencil: Stencil) -> Stick:
    stick, pen = Stick(complex(points[0]), complex(points[-1])), stencil.pen
    if len(points) < 4 * pen:
        return stick
    # Thinning bends a stroke where it meets another, so the line is fitted to the rest.
    trim = min(round(1.5 * pen), len(points) // 5)
    inner = points[trim : len(points) - trim]
    way = cmath.rect(1, cmath.phase(((inner - inner.mean()) ** 2).sum()) / 2)
    start, end = (complex(inner.mean() + way * ((tip - inner.mean()) / way).real) for tip in stick.ends)
    stick = Stick(start, end)
    # The breadth of the ink, at steps along its middle part.
    shares, sides = np.linspace(0.15, 0.85, 12), np.arange(-8, 9) * pen / 2.5
    middles = points[np.rint(shares * (len(points) - 1)).astype(int)]
    places = middles[:, None] + 1j * stick.way * sides
    across = cv2.remap(
        stencil.darkness, places.real.astype(np.float32), places.imag.astype(np.float32), cv2.INTER_LINEAR
    )
    across = (across / np.maximum(across[:, 7:10].max(axis=1, keepdims=True), 0.1)).clip(0, 1)
    halves = (across[:, 8:], across[:, 7::-1])
    widths = np.hstack([half * np.cumprod(half > 0.3, axis=1) for half in halves]).sum(axis=1) * pen / 2.5
    first, second = np.triu_indices(len(shares), 3)
    slope = float(np.median((widths[second] - widths[first]) / (shares[second] - shares[first])))
    middle = float(np.median(widths))
    # A neighbour that runs into a bar widens it by a step, and not all along.
    is_steady = np.quantile(abs(widths - middle - slope * (shares - 0.5)), 0.7) < 0.1 * abs(slope)
    if abs(slope) > max(FRAMING.flare * pen, 0.6 * middle) and middle > 1.1 * pen and is_steady:
        start, end = stick.ends[:: 1 if slope > 0 else -1]
        return Stick(start, end, "wedge", middle + abs(slope) / 2)
    return Stick(stick.start, stick.end, "bar", middle)


def find_hashes(stencil: Stencil, usual: float) -> tuple[list[Stick], Table]:
    """Rows of three or more dashes, evenly spaced, and which blobs those are."""
    blobs = stencil.blobs
    is_used = np.zeros(len(blobs), bool)
    is_dash = blobs["is_straight"] | (blobs["area"] > 0.6 * blobs["length"] * blobs["breadth"])
    numbers = np.flatnonzero(is_dash & ~blobs["is_letter"] & (blobs["length"] < 0.5 * usual))
    if len(numbers) < 3:
        return [], is_used
    centres, ways = blobs["centre"][numbers], blobs["way"][numbers]
    is_long = blobs["length"][numbers] > 1.8 * blobs["breadth"][numbers]
    tree, rows = KDTree(as_rows(centres)), []
    reach = min(FRAMING.hatch * usual, 7 * stencil.pen)
    for pair in sorted(tree.query_pairs(reach)):
        row = list(pair)
        for _ in range(2):
            while True:
                step = (centres[row[-1]] - centres[row[0]]) / (len(row) - 1)
                miss, onward = tree.query(as_rows(centres[row[-1]] + step))
                if miss > max(0.35 * abs(step), 1.8) or onward in row:
                    break
                row.append(int(onward))
            row.reverse()
        slants = abs(np.sin(2 * np.angle(ways[row] / step)))[is_long[row]]
        if len(row) >= 3 and (not len(slants) or np.median(slants) < 0.6):
            rows.append(row)
    sticks = []
    for row in sorted(rows, key=len, reverse=True):
        own = numbers[row]
        step = complex(centres[row[-1]] - centres[row[0]]) / (len(row) - 1)
        if is_used[own].any() or abs(step) * (len(row) + 1) < 0.35 * usual:
            continue
        is_used[own] = True
        slant = blobs["way"][own] / step * abs(step)
        widths = np.hypot(blobs["length"][own] * slant.imag, blobs["breadth"][own] * slant.real)
        start, end = complex(centres[row[0]] - step / 2), complex(centres[row[-1]] + step / 2)
        if np.polyfit(np.arange(len(row)), widths, 1)[0] < 0:
            start, end = end, start
        sticks.append(Stick(start, end, "hashes", float(widths.max())))
    return sticks, is_used


def turn_between(one: complex, other: complex) -> float:
    """From 0 to pi."""
    return abs(cmath.phase(one * other.conjugate()))


def slant_between(one: Stick, other: Stick) -> float:
    """From 0 to a right angle."""
    turn = turn_between(one.way, other.way)
    return min(turn, math.pi - turn)
