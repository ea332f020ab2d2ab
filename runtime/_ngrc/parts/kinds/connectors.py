"""Connectors. One has no shape to predict, so it is the likeliest way along strokes between two ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from attrs import frozen
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Table
from _ngrc.model.pattern import Terms
from _ngrc.parts.kind import SEED, PartKind
from _ngrc.tuning import DIAGRAMS

if TYPE_CHECKING:
    from _ngrc.evidence.mesh import Mesh

_BATCH = 128  # sources at a time, which bounds the memory
_LEAST = 1e-3  # a sparse matrix takes 0 for no step at all


class Entry(NamedTuple):
    """How a route may set out: along a stroke, as if from one end, but starting at one of its points."""

    end: int
    point: int
    cost: float


@frozen(eq=False)
class Path:
    first: int  # the numbers of its two terminals; a free end of a stroke is -1 less that end's number
    last: int
    points: Table  # their numbers in the mesh
    strokes: list[int]
    terms: Terms  # but for its ink, which others may share
    style: str
    tolls: dict[int, float]  # the dear steps among those terms, which links that fork pay once together


class Connectors(PartKind):
    shapes = ("connector",)

    def seeds(self, ink: Ink, sightings: Table) -> Table:
        """No figure is grown from one."""
        return np.zeros(0, SEED)


class Router:
    """A step leads from one end of a stroke, along it, to the end by which the next stroke is entered."""

    def __init__(self, mesh: Mesh, are_outlines: Table, are_strays: Table) -> None:
        """`are_outlines` marks the strokes of likely shapes, which the search avoids."""
        self._mesh, self._count = mesh, len(mesh.nodes)
        self._is_curved = is_curved = np.abs(mesh.tips[::2] - mesh.tips[1::2]) < 0.9 * mesh.lengths
        self._doubts = DIAGRAMS.lettered * mesh.are_letters[: len(mesh.lengths)] * (1 + 3 * is_curved)
        self._doubts = self._doubts + are_strays * DIAGRAMS.stray * np.log1p(
            mesh.lengths / (DIAGRAMS.long * PEN)
        )
        self._tolls = (
            self._doubts + DIAGRAMS.outline * are_outlines + 0.002 * mesh.lengths / PEN + _LEAST
        ).repeat(2)
        arrivals, departures, turns = self._turns()
        gaps = np.concatenate([mesh.gaps, mesh.gaps[:, ::-1]])
        is_apart = mesh.nodes[gaps[:, 0]] != mesh.nodes[gaps[:, 1]]
        gaps, gap_costs = gaps[is_apart], np.tile(mesh.gap_costs, 2)[is_apart]
        is_on_outline = np.bincount(mesh.nodes, are_outlines.repeat(2), len(mesh.graph.nodes)) > 0
        self._steps = np.concatenate([arrivals, gaps[:, 0]]) ^ 1, np.concatenate([departures, gaps[:, 1]])
        self._costs = np.concatenate([turns, gap_costs])
        self._extra = 0.5 * DIAGRAMS.outline * is_on_outline[mesh.nodes[self._steps[1]]]
        self._known = dict(
            zip((self._steps[0] * self._count + self._steps[1]).tolist(), self._costs.tolist(), strict=True)
        )

    def paths(
        self, entries: Sequence[Sequence[Entry]], gains: Table, sources: Table, allowed: Table, loose: Table
    ) -> Iterator[Path]:
        """The few best from each source and to each terminal, and to the free ends of strokes.

        `allowed` says for each source which terminals it may reach, and `loose` whether it may reach none.
        """
        mesh, count, terminals = self._mesh, self._count, len(entries)
        owners, ends, prices = np.array([(n, e.end, e.cost) for n, own in enumerate(entries) for e in own]).T
        owners, ends = owners.astype(np.int64), ends.astype(np.int64)
        rows = np.concatenate([self._steps[0], count + owners, ends ^ 1])
        columns = np.concatenate([self._steps[1], ends, count + terminals + owners])
        costs = np.concatenate(
            [
                self._costs + self._extra + self._tolls[self._steps[1]],
                prices + self._tolls[ends],
                prices + _LEAST,
            ]
        )
        graph = sparse.csr_array((costs, (rows, columns)), shape=(count + 2 * terminals,) * 2)
        is_last = (
            mesh.are_free & (mesh.onward < 0) & ~(mesh.are_letters[: count // 2] & self._is_curved).repeat(2)
        )
        free, found = np.flatnonzero(is_last), set()
        for start in range(0, len(sources), _BATCH):
            batch = slice(start, start + _BATCH)
            far, before = dijkstra(
                graph, indices=count + sources[batch], return_predecessors=True, limit=DIAGRAMS.dearest_route
            )
            between = np.where(allowed[batch], far[:, count + terminals :], np.inf)
            is_worthwhile = between < gains[sources[batch], None] + gains + DIAGRAMS.outline
            between = np.where(is_worthwhile, between, np.inf)
            row, column = np.nonzero(
                _are_few_best(between, DIAGRAMS.routes) | _are_few_best(between.T, DIAGRAMS.routes // 2).T
            )
            targets = [
                (r, c, before[r, count + terminals + c])
                for r, c in zip(row.tolist(), column.tolist(), strict=True)
            ]
            row, column = np.nonzero(_are_few_best(np.where(loose[batch, None], far[:, free ^ 1], np.inf), 2))
            targets += (
                (r, -1 - end, end ^ 1) for r, end in zip(row.tolist(), free[column].tolist(), strict=True)
            )
            for r, last, state in targets:
                first, states = int(sources[start + r]), [int(state)]
                if (last, first) not in found:
                    found.add((first, last))
                    while (state := int(before[r, states[-1]])) < count:
                        states.append(state)
                    setting_out = next(entry for entry in entries[first] if entry.end == states[-1])
                    arriving = (
                        next(entry for entry in entries[last] if entry.end == states[0] ^ 1)
                        if last >= 0
                        else None
                    )
                    if path := self._path(first, last, states[::-1], setting_out, arriving):
                        yield path

    def _path(
        self, first: int, last: int, states: list[int], start: Entry, stop: Entry | None
    ) -> Path | None:
        mesh, strokes = self._mesh, [state // 2 for state in states]
        spans = [
            [int(mesh.bounds[state // 2]), int(mesh.bounds[state // 2 + 1]) - 1][:: 1 - 2 * (state % 2)]
            for state in states
        ]
        spans[0][0], spans[-1][1] = start.point, stop.point if stop else spans[-1][1]
        if (
            len(set(strokes)) < len(strokes)
            or (spans[0][1] - spans[0][0]) * (1 - 2 * (states[0] % 2)) < -2 * mesh.width
        ):
            return None
        points = np.concatenate(
            [np.arange(min(span), max(span) + 1)[:: 1 if span[0] <= span[1] else -1] for span in spans]
        )
        turns, gaps, runs = start.cost + (stop.cost if stop else 0), [], [0.0]
        for (state, following), span in zip(pairwise(states), spans, strict=False):
            runs[-1] += abs(span[1] - span[0])
            if mesh.nodes[state ^ 1] == mesh.nodes[following]:
                turns += self._known[state * self._count + following]
            else:
                gaps.append(self._known[state * self._count + following])
                runs.append(0.0)
        steps = {
            min(a ^ 1, b) * self._count + max(a ^ 1, b): self._known[a * self._count + b]
            for a, b in pairwise(states)
        }
        runs[-1] += abs(spans[-1][1] - spans[-1][0])
        # A label breaks a line too, but leaves no piece of it free at both ends.
        has_dash = any(
            mesh.are_free[state]
            and mesh.are_free[state ^ 1]
            and not (mesh.are_letters[state // 2] or self._is_curved[state // 2])
            for state in states
        )
        is_dashed = bool(gaps) and has_dash and sorted(runs)[len(runs) * 2 // 3] < DIAGRAMS.dash * PEN
        terms = Terms(
            ink=-float(self._doubts[strokes].sum()),
            geometry=-turns,
            choices=-DIAGRAMS.link,
            absent=-sum(gaps),
        )
        return Path(
            first,
            last,
            points,
            strokes,
            terms,
            "dashed" if is_dashed else "solid",
            {step: cost for step, cost in steps.items() if cost > DIAGRAMS.elbow / 2},
        )

    def _turns(self) -> tuple[Table, Table, Table]:
        """Each way through each node: the end that arrives, the one that leaves, and the nats against it."""
        mesh, blobs, turns, smooth = self._mesh, self._mesh.graph.blobs, self._mesh.turns, self._mesh.bends
        first, second = mesh.meetings.T
        degrees = np.bincount(mesh.nodes)[mesh.nodes[first]]
        # To turn off a stroke that goes on, or onto one, is to fork or to merge. To do both is to cross over.
        straightest = np.full(self._count, np.inf)
        np.minimum.at(straightest, first, smooth + 10 * mesh.are_letters[second // 2])
        goes_on = straightest < 1.5
        forks = goes_on[first].astype(int) + goes_on[second]
        is_dot = np.array([blob.area < 4 * blob.radius**2 for blob in blobs] + [False])[
            np.minimum(mesh.nodes[first], len(blobs))
        ]
        sharp = (np.maximum(turns - 1.75, 0) / 0.3) ** 2 + DIAGRAMS.elbow
        sharp += np.array([1.0, DIAGRAMS.fork, DIAGRAMS.cross_over])[
            np.where(is_dot, np.minimum(forks, 1), forks)
        ] * (degrees > 2)
        return first, second, np.minimum(smooth, sharp) + 0.5 * mesh.pen_change(first, second)


def _are_few_best(costs: Table, count: int) -> Table:
    if not costs.size:
        return np.zeros(costs.shape, bool)
    limits = np.partition(costs, min(count, costs.shape[1]) - 1, axis=1)[:, min(count, costs.shape[1]) - 1]
    return np.asarray(
        np.isfinite(costs) & (costs <= np.minimum(limits, costs.min(axis=1) + DIAGRAMS.worse_route)[:, None])
    )


KIND = Connectors()
