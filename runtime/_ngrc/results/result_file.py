"""A result as JSON: the format `ngr-result`, version 1."""

from __future__ import annotations

import json
import math
from json.encoder import encode_basestring_ascii as quoted
from typing import Any

from _ngrc.collector import collector_paused
from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike, read_json
from _ngrc.model.pattern import Pattern
from _ngrc.results.names import Names
from _ngrc.results.objects import Object, Part
from _ngrc.results.result import Provenance, Result

FORMAT, FORMAT_VERSION = "ngr-result", 1

_POSE = "[%.7g,%.7g,%.7g,%.7g,%.7g,%.7g]"

_Row = dict[str, Any]
_compact = json.JSONEncoder(separators=(",", ":"), check_circular=False, allow_nan=False).encode


@collector_paused()
def result_text(result: Result, pattern: Pattern, provenance: Provenance, names: Names) -> str:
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
        "names": None if names is None else sorted(names),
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
    from _ngrc.results.result_rows import result_from_rows  # cattrs is slow to import

    try:
        if isinstance(version, bool) or version != FORMAT_VERSION:
            raise ValueError(f"`version` is not {FORMAT_VERSION}")
        return result_from_rows(data)
    except ValueError as error:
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
        **({} if found.data is None else {"data": found.data}),
        "parts": list(map(_part_row, found.parts())),
        "lines": [
            {"symbol": line.symbol, "points": line.points, "inferred": line.inferred}
            | {"gaps": line.gaps, "absent": line.absent, "style": line.style}
            for line in found.lines
        ],
        "marks": [
            {"symbol": mark.symbol, "shape": mark.shape, "pose": mark.pose, "inferred": mark.inferred}
            | {"points": mark.points, "filled": mark.filled}
            for mark in found.marks
        ],
        "texts": [
            {"symbol": text.symbol, "text": text.text, "confidence": text.confidence, "corners": text.corners}
            for text in found.texts
        ],
        "left_over": [
            {"points": stray.points, "text": stray.text, "confidence": stray.confidence}
            for stray in found.left_over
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
