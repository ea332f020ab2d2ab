"""Parts that come again and again: links of a chain, rungs along rails, and the lines of a grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from attrs import frozen

from grammarlang.tracing.geometry import crossing, distances, slant_between, turn_between, unit
from grammarlang.tracing.joints import meetings_of
from grammarlang.tracing.sketch import ENDS, Part, Place, Sketch

Member = tuple[int, bool]  # a part, and whether it runs against its fellows

_FEWEST = 3
_ASKEW, _UNEQUAL = 32.0, 1.9  # degrees, and the ratio of lengths, between two copies of a part
_LONGEST_PERIOD = 4


@frozen
class Row:
    blocks: Sequence[Sequence[Member]]
    rails: Sequence[int] = ()  # lines that every block touches
    half_step: bool = False  # whether it is a zigzag, which may end on either foot

    @property
    def members(self) -> set[int]:
        return {number for block in self.blocks for number, _ in block}

    @property
    def saving(self) -> int:
        return (len(self.blocks) - 1) * len(self.blocks[0])


def oriented(sketch: Sketch, member: Member) -> Part:
    return sketch.parts[member[0]].reversed() if member[1] else sketch.parts[member[0]]


def find_rows(sketch: Sketch) -> list[Row]:
    """The one that saves most comes first. A character's few strokes are a count, and no repetition."""
    rows = [*_zigzag(sketch), *_chains(sketch), *(_widened(sketch, row) for row in _ranks(sketch))]
    fewest = _FEWEST + 2 * sketch.is_written
    rows = [row for row in rows if len(row.blocks) >= fewest - row.half_step]
    return sorted(rows, key=lambda row: (not row.half_step, -row.saving, -len(row.rails)))


def find_grid(sketch: Sketch) -> tuple[list[int], list[int]] | None:
    """Two families of lines, each of which crosses all of the other. The more level one comes first."""
    lines = [n for n, part in enumerate(sketch.parts) if part.kind == "line"]
    lines.sort(key=lambda n: -sketch.parts[n].length)
    parts = sketch.parts

    def meet(first: int, second: int) -> bool:
        shares = crossing(*parts[first].points, *parts[second].points)
        return slant_between(parts[first].chord, parts[second].chord) > 30 and all(
            -0.12 < s < 1.12 for s in shares
        )

    def family(across: int) -> list[int]:
        met = [n for n in lines if n != across and meet(n, across)]
        usual = float(np.quantile([parts[n].length for n in met], 0.75)) if met else 0
        return [n for n in met if 0.7 * usual < parts[n].length]

    if sketch.is_written or not lines or not (second := family(lines[0])):
        return None
    first = family(second[len(second) // 2])
    met = sum(meet(a, b) for a in first for b in second)
    inked = sum(parts[n].length for n in {*first, *second}) / sum(part.length for part in parts)
    if min(len(first), len(second)) < _FEWEST or met < 0.9 * len(first) * len(second) or inked < 0.8:
        return None
    level, plumb = sorted((first, second), key=lambda some: slant_between(parts[some[0]].chord, 1))
    return level, plumb


def _chains(sketch: Sketch) -> Iterator[Row]:
    """Parts end to end, whose turns repeat and add up to none."""
    onward: dict[Place, Place] = {}
    for meeting in meetings_of(sketch):
        if len(meeting) == 2:
            onward[meeting[0]], onward[meeting[1]] = meeting[1], meeting[0]
    for first in (Place(n, where) for n, part in enumerate(sketch.parts) for where in part.ends):
        if first in onward:
            continue
        entries = [first]
        while entry := onward.get(entries[-1].reversed()):
            entries.append(entry)
        chain = [(entry.part, entry.where == "end") for entry in entries]
        if chain[0][0] < chain[-1][0]:
            yield from _periods(sketch, chain)


def _zigzag(sketch: Sketch) -> Iterator[Row]:
    """A whole figure of lines that turn left and right by turns. A rough hand leaves gaps between them."""
    parts = sketch.parts
    if len(parts) < 2 * _FEWEST - 1 or any(part.kind != "line" for part in parts):
        return
    middles = np.array([part.middle for part in parts])
    number = int(np.argmax(np.abs(middles - middles.mean())))
    chain = [(number, (parts[number].chord / (middles.mean() - middles[number] + 1e-9)).real < 0)]
    usual, gaps = float(np.median([part.length for part in parts])), []
    while len(chain) < len(parts):
        tip, taken = oriented(sketch, chain[-1]).points[-1], {n for n, _ in chain}
        onward = ((n, flip) for n in range(len(parts)) if n not in taken for flip in (False, True))
        gap, member = min((abs(oriented(sketch, each).points[0] - tip), each) for each in onward)
        chain.append(member)
        gaps.append(gap)
    turns = [turn_between(*(oriented(sketch, each).chord for each in pair)) for pair in pairwise(chain)]
    swings = [a * b < 0 for a, b in pairwise(turns)]
    along = middles[[n for n, _ in chain]]
    steps = along[2:] - along[:-2]
    is_open = abs(steps.sum()) > 0.7 * np.abs(steps).sum() and np.median(gaps) < 0.3 * usual
    if is_open and max(gaps) < usual and np.mean(swings) > 0.7 and max(p.length for p in parts) < 2.8 * usual:
        runs = np.split(np.arange(len(swings)), np.flatnonzero(np.diff(swings)) + 1)
        run = max((run for run in runs if swings[run[0]]), key=len)
        chain = chain[run[0] : run[-1] + 3]
        if len(chain) >= 2 * _FEWEST - 1:
            yield Row([chain[k : k + 2] for k in range(0, len(chain) - 1, 2)], half_step=True)


def _periods(sketch: Sketch, chain: list[Member]) -> Iterator[Row]:
    parts = [oriented(sketch, member) for member in chain]
    for period in range(1, _LONGEST_PERIOD + 1):
        start = 0
        for k in range(len(parts) - period + 1):
            if k == len(parts) - period or not _alike(parts[k], parts[k + period]):
                stop = start + (k + period - start) // period * period
                if period > 1 or parts[start].kind != "line":
                    yield Row([chain[at : at + period] for at in range(start, stop, period)])
                start = k + 1


def _alike(part: Part, other: Part) -> bool:
    if (part.kind, len(part.points), part.is_filled) != (other.kind, len(other.points), other.is_filled):
        return False
    if abs(math.log(part.length / other.length)) > math.log(_UNEQUAL):
        return False
    is_parallel = abs(turn_between(part.chord, other.chord)) < _ASKEW and abs(part.bulge - other.bulge) < 0.25
    return part.kind == "ellipse" or is_parallel


def _like(sketch: Sketch, model: Member, numbers: Sequence[int]) -> list[Member]:
    own = oriented(sketch, model)
    members = ((n, flip) for n in numbers for flip in (False, True)[: 1 + (own.kind != "ellipse")])
    return [member for member in members if _alike(own, oriented(sketch, member))]


def _ranks(sketch: Sketch) -> Iterator[Row]:
    """Like parts along one line, which need not be drawn."""
    parts, seen = sketch.parts, set[frozenset[int]]()
    touching = [
        {n for n, other in enumerate(parts) if other is not part and _touches(other, part, sketch.pen)}
        if part.kind == "line"
        else set()
        for part in parts
    ]
    pools = [(sorted(some), parts[n].chord) for n, some in enumerate(touching) if len(some) >= _FEWEST]
    # A rung may miss one rail.
    pools += [(sorted(set().union(*touching)), way) for some, way in pools if len(some) > _FEWEST]
    for first, second in combinations(range(len(parts)), 2) if len(parts) <= 24 else ():
        if not any(touching[n] or any(n in some for some in touching) for n in (first, second)):
            pools.append((list(range(len(parts))), parts[second].middle - parts[first].middle))
    for pool, way in pools:
        for model in pool:
            members = _in_line(sketch, (model, False), pool, unit(way))
            numbers = frozenset(n for n, _ in members)
            if len(members) < _FEWEST or numbers in seen:
                continue
            seen.add(numbers)
            rails = [
                n
                for n, some in enumerate(touching)
                if len(some & numbers) >= max(0.7 * len(numbers), 2)
                and slant_between(parts[n].chord, way) < 25
            ]
            gaps = np.abs(np.diff([parts[n].middle for n, _ in members]))
            if rails or gaps.max() < 1.5 * gaps.min():
                yield Row([[member] for member in members], rails)


def _touches(part: Part, rail: Part, pen: float) -> bool:
    if part.kind == "line" and slant_between(part.chord, rail.chord) < 20:
        return False
    if part.kind == "line" and all(0 < share < 1 for share in crossing(*part.points, *rail.points)):
        return True
    return bool(
        distances(part.course, rail.course).min() < max(1.6 * pen, 0.2 * part.length / len(part.points) * 2)
    )


def _in_line(sketch: Sketch, model: Member, pool: Sequence[int], way: complex) -> list[Member]:
    own = oriented(sketch, model)
    offsets = {
        member: (sketch.parts[member[0]].middle - own.middle) / way for member in _like(sketch, model, pool)
    }
    width = own.length / (math.pi if own.kind == "ellipse" else 1)
    near = [
        member for member, offset in offsets.items() if abs(offset.imag) < 0.3 * width + 0.08 * abs(offset)
    ]
    return sorted(near, key=lambda member: offsets[member].real)


def _widened(sketch: Sketch, row: Row) -> Row:
    """With the like parts that each block has at the same end, taking every other block if need be."""
    options = [row.blocks, *([row.blocks[k::2] for k in (0, 1)] if len(row.blocks) >= 2 * _FEWEST else [])]
    rows = []
    for option in options:
        blocks, column = [list(block) for block in option], 0
        while column < len(blocks[0]):
            for where in ENDS:
                while fellows := _fellows(sketch, blocks, column, where, row.rails):
                    blocks = [[*block, fellow] for block, fellow in zip(blocks, fellows, strict=True)]
            column += 1
        rows.append(Row(blocks, row.rails))
    return max(rows, key=lambda each: each.saving)


def _fellows(
    sketch: Sketch, blocks: list[list[Member]], column: int, where: str, rails: Sequence[int]
) -> list[Member] | None:
    taken, choices = {*rails, *(n for block in blocks for n, _ in block)}, []
    for block in blocks:
        number, flip = block[column]
        own = Place(number, ENDS[(where == "end") != flip])
        others = [b if a == own else a for a, b in sketch.joints if own in (a, b)]
        choices.append([other.part for other in others if other.part not in taken])
    for model in choices[0]:
        fellows = [like[0] for some in choices if (like := _like(sketch, (model, False), some))]
        if len({n for n, _ in fellows}) == len(blocks):
            return fellows
    return None
