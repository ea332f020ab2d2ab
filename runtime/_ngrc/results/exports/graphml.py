"""A graph in GraphML, whose attributes are plain values."""

from __future__ import annotations

from io import BytesIO

import networkx

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.graph import network_of


def export(data: Data) -> bytes:
    graph, file = network_of(data), BytesIO()
    for values in (*graph.nodes.values(), *graph.edges.values()):
        plain = {name: _plain(value) for name, value in values.items() if value is not None}
        values.clear()
        values.update(plain)
    for number, (*_, values) in enumerate(graph.edges(data=True)):
        values["id"] = f"e{number}"  # or else each is numbered only among those between its two nodes
    networkx.write_graphml_xml(graph, file, edge_id_from_attribute="id", named_key_ids=False)
    return file.getvalue()


def _plain(value: object) -> object:
    if isinstance(value, list):
        value = " ".join(map(str, value))
    return "\n".join(lines_in(value)) if isinstance(value, str) else value
