"""Bars, and the lines that are made of them: stretches of the tracks (sections 6.1 and 9.1)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from _ngrc.evidence.ink import Ink, claim, point_on
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.tracing import INK, OFFSET
from _ngrc.kernels.kernel import Record, Table, kernel, routine
from _ngrc.model.affine import Point
from _ngrc.parts.finishing import finish
from _ngrc.parts.kind import SEED, Draft, Drawn, PartKind, Seeds
from _ngrc.parts.values import CAP

_SHORTEST = 3 * PEN
_LEAST_GAP = 2 * PEN  # that is reported. Any line has shorter ones, at its ends and where others cross it.


class Bars(PartKind):
    shapes = ("bar",)

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        return stroke_seeds(ink)

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        stretches = np.column_stack([tokens["track"], tokens["start"], tokens["end"]])
        claim(ink, stretches.astype(np.float64, order="C"), change)

    def refine(self, ink: Ink, ridges: Ridges, drafts: Sequence[Draft], own: Sequence[Table]) -> Ink:
        return finish(ink, ridges, drafts, own)

    def draw(self, ink: Ink, token: Record) -> Drawn:
        points = _polyline(ink, token)
        if not (shares := _gaps(ink, token)):
            return Drawn(points)
        corners = np.array(points) @ [1, 1j]
        along = ((corners - corners[0]) / (corners[-1] - corners[0])).real
        ends = np.interp(shares, along, corners).tolist()
        return Drawn(points, [((start.real, start.imag), (end.real, end.imag)) for start, end in ends])


KIND = Bars()


def _gaps(ink: Ink, token: Record) -> list[list[float]]:
    """Where each stretch with no ink starts and ends, as shares of the line."""
    if token["track"] < 0:
        return [[0.0, 1.0]]
    track, (a, b) = ink.tracks[token["track"]], token["mean"][:2]
    along = np.arange(int(token["start"]), int(token["end"]) + 1)
    samples = ink.samples[track["first"] + along.clip(0, track["count"])]
    is_blank = samples[:, INK] < 0.5
    if not is_blank.any():
        return []
    runs = np.flatnonzero(np.diff(is_blank, prepend=False, append=False)).reshape(-1, 2)
    shares = runs[runs[:, 1] - runs[:, 0] > _LEAST_GAP] / len(along)
    gaps: list[list[float]] = (
        shares if a * track["dx"] + b * track["dy"] > 0 else 1 - shares[::-1, ::-1]
    ).tolist()
    return gaps


def _polyline(ink: Ink, token: Record) -> list[Point]:
    """From a line's fitted start to its fitted end, by way of the corners of its ink."""
    a, b, _, _, e, f = token["mean"].tolist()
    ends = [(e - a / 2, f - b / 2), (e + a / 2, f + b / 2)]
    if token["track"] < 0:
        return ends
    x, y, dx, dy, first, count = ink.tracks[token["track"]].tolist()[:6]
    along = np.arange(max(int(token["start"] + 2 * PEN), 0), min(int(token["end"] - 2 * PEN), count), 2)
    along = along[ink.samples[first + along, INK] > 0.9]
    side = ink.samples[first + along, OFFSET]
    points = (complex(x, y) + complex(dx, dy) * (along + 1j * side))[:: 1 if a * dx + b * dy > 0 else -1]
    corners = _corners(complex(*ends[0]), complex(*ends[1]), points, 0.6 * PEN + 0.01 * math.hypot(a, b))
    return [ends[0], *((corner.real, corner.imag) for corner in corners), ends[1]]


def _corners(start: complex, end: complex, points: Table, tolerance: float) -> list[complex]:
    """Douglas and Peucker's simplification, which keeps away from the ends."""
    places = (points - start) / (end - start)
    misses = np.where(np.abs(places.real - 0.5) < 0.35, np.abs(places.imag) * abs(end - start), 0)
    if not len(points) or misses.max() < tolerance:
        return []
    k = int(misses.argmax())
    corner = complex(points[k])
    return [
        *_corners(start, corner, points[:k], tolerance),
        corner,
        *_corners(corner, end, points[k + 1 :], tolerance),
    ]


@routine
def _reach(track: Record, ink: Ink, run: int, side: int, price: float) -> int:
    """The farthest run to one side that pays, at this price, for the gaps on the way to it."""
    runs, best, gain, most, step = ink.runs, run, 0.0, 0.0, 2 * side - 1
    for r in range(run + step, track.first_run + track.runs if side else track.first_run - 1, step):
        gain += runs[r, 1] - runs[r, 0] + 1 - price * abs(runs[r, 1 - side] - runs[r - step, side])
        if gain > most:
            best, most = r, gain
    return best


@routine
def _set_stroke(seed: Record, ink: Ink, number: int, start: float, end: float) -> None:
    (x0, y0), (x1, y1) = (
        point_on(ink.tracks[number], ink.samples, start),
        point_on(ink.tracks[number], ink.samples, end),
    )
    seed.track, seed.template, seed.start, seed.end = number, -1, start, end
    seed.x, seed.y, seed.dx, seed.dy = (x0 + x1) / 2, (y0 + y1) / 2, x1 - x0, y1 - y0


@kernel
def stroke_seeds(ink: Ink) -> Seeds:
    """For each track, the stroke that it was traced from: across its gaps, and also without them.

    Where a grammar's lines run straight on from each other, one stroke is several of them, so the pieces
    between its first few junctions are seeds too.
    """
    seeds, count = np.zeros(5 * len(ink.tracks), SEED), 0
    for number in range(len(ink.tracks)):
        track, runs = ink.tracks[number], ink.runs
        home = track.first_run
        while home < track.first_run + track.runs - 1 and runs[home, 1] < track.home:
            home += 1
        longest = math.inf
        for price in (0.7, 6.0):
            start = runs[_reach(track, ink, home, 0, price), 0] + CAP
            end = runs[_reach(track, ink, home, 1, price), 1] - CAP
            if _SHORTEST <= end - start < 0.9 * longest:
                _set_stroke(seeds[count], ink, number, start, end)
                count, longest = count + 1, end - start
        start, pieces = runs[home, 0] + CAP, 0
        for end in ink.junctions[ink.junction_starts[number] : ink.junction_starts[number + 1]]:
            if pieces < 3 and start + 2 * _SHORTEST < end < runs[home, 1]:
                _set_stroke(seeds[count], ink, number, start, end)
                seeds[count].is_piece = True
                count, pieces, start = count + 1, pieces + 1, end
    return seeds[:count]
