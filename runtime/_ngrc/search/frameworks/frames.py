"""Parses frameworks bottom-up: each joint takes the node that fits it best, and each piece is judged."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, permutations, product

import numpy as np
import shapely
from attrs import define, evolve, field, frozen

from _ngrc.evidence.labels import Label
from _ngrc.evidence.linework import Linework, box_of, line_of
from _ngrc.evidence.sticks import Circle, Stick, turn_between
from _ngrc.extension.struts import Joint, Strut, Truss
from _ngrc.kernels.kernel import Table
from _ngrc.model.frameworks import Kit
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Terms
from _ngrc.search.budget import Budget
from _ngrc.tuning import FRAMING, Tuning


@frozen
class Written:
    rows: tuple[Label, ...]  # the first is the one that struts meet
    text: str
    confidence: float


@frozen
class Seating:
    """The node that a joint is, with a hook for each of its ends."""

    node: str
    hooks: tuple[str, ...]
    turn: float
    cost: float


@define(eq=False)
class Frame:
    """One piece, and what the grammar makes of it."""

    struts: list[Strut]
    usual: float
    nodes: dict[Strut, str] = field(factory=dict)
    seatings: dict[Joint, Seating] = field(factory=dict)
    texts: dict[Joint, Written] = field(factory=dict)
    circles: list[tuple[str, Circle]] = field(factory=list)
    loose: list[tuple[str, Written]] = field(factory=list)
    strays: list[Stick] = field(factory=list)
    stray_texts: list[Written] = field(factory=list)
    terms: Terms = Terms()

    @cached_property
    def joints(self) -> list[Joint]:
        return list(dict.fromkeys(joint for strut in self.struts for joint in strut.joints))

    @cached_property
    def points(self) -> Table:
        return np.array([joint.point for joint in self.joints])

    @cached_property
    def outline(self) -> shapely.Geometry:
        boxes = [box_of(joint.label) for joint in self.joints if joint.label]
        return shapely.GeometryCollection([*(line_of(strut.axis) for strut in self.struts), *boxes])


class Framer:
    def __init__(self, grammar: Grammar, kit: Kit, page: Linework, tuning: Tuning, budget: Budget) -> None:
        self._grammar, self.kit, self._page, self._tuning, self._budget = grammar, kit, page, tuning, budget
        self._plain = {
            form: node for node, form in reversed(list(kit.struts.items())) if node not in kit.roots
        }
        self._scraps: set[Stick] = set()
        self.kept: list[Frame] = []
        self.rejected: list[Frame] = []

    def run(self) -> None:
        frames: list[Frame] = []
        others: list[Stick] = []
        for sticks, labels in self._page.islands():
            if self._budget.is_late():
                break
            if len(sticks) > FRAMING.most_sticks:
                continue
            sticks = [s if (s.shape, 1) in self._plain else evolve(s, shape="bar") for s in sticks]
            truss = Truss(self.kit, sticks, labels, self._page.stencil.pen, self._page.is_worn)
            others += [line for strut in self._unseated(truss) for line in strut.lines] + truss.scraps
            others += map(evolve, truss.blurs)
            self._scraps.update(truss.scraps)
            frames += [Frame(piece, truss.usual) for piece in truss.pieces()]
        inks = [(frame, line) for frame in frames for strut in frame.struts for line in strut.lines]
        inks += [(Frame([], 0), stick) for stick in others]
        tree = shapely.STRtree([line_of(stick) for _, stick in inks])
        lengths = np.sort([stick.length for _, stick in inks])
        large = sorted((frame for frame in frames if len(frame.struts) > 1), key=lambda f: -len(f.struts))
        named = [f for f in frames if len(f.struts) == 1 and any(joint.label for joint in f.joints)]
        for frame in sorted(frames, key=lambda frame: -len(frame.struts)):
            if self._budget.is_late() or not self._seat(frame):
                continue
            rivals = len(lengths) - np.searchsorted(lengths, 0.45 * frame.usual)
            near = [
                inks[n]
                for n in sorted(tree.query(frame.outline, "dwithin", distance=FRAMING.near * frame.usual))
            ]
            frame.strays = self._strays(frame, [stick for owner, stick in near if owner is not frame])
            frame.strays += dict.fromkeys(
                s for s in _broken_off(frame, large[: FRAMING.most_pieces]) if s not in frame.strays
            )
            frame.strays += self._hidden(frame, [*large, *named][: FRAMING.most_pieces])
            strays = max(int(rivals) - sum(len(strut.lines) for strut in frame.struts), 0)
            frame.terms = self._terms(frame, strays)
            # Text is slow to read, so the terms first take every label to be legible.
            if is_read := frame.terms.total > 0 and self._read(frame):
                frame.terms = self._terms(frame, strays)
            (self.kept if is_read and frame.terms.total > 0 else self.rejected).append(frame)
        taken = {row for frame in self.kept for written in frame.texts.values() for row in written.rows}
        for frame in self.kept:
            self._add_loose(frame, taken)
        for frame in self.kept:
            self._add_stray_texts(frame, taken)

    def _unseated(self, truss: Truss) -> list[Strut]:
        """Takes struts from each joint that no node fits, and returns them."""
        removed = []
        for strut in [strut for strut in truss.struts if strut.joints[0] is strut.joints[1]]:
            truss.remove(strut)
            removed.append(strut)
        for joint in dict.fromkeys(joint for strut in truss.struts for joint in strut.joints):
            while joint.ends and not self._seatings(joint, {}):
                removed.append(min((strut for strut, _ in joint.ends), key=lambda strut: strut.axis.length))
                truss.remove(removed[-1])
        return removed

    def _seatings(self, joint: Joint, nodes: dict[Strut, str]) -> list[Seating]:
        """One for each node that it could be, the best first."""
        kit, found = self.kit, []
        ends = [(nodes.get(strut) or self._plain.get(strut.form, ""), side) for strut, side in joint.ends]
        ways = [strut.leaving(side) for strut, side in joint.ends]
        for node, hooks in kit.joints.items():
            if len(hooks) != len(ends) or (node in kit.texts) != bool(joint.label):
                continue
            options = []
            for order in permutations(hooks):
                seats = [
                    seat
                    for hook, end in zip(order, ends, strict=True)
                    if (seat := kit.seats.get((hook, *end)))
                ]
                if len(seats) == len(ends):
                    turns = [way * cmath.rect(1, -seat.facing) for way, seat in zip(ways, seats, strict=True)]
                    mean = sum(turns) or 1
                    misses = (
                        turn_between(turn, mean) / seat.turn for turn, seat in zip(turns, seats, strict=True)
                    )
                    options.append(
                        Seating(node, order, cmath.phase(mean), sum(miss**2 for miss in misses) / 2)
                    )
            found += sorted(options, key=lambda option: option.cost)[:1]
        return sorted(found, key=lambda seating: seating.cost)

    def _seat(self, frame: Frame) -> bool:
        """Whether one of its struts can be the root."""
        for strut in frame.struts:
            for root in sorted(node for node in self.kit.roots if self.kit.struts[node] == strut.form):
                if all(self._seatings(joint, {strut: root}) for joint in strut.joints):
                    frame.nodes = {each: self._plain[each.form] for each in frame.struts} | {strut: root}
                    options = {joint: self._seatings(joint, frame.nodes) for joint in frame.joints}
                    frame.seatings = {joint: own[0] for joint, own in options.items() if own}
                    return all(options.values())
        return False

    def _read(self, frame: Frame) -> bool:
        """A label that matches no node's pattern says nothing. False if there is no time to read them."""
        page, met = self._page, {joint.label for joint in frame.joints}
        for joint in frame.joints:
            if not (label := joint.label):
                continue
            if self._budget.is_late():
                return False
            near = page.label_tree.query(box_of(label), "dwithin", distance=FRAMING.leading * label.height)
            stacked = [page.labels[n] for n in sorted(near) if page.labels[n] not in met]
            frame.texts[joint] = Written((label,), "", 0.0)
            for seating in self._seatings(joint, frame.nodes):
                matching = self._grammar.nodes[seating.node].matching
                if reading := page.reader.read(label, matching):
                    frame.seatings[joint], frame.texts[joint] = seating, Written((label,), *reading)
                    for row in stacked:
                        is_stacked = min(row.high.real, label.high.real) > max(row.low.real, label.low.real)
                        if is_stacked and (more := page.reader.read(row, matching, f"{reading[0]}\n")):
                            frame.texts[joint] = Written((label, row), more[0], reading[1] * more[1])
                    break
        return True

    def _terms(self, frame: Frame, strays: int) -> Terms:
        tuning, joints = self._tuning, frame.joints
        lengths = np.log([max(strut.length, 1) for strut in frame.struts])
        usual, spread = float(np.median(lengths)), max(self.kit.sizes, FRAMING.lengths)
        geometry = float(np.minimum(((lengths - usual) / spread) ** 2 / 2, FRAMING.worst).sum())
        geometry += sum(min(seating.cost, FRAMING.worst) for seating in frame.seatings.values())
        geometry += FRAMING.ruled * sum(
            all(_runs_on(strut, side) for side in (0, 1)) for strut in frame.struts
        )
        # Short strokes are common in print and texture, and so are worth less.
        slender = math.exp(usual) / self._page.stencil.pen
        share = slender**2 / (slender**2 + tuning.weights.short**2 * 4)
        ink = share * sum(FRAMING.strut + FRAMING.line * (len(strut.lines) - 1) for strut in frame.struts)
        for joint in joints:
            if joint.label:
                con = self._grammar.nodes[frame.seatings[joint].node].con.nominal
                size = math.log(joint.label.height / math.sqrt(abs(con.determinant))) - usual
                geometry += min((size / FRAMING.lettering) ** 2 / 2, FRAMING.worst)
                ink += FRAMING.line * (2 * frame.texts[joint].confidence - 1 if frame.texts else 1)
        if len(self._page.labels) > FRAMING.prose and (height := self._page.stencil.height):
            strays += len(self._page.labels)  # Print has strokes too, which rules and charts run into.
            size = usual - math.log(FRAMING.to_scale * height)
            geometry += min((size / (1.5 * FRAMING.lettering)) ** 2 / 2, 2 * FRAMING.worst)
        # In a photograph, every blob could have been a part of some such figure.
        strays += len(self._page.stencil.blobs) * self._page.stencil.has_grain
        place = tuning.place_among(strays)
        place += FRAMING.noisy * (self._page.stencil.has_noise + 2 * self._page.stencil.has_grain)
        alone = tuning.lone_part * (len(frame.struts) == 1)
        return Terms(ink, -geometry, -place - alone, 0.0, -tuning.touch * len(frame.strays)).without(
            tuning.without
        )

    def _strays(self, frame: Frame, near: Sequence[Stick]) -> list[Stick]:
        """Those that end on it or lie by it. One that passes across it ends far off."""
        pen, outline, strays = self._page.stencil.pen, frame.outline, []
        reach = (0.1 + 0.06 * self._page.is_worn) * frame.usual
        bare = [(j.point, min(len(j.ends), 2) * reach) for j in frame.joints if not j.label]
        scraps = [stick for stick in near if stick in self._scraps]
        for point, _ in bare:  # A tangle at a joint may be a glyph that its struts run into.
            own = [stick for stick in scraps if abs(stick.middle - point) < FRAMING.joint * frame.usual]
            if len(own) > 2 and sum(stick.length for stick in own) > FRAMING.tangle * frame.usual:
                strays.append(own[0])
        for stick in near:
            if stick in self._scraps:
                if stick.length < 2 * pen or any(
                    _is_part_of(stick, strut, pen, frame.usual) for strut in frame.struts
                ):
                    continue
                if any(max(abs(end - point) for end in stick.ends) < reach for point, reach in bare):
                    continue
            tips = shapely.multipoints([(end.real, end.imag) for end in stick.ends])
            if shapely.distance(outline, tips) < FRAMING.near * min(frame.usual, 2 * stick.length):
                strays.append(stick)
        return strays

    def _hidden(self, frame: Frame, frames: Sequence[Frame]) -> list[Stick]:
        """On a worn page: where a strut of it may lie under a sweep, or may have been scratched out."""
        page, usual, hidden = self._page, frame.usual, []
        if not page.is_worn or len(frame.struts) < 2:
            return []
        points = np.concatenate([frame.points, *(other.points for other in frames if other is not frame)])
        are_under = [abs(points[:, None] - path).min(axis=1) < 1.6 * page.stencil.pen for path in page.sweeps]
        for number, joint in enumerate(frame.joints):
            apart = abs(points - joint.point)
            apart[[number, *(frame.joints.index(s.joints[1 - side]) for s, side in joint.ends)]] = math.inf
            is_lost = (apart < FRAMING.lost * usual) & (np.arange(len(points)) >= len(frame.points))
            is_tip = len(joint.ends) == 1 and not joint.label
            is_short = joint.ends[0][0].length < 0.85 * usual
            is_lost |= is_tip & (apart < (FRAMING.broken if is_short else FRAMING.worn_gap) * usual)
            if is_tip and joint.ends[0][0].length < 0.72 * usual:  # A label may have gone with the rest.
                hidden.append(Stick(joint.point, joint.point))
            for is_under in are_under:
                is_lost |= is_under[number] & is_under & (abs(apart / usual - 1) < FRAMING.lengths * 1.5)
                if is_under[number] and is_tip:
                    hidden.append(
                        Stick(joint.point, joint.point - joint.ends[0][0].leaving(joint.ends[0][1]))
                    )
            hidden += [Stick(joint.point, complex(point)) for point in points[is_lost][:1]]
        for strut, path in product(frame.struts, page.sweeps):
            seen = (path - strut.axis.start) / strut.axis.way
            is_beside = (abs(seen.imag) < self.kit.spacing * usual) & (
                abs(seen.real / strut.length - 0.5) < 0.4
            )
            is_beside &= abs(seen.imag) > 0.09 * usual
            if len(strut.lines) == 1 and is_beside.sum() * abs(path[1] - path[0]) > 0.6 * strut.length:
                hidden += [strut.axis] * bool(np.ptp(seen.imag[is_beside]) < 1.3 * page.stencil.pen)
        return hidden

    def _add_loose(self, frame: Frame, taken: set[Label]) -> None:
        page, outline, kit = self._page, frame.outline, self.kit
        rings = [node for node in kit.loose if node not in kit.texts]
        for circle in page.circles:
            centre = shapely.Point(circle.centre.real, circle.centre.imag)
            if shapely.distance(outline, centre) < circle.radius + FRAMING.near * frame.usual:
                if rings:
                    frame.circles.append((rings[0], circle))
                else:
                    frame.strays.append(Stick(circle.centre - circle.radius, circle.centre + circle.radius))
        for number in sorted(
            page.label_tree.query(outline, "dwithin", distance=FRAMING.company * frame.usual)
        ):
            label, box = page.labels[number], page.label_tree.geometries[number]
            far = shapely.distance(outline, box)
            others = page.stick_tree.query(box, "dwithin", distance=0.8 * far)
            if label in taken or len(label.blobs) > FRAMING.longest or self._is_prose(label):
                continue
            if any(page.sticks[n].length > frame.usual / 2 for n in others) or self._budget.is_late():
                continue
            for node in (node for node in kit.loose if node in kit.texts):
                if reading := page.reader.read(label, self._grammar.nodes[node].matching):
                    frame.loose.append((node, Written((label,), *reading)))
                    taken.add(label)
                    break

    def _is_prose(self, label: Label) -> bool:
        near = self._page.label_tree.query(box_of(label), "dwithin", distance=label.height)
        return sum(len(self._page.labels[number].blobs) for number in near) > FRAMING.longest

    def _add_stray_texts(self, frame: Frame, taken: set[Label]) -> None:
        page, reach = self._page, FRAMING.near * frame.usual
        own = {row for written in frame.texts.values() for row in written.rows}
        tips = [joint.point for joint in frame.joints if len(joint.ends) == 1 and not joint.label]
        for number in sorted(page.label_tree.query(frame.outline, "dwithin", distance=reach)):
            # Another figure's label is left over too, where a bond of this one stops at it.
            label = page.labels[number]
            if label not in taken or (label not in own and any(label.distance(tip) < reach for tip in tips)):
                reading = None if self._budget.is_late() else page.reader.read(label)
                frame.stray_texts.append(Written((label,), *(reading or ("", 0.0))))


def _broken_off(frame: Frame, frames: Sequence[Frame]) -> Iterator[Stick]:
    """The struts of other pieces that a gap parts from it. One of the two points at the other's joint."""
    reach, own = FRAMING.broken * frame.usual, frame.points
    for other in frames:
        if other is frame or not 0.6 < other.usual / frame.usual < 1.6:
            continue
        for pair in np.argwhere(abs(own[:, None] - other.points) < reach).tolist():
            joints = frame.joints[pair[0]], other.joints[pair[1]]
            for tip, target in (joints, joints[::-1]):
                strut, side = tip.ends[0]
                is_aimed = turn_between(target.point - tip.point, -strut.leaving(side)) < 2 * FRAMING.bent
                if len(tip.ends) == 1 and not tip.label and is_aimed and strut.length < 0.9 * frame.usual:
                    yield joints[1].ends[0][0].lines[0]


def _runs_on(strut: Strut, side: int) -> bool:
    joint = strut.joints[side]
    if joint.label or len(strut.lines) > 1 or len(joint.ends) < 3:
        return False
    ways = [other.leaving(end) for other, end in joint.ends]
    is_square = any(abs(turn_between(*pair) - math.pi / 2) < 0.1 for pair in combinations(ways, 2))
    return is_square and any(turn_between(way, -strut.leaving(side)) < 0.1 for way in ways)


def _is_part_of(scrap: Stick, strut: Strut, pen: float, usual: float) -> bool:
    """Thinning frays the ends of broad ink, and a last hash may touch the joint."""
    axis = Stick(strut.points[0], strut.points[1])
    if strut.axis.shape != "bar":
        return all(
            axis.distance(end) < max(strut.axis.width / 2, 0.1 * usual) + 2 * pen for end in scrap.ends
        )
    reach = 1.2 * pen + max(abs(axis.seen(line.middle).imag) for line in strut.lines)
    is_beside = len(strut.lines) > 1 and all(axis.distance(end) < reach + pen for end in scrap.ends)
    return is_beside or all(axis.distance(end) < reach for end in scrap.ends)
