"""Sifts the rival shapes of a diagram, and tells the strokes that only cross it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from _ngrc.evidence.mesh import Mesh
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.diagrams import Port
from _ngrc.model.graphs import gather
from _ngrc.plan.legend import Legend, Shape
from _ngrc.tuning import DIAGRAMS


class Sieve:
    """`kept` has the numbers of the fits that are worth offering."""

    def __init__(self, fits: Sequence[Fit], legend: Legend, mesh: Mesh) -> None:
        self.fits, self.legend, self._mesh = fits, legend, mesh
        inks = incidence([fit.ink for fit in self.fits], len(mesh.points))
        regions = shapely.buffer(
            [
                shapely.Polygon(as_rows(fit.rim)) if len(fit.rim) > 2 else shapely.Polygon()
                for fit in self.fits
            ],
            -1.5 * mesh.width,
            quad_segs=1,
        )
        shares = self._sharing(inks)
        are_cells = self._are_cells(shares)
        uncontested = self._uncontested(shares) & ~are_cells
        totals = np.array([fit.terms.total for fit in self.fits])
        likely = uncontested & (totals > self._usual(uncontested) - DIAGRAMS.outranked)
        outlines = self._outlines(inks, likely)
        strays = self._strays(regions[likely], self._outlines(inks, uncontested))
        kept = self._plausible(
            [n for n in self._unsurpassed(shares) if not are_cells[n]], likely, inks, strays
        )
        kept = sorted(
            sorted(kept, key=lambda n: -self.fits[n].terms.total)[
                : DIAGRAMS.rivals * (int(likely.sum()) + 10)
            ]
        )
        self.kept, self.likely, self.shares, self.inks, self.regions = kept, likely, shares, inks, regions
        self.outlines, self.strays = outlines, strays

    def _sharing(self, inks: sparse.csr_array) -> dict[tuple[int, int], float]:
        """The pairs of fits on the same ink, both ways round, with the first one's share of it."""
        shared, own = (inks @ inks.T).tocoo(), inks.sum(axis=1)
        is_shared = (shared.row != shared.col) & (
            shared.data > DIAGRAMS.shared * np.minimum(own[shared.row], own[shared.col])
        )
        pairs = zip(shared.row[is_shared].tolist(), shared.col[is_shared].tolist(), strict=True)
        return dict(zip(pairs, (shared.data / own[shared.row])[is_shared].tolist(), strict=True))

    def _unsurpassed(self, sharing: Mapping[tuple[int, int], float]) -> list[int]:
        """Without the fits that a better one in the same place could replace, whatever the links."""
        boxes = self._boxes
        first, second = np.array(list(sharing), np.int64).reshape(-1, 2).T
        totals, sizes = np.array([(fit.terms.total, fit.size) for fit in self.fits]).T
        leads = totals[second] - totals[first] + 1e-9 * (first - second)
        shapes = list(dict.fromkeys(fit.shape for fit in self.fits))
        kinds, roles = (
            np.array([shapes.index(fit.shape) for fit in self.fits]),
            list(map(self._roles, shapes)),
        )
        are_alike = np.array(
            [
                [not any(shape.ports.values()) and own <= other for other in roles]
                for shape, own in zip(shapes, roles, strict=True)
            ]
        )
        is_in_place = np.abs(boxes[first] - boxes[second]).max(axis=1) < 2 + 0.08 * sizes[first]
        is_beaten = is_in_place & are_alike[kinds[first], kinds[second]] & (leads > 0)
        is_beaten |= (np.array(list(sharing.values())) > 0.5) & (leads > DIAGRAMS.outranked)
        return [int(number) for number in np.setdiff1d(np.arange(len(self.fits)), first[is_beaten])]

    @cached_property
    def _boxes(self) -> Table:
        """Left, top, right and bottom."""
        points = np.array([fit.points for fit in self.fits])
        return np.column_stack(
            [edge(axis, axis=1) for edge in (np.min, np.max) for axis in (points.real, points.imag)]
        )

    def _roles(self, shape: Shape) -> set[tuple[str, int]]:
        """The ends of links that its outline takes."""
        port = Port(shape.node)
        return {
            (node, k) for node, ends in self.legend.notation.links.items() for k in (0, 1) if port in ends[k]
        }

    def _are_cells(self, shares: Mapping[tuple[int, int], float]) -> Table:
        """Whether each fit has the ink of a run of shapes that share whole sides, as a table's cells do."""
        boxes, (first, second) = self._boxes, np.array(list(shares), np.int64).reshape(-1, 2).T
        is_good = np.array([fit.terms.total > DIAGRAMS.shape / 2 for fit in self.fits])
        sides = dict[int, dict[int, set[int]]]()
        for side in range(4):
            own, facing = (
                [side, (side + 1) % 4, (side + 3) % 4],
                [(side + 2) % 4, (side + 1) % 4, (side + 3) % 4],
            )
            gaps = np.abs(boxes[:, own][first] - boxes[:, facing][second]).max(axis=1)
            for k in np.flatnonzero((gaps < 2 * self._mesh.width) & is_good[first] & is_good[second]):
                sides.setdefault(int(first[k]), {}).setdefault(side, set()).add(int(second[k]))
        inner = {one for one, own in sides.items() if len(own) > 1}
        inner = {one for one in inner if any(others & inner for others in sides[one].values())}
        are_cells = np.zeros(len(self.fits), bool)
        are_cells[list(inner)] = True
        are_cells[first[are_cells[second]]] = True
        return are_cells

    def _uncontested(self, sharing: Iterable[tuple[int, int]]) -> Table:
        """The good fits that no better one contests. They steer the search, and settle nothing."""
        likely, rivals = np.zeros(len(self.fits), bool), gather(sharing)
        totals = np.array([fit.terms.total for fit in self.fits])
        for number in np.argsort(-totals).tolist():
            likely[number] = totals[number] > 0 and not likely[rivals.get(number, [])].any()
        return likely

    def _usual(self, among: Table) -> float:
        """The worth of the page's usual shape, without what its marks add."""
        totals = [
            min(self.fits[int(n)].terms.total, DIAGRAMS.shape - DIAGRAMS.shape_place)
            for n in np.flatnonzero(among)
        ]
        return float(np.quantile(totals, 0.7)) if totals else 0.0

    def _plausible(
        self, numbers: list[int], likely: Table, inks: sparse.csr_array, strays: Table
    ) -> list[int]:
        """One hand drew them all, so a shape far worse than the rest is an accident of wires and strays."""
        borrowed = (
            inks
            @ np.append(strays, False)[np.minimum(self._mesh.owners, len(strays))]
            / inks.sum(axis=1).clip(1)
        )
        least = self._usual(likely) - DIAGRAMS.worse_shape
        return [n for n in numbers if self.fits[n].terms.total - DIAGRAMS.shape * borrowed[n] > least]

    def _outlines(self, inks: sparse.csr_array, likely: Table) -> Table:
        """Whether each stroke is mostly that of a likely shape."""
        mesh = self._mesh
        shares = np.add.reduceat((likely @ inks > 0).astype(int), mesh.bounds[:-1]) / np.diff(mesh.bounds)
        return np.asarray(shares[: len(mesh.lengths)] > 0.7)

    def _strays(self, regions: Table, outlines: Table) -> Table:
        """Whether each stroke is part of one that runs through a shape, or from nothing to nothing."""
        mesh, tree = self._mesh, shapely.STRtree(regions)
        chains, stops = mesh.chains()
        count, plain = len(chains), mesh.lengths * ~outlines * ~mesh.are_letters[: len(chains)]
        middles = mesh.points[(mesh.bounds[:count] + mesh.bounds[1 : count + 1]) // 2]
        stroke, region = tree.query(shapely.points(as_rows(middles)), "within")
        is_inside = np.zeros(count, bool)
        # A frame around shapes may look like one.
        holds = np.bincount(tree.query(regions, "contains")[0], minlength=len(regions)) > 1
        is_inside[stroke[~holds[region]]] = True
        inside, outside = (np.bincount(chains, plain * side, count) for side in (is_inside, ~is_inside))
        is_far = np.ones(len(stops), bool)
        spots = shapely.points(as_rows(mesh.tips[stops]))
        is_far[tree.query(spots, "dwithin", distance=DIAGRAMS.short_of * mesh.width)[0]] = False
        is_far &= np.bincount(mesh.nodes)[mesh.nodes[stops]] != 2  # A wire turns at a corner.
        far, free = (
            np.bincount(chains[stops // 2], own, count) for own in (is_far, is_far & mesh.are_free[stops])
        )
        long = DIAGRAMS.across * mesh.width
        may_be_loose = not all(ports for link in self.legend.links for ports in link.ports)
        longest = np.where((free == 2) | (far == 2) & (not may_be_loose), 1.5, 3 + may_be_loose) * long
        is_stray = (inside > long / 5) & (outside > long / 2) | (free > 0) & (outside > longest)
        return np.asarray(is_stray[chains] & ~outlines)


def incidence(members: Sequence[Table], count: int) -> sparse.csr_array:
    members = [own[own < count] for own in members]
    starts = np.append(0, np.cumsum([len(own) for own in members]))
    return sparse.csr_array(
        (np.ones(starts[-1], np.float32), np.concatenate(members), starts), (len(members), count)
    )
