"""Texts. A placed one is sighted like any mark. Captions are left out of the search, and read at its end."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from attrs import evolve

from _ngrc.evidence.ink import MARK, Ink, claim
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.runs import Run
from _ngrc.kernels.kernel import Table
from _ngrc.model.captions import Slot, slots_of, with_captions
from _ngrc.model.curves import CURVED_SHAPES
from _ngrc.model.grammar import Template
from _ngrc.model.graphs import gather
from _ngrc.model.pattern import Recognition, Text
from _ngrc.model.reading_order import lines_of
from _ngrc.parts.kind import Scene
from _ngrc.parts.kinds.marks import Marks
from _ngrc.parts.outlines import Outlines
from _ngrc.tuning import LETTERING


class Texts(Marks):
    """As a mark, a text is round: labels stay upright however their figure is turned."""

    shapes = ("text",)
    sees_fills = False
    _scene: Scene
    _labels: dict[str, list[Run]]  # those that were sighted, by the pattern that they match
    _strokes: dict[tuple[float, float], Table]  # by the middle of a sighting

    def on(self, scene: Scene) -> Texts:
        kind = Texts()
        kind._scene, kind._labels, kind._strokes = scene, {}, {}
        return kind

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        writing, into_ink = self._scene.writing, self._scene.into_image.inverse()
        runs = [
            run
            for run in writing.runs(reach=LETTERING.label)
            if run.length < LETTERING.longest_label * run.height
        ]
        rows = []
        for number, template in enumerate(templates):
            if template.matching:
                writing.orient(runs)
            labels = self._labels[template.matching] = []
            for place, run in enumerate(runs):
                if template.matching and (self._scene.is_late() or not writing.read(run, template.matching)):
                    continue
                labels.append(run)
                fit = 1.0 if run.is_sure or template.matching else LETTERING.lone_fit
                size = run.height * math.sqrt(into_ink.determinant)
                rows.append((*into_ink.apply((run.centre.real, run.centre.imag)), size, fit, number, place))
        marks = np.zeros(len(rows), MARK)
        for name, values in zip(
            ("x", "y", "dx", "fit", "template", "place"), zip(*rows, strict=True), strict=False
        ):
            marks[name] = values
        marks["round"] = True
        return marks

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        """The strokes of its letters are explained too."""
        super().claim(ink, tokens, change)
        for x, y in ink.marks[tokens["track"]][["x", "y"]].tolist():
            if (x, y) not in self._strokes:
                self._strokes[x, y] = self._strokes_in(ink, complex(*self._scene.into_image.apply((x, y))))
            claim(ink, self._strokes[x, y], change)

    def _strokes_in(self, ink: Ink, middle: complex) -> Table:
        """Rows of a track, a start and an end."""
        run = _nearest([run for runs in self._labels.values() for run in runs], middle)
        into_ink, tracks = self._scene.into_image.inverse(), ink.tracks
        box = shapely.Polygon([into_ink.apply(corner) for corner in run.corners]).buffer(PEN)
        ends = tracks["count"] * np.array([[0], [1]])
        is_in = shapely.contains_xy(box, tracks["x"] + ends * tracks["dx"], tracks["y"] + ends * tracks["dy"])
        numbers = np.flatnonzero(is_in.all(axis=0))
        return np.column_stack([numbers, 0 * numbers, tracks["count"][numbers]]).astype(np.float64, order="C")

    def finish(self, recognition: Recognition) -> Recognition:
        grammar, pattern = self._scene.grammar, recognition.pattern
        slots = list(slots_of(grammar, pattern))
        if not (recognition.scores and (slots or self._labels)):
            return recognition
        reader = _Reader(self._scene, Outlines(grammar, recognition))
        labels = reader.labels(recognition, self._labels)
        pattern, captions = with_captions(grammar, pattern, reader.captions(slots) if slots else {})
        is_complete = recognition.complete and not reader.was_late
        return evolve(
            recognition,
            pattern=pattern,
            texts={**recognition.texts, **labels, **captions},
            complete=is_complete,
        )


class _Reader:
    """Gives each run to one token at most: placed texts first, then the innermost host, then the nearest."""

    def __init__(self, scene: Scene, outlines: Outlines) -> None:
        self._scene, self._writing, self._outlines = scene, scene.writing, outlines
        self._labels: list[Run] = []
        self.was_late = False
        self._dividers = outlines.drawn("bar", "connector", "picture", *CURVED_SHAPES)
        self._writing.erase(
            self._dividers, outlines.drawn("picture", "strokes", *CURVED_SHAPES), scene.sheet.pen.width
        )

    def labels(self, recognition: Recognition, sighted: dict[str, list[Run]]) -> dict[str, Text]:
        pattern, found, texts = recognition.pattern, {}, {}
        for token, node in pattern.network.nodes.items():
            if self._outlines.shapes.get(node.part) == "text" and node.part not in recognition.texts:
                matching = self._scene.grammar.nodes[pattern.types[token]].matching
                middle = pattern.poses[node.part].apply((0, 0))
                texts[node.part] = Text("", 0.0, (middle, middle, middle, middle))
                if node.part not in recognition.inferred:
                    run = _nearest(sighted[matching], complex(*middle))
                    found[node.part] = run, matching
        for token in recognition.scores:  # A text may be sought on its own.
            if self._outlines.shapes.get(token) == "text":
                middle = pattern.poses[token].apply((0, 0))
                found[token] = _nearest(sighted[""], complex(*middle)), ""
        self._labels = [run for run, _ in found.values()]
        self._orient(self._labels)
        for token, (run, matching) in found.items():
            texts[token] = self._read(run, matching) or Text("", 0.0, run.corners)
        return texts

    def captions(self, slots: Sequence[Slot]) -> dict[Slot, list[Text]]:
        kinds, outlines = self._scene.grammar.nodes, self._outlines
        inside = [slot for slot in slots if kinds[slot[0].node].relation == "inside"]
        beside = [slot for slot in slots if kinds[slot[0].node].relation == "beside"]
        closed = {host: outlines.enclosed(host) for _, host in inside}
        regions = {host: region or outlines.inside(host) for host, region in closed.items()}
        whole = None if beside else shapely.union_all(shapely.buffer(list(regions.values()), 0))
        runs = [run for run in self._writing.runs(whole, self._dividers) if not self._is_label(run)]
        middles = shapely.STRtree([shapely.Point(run.centre.real, run.centre.imag) for run in runs])
        within = {
            host: [runs[n] for n in sorted(middles.query(region, "contains"))]
            for host, region in regions.items()
        }
        near = self._neighbours({host for _, host in beside}, runs)
        self._orient([run for some in (*within.values(), *near.values()) for run in some])
        free, contents = set(runs), {}

        def precedence(slot: Slot) -> tuple[int, float, bool, bool]:
            (caption, host), kind = slot, kinds[slot[0].node]
            if kind.relation == "inside":
                rank, area = 0 if closed[host] else 2, regions[host].area
            else:
                rank, area = 1 if kind.matching else 3, 0.0
            return rank, area, not kind.matching, bool(caption.joint)

        for slot in sorted(slots, key=precedence):
            (caption, host), kind = slot, kinds[slot[0].node]
            own = [
                run for run in (within if kind.relation == "inside" else near).get(host, ()) if run in free
            ]
            is_one = kind.relation == "beside" and not (caption.joint or kind.matching)
            contents[slot] = self._take(slot, list(_block(own)) if is_one else own, free)
        return contents

    def _is_label(self, run: Run) -> bool:
        box = shapely.Polygon(run.corners)
        return any(
            box.contains(shapely.Point(label.centre.real, label.centre.imag)) for label in self._labels
        )

    def _neighbours(self, hosts: set[str], runs: Sequence[Run]) -> dict[str, list[Run]]:
        """For each host, the runs that are nearer to it than to any other, the nearest first."""
        inks = [(host, ink) for host in sorted(hosts) for ink in self._outlines.of(host)]
        if not (inks and runs):
            return {}
        tree = shapely.STRtree([ink for _, ink in inks])
        boxes = shapely.polygons([run.corners for run in runs])
        (numbers, nearest), distances = tree.query_nearest(boxes, return_distance=True, all_matches=False)
        enclosed, near = {host: self._outlines.enclosed(host) for host in hosts}, {}
        rows = sorted(zip(distances.tolist(), numbers.tolist(), nearest.tolist(), strict=True))
        for host, own in gather((inks[ink][0], (far, number)) for far, number, ink in rows).items():
            outside = {
                runs[number]: far / runs[number].height / LETTERING.beside
                for far, number in own
                if not shapely.contains(enclosed[host], boxes[number].centroid)
            }
            # The later lines of a label are farther off.
            later = [run for run, far in outside.items() if far < 3]
            blocks = (_block([run, *later]) for run, far in outside.items() if far < 1)
            near[host] = list(dict.fromkeys(run for block in blocks for run in block))
        return near

    def _take(self, slot: Slot, runs: Sequence[Run], free: set[Run]) -> list[Text]:
        caption, matching = slot[0], self._scene.grammar.nodes[slot[0].node].matching
        read = {run: text for run in runs if (text := self._read(run, matching))}
        if matching and read and not caption.joint:
            read = dict([max(read.items(), key=lambda entry: round(entry[1].confidence, 1))])
        free.difference_update(read)
        texts = list(read.values())
        lines = [[texts[number] for number in line] for line in lines_of([text.corners for text in texts])]
        return [text for line in lines for text in line] if caption.joint or not texts else [_joined(lines)]

    def _orient(self, runs: Sequence[Run]) -> None:
        if not self._scene.is_late():
            self._writing.orient(runs)

    def _read(self, run: Run, matching: str) -> Text | None:
        if not run.text and self._scene.is_late():
            self.was_late = True
            return Text("", 0.0, run.corners)
        return self._writing.read(run, matching)


def _nearest(runs: Sequence[Run], place: complex) -> Run:
    return min(runs, key=lambda run: abs(run.centre - place))


def _block(runs: Sequence[Run]) -> Iterator[Run]:
    """The first run, and those that continue it on the lines above and below."""
    block = list(runs[:1])
    for run in block:
        yield run
        for other in runs:
            step = (other.centre - run.centre) / run.direction
            is_stacked = abs(step.imag) - (run.breadth + other.breadth) / 2 < LETTERING.leading * run.height
            if other not in block and is_stacked and 2 * abs(step.real) < max(run.length, other.length):
                block.append(other)


def _joined(lines: Sequence[Sequence[Text]]) -> Text:
    texts = [text for line in lines for text in line]
    corners = np.array([text.corners for text in texts]) @ (1, 1j)
    way = max(corners[:, 1] - corners[:, 0], key=abs) or 1
    seen = corners / way
    xs, ys = (seen.real.min(), seen.real.max()), (seen.imag.min(), seen.imag.max())
    a, b, c, d = (complex(way * complex(xs[i], ys[j])) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return Text(
        "\n".join(" ".join(text.text for text in line) for line in lines).strip(),
        math.prod(text.confidence for text in texts),
        ((a.real, a.imag), (b.real, b.imag), (c.real, c.imag), (d.real, d.imag)),
    )


KIND = Texts()
