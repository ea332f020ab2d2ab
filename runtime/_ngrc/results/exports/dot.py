"""A graph in Graphviz's language. What Graphviz has no word for stays in attributes, which it ignores."""

from __future__ import annotations

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.graph import LOOSE, closed


def export(data: Data) -> bytes:
    nodes, links = closed(data)
    lines = ["digraph {", "  node [shape=box]"]
    for node in nodes:
        look = {"shape": "point"} if "bbox" not in node and node["kind"] == LOOSE else {}
        marks = {"marks": " ".join(node["marks"])} if node.get("marks") else {}
        label = node["text"] or ("" if look else " ".join([node["kind"], *node.get("marks", ())]))
        own = {"label": label, "kind": node["kind"]} | marks | look
        lines.append(f"  n{node['id']} {_attributes(own)}")
    for link in links:
        way = "forward" if link["directed"] else "both" if link["to_head"] else "none"
        own = {
            "label": link["text"],
            "kind": link["kind"],
            "taillabel": link["from_pin"],
            "headlabel": link["to_pin"],
            "dir": way != "forward" and way,
            "style": link["style"] != "solid" and link["style"],
        }
        lines.append(f"  n{link['from']} -> n{link['to']} {_attributes({k: v for k, v in own.items() if v})}")
    return "\n".join([*lines, "}\n"]).encode()


def _attributes(values: dict[str, str]) -> str:
    return f"[{', '.join(f'{name}={_quoted(value)}' for name, value in values.items())}]"


def _quoted(text: str) -> str:
    """Graphviz reads backslashes and HTML's entities in any label."""
    lines = (line.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for line in lines_in(text))
    return '"' + "\\n".join(lines) + '"'
