"""A symbol as it will be written: its parts and edges, and the blocks that hold them."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
from attrs import evolve, field, frozen

from grammarlang.tracing.geometry import middle_of, slant_between, unit
from grammarlang.tracing.joints import closed_up, landed
from grammarlang.tracing.sketch import Joint, Part, Sketch

EXTENT = 4.0  # of a figure, in its own coordinates
_NEARLY = 5.0  # degrees from level or plumb, within which a line is meant to be so


@frozen
class Block:
    head: str  # such as `each rotate(72)`
    parts: Sequence[int]


@frozen
class Design:
    """In a `flex`, `{n}` stands for the name of part n."""

    parts: Sequence[Part]
    edges: Sequence[Joint]
    is_written: bool
    blocks: Sequence[Block] = ()
    names: Mapping[int, str] = field(factory=dict)
    flexes: Mapping[int | Joint, str] = field(factory=dict)
    symmetry: str = ""
    stretch: str = ""  # in the `pose`, in place of the usual
    about: str = ""


def number(value: float, places: int = 3) -> str:
    return f"{round(value, places) + 0.0:g}"


def point(value: complex, places: int = 3) -> str:
    return f"({number(value.real, places)}, {number(value.imag, places)})"


def rounded(value: complex, step: float) -> complex:
    return complex(round(value.real / step) * step, round(value.imag / step) * step)


def grid_of(parts: Iterable[Part]) -> float:
    """The coarsest step of coordinates that does no harm to the smallest part."""
    least = min(part.length / (1 if part.kind == "line" else 2) for part in parts)
    return next((step for step in (0.1, 0.05, 0.02) if least > 5 * step), 0.01)


def normalised(sketch: Sketch) -> Sketch:
    middle, scale = middle_of(sketch.ink), EXTENT / sketch.extent
    return sketch.moved(lambda p: (p - middle) * scale)


def plain_design(sketch: Sketch) -> Design:
    """Each part on its own."""
    sketch = normalised(closed_up(sketch))
    if not sketch.is_written:
        sketch = _squared(sketch)
    step = grid_of(sketch.parts)
    sketch = landed(evolve(sketch, parts=tuple(tidied(part, step) for part in sketch.parts)))
    parts = [part.moved(lambda p: rounded(p, 0.01)) for part in sketch.parts]
    edges = needed_edges(sketch, lambda joint: [joint])
    return Design(parts, edges, sketch.is_written, optional_blocks(parts))


def tidied(part: Part, step: float) -> Part:
    centre = part.points[0] if part.kind == "ellipse" else 0
    tidy = part.moved(lambda p: rounded(centre, step) + rounded(p - centre, step / (1 + bool(centre))))
    is_sound = len(set(tidy.points)) == len(part.points) and (part.kind == "line" or abs(tidy.bulge) > 0.03)
    return tidy if is_sound else part


def optional_blocks(parts: Sequence[Part]) -> list[Block]:
    groups = sorted({part.group for part in parts} - {0})
    return [Block("optional", [n for n, part in enumerate(parts) if part.group == group]) for group in groups]


def needed_edges(sketch: Sketch, orbit: Callable[[Joint], Sequence[Joint]]) -> list[Joint]:
    """Enough to hold the ends that meet, and the parts that only cross. An edge brings its whole orbit."""
    parts, edges = sketch.parts, list[Joint]()
    held: dict[object, set[object]] = {}

    def priority(joint: Joint) -> tuple[bool, bool, int, float]:
        first, second = parts[joint.first.part], parts[joint.second.part]
        groups = bool(first.group) + bool(second.group)
        return not joint.first.is_end, not joint.is_corner, groups, -first.length - second.length

    def link(*keys: object) -> None:
        both = set[object]().union(*(held.get(key, {key}) for key in keys))
        held.update(dict.fromkeys(both, both))

    def keys_of(joint: Joint) -> tuple[object, object]:
        if joint.first.is_end:
            return joint.first, joint.second if joint.is_corner else (joint.second, joint.first)
        return joint.first.part, joint.second.part

    for joint in sorted(sketch.joints, key=priority):
        first, second = keys_of(joint)
        groups = {parts[place.part].group for place in joint} - {0}
        if second not in held.get(first, ()) and len(groups) < 2:
            for edge in orbit(joint):
                edges.append(edge)
                link(*keys_of(edge))
                link(edge.first.part, edge.second.part)
    return edges


def _squared(sketch: Sketch) -> Sketch:
    """Turned so that most of its lines are level or plumb, if they nearly are."""
    chords = np.array([part.chord for part in sketch.parts if part.kind == "line"], complex)
    pull = complex(np.sum(chords**4 / np.abs(chords) ** 3))
    back = cmath.exp(-0.25j * cmath.phase(pull))
    if abs(pull) < 0.5 * np.abs(chords).sum() or abs(math.degrees(cmath.phase(back))) > 3 * _NEARLY:
        back = 1
    sketch = sketch.moved(lambda p: p * back)
    for _ in range(4):
        sketch = closed_up(evolve(sketch, parts=tuple(map(levelled, sketch.parts))))
    return sketch


def levelled(part: Part) -> Part:
    for axis in (1, 1j) if part.kind == "line" else ():
        if slant_between(part.chord, axis) < _NEARLY:
            half = axis * unit((part.chord / axis).real) * part.length / 2
            return evolve(part, points=(part.middle - half, part.middle + half))
    return part
