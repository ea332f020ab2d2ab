"""What a result's file holds, and the result that this stands for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from attrs import field, frozen

from _ngrc.formats.network_file import network_from_json
from _ngrc.formats.typed_json import structured
from _ngrc.model.affine import Affine, Point, Six
from _ngrc.model.pattern import Pattern
from _ngrc.model.reading_order import Corners
from _ngrc.results.ink import Gap, Line, Mark, Stray, Text
from _ngrc.results.names import Names
from _ngrc.results.objects import Object, Part
from _ngrc.results.readers import kind_of, reader_of
from _ngrc.results.result import Provenance, Result


@frozen
class _Line:
    symbol: str
    points: list[Point]
    inferred: bool
    gaps: list[Gap] = field(factory=list)
    absent: list[Gap] = field(factory=list)
    style: str = "solid"

    def built(self) -> Line:
        points, gaps, absent = tuple(self.points), tuple(self.gaps), tuple(self.absent)
        return Line(self.symbol, points, self.inferred, gaps, absent, self.style)


@frozen
class _Mark:
    symbol: str
    shape: str
    pose: Six
    inferred: bool
    points: tuple[Point, ...] = ()
    filled: bool = False


@frozen
class _Text:
    symbol: str
    text: str
    confidence: float
    corners: Corners


@frozen
class _Token:
    symbol: str
    type: str
    pose: Six
    parts: list[Any]  # a level at a time: cattrs takes several frames for each, and a parse may be deep


@frozen
class _Part(_Token):
    name: str
    index: list[int | str]


@frozen
class _Object(_Token):
    score: float
    lines: list[_Line]
    marks: list[_Mark]
    texts: list[_Text] = field(factory=list)
    data: Any = None
    left_over: list[Stray] = field(factory=list)


@frozen
class _Typed:
    id: str
    type: str


@frozen
class _Placed(_Typed):
    pose: Six


@frozen
class _Pattern:
    symbols: list[_Placed] = field(factory=list)
    nodes: list[_Placed] = field(factory=list)
    hooks: list[_Typed] = field(factory=list)
    edges: list[_Typed] = field(factory=list)
    facets: list[_Typed] = field(factory=list)


@frozen
class _File:
    size: tuple[int, int]
    complete: bool
    ngrc: str
    grammar_digest: str
    find: list[str]
    objects: list[_Object]
    pattern: _Pattern
    image: str | None = None
    page: int | None = None
    image_digest: str | None = None
    names: list[str] | None = None


def result_from_rows(data: Mapping[str, object]) -> Result:
    """Raises ValueError."""
    network = network_from_json(data.get("pattern"))
    file = structured(data, _File)
    if not all(0 < side < 2**31 for side in file.size):
        raise ValueError("`size` is not a width and a height")
    rows, names = file.pattern, None if file.names is None else frozenset(file.names)
    placed = (*rows.symbols, *rows.nodes)
    types = {row.id: row.type for row in (*placed, *rows.hooks, *rows.edges, *rows.facets)}
    return Result(
        image=file.image,
        page=file.page,
        size=file.size,
        complete=file.complete,
        objects=[_object(row, names, f"objects[{number}]") for number, row in enumerate(file.objects)],
        pattern=Pattern(network, types, {row.id: Affine(*row.pose) for row in placed}),
        names=names,
        provenance=Provenance(file.grammar_digest, tuple(file.find), file.image_digest, file.ngrc),
    )


def _object(row: _Object, names: Names, place: str) -> Object:
    if any(len(line.points) < 2 for line in row.lines):
        raise ValueError(f"a line has fewer than two points, in `{place}`")
    if any(len(stray.points) < 2 for stray in row.left_over):
        raise ValueError(f"ink that is left over has fewer than two points, in `{place}`")
    ink: dict[str, Line | Mark | Text] = {
        **{one.symbol: one.built() for one in row.lines},
        **{
            one.symbol: Mark(
                one.symbol, one.shape, one.pose, one.inferred, one.points, one.filled or one.shape == "disc"
            )
            for one in row.marks
        },
        **{one.symbol: Text(one.symbol, one.text, one.confidence, one.corners) for one in row.texts},
    }

    def fields(token: _Token, place: str) -> dict[str, Any]:
        parts = []
        for number, part in enumerate(structured(token.parts, list[_Part], f"{place}.parts")):
            inner = fields(part, f"{place}.parts[{number}]")
            parts.append(Part(name=part.name, index=tuple(part.index), **inner))
        own = {"symbol": token.symbol, "type": token.type, "pose": token.pose}
        return own | {"parts": tuple(parts), "ink": ink.get(token.symbol), "names": names}

    if not isinstance(row.data, dict | None):
        raise ValueError(f"`data` is of the wrong kind, in `{place}`")
    if row.data and (kind := kind_of(row.data)):
        reader_of(kind).check(row.data)
    found = Object(score=row.score, data=row.data, left_over=tuple(row.left_over), **fields(row, place))
    if len(found.lines) + len(found.marks) + len(found.texts) != len(ink):
        raise ValueError(f"`{found.symbol}` has a line, a mark or a text that is none of its parts")
    return found
