"""A graph as a Mermaid flowchart. A node's kind is its class."""

from __future__ import annotations

import re

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.graph import LOOSE, closed

_MARKUP = re.compile(r"[^\w ,?!'/=]|_")  # Mermaid reads HTML, Markdown, icons and formulas in a label


def export(data: Data) -> bytes:
    nodes, links = closed(data)
    lines = ["flowchart TD"]
    for node in nodes:
        is_loose = "bbox" not in node and node["kind"] == LOOSE
        label = _quoted(node["text"] or " ".join([node["kind"], *node.get("marks", ())]))
        shape = '((" "))' if is_loose else f"[{label}]"
        lines.append(f"  n{node['id']}{shape}:::kind_{re.sub('[^A-Za-z0-9]', '_', node['kind'])}")
    for link in links:
        has_head = link["directed"] or link["to_head"]
        shaft = "-.-" if link["style"] == "dashed" else "--" if has_head else "---"
        arrow = "<" * bool(link["from_head"]) + shaft + ">" * bool(has_head)
        pins = " to ".join(filter(None, (link["from_pin"], link["to_pin"])))
        text = "\n".join(filter(None, (link["text"], pins)))
        lines.append(f"  n{link['from']} {arrow}{f'|{_quoted(text)}|' if text else ''} n{link['to']}")
    return "\n".join([*lines, ""]).encode()


def _quoted(text: str) -> str:
    return (
        '"'
        + "<br>".join(_MARKUP.sub(lambda found: f"#{ord(found[0])};", line) for line in lines_in(text))
        + '"'
    )
