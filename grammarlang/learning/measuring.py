"""Where the lines of a parse really end.

The recogniser's ends are a compromise between the ink and the grammar. Learning from those would confirm the
grammar, and tighten it a little more in each round. So each end is measured again, from the image alone.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, map_coordinates

from _ngrc.formats.images import Grey
from _ngrc.model.affine import Affine, Array
from _ngrc.model.pattern import Pattern
from _ngrc.results.ink import Line

_STEP = 0.5  # pixels between samples
_REACH = 0.15  # of a line's length: how far an end may move along it
_BREADTH, _LEAST_BREADTH = 0.06, 8.0  # to either side: of its length, and in pixels
_LEAST_CONTRAST = 0.04  # of the range from black to white


def measured(pattern: Pattern, lines: list[Line], grey: Grey) -> Pattern:
    """The pattern with these lines, and the nodes that hold them, moved onto their ink."""
    motions = {}
    for line in lines:
        points, pose = [complex(*point) for point in line.points], pattern.poses[line.symbol]
        if line.inferred or points[0] == points[1] or points[-1] == points[-2]:
            continue
        start, end = (_end_of(grey, path[-2], path[-1], line.length) for path in (points[::-1], points))
        if ((end - start) / complex(pose.a, pose.b)).real < 0:
            start, end = end, start
        was = Affine.from_segment(pose.apply((-0.5, 0)), pose.apply((0.5, 0)))
        motions[line.symbol] = (
            Affine.from_segment((start.real, start.imag), (end.real, end.imag)) @ was.inverse()
        )
    motions.update(
        {token: motions[node.part] for token, node in pattern.network.nodes.items() if node.part in motions}
    )
    return evolve(
        pattern,
        poses={
            **pattern.poses,
            **{token: motion @ pattern.poses[token] for token, motion in motions.items()},
        },
    )


def _end_of(grey: Grey, inner: complex, end: complex, length: float) -> complex:
    """Follow the stroke outwards until its ink stops. Where it runs straight on, the end stays."""
    outwards, reach = (end - inner) / abs(end - inner), _REACH * length
    breadth = max(_LEAST_BREADTH, _BREADTH * length)
    along, across = np.arange(-3 * reach, reach, _STEP), np.arange(-breadth, breadth, _STEP)

    def levels(places: NDArray[np.complex128]) -> Array:
        places = end + outwards * places
        return map_coordinates(grey, [places.imag, places.real], order=1, mode="nearest").astype(float)

    patch = levels(along[:, None] + 1j * across)
    paper = float(np.median(patch))
    # Two cross-sections give the stroke's own course. Medians leave out the strokes that cross it.
    stations, centres, widths, peaks = (-2.25 * reach, -reach), [], [], []
    for station in stations:
        section = np.median(patch[abs(along - station) <= max(_STEP, 0.6 * reach)], axis=0) - paper
        top = int(np.argmax(abs(section) / (1 + (across / breadth) ** 2)))
        if abs(section[top]) < _LEAST_CONTRAST:
            return end
        is_faint = section / section[top] < 0.5
        stroke = ~is_faint & (is_faint.cumsum() == is_faint.cumsum()[top])
        centres.append(np.average(across[stroke], weights=section[stroke] / section[top] - 0.49))
        widths.append(_STEP * stroke.sum())
        peaks.append(section[top])
    if peaks[0] * peaks[1] < 0 or abs(centres[0] - centres[1]) > breadth / 2:
        return end

    course = along + 1j * np.polyval(np.polyfit(stations, centres, 1), along)
    ink = gaussian_filter1d((levels(course) - paper) / np.mean(peaks), min(widths) / _STEP / 4)
    stops = np.flatnonzero((ink[:-1] >= 0.5) & (ink[1:] < 0.5) & (along[1:] > -reach))
    # A round pen reaches half its width past the place where it stopped.
    distance = along[stops[0]] + (_STEP - min(widths)) / 2 if len(stops) else 0.0
    return end + outwards * complex(distance, np.interp(distance, along, course.imag))
