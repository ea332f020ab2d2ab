"""A result as JSON: the format `ngr-result`, version 1."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from json.encoder import encode_basestring_ascii as quoted
from typing import Any, TypeVar

from _ngrc.collector import collector_paused
from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike, read_json
from _ngrc.formats.network_file import network_from_json
from _ngrc.model.affine import Affine, as_six
from _ngrc.model.pattern import Pattern
from _ngrc.results.ink import Line, Mark
from _ngrc.results.objects import Object, Part
from _ngrc.results.result import Provenance, Result

FORMAT, FORMAT_VERSION = "ngr-result", 1

_POSE = "[%.7g,%.7g,%.7g,%.7g,%.7g,%.7g]"
_TYPED = ("symbols", "nodes", "hooks", "edges", "facets")
_KIND_NAMES = {str: "a string", int: "a whole number", bool: "true or false", list: "a list"}

_Row = dict[str, Any]
_Value = TypeVar("_Value")
_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False, allow_nan=False).encode


@collector_paused()
def result_text(result: Result, pattern: Pattern, provenance: Provenance) -> str:
    """A line for the head, one for each object and one for each of the pattern's lists."""
    head = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "image": result.image,
        "page": result.page,
        "size": result.size,
        "complete": result.complete,
        "ngrc": provenance.release,
        "grammar_digest": provenance.grammar_digest,
        "image_digest": provenance.image_digest,
        "find": provenance.find,
    }
    try:
        objects = ",\n".join(_compact(_object_row(found)) for found in result.objects)
    except RecursionError as error:
        raise UserError(f"{result.image or 'the image'}: its parse is nested too deeply for JSON") from error
    lists = ",\n".join(f'"{kind}":[{",".join(rows)}]' for kind, rows in _pattern_rows(pattern).items())
    return f'{json.dumps(head)[:-1]},\n"objects":[\n{objects}],\n"pattern":{{\n{lists}}}}}\n'


@collector_paused()
def read_result(path: PathLike) -> Result:
    data = read_json(path)
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise UserError(f"{path}: is not a result: its `format` is not `{FORMAT}`")
    version = data.get("version")
    if type(version) is int and version > FORMAT_VERSION:
        raise UserError(
            f"{path}: is a result of version {version}, and this ngrc reads version {FORMAT_VERSION}: "
            "upgrade ngrc"
        )
    try:
        if _take(data, "version", int) != FORMAT_VERSION:
            raise ValueError(f"there is no version {version}")
        return _result_from(data)
    except (ValueError, OverflowError) as error:
        raise UserError(f"{path}: is a damaged result: {error}") from error
    except RecursionError as error:
        raise UserError(f"{path}: is nested too deeply to read") from error


def _object_row(found: Object) -> _Row:
    return {
        "symbol": found.symbol,
        "type": found.type,
        "score": found.score,
        "bbox": [round(edge, 2) for edge in found.bbox],
        "pose": found.pose,
        "parts": list(map(_part_row, found.parts())),
        "lines": [
            {"symbol": line.symbol, "points": line.points, "inferred": line.inferred} for line in found.lines
        ],
        "marks": [
            {"symbol": mark.symbol, "shape": mark.shape, "pose": mark.pose, "inferred": mark.inferred}
            for mark in found.marks
        ],
    }


def _part_row(part: Part) -> _Row:
    return {
        "name": part.name,
        "index": part.index,
        "symbol": part.symbol,
        "type": part.type,
        "pose": part.pose,
        "parts": list(map(_part_row, part.parts())),
    }


def _pattern_rows(pattern: Pattern) -> dict[str, list[str]]:
    """Spelled out directly: there may be a million, and `json` takes twice as long over dicts."""
    network, types = pattern.network, pattern.types
    if not all(math.isfinite(sum(pose.as_six())) for pose in pattern.poses.values()):
        raise ValueError("a pose is not finite")

    def typed(id_: str) -> str:
        return f'"id":{quoted(id_)},"type":{quoted(types[id_])}'

    def placed(id_: str) -> str:
        return f'{typed(id_)},"pose":{_POSE % pattern.poses[id_].as_six()}'

    return {
        "symbols": [f"{{{placed(id_)}}}" for id_ in network.symbols],
        "nodes": [
            f'{{{placed(id_)},"whole":{quoted(node.whole)},"part":{quoted(node.part)}}}'
            for id_, node in network.nodes.items()
        ],
        "hooks": [f'{{{typed(id_)},"on":{quoted(owner)}}}' for id_, owner in network.hooks.items()],
        "edges": [
            f'{{{typed(id_)},"first":{quoted(edge.first)},"second":{quoted(edge.second)}}}'
            for id_, edge in network.edges.items()
        ],
        "facets": [f'{{{typed(id_)},"edge":{quoted(edge)}}}' for id_, edge in network.facets.items()],
        "gluings": [f'{{"super":{quoted(pair.super)},"sub":{quoted(pair.sub)}}}' for pair in network.gluings],
    }


def _result_from(data: _Row) -> Result:
    size = _take(data, "size", list)
    if len(size) != 2 or not all(type(side) is int and 0 < side < 2**31 for side in size):
        raise ValueError("`size` is not a width and a height")
    return Result(
        image=_maybe(data, "image", str),
        page=_maybe(data, "page", int),
        size=(size[0], size[1]),
        complete=_take(data, "complete", bool),
        objects=list(map(_object_from, _take(data, "objects", list))),
        pattern=_pattern_from(data.get("pattern")),
        provenance=Provenance(
            grammar_digest=_take(data, "grammar_digest", str),
            find=tuple(map(str, _take(data, "find", list))),
            image_digest=_maybe(data, "image_digest", str),
            release=_take(data, "ngrc", str),
        ),
    )


def _object_from(row: _Row) -> Object:
    ink: dict[str, Line | Mark] = {}
    for entry in _take(row, "lines", list):
        points = [_numbers(point, 2, "a point") for point in _take(entry, "points", list)]
        if len(points) < 2:
            raise ValueError("a line has fewer than two points")
        line = Line(_take(entry, "symbol", str), tuple((x, y) for x, y in points), _inferred(entry))
        ink[line.symbol] = line
    for entry in _take(row, "marks", list):
        symbol, shape = _take(entry, "symbol", str), _take(entry, "shape", str)
        ink[symbol] = Mark(symbol, shape, as_six(_pose(entry)), _inferred(entry))
    found = Object(score=_numbers([row.get("score")], 1, "`score`")[0], **_token_fields(row, ink))
    if len(found.lines) + len(found.marks) != len(ink):
        raise ValueError(f"`{found.symbol}` has a line or a mark that is none of its parts")
    return found


def _token_fields(row: _Row, ink: Mapping[str, Line | Mark]) -> _Row:
    parts = []
    for entry in _take(row, "parts", list):
        index = _take(entry, "index", list)
        if not all(type(bracket) in (int, str) for bracket in index):
            raise ValueError("an `index` holds something other than names and whole numbers")
        parts.append(Part(name=_take(entry, "name", str), index=tuple(index), **_token_fields(entry, ink)))
    symbol = _take(row, "symbol", str)
    return {
        "symbol": symbol,
        "type": _take(row, "type", str),
        "pose": as_six(_pose(row)),
        "parts": tuple(parts),
        "ink": ink.get(symbol),
    }


def _pattern_from(data: Any) -> Pattern:
    network = network_from_json(data)
    types = {row["id"]: _take(row, "type", str) for kind in _TYPED for row in data.get(kind, ())}
    poses = {row["id"]: Affine(*_pose(row)) for kind in ("symbols", "nodes") for row in data.get(kind, ())}
    return Pattern(network, types, poses)


def _take(row: object, key: str, kind: type[_Value]) -> _Value:
    value = row.get(key) if isinstance(row, dict) else None
    if type(value) is not kind:
        raise ValueError(f"`{key}` is missing, or is not {_KIND_NAMES[kind]}")
    return value


def _maybe(row: _Row, key: str, kind: type[_Value]) -> _Value | None:
    return None if row.get(key) is None else _take(row, key, kind)


def _inferred(row: _Row) -> bool:
    return _take(row, "inferred", bool)


def _pose(row: _Row) -> list[float]:
    return _numbers(row.get("pose"), 6, "a `pose`")


def _numbers(values: object, count: int, what: str) -> list[float]:
    if (
        not isinstance(values, list)
        or len(values) != count
        or not all(type(value) in (float, int) and math.isfinite(value) for value in values)
    ):
        raise ValueError(f"{what} is not {'a number' if count == 1 else f'{count} numbers'}")
    return [float(value) for value in values]
