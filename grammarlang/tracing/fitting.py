"""The fewest lines, arcs, curves and ellipses that follow some strokes."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from itertools import combinations, pairwise, product

import cv2
import numpy as np
from attrs import evolve

from _ngrc.model.courses import Course, as_rows
from _ngrc.model.curves import fault_of
from grammarlang.tracing.geometry import distances, evenly, foot, length_of, turn_between
from grammarlang.tracing.sketch import Part, is_written
from grammarlang.tracing.strokes import Drawing, Stroke

# A description costs 1 for each line, and a misfit of one tolerance costs as much.
_ARC = 1.5
_LINE_TOLERANCE = (0.35, 0.035)  # in pens, and as a share of the part's length
_ARC_TOLERANCE = (0.3, 0.014)
_ELLIPSE_TOLERANCE = (0.5, 0.022)
_LONGEST_ARC = math.radians(230)
_SMOOTH = 35.0  # degrees: arcs that meet at less are one curve
_STRAIGHT = 0.35  # of a curve: a longer line is a part of its own
_STRAYING = 0.03  # and it keeps so near to the parts that it replaces
_BOWED, _KINKED = 0.11, 0.09  # of its length: how far a freehand line may leave its chord, in either way
_SCRAP = (1.6, 0.035)  # in pens, and as a share of the figure: a shorter part only rounds a corner
_MOST_KNOTS, _PROBES = 48, 13


def fit_parts(drawing: Drawing) -> list[Part]:
    pen, extent = drawing.pen, drawing.extent
    strokes = [stroke for stroke in drawing.strokes if not stroke.is_spur] or drawing.strokes
    parts = [part for stroke in strokes for part in _parts_of(stroke, pen)]
    if not is_written(extent, pen):
        parts = _steadied(_joined_up(parts, pen, 4 * pen), pen)
    parts = _joined_up(parts, pen, 1.5 * pen)
    least = min(max(_SCRAP[0] * pen, _SCRAP[1] * min(extent, 100 * pen)), max(part.length for part in parts))
    return [part for part in parts if part.length >= least]


def _parts_of(stroke: Stroke, pen: float) -> list[Part]:
    points, length = stroke.points, length_of(stroke.points)
    if not length:
        return [Part("line", (complex(points[0]), complex(points[0]) + pen))]
    if stroke.is_closed:  # Its farthest point is a corner, if it has any.
        start = int(np.argmax(np.abs(points - points.mean())))
        points = np.concatenate([points[start:], points[: start + 1]])
    cost, parts = _cheapest(points, pen)
    if abs(points[-1] - points[0]) < 0.1 * length and (ellipse := _ellipse(points)):
        tolerance = _ELLIPSE_TOLERANCE[0] * pen + _ELLIPSE_TOLERANCE[1] * length
        misfit = max(distances(points, ellipse.course).max(), distances(ellipse.course, points).max() / 2)
        if _ARC + (3 * misfit / tolerance) ** 2 < cost + 2 * stroke.is_filled * (length < 15 * pen):
            parts = [ellipse]
    return [evolve(part, is_filled=stroke.is_filled) for part in _with_curves(parts)]


def _cheapest(points: Course, pen: float) -> tuple[float, list[Part]]:
    """By dynamic programming over the places where one part may give way to the next."""
    length = length_of(points)
    count = int(np.clip(length / (0.6 * pen), 2, _MOST_KNOTS))
    fine = evenly(points, (count - 1) * (_PROBES - 1) + 1)
    first, last = np.triu_indices(count, 1)
    probes = fine[first[:, None] * (_PROBES - 1) + (last - first)[:, None] * np.arange(_PROBES)]
    lengths, chords = (last - first) * length / (count - 1), probes[:, -1] - probes[:, 0] + 1e-9
    flat = (probes - probes[:, :1]) / chords[:, None] - 0.5
    off_line = np.abs(flat - flat.real.clip(-0.5, 0.5)).max(axis=1) * np.abs(chords)
    heights = (flat.imag * (np.abs(flat) ** 2 - 0.25)).sum(axis=1) / (2 * (flat.imag**2).sum(axis=1) + 1e-12)
    radii = np.hypot(heights, 0.5)
    off_arc = np.abs(np.abs(flat - 1j * heights[:, None]) - radii[:, None]).max(axis=1) * np.abs(chords)
    tops = heights + np.where(flat.imag.sum(axis=1) > 0, radii, -radii)
    as_line = 1 + (off_line / (_LINE_TOLERANCE[0] * pen + _LINE_TOLERANCE[1] * lengths)) ** 2
    as_arc = _ARC + (off_arc / (_ARC_TOLERANCE[0] * pen + _ARC_TOLERANCE[1] * lengths)) ** 2
    as_arc[(4 * np.arctan(2 * np.abs(tops)) > _LONGEST_ARC) | (np.abs(tops) < 0.06)] = np.inf
    costs, rows = np.full((count, count), np.inf), np.zeros((count, count), int)
    costs[first, last], rows[first, last] = np.minimum(as_line, as_arc), np.arange(len(first))
    totals, before = np.zeros(count), np.zeros(count, int)
    for knot in range(1, count):
        before[knot] = np.argmin(totals[:knot] + costs[:knot, knot])
        totals[knot] = totals[before[knot]] + costs[before[knot], knot]
    parts, knot = list[Part](), count - 1
    while knot:
        row, knot = rows[before[knot], knot], int(before[knot])
        start, end = complex(probes[row, 0]), complex(probes[row, -1])
        top = complex(start + (0.5 + 1j * tops[row]) * chords[row])
        parts.append(Part("arc", (start, top, end)) if as_arc[row] < as_line[row] else _line(probes[row]))
    return float(totals[-1]), parts[::-1]


def _line(points: Course) -> Part:
    """Its ends are left out of the fit, as thinning bends them."""
    centre = complex(points[1:-1].mean())
    ahead = centre + cmath.exp(0.5j * cmath.phase(complex(((points[1:-1] - centre) ** 2).sum())))
    return Part("line", (foot(complex(points[0]), centre, ahead), foot(complex(points[-1]), centre, ahead)))


def _ellipse(points: Course) -> Part | None:
    ring = evenly(points, 48)
    (x, y), (width, height), angle = cv2.fitEllipse(as_rows(ring).astype("f"))
    if not 0.15 * max(width, height) < min(width, height) < length_of(points):
        return None
    centre, axis = complex(x, y), cmath.exp(1j * math.radians(angle))
    if max(width, height) < 1.15 * min(width, height):
        width, height, axis = (width + height) / 2, (width + height) / 2, 1
    return Part("ellipse", (centre, centre + axis * width / 2, centre + 1j * axis * height / 2))


def _with_curves(parts: list[Part]) -> Iterator[Part]:
    """Arcs that run smoothly into each other, or into short lines, are one curve."""
    runs = [parts[:1]]
    for before, part in pairwise(parts):
        turn = turn_between(np.diff(before.course)[-1], np.diff(part.course)[0])
        if abs(turn) > _SMOOTH or before.kind == part.kind == "line":
            runs.append([])
        runs[-1].append(part)
    for run in runs:
        points = (run[0].points[0], *(point for part in run for point in part.points[1:]))
        length, lines = sum(part.length for part in run), [part for part in run if part.kind == "line"]
        is_open = abs(points[-1] - points[0]) > 0.3 * length
        is_round = len(run) - len(lines) > 1 and all(line.length < _STRAIGHT * length for line in lines)
        if is_open and is_round and not fault_of("curve", points):
            curve = Part("curve", points)
            if max(distances(part.course, curve.course).max() for part in run) < _STRAYING * length:
                run[:] = [curve]
        yield from run


def _steadied(parts: list[Part], pen: float) -> list[Part]:
    """A slight bow, or a slight kink where nothing else ends, is a hand's attempt at a line."""
    parts = [
        evolve(part, kind="line", points=part.points[::2])
        if part.kind == "arc" and abs(part.bulge) < _BOWED
        else part
        for part in parts
    ]
    for _ in range(len(parts)):
        ways = [(n, way) for n, part in enumerate(parts) if part.ends for way in (part, part.reversed())]
        tips = np.array([way.points[0] for _, way in ways], complex)
        kinks = []
        for tip in tips:
            if len(near := np.flatnonzero(np.abs(tips - tip) < 3 * pen)) == 2:
                (m, one), (n, other) = ways[near[0]], ways[near[1]]
                if (
                    m != n
                    and one.kind == other.kind == "line"
                    and abs(turn_between(one.chord, other.chord)) > 125
                ):
                    bent = Part("arc", (one.points[1], complex(tip), other.points[1]))
                    kinks.append((abs(bent.bulge), m, n, evolve(one, points=bent.points[::2])))
        if not kinks or (kink := min(kinks, key=lambda each: each[0]))[0] > _KINKED:
            break
        parts = [kink[3], *(part for n, part in enumerate(parts) if n not in kink[1:3])]
    return parts


def _joined_up(parts: list[Part], pen: float, widest_gap: float) -> list[Part]:
    """Lines that go on from each other across a junction or a gap are one."""
    for _ in range(len(parts)):
        lines = [number for number, part in enumerate(parts) if part.kind == "line"]
        best: tuple[float, int, int, Part] | None = None
        for first, second in combinations(lines, 2):
            for (a, b), (c, d) in product(
                *((parts[n].points, parts[n].points[::-1]) for n in (first, second))
            ):
                if abs(b - c) < widest_gap + 2 * pen and abs(d - a) > max(abs(b - a), abs(d - c)):
                    sag = max(abs(point - foot(point, a, d)) for point in (b, c))
                    misfit = sag / (_LINE_TOLERANCE[0] * pen + 0.6 * _LINE_TOLERANCE[1] * abs(d - a))
                    if misfit < (best[0] if best else 1) and abs(turn_between(b - a, d - c)) < 20:
                        best = misfit, first, second, evolve(parts[first], points=(a, d))
        if best is None:
            break
        parts = [best[3], *(part for number, part in enumerate(parts) if number not in best[1:3])]
    return parts
