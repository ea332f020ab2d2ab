"""Spells a parse out as a pattern: every symbol, node, hook, edge, facet and gluing, with its type."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.sheet import STYLES
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine, Point
from _ngrc.model.lines import Chain
from _ngrc.model.network import Edge, Gluing, Network, Node
from _ngrc.model.pattern import Pattern
from _ngrc.parts.catalogue import Parts
from _ngrc.parts.lattice import Lattice
from _ngrc.plan.plan import Plan
from _ngrc.plan.subsymbols import Form
from _ngrc.selection.inclusion import Parse
from _ngrc.selection.subsymbol_penalties import paired

_INFERRED = 0.3  # a token with less of its ink than this was supplied by the grammar


def _is_within(gap: tuple[Point, Point], stretches: Sequence[tuple[Point, Point]]) -> bool:
    middle = (complex(*gap[0]) + complex(*gap[1])) / 2
    return any(0 < ((middle - complex(*a)) / (complex(*b) - complex(*a))).real < 1 for a, b in stretches)


class Assembly:
    """Collects any number of parses into one pattern, in the image's pixels."""

    def __init__(self, plan: Plan, parts: Parts, ink: Ink, into_image: Affine) -> None:
        self._plan, self._parts, self._ink, self._into_image = plan, parts, ink, into_image
        self._grammar = plan.grammar.network
        self._counts: Counter[str] = Counter()
        self._symbols: list[str] = []
        self._nodes: dict[str, Node] = {}
        self._hooks: dict[str, str] = {}
        self._edges: dict[str, Edge] = {}
        self._facets: dict[str, str] = {}
        self._gluings: dict[tuple[str, str], None] = {}
        self._types: dict[str, str] = {}
        self._poses: dict[str, Affine] = {}
        self.inferred: set[str] = set()
        self.gaps: dict[str, tuple[tuple[Point, Point], ...]] = {}
        self.absent: dict[str, tuple[tuple[Point, Point], ...]] = {}
        self.styles: dict[str, str] = {}
        self.solid: set[str] = set()
        self.unmet: list[str] = []

    def pattern(self) -> Pattern:
        gluings = tuple(itertools.starmap(Gluing, self._gluings))
        network = Network(tuple(self._symbols), self._nodes, self._hooks, self._edges, self._facets, gluings)
        return Pattern(network, self._types, self._poses)

    def add(self, parse: Parse, lattice: Lattice | None = None) -> str:
        """Returns the id of its root."""
        plan, tokens, to_image = self._plan, parse.tokens, self._into_image.apply
        absent = lattice.stretches() if lattice else {}
        symbols: list[str] = []
        hooks: list[dict[str, str]] = []
        fields = (tokens[name].tolist() for name in ("role", "whole", "mean"))
        for number, (role, whole, mean) in enumerate(zip(*fields, strict=True)):
            name, pose = plan.roles[role], self._into_image @ Affine(*mean)
            part = plan.part(name)
            drawn = self._parts.draw(self._ink, tokens[number])
            if lattice and drawn and drawn.points:
                drawn = evolve(drawn, points=lattice.whole(number, drawn.points))
            if drawn and drawn.points and part not in plan.chains:
                pose = self._bar(drawn.points, pose)
            symbol, own = self._symbol(part, pose)
            if number:
                own |= self._node(name, symbols[whole], symbol, pose)[1]
            if drawn and part in plan.chains:
                self._line(plan.chains[part], symbol, own, drawn.points)
            if drawn and drawn.is_solid:
                self.solid.add(symbol)
            if drawn and drawn.points:
                corners = [complex(*to_image(point)) for point in drawn.points]
                along = np.interp(np.linspace(0, len(corners) - 1, 40), range(len(corners)), corners)
                if (style := self._parts.sheet.style_along(along)) != STYLES[0]:
                    self.styles[symbol] = style
            omitted = [((a.real, a.imag), (b.real, b.imag)) for a, b in absent.get(number, ())]
            gaps = [gap for gap in drawn.gaps if not _is_within(gap, omitted)] if drawn else []
            for noted, stretches in ((self.gaps, gaps), (self.absent, omitted)):
                if stretches:
                    noted[symbol] = tuple((to_image(start), to_image(end)) for start, end in stretches)
            if drawn and not (omitted and not gaps) and tokens["inked"][number] < _INFERRED:
                self.inferred.add(symbol)
            symbols.append(symbol)
            hooks.append(own)
        edges = [
            self._edge(plan.edges[edge], hooks[first], hooks[second])
            for edge, first, second in parse.links.tolist()
        ]
        for form, pieces in zip(plan.subsymbols.forms, parse.matches, strict=False):
            self._subsymbols(parse, form, pieces, symbols, edges)
        self.unmet += [hooks[token][plan.hooks[tokens["role"][token]][slot]] for token, slot in parse.unmet]
        return symbols[0]

    def _new(self, type_: str) -> str:
        self._counts[type_] += 1
        name = f"{type_}#{self._counts[type_]}"
        self._types[name] = type_
        return name

    def _place(self, type_: str, pose: Affine) -> tuple[str, dict[str, str]]:
        """A new symbol or node, and its hooks by their types."""
        name = self._new(type_)
        self._poses[name] = pose
        hooks = {hook: self._new(hook) for hook in self._plan.hooks_on.get(type_, ())}
        self._hooks.update(dict.fromkeys(hooks.values(), name))
        return name, hooks

    def _symbol(self, type_: str, pose: Affine) -> tuple[str, dict[str, str]]:
        name, hooks = self._place(type_, pose)
        self._symbols.append(name)
        return name, hooks

    def _node(self, type_: str, whole: str, part: str, pose: Affine) -> tuple[str, dict[str, str]]:
        name, hooks = self._place(type_, pose)
        self._nodes[name] = Node(whole, part)
        return name, hooks

    def _edge(self, type_: str, first: dict[str, str], second: dict[str, str]) -> tuple[str, dict[str, str]]:
        """A new edge between two tokens' hooks, and its facets by their types."""
        name, hooks = self._new(type_), self._grammar.edges[type_]
        self._edges[name] = Edge(first[hooks.first], second[hooks.second])
        facets = {facet: self._new(facet) for facet in self._plan.subsymbols.facets_of.get(type_, ())}
        self._facets.update(dict.fromkeys(facets.values(), name))
        return name, facets

    def _bar(self, points: Sequence[Point], line: Affine) -> Affine:
        (x0, y0), (x1, y1) = points[0], points[-1]
        width = math.copysign(PEN / (math.hypot(x1 - x0, y1 - y0) or 1), line.determinant)
        return self._into_image @ Affine.from_segment((x0, y0), (x1, y1)) @ Affine.scaling(1, width)

    def _line(self, chain: Chain, line: str, own: dict[str, str], points: Sequence[Point]) -> None:
        bar, pieces = self._grammar.nodes[chain.node].part, []
        for ends in itertools.pairwise(points):
            pose = self._bar(ends, self._poses[line])
            pieces.append(self._node(chain.node, line, self._symbol(bar, pose)[0], pose)[1])
        for edge, piece in ((chain.start, pieces[0]), (chain.end, pieces[-1])):
            self._edge(edge, own | piece, own | piece)
        is_forward = self._plan.grammar.edges[chain.joint].rel.nominal.e < 0
        for pair in itertools.pairwise(pieces if is_forward else pieces[::-1]):
            self._edge(chain.joint, *pair)

    def _subsymbols(
        self,
        parse: Parse,
        form: Form,
        pieces: list[Table],
        symbols: list[str],
        edges: list[tuple[str, dict[str, str]]],
    ) -> None:
        wholes, places = paired(self._plan, parse.tokens, parse.links, pieces)
        subedges = [edge for piece in form.pieces for edge in piece.edges]
        for whole, *rows in zip(wholes.tolist(), *(found.tolist() for found in places), strict=True):
            links_in_order = (edges[link] for row in rows for link in row)
            self._subsymbol(form, symbols[whole], dict(zip(subedges, links_in_order, strict=True)))

    def _subsymbol(self, form: Form, whole: str, supers: dict[str, tuple[str, dict[str, str]]]) -> None:
        grammar, glue = self._grammar, self._gluings
        owners = {
            subowner: self._hooks[hook]
            for subedge, (edge, _) in supers.items()
            for subowner, hook in zip(
                grammar.ends(subedge), (self._edges[edge].first, self._edges[edge].second), strict=True
            )
        }
        nodes = {sub: super_ for sub, super_ in owners.items() if sub in grammar.nodes}
        pose = self._poses[whole]
        for sub, super_ in itertools.islice(nodes.items(), 1):
            pose = self._poses[super_] @ self._plan.grammar.nodes[sub].con.nominal.inverse()
        symbol, hooks = self._symbol(form.symbol, pose)
        glue[whole, symbol] = None
        for sub, super_ in nodes.items():
            node, own = self._node(sub, symbol, self._nodes[super_].part, self._poses[super_])
            glue[super_, node] = None
            hooks |= own
        for subedge in form.edges:
            edge, facets = self._edge(subedge, hooks, hooks)
            if subedge in supers:
                superedge, superfacets = supers[subedge]
                above, below = self._edges[superedge], self._edges[edge]
                glue[superedge, edge] = glue[above.first, below.first] = glue[above.second, below.second] = (
                    None
                )
                for type_, facet in facets.items():
                    glue[superfacets[self._plan.subsymbols.superfacet[type_]], facet] = None
