"""Parses frameworks bottom-up: each joint takes the node that fits it best, and each piece is judged."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, permutations

import numpy as np
import shapely
from attrs import define, evolve, field, frozen

from _ngrc.evidence.labels import Label, LabelReader, find_labels, label_of, to_box
from _ngrc.evidence.stencil import Stencil
from _ngrc.evidence.sticks import Circle, Stick, find_hashes, slant_between, trace, turn_between, usual_length
from _ngrc.evidence.untangling import with_glyphs_freed, with_stacks_parted, without_sweeps
from _ngrc.extension.struts import Joint, Strut, Truss
from _ngrc.formats.images.characters import Character
from _ngrc.model.frameworks import Kit
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition, gather
from _ngrc.model.pattern import Terms
from _ngrc.search.budget import Budget
from _ngrc.tuning import FRAMING, Tuning

_MOST_STICKS = 1500  # in one island: more is a texture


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

    @property
    def joints(self) -> list[Joint]:
        return list(dict.fromkeys(joint for strut in self.struts for joint in strut.joints))

    @property
    def outline(self) -> shapely.Geometry:
        boxes = [_box(joint.label) for joint in self.joints if joint.label]
        return shapely.GeometryCollection([*(_line(strut.axis) for strut in self.struts), *boxes])


class Page:
    """A stencil's sticks, circles and labels."""

    def __init__(self, stencil: Stencil, characters: Callable[[], Sequence[Character]]) -> None:
        stencil = with_stacks_parted(stencil)
        sticks, circles = trace(stencil)
        if (mended := without_sweeps(stencil, sticks)) is not stencil:
            sticks, circles = trace(stencil := mended)
        if (mended := with_glyphs_freed(stencil, sticks, circles)) is not stencil:
            sticks, circles = trace(stencil := mended)
        self.stencil, self.circles, self.reader = stencil, circles, LabelReader(stencil, characters)
        blobs = stencil.blobs
        is_large = ~blobs["is_letter"] & ~blobs["is_small"]
        usual = usual_length(sticks, stencil.pen)
        hashes, is_used = find_hashes(stencil, usual)
        self.labels = find_labels(stencil, ~is_used)
        is_used[[number for label in self.labels for number in label.blobs]] = True
        dashes = {}
        for number in np.flatnonzero(~is_used & ~is_large & (blobs["length"] > 2 * stencil.pen)).tolist():
            centre, reach = (
                blobs["centre"][number],
                blobs["way"][number] * (blobs["length"][number] - stencil.pen) / 2,
            )
            dashes[number] = Stick(complex(centre - reach), complex(centre + reach), "bar", stencil.pen)
        # With no other glyph to give their height, a lone I is as large as line work.
        for number in (
            np.flatnonzero(is_large & (blobs["length"] < 0.6 * usual)) if not stencil.height else ()
        ):
            own = [s for s in sticks if not to_box(s.middle, blobs["low"][number], blobs["high"][number])]
            if len(own) == 1:
                sticks.remove(dashes.setdefault(number, own[0]))
        self.sticks = sticks + hashes
        for number, dash in dashes.items():
            if _is_letter(dash, sticks + hashes, usual):
                self.labels.append(label_of(stencil, [number]))
            else:
                self.sticks.append(dash)
        self.stick_tree = shapely.STRtree([_line(stick) for stick in self.sticks])
        self.label_tree = shapely.STRtree([_box(label) for label in self.labels])
        self.usual = usual

    def islands(self) -> Iterator[tuple[list[Stick], list[Label]]]:
        """Sticks that are near each other or near one label, with those labels."""
        if not self.sticks:
            return
        lengths = np.array([stick.length for stick in self.sticks])
        reaches = np.clip(
            FRAMING.gap * lengths, 4 * self.stencil.pen, 0.5 * self.usual + 4 * self.stencil.pen
        )
        tips = shapely.multipoints([[(end.real, end.imag) for end in stick.ends] for stick in self.sticks])
        near: Partition[int] = Partition(
            map(tuple, self.stick_tree.query(tips, "dwithin", distance=reaches).T.tolist())
        )
        reach = max(FRAMING.short_of * self.stencil.height, 0.3 * self.usual)
        met = self.label_tree.query(tips, "dwithin", distance=reach).T.tolist()
        for stick, label in met:
            near.merge(stick, -1 - label)
        labels = gather((near.leader(-1 - n), self.labels[n]) for n in sorted({label for _, label in met}))
        for leader, own in gather((near.leader(n), stick) for n, stick in enumerate(self.sticks)).items():
            if max(stick.length for stick in own) > max(self.stencil.height, 5 * self.stencil.pen):
                yield own, labels.get(leader, [])


def _is_letter(dash: Stick, sticks: Sequence[Stick], usual: float) -> bool:
    """An upright dash that a stick points at, and that runs beside none, is an I."""
    if abs(dash.way.real) > 0.08 or not 0.2 * usual < dash.length < 0.6 * usual:
        return False
    near = [stick for stick in sticks if abs(stick.middle - dash.middle) < 2 * usual]
    places = [(stick, stick.seen(dash.middle)) for stick in near if stick.length > 0.4 * usual]
    if any(
        slant_between(s, dash) < 0.2 and 0 < p.real < s.length and abs(p.imag) < 0.3 * usual
        for s, p in places
    ):
        return False
    return any(
        abs(place.imag) < 0.3 * dash.length
        and 0 < abs(place.real - s.length / 2) - s.length / 2 < 1.3 * dash.length
        for s, place in places
    )


class Framer:
    def __init__(self, grammar: Grammar, kit: Kit, page: Page, tuning: Tuning, budget: Budget) -> None:
        self._grammar, self._kit, self._page, self._tuning, self._budget = grammar, kit, page, tuning, budget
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
            if len(sticks) > _MOST_STICKS:
                continue
            sticks = [s if (s.shape, 1) in self._plain else evolve(s, shape="bar") for s in sticks]
            truss = Truss(self._kit, sticks, labels, self._page.stencil.pen)
            others += [line for strut in self._unseated(truss) for line in strut.lines] + truss.scraps
            others += map(evolve, truss.blurs)
            self._scraps.update(truss.scraps)
            frames += [Frame(piece, truss.usual) for piece in truss.pieces()]
        inks = [(frame, line) for frame in frames for strut in frame.struts for line in strut.lines]
        inks += [(Frame([], 0), stick) for stick in others]
        tree = shapely.STRtree([_line(stick) for _, stick in inks])
        lengths = np.sort([stick.length for _, stick in inks])
        for frame in sorted(frames, key=lambda frame: -len(frame.struts)):
            if self._budget.is_late() or not self._seat(frame):
                continue
            rivals = len(lengths) - np.searchsorted(lengths, 0.45 * frame.usual)
            near = [
                inks[n]
                for n in sorted(tree.query(frame.outline, "dwithin", distance=FRAMING.near * frame.usual))
            ]
            frame.strays = self._strays(frame, [stick for owner, stick in near if owner is not frame])
            strays = max(int(rivals) - sum(len(strut.lines) for strut in frame.struts), 0)
            frame.terms = self._terms(frame, strays)
            # Text is slow to read, so the terms first take every label to be legible.
            if frame.terms.total > 0 and self._read(frame):
                frame.terms = self._terms(frame, strays)
                if frame.terms.total > 0:
                    self.kept.append(frame)
                    continue
            self.rejected.append(frame)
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
        kit, found = self._kit, []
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
            for root in sorted(node for node in self._kit.roots if self._kit.struts[node] == strut.form):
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
            near = page.label_tree.query(_box(label), "dwithin", distance=FRAMING.leading * label.height)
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
        usual, spread = float(np.median(lengths)), max(self._kit.sizes, FRAMING.lengths)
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
        place = max(tuning.place * math.log(1 + strays) - tuning.benefit, tuning.least_place)
        alone = tuning.lone_part * (len(frame.struts) == 1)
        return Terms(ink, -geometry, -place - alone, 0.0, -tuning.touch * len(frame.strays))

    def _strays(self, frame: Frame, near: Sequence[Stick]) -> list[Stick]:
        """Those that end on it or lie by it. One that passes across it ends far off."""
        pen, outline, strays = self._page.stencil.pen, frame.outline, []
        bare = [(j.point, 0.1 * min(len(j.ends), 2) * frame.usual) for j in frame.joints if not j.label]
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

    def _add_loose(self, frame: Frame, taken: set[Label]) -> None:
        page, outline, kit = self._page, frame.outline, self._kit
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
        near = self._page.label_tree.query(_box(label), "dwithin", distance=label.height)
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
    return all(axis.distance(end) < reach for end in scrap.ends)


def _line(stick: Stick) -> shapely.LineString:
    return shapely.LineString([(end.real, end.imag) for end in stick.ends])


def _box(label: Label) -> shapely.Polygon:
    return shapely.box(label.low.real, label.low.imag, label.high.real, label.high.imag)
