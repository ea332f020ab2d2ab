"""What a compiled grammar's file holds besides its network, and the grammar that this stands for."""

from __future__ import annotations

import math
import re

import numpy as np
from attrs import field, frozen

from _ngrc.formats.typed_json import LARGEST, structured
from _ngrc.model.affine import Affine, Point, Six
from _ngrc.model.captions import RELATIONS, captions_of
from _ngrc.model.curves import FILLS, OPEN_SHAPES, fault_of
from _ngrc.model.data_kinds import DATA_KINDS
from _ngrc.model.diagrams import is_diagram, notation_of
from _ngrc.model.fleximap import WAY_NAMES, Fleximap, Source, Way, as_metric, metric_fault
from _ngrc.model.grammar import EdgeType, Grammar, NodeType, Pin, SymbolType, Symmetry, Template
from _ngrc.model.lines import line_types
from _ngrc.model.network import Gluing, Network

_SHAPES = (
    "bar",
    "disc",
    "ring",
    "ellipse",
    "arc",
    "curve",
    "wedge",
    "hashes",
    "wave",
    "strokes",
    "picture",
    "text",
    "connector",
)


@frozen(kw_only=True)
class _Sourced:
    source: tuple[str, int, int] | None = None

    @property
    def place(self) -> Source | None:
        return Source(*self.source) if self.source else None


@frozen
class _Way(_Sourced):
    name: str
    end: int
    generator: Six
    deviation: float
    free: bool

    def built(self) -> Way:
        if self.name not in WAY_NAMES or self.end not in (0, 1):
            raise ValueError("a way has an unknown name or end")
        if self.deviation < 0 or math.hypot(*self.generator) < 1 / LARGEST:
            raise ValueError("a way has no generator, or a negative deviation")
        return Way(self.name, self.end, self.generator, self.deviation, self.free, self.place)


@frozen
class _Fleximap:
    nominal: Six
    ways: list[_Way]
    metric: list[Six] | None = None

    def built(self) -> Fleximap:
        metric = None
        if self.metric is not None:
            matrix = np.array(self.metric)
            if fault := "is not 6 by 6" if matrix.shape != (6, 6) else metric_fault(matrix):
                raise ValueError(f"a metric {fault}")
            metric = as_metric(matrix)
        return Fleximap(_affine(self.nominal), metric, tuple(way.built() for way in self.ways))


@frozen
class _Template:
    shape: str
    ink: list[str]
    points: tuple[Point, ...] = ()
    strokes: tuple[tuple[Point, ...], ...] = ()

    def built(self) -> Template:
        ink = tuple(tuple(bytes.fromhex(row)) for row in self.ink)
        is_drawn = len(set(map(len, ink))) == 1 and any(map(any, ink))
        if self.shape not in _SHAPES or (self.shape == "picture" and not is_drawn):
            raise ValueError("a template has an unknown shape, or a picture with no ink or with ragged rows")
        points = [complex(*point) for point in self.points]
        if (points or self.shape in OPEN_SHAPES) and (
            self.shape not in OPEN_SHAPES
            or fault_of(self.shape, points)
            or abs(points[0] + 0.5) + abs(points[-1] - 0.5) > 1e-9
        ):
            raise ValueError("a template's `points` make no arc or curve from (-0.5, 0) to (0.5, 0)")
        if (self.shape == "strokes") != bool(self.strokes) or any(len(set(s)) < 2 for s in self.strokes):
            raise ValueError("a template's strokes are missing, have no length, or do not suit its shape")
        return Template(self.shape, ink, points=self.points, strokes=self.strokes)


@frozen
class _Symmetry:
    automorphism: dict[str, str]
    frames: dict[str, Six]
    reversed: list[str]

    def built(self, network: Network) -> Symmetry:
        kinds = (network.nodes, network.hooks, network.edges, network.facets, network.symbols)
        if not all(any(id_ in kind for kind in kinds) for id_ in (*self.automorphism.values(), *self.frames)):
            raise ValueError("a symmetry names an element that does not exist")
        frames = {id_: _affine(frame) for id_, frame in self.frames.items()}
        return Symmetry(self.automorphism, frames, frozenset(self.reversed))


@frozen
class _Symbol(_Sourced):
    id: str
    name: str
    group: list[Six]
    symmetries: list[_Symmetry]
    poses: list[_Fleximap]
    template: _Template | None = None
    inertia: _Fleximap | None = None
    read_as: str | None = None
    pins: list[Pin] = field(factory=list)

    def built(self, network: Network) -> SymbolType:
        if self.read_as not in (None, *DATA_KINDS):
            raise ValueError(f"`{self.id}` is read as `{self.read_as}`, which this ngrc does not know")
        return SymbolType(
            self.name,
            tuple(map(_affine, self.group)),
            tuple(symmetry.built(network) for symmetry in self.symmetries),
            self.template.built() if self.template else None,
            self.inertia.built() if self.inertia else None,
            tuple(pose.built() for pose in self.poses),
            self.place,
            self.read_as,
            tuple(self.pins),
        )


@frozen
class _Node(_Sourced):
    id: str
    name: str
    con: _Fleximap
    index: list[str]
    helper: bool
    matching: str = ""
    relation: str = ""
    omissible: bool = False
    fill: str = ""

    def built(self) -> NodeType:
        if self.relation not in ("", *RELATIONS):
            raise ValueError(f"`{self.id}` has an unknown `relation`")
        if self.fill not in ("", *FILLS):
            raise ValueError(f"`{self.id}` has an unknown `fill`")
        try:
            re.compile(self.matching)
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"the `matching` of `{self.id}` is no regular expression") from error
        con, index = self.con.built(), tuple(self.index)
        return NodeType(
            self.name,
            con,
            index,
            self.helper,
            self.place,
            self.matching,
            self.relation,
            self.omissible,
            self.fill,
        )


@frozen
class _Edge(_Sourced):
    id: str
    rel: _Fleximap


@frozen
class _Gluing:
    super: str
    sub: str
    fleximap: _Fleximap | None = None

    def between_symbols(self) -> Fleximap:
        if self.fleximap is None:
            raise ValueError(f"`fleximap` is missing, in the gluing of `{self.sub}`")
        return self.fleximap.built()


@frozen
class _Network:
    symbols: list[_Symbol] = field(factory=list)
    nodes: list[_Node] = field(factory=list)
    edges: list[_Edge] = field(factory=list)
    gluings: list[_Gluing] = field(factory=list)


@frozen
class _File:
    find: list[str]
    network: _Network


def grammar_from_rows(data: object, network: Network) -> Grammar:
    """`network` is that of the same file. Raises ValueError."""
    file = structured(data, _File)
    rows = file.network
    symbols = {row.id: row.built(network) for row in rows.symbols}
    if not all(id_ in symbols and symbols[id_].poses for id_ in file.find):
        raise ValueError("`find` names no symbol that can be found")
    grammar = Grammar(
        network,
        symbols,
        {row.id: row.built() for row in rows.nodes},
        {row.id: EdgeType(row.rel.built(), row.place) for row in rows.edges},
        {Gluing(row.super, row.sub): row.between_symbols() for row in rows.gluings if row.sub in symbols},
        tuple(file.find),
    )
    captions_of(grammar)
    lines = line_types(grammar)
    for id_, node in grammar.nodes.items():
        if node.omissible and network.nodes[id_].part not in lines:
            raise ValueError(f"`{id_}` is omissible, but is no line")
    for symbol in (symbol for symbol in symbols if is_diagram(grammar, symbol)):
        notation_of(grammar, symbol)
    return grammar


def _affine(numbers: Six) -> Affine:
    affine = Affine(*numbers)
    if abs(affine.determinant) < 1 / LARGEST:
        raise ValueError("a matrix is singular")
    return affine
