"""The ink of a pattern's tokens as plane figures, and what that ink encloses."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import substring

from _ngrc.model.affine import Affine
from _ngrc.model.courses import placed
from _ngrc.model.curves import CURVED_SHAPES, as_points, course_of
from _ngrc.model.grammar import Grammar, Template
from _ngrc.model.graphs import gather
from _ngrc.model.lines import shape_of
from _ngrc.model.pattern import Recognition

_SQUARE = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]
_POINTS = dict.fromkeys(("bar", "connector"), ((-0.5, 0.0), (0.5, 0.0)))
_JOINT = 0.025  # of a figure's extent: the gap at which its outline still counts as closed


class Outlines:
    def __init__(self, grammar: Grammar, recognition: Recognition) -> None:
        pattern = recognition.pattern
        self._nodes, self._absent = (
            pattern.network.nodes,
            {**recognition.absent, **{token: one.gaps for token, one in recognition.routes.items()}},
        )
        self._enclosed: dict[str, BaseGeometry | None] = {}
        self._parts = gather((node.whole, node.part) for node in self._nodes.values())
        shapes = {token: shape_of(grammar, pattern.types[token]) for token in pattern.network.symbols}
        self.shapes = {token: shape for token, shape in shapes.items() if shape}
        self._inks = {
            token: _ink(template, pattern.poses[token])
            for token in self.shapes
            if (template := grammar.symbols[pattern.types[token]].template)
        }
        self._inks.update(
            (token, shapely.LineString(route.points)) for token, route in recognition.routes.items()
        )

    def of(self, token: str) -> list[shapely.LineString]:
        """The outline of each template under a node or a symbol."""
        under = [self._nodes[token].part if token in self._nodes else token]
        for whole in under:
            under += self._parts.get(whole, ())
        return [self._inks[part] for part in under if part in self._inks]

    def drawn(self, *shapes: str) -> list[shapely.LineString]:
        """All the outlines of these shapes, less the stretches that were never drawn."""
        absent = dict(self._absent)
        for line, stretches in self._absent.items():
            absent.update(dict.fromkeys(self._parts.get(line, ()), stretches))
        pieces = []
        for token, ink in self._inks.items():
            if self.shapes[token] in shapes:
                gaps = sorted(
                    sorted(map(ink.project, map(shapely.Point, ends))) for ends in absent.get(token, ())
                )
                reached = 0.0
                for start, end in [*gaps, [ink.length, ink.length]]:
                    if start > reached + 1e-6:
                        pieces.append(substring(ink, reached, start) if gaps else ink)
                    reached = max(reached, end)
        return [piece for piece in pieces if isinstance(piece, shapely.LineString)]

    def inside(self, token: str) -> BaseGeometry:
        """What a closed outline holds. An open one holds all that lies between its lines."""
        return self.enclosed(token) or shapely.GeometryCollection(self.of(token)).convex_hull

    def enclosed(self, token: str) -> BaseGeometry | None:
        """None unless there is an outline that closes around all the ink."""
        if token not in self._enclosed:
            self._enclosed[token] = self._closed_around(token)
        return self._enclosed[token]

    def _closed_around(self, token: str) -> BaseGeometry | None:
        ink = shapely.GeometryCollection(self.of(token))
        hull = ink.convex_hull
        if not hull.area:
            return None
        joint = _JOINT * np.sqrt(hull.area)
        if ink.length < 0.9 * hull.length:
            return None
        band = shapely.union_all(
            shapely.buffer(shapely.simplify(self.of(token), joint / 8), joint, quad_segs=2)
        )
        if band.covers(hull.boundary):
            return hull
        filled = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(band))))
        closed = filled.buffer(-1.2 * joint, join_style="mitre")
        reach = closed.buffer(2 * joint, join_style="mitre")
        return closed if shapely.covers(reach, self.of(token)).all() else None


def _ink(template: Template, pose: Affine) -> shapely.LineString:
    if template.shape in CURVED_SHAPES:
        return shapely.LineString(as_points(placed(course_of(template), pose)))
    return shapely.LineString([pose.apply(point) for point in _POINTS.get(template.shape, _SQUARE)])
