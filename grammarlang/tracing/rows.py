"""A repetition that was found in a sketch, drawn anew for its least count."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve

from _ngrc.model.affine import Array
from grammarlang.tracing.design import Block, Design, grid_of, levelled, number, point, rounded, tidied
from grammarlang.tracing.geometry import crossing, extent_of, slant_between, unit
from grammarlang.tracing.repetition import Row, find_grid, find_rows, oriented
from grammarlang.tracing.sketch import ENDS, Joint, Part, Place, Sketch

_FEWEST_PARTS = 4  # stray ink makes a figure of fewer too often
_LEAST_UNEVENNESS = 0.4  # of a step
_LEANING = 30.0  # degrees
_ROWS_TRIED = 2


def repeating_designs(sketch: Sketch, others: Sequence[Sketch] = ()) -> Iterator[Design]:
    """The shortest first. `others` are more examples, whose steps count towards the tolerance."""
    if grid := find_grid(sketch):
        yield _grid(sketch, *grid)
    for found in find_rows(sketch)[:_ROWS_TRIED]:
        row = _forwards(sketch, found)
        gaps = [
            _gaps(sketch, row),
            *(_gaps(other, each) for other in others for each in find_rows(other)[:1]),
        ]
        unevenness = float(np.std(np.concatenate([some / some.mean() for some in gaps]), ddof=1))
        if design := _Redrawing(sketch, row, max(unevenness, _LEAST_UNEVENNESS)).design():
            yield design


def _middles(sketch: Sketch, row: Row) -> list[complex]:
    return [sum(sketch.parts[n].middle for n, _ in block) / len(block) for block in row.blocks]


def _forwards(sketch: Sketch, row: Row) -> Row:
    """Running to the right, or down."""
    middles = _middles(sketch, row)
    if ((middles[-1] - middles[0]) / (1 + 1j)).real > 0:
        return row
    return evolve(row, blocks=[[(n, not flip) for n, flip in block[::-1]] for block in row.blocks[::-1]])


def _gaps(sketch: Sketch, row: Row) -> Array:
    return np.abs(np.diff(_middles(sketch, row)))


def _unsheared(sketch: Sketch, row: Row, axis: complex) -> Sketch:
    """Rungs that are nearly square to their rails were meant to be."""
    rung = sum(oriented(sketch, block[0]).chord for block in row.blocks) / axis
    if slant_between(rung, 1j) > _LEANING:
        return sketch
    return sketch.moved(lambda p: p - axis * (p / axis).imag * rung.real / rung.imag)


def _grid(sketch: Sketch, rows: list[int], columns: list[int]) -> Design:
    parts = sketch.parts
    shares = np.array([[crossing(*parts[a].points, *parts[b].points) for b in columns] for a in rows])
    ends = [shares[..., 0].min(axis=1), 1 - shares[..., 0].max(axis=1)]
    ends += [shares[..., 1].min(axis=0), 1 - shares[..., 1].max(axis=0)]
    overshoot = max(round(100 * float(np.abs(np.concatenate(ends)).mean())), 2)
    corners = [
        Joint(Place(0, ENDS[right], ("first", "last")[low]), Place(1, ENDS[low], ("first", "last")[right]))
        for low in (0, 1)
        for right in (0, 1)
    ]
    # A line's `width` stretches its frame, and so sets the distance to the line before.
    gap = "flex width 50% about (0, 0), shift 2%, length 2%, size 2%, turn 4"
    anchor = f"width free, shift {overshoot}%, turn 3 about start, size 1%, length 3% about start"
    return Design(
        [Part("line", (0, 6)), Part("line", (0, 6j))],
        corners,
        False,
        [
            Block(f"repeat 2.. by translate(0, 1) {gap}", [0]),
            Block(f"repeat 2.. by translate(1, 0) {gap}", [1]),
        ],
        {0: "row", 1: "column"},
        {0: anchor, 1: anchor, **dict.fromkeys(corners, f"shift {overshoot}%, length free, width free")},
        symmetry="mirror(45)",
        stretch="length free, width free",
        about=f"a grid of {len(rows)} lines by {len(columns)}",
    )


class _Redrawing:
    """The mean block comes first among the new parts. The row runs to the right, or else down."""

    def __init__(self, sketch: Sketch, row: Row, unevenness: float) -> None:
        middles = _middles(sketch, row)
        way = middles[-1] - middles[0]
        if row.rails:
            chords = [sketch.parts[n].chord for n in row.rails]
            way = sum(chord * math.copysign(1, (chord / way).real) for chord in chords)
        self._axis: complex = min((1, 1j), key=lambda axis: slant_between(way, axis))
        size = extent_of(
            np.concatenate([sketch.parts[n].course for n, _ in row.blocks[len(row.blocks) // 2]])
        )
        self._sketch = sketch = sketch.moved(lambda p: (p - middles[0]) * self._axis / unit(way) * 2 / size)
        if len(row.rails) > 1 and len(row.blocks[0]) == 1:
            self._sketch = sketch = _unsheared(sketch, row, self._axis)
        self._row, self._middles, self._unevenness = row, _middles(sketch, row), unevenness
        self._places = {
            n: (k, j, flip) for k, block in enumerate(row.blocks) for j, (n, flip) in enumerate(block)
        }
        self._parts = [self._mean(j) for j in range(len(row.blocks[0]))]
        self._grid = grid_of(self._parts)
        self._parts = [tidied(levelled(part), self._grid) for part in self._parts]
        self._step = (
            rounded(self._axis * float(_gaps(sketch, row).mean()), self._grid) or self._axis * self._grid
        )
        rest = len(sketch.parts) - len(row.members) if not row.half_step else 0
        self._least = max(min(math.ceil((_FEWEST_PARTS - rest) / len(self._parts)), len(row.blocks)), 2)
        self._edges: list[Joint] = []
        self._flexes: dict[int | Joint, str] = {}
        self._names: dict[int, str] = {}
        self._blocks: list[Block] = []

    def design(self) -> Design | None:
        row, inner = self._row, range(len(self._parts))
        is_linked = self._link_blocks()
        head = f"repeat {self._least}.. by translate{point(self._step)}"
        if not is_linked:
            part = self._parts[0]
            length = abs(part.chord) * (2 if part.kind == "ellipse" else 1)
            way = (
                "across" if part.kind != "ellipse" and slant_between(part.chord, self._step) > 50 else "shift"
            )
            share = max(100 * self._unevenness * abs(self._step) / length, 15)
            head += f" flex {way} {number(5 * round(share / 5))}%, turn 12, length 20%"
        self._blocks.append(Block(head, inner))
        if row.half_step:
            self._add_half_steps()
        elif not self._add_rest():
            return None
        if len(inner) == 1 and self._parts[0].kind == "line":
            self._names[0] = "rung" if len(row.rails) > 1 else "tooth"
        about = f"{len(row.blocks)} repetitions"
        return Design(self._parts, self._edges, False, self._blocks, self._names, self._flexes, about=about)

    def _mean(self, column: int) -> Part:
        copies = [oriented(self._sketch, block[column]) for block in self._row.blocks]
        points = np.array([copy.points for copy in copies]) - np.array(self._middles)[:, None]
        if copies[0].kind == "ellipse":
            return copies[0].moved(lambda p: p - copies[0].points[0] + complex(points[:, 0].mean()))
        if self._row.half_step:  # A long zigzag wanders, so each step is measured against the way it goes.
            steps = np.gradient(np.array(self._middles))
            points *= (self._axis * np.abs(steps) / steps)[:, None]
        return evolve(copies[0], points=tuple(points.mean(axis=0).tolist()))

    def _inner(self, place: Place, copy: str = "") -> Place:
        _, column, flip = self._places[place.part]
        return (place.reversed() if flip else place)._replace(part=column, copy=copy)

    def _link_blocks(self) -> bool:
        """Add the joints that most blocks have. Whether some lead to the next block."""
        counts: Counter[Joint] = Counter()
        for joint in self._sketch.joints:
            if all(place.part in self._places for place in joint):
                a, b = (
                    sorted(joint, key=lambda place: self._places[place.part][:2])
                    if joint.is_corner
                    else joint
                )
                ahead = self._places[b.part][0] - self._places[a.part][0]
                if abs(ahead) < 2:
                    counts[Joint(self._inner(a), self._inner(b, ("", "next", "prev")[ahead]))] += 1
        self._edges = [joint for joint, count in counts.items() if 2 * count >= len(self._row.blocks)]
        if self._row.half_step:
            self._edges = [
                Joint(Place(0, "end"), Place(1, "start")),
                Joint(Place(1, "end"), Place(0, "start", "next")),
            ]
        for first, second in (joint for joint in self._edges if joint.is_corner):
            tip = self._parts[first.part].points[-(first.where == "end")] - self._step * bool(second.copy)
            self._parts[second.part] = self._parts[second.part].with_end(second.where, tip)
        return any(joint.second.copy for joint in self._edges)

    def _add_half_steps(self) -> None:
        up, down = self._parts
        before, after = down.moved(lambda p: p - self._step), up.moved(lambda p: p + self._least * self._step)
        self._parts += [before, after]
        self._edges += [
            Joint(Place(2, "end"), Place(0, "start", "first")),
            Joint(Place(1, "end", "last"), Place(3, "start")),
        ]
        self._blocks += [Block("optional", [2]), Block("optional", [3])]
        self._names |= {0: "step", 1: "step", 2: "lead", 3: "tail"}
        self._flexes[3] = "free"

    def _add_rest(self) -> bool:
        """The rails, and what hangs on them or on the outer blocks. False if an inner one holds a part."""
        sketch, count = self._sketch, len(self._row.blocks)
        numbers, shortening = {}, self._middles[-1] - (self._least - 1) * self._step
        for old in self._row.rails:
            numbers[old] = len(self._parts), self._add_rail(sketch.parts[old])
        for old, part in enumerate(sketch.parts):
            if old not in self._places and old not in numbers:
                is_late = abs(part.middle - self._middles[-1]) < abs(part.middle)
                numbers[old] = len(self._parts), False
                self._parts.append(tidied(levelled(part.moved((-shortening * is_late).__add__)), self._grid))
                if is_late:
                    self._flexes[numbers[old][0]] = "free"
        extras = set(numbers) - set(self._row.rails)
        if len(extras) > self._row.saving:
            return False

        def renumbered(place: Place) -> Place | None:
            if place.part in numbers:
                new, flip = numbers[place.part]
                return (place.reversed() if flip else place)._replace(part=new)
            copy = {0: "first", count - 1: "last"}.get(self._places[place.part][0])
            return (
                self._inner(place._replace(where="anywhere") if place.where == "on" else place, copy)
                if copy
                else None
            )

        for joint in sketch.joints:
            if extras & {place.part for place in joint}:
                first, second = map(renumbered, joint)
                if not (first and second):
                    return False
                self._attach(Joint(first, second), {numbers[old][0] for old in extras})
        held = {place.part for edge in self._edges for place in edge}
        for new in sorted({numbers[old][0] for old in extras} - held):
            outer = Place(0, "anywhere", "last" if new in self._flexes else "first")
            self._edges.append(Joint(outer, Place(new, "anywhere")))
        return True

    def _attach(self, joint: Joint, extras: set[int]) -> None:
        self._edges.append(joint)
        fixed, loose = sorted(joint, key=lambda place: place.part in extras)
        if joint.is_corner:
            tip = self._parts[fixed.part].points[-(fixed.where == "end")]
            tip += self._step * (self._least - 1) * (fixed.copy == "last")
            self._parts[loose.part] = self._parts[loose.part].with_end(loose.where, tip)
        if self._names.get(fixed.part) == "rail" and fixed.where != "on":
            self._flexes[joint] = f"turn 12, length free of {{{fixed.part}}}"

    def _add_rail(self, rail: Part) -> bool:
        """Whether it was reversed."""
        axis, new = self._axis, len(self._parts)
        flip = (rail.chord / axis).real < 0
        start, end = (rail.reversed() if flip else rail).points
        level = ((rail.middle - sum(self._middles) / len(self._middles)) / axis).imag
        touches = []
        for column, part in enumerate(self._parts[: len(self._row.blocks[0])]):
            spots: list[tuple[Place, complex]] = [
                (Place(column, where), tip) for where, tip in part.ends.items()
            ]
            spots.append((Place(column, "middle"), part.middle))
            place, spot = min(spots, key=lambda pair: abs((pair[1] / axis).imag - level))
            share = (
                crossing(part.points[0], part.points[-1], 1j * axis * level, (1 + 1j * level) * axis)[0]
                if part.kind == "line"
                else 0
            )
            if abs((spot / axis).imag - level) > 0.12 * part.length and 0 < share < 1:
                spot = rounded(part.points[0] + share * part.chord, self._grid)
                place = Place(column, spot)
            touches.append((abs((spot / axis).imag - level), place, spot))
        _, place, spot = min(touches, key=lambda touch: touch[0])
        lead = max(((spot - start) / axis).real, 0)
        tail = max(((end - spot - self._middles[-1]) / axis).real, 0)
        ends = spot - axis * lead, spot + (self._least - 1) * self._step + axis * tail
        self._parts.append(Part("line", tuple(spot + rounded(tip - spot, self._grid) for tip in ends)))
        self._names[new], self._flexes[new] = "rail", "length free about start"
        self._edges.append(Joint(place, Place(new, "on")))
        for where, copy, overhang in (("start", "first", lead), ("end", "last", tail)):
            edge = Joint(Place(new, ENDS[where == "end"]), Place(place.part, "anywhere", copy))
            along = 30 if overhang > 0.3 * abs(self._step) else 10
            self._edges.append(edge)
            self._flexes[edge] = f"length free of {{{new}}}, along {along}% of {{{new}}}"
        return flip
