"""The turns and mirrors that leave a sketch as it is, and the sketch made exactly so."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from grammarlang.tracing.design import (
    EXTENT,
    Block,
    Design,
    grid_of,
    levelled,
    needed_edges,
    number,
    optional_blocks,
    rounded,
)
from grammarlang.tracing.geometry import slant_between
from grammarlang.tracing.joints import closed_up, landed
from grammarlang.tracing.matching import paired, probes_of, unlikeness
from grammarlang.tracing.sketch import Joint, Part, Place, Sketch, Spread
from grammarlang.tracing.writing import statement_count

_ORDERS = (12, 10, 9, 8, 7, 6, 5, 4, 3, 2)
# How far a part may lie from its twin's image, in radii of the figure: on average, and at worst.
_DRAWN, _WRITTEN = (0.27, 0.5), (0.1, 0.16)
_LOOSE = 0.5  # the share of those for a figure whose joints do not bear the symmetry out
_UPRIGHT = 10.0  # degrees, within which a mirror is taken to be plumb or level


class Symmetry(NamedTuple):
    """It takes p to `turn * p`, or its conjugate if it mirrors, and part n to `images[n]`."""

    turn: complex
    mirrors: bool
    images: tuple[tuple[int, bool], ...]  # each with whether it arrives reversed

    def of_point(self, point: complex) -> complex:
        return self.turn * (point.conjugate() if self.mirrors else point)

    def of_place(self, place: Place) -> Place:
        part, is_reversed = self.images[place.part]
        return (place.reversed() if is_reversed else place)._replace(part=part)

    def of_joint(self, joint: Joint) -> Joint:
        return Joint(*map(self.of_place, joint))

    def after(self, other: Symmetry) -> Symmetry:
        images = tuple((self.images[n][0], self.images[n][1] != flip) for n, flip in other.images)
        return Symmetry(self.of_point(other.turn), self.mirrors != other.mirrors, images)

    def powers(self, count: int) -> list[Symmetry]:
        powers = [Symmetry(1, False, tuple((n, False) for n in range(len(self.images))))]
        while len(powers) < count:
            powers.append(self.after(powers[-1]))
        return powers


def symmetric_designs(sketch: Sketch) -> Iterator[Design]:
    """The shortest first."""
    sketch = closed_up(sketch)
    if len(sketch.parts) < 2:
        return
    sketch, (order, turn) = _centred(sketch), (1, None)
    views = [sketch] if sketch.is_written else [sketch, _centred(_unstretched(sketch))]
    for count, view in ((n, each) for n in _ORDERS for each in views[: 1 + (n > 2)]):
        if turn := _best(view, [cmath.exp(2j * math.pi / count)], False, count):
            sketch, order = view, count
            break
    angles = [*range(-10, 11, 5), *range(80, 101, 5)] if sketch.is_written else range(0, 180, 6)
    if mirror := _best(sketch, [cmath.exp(2j * math.radians(angle)) for angle in angles], True, 2):
        axis = cmath.sqrt(mirror.turn)
        wanted = 1 if slant_between(axis, 1) < (45 if order == 1 and sketch.is_written else _UPRIGHT) else 1j
        back = max(wanted / axis, -wanted / axis, key=lambda way: way.real)
        sketch, mirror = sketch.moved(lambda p: p * back), mirror._replace(turn=complex(wanted**2))
    if turn and mirror and mirror.after(turn).powers(3)[2].images == turn.powers(1)[0].images:
        yield from _designs(sketch, turn, order, mirror)
    if turn:
        yield from _designs(sketch, turn, order, None)
    if mirror:
        yield from _designs(sketch, None, 1, mirror)


def _centred(sketch: Sketch) -> Sketch:
    probes = probes_of(sketch.parts)
    centre, scale = complex(probes.mean()), EXTENT / sketch.extent
    return sketch.moved(lambda p: (p - centre) * scale)


def _unstretched(sketch: Sketch) -> Sketch:
    """A figure with a turn of a third or less spreads alike in all directions, unless it is seen aslant."""
    probes = probes_of(sketch.parts)
    skew = complex(np.sum(probes**2) / max(np.sum(np.abs(probes) ** 2), 1e-9))
    if abs(skew) > 0.45 or len(sketch.parts) < 5 or any(part.kind != "line" for part in sketch.parts):
        return sketch
    pull = skew / (1 + math.sqrt(1 - abs(skew) ** 2))
    return sketch.moved(lambda p: p - pull * p.conjugate())


def _best(sketch: Sketch, turns: Sequence[complex], mirrors: bool, order: int) -> Symmetry | None:
    probes, extra = probes_of(sketch.parts), unlikeness(sketch.parts, sketch.parts)
    groups = np.array([part.group for part in sketch.parts])
    extra, source = extra + EXTENT * (groups[:, None] != groups), probes.conj() if mirrors else probes
    radius = max(float(np.sqrt(np.mean(np.abs(probes) ** 2))), EXTENT / 4)
    joints = {frozenset(joint) for joint in sketch.joints if joint.first.is_end}
    best, least = None, 1.0
    for turn in turns:
        pairs = paired(turn * source, probes, extra)
        images = tuple((n, flip and sketch.parts[n].kind != "ellipse") for _, n, flip, _ in pairs)
        targets = np.array([probes[n, :: -1 if flip else 1] for n, flip in images])
        pull = complex(np.sum(targets * source.conj()))
        found = Symmetry(pull / abs(pull) if mirrors and pull else turn, mirrors, images)
        gaps = np.sqrt(np.mean(np.abs(found.turn * source - targets) ** 2, axis=1)) / radius
        gaps += np.array([extra[row, n] for row, (n, _) in enumerate(images)]) / radius
        kept = sum(frozenset(map(found.of_place, joint)) in joints for joint in joints)
        usual, worst = _WRITTEN if sketch.is_written else _DRAWN
        trust = 1 if kept >= max(0.7 * len(joints), 4) else _LOOSE
        misfit = max(float(np.sqrt(np.mean(gaps**2))) / usual, float(gaps.max()) / worst) / trust
        powers = found.powers(order + 1)
        is_of_order = powers[-1].images == powers[0].images and len({p.images for p in powers}) == order
        if misfit < least and is_of_order and _keeps_ellipses(sketch.parts, found):
            best, least = found, misfit
    return best


def _keeps_ellipses(parts: Sequence[Part], symmetry: Symmetry) -> bool:
    def skew(part: Part) -> complex:
        return sum((p - part.points[0]) ** 2 for p in part.points) / part.length**2

    return all(
        abs(skew(part.moved(symmetry.of_point)) - skew(parts[n])) < 0.01
        for part, (n, _) in zip(parts, symmetry.images, strict=True)
        if part.kind == "ellipse"
    )


def _designs(sketch: Sketch, turn: Symmetry | None, order: int, mirror: Symmetry | None) -> Iterator[Design]:
    turns = turn.powers(order) if turn else []
    group = turns or mirror.powers(1) if mirror else turns
    group = [*group, *(mirror.after(each) for each in group if mirror)]

    def orbit(joint: Joint) -> list[Joint]:
        images = (each.of_joint(joint) for each in group)
        return list({frozenset(image): image for image in images}.values())

    # A joint that most of its twins lack is an accident, and one that most of them have was meant.
    known = {frozenset(joint) for joint in sketch.joints}
    meant = [j for j in sketch.joints if 2 * sum(frozenset(o) in known for o in orbit(j)) >= len(orbit(j))]
    joints = {frozenset(image): image for joint in meant for image in orbit(joint)}
    cornered = {place for joint in joints.values() if joint.is_corner for place in joint}
    sketch = evolve(
        sketch,
        joints=tuple(j for j in joints.values() if j.is_corner or j.first not in cornered or j in meant),
    )
    for _ in range(4):
        sketch = closed_up(_averaged(evolve(sketch, parts=tuple(map(levelled, sketch.parts))), group))
    sketch = _averaged(landed(_rounded(_averaged(sketch, group), group)), group)
    words = [f"rotate({_angle(order)})"] * bool(turn)
    words += [f"mirror({90 if mirror.turn.real < 0 else 0})"] if mirror else []
    edges = needed_edges(sketch, orbit)
    whole = Design(
        sketch.parts, edges, sketch.is_written, optional_blocks(sketch.parts), symmetry=", ".join(words)
    )
    if turn and order > 2 and not whole.blocks:
        steps = [step for step in range(1, order // 2 + 1) if math.gcd(step, order) == 1]
        copied = [_with_each(whole, turns[k], order, f"rotate({_angle(order, k)})") for k in steps]
        yield min(copied, key=lambda design: len(design.edges))
    elif not whole.blocks and len(whole.parts) > 3:
        copies = _with_each(whole, mirror or turns[1], 2, words[-1])
        if statement_count(copies) < statement_count(whole):
            yield copies
    yield whole


def _angle(order: int, steps: int = 1) -> str:
    return number(360 * steps / order) if 360 % order == 0 else f"{360 * steps} / {order}"


def _averaged(sketch: Sketch, group: Sequence[Symmetry]) -> Sketch:
    twins: list[list[Part]] = [[] for _ in sketch.parts]
    for symmetry in group:
        for part, (image, is_reversed) in zip(sketch.parts, symmetry.images, strict=True):
            twins[image].append((part.reversed() if is_reversed else part).moved(symmetry.of_point))
    return evolve(sketch, parts=tuple(map(_mean, twins, sketch.parts)))


def _mean(twins: Sequence[Part], own: Part) -> Part:
    points = np.mean([twin.points for twin in twins], axis=0).tolist()
    if own.kind == "ellipse":  # Its axes have no order, so they are averaged as squares.
        axes = np.array([np.subtract(twin.points[1:], twin.points[0]) for twin in twins])
        size, skew = np.mean(np.sum(np.abs(axes) ** 2, axis=1)), complex(np.mean(np.sum(axes**2, axis=1)))
        way = cmath.sqrt(skew / abs(skew)) if abs(skew) > 1e-6 else 1
        long, short = (math.sqrt((size + sign * abs(skew)) / 2) for sign in (1, -1))
        points[1:] = points[0] + way * long, points[0] + 1j * way * short
    spreads = [twin.spread for twin in twins if twin.spread]
    return evolve(
        own, points=tuple(points), spread=Spread(*np.max(spreads, axis=0).tolist()) if spreads else None
    )


def _rounded(sketch: Sketch, group: Sequence[Symmetry]) -> Sketch:
    """One point of each orbit is rounded, and the others follow it."""
    step = grid_of(sketch.parts)

    def tidy(point: complex) -> complex:
        images = [(each.of_point(point), each) for each in group]
        image, symmetry = max(images, key=lambda pair: (round(-pair[0].imag, 6), pair[0].real))
        is_on_a_mirror = any(each.mirrors and abs(other - point) < 1e-6 for other, each in images)
        if is_on_a_mirror and abs(point) > step:
            return point / abs(point) * round(abs(point) / step) * step
        back = rounded(image, step) / symmetry.turn
        return back.conjugate() if symmetry.mirrors else back

    parts = tuple(
        part.moved(tidy if part.ends else (tidy(part.middle) - part.middle).__add__) for part in sketch.parts
    )
    return evolve(sketch, parts=parts) if all(len(set(p.points)) == len(p.points) for p in parts) else sketch


def _with_each(design: Design, step: Symmetry, order: int, transform: str) -> Design:
    """Parts with a whole orbit are written once, and so are the edges that an `each` can say."""
    powers, numbers = step.powers(order), range(len(design.parts))
    free = [n for n in numbers if len({power.images[n][0] for power in powers}) == order]
    free.sort(key=lambda n: (round(design.parts[n].middle.imag, 3), -design.parts[n].middle.real))
    copies: dict[int, tuple[int, int, bool]] = {}  # a part's original, its index, and whether it is reversed
    originals: list[int] = []
    while waiting := [n for n in free if n not in copies]:
        joined = {
            place.part for edge in design.edges if {p.part for p in edge} & {*originals} for place in edge
        }
        originals.append(next((n for n in waiting if n in joined), waiting[0]))
        for index, power in enumerate(powers):
            image, is_reversed = power.images[originals[-1]]
            copies[image] = originals[-1], index, is_reversed
    kept = [*originals, *(n for n in numbers if n not in copies)]

    def placed(place: Place, base: int | None) -> Place | None:
        if place.part not in copies:
            is_fixed = base is None or step.of_place(place) == place
            return place._replace(part=kept.index(place.part)) if is_fixed else None
        original, index, is_reversed = copies[place.part]
        copy = (
            str(index) if base is None else {order - 1: "prev", 1: "next", 0: ""}.get((index - base) % order)
        )
        place = (place.reversed() if is_reversed else place)._replace(part=kept.index(original))
        return None if copy is None else place._replace(copy=copy)

    edges, done = list[Joint](), set[frozenset[Place]]()
    for edge in design.edges:
        if frozenset(edge) in done:
            continue
        orbit = {frozenset(power.of_joint(edge)) for power in powers}
        bases = [copies[place.part][1] for place in edge if place.part in copies and len(orbit) == order]
        ways = [(placed(edge.first, base), placed(edge.second, base)) for base in (*bases, None)]
        sayable = [Joint(first, second) for first, second in ways if first and second]
        edges.append(
            min(sayable, key=lambda way: max({"": 0, "next": 1, "prev": 2}.get(p.copy, 3) for p in way))
        )
        if len(sayable) > 1:
            done |= orbit
    blocks = [Block(f"each {transform}", range(len(originals)))] if originals else []
    return evolve(design, parts=[design.parts[n] for n in kept], edges=edges, blocks=blocks)
