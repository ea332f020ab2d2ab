"""The regions that a plane graph encloses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from attrs import frozen
from numpy.typing import NDArray

from _ngrc.model.affine import Point
from _ngrc.results.ink import Box, Line, box_around

if TYPE_CHECKING:
    from _ngrc.results.junctions import Link

_LEAST_AREA = 1.0  # square pixels; lines that lie on top of each other enclose nothing
_SLIGHT_BEND = 0.15  # of a link's length

_Side = tuple[tuple[Point, ...], Line]  # from one corner to the next


@frozen(repr=False)
class Face:
    """One enclosed region. Whatever stands loose inside it is not cut out."""

    corners: tuple[Point, ...]
    """The junctions on its outline, clockwise from the one nearest the top left."""
    points: tuple[Point, ...]
    """The whole outline: the corners, and the bends of the lines between them."""
    lines: tuple[Line, ...]
    """The line from each corner to the next."""

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom."""
        return box_around(self.points)

    @property
    def area(self) -> float:
        """In square pixels."""
        return float(shapely.Polygon(self.points).area)

    def __repr__(self) -> str:
        return f"<Face of {len(self.corners)} corners, from {self.corners[0]}>"


def faces_of(links: Sequence[Link], absent: Sequence[Link], lines: Sequence[Line]) -> list[Face]:
    ranks = {line: rank for rank, line in enumerate(dict.fromkeys(lines))}
    unmerged = sorted(
        _enclosed([*links, *absent]),
        key=lambda face: (sorted({ranks[line] for line in face.lines}), face.corners),
    )
    if not absent or not unmerged:
        return unmerged
    sides = Counter(
        frozenset(ends) for face in unmerged for ends in pairwise(face.corners + face.corners[:1])
    )
    border = [link for link in absent if sides[frozenset((link.points[0], link.points[-1]))] < 2]
    faces = _enclosed([*links, *border])
    # A merged face stands where the first of its pieces would.
    pieces = shapely.STRtree([shapely.Polygon(face.points).representative_point() for face in unmerged])
    return sorted(
        faces, key=lambda face: min(pieces.query(shapely.Polygon(face.points), "contains"), default=0)
    )


def _enclosed(links: Sequence[Link]) -> list[Face]:
    if not links:
        return []
    paths = _untangled(links)
    # The union joins links that lie on top of each other, and cuts any that still cross.
    pieces = shapely.get_parts(shapely.union_all(paths))
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    owners = dict(sorted(shapely.STRtree(paths).query_nearest(middles).T.tolist(), reverse=True))
    sides: dict[tuple[Point, ...], _Side] = {}  # by their first steps
    for number, piece in enumerate(pieces):
        points, line = _points(piece), links[owners[number]].line
        sides[points[:2]], sides[points[:-3:-1]] = (points, line), (points[::-1], line)
    faces = []
    for outline in shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(pieces))):
        ring = _points(outline if outline.is_ccw else outline.reverse())  # clockwise, as y is down
        faces.append(_face([sides[step] for step in pairwise(ring) if step in sides]))
    return [face for face in faces if face.area >= _LEAST_AREA]


def _untangled(links: Sequence[Link]) -> NDArray[Any]:
    """A junction is put where its lines meet best, so a bend beside one may reach over another link.

    Such links lose their slight bends, or they would enclose slivers.
    """
    paths = np.array([shapely.LineString(link.points) for link in links], object)
    ones, others = shapely.STRtree(paths).query(paths, "intersects")
    meet_at_ends = shapely.relate_pattern(paths[ones], paths[others], "FF*F*****")
    is_clear = np.where(ones == others, shapely.is_simple(paths)[ones], meet_at_ends)
    for number in set(ones[~is_clear]):
        paths[number] = paths[number].simplify(_SLIGHT_BEND * paths[number].length)
    return paths


def _points(path: shapely.LineString) -> tuple[Point, ...]:
    return tuple(map(tuple, shapely.get_coordinates(path).tolist()))


def _face(sides: list[_Side]) -> Face:
    start = sides.index(min(sides, key=lambda side: sum(side[0][0])))
    sides = sides[start:] + sides[:start]
    return Face(
        corners=tuple(points[0] for points, _ in sides),
        points=tuple(point for points, _ in sides for point in points[:-1]),
        lines=tuple(line for _, line in sides),
    )
