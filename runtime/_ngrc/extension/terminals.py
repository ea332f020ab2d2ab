"""Where links may end: at each stroke that leaves a shape, and at each head that points into one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from attrs import Factory, define, frozen

from _ngrc.evidence.mesh import Mesh, bend_cost, blank_cost, unit
from _ngrc.evidence.pen import PEN
from _ngrc.extension.heads import HeadFinder, Sighted
from _ngrc.extension.shapes import Fit
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.diagrams import Port
from _ngrc.model.pattern import Terms
from _ngrc.parts.kinds.connectors import Entry
from _ngrc.plan.legend import NO_HEAD, Legend
from _ngrc.tuning import DIAGRAMS

LOOSE = -1
_COLLAR = 1.7  # widths of the pen: a stroke that gets so far from an outline has left it


@define(eq=False)
class Terminal:
    fit: int  # its number, or `LOOSE`
    point: complex
    entries: list[Entry]
    terms: Terms
    ports: dict[Port, float] = Factory(dict)  # with the nats against each
    heads: dict[int, tuple[Sighted | None, float]] = Factory(lambda: {NO_HEAD: (None, 0.0)})  # likewise
    stubs: frozenset[int] = frozenset()  # those that it explains

    @property
    def head(self) -> Sighted | None:
        """The likeliest."""
        return next(iter(self.heads.values()))[0]


@frozen(eq=False)
class _Stub:
    """A stroke that leaves a shape, or starts near it."""

    point: complex
    way: complex
    contact: complex
    entry: Entry
    gap: float
    blame: float  # the nats against the shape, if nothing explains it
    runs_through: bool


class Terminals:
    """`blames` has the nats against each fit, if none of the strokes that touch it is explained."""

    def __init__(
        self, mesh: Mesh, legend: Legend, finder: HeadFinder, fits: Sequence[Fit], are_strays: Table
    ) -> None:
        self._are_strays = np.append(are_strays, np.zeros(len(mesh.graph.blobs), bool))
        self._mesh, self._fits, self._scale = mesh, fits, mesh.width / PEN
        self._margin = (
            int(DIAGRAMS.short_of * mesh.width + self._scale * (finder.reach if legend.heads else PEN)) + 2
        )
        self._is_stroke = mesh.owners < len(mesh.lengths)
        kinds = ("junction", "corner")
        self._knots = np.array([node.point for node in mesh.graph.nodes if node.kind in kinds], complex)
        # Each fit has a window, with each pixel's distance from it. One more pixel serves loose ends.
        windows = [self._window(fit) for fit in fits]
        self._corners = np.array([corner for corner, _ in windows] + [0])
        self._sides: Table = np.array([window.shape for _, window in windows] + [(1, 1)])
        self._starts = np.append(0, self._sides.prod(axis=1).cumsum())
        self._outside = np.concatenate(
            [*(window.ravel() for _, window in windows), np.full(1, 255, np.uint8)]
        )
        self._stubs: list[_Stub] = []
        self._own: list[range] = []
        self.is_whole = True  # or else the page is such a tangle that some shapes were not looked at
        tips: list[tuple[int, complex, complex]] = []
        for number in range(len(fits)):
            first = len(self._stubs)
            self.is_whole = first < DIAGRAMS.most_stubs
            own = self._survey(number) if self.is_whole else []
            blame = sum(stub.blame for stub in self._stubs[first:])
            tips += (
                (number, *tip) for tip in own if fits[number].terms.total - blame / 2 > DIAGRAMS.hopeless / 3
            )
            self._own.append(range(first, len(self._stubs)))
        self.blames = [sum(self._stubs[stub].blame for stub in own) for own in self._own]
        # Where nearly every stroke touches its shape, one that stops short is meant to.
        are_apart = [stub.gap > 2 * _COLLAR for stub in self._stubs]
        self._strictness = 1 + (sum(are_apart) < DIAGRAMS.sloppy * len(are_apart))
        self.all = [
            tail for number, own in enumerate(self._own) for stub in own if (tail := self._tail(number, stub))
        ]
        if any(
            head != NO_HEAD and not ports
            for link in legend.links
            for head, ports in zip(link.heads, link.ports, strict=True)
        ):
            tips += ((LOOSE, tip, 0) for tip in self._loose_tips())
        if tips and legend.heads and self.is_whole:
            self.all += self._heads(finder, *map(np.array, zip(*tips, strict=True)))

    def _window(self, fit: Fit) -> tuple[complex, Table]:
        """In quarters of a pixel."""
        rim = as_rows(fit.rim)
        low = np.floor(rim.min(axis=0)).astype(int) - self._margin
        window = np.ones((np.ceil(rim.max(axis=0)).astype(int) + self._margin - low)[::-1], np.uint8)
        cv2.fillPoly(window, [np.rint(16 * (rim - low)).astype(np.int32)], 0, shift=4)
        return complex(*low), cv2.convertScaleAbs(cv2.distanceTransform(window, cv2.DIST_L2, 3), alpha=4)

    def _distances(self, fits: Table | int, points: Table) -> Table:
        own, sides = points - (self._corners[fits] - 0.5 - 0.5j).astype(points.dtype), self._sides[fits]
        rows = np.minimum(np.maximum(own.imag.astype(np.int32), 0), sides[..., 0] - 1)
        columns = np.minimum(np.maximum(own.real.astype(np.int32), 0), sides[..., 1] - 1)
        return np.asarray(
            self._outside[self._starts[:-1][fits] + rows * sides[..., 1] + columns] * np.float32(0.25)
        )

    def _survey(self, number: int) -> list[tuple[complex, complex]]:
        """Note a fit's stubs. Returns where a head's tip may be, each with the direction into the shape."""
        mesh, fit, width = self._mesh, self._fits[number], self._mesh.width
        middle, reach = fit.rim.mean(), DIAGRAMS.short_of * width
        near = np.sort(mesh.near(middle, np.abs(fit.rim - middle).max() + reach + width))
        distances = self._distances(number, mesh.points[near])
        collar = max(_COLLAR * width, fit.tolerance + 0.5)
        is_out = distances > collar
        steps = np.flatnonzero(
            (is_out[1:] != is_out[:-1]) & (np.diff(near) == 1) & (np.diff(mesh.owners[near]) == 0)
        )
        is_forward = is_out[steps + 1]
        crossings = near[steps + is_forward]
        owners = mesh.owners[near]
        is_first, is_last = near == mesh.bounds[owners], near == mesh.bounds[owners + 1] - 1
        is_end = (is_first | is_last) & is_out & (distances < reach) & self._is_stroke[near]
        ends = 2 * owners[is_end] + is_last[is_end]
        # A stroke may also leave from a blob that lies on the outline, as where wires crowd.
        is_free = mesh.are_free[ends] & ~mesh.are_letters[ends // 2] | (
            mesh.nodes[ends] < len(mesh.graph.blobs)
        )
        starts, ends = near[is_end][is_free], ends[is_free]
        samples = np.concatenate([crossings, starts])
        are_forward = np.concatenate([is_forward, ends % 2 == 0])
        points, owners = mesh.points[samples], mesh.owners[samples]
        ahead = np.clip(
            samples
            + np.where(are_forward, 1, -1)
            * np.where(np.arange(len(samples)) < len(crossings), round(2.5 * width), round(6 * width)),
            mesh.bounds[owners],
            mesh.bounds[owners + 1] - 1,
        )
        ways = unit(mesh.points[ahead] - points + np.where(are_forward, 2, -2) * mesh.tangents[samples])
        heights = self._distances(number, points)
        # Each is followed back to the outline, and on into the shape.
        backs = points[:, None] - ways[:, None] * heights[:, None] * np.linspace(0.25, 2, 8)
        below = self._distances(number, backs)
        contacts = backs[np.arange(len(points)), np.argmin(np.maximum(below, 0.5), axis=1)]
        within = contacts[:, None] - ways[:, None] * width * np.array([2.5, 4, 5.5])
        probes = np.concatenate([backs[:, :3], within], axis=1)
        seen = mesh.nearest(probes)
        is_along = (np.abs(mesh.points[seen] - probes) < 0.9 * width) & (
            np.abs((mesh.tangents[seen] * ways.conj()[:, None]).real) > 0.9
        )
        is_own = np.isin(seen, fit.ink)
        is_blobbed = (mesh.ink.ravel()[mesh.places(backs[:, :3])] > 0).all(axis=1) & ~is_along[:, :3].any(
            axis=1
        )
        is_apart = np.arange(len(points)) >= len(crossings)
        is_repeat = (is_along & ~is_own & (mesh.owners[seen] != owners[:, None]))[:, :3]
        is_repeat = (is_repeat & (self._distances(number, mesh.points[seen[:, :3]]) > collar)).any(
            axis=1
        ) & is_apart
        is_aimed = ~is_apart | (below.min(axis=1) < np.maximum(DIAGRAMS.aim * heights, 2 * width))
        for k in np.flatnonzero(self._is_stroke[samples] & is_aimed & ~is_repeat).tolist():
            goes_on = bool(is_along[k, 3:].all())
            blame = DIAGRAMS.run_on if goes_on and is_own[k, 3:].all() else DIAGRAMS.touch
            is_blamed = not (is_apart[k] or mesh.are_letters[owners[k]] or self._are_strays[owners[k]])
            entry = Entry(2 * int(owners[k]) + (not are_forward[k]), int(samples[k]), 0.0)
            gap = float(heights[k]) / width * bool(is_apart[k] and not is_blobbed[k])
            through = (goes_on and not is_own[k, 3:].any()) or bool(self._are_strays[owners[k]])
            self._stubs.append(
                _Stub(
                    complex(points[k]),
                    complex(ways[k]),
                    complex(contacts[k]),
                    entry,
                    gap,
                    blame * is_blamed,
                    through,
                )
            )

        nearest = self._nearest_on_rim(fit, points[: len(crossings)])
        is_close = np.abs(nearest[:, None] - nearest) < 2.5 * width
        tips = [*(is_close @ nearest / is_close.sum(axis=1)), *contacts[: len(crossings)]]
        for blob in np.unique(mesh.owners[near[~self._is_stroke[near]]]).tolist():
            own = np.flatnonzero(mesh.owners[near] == blob)
            if 0 < (least := distances[own].min()) < reach and distances[own].max() > 2 * width:
                tips.append(mesh.points[near[own[distances[own] < least + 1]]].mean())
        knots = self._knots[np.abs(self._knots - middle) < np.abs(fit.rim - middle).max() + reach]
        heights = self._distances(number, knots)
        is_lettered = mesh.are_letters[mesh.owners[mesh.nearest(knots)]]
        tips += list(knots[(heights > 0.5 * width) & (heights < np.where(is_lettered, reach / 2, reach))])
        # A hand rounds the tip off, which is then where a stroke comes nearest.
        own = np.flatnonzero(is_out & (distances < reach) & self._is_stroke[near])
        own = own[mesh.lengths[mesh.owners[near[own]]] < 2.5 * max(DIAGRAMS.head_lengths) * width]
        for run in np.split(own, np.flatnonzero(np.diff(mesh.owners[near[own]])) + 1) if len(own) else ():
            point, owner = near[run[distances[run].argmin()]], mesh.owners[near[run[0]]]
            ends_at = self._distances(number, mesh.tips[2 * owner : 2 * owner + 2])
            if ends_at.min() > distances[run].min() + 1.5 * width and not mesh.are_letters[owner]:
                tips.append(mesh.points[point])
        # Thinning may leave no more of a small head than the end of its shaft.
        tips += list((points - 0.7 * width * ways)[is_apart & is_aimed])
        spots = np.array(tips, complex)
        spots = spots[~np.tril(np.abs(spots[:, None] - spots) < 0.9 * width, -1).any(axis=1)]
        around = spots[:, None] + 3 * width * np.exp(0.25j * np.pi * np.arange(8))
        inwards = -unit(self._distances(number, around) @ np.exp(0.25j * np.pi * np.arange(8)))
        return list(zip(spots.tolist(), inwards.tolist(), strict=True))

    @staticmethod
    def _nearest_on_rim(fit: Fit, points: Table) -> Table:
        sides = np.append(fit.rim[1:], fit.rim[0]) - fit.rim
        feet = fit.rim + sides * (
            ((points[:, None] - fit.rim) * sides.conj()).real / (np.abs(sides) ** 2 + 1e-9)
        ).clip(0, 1)
        return np.asarray(feet[np.arange(len(points)), np.abs(feet - points[:, None]).argmin(axis=1)])

    def _loose_tips(self) -> Iterator[complex]:
        mesh = self._mesh
        yield from self._knots[~mesh.are_letters[mesh.owners[mesh.nearest(self._knots)]]].tolist()
        for end in np.flatnonzero(mesh.nodes < len(mesh.graph.blobs)).tolist():
            outline = mesh.graph.blobs[mesh.nodes[end]].outline
            yield complex(outline[np.argmin((outline * mesh.headings[end].conjugate()).real)])

    def _ports(self, number: int, point: complex, way: complex) -> dict[Port, float]:
        """Those at which a link may end that leaves a point in some direction."""
        fit, ports = self._fits[number], {}
        for port, pin in fit.shape.ports.items():
            cost = 0.0
            if pin:
                miss = (complex(*fit.pose.apply(pin.position)) - point) / way
                cost = abs(complex(miss.real / 2, miss.imag)) ** 2 / (DIAGRAMS.pin * fit.size + 1) ** 2 / 2
                if pin.facing:
                    cost += (
                        float(
                            np.angle(complex(*fit.pose.apply_to_vector(pin.facing)) / way) / DIAGRAMS.facing
                        )
                        ** 2
                        / 2
                    )
            if cost < DIAGRAMS.end + DIAGRAMS.touch:
                cost -= DIAGRAMS.pinned * bool(pin)
                ports[port] = cost
        return ports

    def _tail(self, number: int, index: int) -> Terminal | None:
        stub = self._stubs[index]
        terms = Terms(
            ink=DIAGRAMS.end,
            absent=-self._strictness * _shortfall(stub.gap - _COLLAR),
            left_over=min(stub.blame, 2 * DIAGRAMS.touch) - DIAGRAMS.through * stub.runs_through,
        )
        ports = self._ports(number, stub.contact, stub.way)
        return (
            Terminal(number, stub.contact, [stub.entry], terms, ports, stubs=frozenset([index]))
            if ports
            else None
        )

    def _heads(self, finder: HeadFinder, fits: Table, tips: Table, inwards: Table) -> Iterator[Terminal]:
        mesh = self._mesh
        blank = cv2.distanceTransform(1 - mesh.ink, cv2.DIST_L2, 3).ravel()

        # A stroke across the diagram neither makes a head nor spoils one.
        hidden = np.zeros_like(mesh.ink)
        lines = [
            np.rint(as_rows(mesh.piece(n))).astype(np.int32)
            for n in np.flatnonzero(self._are_strays).tolist()
        ]
        cv2.polylines(hidden, lines, False, 1, round(mesh.width) + 1)

        def probe(places: Table, points: Table) -> tuple[Table, Table]:
            pixels = mesh.places(points)
            is_outside = self._distances(fits[places], points) > 0.5 * mesh.width + 1
            return blank[pixels], is_outside & (hidden.ravel()[pixels] == 0)

        groups: dict[int, list[list[Sighted]]] = {}
        found = finder.find(tips, inwards, probe, self._scale)
        worths = self._worths(found, fits) if found else {}
        for head in sorted(
            (head for head in found if worths[head] > -DIAGRAMS.end - DIAGRAMS.link),
            key=lambda head: -worths[head],
        ):
            own = groups.setdefault(int(fits[head.place]), [])
            if group := next(
                (
                    group
                    for group in own
                    if are_rivals(group[0], head) and (head.way / group[0].way).real > 0.9
                ),
                None,
            ):
                group += [head] * all(other.head != head.head for other in group)
            else:
                own.append([head])
        for number, own in groups.items():
            yield from filter(None, (self._headed(number, group, worths) for group in own))

    def _worths(self, heads: Sequence[Sighted], fits: Table) -> dict[Sighted, float]:
        """One hand drew them all, so each is judged by the best heads of the likely shapes."""
        best: dict[int, Sighted] = {}
        for head in sorted(heads, key=lambda head: head.quality):
            best[int(fits[head.place])] = head
        usual = [
            head
            for number, head in best.items()
            if number == LOOSE or self._fits[number].terms.total > DIAGRAMS.lone
        ]
        usual = sorted(usual or best.values(), key=lambda head: -head.quality)[: max(2 * len(usual) // 3, 1)]
        even = max(
            DIAGRAMS.even_head, float(np.median([head.quality for head in usual])) - DIAGRAMS.worse_head
        )
        size = np.median([head.size for head in usual])
        return {
            head: DIAGRAMS.head * min((head.quality - even) / 0.4, 1)
            - min(float(np.log(head.size / size) / DIAGRAMS.unequal_heads) ** 2 / 2, DIAGRAMS.head)
            for head in heads
        }

    def _headed(self, number: int, group: list[Sighted], worths: dict[Sighted, float]) -> Terminal | None:
        head, mesh = group[0], self._mesh
        ports = self._ports(number, head.tip, -head.way) if number != LOOSE else {}
        if not (ports or number == LOOSE) or not (entries := self._entries(head)):
            return None
        own = self._own[number] if number != LOOSE else range(0)
        is_held = head.holds(np.array([self._stubs[stub].point for stub in own], complex), mesh.width)
        # A long stroke beside its shaft is another wire.
        ends = np.array([self._stubs[stub].entry.end for stub in own], np.int64)
        is_held &= (ends == entries[0].end) | (
            mesh.lengths[ends // 2] < 1.3 * (head.length + head.half_width)
        ) & (mesh.nodes[ends] >= len(mesh.graph.blobs))
        is_held |= (ends == entries[0].end) & np.array([self._stubs[stub].gap > 0 for stub in own], bool)
        stubs = frozenset(stub for stub, held in zip(own, is_held.tolist(), strict=True) if held)
        gap, aim = (
            self._distances(
                number,
                head.tip
                + head.way
                * np.array(
                    [0, max(1.3 * float(self._distances(number, np.array(head.tip))), 4 * mesh.width)]
                ),
            )
            / mesh.width
        )
        terms = Terms(
            ink=DIAGRAMS.end + worths[head],
            choices=-DIAGRAMS.loose * (number == LOOSE),
            absent=0.0 if number == LOOSE else -_shortfall(float(gap - 1 + 3 * aim)),
            left_over=sum(self._stubs[stub].blame for stub in stubs)
            - DIAGRAMS.through
            * any(self._stubs[s].runs_through and self._stubs[s].entry.end == entries[0].end for s in stubs),
        )
        heads: dict[int, tuple[Sighted | None, float]] = {
            one.head: (one, worths[head] - worths[one]) for one in group
        }
        return Terminal(number, head.tip, entries, terms, ports, heads, stubs)

    def _entries(self, head: Sighted) -> list[Entry]:
        """The strokes that may be its shaft."""
        mesh, back = self._mesh, head.tip - head.way * head.length
        near = mesh.near(back - head.way * 0.4 * DIAGRAMS.gap * PEN, 0.5 * DIAGRAMS.gap * PEN)
        near = near[self._is_stroke[near]]
        chords, owners = mesh.points[near] - back, mesh.owners[near]
        own = chords * -head.way.conjugate()
        is_forward = (
            mesh.tangents[near] * (unit(chords) * (np.abs(chords) > PEN) - head.way).conj()
        ).real > 0
        ways = np.where(is_forward, 1, -1) * mesh.tangents[near]
        slack = 0.6 * mesh.width + 0.12 * head.length
        touching = (
            (own.imag / slack) ** 2 / 2
            + (np.angle(ways / -head.way) / 0.5) ** 2 / 2
            + (np.abs(own.real) / mesh.width - 1.5).clip(0) ** 2
        )
        is_start = near == np.where(is_forward, mesh.bounds[owners], mesh.bounds[owners + 1] - 1)
        apart = bend_cost(
            chords,
            np.full(len(near), -head.way),
            ways,
            np.full(len(near), 0.3 * head.length),
            mesh.lengths[owners],
        )
        apart += DIAGRAMS.lift + blank_cost(np.abs(chords) / PEN) + 0.03 * np.abs(chords)
        costs = np.minimum(
            touching + 0.02 * np.abs(own.real), np.where(is_start & (own.real > 0), apart, np.inf)
        )
        far_ends = mesh.tips[2 * owners + is_forward]
        costs[head.holds(far_ends, 0.7 * mesh.width) & (mesh.lengths[owners] < 3 * head.size)] = (
            np.inf
        )  # its own sides
        entries: dict[int, Entry] = {}
        for k in np.argsort(costs)[: np.count_nonzero(costs < DIAGRAMS.dearest_gap)].tolist():
            end = 2 * int(owners[k]) + (not is_forward[k])
            entries.setdefault(end, Entry(end, int(near[k]), float(costs[k])))
        return list(entries.values())[:4]


def _shortfall(pens: float) -> float:
    """The nats against an end that stops so far from its shape."""
    return DIAGRAMS.short * float(np.log1p(max(pens, 0) / DIAGRAMS.near))


def are_rivals(one: Sighted, other: Sighted) -> bool:
    """Whether two heads have the same ink."""
    first, second = (head.tip - 0.65 * head.way * head.length for head in (one, other))
    return abs(first - second) < 0.6 * (one.half_width + other.half_width) or (
        abs(one.tip - other.tip) < 0.8 * max(one.length, other.length)
        and (one.way / other.way).real > 0.9
        and abs(((first - second) / one.way).imag) < 0.6 * one.half_width
    )
