"""Where parts meet, and their ends moved so that they do so exactly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np
from attrs import evolve

from _ngrc.model.graphs import Partition, gather
from grammarlang.tracing.geometry import crossing, distances, extent_of, foot, turn_between
from grammarlang.tracing.sketch import Joint, Part, Place, Sketch, is_written

_TOUCHING = 1.6  # pens
# By how much a hand misses, as a share of the shorter part: at a corner, and where an end lies on a part.
_DRAWN, _WRITTEN = (0.33, 0.14), (0.15, 0.05)
_OVERHANG = 0.27  # of the shorter part: one that runs so far past the end of another was meant to
_SIDE_BY_SIDE = 14.0  # degrees: parts that arrive at less end near each other, and do not meet


def sketch_of(parts: Sequence[Part], pen: float) -> Sketch:
    extent = extent_of(np.concatenate([part.course for part in parts]))
    corner, side = _WRITTEN if is_written(extent, pen) else _DRAWN
    ends = {Place(n, where): point for n, part in enumerate(parts) for where, point in part.ends.items()}
    gaps = np.array([distances(np.array([*ends.values()], complex), part.course) for part in parts]).T
    for row, end in zip(gaps, ends, strict=True):
        row[end.part] = np.inf
    nearest = {end: (float(row.min()), int(row.argmin())) for end, row in zip(ends, gaps, strict=True)}
    meetings = _meetings(parts, ends, nearest, pen, corner)
    joints = [Joint(*pair) for meeting in meetings for pair in combinations(meeting, 2)]
    for meeting in meetings:
        for end in meeting:
            gap, other = nearest[end]
            reach = max(_TOUCHING * pen, side * parts[end.part].length * (len(meeting) == 1))
            if gap < reach and all(other != place.part for place in meeting):
                joints.append(Joint(end, Place(other, "on" if parts[other].kind == "line" else "anywhere")))
    joined = {frozenset((joint.first.part, joint.second.part)) for joint in joints}
    joints += (
        Joint(Place(first, "anywhere"), Place(second, "anywhere"))
        for first, second in combinations(range(len(parts)), 2)
        if {first, second} not in joined and _cross(parts[first], parts[second], pen)
    )
    return Sketch(tuple(parts), tuple(joints), pen)


def _meetings(
    parts: Sequence[Part],
    ends: dict[Place, complex],
    nearest: dict[Place, tuple[float, int]],
    pen: float,
    miss: float,
) -> list[list[Place]]:
    """The ends, gathered by the points at which they meet. The nearest are taken first."""

    def outwards(end: Place) -> complex:
        steps = np.diff(parts[end.part].course)
        return complex(-steps[0] if end.where == "start" else steps[-1])

    def strain(first: Place, second: Place) -> float:
        lengths, gap = (
            sorted(parts[end.part].length for end in (first, second)),
            abs(ends[first] - ends[second]),
        )
        reach = max(min(_TOUCHING * pen, 0.6 * lengths[0]), miss * min(1.4 * lengths[0], sum(lengths) / 2))
        if (
            _TOUCHING * pen < gap < reach
            and abs(turn_between(outwards(first), outwards(second))) < _SIDE_BY_SIDE
        ):
            return np.inf
        for end, other in ((first, second), (second, first)):  # An end that plainly lies on a part.
            off, host = nearest[end]
            if off < 0.7 * pen and host == other.part and gap > max(_OVERHANG * lengths[0], 3 * pen):
                return np.inf
            if off < pen and gap > max(2 * pen, 0.13 * lengths[0]) and host != other.part:
                beyond = min((abs(ends[end] - tip) for tip in parts[host].ends.values()), default=np.inf)
                if beyond > max(gap, 0.2 * parts[host].length):
                    return np.inf
        return gap / reach

    meetings = {end: [end] for end in ends}
    strains = {pair: strain(*pair) for pair in combinations(ends, 2) if pair[0].part != pair[1].part}
    for first, second in sorted((pair for pair in strains if strains[pair] < 1), key=strains.__getitem__):
        pairs = list(product(meetings[first], meetings[second]))
        if all(
            strains.get((a, b), strains.get((b, a), np.inf)) < 1.4
            and not (
                parts[a.part].kind == parts[b.part].kind == "line"
                and meetings[a.reversed()] is meetings[b.reversed()]
            )
            for a, b in pairs
        ):
            both = meetings[first] + meetings[second]
            meetings.update(dict.fromkeys(both, both))
    return list({id(meeting): meeting for meeting in meetings.values()}.values())


def _cross(first: Part, second: Part, pen: float) -> bool:
    if first.kind == second.kind == "line":
        return all(0 < share < 1 for share in crossing(*first.points, *second.points))
    curved, other = (first, second) if first.kind != "line" else (second, first)
    return bool(distances(curved.course, other.course).min() < max(0.7 * pen, curved.length / 48))


def meetings_of(sketch: Sketch) -> Iterator[list[Place]]:
    corners = [joint for joint in sketch.joints if joint.is_corner]
    together = Partition(corners)
    ends = dict.fromkeys(end for joint in corners for end in joint)
    yield from gather((together.leader(end), end) for end in ends).values()


def closed_up(sketch: Sketch) -> Sketch:
    """With the ends that meet at one point, and those that lie on a line exactly on it."""
    parts = list(sketch.parts)
    for meeting in meetings_of(sketch):
        point = sum(_tip(parts, end) for end in meeting) / len(meeting)
        for end in meeting:
            parts[end.part] = parts[end.part].with_end(end.where, point)
    return landed(evolve(sketch, parts=tuple(parts)))


def landed(sketch: Sketch) -> Sketch:
    parts = list(sketch.parts)
    meetings = {end: meeting for meeting in meetings_of(sketch) for end in meeting}
    for end, host in 2 * [joint for joint in sketch.joints if joint.second.where == "on"]:
        point = foot(_tip(parts, end), *parts[host.part].points)
        for each in meetings.get(end, [end]):
            parts[each.part] = parts[each.part].with_end(each.where, point)
    return evolve(sketch, parts=tuple(parts))


def _tip(parts: Sequence[Part], end: Place) -> complex:
    return parts[end.part].points[0 if end.where == "start" else -1]
