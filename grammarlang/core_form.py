"""Writes a compiled grammar as `.ngr` text with nothing left to derive."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from _ngrc.model.affine import IDENTITY, Affine, Point
from _ngrc.model.captions import Caption, captions_of, without_captions
from _ngrc.model.diagrams import ENDS, is_diagram, notation_of
from _ngrc.model.fleximap import Fleximap, Metric, Way
from _ngrc.model.grammar import Grammar, Template
from _ngrc.model.graphs import gather
from _ngrc.model.symmetry import generating_set
from grammarlang.compiler.flex import DEFAULT_POSE, Flexing, build_fleximap
from grammarlang.vocabulary import LANDMARKS

_NOISE = 1e-13  # against the size of the numbers around it


def core_form(grammar: Grammar) -> str:
    writer = _Writer(grammar)
    sections = [[f"find {', '.join(grammar.find)}"]] * bool(grammar.find)
    for symbol in grammar.network.symbols:
        body = [f"  {line}" for statement in writer.symbol(symbol) for line in statement.split("\n")]
        sections.append([f"symbol {symbol} {{", *body, "}"] if body else [f"symbol {symbol} {{}}"])
        sections.append(list(writer.gluings(symbol)))
    return "\n".join("".join(f"{line}\n" for line in section) for section in sections if section)


class _Writer:
    def __init__(self, grammar: Grammar) -> None:
        self.captions = gather((caption.node, caption) for caption in captions_of(grammar))
        self.captioned, grammar = grammar, without_captions(grammar)
        self.grammar = grammar
        network = self.network = grammar.network
        self.nodes = gather((node.whole, id_) for id_, node in network.nodes.items())
        self.hooks = network.hooks_on
        self.edges = gather((self.network.whole_of(network.ends(edge)[0]), edge) for edge in network.edges)
        self.facets = gather((edge, facet) for facet, edge in network.facets.items())
        self.supers = gather((gluing.sub, gluing.super) for gluing in network.gluings)
        self.default_pose = build_fleximap(Flexing.of_part(IDENTITY, DEFAULT_POSE, False))

    def symbol(self, id_: str) -> Iterator[str]:
        symbol = self.grammar.symbols[id_]
        if symbol.template:
            yield f"template {_template(symbol.template)}"
            for stroke in symbol.template.strokes:
                yield "stroke " + ", ".join(f"({_number(x, 1)}, {_number(y, 1)})" for x, y in stroke)
        for pin in symbol.pins:
            facing = pin.facing and f" facing {math.degrees(math.atan2(*pin.facing[::-1])):.13g}"
            yield f"pin {pin.name} at ({pin.position[0]:.13g}, {pin.position[1]:.13g}){facing or ''}"
        if is_diagram(self.grammar, id_):
            yield from _diagram(self.grammar, id_)
        elif id_ in self.hooks:
            yield self._hook_line(id_)
        for node in () if is_diagram(self.grammar, id_) else self.nodes.get(id_, ()):
            con, hooks = self.grammar.nodes[node].con, [self._hook_line(node)] if node in self.hooks else []
            head = f"node {_local(node, id_)}*: {self.network.nodes[node].part}{_placed('at', con.nominal)}"
            head = f"{head} {self.grammar.nodes[node].fill}".rstrip()
            yield _with_block(f"{head}{_matching(self.grammar, node)} flex {_part_entries(con)}", hooks)
        for node, captions in self.captions.items():
            if self.captioned.network.nodes[node].whole == id_:
                yield _caption(self.captioned, captions)
        yield from map(self._edge, () if is_diagram(self.grammar, id_) else self.edges.get(id_, ()))
        if len(symbol.group) > 1 and id_ not in self.supers:
            yield f"symmetry {', '.join(_generators(symbol.group))}"
        if omissible := [node for node in self.nodes.get(id_, ()) if self.grammar.nodes[node].omissible]:
            names = dict.fromkeys(_local(node, id_).partition("[")[0] for node in omissible)
            yield f"omit {', '.join(names)}"
        if symbol.read_as:
            yield f"read as {symbol.read_as}"
        if symbol.inertia:
            yield f"inertia {_part_entries(symbol.inertia)}"
        if symbol.poses and symbol.poses != (self.default_pose,):
            yield "pose " + " or ".join(
                f"{_matrix(pose.nominal)}, {_part_entries(pose)}" for pose in symbol.poses
            )

    def gluings(self, id_: str) -> Iterator[str]:
        for gluing, sub in self.grammar.subs.items():
            if gluing.sub == id_:
                yield f"glue {id_} to {gluing.super}{_placed('at', sub.nominal)} flex {_part_entries(sub)}"
        for facet in (facet for edge in self.edges.get(id_, ()) for facet in self.facets.get(edge, ())):
            yield from (f"glue {facet} to {super_}" for super_ in self.supers.get(facet, ()))

    def _hook_line(self, owner: str) -> str:
        parent = owner if owner in self.network.nodes else f"{owner}.self"
        return f"hook {', '.join(_local(hook, parent) for hook in self.hooks[owner])}"

    def _edge(self, id_: str) -> str:
        edge, rel, owners = self.network.edges[id_], self.grammar.edges[id_].rel, self.network.ends(id_)
        whole = self.network.whole_of(owners[0])
        first, second = (
            self.grammar.nodes[owner].con.nominal if owner != whole else IDENTITY for owner in owners
        )
        moved, names = (
            first @ rel.nominal.inverse(),
            [_local(hook, whole) for hook in (edge.first, edge.second)],
        )
        entries = _entries(rel, (first, moved), names)
        head = f"edge {_local(id_, whole)}: {' -- '.join(names)}{_placed('by', moved @ second.inverse())}"
        facets = ", ".join(_local(facet, id_) for facet in self.facets.get(id_, ()))
        return _with_block(f"{head} flex {entries}", [f"facet {facets}"] if facets else [])


def _diagram(grammar: Grammar, symbol: str) -> Iterator[str]:
    """Its rings are no edges of the author's, so the short form stays."""
    notation, nodes = notation_of(grammar, symbol), grammar.network.nodes
    for node in (node for node in nodes if nodes[node].whole == symbol):
        yield f"node {_local(node, symbol)}*: {nodes[node].part}"
    for link, ends in notation.links.items():
        for end, ports in zip(ENDS, ends, strict=True):
            names = [(_local(port.node, symbol), port.pin) for port in ports]
            if targets := " | ".join(f"{name}.{pin}" if pin else f"on {name}" for name, pin in names):
                yield f"edge {_local(link, symbol)}.{end} -- {targets}"


def _caption(grammar: Grammar, captions: Sequence[Caption]) -> str:
    """Its chain is no edge of the author's, so the short form stays."""
    first = captions[0]
    node = grammar.network.nodes[first.node]
    hosts = " | ".join("self" if one.host == node.whole else _local(one.host, node.whole) for one in captions)
    name = _local(first.node, node.whole) + "*" * bool(first.joint)
    relation = grammar.nodes[first.node].relation
    line = f"node {name}: {node.part} {relation} {hosts}{_matching(grammar, first.node)}"
    return f"optional {{ {line} }}" if first.bypass and not first.joint else line


def _matching(grammar: Grammar, node: str) -> str:
    return f' matching "{grammar.nodes[node].matching}"' if grammar.nodes[node].matching else ""


def _local(id_: str, parent: str) -> str:
    return id_.removeprefix(f"{parent}.")


def _with_block(head: str, statements: list[str]) -> str:
    return f"{head} {{ {statements[0]} }}" if statements else head


def _template(template: Template) -> str:
    if template.points:
        points = ", ".join(f"({_number(x, 1)}, {_number(y, 1)})" for x, y in template.points)
        return f"{template.shape} through {points}"
    if template.shape != "picture":
        return template.shape
    from grammarlang.compiler.pictures import inline_picture  # Pillow is slow to import

    return f'"{inline_picture(template)}"'


def _number(value: float, scale: float) -> str:
    return f"{value:.13g}" if abs(value) > _NOISE * scale else "0"


def _matrix(affine: Affine) -> str:
    scale = max(map(abs, affine.as_six()))
    return f"matrix({', '.join(_number(entry, scale) for entry in affine.as_six())})"


def _placed(keyword: str, affine: Affine) -> str:
    return f" {keyword} {_matrix(affine)}" if affine.distance(IDENTITY) > _NOISE else ""


def _generators(group: Sequence[Affine]) -> Iterator[str]:
    for element in generating_set(group) or ():
        transform = element.inverse()
        angle = math.degrees(math.atan2(transform.b, transform.a)) % 360
        if transform.distance(Affine.rotation(angle)) < 1e-10:
            yield f"rotate({angle:.13g})"
        elif transform.distance(Affine.mirror(angle / 2)) < 1e-10:
            yield f"mirror({angle / 2:.13g})"
        else:
            yield _matrix(transform)


def _part_entries(fleximap: Fleximap) -> str:
    return _entries(fleximap, (fleximap.nominal,), ())


def _entries(fleximap: Fleximap, placements: Sequence[Affine], names: Sequence[str]) -> str:
    """`placements` has each end's. The first is the frame of the deviation."""
    if fleximap.metric is None:
        return "free"
    free = gather(
        (f"{way.name} free{_about(way, placements[0], placements[way.end])}", way.end)
        for way in fleximap.ways
        if way.free
    )
    entries = (
        f"{text} of {names[ends[0]]}" if len(ends) < len(names) else text for text, ends in free.items()
    )
    return ", ".join((_metric(fleximap.metric), *entries))


def _metric(metric: Metric) -> str:
    scales = [math.sqrt(abs(metric[k][k])) for k in range(6)]
    rows = (
        ", ".join(_number(entry, scale * other) for entry, other in zip(row, scales, strict=True))
        for row, scale in zip(metric, scales, strict=True)
    )
    return "metric [\n  [" + "],\n  [".join(rows) + "]]"


def _about(way: Way, frame: Affine, placement: Affine) -> str:
    """A way's pivot is any point that its generator leaves where it is."""
    a, b, c, d, e, f = frame.adjoint() @ way.generator
    linear, shift = np.array([[a, c], [b, d]]), np.array([e, f])
    if way.name in ("along", "across"):
        return ""
    size = math.hypot(placement.a, placement.b)

    def is_fixed(point: Point) -> bool:
        return bool(abs(linear @ point + shift).max() < 1e-10 * size)

    for name in ("middle", "start", "end"):
        if is_fixed(placement.apply(LANDMARKS[name])):
            return f" about {name}"
    x, y = np.linalg.lstsq(linear, -shift, rcond=1e-9)[0]
    return f" about ({_number(x, size)}, {_number(y, size)})"
