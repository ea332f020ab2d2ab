"""Finds shapes on their own: each face proposes poses, and the grammar's outline is fitted there."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import cv2
import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from _ngrc.evidence.faces import COMPASS, area_of, find_faces, hull_of
from _ngrc.evidence.mesh import Mesh, unit
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.pattern import Terms
from _ngrc.plan.contours import MODES, POINTS
from _ngrc.plan.legend import Shape, Stance
from _ngrc.tuning import DIAGRAMS

_ROUGH, _FINE = (
    (0.12, 0.07, 0.04),
    (0.035, 0.025, 0.02),
)  # how far each round of the fit looks, in sizes of the shape
_BATCH = 1500
_MOST_STANCES = 5  # of one shape, at one face
_CELL = 3  # points of ink that are claimed together


@frozen(eq=False)
class Fit:
    """A shape that may be on the page."""

    shape: Shape
    pose: Affine
    amounts: Table  # of its modes
    points: Table
    size: float  # the root of its area
    tolerance: float  # how far its ink may lie from its points
    cells: Table  # of the ink that it explains
    terms: Terms

    @cached_property
    def rim(self) -> Table:
        return np.asarray(self.points[self.shape.contour.rim])

    @property
    def ink(self) -> Table:
        """The numbers of its points in the mesh, some of which may be past the last."""
        return np.asarray((self.cells[:, None] * _CELL + np.arange(_CELL)).ravel())


class ShapeFinder:
    """A pose is three complex numbers: where the x axis, the y axis and the origin go."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._shapes = shapes
        self._stances = [(number, stance) for number, shape in enumerate(shapes) for stance in shape.stances]
        self._owners = np.array([number for number, _ in self._stances])
        self._metrics = np.array([stance.metric[:4, :4] for _, stance in self._stances])
        self._upright = np.array(
            [stance.pose.nominal.inverse().as_matrix()[:2, :2] for _, stance in self._stances]
        )
        contours = [shape.contour for shape in shapes]
        self._points, self._tangents, self._modes, self._mode_tangents = (
            np.array([getattr(contour, name) for contour in contours], np.complex64)
            for name in ("points", "tangents", "modes", "mode_tangents")
        )
        self._areas = np.array(
            [
                max(area_of(hull_of(c.points)), 0.1 * np.ptp(np.abs(c.points - c.points[0])) ** 2)
                for c in contours
            ]
        )
        self._rims = np.zeros((len(shapes), POINTS), bool)
        for number, contour in enumerate(contours):
            self._rims[number, contour.rim] = True
        self._rooms: dict[Affine, list[tuple[int, Table, complex, complex]]] = {}
        for number, (owner, stance) in enumerate(self._stances):
            for room in shapes[owner].contour.rooms:
                profile, middle, sides = _profiles(room[None])
                self._rooms.setdefault(stance.frame, []).append((number, profile[0], middle[0], sides[0]))

    def find(self, mesh: Mesh, zoom: float, is_late: Callable[[], bool]) -> list[Fit]:
        """All that are worth keeping as rivals. `zoom` takes the mesh's pixels to the image's."""
        proposals = [self._at_faces(mesh, find_faces(mesh), zoom), *self._at_corners(mesh, zoom)]
        stances, poses = (np.concatenate(each) for each in zip(*proposals, strict=True))
        fits: list[Fit] = []
        for start in range(0, len(stances), _BATCH):
            if not is_late():
                fits += self._fitted(
                    mesh, stances[start : start + _BATCH], poses[start : start + _BATCH], zoom
                )
        return fits

    def _at_faces(self, mesh: Mesh, faces: Table, zoom: float) -> tuple[Table, Table]:
        """Where a face and a room look alike once both are stretched into a square."""
        rows = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 3), complex))]
        for frame, rooms in self._rooms.items() if len(faces) else ():
            profiles, middles, sides = _profiles(placed(faces, frame.inverse()))
            numbers, own_profiles, own_middles, own_sides = map(np.array, zip(*rooms, strict=True))
            misfits = np.sqrt(((profiles[:, None] - own_profiles) ** 2).mean(axis=2))
            face, room = np.nonzero(
                misfits < DIAGRAMS.likeness + 1 / np.minimum(sides.real, sides.imag)[:, None].clip(PEN)
            )
            wide, tall = sides[face].real / own_sides[room].real, sides[face].imag / own_sides[room].imag
            origins = middles[face] - own_middles[room].real * wide - 1j * own_middles[room].imag * tall
            poses = placed(np.column_stack([wide, 1j * tall, origins]), frame)
            rows.append((face, numbers[room], misfits[face, room], poses))
        face, stances, misfits, poses = (np.concatenate(each) for each in zip(*rows, strict=True))
        penalties = self._penalties(stances, poses, zoom)
        best = np.full(len(faces), np.inf)
        np.minimum.at(best, face, np.where(penalties < DIAGRAMS.oddest_pose, misfits, np.inf))
        is_kept = (penalties < DIAGRAMS.oddest_pose) & (misfits < 1.5 * best[face] + 0.5 * DIAGRAMS.likeness)
        face, stances, poses = face[is_kept], stances[is_kept], poses[is_kept]
        # Its other ink tells which way round it lies.
        gaps = self._gaps(mesh, stances, poses)
        costs = gaps.mean(axis=1) + 0.002 * penalties[is_kept]
        keys = face * len(self._shapes) + self._owners[stances]
        order = np.lexsort((costs, keys))
        firsts = np.searchsorted(keys[order], keys[order])
        is_near = (costs[order] < costs[order][firsts] + 0.012) & (
            np.arange(len(order)) - firsts < _MOST_STANCES
        )
        kept = order[is_near & (np.median(gaps, axis=1)[order] < _ROUGH[1])]
        return stances[kept], poses[kept]

    def _gaps(self, mesh: Mesh, stances: Table, poses: Table) -> Table:
        """From some of their points to the nearest ink, in their own sizes."""
        owners = self._owners[stances]
        sizes = np.sqrt(self._areas[owners] * np.abs((poses[:, 0].conj() * poses[:, 1]).imag))
        gaps = mesh.distances.ravel()[mesh.places(_posed(poses, self._points[owners, ::3]))]
        return np.asarray(gaps / (sizes[:, None] + 1e-9))

    def _at_corners(self, mesh: Mesh, zoom: float) -> Iterator[tuple[Table, Table]]:
        """A shape that encloses nothing is proposed by any two corners of the ink, as two of its own."""
        pairs = None
        for number, shape in enumerate(self._shapes):
            for start, end in () if shape.contour.rooms else shape.contour.chords:
                pairs = _corner_pairs(mesh) if pairs is None else pairs
                for stance in _one_of_each_pose(self._stances, number):
                    own = np.array([1, 1j, -start, end - start])
                    own = own.conj() if self._stances[stance][1].frame.determinant < 0 else own
                    poses = (pairs[:, 1:] - pairs[:, :1]) / own[3] * own[:3] + pairs[:, :1] * np.array(
                        [0, 0, 1]
                    )
                    sizes = np.abs(poses[:, 0]) * np.sqrt(self._areas[number])
                    stances = np.full(len(poses), stance)
                    is_likely = (sizes > DIAGRAMS.least_shape * PEN) & (
                        self._penalties(stances, poses, zoom) < DIAGRAMS.oddest_pose
                    )
                    stances, poses = stances[is_likely], poses[is_likely]
                    gaps = self._gaps(mesh, stances, poses)
                    is_likely = (gaps.mean(axis=1) < _ROUGH[1] + 1 / sizes[is_likely]) & (
                        gaps.max(axis=1) < 2 * _ROUGH[0]
                    )
                    yield stances[is_likely], poses[is_likely]

    def _penalties(self, stances: Table, poses: Table, zoom: float) -> Table:
        """By the shapes' `pose`, in nats."""
        axes = self._upright[stances] @ np.stack([poses[:, :2].real, poses[:, :2].imag], axis=1) * zoom
        x, y = (axes[:, 0] + 1j * axes[:, 1]).T
        length, turn, leaning = np.abs(x).clip(1e-9), np.angle(x), y * unit(x).conj()
        motion = np.column_stack(
            [np.log(length), turn, leaning.real / length - turn, np.log(leaning.imag.clip(1e-9))]
        )
        return np.asarray(
            np.einsum("ni,nij,nj->n", motion, self._metrics[stances], motion) / 2 + 1e3 * (leaning.imag <= 0)
        )

    def _fitted(self, mesh: Mesh, stances: Table, poses: Table, zoom: float) -> list[Fit]:
        amounts = np.zeros((len(stances), MODES), np.float32)
        for reaches, stride, least in ((_ROUGH, 3, 0.55), (_FINE, 1, 0.6)):
            for reach in reaches:
                poses, amounts, inked = self._step(mesh, self._owners[stances], poses, amounts, reach, stride)
            is_kept = (inked > least) & (self._penalties(stances, poses, zoom) < DIAGRAMS.oddest_pose)
            stances, poses, amounts = stances[is_kept], poses[is_kept], amounts[is_kept]
            if not len(stances):
                return []
        return self._valued(mesh, stances, poses, amounts, zoom)

    def _laid(
        self, owners: Table, poses: Table, amounts: Table, stride: int
    ) -> tuple[Table, Table, Table, Table]:
        """The points in the shapes' frames and on the page, the tangents there, and the shapes' sizes."""
        own = self._points[owners, ::stride] + (self._modes[owners, ::stride] @ amounts[..., None])[..., 0]
        along = (
            self._tangents[owners, ::stride]
            + (self._mode_tangents[owners, ::stride] @ amounts[..., None])[..., 0]
        )
        sizes = np.sqrt(self._areas[owners] * np.abs((poses[:, 0].conj() * poses[:, 1]).imag))
        return own, _posed(poses, own), _posed(poses * np.array([1, 1, 0]), along), sizes

    def _step(
        self, mesh: Mesh, owners: Table, poses: Table, amounts: Table, reach: float, stride: int
    ) -> tuple[Table, Table, Table]:
        """One round of Gauss-Newton, towards near ink that runs the same way. Also the share that has any."""
        own, points, tangents, sizes = self._laid(owners, poses, amounts, stride)
        nearest, across = mesh.nearest(points), (1j * unit(tangents)).conj()
        offsets, scales = (
            mesh.points[nearest] - points,
            (1.5 + reach * np.minimum(sizes, DIAGRAMS.steady * PEN))[:, None],
        )
        agreement = (1 - 2 * (mesh.tangents[nearest] * across).real ** 2).clip(0)
        weights = agreement / (1 + (np.abs(offsets) / scales) ** 2) ** 2
        x, y, modes = own.real, own.imag, self._modes[owners, ::stride]
        slopes = np.empty((*x.shape, 6 + MODES), np.float32)
        for k, factor in enumerate((x, y, np.ones_like(x))):
            slopes[..., 2 * k], slopes[..., 2 * k + 1] = factor * across.real, -factor * across.imag
        wide, tall = ((poses[:, k, None] * across).real.astype(np.float32)[..., None] for k in (0, 1))
        slopes[..., 6:] = modes.real * wide + modes.imag * tall
        weighed = (
            slopes
            * (weights * stride * DIAGRAMS.measurements / POINTS / (0.4 * scales) ** 2).astype(np.float32)[
                ..., None
            ]
        ).swapaxes(1, 2)
        normal, pull = (
            (weighed @ slopes).astype(float),
            (weighed @ (offsets * across).real[..., None].astype(np.float32))[..., 0].astype(float),
        )
        damping = (
            1
            / (0.3 * sizes[:, None] + 1) ** 2
            * np.column_stack([self._areas[owners]] * 4 + [np.ones(len(owners))] * 2)
        )
        normal[:, np.arange(6 + MODES), np.arange(6 + MODES)] += np.column_stack(
            [damping, np.full_like(amounts, DIAGRAMS.stiffness)]
        )
        pull[:, 6:] -= DIAGRAMS.stiffness * amounts
        step = np.linalg.solve(normal, pull[..., None])[..., 0]
        inked = ((np.abs(offsets) < 1.5 * scales) & (agreement > 0)).mean(axis=1)
        return poses + step[:, 0:6:2] + 1j * step[:, 1:6:2], (amounts + step[:, 6:]).astype(np.float32), inked

    def _valued(self, mesh: Mesh, stances: Table, poses: Table, amounts: Table, zoom: float) -> list[Fit]:
        owners = self._owners[stances]
        _, points, tangents, sizes = self._laid(owners, poses, amounts, 1)
        nearest, lengths = mesh.nearest(points), np.abs(tangents)
        tolerances = PEN + DIAGRAMS.tolerance * np.minimum(sizes, DIAGRAMS.steady * PEN)
        gaps, runs = mesh.points[nearest] - points, mesh.tangents[nearest]
        is_met = (np.abs(gaps) < tolerances[:, None]) & (np.abs((runs * unit(tangents).conj()).real) > 0.75)
        # Where strokes meet, or a blob lies on it, an outline is inked and has no centre line of its own.
        is_hidden = ~is_met & (mesh.ink.ravel()[mesh.places(points)] > 0)
        total, around = lengths.sum(axis=1), (lengths * self._rims[owners]).sum(axis=1)
        met = (lengths * (is_met + 0.7 * is_hidden)).sum(axis=1)
        lettered = (lengths * is_met * mesh.are_letters[mesh.owners[nearest]] * self._rims[owners]).sum(
            axis=1
        )
        misses = np.where(is_met, np.abs((gaps * runs.conj()).imag), ~is_hidden * 0.5 * tolerances[:, None])
        errors = (lengths * misses**2).sum(axis=1) / total / (DIAGRAMS.neatest * tolerances) ** 2
        geometry = (
            DIAGRAMS.measurements / 2 * np.log1p(errors)
            + DIAGRAMS.stiffness * (amounts**2).sum(axis=1) / 2
            + self._penalties(stances, poses, zoom)
        )
        is_solid = (mesh.owners[nearest] >= len(mesh.lengths)).mean(axis=1) > 0.5
        least = np.maximum(
            DIAGRAMS.letter * mesh.text_height,
            np.where(is_solid, DIAGRAMS.least_solid, DIAGRAMS.least_shape) * PEN,
        )
        worth = DIAGRAMS.shape * sizes**4 / (sizes**4 + least**4) / around
        bound = worth * (met - 0.7 * lettered) - geometry - DIAGRAMS.open * (total - met) / around
        fits, claimed = [], np.add.reduceat(mesh.steps, np.arange(0, len(mesh.steps), _CELL))
        for k in _unrivalled(points, sizes, bound, owners, amounts):
            count = int(lengths[k].max() / 2) + 1
            dense = (points[k, :, None] + tangents[k, :, None] * ((np.arange(count) + 0.5) / count - 0.5))[
                is_met[k]
            ].ravel()
            seen = mesh.nearest(dense)
            cells = np.unique(seen[np.abs(mesh.points[seen] - dense) < tolerances[k]] // _CELL)
            # Two of its parts cannot both have one stroke.
            inked = min(met[k], 1.05 * claimed[cells].sum() + (lengths[k] * is_hidden[k]).sum())
            shape, (x, y, origin) = self._shapes[owners[k]], poses[k].tolist()
            pose = Affine(x.real, x.imag, y.real, y.imag, origin.real, origin.imag)
            unfilled = (
                1 - mesh.ink.ravel()[mesh.places(placed(shape.contour.solid, pose))].mean()
                if len(shape.contour.solid)
                else 0
            )
            terms = Terms(
                ink=float(worth[k] * (inked - 0.7 * lettered[k])),
                geometry=-float(geometry[k]),
                choices=-DIAGRAMS.shape_place - shape.choices,
                absent=-DIAGRAMS.open * float((total[k] - inked) / around[k] + unfilled),
            )
            fits.append(
                Fit(shape, pose, amounts[k], points[k], float(sizes[k]), float(tolerances[k]), cells, terms)
            )
        return fits


def _posed(poses: Table, points: Table) -> Table:
    poses = poses.astype(np.complex64)
    return np.asarray(points.real * poses[:, :1] + points.imag * poses[:, 1:2] + poses[:, 2:])


def _profiles(corners: Table) -> tuple[Table, Table, Table]:
    """How far each polygon reaches in each direction, once it fills the unit square. Also its box."""
    low, high = (edge(corners.real, axis=1) + 1j * edge(corners.imag, axis=1) for edge in (np.min, np.max))
    middles, sides = (low + high) / 2, high - low + 1e-9 * (1 + 1j)
    x, y = (
        (corners - middles[:, None]).real / sides.real[:, None],
        (corners - middles[:, None]).imag / sides.imag[:, None],
    )
    ways = COMPASS[1::2]
    return (np.stack([x, y], axis=2) @ np.array([ways.real, ways.imag])).max(axis=1), middles, sides


def _unrivalled(points: Table, sizes: Table, bounds: Table, owners: Table, amounts: Table) -> Iterator[int]:
    """The fits that have a hope, but for those that repeat another in their place, or are far behind it."""
    boxes = np.column_stack(
        [edge(axis, axis=1) for edge in (np.min, np.max) for axis in (points.real, points.imag)]
    )
    bends = np.linalg.norm(amounts, axis=1)
    is_left = bounds > DIAGRAMS.shape_place + DIAGRAMS.hopeless
    for number in np.argsort(-bounds)[: is_left.sum()].tolist():
        if is_left[number]:
            yield number
            is_alike = np.abs(boxes - boxes[number]).max(axis=1) < 1.5 + 0.04 * sizes[number]
            is_same = (owners == owners[number]) & (np.abs(bends - bends[number]) < 1)
            is_left &= ~(is_alike & (is_same | (bounds < bounds[number] - 2 * DIAGRAMS.shape)))


def _one_of_each_pose(stances: Sequence[tuple[int, Stance]], owner: int) -> list[int]:
    return list(
        {id(stance.pose): number for number, (own, stance) in enumerate(stances) if own == owner}.values()
    )


def _corner_pairs(mesh: Mesh) -> Table:
    """Of the ends and the bends of the strokes, both ways round."""
    strokes = np.flatnonzero(~mesh.are_letters[: len(mesh.lengths)])
    lines = [as_rows(mesh.piece(stroke)).astype(np.float32) for stroke in strokes.tolist()]
    corners = np.concatenate(
        [np.zeros((0, 2)), *(cv2.approxPolyDP(line, PEN, False)[:, 0] for line in lines)]
    )
    corners = corners[np.unique(np.rint(corners / PEN), axis=0, return_index=True)[1]]
    pairs = KDTree(corners).query_pairs(DIAGRAMS.widest_open * mesh.width, output_type="ndarray")
    return np.asarray((corners @ np.array([1, 1j]))[np.concatenate([pairs, pairs[:, ::-1]])])
