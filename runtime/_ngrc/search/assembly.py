"""Spells a parse out as a pattern: every symbol, node, hook, edge, facet and gluing, with its type."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.sheet import STYLES
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine, Point
from _ngrc.model.lines import Chain
from _ngrc.model.spelling import Hooks, Speller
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


class Assembly(Speller):
    """Collects any number of parses into one pattern, in the image's pixels."""

    def __init__(self, plan: Plan, parts: Parts, ink: Ink, into_image: Affine) -> None:
        super().__init__(plan.grammar)
        self._plan, self._parts, self._ink, self._into_image = plan, parts, ink, into_image
        self._grammar = plan.grammar.network
        self.inferred: set[str] = set()
        self.gaps: dict[str, tuple[tuple[Point, Point], ...]] = {}
        self.absent: dict[str, tuple[tuple[Point, Point], ...]] = {}
        self.styles: dict[str, str] = {}
        self.solid: set[str] = set()
        self.unmet: list[str] = []

    def add(self, parse: Parse, lattice: Lattice | None = None) -> str:
        """Returns the id of its root."""
        plan, tokens, to_image = self._plan, parse.tokens, self._into_image.apply
        absent = lattice.stretches() if lattice else {}
        symbols: list[str] = []
        hooks: list[Hooks] = []
        fields = (tokens[name].tolist() for name in ("role", "whole", "mean"))
        for number, (role, whole, mean) in enumerate(zip(*fields, strict=True)):
            name, pose = plan.roles[role], self._into_image @ Affine(*mean)
            part = plan.part(name)
            drawn = self._parts.draw(self._ink, tokens[number])
            if lattice and drawn and drawn.points:
                drawn = evolve(drawn, points=lattice.whole(number, drawn.points))
            if drawn and drawn.points and part not in plan.chains:
                pose = self._bar(drawn.points, pose)
            symbol = self.symbol(part, pose)
            own = self.hooks[symbol] | (self.hooks[self.node(name, symbols[whole], symbol)] if number else {})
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

    def _edge(self, type_: str, first: Hooks, second: Hooks) -> tuple[str, dict[str, str]]:
        """A new edge, and its facets by their types."""
        edge = self.edge(type_, first, second)
        return edge, {
            facet: self.facet(facet, edge) for facet in self._plan.subsymbols.facets_of.get(type_, ())
        }

    def _bar(self, points: Sequence[Point], line: Affine) -> Affine:
        (x0, y0), (x1, y1) = points[0], points[-1]
        width = math.copysign(PEN / (math.hypot(x1 - x0, y1 - y0) or 1), line.determinant)
        return self._into_image @ Affine.from_segment((x0, y0), (x1, y1)) @ Affine.scaling(1, width)

    def _line(self, chain: Chain, line: str, own: Hooks, points: Sequence[Point]) -> None:
        bar, pieces = self._grammar.nodes[chain.node].part, []
        for ends in itertools.pairwise(points):
            pose = self._bar(ends, self.poses[line])
            pieces.append(self.hooks[self.node(chain.node, line, self.symbol(bar, pose))])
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
        grammar = self._grammar
        owners = {
            subowner: self.owners[hook]
            for subedge, (edge, _) in supers.items()
            for subowner, hook in zip(
                grammar.ends(subedge), (self.edges[edge].first, self.edges[edge].second), strict=True
            )
        }
        nodes = {sub: super_ for sub, super_ in owners.items() if sub in grammar.nodes}
        pose = self.poses[whole]
        for sub, super_ in itertools.islice(nodes.items(), 1):
            pose = self.poses[super_] @ self._plan.grammar.nodes[sub].con.nominal.inverse()
        self.glue(whole, symbol := self.symbol(form.symbol, pose))
        hooks = dict(self.hooks[symbol])
        for sub, super_ in nodes.items():
            self.glue(super_, node := self.node(sub, symbol, self.nodes[super_].part))
            hooks |= self.hooks[node]
        for subedge in form.edges:
            edge, facets = self._edge(subedge, hooks, hooks)
            if subedge in supers:
                superedge, superfacets = supers[subedge]
                above, below = self.edges[superedge], self.edges[edge]
                for pair in ((superedge, edge), (above.first, below.first), (above.second, below.second)):
                    self.glue(*pair)
                for type_, facet in facets.items():
                    self.glue(superfacets[self._plan.subsymbols.superfacet[type_]], facet)
