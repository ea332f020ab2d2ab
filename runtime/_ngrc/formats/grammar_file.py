"""The compiled grammar as JSON. Each element's row in the network carries its geometry and its source."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike, read_json
from _ngrc.formats.network_file import MalformedNetwork, network_from_json, network_to_json
from _ngrc.model.affine import Affine, Six, as_six
from _ngrc.model.definiteness import grammar_violations
from _ngrc.model.fleximap import WAY_NAMES, Fleximap, Source, Way, as_metric, metric_fault
from _ngrc.model.grammar import EdgeType, Grammar, NodeType, SymbolType, Symmetry, Template
from _ngrc.model.network import Gluing, Network
from _ngrc.model.symmetry import inconsistencies

FORMAT = "ngr-grammar"
VERSION = 1

_SHAPES = ("bar", "disc", "ring", "picture")
_DIGEST_DIGITS = 8  # machines may differ in the last digits of what they derive
_LARGEST = 1e30  # keeps every product of a few numbers finite

Json = dict[str, Any]
Kind = TypeVar("Kind")


class BadGrammarFile(UserError):
    """`code` is that of the diagnostic. With `has_no_geometry`, the file holds a sound network alone."""

    def __init__(self, name: object, code: str, causes: Sequence[str], has_no_geometry: bool = False) -> None:
        super().__init__("\n".join(f"{name}: {cause}" for cause in causes))
        self.code, self.causes, self.has_no_geometry = code, tuple(causes), has_no_geometry


def grammar_to_text(grammar: Grammar) -> str:
    return json.dumps(grammar_to_json(grammar), ensure_ascii=False, separators=(",", ":")) + "\n"


def grammar_to_json(grammar: Grammar) -> Json:
    network = network_to_json(grammar.network)
    for row in network["symbols"]:
        row.update(_symbol_to_json(grammar.symbols[row["id"]]))
    for row in network["nodes"]:
        node = grammar.nodes[row["id"]]
        row.update(name=node.name, index=list(node.index), helper=node.helper)
        row.update(con=_fleximap_to_json(node.con), source=_source_to_json(node.source))
    for row in network["edges"]:
        edge = grammar.edges[row["id"]]
        row.update(rel=_fleximap_to_json(edge.rel), source=_source_to_json(edge.source))
    for row in network["gluings"]:
        if fleximap := grammar.subs.get(Gluing(row["super"], row["sub"])):
            row["fleximap"] = _fleximap_to_json(fleximap)
    return {"format": FORMAT, "version": VERSION, "find": list(grammar.find), "network": network}


def grammar_digest(grammar: Grammar) -> str:
    """The same for a text and its compiled file, wherever they lie and whatever their comments and layout."""

    @cache
    def rough(number: str) -> str:
        return f"{round(float(number), _DIGEST_DIGITS) + 0.0:.{_DIGEST_DIGITS}g}"

    def placeless(row: dict[str, object]) -> dict[str, object]:
        return row | {"source": None}

    essence = json.loads(grammar_to_text(grammar), parse_float=rough, parse_int=rough, object_hook=placeless)
    return hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()


def read_grammar(path: PathLike) -> Grammar:
    try:
        data = read_json(path)
    except UserError as error:
        raise BadGrammarFile(path, "unreadable", [str(error).replace(f"{path}:", "the file", 1)]) from error
    return grammar_from_json(data, path)


def grammar_from_json(data: object, name: object) -> Grammar:
    """Checks the network's conditions and the symmetries. `name` is for messages."""
    if not isinstance(data, dict) or data.get("format") != FORMAT:
        raise BadGrammarFile(
            name, "unreadable", [f'this is no compiled grammar: its "format" is not "{FORMAT}"']
        )
    if not isinstance(data.get("version"), int | float):
        raise BadGrammarFile(name, "unreadable", ['this compiled grammar is damaged: "version" is no number'])
    if data["version"] != VERSION:
        cause = f"the file is of version {data['version']}, and this ngrc reads version {VERSION}"
        raise BadGrammarFile(name, "unreadable", [f"{cause}; upgrade ngrc, or compile the grammar again"])
    try:
        network = network_from_json(data.get("network"))
    except MalformedNetwork as malformed:
        raise BadGrammarFile(name, "bad-network", [str(malformed.violation)]) from malformed
    if violations := grammar_violations(network):
        raise BadGrammarFile(name, "bad-network", list(map(str, violations)))
    if "find" not in data:
        raise BadGrammarFile(name, "unreadable", ["this file holds a network alone, with no geometry"], True)
    try:
        grammar = _grammar(data, network)
    except ValueError as error:
        raise BadGrammarFile(name, "unreadable", [f"this compiled grammar is damaged: {error}"]) from error
    if causes := list(dict.fromkeys(inconsistencies(grammar))):
        raise BadGrammarFile(name, "broken-symmetry", causes)
    return grammar


def _source_to_json(source: Source | None) -> list[object] | None:
    return [source.file, source.line, source.column] if source else None


def _fleximap_to_json(fleximap: Fleximap) -> Json:
    ways = [
        {
            "name": way.name,
            "end": way.end,
            "generator": list(way.generator),
            "deviation": way.deviation,
            "free": way.free,
            "source": _source_to_json(way.source),
        }
        for way in fleximap.ways
    ]
    metric = fleximap.metric and list(map(list, fleximap.metric))
    return {"nominal": list(fleximap.nominal.as_six()), "metric": metric, "ways": ways}


def _symbol_to_json(symbol: SymbolType) -> Json:
    template = symbol.template
    return {
        "name": symbol.name,
        "template": template and {"shape": template.shape, "ink": [bytes(row).hex() for row in template.ink]},
        "inertia": symbol.inertia and _fleximap_to_json(symbol.inertia),
        "poses": list(map(_fleximap_to_json, symbol.poses)),
        "group": [list(element.as_six()) for element in symbol.group],
        "symmetries": [
            {
                "automorphism": dict(symmetry.automorphism),
                "frames": {id_: list(frame.as_six()) for id_, frame in symmetry.frames.items()},
                "reversed": sorted(symmetry.reversed_edges),
            }
            for symmetry in symbol.symmetries
        ],
        "source": _source_to_json(symbol.source),
    }


def _grammar(data: Json, network: Network) -> Grammar:
    rows = data["network"]
    symbols = {row["id"]: _symbol(row, network) for row in rows.get("symbols", ())}
    nodes = {
        row["id"]: NodeType(
            _get(row, "name", str),
            _fleximap(_get(row, "con", dict)),
            _items(row, "index", str),
            _get(row, "helper", bool),
            _source(row),
        )
        for row in rows.get("nodes", ())
    }
    edges = {
        row["id"]: EdgeType(_fleximap(_get(row, "rel", dict)), _source(row)) for row in rows.get("edges", ())
    }
    subs = {
        Gluing(row["super"], row["sub"]): _fleximap(_get(row, "fleximap", dict))
        for row in rows.get("gluings", ())
        if row["sub"] in symbols
    }
    find = _items(data, "find", str)
    if not all(id_ in symbols and symbols[id_].poses for id_ in find):
        raise ValueError('"find" names no symbol that can be found')
    return Grammar(network, symbols, nodes, edges, subs, find)


def _symbol(row: Json, network: Network) -> SymbolType:
    return SymbolType(
        _get(row, "name", str),
        tuple(map(_affine, _items(row, "group", list))),
        tuple(_symmetry(symmetry, network) for symmetry in _items(row, "symmetries", dict)),
        None if row.get("template") is None else _template(_get(row, "template", dict)),
        None if row.get("inertia") is None else _fleximap(_get(row, "inertia", dict)),
        tuple(map(_fleximap, _items(row, "poses", dict))),
        _source(row),
    )


def _symmetry(data: Json, network: Network) -> Symmetry:
    onto, frames = _get(data, "automorphism", dict), _get(data, "frames", dict)
    kinds = (network.nodes, network.hooks, network.edges, network.facets, network.symbols)
    if not all(
        isinstance(id_, str) and any(id_ in kind for kind in kinds) for id_ in (*onto.values(), *frames)
    ):
        raise ValueError("a symmetry names an element that does not exist")
    turned = frozenset(_items(data, "reversed", str))
    return Symmetry(onto, {id_: _affine(frame) for id_, frame in frames.items()}, turned)


def _template(data: Json) -> Template:
    shape, ink = (
        _get(data, "shape", str),
        tuple(tuple(bytes.fromhex(row)) for row in _items(data, "ink", str)),
    )
    if shape not in _SHAPES or (
        shape == "picture" and not (len(set(map(len, ink))) == 1 and any(map(any, ink)))
    ):
        raise ValueError("a template has an unknown shape, or a picture with no ink or with ragged rows")
    return Template(shape, ink)


def _fleximap(data: Json) -> Fleximap:
    metric = None
    if data.get("metric") is not None:
        matrix = np.array([_six(row) for row in _items(data, "metric", list)])
        if fault := "is not 6 by 6" if matrix.shape != (6, 6) else metric_fault(matrix):
            raise ValueError(f"a metric {fault}")
        metric = as_metric(matrix)
    return Fleximap(_affine(data.get("nominal")), metric, tuple(map(_way, _items(data, "ways", dict))))


def _way(data: Json) -> Way:
    name, end, generator = _get(data, "name", str), _get(data, "end", int), _six(data.get("generator"))
    deviation = _number(data.get("deviation"))
    if name not in WAY_NAMES or end not in (0, 1) or deviation < 0 or math.hypot(*generator) < 1 / _LARGEST:
        raise ValueError("a way has an unknown name or end, no generator, or a negative deviation")
    return Way(name, end, generator, deviation, _get(data, "free", bool), _source(data))


def _source(data: Json) -> Source | None:
    match data.get("source"):
        case None:
            return None
        case [str(file), int(line), int(column)]:
            return Source(file, line, column)
    raise ValueError('a "source" is not a file, a line and a column')


def _affine(data: object) -> Affine:
    affine = Affine(*_six(data))
    if abs(affine.determinant) < 1 / _LARGEST:
        raise ValueError("a matrix is singular")
    return affine


def _six(data: object) -> Six:
    if not isinstance(data, list) or len(data) != 6:
        raise ValueError("a matrix does not have six numbers")
    return as_six(map(_number, data))


def _number(data: object) -> float:
    if not isinstance(data, int | float) or not abs(data) < _LARGEST:
        raise ValueError("a number is missing or out of range")
    return float(data)


def _get(data: Json, key: str, kind: type[Kind]) -> Kind:
    value = data.get(key)
    if not isinstance(value, kind):
        raise ValueError(f'the key "{key}" is missing or of the wrong kind')
    return value


def _items(data: Json, key: str, kind: type[Kind]) -> tuple[Kind, ...]:
    items = tuple(_get(data, key, list))
    if not all(isinstance(item, kind) for item in items):
        raise ValueError(f'an entry of "{key}" is of the wrong kind')
    return items
