"""The regions that the ink closes, or nearly closes. Any of them may be the inside of a shape.

A face is kept as its convex hull: its farthest point in each of some directions.
"""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from scipy.spatial import KDTree

from _ngrc.evidence.mesh import Mesh, unit
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.rounds import find_rounds
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.tuning import DIAGRAMS

COMPASS = np.exp(2j * np.pi * (np.arange(32) + 0.25) / 32)
_COARSE = 2  # pixels to a cell
_RAYS, _RAY_STEPS = 48, 56
_MOST_UNIONS = 6  # for each plain face


def find_faces(mesh: Mesh) -> Table:
    """One row of points for each face. Other ink may cut a shape up, and gaps may open it."""
    strokes, everything = len(mesh.lengths), np.ones(len(mesh.are_letters), bool)
    pairs = _bridges(mesh)
    is_tied = ~mesh.are_free
    is_tied[pairs.ravel()] = True
    loose = np.flatnonzero(~is_tied & ~mesh.are_letters[:strokes].repeat(2))
    plain = ~mesh.are_letters
    bridged = _drawn(mesh, plain, np.concatenate([mesh.tips[pairs], _reaches(mesh, loose)]))
    through = plain.copy()
    through[_dangling(mesh)] = False
    sure = pairs[through[pairs // 2].all(axis=1)]
    bare = _drawn(
        mesh, through, np.concatenate([mesh.tips[sure], _reaches(mesh, loose[through[loose // 2]])])
    )
    found = [
        *_unions(mesh, _drawn(mesh, everything, np.zeros((0, 2), complex)), 1),
        *_unions(mesh, bridged, 4),
        *_unions(mesh, bare, 3),
    ]
    for reach, thin in zip(DIAGRAMS.leaks, (bridged, bare), strict=True):
        cells = round(reach * PEN / _COARSE)
        walls = cv2.dilate(thin, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * cells + 1,) * 2))
        found += (
            hull + _COARSE * cells * COMPASS for hull, area, _ in _faces(walls) if _is_roomy(hull, area, 0)
        )
    found += (face for walls in (bridged, bare) for face in _around_text(mesh, walls))
    found += (
        hull
        for hull in map(hull_of, find_rounds(mesh))
        if _is_roomy(hull, float(area_of(hull)), DIAGRAMS.least_shape)
    )
    found += _bodies(bridged)
    faces = np.array(found, complex).reshape(-1, len(COMPASS))
    faces = faces[area_of(faces) > (0.8 * DIAGRAMS.letter * mesh.text_height) ** 2]
    faces = faces[~_are_cells(mesh, faces)]
    return faces[_distinct(faces)]


def hull_of(points: Table) -> Table:
    return np.asarray(points[(points[:, None] * COMPASS.conj()).real.argmax(axis=0)])


def area_of(corners: Table) -> Table:
    following = np.concatenate([corners[..., 1:], corners[..., :1]], axis=-1)
    return np.asarray(np.abs((corners.conj() * following).imag.sum(axis=-1)) / 2)


def _bridges(mesh: Mesh) -> Table:
    """Each free end's best gap, if that is a good one."""
    order = np.argsort(mesh.gap_costs)
    pairs = mesh.gaps[order[mesh.gap_costs[order] < DIAGRAMS.bridge]]
    pairs = pairs[~mesh.are_letters[pairs // 2].any(axis=1)]
    firsts = np.unique(pairs.ravel(), return_index=True)[1]
    return np.asarray(pairs[np.unique(firsts[mesh.are_free[pairs.ravel()[firsts]]] // 2)])


def _reaches(mesh: Mesh, ends: Table) -> Table:
    """From each free end, straight on to any ink that is just ahead."""
    probes = mesh.tips[ends, None] - mesh.headings[ends, None] * np.arange(PEN, DIAGRAMS.reach * PEN, 1.5)
    nearest = mesh.nearest(probes)
    is_hit = (np.abs(mesh.points[nearest] - probes) < 1.5 * PEN) & (
        mesh.owners[nearest] != ends[:, None] // 2
    )
    hits = mesh.points[nearest[np.arange(len(ends)), is_hit.argmax(axis=1)]]
    return np.asarray(np.column_stack([mesh.tips[ends], hits])[is_hit.any(axis=1)])


def _dangling(mesh: Mesh) -> Table:
    """The strokes that run smoothly to a free end. They cross shapes, and bound none."""
    chains, stops = mesh.chains()
    free = np.bincount(chains[stops // 2], mesh.are_free[stops], len(chains))
    lengths = np.bincount(chains, mesh.lengths, len(chains))
    spans = np.zeros(len(chains))
    order = stops[np.argsort(chains[stops // 2], kind="stable")].reshape(-1, 2)
    spans[chains[order[:, 0] // 2]] = np.abs(np.diff(mesh.tips[order]))[:, 0]
    # A side that a scratch has cut ends at a corner, and a ring that it has cut comes back to the cut.
    corners = np.bincount(chains[stops // 2], np.bincount(mesh.nodes)[mesh.nodes[stops]] == 2, len(chains))
    return np.flatnonzero(((free > 0) & (corners == 0) & (spans > 0.5 * lengths))[chains])


def _drawn(mesh: Mesh, chosen: Table, segments: Table) -> Table:
    """Some strokes and blobs, and some more segments, as walls on a coarse page."""
    walls = np.zeros([side // _COARSE + 1 for side in mesh.ink.shape], np.uint8)
    points = mesh.points[chosen[mesh.owners]] / _COARSE + 0.5 + 0.5j
    walls[
        points.imag.astype(np.int64).clip(0, len(walls) - 1),
        points.real.astype(np.int64).clip(0, walls.shape[1] - 1),
    ] = 1
    # Strokes stop at the rim of a blob, which is drawn a little way off.
    ends = np.flatnonzero((mesh.nodes < len(mesh.graph.blobs)) & chosen[: len(mesh.lengths)].repeat(2))
    segments = np.concatenate(
        [segments, np.column_stack([mesh.tips[ends], mesh.tips[ends] - 2 * PEN * mesh.headings[ends]])]
    )
    lines = np.rint(as_rows(segments) / _COARSE).astype(np.int32)
    cv2.polylines(walls, list(lines), False, 1)
    return np.asarray(cv2.dilate(walls, np.ones((2, 2), np.uint8)))


def _faces(walls: Table, least: float = DIAGRAMS.least_piece) -> Iterator[tuple[Table, float, Table]]:
    """Each one's hull, area and outline. The outline runs along the middle of its walls."""
    contours, nesting = cv2.findContours(walls, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    for contour, (_, _, _, parent) in zip(contours, nesting[0] if contours else (), strict=True):
        if parent >= 0 and (area := _COARSE**2 * cv2.contourArea(contour)) > (least * PEN) ** 2:
            corners = cv2.convexHull(contour)[:, 0] @ np.array([1, 1j])
            yield hull_of(_COARSE * corners - 1 - 1j) + COMPASS, area, contour


def _bodies(walls: Table) -> Iterator[Table]:
    """Small faces side by side, as one. A mark cuts a shape into such."""
    filled = np.zeros_like(walls)
    for _, area, contour in _faces(walls, 0):
        if area < (DIAGRAMS.small_face * PEN) ** 2:
            cv2.drawContours(filled, [contour], 0, 1, cv2.FILLED)
    filled = cv2.morphologyEx(
        cv2.dilate(filled, np.ones((2, 2), np.uint8), anchor=(0, 0)),
        cv2.MORPH_OPEN,
        np.ones((3, 3), np.uint8),
    )
    for contour in cv2.findContours(filled, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        hull = hull_of(_COARSE * (cv2.convexHull(contour)[:, 0] @ np.array([1, 1j]))) + 0.5 * COMPASS
        if _is_roomy(hull, _COARSE**2 * cv2.contourArea(contour), DIAGRAMS.least_shape):
            yield hull


def _is_roomy(hull: Table, area: float, least: float) -> bool:
    return bool(area > (least * PEN) ** 2 and area > DIAGRAMS.least_solidity * area_of(hull - 1.5 * COMPASS))


def _unions(mesh: Mesh, walls: Table, most: int) -> Iterator[Table]:
    """The faces, and those sets of up to `most` neighbours that are convex together."""
    faces = list(_faces(walls))
    yield from (hull for hull, area, _ in faces if _is_roomy(hull, area, DIAGRAMS.least_shape))
    if most < 2 or len(faces) < 2:
        return
    labels = np.zeros(walls.shape, np.int32)
    for number in sorted(range(len(faces)), key=lambda number: -faces[number][1]):
        cv2.drawContours(labels, [faces[number][2]], 0, number + 1, cv2.FILLED)
    sides = (mesh.points[::4, None] + mesh.tangents[::4, None] * np.array([-3j, 3j])) / _COARSE + 1 + 1j
    pairs = np.sort(
        labels[
            sides.imag.astype(np.int64).clip(0, len(walls) - 1),
            sides.real.astype(np.int64).clip(0, walls.shape[1] - 1),
        ],
        axis=1,
    )
    pairs = pairs[(pairs[:, 0] > 0) & (pairs[:, 0] < pairs[:, 1])].astype(np.int64) - 1
    neighbours: list[set[int]] = [set() for _ in faces]
    for key in np.unique(pairs[:, 0] * len(faces) + pairs[:, 1]).tolist():
        neighbours[key // len(faces)].add(key % len(faces))
        neighbours[key % len(faces)].add(key // len(faces))
    hulls = np.array([hull for hull, _, _ in faces])
    areas = np.array([area + _COARSE * 1.6 * cv2.arcLength(contour, True) for _, area, contour in faces])
    groups: list[tuple[int, ...]] = [(number,) for number in range(len(faces))]
    for _ in range(most - 1):
        groups = sorted(
            {
                tuple(sorted({*group, other}))
                for group in groups
                for one in group
                for other in neighbours[one]
                if other not in group
            }
        )
        if not groups:
            return
        points = hulls[np.array(groups)]
        united = np.take_along_axis(points, (points * COMPASS.conj()).real.argmax(axis=1)[:, None], axis=1)[
            :, 0
        ]
        solidity = areas[np.array(groups)].sum(axis=1) / area_of(united)
        yield from united[
            (solidity > DIAGRAMS.united) & (area_of(united) > (DIAGRAMS.least_shape * PEN) ** 2)
        ]
        # Three quarters of a shape are not convex yet.
        best = np.argsort(-solidity)[: _MOST_UNIONS * len(faces)]
        groups = [groups[number] for number in best[solidity[best] > 0.7].tolist()]


def _are_cells(mesh: Mesh, faces: Table) -> Table:
    """Whether strokes cross at three of a face's corners, as in a grid."""
    crossings = np.flatnonzero(np.bincount(mesh.nodes, (mesh.onward >= 0) & ~mesh.are_free) >= 4)
    if not (len(crossings) and len(faces)):
        return np.zeros(len(faces), bool)
    points = np.array([mesh.graph.nodes[node].point for node in crossings.tolist()])
    corners = faces[:, len(COMPASS) // 8 :: len(COMPASS) // 4]
    gaps = KDTree(as_rows(points)).query(as_rows(corners))[0]
    return np.asarray(np.sum(np.asarray(gaps) < 2 * PEN, axis=1) >= 3)


def _around_text(mesh: Mesh, walls: Table) -> Iterator[Table]:
    """What is seen from each line of text. A ray that escapes is cut to its neighbours or its opposite."""
    middles, halves = mesh.lines[
        (mesh.lines[:, 1].real < 12 * mesh.lines[:, 1].imag) & (mesh.lines[:, 1].imag > 1.2 * PEN)
    ].T
    # The rays spread more along the line, as its shape does.
    ways = np.exp(2j * np.pi * np.arange(_RAYS) / _RAYS)
    ways = unit(ways.real * np.sqrt(halves.real / halves.imag)[:, None] + 1j * ways.imag)
    starts = 1 / np.hypot(ways.real / (halves.real[:, None] + PEN), ways.imag / (halves.imag[:, None] + PEN))
    steps = (starts[..., None] + 1.4 * _COARSE * np.arange(_RAY_STEPS)).astype(np.float32)
    x, y = (
        (part(middles)[:, None, None] + part(ways)[..., None].astype(np.float32) * steps) / _COARSE + 1
        for part in (np.real, np.imag)
    )
    is_hit = (
        walls[y.astype(np.int32).clip(0, len(walls) - 1), x.astype(np.int32).clip(0, walls.shape[1] - 1)] > 0
    )
    reaches = np.where(is_hit.any(axis=2), starts + 1.4 * _COARSE * is_hit.argmax(axis=2) + 1, np.inf)
    around = np.median([np.roll(reaches, shift, axis=1) for shift in range(-3, 4)], axis=0)
    opposite = np.roll(reaches, _RAYS // 2, axis=1)
    for own in (np.minimum(reaches, 1.15 * around), np.where(reaches > 1.25 * opposite, opposite, reaches)):
        is_seen = own < 1.25 * np.median([np.roll(own, shift, axis=1) for shift in range(-2, 3)], axis=0)
        for k in np.flatnonzero((is_seen.mean(axis=1) > 0.8) & (np.mean(own == reaches, axis=1) > 0.6)):
            points = middles[k] + ways[k, is_seen[k]] * own[k, is_seen[k]]
            if _is_roomy(hull := hull_of(points), float(area_of(points)) * 0.75, DIAGRAMS.least_shape):
                yield hull


def _distinct(faces: Table) -> list[int]:
    reaches = (faces * COMPASS.conj()).real
    sizes = (reaches[:, :16] + reaches[:, 16:]).min(axis=1)
    is_left, kept = np.ones(len(faces), bool), []
    for number in range(len(faces)):
        if is_left[number]:
            kept.append(number)
            near = np.flatnonzero(np.abs(reaches[:, 0] - reaches[number, 0]) < 4 * PEN)
            is_left[
                near[np.abs(reaches[near] - reaches[number]).max(axis=1) < PEN + 0.025 * sizes[number]]
            ] = False
    return kept
