"""A network as JSON: six lists, which compiled grammars and results share."""

from __future__ import annotations

from collections import Counter
from typing import Any

from _ngrc.model.network import Edge, Gluing, Network, Node
from _ngrc.model.violation import Fault, Violation

Rows = list[dict[str, Any]]

_KEYS = {
    "symbols": ("id",),
    "nodes": ("id", "whole", "part"),
    "hooks": ("id", "on"),
    "edges": ("id", "first", "second"),
    "facets": ("id", "edge"),
    "gluings": ("super", "sub"),
}


class MalformedNetwork(ValueError):
    """The data do not spell out the sets and functions of a network."""

    @property
    def violation(self) -> Violation:
        return Violation("network 0", Fault.MALFORMED, (), str(self))


def network_to_json(network: Network) -> dict[str, Rows]:
    """The rows are fresh, so the caller may add its own keys."""
    return {
        "symbols": [{"id": symbol} for symbol in network.symbols],
        "nodes": [{"id": id_, "whole": node.whole, "part": node.part} for id_, node in network.nodes.items()],
        "hooks": [{"id": hook, "on": owner} for hook, owner in network.hooks.items()],
        "edges": [
            {"id": id_, "first": edge.first, "second": edge.second} for id_, edge in network.edges.items()
        ],
        "facets": [{"id": facet, "edge": edge} for facet, edge in network.facets.items()],
        "gluings": [{"super": gluing.super, "sub": gluing.sub} for gluing in network.gluings],
    }


def network_from_json(data: object) -> Network:
    """Read the structure alone. A missing list is empty, and `definiteness` checks what the ids refer to."""
    if not isinstance(data, dict):
        raise MalformedNetwork("the network is missing, or is not a JSON object")
    rows = {kind: _rows(data, kind) for kind in _KEYS}
    uses = Counter(row["id"] for kind in _KEYS if kind != "gluings" for row in rows[kind])
    for id_, count in uses.items():
        if count > 1:
            raise MalformedNetwork(f"the id `{id_}` is used {count} times")
    return Network(
        symbols=tuple(row["id"] for row in rows["symbols"]),
        nodes={row["id"]: Node(row["whole"], row["part"]) for row in rows["nodes"]},
        hooks={row["id"]: row["on"] for row in rows["hooks"]},
        edges={row["id"]: Edge(row["first"], row["second"]) for row in rows["edges"]},
        facets={row["id"]: row["edge"] for row in rows["facets"]},
        gluings=tuple(Gluing(row["super"], row["sub"]) for row in rows["gluings"]),
    )


def _rows(data: dict[str, Any], kind: str) -> Rows:
    rows = data.get(kind, [])
    if not isinstance(rows, list):
        raise MalformedNetwork(f"the network's `{kind}` is not a list")
    for number, row in enumerate(rows, 1):
        for key in _KEYS[kind]:
            if not isinstance(row, dict) or not isinstance(row.get(key), str):
                raise MalformedNetwork(f"entry {number} of the network's `{kind}` needs a string `{key}`")
    return rows
