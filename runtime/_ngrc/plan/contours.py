"""A form as points along its ink, with the few ways in which its fleximaps let that ink bend.

Points are complex. The fleximaps are linearised about the drawing, so each way is a field of displacements.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from attrs import frozen

from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import course_of
from _ngrc.model.fills import filled_in
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.lines import line_types
from _ngrc.plan.forms import Form
from _ngrc.poses.posing import outer_relations

POINTS, MODES = 96, 12
_FREE_SPREAD = 0.5  # the deviation that stands in for a free way
_JOINT = 0.02  # of a form's extent: the gap at which its ink still counts as joined


@frozen(eq=False)
class Trace:
    """The ink of one template token."""

    token: str
    points: Table  # in the form's frame
    is_filled: bool


@frozen(eq=False)
class Contour:
    form: Form
    points: Table
    tangents: Table  # from each point to the next place, so their lengths add up to that of the ink
    modes: Table  # for each point, its displacement by one deviation of each mode; none is affine
    mode_tangents: Table
    rim: Table  # the numbers of the points around its outside, in order
    rooms: list[Table]  # the corners of the regions that it encloses, the whole first; none if it is open
    chords: list[tuple[complex, complex]]  # its two farthest corners, and the ends of its longest part
    solid: Table  # points well inside its filled parts
    _motions: dict[str, Table]  # of each symbol token in its own frame, by each mode

    def poses(self, pose: Affine, amounts: Table) -> dict[str, Affine]:
        """Of each symbol token."""
        drawn = self.form.pattern.poses
        return {
            token: pose @ drawn[token] @ Affine(*(motions @ amounts + IDENTITY.as_six()).tolist())
            for token, motions in self._motions.items()
        }


def traces_of(grammar: Grammar, form: Form, tokens: Sequence[str]) -> list[Trace]:
    traces, filled = [], filled_in(grammar, form.pattern)
    for token in tokens:
        template = grammar.symbols[form.pattern.types[token]].template
        if template and template.shape != "connector":
            own = np.array([-0.5, 0.5], complex) if template.shape == "bar" else course_of(template)
            traces.append(
                Trace(
                    token, placed(own, form.pattern.poses[token]), template.shape == "disc" or token in filled
                )
            )
    return traces


def along(points: Table, places: Table) -> Table:
    """The points of a polyline at some shares of its length."""
    lengths = np.append(0, np.abs(np.diff(points)).cumsum())
    return np.asarray(np.interp(places * lengths[-1], lengths, points))


def length_of(points: Table) -> float:
    return float(np.abs(np.diff(points)).sum())


def binding(fleximap: Fleximap, more: Sequence[Sequence[float]] = ()) -> Table:
    """Its metric, once its free ways, and some `more`, have taken up what they can."""
    metric = np.array(fleximap.metric or np.zeros((6, 6)))
    free = np.array([*(way.generator for way in fleximap.ways if way.free), *more]).reshape(-1, 6).T
    if free.size:
        metric = metric - metric @ free @ np.linalg.pinv(free.T @ metric @ free, 1e-9) @ free.T @ metric
    return np.asarray(metric)


def contour_of(grammar: Grammar, form: Form) -> Contour:
    traces = traces_of(grammar, form, form.pattern.network.symbols)
    lengths = np.array([length_of(trace.points) for trace in traces])
    # Each part has a point of its own, if there are enough, and the rest go by length.
    shares = np.cumsum(lengths / lengths.sum() + 2 / POINTS)
    counts = np.diff(np.rint(POINTS * shares / shares[-1]).astype(int), prepend=0)
    kept = [(trace, count) for trace, count in zip(traces, counts.tolist(), strict=True) if count]
    points = np.concatenate([along(trace.points, (np.arange(n) + 0.5) / n) for trace, n in kept])
    tangents = np.concatenate([np.diff(along(trace.points, np.arange(n + 1) / n)) for trace, n in kept])
    owners = [trace.token for trace, count in kept for _ in range(count)]
    extent = max(np.ptp(points.real), np.ptp(points.imag))

    spreads = _spreads(grammar, form, extent)
    fields = _fields(form, spreads, owners, points)
    normals = (1j * tangents / np.abs(tangents)).conj()[:, None]
    # What an affine map can do is the pose's business.
    affine = np.linalg.lstsq((_slopes(points) * normals).real, (fields * normals).real, rcond=1e-3)[0]
    ways = np.linalg.svd(((fields - _slopes(points) @ affine) * normals).real, full_matrices=False)
    mix = np.zeros((fields.shape[1], MODES))
    count = min(MODES, int((1e-3 * extent < ways.S).sum()))
    mix[:, :count] = ways.Vh[:count].T
    poses = form.pattern.poses
    motions = {
        token: (spread - poses[token].inverse().adjoint() @ affine) @ mix for token, spread in spreads.items()
    }
    motions[form.root] = motions[form.root] * bool(grammar.symbols[form.pattern.types[form.root]].template)
    modes = _fields(form, motions, owners, points)

    rooms = list(_rooms(traces, extent))
    outside = (
        shapely.LinearRing(as_rows(rooms[0]))
        if rooms
        else shapely.MultiPoint(as_rows(points)).convex_hull.buffer(1e-6 * extent).exterior
    )
    spots = np.asarray(shapely.points(as_rows(points)))
    outer = np.flatnonzero(shapely.distance(outside, spots) < 2.5 * _JOINT * extent)
    corners = np.array([trace.points[end] for trace in traces for end in (0, -1)])
    farthest = np.unravel_index(np.abs(corners[:, None] - corners).argmax(), (len(corners),) * 2)
    longest = max(corners.reshape(-1, 2), key=lambda ends: abs(ends[1] - ends[0]))
    chords = dict.fromkeys(
        (complex(a), complex(b)) for a, b in (corners[list(farthest)], longest) if abs(a - b) > 0.1 * extent
    )
    solid = [along(trace.points, np.arange(4) / 4) for trace in traces if trace.is_filled]
    return Contour(
        form,
        points,
        tangents,
        modes,
        _fields(form, motions, owners, points + tangents) - modes,
        outer[np.argsort(shapely.line_locate_point(outside, spots[outer]))],
        rooms,
        list(chords),
        (np.ravel(solid) + np.mean(solid)) / 2 if solid else np.zeros(0, complex),
        motions,
    )


def _slopes(points: Table) -> Table:
    """How points move by each entry of a motion."""
    x, y, one = points.real, points.imag, np.ones(len(points))
    return np.stack([x, 1j * x, y, 1j * y, one, 1j * one], axis=1)


def _fields(form: Form, motions: dict[str, Table], owners: Sequence[str], points: Table) -> Table:
    poses = form.pattern.poses
    outer = {token: poses[token].adjoint() @ motions[token] for token in set(owners)}
    return np.asarray(np.einsum("pi,pik->pk", _slopes(points), np.array([outer[token] for token in owners])))


def _spreads(grammar: Grammar, form: Form, extent: float) -> dict[str, Table]:
    """Each symbol token's motion, by each of some independent normal variables. The whole stays still."""
    pattern, lines = form.pattern, line_types(grammar)
    nodes, poses = pattern.network.nodes, pattern.poses
    follows = {node.part: node.whole for node in nodes.values() if pattern.types[node.whole] in lines}
    bodies = {token: 6 * n for n, token in enumerate(t for t in pattern.network.symbols if t not in follows)}
    size = 6 * len(bodies)

    def motion(token: str) -> Table:
        token = nodes[token].part if token in nodes else token
        body, rows = follows.get(token, token), np.zeros((6, size))
        rows[:, bodies[body] : bodies[body] + 6] = (poses[token].inverse() @ poses[body]).adjoint()
        return rows

    units = [math.hypot(poses[body].a, poses[body].b) / extent for body in bodies]
    precision = np.diag([entry**2 for unit in units for entry in (1, 1, 1, 1, unit, unit)]) / _FREE_SPREAD**2
    for relation in outer_relations(grammar, pattern):
        if relation.base:
            rows = motion(relation.moved) - (
                poses[relation.moved].inverse() @ poses[relation.base]
            ).adjoint() @ motion(relation.base)
            precision += rows.T @ binding(relation.fleximap) @ rows
    values, vectors = np.linalg.eigh(precision[6:, 6:])
    root = np.zeros((size, max(size - 6, 1)))
    root[6:, : size - 6] = vectors / np.sqrt(values.clip(1e-3))
    return {token: motion(token) @ root for token in pattern.network.symbols}


def _rooms(traces: Sequence[Trace], extent: float) -> Iterator[Table]:
    joint = _JOINT * extent
    band = shapely.union_all(
        [shapely.LineString(as_rows(trace.points)).buffer(joint, quad_segs=2) for trace in traces]
    )
    piece = max(shapely.get_parts(band), key=lambda piece: shapely.Polygon(piece.exterior).area)
    holes = sorted(
        (
            shapely.Polygon(ring).buffer(joint, join_style="mitre")
            for one in shapely.get_parts(band)
            for ring in one.interiors
        ),
        key=lambda hole: -hole.area,
    )
    if holes and sum(hole.area for hole in holes) > 0.2 * band.convex_hull.area:
        # Parts that stand apart are within the outside too.
        whole = shapely.Polygon(piece.exterior)
        whole = (whole if whole.covers(band.buffer(-joint / 2)) else band.convex_hull).buffer(
            -0.9 * joint, join_style="mitre"
        )
        whole = whole if isinstance(whole, shapely.Polygon) else whole.convex_hull
        inner = [
            hole
            for hole in holes[:3]
            if hole.area > 0.25 * whole.area and hole.hausdorff_distance(whole) > 3 * joint
        ]
        for room in (whole, *inner):
            yield shapely.get_coordinates(room.exterior) @ np.array([1, 1j])
