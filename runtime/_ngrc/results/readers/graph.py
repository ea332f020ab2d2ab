"""A diagram as nodes and links."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from attrs import field, frozen

from _ngrc.formats.typed_json import structured
from _ngrc.model.affine import Point
from _ngrc.model.graphs import gather
from _ngrc.model.reading_order import lines_of
from _ngrc.results.ink import Box, Text, box_around
from _ngrc.results.objects import Object, Part, Token, ends_of, host_of, inks_of
from _ngrc.results.readers import Data

if TYPE_CHECKING:
    from networkx import MultiDiGraph

DOUBT = "doubtful text"
LOOSE = "loose"  # the kind of the node that stands for a loose end, in formats that need one

_SURE = 0.8  # the least confidence of a text that is not doubtful
_MARK = 0.7  # the share of a node's width and height that a mark stays under


def read(found: Object) -> Data:
    wires = [part for part in found.parts() if ends_of(part)]
    shapes = [part for part in found.parts() if inks_of(part) and not ends_of(part)]
    captions = gather((host_of(part), text) for part in found.parts() for text in part.texts)
    boxes = [_box(shape) for shape in shapes]
    order = [
        place
        for line in lines_of([((a, b), (c, b), (c, d), (a, d)) for a, b, c, d in boxes])
        for place in line
    ]
    ids = {shapes[place].symbol: number for number, place in enumerate(order)}
    nodes = [
        {"id": number, "kind": shapes[place].type, "bbox": [round(edge, 2) for edge in boxes[place]]}
        | _words(shapes[place], captions)
        | {"marks": list(_marks(shapes[place], boxes[place]))}
        for number, place in enumerate(order)
    ]
    links = sorted(
        (_link(wire, ids) | _words(wire, captions) for wire in wires),
        key=lambda link: [-1 if link[end] is None else link[end] for end in ("from", "to")],
    )
    return {"kind": "graph", "nodes": nodes, "links": links}


def check(data: Data) -> None:
    ids = [node.id for node in structured(data.get("nodes"), list[_Node], "data.nodes")]
    if any(len(link.points) < 2 for link in structured(data.get("links"), list[_Link], "data.links")):
        raise ValueError("a graph's link has fewer than two points")
    ends = (link.get(end, "") for link in data["links"] for end in ("from", "to"))
    if ids != list(range(len(ids))) or not all(
        end is None or (type(end) is int and 0 <= end < len(ids)) for end in ends
    ):
        raise ValueError("a graph's nodes are not numbered from 0, or a link names none of them")


def describe(data: Data) -> str:
    return ", ".join(
        f"{len(data[f'{name}s'])} {name}{'s' * (len(data[f'{name}s']) != 1)}" for name in ("node", "link")
    )


def doubts(data: Data) -> int:
    return sum(item["confidence"] < _SURE for item in (*data["nodes"], *data["links"]))


def closed(data: Data) -> tuple[list[Data], list[Data]]:
    """The nodes and the links, with a node for each loose end."""
    nodes, links = list(data["nodes"]), [dict(link) for link in data["links"]]
    tips: dict[tuple[float, ...], int] = {}  # The branches of a fork share their loose end.
    for link in links:
        points = link.pop("points")
        for end, tip in (("from", tuple(points[0])), ("to", tuple(points[-1]))):
            if link[end] is None:
                if tips.setdefault(tip, len(nodes)) == len(nodes):
                    nodes.append({"id": len(nodes), "kind": LOOSE, "text": "", "marks": []})
                link[end] = tips[tip]
    return nodes, links


def network_of(data: Data) -> MultiDiGraph[int]:
    from networkx import MultiDiGraph

    graph: MultiDiGraph[int] = MultiDiGraph()
    nodes, links = closed(data)
    for node in nodes:
        graph.add_node(node["id"], **{key: value for key, value in node.items() if key != "id"})
    for link in links:
        graph.add_edge(link.pop("from"), link.pop("to"), **link)
    return graph


@frozen
class _Node:
    id: int
    kind: str
    bbox: Box
    text: str
    confidence: float
    marks: list[str] = field(factory=list)


@frozen
class _Link:
    kind: str
    text: str
    confidence: float
    directed: bool
    style: str
    from_pin: str | None
    to_pin: str | None
    from_head: str | None
    to_head: str | None
    points: list[Point]


def _box(token: Token) -> Box:
    """Without its texts, which may lie beside it."""
    return box_around(corner for ink in inks_of(token) for corner in (ink.bbox[:2], ink.bbox[2:]))


def _words(token: Token, captions: dict[str | None, list[Text]]) -> Data:
    texts: list[Text] = [
        text for text in (*token.texts, *captions.get(token.symbol, ())) if text.text or text.confidence < 1
    ]
    lines = (" ".join(texts[number].text for number in line) for line in lines_of([t.corners for t in texts]))
    return {
        "text": "\n".join(lines).strip(),
        "confidence": round(math.prod((t.confidence for t in texts), start=1.0), 3),
    }


def _marks(whole: Token, box: Box) -> Iterator[str]:
    """The types of the outermost parts that lie well inside a node."""
    for part in (part for part in whole.parts() if inks_of(part)):
        inner = _box(part)
        margins = [(inner[k] - box[k]) / (box[(k + 2) % 4] - box[k] or 1) for k in range(4)]
        if (
            min(margins) > (1 - _MARK) / 4
            and min(margins[0] + margins[2], margins[1] + margins[3]) > 1 - _MARK
        ):
            yield part.type
        elif len(inks_of(part)) > 1:
            yield from _marks(part, box)


def _link(wire: Part, ids: dict[str, int]) -> Data:
    """It runs from its start to its end, unless only its start has a head."""
    inner = [part for part in wire.parts() if inks_of(part)]
    shaft = max(inner, key=lambda part: part.type == "connector", default=wire)
    line = shaft.lines[0]
    tips, heads = {"start": line.points[0], "end": line.points[-1]}, {}
    for part in (part for part in inner if part is not shaft):
        left, top, right, bottom = _box(part)
        heads[min(tips, key=lambda end: math.dist(tips[end], ((left + right) / 2, (top + bottom) / 2)))] = (
            part.type
        )
    order = ("end", "start") if list(heads) == ["start"] else ("start", "end")
    link: Data = {}
    for key, end in zip(("from", "to"), order, strict=True):
        symbol, pin = (ends_of(wire) or {}).get(end, (None, ""))
        link |= {key: symbol and ids[symbol], f"{key}_pin": pin or None, f"{key}_head": heads.get(end)}
    return (
        link
        | {"kind": wire.type, "directed": len(heads) == 1, "style": line.style}
        | {"points": [list(point) for point in line.points[:: 1 if order[0] == "start" else -1]]}
    )
