"""Designs as the text of a grammar."""

from __future__ import annotations

import cmath
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from _ngrc.model.affine import Array
from grammarlang.syntax.tokens import is_name
from grammarlang.tracing.design import EXTENT, Design, number, point
from grammarlang.tracing.geometry import slant_between
from grammarlang.tracing.sketch import Joint, Part, Place, Sketch, Spread

FLEXIMAPS = {
    "drawn": "shift 12%, turn 12, length 25%",
    "written": "shift 20%, turn 16, length 30%",
}
_TAKEN = {
    "self",
    "on",
    "line",
    "bar",
    "dummy",
    "text",
    "ellipse",
    "arc",
    "curve",
    "connector",
    "no",
    "nothing",
}
_SLIDING = Spread(15, 12, 0)
_STEMS = {"arc": "bow", "curve": "curl", "ellipse": "loop"}


def symbol_name(stem: str, taken: Iterable[str]) -> str:
    """A valid name that is as near to a file's as may be."""
    letters = (each if is_name(f"a{each}") else " " for each in unicodedata.normalize("NFC", stem))
    name = "_".join("".join(letters).split()).strip("_") or "figure"
    name = name if is_name(name) else f"figure_{name}"
    name = f"{name}_figure" if name in _TAKEN else name
    taken, names = set(taken), (f"{name}_{count}" if count > 1 else name for count in range(1, 10**9))
    return next(each for each in names if each not in taken)


def heading(body: str) -> str:
    """What some symbols need in front of them."""
    used = [name for name in FLEXIMAPS if re.search(rf" flex {name}\b", body)]
    lines = ["import std.line\n"] * (": line " in body)
    return "\n".join([*lines, *(f"fleximap {name} = {FLEXIMAPS[name]}" for name in used), ""])


def symbol_text(name: str, design: Design, turn: float | None) -> str:
    """`turn` is the deviation of its pose, which is free if it is infinite."""
    turn = turn or (12 if design.is_written else math.inf)
    ways = [f"turn {number(turn)}"] * (turn < math.inf) + [design.stretch or "stretch 25%"]
    lines = [*_Body(design).lines(), *[f"symmetry {design.symmetry}"] * bool(design.symmetry)]
    comment = [f"# Traced from {design.about}."] * bool(design.about)
    return "\n".join([*comment, f"symbol {name} {{", *lines, f"pose {', '.join(ways)}", "}", ""])


def choice_text(name: str, forms: Sequence[str], pose: str) -> str:
    node = f"node form: {' | '.join(forms)} flex shift 1%, turn 1, size 1%, stretch 1%"
    lines = [f"# It is drawn in {len(forms)} ways.", f"symbol {name} {{", node, pose, "}"]
    return "\n".join(filter(None, lines)) + "\n"


def statement_count(design: Design) -> int:
    return sum(line != "}" for line in _Body(design).lines())


def drawn_lines(sketch: Sketch) -> list[str]:
    """The parts as the strokes of a test."""
    places = 1 if min(part.length for part in sketch.parts) > EXTENT / 5 else 2
    design = Design(sketch.parts, [joint for joint in sketch.joints if joint.is_corner], True)
    strokes = []
    for run, is_closed in _Body(design).runs:
        points = [*(part.points[0] for part in run), *[run[-1].points[-1]] * (not is_closed)]
        if run[0].kind == "line":
            words = ", ".join(point(each, places) for each in points) + " closed" * is_closed
        else:
            words = _shape(run[0], 2)
        strokes.append(f"stroke {words}" + " filled" * (run[0].is_filled and (is_closed or not run[0].ends)))
    return strokes


def _shape(part: Part, places: int = 3) -> str:
    if part.kind == "line":
        return f"line from {point(part.points[0], places)} to {point(part.points[1], places)}"
    if part.kind != "ellipse":
        return f"{part.kind} through {', '.join(point(each, places) for each in part.points)}"
    centre, first, second = part.points
    sizes, angle = (
        [2 * abs(end - centre) for end in (first, second)],
        math.degrees(cmath.phase(first - centre)),
    )
    quarters = round(angle / 90)
    width, height = (number(size, 1 + (size < 1)) for size in (sizes[::-1] if quarters % 2 else sizes))
    words = [f"translate{point(centre, places)}"] * (abs(centre) > 1e-3)
    words += [f"rotate({number(angle - 90 * quarters, 1)})"] * (
        width != height and abs(angle - 90 * quarters) > 1
    )
    return f"ellipse at {' '.join(words)} scale({width if width == height else f'{width}, {height}'})"


def _spread(spreads: Sequence[Spread]) -> str:
    mean: Array = np.mean(spreads, axis=0)
    shift, turn, length = (round(value) for value in mean.tolist())
    return f"shift {shift}%, turn {turn}, length {length}%"


class _Body:
    """The statements of one symbol. Lines that follow each other are written as a path."""

    def __init__(self, design: Design) -> None:
        self._design, self._edges = design, list(design.edges)
        self._blocks = {n: k for k, block in enumerate(design.blocks) for n in block.parts}
        self._reversed: set[int] = set()
        self._paths: list[tuple[list[int], bool]] = []
        for first in range(len(design.parts)):
            if not any(first in path for path, _ in self._paths):
                self._paths.append(self._path_through(first))
        self.runs = [([self._part(n) for n in path], is_closed) for path, is_closed in self._paths]
        stems = [self._stem(*path) for path in self._paths]
        counts, seen = Counter(stems), Counter[str]()
        self._names: dict[int, tuple[str, str]] = {}  # a part's node, and its index in a path
        for stem, (path, _) in zip(stems, self._paths, strict=True):
            seen[stem] += 1
            name = f"{stem}{seen[stem]}" if counts[stem] > 1 else stem
            self._names.update({n: (name, f"[{k}]" * (len(path) > 1)) for k, n in enumerate(path)})
        hooked = dict.fromkeys(p for edge in self._edges for p in edge if isinstance(p.where, complex))
        self._hooks = {place[:2]: f"joint{k}" for k, place in enumerate(hooked, 1)}

    def lines(self) -> Iterator[str]:
        blocks = self._design.blocks
        inner = [k for k, block in enumerate(blocks) if block.head != "optional"]
        for home in (*inner, None, *(k for k in range(len(blocks)) if k not in inner)):
            if home is not None:
                yield f"{blocks[home].head} {{"
            for (path, is_closed), (run, _) in zip(self._paths, self.runs, strict=True):
                if self._blocks.get(path[0]) == home:
                    yield from self._node(path, run, is_closed)
            for edge in self._edges:
                if self._home(edge) == home:
                    yield f"edge {self._end(edge.first)} -- {self._end(edge.second)} flex {self._flex(edge)}"
            if home is not None:
                yield "}"

    def _path_through(self, first: int) -> tuple[list[int], bool]:
        path, parts = [first], self._design.parts
        is_hooked = {p.part for edge in self._edges for p in edge if isinstance(p.where, complex)}
        taken = {n for other, _ in self._paths for n in other} | is_hooked
        for side in ("end", "start") if parts[first].kind == "line" and first not in is_hooked else ():
            tip = Place(first, "end" if side == "end" else "start")
            while True:
                onward = [
                    (edge, other)
                    for edge in self._edges
                    for own, other in (edge, edge[::-1])
                    if own == tip
                    and other.is_end
                    and not other.copy
                    and other.part not in taken
                    and (
                        other.part not in path
                        or (side == "end" and other == (first, "start", "") and len(path) > 2)
                    )
                    and self._traits(other.part) == self._traits(first)
                    and edge not in self._design.flexes
                ]
                if not onward:
                    break
                edge, other = min(onward, key=lambda pair: pair[1].part != first)
                self._edges.remove(edge)
                if other.part == first:
                    return path, True
                if other.where == side:
                    self._reversed.add(other.part)
                path.insert(len(path) if side == "end" else 0, other.part)
                tip = other.reversed()
        return path, False

    def _traits(self, n: int) -> tuple[object, ...]:
        part = self._design.parts[n]
        return part.kind, part.is_filled, self._blocks.get(n), self._own_flex(n)

    def _part(self, n: int) -> Part:
        return self._design.parts[n].reversed() if n in self._reversed else self._design.parts[n]

    def _stem(self, path: list[int], is_closed: bool) -> str:
        part = self._design.parts[path[0]]
        if path[0] in self._design.names:
            return self._design.names[path[0]]
        if len(path) > 1:
            return "side" if is_closed else "leg"
        if part.kind != "line":
            return "dot" if part.is_filled and not part.ends else _STEMS[part.kind]
        slant = slant_between(part.chord, 1)
        return "beam" if slant < 20 else "post" if slant > 70 else "slant"

    def _node(self, path: list[int], run: list[Part], is_closed: bool) -> Iterator[str]:
        name, flex = self._names[path[0]][0], self._flex(path[0])
        fill = " filled" * run[0].is_filled
        if len(path) > 1:
            points = [*(part.points[0] for part in run), *[run[-1].points[-1]] * (not is_closed)]
            through = ", ".join(map(point, points)) + " closed" * is_closed
            yield f"path {name}: line through {through}{fill} flex {flex}"
            return
        hooks = [
            f"hook {hook} at {point(where)}"
            for (part, where), hook in self._hooks.items()
            if part == path[0] and isinstance(where, complex)
        ]
        yield f"node {name}: {_shape(run[0])}{fill} flex {flex}" + " {" * bool(hooks)
        yield from [*hooks, "}"] if hooks else ()

    def _home(self, edge: Joint) -> int | None:
        """The block in which an edge stands."""
        homes = [self._blocks[p.part] for p in edge if p.part in self._blocks and not p.copy]
        return max(homes, default=None)

    def _end(self, place: Place) -> str:
        place = place.reversed() if place.part in self._reversed else place
        node, index = self._names[place.part]
        name = node + f"[{place.copy}]" * bool(place.copy) + index
        if place.where in ("on", "anywhere"):
            return f"on {name}" if place.where == "on" else name
        return f"{name}.{self._hooks.get(place[:2], place.where)}"

    def _own_flex(self, key: int | Joint) -> str:
        design = self._design
        parts = [design.parts[n] for n in ([key] if isinstance(key, int) else [p.part for p in key])]
        spreads = [part.spread for part in parts if part.spread]
        return design.flexes.get(key) or (
            _spread(spreads) if spreads else "written" if design.is_written else "drawn"
        )

    def _flex(self, key: int | Joint) -> str:
        if isinstance(key, Joint) and key.second.where == "on":
            # A plain `shift` or `length` would undo what `on` frees of the line.
            shift, turn, _ = self._design.parts[key.first.part].spread or _SLIDING
            node, host = (self._names[place.part][0] for place in key)
            return f"shift {round(shift)}% of {node}, " * (node != host) + f"turn {round(turn)}"
        return self._own_flex(key).format(*(self._names[n][0] for n in range(len(self._design.parts))))
