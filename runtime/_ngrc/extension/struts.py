"""From sticks and labels to struts that meet at joints: all that could be a framework, found bottom-up."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import numpy as np
from attrs import define, evolve, field
from scipy.spatial import KDTree

from _ngrc.evidence.labels import Label, to_box
from _ngrc.evidence.sticks import Stick, slant_between, turn_between, usual_length
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.frameworks import Form, Kit
from _ngrc.model.graphs import Partition, gather
from _ngrc.tuning import FRAMING


@define(eq=False)
class Joint:
    point: complex
    label: Label | None = None
    ends: list[tuple[Strut, int]] = field(factory=list)


@define(eq=False)
class Strut:
    axis: Stick
    lines: list[Stick]  # the main one first
    joints: list[Joint] = field(factory=list)
    points: list[complex] = field(factory=list)  # where it ends: at a joint, or at the glyph that it aims at

    @property
    def form(self) -> Form:
        return self.axis.shape, len(self.lines)

    @property
    def length(self) -> float:
        return abs(self.points[1] - self.points[0])

    def leaving(self, side: int) -> complex:
        return -self.axis.way if side else self.axis.way


class Truss:
    """Of one island of ink. `scraps` are too short to be struts, and `blurs` may be two lines in one."""

    def __init__(
        self, kit: Kit, sticks: Sequence[Stick], labels: Sequence[Label], pen: float, is_worn: bool
    ) -> None:
        self._kit, self._labels, self._pen = kit, labels, pen
        self._widest_gap = FRAMING.worn_gap if is_worn else FRAMING.gap
        self._is_worn = is_worn
        self._centres = np.array([label.centre for label in labels], complex)
        self._radii = np.array([abs(one.high - one.centre) + FRAMING.short_of * one.height for one in labels])
        self.usual = usual_length(sticks, pen)
        sticks = self._bridged(list(sticks))
        self.usual = usual_length(sticks, pen)
        self.usual = min([self.usual, *self._flanked([stick for stick in sticks if stick.length > 2 * pen])])
        self.scraps = [stick for stick in sticks if self._is_scrap(stick)]
        self.struts = self._bundled(self._cut([stick for stick in sticks if not self._is_scrap(stick)]))
        self.blurs: list[Stick] = []
        self._join()
        while self._uncross():
            self._join()
        self._point_bold_struts()

    def pieces(self) -> list[list[Strut]]:
        parts = Partition((strut.joints[0], strut.joints[1]) for strut in self.struts)
        return list(gather((parts.leader(strut.joints[0]), strut) for strut in self.struts).values())

    def remove(self, strut: Strut) -> None:
        self.struts.remove(strut)
        for side, joint in enumerate(strut.joints):
            joint.ends.remove((strut, side))

    def _near(self, point: complex, reach: float) -> list[Label]:
        return [
            self._labels[int(n)] for n in np.flatnonzero(abs(self._centres - point) < self._radii + reach)
        ]

    def _is_scrap(self, stick: Stick) -> bool:
        if stick.length >= (FRAMING.worn_short if self._is_worn else FRAMING.short) * self.usual:
            return False
        # Two labels may leave little of the strut between them.
        aims = [self._aim(stick.ends[side], stick.way * (2 * side - 1)) for side in (0, 1)]
        return not (aims[0] and aims[1] and aims[0][0] is not aims[1][0] and stick.length > 2 * self._pen)

    def _bridged(self, sticks: list[Stick]) -> list[Stick]:
        """Two that continue each other are one, across a gap or where only a scrap branches off."""
        usual = self.usual
        while True:
            ends = [end for stick in sticks for end in stick.ends]
            tree, offers = KDTree(as_rows(np.array(ends))), []
            for one, other in tree.query_pairs(self._widest_gap * usual):
                a, b = sticks[one // 2], sticks[other // 2]
                if a is b or {a.shape, b.shape} - {"bar", "wedge"}:
                    continue
                whole = Stick(ends[one ^ 1], ends[other ^ 1])
                first, second = whole.seen(ends[one]), whole.seen(ends[other])
                miss, gap = max(abs(first.imag), abs(second.imag)), second.real - first.real
                is_kink = abs(gap) <= self._pen and whole.length < 1.3 * usual
                is_short = min(a.length, b.length) < 0.55 * usual or whole.length < 1.15 * usual
                bend = 0.13 if is_short else 0.08
                if (
                    miss > max(0.8 * self._pen, (bend if is_kink else 0.03) * whole.length)
                    or gap < -self._pen
                ):
                    continue
                if whole.length <= max(a.length, b.length) or (
                    gap > (1 + 1.5 * self._is_worn) * self._pen
                    and whole.length > (1.6 if gap < FRAMING.gap * usual else 1.3) * usual
                ):
                    continue
                met = {
                    n // 2 for k in (one, other) for n in tree.query_ball_point(tree.data[k], 1.5 * self._pen)
                }
                is_met = any(sticks[n].length > FRAMING.short * usual for n in met - {one // 2, other // 2})
                middle = (ends[one] + ends[other]) / 2
                if not is_met and all(label.distance(middle) for label in self._near(middle, 0)):
                    offers.append((gap + 3 * miss, one, other))
            used: set[int] = set()
            made = []
            for _, one, other in sorted(offers):
                if used.isdisjoint((one // 2, other // 2)):
                    used |= {one // 2, other // 2}
                    lead = max(one, other, key=lambda end: sticks[end // 2].length)
                    far = ends[(one + other - lead) ^ 1]
                    made.append(
                        evolve(sticks[lead // 2], end=far)
                        if lead % 2
                        else evolve(sticks[lead // 2], start=far)
                    )
            if not made:
                return sticks
            sticks = [stick for number, stick in enumerate(sticks) if number not in used] + made

    def _beside(self, long: Stick, short: Stick) -> tuple[float, float, float] | None:
        """Where a stick starts and ends along another that it runs beside, and how far off it is."""
        if slant_between(long, short) > FRAMING.parallel + self._pen / short.length:
            return None
        first, last = sorted(long.seen(end).real for end in short.ends)
        side = long.seen(short.middle).imag
        if min(last, long.length) - max(first, 0) < 0.6 * short.length:
            return None
        is_near = (
            self._pen < abs(side) < self._kit.spacing * max(self.usual, min(short.length, 1.4 * self.usual))
        )
        return (first, last, side) if is_near else None

    def _pairs(self, sticks: Sequence[Stick]) -> Iterator[tuple[Stick, Stick, tuple[float, float, float]]]:
        bars = sorted((stick for stick in sticks if stick.shape == "bar"), key=lambda stick: -stick.length)
        middles = np.array([bar.middle for bar in bars])
        for number, long in enumerate(bars):
            near = np.flatnonzero(abs(middles[number + 1 :] - long.middle) < (long.length + self.usual) / 2)
            for short in (bars[number + 1 + n] for n in near):
                if place := self._beside(long, short):
                    yield long, short, place

    def _flanked(self, sticks: Sequence[Stick]) -> Iterator[float]:
        """The lengths of struts with a like line on each side, if they lie within a far longer stick."""
        for places in gather((long, place) for long, _, place in self._pairs(sticks)).values():
            for (start, end, side), (first, last, other) in combinations(places, 2):
                is_like = abs(start - first) + abs(end - last) < 0.3 * (end - start)
                if is_like and side * other < 0 and 3 * abs(side) < end - start < self.usual / 2:
                    yield (end - start) / FRAMING.inset

    def _cut(self, sticks: list[Stick]) -> list[Stick]:
        """A line with neighbours along only a part of it is several struts in a row."""
        beside = gather((long, place) for long, _, place in self._pairs(sticks))
        least, pieces = FRAMING.overhang * self.usual, []
        for stick in sticks:
            # A neighbour stops short of both joints.
            places = sorted(
                (first + last + side * max(last - first, FRAMING.inset * self.usual)) / 2
                for first, last, _ in beside.get(stick, ())
                for side in (-1, 1)
            )
            cuts = [0.0]
            for at in places if stick.length > 1.25 * self.usual else ():
                if at > cuts[-1] + least and at < stick.length - least:
                    cuts.append(float(np.mean([p for p in places if at <= p < at + 0.7 * least])))
            points = [stick.start + cut * stick.way for cut in cuts] + [stick.end]
            pieces += [evolve(stick, start=a, end=b) for a, b in pairwise(points)]
        return pieces

    def _bundled(self, sticks: list[Stick]) -> list[Strut]:
        bundles = {stick: [stick] for stick in sticks}
        ends = np.array([stick.ends for stick in sticks]).reshape(-1, 2)

        def meetings(stick: Stick) -> int:
            others = ends[[bundles[each] is not bundles[stick] for each in sticks]]
            return sum(bool((abs(others - end) < 1.8 * self._pen).any()) for end in stick.ends)

        pairs = sorted(self._pairs(sticks), key=lambda pair: abs(pair[2][2]))
        for long, short, _ in pairs:
            both = bundles[long] + bundles[short]
            if bundles[long] is not bundles[short] and ("bar", len(both)) in self._kit.struts.values():
                bundles.update(dict.fromkeys(both, both))
        struts = []
        for lines in {id(lines): lines for lines in bundles.values()}.values():
            lead = max(lines, key=lambda line: line.length)
            lines = sorted(lines, key=lambda line: lead.seen(line.middle).imag)
            if len(lines) % 2:
                axis = lines.pop(len(lines) // 2)
                struts.append(Strut(axis, [axis, *lines]))
                continue
            lines.sort(key=lambda line: (-meetings(line), -line.length))
            axis, other = lines[:2]
            if meetings(axis) == meetings(other) and other.length > 0.88 * axis.length:
                shift = 0.5j * axis.way * axis.seen(other.middle).imag
                axis = Stick(axis.start + shift, axis.end + shift)
            struts.append(Strut(axis, lines))
        return struts

    def _aim(self, tip: complex, way: complex, lost: float = 0.0) -> tuple[Label, complex] | None:
        """The label that a strut's end points at, and the middle of the glyph."""
        best, least = None, math.inf
        for label in self._near(tip, 0.3 * self.usual + lost):
            reach = max(FRAMING.short_of * label.height, 0.3 * self.usual, lost)
            if label.distance(tip) > reach:
                continue
            for low, high in (*label.letters, (label.low, label.high)):
                place = ((low + high) / 2 - tip) / way
                gap, miss = to_box(tip, low, high), abs(place.imag) / label.height
                cost = gap / label.height + 2 * miss + ((low, high) not in label.letters)
                # A subscript may stand between a strut and its letter.
                if (
                    place.real > 0
                    and miss < FRAMING.aim / (1 + 0.6 * bool(lost))
                    and gap < reach + label.height
                    and cost < least
                ):
                    best, least = (label, (low + high) / 2), cost
        return best

    def _aim_of(self, strut: Strut, side: int, is_free: bool) -> tuple[Label, complex] | None:
        """Where a strut meets no other, any of its lines may be the one that points at the label."""
        way = -strut.leaving(side)
        tips = [max(line.ends, key=lambda end: (end / way).real) for line in (strut.axis, *strut.lines[1:])]
        aim = next(filter(None, (self._aim(tip, way) for tip in tips)), None)
        # A scratch may have taken the rest of a short one.
        lost = self.usual - strut.axis.length
        return aim or (self._aim(tips[0], way, lost) if self._is_worn and is_free and lost > 0 else None)

    def _ahead(
        self, strut: Strut, side: int, ends: Sequence[tuple[Strut, int]], apart: Table
    ) -> Iterator[int]:
        """The ends that a short strut would meet, if a scratch had not taken its own."""
        for number in np.flatnonzero(apart < 1.4 * self._widest_gap * self.usual).tolist():
            other = ends[number]
            corner = _meeting([(strut, side), other])
            places = [(corner - s.axis.ends[1 - k]) / -s.leaving(k) for s, k in ((strut, side), other)]
            is_in_line = all(abs(place.imag) < 1.5 * self._pen for place in places)
            is_usual = all(place.real < FRAMING.mended * self.usual for place in places)
            is_in_line &= places[1].real > other[0].axis.length - 2 * self._pen
            if is_in_line and is_usual and places[0].real > strut.axis.length < 0.85 * self.usual:
                yield number

    def _join(self) -> None:
        ends = [(strut, side) for strut in self.struts for side in (0, 1)]
        if not ends:
            return
        tips = np.array([strut.axis.ends[side] for strut, side in ends])
        apart = abs(tips[:, None] - tips)
        numbers = np.arange(len(ends))
        apart[numbers, numbers] = apart[numbers, numbers ^ 1] = math.inf
        aims = [
            self._aim_of(strut, side, apart[n].min() > FRAMING.joint * self.usual)
            if apart[n].min() > 2 * self._pen
            else None
            for n, (strut, side) in enumerate(ends)
        ]
        is_bare = np.array([aim is None for aim in aims])
        apart[~is_bare] = apart[:, ~is_bare] = math.inf
        met, members = Partition[int](), {n: {n} for n in numbers.tolist()}
        links = [(apart[a, b], a, b) for a, b in np.argwhere(apart < FRAMING.joint * self.usual).tolist()]
        for n, (strut, side) in enumerate(ends):
            if strut.axis.shape != "bar" and apart[n].min() >= FRAMING.joint * self.usual:
                # Its first hashes may be lost in the joint.
                places = (tips - tips[n]) / -strut.leaving(side)
                is_ahead = (abs(places.imag) < 0.15 * self.usual) & (apart[n] < 0.5 * self.usual)
                links += [(apart[n, k], n, k) for k in np.flatnonzero(is_ahead & (places.real > 0)).tolist()]
            elif is_bare[n] and apart[n].min() >= FRAMING.joint * self.usual:
                links += ((apart[n, k], n, k) for k in self._ahead(strut, side, ends, apart[n]))
        for _, a, b in sorted(links):
            one, other = members[met.leader(a)], members[met.leader(b)]
            if one is not other and not any(n ^ 1 in other for n in one):
                met.merge(a, b)
                members[met.leader(a)] = one | other
        joints: dict[Label | int, Joint] = {}
        for strut in self.struts:
            strut.joints, strut.points = [], []
        for n, ((strut, side), aim) in enumerate(zip(ends, aims, strict=True)):
            key = aim[0] if aim else met.leader(n)
            if key not in joints:
                own = [ends[k] for k in sorted(members[met.leader(n)])]
                joints[key] = Joint(aim[1], aim[0]) if aim else Joint(_meeting(own))
            joints[key].ends.append((strut, side))
            strut.joints.append(joints[key])
            strut.points.append(aim[1] if aim else joints[key].point)

    def _point_bold_struts(self) -> None:
        """A bold bar is a wedge from the one end at which others branch, unless wedges lead up to it."""
        usual, pointed = np.median([strut.lines[0].width for strut in self.struts] or [0]), {}
        for strut in self.struts if ("wedge", 1) in self._kit.struts.values() else ():
            forks = [len(joint.ends) > 2 for joint in strut.joints]
            is_bold = strut.form == ("bar", 1) and strut.axis.width > FRAMING.bold * max(usual, self._pen)
            around = [other.axis.shape for joint in strut.joints for other, _ in joint.ends]
            if is_bold and forks[0] != forks[1] and "wedge" not in around:
                start, end = strut.axis.ends[:: 1 if forks[0] else -1]
                pointed[strut] = Stick(start, end, "wedge", strut.axis.width)
            elif is_bold and "wedge" not in around:
                self.blurs.append(strut.axis)
        for strut, axis in pointed.items():
            strut.axis = axis
        if pointed:
            self._join()

    def _uncross(self) -> bool:
        """Four struts are two that cross, where their lengths say so."""
        for joint in dict.fromkeys(joint for strut in self.struts for joint in strut.joints):
            if joint.label or len(joint.ends) != 4:
                continue
            pairs = [
                (one, other)
                for one, other in combinations(joint.ends, 2)
                if turn_between(one[0].leaving(one[1]), -other[0].leaving(other[1])) < FRAMING.bent
            ]
            others = [strut.length for strut in self.struts if joint not in strut.joints]
            usual = float(np.median(others or [self.usual]))
            halves = [math.log(strut.length / usual) ** 2 for strut, _ in joint.ends]
            wholes = [math.log((a.length + b.length) / usual) ** 2 for (a, _), (b, _) in pairs]
            if len(pairs) != 2 or sum(wholes) > sum(halves):
                continue
            for (a, near), (b, side) in pairs:
                axis = Stick(a.axis.ends[1 - near], b.axis.ends[1 - side])
                strut = Strut(axis, [axis, *max(a.lines, b.lines, key=len)[1:]])
                self.struts = [each for each in self.struts if each not in (a, b)] + [strut]
            return True
        return False


def _meeting(ends: Sequence[tuple[Strut, int]]) -> complex:
    """The point nearest to some struts' lines, which keeps to their ends where those leave it free."""
    normal, right = np.zeros((2, 2)), np.zeros(2)
    for strut, side in ends:
        across, tip = 1j * strut.axis.way, strut.axis.ends[side]
        weight = np.outer((across.real, across.imag), (across.real, across.imag)) + 0.05 * np.eye(2)
        normal, right = normal + weight, right + weight @ (tip.real, tip.imag)
    return complex(*np.linalg.solve(normal, right))
