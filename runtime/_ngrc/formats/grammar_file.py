"""The compiled grammar as JSON. Each element's row in the network carries its geometry and its source."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from functools import cache
from typing import Any

from attrs import asdict

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike, read_json
from _ngrc.formats.network_file import MalformedNetwork, network_from_json, network_to_json
from _ngrc.model.definiteness import grammar_violations
from _ngrc.model.fleximap import Fleximap, Source
from _ngrc.model.grammar import Grammar, SymbolType, Template
from _ngrc.model.network import Gluing
from _ngrc.model.symmetry import inconsistencies

FORMAT = "ngr-grammar"
VERSION = 1

_DIGEST_DIGITS = 8  # machines may differ in the last digits of what they derive

Json = dict[str, Any]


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
        if node.matching or node.relation:
            row.update(matching=node.matching, relation=node.relation)
        if node.omissible:
            row.update(omissible=True)
        if node.fill:
            row.update(fill=node.fill)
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
    from _ngrc.formats.grammar_rows import grammar_from_rows  # cattrs is slow to import

    try:
        grammar = grammar_from_rows(data, network)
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


def _template_to_json(template: Template) -> Json:
    points = {"points": list(map(list, template.points))} if template.points else {}
    strokes = {"strokes": [list(map(list, each)) for each in template.strokes]} if template.strokes else {}
    return {"shape": template.shape, "ink": [bytes(row).hex() for row in template.ink], **points, **strokes}


def _symbol_to_json(symbol: SymbolType) -> Json:
    template = symbol.template
    return {
        "name": symbol.name,
        "template": template and _template_to_json(template),
        "inertia": symbol.inertia and _fleximap_to_json(symbol.inertia),
        "poses": list(map(_fleximap_to_json, symbol.poses)),
        **({"read_as": symbol.read_as} if symbol.read_as else {}),
        **({"pins": [asdict(pin) for pin in symbol.pins]} if symbol.pins else {}),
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
