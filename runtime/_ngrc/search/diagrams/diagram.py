"""Grows a symbol whose parts have no places: they are found on their own, and one selection chooses."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely
from attrs import evolve
from scipy import ndimage

from _ngrc.evidence.mesh import Mesh
from _ngrc.evidence.pen import PEN
from _ngrc.extension.heads import HeadFinder
from _ngrc.extension.shapes import Fit, ShapeFinder
from _ngrc.extension.terminals import LOOSE, Terminal, Terminals
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Affine
from _ngrc.model.courses import as_rows, placed
from _ngrc.model.curves import as_points
from _ngrc.model.diagrams import Port
from _ngrc.model.pattern import Route, Terms
from _ngrc.parts.kinds.connectors import Path, Router
from _ngrc.plan.contours import length_of
from _ngrc.plan.legend import NO_HEAD, Legend, Link, PlacedLink, PlacedShape
from _ngrc.search.budget import Budget
from _ngrc.search.diagrams.contents import with_contents
from _ngrc.search.diagrams.rivalry import Rivalry, Wire, cliques
from _ngrc.search.diagrams.sifting import Sieve, incidence
from _ngrc.selection.graphs import Offer, choose_graph
from _ngrc.tuning import DIAGRAMS


class Finders:
    """What one diagram's search needs of its grammar. It serves any number of images."""

    def __init__(self, legend: Legend) -> None:
        self.legend, self.shapes, self.heads = legend, ShapeFinder(legend.shapes), HeadFinder(legend.heads)


class Diagram:
    """The rivals on one page, and the choice among them. Things are numbered as in an `Offer`."""

    def __init__(self, finders: Finders, mesh: Mesh, zoom: float, budget: Budget) -> None:
        self.legend, self._mesh = finders.legend, mesh
        fits = finders.shapes.find(mesh, zoom, budget.is_late)
        if len(fits) > DIAGRAMS.most_fits:
            fits.sort(key=lambda fit: -fit.terms.total)
            budget.was_cut_short |= fits[DIAGRAMS.most_fits].terms.total > 0
        fits = with_contents(fits[: DIAGRAMS.most_fits], mesh, self.legend.has_text)
        self.fits = [fit for fit in fits if fit.terms.total > DIAGRAMS.hopeless]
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
        lone = sorted(set(self.shapes) - {self.terminals[end].fit for end in ends})
        strokes = list({stroke for wire in self.links for stroke in wire.path.strokes})
        tolls = [toll for wire in self.links for toll in wire.path.tolls.items()]
        shared = sum(cost for _, cost in tolls) - sum(dict(tolls).values())
        again = len(self.links) - len({wire.joins(self.terminals) for wire in self.links})
        own = Terms(
            ink=float(self._worths[strokes].sum()),
            geometry=shared,
            choices=-DIAGRAMS.diagram - DIAGRAMS.lone * len(lone) - DIAGRAMS.again * again,
        )
        parts = (
            *(self.shape_terms[n] for n in self.shapes),
            *(wire.terms for wire in self.links),
            *(self.terminals[end].terms for end in ends),
        )
        terms = sum(parts, own)
        # Any page has boxes, so those that no link reaches are no sign of a diagram.
        terms += Terms(ink=-max(sum(self.shape_terms[n].total - DIAGRAMS.lone for n in lone), 0))
        prose = self._mesh.words > DIAGRAMS.words * (len(self.shapes) + len(self.links))
        return terms + Terms(ink=-self._doubt() * max(terms.ink, 0), choices=-DIAGRAMS.diagram * prose)

    def _doubt(self) -> float:
        """The share of its ink's worth that it loses, as edges, specks and scraps make such graphs too."""
        if not self.links:
            return 1.0
        # The edges in a photograph or a chart lie between unlike grounds.
        unevenness = self._mesh.unevenness(np.concatenate([wire.path.points for wire in self.links]))
        sound = (wire for wire in self.links if self._weaker_shape(wire) > DIAGRAMS.lone)
        heads = ([self.terminals[end].head for end in wire.ends] for wire in sound)
        plainest = max((min((head.quality for head in own if head), default=1) for own in heads), default=0)
        usual_shape = float(np.median([self.shape_terms[n].total for n in self.shapes]))
        doubts = (
            unevenness / DIAGRAMS.uneven - 1,
            (plainest <= DIAGRAMS.plain_head) * (len(self.links) <= DIAGRAMS.few_links),
            3 - 4 * usual_shape / DIAGRAMS.lone,
        )
        return min(max(*doubts, 0), 1)

    def terms_of(self, wire: Wire) -> Terms:
        """If it shared nothing."""
        own = Terms(ink=float(self._worths[wire.path.strokes].sum()))
        return sum((self.terminals[end].terms for end in wire.ends), wire.terms + own)

    def ink_of(self, fit: Fit) -> Table:
        """Ink is claimed by a few points at a time, which may run on into another stroke."""
        points = self._mesh.points.take(fit.ink, mode="clip")
        owners = self._mesh.owners.take(fit.ink, mode="clip")
        return np.asarray(points[np.bincount(owners)[owners] > 4])

    def course_of(self, wire: Wire) -> list[Table]:
        """Its stretches, straightened where a letter that touches one has drawn its middle aside."""
        mesh, courses = self._mesh, list[Table]()
        for points in self.stretches_of(wire):
            depths = ndimage.maximum_filter1d(mesh.breadths(points), 2 * round(mesh.width) + 1)
            is_clear = depths <= np.median(depths) + 0.15 * mesh.width
            is_clear[[0, -1]] = True
            # A corner is broad too, but is not to be cut.
            for first, last in np.flatnonzero(np.diff(is_clear)).reshape(-1, 2).tolist():
                chord = points[last + 1] - points[first] or 1
                asides = ((points[first : last + 1] - points[first]) / chord).imag * abs(chord)
                is_clear[first : last + 1] |= np.abs(asides).max() > 0.9 * mesh.width
            points = points[is_clear]
            # Where it was led through a letter's strokes, its own ink may still run straight on.
            if (
                courses
                and mesh.ink.ravel()[mesh.places(np.linspace(courses[-1][-1], points[0], 20))].mean() > 0.9
            ):
                points = np.append(courses.pop(), points)
            courses.append(points)
        return courses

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
        sieve = Sieve(self.fits, self.legend, mesh)
        kept, likely, shares, inks, regions = (
            sieve.kept,
            sieve.likely,
            sieve.shares,
            sieve.inks,
            sieve.regions,
        )
        outlines, strays = sieve.outlines, sieve.strays
        self._worths = self._worths * ~strays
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
        self.rivals = list(cliques(sharing | overlapping))
        if self.wires:
            self.rivals += Rivalry(mesh, len(self.fits), self.terminals, self.wires).groups(inks, regions)

    def _weaker_shape(self, wire: Wire) -> float:
        fits = (self.terminals[end].fit for end in wire.ends)
        return min(self.shape_terms[fit].total for fit in fits if fit != LOOSE)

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
        stubs = incidence(
            [np.array(list(end.stubs), np.int64) for end in terminals],
            1 + max(max(end.stubs, default=0) for end in terminals),
        )
        allowed &= (stubs[sources] @ stubs.T).toarray() == 0
        loose = (fitting[sources] & is_open[:, ::-1]).any(axis=(1, 2))
        free: dict[int, int] = {}
        # A stroke that stops just short of a shape is likelier to end on it.
        held = {
            end.entries[0].end for end in terminals if not end.head and end.terms.total > DIAGRAMS.end / 2
        }
        for path in router.paths([end.entries for end in terminals], gains, sources, allowed, loose):
            if path.last < 0 and path.last not in free:
                free[path.last] = len(terminals)
                terminals.append(
                    Terminal(
                        LOOSE,
                        complex(self._mesh.tips[-1 - path.last]),
                        [],
                        Terms(choices=-DIAGRAMS.loose * (1 + 2 * (-1 - path.last in held))),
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
            # A second line around a shape, or a head's barbs, hug it.
            rim = shapely.LinearRing(as_rows(self.fits[first.fit].rim))
            if shapely.distance(rim, shapely.points(as_rows(points[::2]))).max() < DIAGRAMS.lowest_loop * PEN:
                return None
            wire = evolve(wire, terms=wire.terms + Terms(choices=-DIAGRAMS.loop))
        return wire if self.terms_of(wire).total > -DIAGRAMS.lone else None

    def _choose(self, budget: Budget) -> None:
        # Two shapes are seldom joined twice the same way, so only the first such link is spared that cost.
        pairs = [wire.joins(self.terminals) for wire in self.wires]
        numbers = {pair: n for n, pair in enumerate(dict.fromkeys(pairs), len(self._worths))}
        offer = Offer(
            [terms.total for terms in self.shape_terms],
            [(end.terms.total, end.fit) for end in self.terminals],
            [
                (wire.terms.total - DIAGRAMS.again, wire.ends, [*wire.path.strokes, numbers[pair]])
                for wire, pair in zip(self.wires, pairs, strict=True)
            ],
            np.append(self._worths, np.full(len(numbers), DIAGRAMS.again)),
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
