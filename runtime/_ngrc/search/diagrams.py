"""Grows a symbol whose parts have no places: they are found on their own, and one selection chooses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np
import shapely
from attrs import evolve, frozen
from scipy import sparse

from _ngrc.evidence.mesh import Mesh
from _ngrc.evidence.pen import PEN
from _ngrc.extension.heads import HeadFinder
from _ngrc.extension.shapes import Fit, ShapeFinder
from _ngrc.extension.terminals import LOOSE, Terminal, Terminals, are_rivals
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.curves import as_points, placed
from _ngrc.model.diagrams import Port
from _ngrc.model.graphs import gather
from _ngrc.model.pattern import Route, Terms
from _ngrc.parts.kinds.connectors import Path, Router
from _ngrc.plan.contours import as_rows, length_of
from _ngrc.plan.legend import NO_HEAD, Legend, Link, PlacedLink, PlacedShape, Shape
from _ngrc.search.budget import Budget
from _ngrc.selection.graphs import Offer, choose_graph
from _ngrc.tuning import DIAGRAMS


@frozen(eq=False)
class Wire:
    """A link that may be on the page, from its start to its end."""

    link: Link
    ends: tuple[int, int]  # terminals
    ports: tuple[Port | None, ...]
    path: Path
    points: Table
    terms: Terms  # without those of its terminals and its strokes


class Finders:
    """What one diagram's search needs of its grammar. It serves any number of images."""

    def __init__(self, legend: Legend) -> None:
        self.legend, self.shapes, self.heads = legend, ShapeFinder(legend.shapes), HeadFinder(legend.heads)


class Diagram:
    """The rivals on one page, and the choice among them. Things are numbered as in an `Offer`."""

    def __init__(self, finders: Finders, mesh: Mesh, zoom: float, budget: Budget) -> None:
        self.legend, self._mesh = finders.legend, mesh
        fits = finders.shapes.find(mesh, zoom, budget.is_late)
        self.fits = [fit for fit in fits if fit.terms.total > DIAGRAMS.hopeless]
        if len(self.fits) > DIAGRAMS.most_fits:
            budget.was_cut_short = True
            self.fits = sorted(self.fits, key=lambda fit: -fit.terms.total)[: DIAGRAMS.most_fits]
        self.outranked: list[Fit] = [fit for fit in fits if fit.terms.total <= DIAGRAMS.hopeless]
        self.terminals: list[Terminal] = []
        self.wires: list[Wire] = []
        self.rivals: list[list[int]] = []
        self.shape_terms = [fit.terms for fit in self.fits]
        self.chosen = np.zeros(len(self.fits), bool)
        self._worths = (
            DIAGRAMS.stroke
            * np.log1p(mesh.lengths / (DIAGRAMS.long * PEN))
            * ~mesh.are_letters[: len(mesh.lengths)]
        )
        if self.fits and not budget.is_late():
            self._offer(finders.heads, budget)
        if self.wires and not budget.is_late():
            self._choose(budget)

    @property
    def shapes(self) -> list[int]:
        return [int(number) for number in np.flatnonzero(self.chosen[: len(self.fits)])]

    @property
    def links(self) -> list[Wire]:
        return [self.wires[n] for n in np.flatnonzero(self.chosen[len(self.fits) + len(self.terminals) :])]

    @property
    def terms(self) -> Terms:
        """Of all that is chosen."""
        ends = {end for wire in self.links for end in wire.ends}
        lone = len(set(self.shapes) - {self.terminals[end].fit for end in ends})
        strokes = list({stroke for wire in self.links for stroke in wire.path.strokes})
        tolls = [toll for wire in self.links for toll in wire.path.tolls.items()]
        shared = sum(cost for _, cost in tolls) - sum(dict(tolls).values())
        own = Terms(
            ink=float(self._worths[strokes].sum()),
            geometry=shared,
            choices=-DIAGRAMS.diagram - DIAGRAMS.lone * lone,
        )
        parts = (
            *(self.shape_terms[n] for n in self.shapes),
            *(wire.terms for wire in self.links),
            *(self.terminals[end].terms for end in ends),
        )
        return sum(parts, own)

    @property
    def stands(self) -> bool:
        """Whether its links and their shapes are worth a diagram. Any page has boxes, and specks like heads."""
        linked = {self.terminals[end].fit for wire in self.links for end in wire.ends}
        lone = sum(self.shape_terms[n].total - DIAGRAMS.lone for n in self.shapes if n not in linked)
        heads = ([self.terminals[end].head for end in wire.ends] for wire in self.links)
        is_plain = any(all(head.quality > DIAGRAMS.plain_head for head in own if head) for own in heads)
        return is_plain and self.terms.total > max(lone, 0)

    def terms_of(self, wire: Wire) -> Terms:
        """If it shared nothing."""
        own = Terms(ink=float(self._worths[wire.path.strokes].sum()))
        return sum((self.terminals[end].terms for end in wire.ends), wire.terms + own)

    def ink_of(self, fit: Fit) -> Table:
        return np.asarray(self._mesh.points.take(fit.ink, mode="clip"))

    def stretches_of(self, wire: Wire) -> list[Table]:
        """Its own ink, without its gaps, and without the letters that it is led through."""
        mesh, own = self._mesh, wire.path.points
        owners = mesh.owners[own]
        is_kept = ~mesh.are_letters[owners] | (mesh.lengths[owners] > 1.5 * mesh.text_height)
        points = np.concatenate([wire.points[:1], mesh.points[own[is_kept]], wire.points[-1:]])
        steps = np.abs(np.diff(points))
        steps[[0, -1]] = 0
        gaps = np.flatnonzero(steps > 2 * mesh.width)
        if wire.path.style == "dashed":
            middles = (points[gaps] + points[gaps + 1]) / 2
            nearest = mesh.nearest(middles)
            is_label = mesh.are_letters[mesh.owners[nearest]] & (
                np.abs(mesh.points[nearest] - middles) < 2 * mesh.width
            )
            gaps = gaps[is_label & (steps[gaps] > mesh.text_height)]
        return np.split(points, gaps + 1)

    def gaps_of(self, wire: Wire) -> list[tuple[complex, complex]]:
        return [(complex(one[-1]), complex(other[0])) for one, other in pairwise(self.stretches_of(wire))]

    def shapes_on(self, fit: Fit) -> list[int]:
        """The chosen shapes that have some of a fit's ink."""
        return [n for n in self.shapes if np.isin(fit.cells, self.fits[n].cells).mean() > DIAGRAMS.shared]

    def winners_over(self, thing: int) -> list[int]:
        """The chosen shapes and links that have the ink or the ends of one that was not chosen."""
        shapes, first = len(self.fits), len(self.fits) + len(self.terminals)
        ends = self.wires[thing - first].ends if thing >= first else ()
        own = {thing, *(shapes + end for end in ends), *(self.terminals[end].fit for end in ends)}
        rivals = {other for group in self.rivals if own.intersection(group) for other in group} - own
        rivals.update(shapes + end for end in ends)
        links = (
            n
            for n, wire in enumerate(self.wires, first)
            if rivals & {n, *(shapes + end for end in wire.ends)}
        )
        return [
            n
            for n in (*sorted(n for n in rivals if n < shapes), *links)
            if n < len(self.chosen) and self.chosen[n]
        ]

    def placed(self, into_image: Affine) -> tuple[list[PlacedShape], list[PlacedLink]]:
        numbers, links = {fit: number for number, fit in enumerate(self.shapes)}, []
        fits = [self.fits[number] for number in numbers]
        shapes = [
            PlacedShape(fit.shape, fit.shape.contour.poses(into_image @ fit.pose, fit.amounts))
            for fit in fits
        ]
        for wire in self.links:
            ends = [self.terminals[end] for end in wire.ends]
            heads = (end.heads[head][0] for end, head in zip(ends, wire.link.heads, strict=True))
            line = shapely.LineString(as_rows(wire.points)).simplify(0.8)
            links.append(
                PlacedLink(
                    wire.link,
                    Route(
                        as_points(placed(shapely.get_coordinates(line) @ np.array([1, 1j]), into_image)),
                        wire.path.style,
                        tuple(
                            (into_image.apply((a.real, a.imag)), into_image.apply((b.real, b.imag)))
                            for a, b in self.gaps_of(wire)
                        ),
                    ),
                    tuple(
                        (numbers[end.fit], port) if port else None
                        for end, port in zip(ends, wire.ports, strict=True)
                    ),
                    tuple(into_image @ head.frame if head else None for head in heads),
                )
            )
        return shapes, links

    def _offer(self, heads: HeadFinder, budget: Budget) -> None:
        mesh = self._mesh
        inks = _incidence([fit.ink for fit in self.fits], len(mesh.points))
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
        likely = self._likely(shares) & ~are_cells
        outlines = self._outlines(inks, likely)
        strays = self._strays(regions[likely], outlines)
        self.strays, self._worths = strays, self._worths * ~strays
        kept = self._plausible(
            [n for n in self._unsurpassed(shares) if not are_cells[n]], likely, inks, strays
        )
        kept = sorted(
            sorted(kept, key=lambda n: -self.fits[n].terms.total)[
                : DIAGRAMS.rivals * (int(likely.sum()) + 10)
            ]
        )
        numbers = {old: new for new, old in enumerate(kept)}
        self.outranked += [fit for number, fit in enumerate(self.fits) if number not in numbers]
        self.fits, inks, regions = [self.fits[number] for number in kept], inks[kept], regions[kept]
        sharing = {(numbers[a], numbers[b]) for a, b in shares if a in numbers and b in numbers}
        first, second = shapely.STRtree(regions).query(regions, "intersects").tolist() if kept else ([], [])
        overlapping = {pair for pair in zip(first, second, strict=True) if pair[0] != pair[1]}
        if not self.fits:
            self.shape_terms, self.chosen = [], np.zeros(0, bool)
            return
        terminals = Terminals(mesh, self.legend, heads, self.fits, strays)
        self.terminals = terminals.all
        self.shape_terms = [
            fit.terms + Terms(left_over=-blame)
            for fit, blame in zip(self.fits, terminals.blames, strict=True)
        ]
        self.chosen = np.zeros(len(self.fits), bool)
        budget.was_cut_short |= not terminals.is_whole
        if not terminals.is_whole or budget.is_late():
            return
        self.wires = list(self._wires(Router(mesh, outlines, strays)))
        best = sorted(
            self.wires, key=lambda wire: -self.terms_of(wire).total - min(self._weaker_shape(wire), 0)
        )
        self.wires = best[: DIAGRAMS.rival_links * (int(likely.sum()) + 10)][: DIAGRAMS.most_links]
        used = sorted({end for wire in self.wires for end in wire.ends})
        ends = {old: new for new, old in enumerate(used)}
        self.terminals = [self.terminals[end] for end in used]
        self.wires = [evolve(wire, ends=(ends[wire.ends[0]], ends[wire.ends[1]])) for wire in self.wires]
        self.rivals = list(_cliques(sharing | overlapping))
        if self.wires:
            self.rivals += [*self._rival_terminals(), *self._trespasses(inks, regions), *self._head_on()]

    def _weaker_shape(self, wire: Wire) -> float:
        fits = (self.terminals[end].fit for end in wire.ends)
        return min(self.shape_terms[fit].total for fit in fits if fit != LOOSE)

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
        boxes = self._boxes()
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
        """Whether each fit has the ink of a run of shapes that share whole sides, as the cells of a table do."""
        boxes, (first, second) = self._boxes(), np.array(list(shares), np.int64).reshape(-1, 2).T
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

    def _likely(self, sharing: Iterable[tuple[int, int]]) -> Table:
        """The good fits that no better one contests. They steer the search, and settle nothing."""
        likely, rivals = np.zeros(len(self.fits), bool), gather(sharing)
        totals = np.array([fit.terms.total for fit in self.fits])
        for number in np.argsort(-totals).tolist():
            likely[number] = totals[number] > 0 and not likely[rivals.get(number, [])].any()
        return np.asarray(likely & (totals > self._usual(likely) - DIAGRAMS.outranked))

    def _usual(self, among: Table) -> float:
        """The worth of the page's usual shape, without what its marks add."""
        totals = [
            min(self.fits[n].terms.total, DIAGRAMS.shape - DIAGRAMS.shape_place)
            for n in np.flatnonzero(among)
        ]
        return float(np.quantile(totals, 0.7)) if totals else 0.0

    def _plausible(
        self, numbers: list[int], likely: Table, inks: sparse.csr_array, strays: Table
    ) -> list[int]:
        """One hand drew them all, so a shape that is far worse than the rest is an accident of wires and strays."""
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
        """Whether each stroke is part of one that runs across the diagram: through a shape, or from and to nothing."""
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

    def _wires(self, router: Router) -> Iterator[Wire]:
        terminals, links = self.terminals, self.legend.links
        if not terminals:
            return
        # Whether each terminal may be each end of each link.
        fitting = np.array(
            [[[_price(end, link, k) is not None for k in (0, 1)] for link in links] for end in terminals]
        )
        is_open = np.array(
            [[not link.ports[k] and link.heads[k] == NO_HEAD for k in (0, 1)] for link in links]
        )
        leads = np.array(
            [[link.heads[k] != NO_HEAD or link.heads[1 - k] == NO_HEAD for k in (0, 1)] for link in links]
        )
        sources = np.flatnonzero((fitting & (leads | is_open[:, ::-1])).any(axis=(1, 2)))
        gains = np.array([end.terms.total for end in terminals])
        sources = np.sort(sources[np.argsort(-gains[sources])[: DIAGRAMS.most_sources]])
        flat = fitting.reshape(len(terminals), -1).astype(np.float32)
        allowed = flat[sources] @ fitting[..., ::-1].reshape(flat.shape).T > 0
        allowed[np.arange(len(sources)), sources] = False
        stubs = _incidence(
            [np.array(list(end.stubs), np.int64) for end in terminals],
            1 + max(max(end.stubs, default=0) for end in terminals),
        )
        allowed &= (stubs[sources] @ stubs.T).toarray() == 0
        loose = (fitting[sources] & is_open[:, ::-1]).any(axis=(1, 2))
        free: dict[int, int] = {}
        for path in router.paths([end.entries for end in terminals], gains, sources, allowed, loose):
            if path.last < 0 and path.last not in free:
                free[path.last] = len(terminals)
                terminals.append(
                    Terminal(
                        LOOSE, complex(self._mesh.tips[-1 - path.last]), [], Terms(choices=-DIAGRAMS.loose)
                    )
                )
            if wire := self._wire(path, (path.first, free.get(path.last, path.last))):
                yield wire

    def _wire(self, path: Path, ends: tuple[int, int]) -> Wire | None:
        """The likeliest link along a path."""
        first, last = (self.terminals[end] for end in ends)
        points = np.concatenate([[first.point], self._mesh.points[path.points], [last.point]])
        heads = sum(end.head.length for end in (first, last) if end.head)
        least = (
            DIAGRAMS.shortest_loose
            if LOOSE in (first.fit, last.fit)
            else DIAGRAMS.shortest_loop
            if first.fit == last.fit
            else 1
        )
        if path.terms.total + self._worths[path.strokes].sum() < DIAGRAMS.least_route or length_of(
            points
        ) < heads + self._mesh.width * (least):
            return None
        options = [
            (start[0] + end[0], link, way, (start[1], end[1]))
            for link in self.legend.links
            for way in (1, -1)
            if (start := _price((first, last)[::way][0], link, 0))
            and (end := _price((first, last)[::way][1], link, 1))
        ]
        if not options:
            return None
        cost, link, way, ports = min(options, key=lambda option: option[0])
        wire = Wire(
            link,
            (ends[::way][0], ends[::way][1]),
            ports,
            evolve(path, points=path.points[::way]),
            points[::way],
            path.terms + Terms(geometry=-cost, choices=-DIAGRAMS.second_head * (NO_HEAD not in link.heads)),
        )
        if first.fit == last.fit:
            wire = evolve(wire, terms=wire.terms + Terms(choices=-DIAGRAMS.loop))
        return wire if self.terms_of(wire).total > -DIAGRAMS.lone else None

    def _rival_terminals(self) -> Iterator[list[int]]:
        first = len(self.fits)
        yield from (
            own
            for own in gather(
                (stub, first + n) for n, end in enumerate(self.terminals) for stub in end.stubs
            ).values()
            if len(own) > 1
        )
        # A head, or a stroke's end, is at one shape only.
        spots = [shapely.Point(end.point.real, end.point.imag) for end in self.terminals]
        for one, other in (
            shapely.STRtree(spots)
            .query(spots, "dwithin", distance=DIAGRAMS.short_of * self._mesh.width)
            .T.tolist()
        ):
            a, b = self.terminals[one], self.terminals[other]
            if one < other and not a.stubs & b.stubs:
                if a.head and b.head:
                    is_same = are_rivals(a.head, b.head)
                elif head := a.head or b.head:
                    tail = b if a.head else a
                    start = (
                        self._mesh.points[[entry.point for entry in tail.entries]]
                        if tail.entries
                        else np.array([tail.point])
                    )
                    is_same = a.fit != b.fit and bool(head.holds(start, self._mesh.width).any())
                else:
                    is_same = bool(a.entries and b.entries) and a.entries[0].end == b.entries[0].end
                if is_same:
                    yield [first + one, first + other]

    def _trespasses(self, inks: sparse.csr_array, regions: Table) -> Iterator[list[int]]:
        """A link stops at the first outline that it meets: it runs along none, and through no shape."""
        mesh, first = self._mesh, len(self.fits) + len(self.terminals)
        shared = (_incidence([wire.path.points for wire in self.wires], len(mesh.points)) @ inks.T).tocoo()
        is_along = shared.data > DIAGRAMS.alongside * mesh.width
        pairs = set(zip(shared.row[is_along].tolist(), shared.col[is_along].tolist(), strict=True))
        lines = [
            shapely.LineString(as_rows(wire.points[[1, *range(1, len(wire.points) - 1, 4), -2]]))
            for wire in self.wires
        ]
        pairs.update(zip(*shapely.STRtree(regions).query(lines, "intersects").tolist(), strict=True))
        yield from ([first + wire, fit] for wire, fit in sorted(pairs))

    def _head_on(self) -> Iterator[list[int]]:
        """Links that fork or merge share a stroke only if they run the same way along it."""
        first, count = len(self.fits) + len(self.terminals), len(self._mesh.points)
        courses = [wire.path.points for wire in self.wires]
        forward, backward = (
            _incidence([own[1:][np.diff(own) == way] for own in courses], count) for way in (1, -1)
        )
        both = [
            (wire.link.heads[0] == NO_HEAD) == (wire.link.heads[1] == NO_HEAD)
            and wire.link.ports[0] == wire.link.ports[1]
            for wire in self.wires
        ]
        against = (forward @ backward.T + backward @ forward.T).tocoo()
        is_long = (against.data > DIAGRAMS.alongside * self._mesh.width) & (against.row < against.col)
        for one, other in zip(against.row[is_long].tolist(), against.col[is_long].tolist(), strict=True):
            if not (both[one] or both[other]):
                yield [first + one, first + other]

    def _choose(self, budget: Budget) -> None:
        offer = Offer(
            [terms.total for terms in self.shape_terms],
            [(end.terms.total, end.fit) for end in self.terminals],
            [(wire.terms.total, wire.ends, wire.path.strokes) for wire in self.wires],
            self._worths,
            [wire.path.tolls for wire in self.wires],
            DIAGRAMS.lone,
            self.rivals,
        )
        chosen, work = choose_graph(offer, budget.time_left())
        budget.work += work
        budget.was_cut_short |= chosen is None
        self.chosen = self.chosen if chosen is None else chosen


def _price(terminal: Terminal, link: Link, end: int) -> tuple[float, Port | None] | None:
    """The nats against a terminal's being one end of a link, and its port then. None where it cannot be."""
    if (head := terminal.heads.get(link.heads[end])) is None:
        return None
    if terminal.fit == LOOSE:
        return None if link.ports[end] else (head[1], None)
    return min(
        ((head[1] + cost, port) for port, cost in terminal.ports.items() if port in link.ports[end]),
        default=None,
    )


def _incidence(members: Sequence[Table], count: int) -> sparse.csr_array:
    members = [own[own < count] for own in members]
    starts = np.append(0, np.cumsum([len(own) for own in members]))
    return sparse.csr_array(
        (np.ones(starts[-1], np.float32), np.concatenate(members), starts), (len(members), count)
    )


def _cliques(pairs: set[tuple[int, int]]) -> Iterator[list[int]]:
    """Sets of mutual rivals that cover all the pairs. They bind more tightly than the pairs would."""
    rivals, covered = {one: set(others) for one, others in gather(pairs).items()}, set[tuple[int, int]]()
    for one, other in sorted(pairs):
        if one < other and (one, other) not in covered:
            clique = [one, other]
            for third in sorted(rivals[one] & rivals[other]):
                clique += [third] * rivals[third].issuperset(clique)
            covered.update(combinations(sorted(clique), 2))
            yield clique
