"""What the curved kinds share: their ink and that of the straight tracks are one ledger."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from attrs import frozen
from scipy import ndimage
from scipy.spatial import KDTree

from _ngrc.evidence.ink import MARK, Ink, claim
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.tracing import INK, OFFSET
from _ngrc.kernels.kernel import Record, Table
from _ngrc.model.courses import as_rows, placed
from _ngrc.parts.kind import Drawn, PartKind, Scene
from _ngrc.tuning import CURVING

_ON = CURVING.on * PEN
_ASKEW = 0.6  # the sine of the widest angle between a curve and a track that shows it
_SPOTS = np.linspace(0.15, 0.85, MARK["probes"].shape[0])


def plane(points: Table) -> Table:
    return as_rows(points)


def evenly(courses: Table, shares: Table) -> Table:
    """The points at these shares of the length of each of some polylines."""
    along = np.cumsum(np.abs(np.diff(courses, axis=1, prepend=courses[:, :1])), axis=1)
    rows = 2 * np.arange(len(courses))[:, None]
    if not len(courses):
        return np.zeros((0, len(shares)), complex)
    return np.asarray(np.interp(shares + rows, (along / along[:, -1:] + rows).ravel(), courses.ravel()))


def chords(turn: Table, length: Table, shortest: float) -> Table:
    """How many lines a curve is as much evidence as. Short ones count for little, as they do among lines."""
    count = np.maximum(turn / CURVING.chord, 1)
    return np.asarray(count * length**2 / (length**2 + (count * shortest * PEN) ** 2))


class Samples:
    """The inked samples of all the tracks, by place."""

    def __init__(self, ink: Ink) -> None:
        counts = ink.tracks["count"]
        numbers = np.repeat(np.arange(len(counts)), counts)
        along = np.arange(len(numbers)) - (np.cumsum(counts) - counts)[numbers]
        indices = ink.tracks["first"][numbers] + along
        is_inked = ink.samples[indices, INK] > 0.3
        self.tracks, self.along, self.indices = numbers[is_inked], along[is_inked], indices[is_inked]
        self._ways = (ink.tracks["dx"] + 1j * ink.tracks["dy"])[self.tracks]
        origins = (ink.tracks["x"] + 1j * ink.tracks["y"])[self.tracks]
        points = origins + self._ways * (self.along + 1j * ink.samples[self.indices, OFFSET])
        self._tree = KDTree(plane(points), balanced_tree=False)

    def near(self, points: Table, ways: Table, count: int, askew: float = _ASKEW) -> Table:
        """For each point, the nearest samples that run its way, or else -1."""
        found = np.asarray(
            self._tree.query(plane(points), list(range(1, count + 1)), distance_upper_bound=_ON)[1]
        )
        sines = (np.append(self._ways, np.nan)[found] * np.exp(-1j * np.angle(ways))[..., None]).imag
        return np.where(np.abs(sines) < askew, found, -1)

    def stretches_along(self, points: Table) -> Table:
        """Rows of a track, a start and an end, that show a polyline whose points are a pixel apart."""
        found = np.unique(self.near(points, np.gradient(points), 6))
        found = found[found >= 0]
        breaks = np.flatnonzero((np.diff(self.tracks[found]) != 0) | (np.diff(self.along[found]) > 3))
        runs = [run for run in np.split(found, breaks + 1) if len(run) > PEN]
        stretches = [(self.tracks[run[0]], *self.along[run[[0, -1]]]) for run in runs]
        return np.array(stretches, float).reshape(-1, 3)


@frozen(eq=False)
class _Share:
    """The ink that one sighting would take."""

    stretches: Table  # rows of a track, a start and an end
    marks: Table  # the curved sightings that lie mostly on it, itself among them
    length: float


class Curved(PartKind):
    """`courses` has the ink of each of its sightings as a polyline, under the sighting's `course`."""

    _scene: Scene

    def __init__(self) -> None:
        self.courses: list[Table] = []
        self._shares: dict[int, _Share] = {}

    def on(self, scene: Scene) -> Self:
        kind = type(self)()
        kind._scene = scene
        return kind

    def sighted(self, courses: Table, frames: Table) -> Table:
        """New sightings, from their ink and from rows of their two axes and their middle."""
        marks = np.zeros(len(courses), MARK)
        for column, (x, y) in enumerate((("dx", "dy"), ("ux", "uy"), ("x", "y"))):
            marks[x], marks[y] = frames[:, column].real, frames[:, column].imag
        marks["course"], marks["spots"] = (
            len(self.courses) + np.arange(len(marks)),
            plane(evenly(courses, _SPOTS)),
        )
        self.courses += list(courses)
        return marks

    def index(self, ink: Ink, sightings: Table) -> Ink:
        self._marks, sightings = ink.marks, sightings[ink.marks["form"][sightings] > 0]
        if len(sightings):
            self._samples = Samples(ink)
            spots = ink.marks["spots"][sightings] @ [1, 1j]
            courses = np.array(self.courses)[ink.marks["course"][sightings]]
            nearest = self._samples.near(spots, evenly(courses, _SPOTS + 0.02) - spots, 4)
            first = np.take_along_axis(nearest, (nearest >= 0).argmax(axis=2)[..., None], 2)[..., 0]
            ink.marks["probes"][sightings] = np.append(self._samples.indices, -1)[first]
        return ink

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        if not tokens["is_curve"].all():
            super().claim(ink, tokens[~tokens["is_curve"]], change)
        for number in tokens["track"][tokens["is_curve"]].tolist():
            share = self._share(number)
            ink.marks["claims"][share.marks] += change
            claim(ink, share.stretches, change)

    def rivals(self, tokens: Table, own: Table, inked: Table) -> Iterator[Table]:
        marks, lines = inked[tokens["is_mark"][inked]], inked[~tokens["is_mark"][inked]]
        sightings, (tracks, starts, ends) = (
            tokens["track"],
            (tokens[name][lines] for name in ("track", "start", "end")),
        )
        present, pairs = np.unique(sightings[marks]), set[tuple[int, ...]]()
        for number in np.unique(sightings[own[tokens["is_curve"][own]]]).tolist():
            share, same = self._share(number), own[sightings[own] == number]
            pairs.update(
                (min(number, n), max(number, n)) for n in np.intersect1d(share.marks, present).tolist()
            )
            track, start, end = share.stretches.T[..., None]
            shared = ((np.minimum(end, ends) - np.maximum(start, starts)).clip(0) * (track == tracks)).sum(
                axis=0
            )
            for line in lines[shared > np.maximum(0.5 * np.minimum(ends - starts, share.length), 3 * PEN)]:
                yield np.append(same, line)
        for clique in _cliques(pairs):
            yield marks[np.isin(sightings[marks], clique)]

    def outline(self, token: Record) -> Table | None:
        return self._dense(int(token["track"]), PEN) if token["seen"] else None

    def draw(self, ink: Ink, token: Record) -> Drawn:
        if not token["is_curve"]:
            return Drawn()
        return Drawn(is_solid=bool(ink.marks["solid"][token["track"]] or self._was_solid(token["track"])))

    def _was_solid(self, number: int) -> bool:
        """Whether it is the edge of a fill that the sheet has redrawn, and the fill is ink and no wash."""
        course, grey = placed(self._dense(number, PEN), self._scene.into_image), self._scene.writing.grey
        if self._scene.sheet.style_along(course) != "edge":
            return False
        inside, outside = (
            np.median(ndimage.map_coordinates(grey, [points.imag, points.real], order=0, mode="nearest"))
            for points in (course.mean() + share * (course - course.mean()) for share in (0.7, 1.2))
        )
        return bool(abs(inside - outside) > 0.5)

    def _dense(self, number: int, spacing: float) -> Table:
        course = self.courses[self._marks["course"][number]]
        return np.asarray(
            evenly(course[None], np.linspace(0, 1, int(np.abs(np.diff(course)).sum() / spacing) + 3))[0]
        )

    @cached_property
    def _spots(self) -> tuple[Table, KDTree]:
        curved = np.flatnonzero(self._marks["form"])
        return curved, KDTree(self._marks["spots"][curved].reshape(-1, 2))

    def _share(self, number: int) -> _Share:
        if number not in self._shares:
            points, (curved, tree) = self._dense(number, 1.0), self._spots
            spots = np.unique(np.concatenate(tree.query_ball_point(plane(points), _ON))).astype(np.int64)
            owners, counts = np.unique(spots // len(_SPOTS), return_counts=True)
            marks = np.union1d(curved[owners[2 * counts >= len(_SPOTS)]], [number])
            self._shares[number] = _Share(self._samples.stretches_along(points), marks, len(points))
        return self._shares[number]


def _cliques(pairs: set[tuple[int, ...]]) -> Iterator[list[int]]:
    """Groups that cover the pairs, greedily. A program with few large groups is quicker to solve."""
    members, left = sorted({member for pair in pairs for member in pair}), {p for p in pairs if p[0] != p[1]}
    while left:
        clique = list(min(left))
        for member in members:
            if member not in clique and all((min(member, n), max(member, n)) in pairs for n in clique):
                clique.append(member)
        left -= set(combinations(sorted(clique), 2))
        yield clique
