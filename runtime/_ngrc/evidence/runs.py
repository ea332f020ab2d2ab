"""Runs: words on one line that nothing divides. They come from a file's characters, or from found words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from attrs import evolve, frozen
from scipy.spatial import KDTree

from _ngrc.evidence.words import corners_of
from _ngrc.formats.images.characters import Character
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.graphs import Partition, gather
from _ngrc.model.reading_order import Corners
from _ngrc.tuning import LETTERING

_CAPITAL = 0.62  # the height of capitals, as a share of the room that a font gives its line
_CLEARANCE = 2.0  # pixels between a line that cuts a word and its pieces


@frozen(eq=False)
class Run:
    """Its box is a `WORD`'s."""

    centre: complex
    direction: complex
    length: float
    breadth: float
    height: float
    text: str | None = None  # as the file has it, and empty if the file does not know all of it
    is_sure: bool = True
    is_cut: bool = False  # by a line, perhaps in the middle of a word
    is_light: bool = False  # This and the level of its paper are known only if it has no `text`.
    paper: float = 1.0

    @property
    def corners(self) -> Corners:
        a, b, c, d = (
            self.centre + self.direction * complex(x * self.length, y * self.breadth) / 2
            for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))
        )
        return (a.real, a.imag), (b.real, b.imag), (c.real, c.imag), (d.real, d.imag)

    def turned(self, turn: complex) -> Run:
        """The same box, read in another of its four directions."""
        if not turn.imag:
            return evolve(self, direction=self.direction * turn)
        return evolve(
            self,
            direction=self.direction * turn,
            length=self.breadth,
            breadth=self.length,
            height=self.length,
        )


def runs_of_characters(
    characters: Sequence[Character], chosen: Sequence[int], dividers: shapely.STRtree, reach: float
) -> list[Run]:
    """The file's order is kept, which is the order of reading in any script."""
    if not len(chosen):
        return []
    own = [characters[number] for number in chosen]
    origins, ways = (np.array(values) for values in zip(*((c.origin, c.direction) for c in own), strict=True))
    inks, bodies = np.array([c.ink for c in own]), np.array([c.body for c in own])
    heights = _CAPITAL * abs(((bodies[:, 1] - bodies[:, 0]) / ways).imag)
    taller = np.maximum(heights[:-1], heights[1:])
    before, after = (bodies[:-1] / ways[:-1, None]).real, (bodies[1:] / ways[:-1, None]).real
    gaps = np.maximum(after.min(axis=1) - before.max(axis=1), before.min(axis=1) - after.max(axis=1))
    is_joined = (gaps < reach * taller) & (abs(ways[1:] - ways[:-1]) < 0.2)
    is_joined &= abs((np.diff(origins) / ways[:-1]).imag) < 0.8 * taller
    is_joined &= ~_are_divided(inks[:-1].mean(axis=1), inks[1:].mean(axis=1), dividers)
    is_spaced = np.append(False, gaps > LETTERING.space * taller).tolist()
    runs = []
    for start, end in pairwise([0, *np.flatnonzero(~is_joined) + 1, len(own)]):
        text = "".join(" " * (own[k].follows_space or is_spaced[k]) + own[k].text for k in range(start, end))
        text = text.strip().encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        boxes = inks[start:end]
        corners = np.append(boxes, boxes.real + 1j * boxes.imag[:, ::-1])
        run = _around(corners, ways[start], heights[start:end].max())
        runs.append(evolve(run, text=text if all(c.text for c in own[start:end]) else ""))
    return runs


def runs_of_words(words: Table, chosen: Table, dividers: shapely.STRtree, reach: float) -> list[Run]:
    if not len(chosen):
        return []
    own = words[chosen]
    halves = own["direction"] * own["length"] / 2
    ends = as_rows(own["centre"] + halves)
    near = KDTree(as_rows(own["centre"] - halves)).query_ball_point(ends, (reach + 1) * own["height"])
    first = np.repeat(np.arange(len(own)), [len(some) for some in near])
    second = np.concatenate(near).astype(np.int64)
    one, other = own[first], own[second]
    steps, taller = (
        (other["centre"] - one["centre"]) / one["direction"],
        np.maximum(one["height"], other["height"]),
    )
    is_joined = (steps.real - (one["length"] + other["length"]) / 2 < reach * taller) & (steps.real > 0)
    is_joined &= (abs(steps.imag) < 0.55 * taller) & (abs(one["direction"] - other["direction"]) < 0.2)
    is_joined &= one["is_light"] == other["is_light"]
    is_joined &= taller < LETTERING.unequal * np.minimum(one["height"], other["height"])
    is_joined &= ~_are_divided(one["centre"], other["centre"], dividers)
    joined = Partition(zip(first[is_joined].tolist(), second[is_joined].tolist(), strict=True))
    corners, runs = corners_of(own), list[Run]()
    for members in gather((joined.leader(number), number) for number in range(len(own))).values():
        longest = own[members][own["length"][members].argmax()]
        run = evolve(
            _around(corners[members].ravel(), longest["direction"], longest["height"]),
            is_sure=bool(own["is_sure"][members].any()),
            is_light=bool(longest["is_light"]),
            paper=float(np.median(own["paper"][members])),
        )
        runs += _cut(run, dividers)
    return runs


def _around(corners: Table, direction: complex, height: float) -> Run:
    seen = corners / direction
    low, high = complex(seen.real.min(), seen.imag.min()), complex(seen.real.max(), seen.imag.max())
    size, direction = high - low, complex(direction)
    return Run((low + high) / 2 * direction, direction, size.real, size.imag, float(height))


def _are_divided(starts: Table, ends: Table, dividers: shapely.STRtree) -> Table:
    are_divided = np.zeros(len(starts), bool)
    if len(starts):
        steps = shapely.linestrings(as_rows(np.column_stack([starts, ends])))
        are_divided[dividers.query(steps, "crosses")[0]] = True
    return are_divided


def _cut(run: Run, dividers: shapely.STRtree) -> Iterator[Run]:
    """Words on the two sides of a rule may be so close that they were taken for one."""
    start = run.centre - run.direction * run.length / 2
    axis = shapely.LineString(as_rows(np.array([start, start + run.direction * run.length])))
    crossed = dividers.geometries[dividers.query(axis, "crosses")]
    if not len(crossed):
        yield run
        return
    cuts = sorted(
        abs(complex(*point) - start) for point in shapely.get_coordinates(shapely.intersection(crossed, axis))
    )
    for low, high in pairwise([-_CLEARANCE, *cuts, run.length + _CLEARANCE]):
        if (length := high - low - 2 * _CLEARANCE) > 0.25 * run.height:
            yield evolve(run, centre=start + run.direction * (low + high) / 2, length=length, is_cut=True)
