"""Diagrams with their true graphs, drawn with no knowledge of any grammar. Points are complex."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter, ImageFont
from scipy.ndimage import gaussian_filter1d

from _ngrc.model.graphs import Partition, gather
from benchmarks.drawings.geometry import Json

Points = NDArray[np.complex128]
Pin = tuple[int, str]  # a component's number, and the name of its pin if that matters

_FINE = 3
_STEPS = ("Read order", "Check stock", "Pack", "Send bill", "Wait", "Log error", "Add one", "Save file")
_QUESTIONS = ("Paid?", "Done?", "Valid?", "Empty?")
# The shades of paper, fill, outline, wire and text; pen; corner radius; shadow; head, its length and its gap.
_STYLES = {
    "pastel": (255, 238, 135, 50, 50, 1.5, 0.0, 0, "solid", 9, 3),
    "plain": (255, 255, 0, 0, 0, 1.1, 0.15, 0, "notched", 9, 1),
    "shadowed": (255, 228, 130, 0, 0, 1.3, 0.15, 3, "notched", 10, 1),
    "filled": (255, 110, 75, 110, 255, 1.4, 0.16, 0, "solid", 9, 0),
    "flat": (255, 205, 205, 70, 20, 1.8, 0.12, 0, "open", 10, 2),
    "dark": (35, 45, 200, 210, 215, 1.4, 0.0, 0, "solid", 10, 2),
    "whiteboard": (232, 232, 60, 60, 60, 2.6, 0.0, 0, "open", 15, 4),
}


class Canvas:
    def __init__(
        self, rng: Generator, size: complex, zoom: float, paper: int = 255, tremor: float = 0.0
    ) -> None:
        self._rng, self._zoom, self._tremor = rng, zoom, tremor
        self._image = Image.new(
            "L", (_FINE * round(zoom * size.real), _FINE * round(zoom * size.imag)), paper
        )
        self._draw = ImageDraw.Draw(self._image)

    def stroke(self, points: Sequence[complex] | Points, shade: int, width: float, dash: float = 0.0) -> None:
        line = _even(np.array(points, complex))
        if self._tremor:
            noise = gaussian_filter1d(self._rng.normal(size=(2, len(line))), 25, axis=1)
            line = line + 9 * self._tremor * (noise[0] + 1j * noise[1])
        step = round(dash) or len(line)
        for start in range(0, len(line), 2 * step):
            self._draw.line(
                self._fine(line[start : start + step + 1]), shade, round(_FINE * self._zoom * width), "curve"
            )

    def fill(self, points: Sequence[complex] | Points, shade: int) -> None:
        self._draw.polygon(self._fine(np.array(points, complex)), shade)

    def write(self, text: str, middle: complex, shade: int, paper: int | None = None) -> None:
        font, (place,) = ImageFont.load_default(_FINE * self._zoom * 14), self._fine(np.array([middle]))
        if paper is not None:
            left, top, right, bottom = self._draw.textbbox(place, text, font, "mm")
            self._draw.rectangle([left - 9, top - 12, right + 9, bottom + 12], paper)
        self._draw.text(place, text, shade, font, "mm")

    def box(self, points: Points) -> list[float]:
        return [
            round(self._zoom * float(edge(axis)), 1)
            for edge in (np.min, np.max)
            for axis in (points.real, points.imag)
        ]

    def image(self) -> Image.Image:
        image = self._image.reduce(_FINE)
        if not self._tremor:
            return image
        grey = np.asarray(image.filter(ImageFilter.GaussianBlur(0.6))) * np.linspace(1, 0.85, image.width)
        return Image.fromarray((grey + self._rng.normal(0, 3, grey.shape)).clip(0, 255).astype(np.uint8))

    def _fine(self, points: Points) -> list[tuple[float, float]]:
        return [(point.real, point.imag) for point in (_FINE * self._zoom * points).tolist()]


def office(rng: Generator, number: int) -> tuple[Image.Image, Json]:
    """A flowchart down the page, as editors, office suites and whiteboards draw one."""
    style = list(_STYLES)[number % len(_STYLES)]
    paper, fill, edge, wire, text, pen, radius, shadow, head, length, gap = _STYLES[style]
    kinds = [
        "terminator",
        *rng.choice(["process", "decision", "data"], rng.integers(2, 6), p=[0.5, 0.35, 0.15]),
        "terminator",
    ]
    canvas = Canvas(rng, 620 + 135j * len(kinds), rng.uniform(1, 2), paper, style == "whiteboard")
    shapes = [(str(kind), 290 + 135j * (row + 0.5)) for row, kind in enumerate(kinds)]
    halves = [
        complex(rng.uniform(52, 72), rng.uniform(36, 42) if kind == "decision" else rng.uniform(19, 28))
        for kind in kinds
    ]
    routes: list[tuple[int, int, str, list[complex]]] = []
    lane = 0
    for row, (kind, middle) in enumerate(shapes[: len(kinds) - 1]):
        below = shapes[row + 1][1] - 1j * halves[row + 1].imag
        routes.append((row, row + 1, "yes" * (kind == "decision"), [middle + 1j * halves[row].imag, below]))
        earlier = [
            k
            for k in range(row)
            if kinds[k] == "process" and not any(r[1] == k and r[2] == "no" for r in routes)
        ]
        if kind == "decision" and earlier and rng.random() < 0.6:
            target, lane = earlier[rng.integers(len(earlier))], lane + 1
            x, stop = 185 - 35 * lane, shapes[target][1] - halves[target].real
            routes.append(
                (
                    row,
                    target,
                    "no",
                    [middle - halves[row].real, x + 1j * middle.imag, x + 1j * stop.imag, stop],
                )
            )
        elif kind == "decision":
            shapes.append(("process", middle + 230))
            halves.append(complex(58, 24))
            routes.append((row, len(shapes) - 1, "no", [middle + halves[row].real, middle + 172]))
            if kinds[row + 1] in ("process", "terminator"):
                stop = shapes[row + 1][1] + halves[row + 1].real
                routes.append((len(shapes) - 1, row + 1, "", [middle + 230 + 24j, middle + 230 + 135j, stop]))
    nodes, is_oval = [], rng.random() < 0.4
    for number_, ((kind, middle), half) in enumerate(zip(shapes, halves, strict=True)):
        outline = middle + _flowchart_shape(kind, half, radius, is_oval)
        if shadow:
            canvas.fill(outline + shadow * (0.7 + 1j), 190)
        canvas.fill(outline, fill)
        canvas.stroke(outline, edge, pen)
        words = (
            ("End" if number_ else "Start")
            if kind == "terminator"
            else str(rng.choice(_QUESTIONS if kind == "decision" else _STEPS))
        )
        canvas.write(words, middle, text)
        nodes.append({"id": number_, "kind": kind, "bbox": canvas.box(outline), "text": words})
    for *_, label, corners in routes:
        way = (corners[-1] - corners[-2]) / abs(corners[-1] - corners[-2])
        tip = corners[-1] - gap * way
        canvas.stroke(
            [*corners[:-1], tip - way * (head != "open") * length / 2],
            wire,
            pen,
            4 * (rng.random() < 0.12) * (1 + (style == "whiteboard")),
        )
        barbs = [tip + way * length * (-1 + 0.5j), tip, tip + way * length * (-1 - 0.5j)]
        if head == "open":
            canvas.stroke(barbs, wire, pen)
        else:
            canvas.fill(barbs + [tip - 0.75 * length * way] * (head == "notched"), wire)
        if label:
            middle, is_on = (corners[0] + corners[1]) / 2, style in ("pastel", "plain", "dark")
            aside = 20 if corners[0].real == corners[1].real else -13j
            canvas.write(
                label, middle + aside * (not is_on), wire if style == "dark" else 20, paper if is_on else None
            )
    return canvas.image(), {
        "nodes": nodes,
        "links": [{"from": a, "to": b, "text": label} for a, b, label, _ in routes],
    }


def logic(rng: Generator, number: int) -> tuple[Image.Image, Json]:
    """Columns of gates, whose wires fork and cross."""
    columns = [int(rng.integers(2, 4)), *rng.integers(1, 4, rng.integers(1, 3)).tolist()]
    canvas, pen = (
        Canvas(rng, 230 * len(columns) + 120 + 400j, rng.uniform(1, 1.8), tremor=0.5 * (number % 4 == 3)),
        rng.uniform(1.3, 2.4),
    )
    tall, wide, apart, has_dots = (
        rng.uniform(44, 58),
        rng.uniform(1.05, 1.35),
        rng.uniform(0.22, 0.3),
        rng.random() < 0.7,
    )
    nodes: list[Json] = []
    nets: list[list[Pin]] = []
    outputs: list[tuple[int, complex]] = []
    for column, count in enumerate([*columns, 0]):
        pins, made = list[tuple[int, str, complex]](), []
        while not pins and count:
            middles = [
                150 + 230 * column + 1j * (400 * (row + 0.5) / count + rng.uniform(-28, 28))
                for row in range(count)
            ]
            kinds = rng.choice(["and", "or", "not"], count, p=[0.4, 0.4, 0.2]).tolist()
            gates = [
                _gate(kind, middle, tall, wide, apart) for kind, middle in zip(kinds, middles, strict=True)
            ]
            pins = [
                (len(nodes) + row, name, at)
                for row, (_, own, _) in enumerate(gates)
                for name, at in own.items()
            ]
            if any(abs((at - out).imag) < 9 for *_, at in pins for _, out in outputs):
                pins = []
        for kind, (strokes, _, out) in zip(kinds, gates, strict=True) if count else ():
            for stroke in strokes:
                canvas.stroke(stroke, 0, pen)
            made.append((len(nodes), out))
            nodes.append({"id": len(nodes), "kind": kind, "bbox": canvas.box(np.concatenate(strokes))})
        sources = (
            rng.integers(-(not outputs or rng.random() < 0.3), len(outputs), len(pins)).tolist()
            if pins
            else []
        )
        for lane, (gate, out) in enumerate(outputs):
            own = [pin for pin, source in zip(pins, sources, strict=True) if source == lane]
            x = 230 * column + 12 + 20 * lane
            nets.append([(gate, "out"), *((node, name) for node, name, _ in own)])
            levels = [out.imag, *(at.imag for *_, at in own)]
            canvas.stroke([out, complex(x, out.imag) if own else out + 34], 0, pen)
            if own:
                canvas.stroke([complex(x, min(levels)), complex(x, max(levels))], 0, pen)
            for *_, at in own:
                canvas.stroke([complex(x, at.imag), at], 0, pen)
            for level in sorted(levels)[1:-1] * has_dots:
                canvas.fill(complex(x, level) + 2 * pen * _arc(0, 360), 0)
        for node, name, at in (pin for pin, source in zip(pins, sources, strict=True) if source < 0):
            canvas.stroke([complex(230 * column + (78 if column else 50), at.imag), at], 0, pen)
            nets.append([(node, name)])
        outputs = made
    return canvas.image(), {"nodes": nodes, "nets": nets}


def circuit(rng: Generator, number: int) -> tuple[Image.Image, Json]:
    """A ladder network. Each rung has a component, and so have some stretches of its rails."""
    rungs = int(rng.integers(2, 5))
    xs, ys = np.cumsum(rng.uniform(130, 190, rungs)) - 70, (60.0, rng.uniform(200, 260))
    canvas = Canvas(
        rng, complex(xs[-1] + 80, ys[1] + 60), rng.uniform(1, 1.8), tremor=0.4 * (number % 4 == 3)
    )
    pen, size = rng.uniform(1.3, 2.2), rng.uniform(36, 48)
    spans = [((k, 0), (k, 1)) for k in range(rungs)] + [
        ((k, j), (k + 1, j)) for k in range(rungs - 1) for j in (0, 1)
    ]
    nodes: list[Json] = []
    nets: dict[tuple[int, int], list[Pin]] = {end: [] for span in spans for end in span}
    for place, span in enumerate(spans):
        first, last = span[:: rng.choice([1, -1])]
        start, end = (complex(xs[k], ys[j]) for k, j in (first, last))
        if place >= rungs and span[0][1] == 1 and rng.random() < 0.7:
            canvas.stroke([start, end], 0, pen)
            joined, other = nets[first], nets[last]
            joined += other
            nets.update({key: joined for key, net in nets.items() if net is other})
            continue
        kind, way = (
            str(rng.choice(["resistor", "capacitor", "diode", "lamp"])),
            (end - start) / abs(end - start),
        )
        strokes, reach = _component(kind, rng)
        middle = start + (end - start) * rng.uniform(0.44, 0.56)
        strokes = [middle + size * way * stroke for stroke in strokes]
        for stroke in (
            *strokes,
            np.array([start, middle - size * way * reach]),
            np.array([middle + size * way * reach, end]),
        ):
            canvas.stroke(stroke, 0, pen)
        nets[first].append((len(nodes), "anode" * (kind == "diode")))
        nets[last].append((len(nodes), "cathode" * (kind == "diode")))
        nodes.append({"id": len(nodes), "kind": kind, "bbox": canvas.box(np.concatenate(strokes))})
    return canvas.image(), {"nodes": nodes, "nets": list({id(net): net for net in nets.values()}.values())}


def petri(rng: Generator, number: int) -> tuple[Image.Image, Json]:
    """Columns of places and of transitions in turn. Some places hold tokens, and the bars may be solid."""
    columns, radius, is_solid = int(rng.integers(3, 8)), rng.uniform(16, 24), number % 2 == 0
    half, pen = complex(rng.uniform(5, 8) if is_solid else rng.uniform(8, 16), radius), rng.uniform(1.1, 2)
    canvas = Canvas(rng, complex(125 * columns + 20, 380), rng.uniform(1.1, 1.8))
    nodes, links, before = list[Json](), list[Json](), list[tuple[int, complex]]()
    for column in range(columns):
        rows = sorted(rng.choice(3, rng.integers(1, 3), replace=False).tolist())
        own = [(len(nodes) + k, complex(70 + 125 * column, 70 + 115 * row)) for k, row in enumerate(rows)]
        for node, middle in own:
            corners = half.real * np.array([-1, 1, 1, -1, -1]) + 1j * radius * np.array([-1, -1, 1, 1, -1])
            outline = middle + (corners if column % 2 else radius * _arc(0, 360))
            canvas.stroke(outline, 0, pen)
            if is_solid if column % 2 else rng.random() < 0.3:
                canvas.fill(outline if column % 2 else middle + 4 * _arc(0, 360), 0)
            canvas.write(f"{'pt'[column % 2]}{node}", middle + 1j * (radius + 13), 0)
            nodes.append(
                {"id": node, "kind": ("place", "transition")[column % 2], "bbox": canvas.box(outline)}
            )
        pairs = {(one, own[rng.integers(len(own))]) for one in before}
        pairs |= {(before[rng.integers(len(before))], one) for one in own if before}
        for (first, start), (last, end) in sorted(pairs, key=lambda pair: (pair[0][0], pair[1][0])):
            way = (end - start) / abs(end - start)
            reaches = (radius, half.real / way.real)[:: 1 if column % 2 else -1]
            tail, tip = start + way * reaches[0], end - way * reaches[1]
            canvas.stroke([tail, tip - 6 * way], 0, pen)
            canvas.fill(tip - way * np.array([0, 11 + 4.5j, 11 - 4.5j]), 0)
            links.append({"from": first, "to": last})
        before = own
    return canvas.image(), {"nodes": nodes, "links": links}


GENERATORS: dict[str, Callable[[Generator, int], tuple[Image.Image, Json]]] = {
    "office": office,
    "logic": logic,
    "circuit": circuit,
    "petri": petri,
}


def write_suite(name: str, folder: Path, count: int, seed: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    truth = {}
    for number in range(count):
        image, truth[f"{name}-{number:03}.png"] = GENERATORS[name](
            np.random.default_rng([seed, number]), number
        )
        image.save(folder / f"{name}-{number:03}.png")
    (folder / "truth.json").write_text(json.dumps(truth))


def netlist_fault(true: Json, objects: Sequence[Json]) -> str:
    """Nothing if the components are the true ones, and the same pins are joined."""
    if len(objects) != 1:
        return f"{len(objects)} objects"
    data, numbers = objects[0]["data"], {}
    for node in data["nodes"]:
        middle = np.reshape(node["bbox"], (2, 2)).mean(axis=0)
        for wanted in true["nodes"]:
            if wanted["kind"] == node["kind"] and np.all(
                (wanted["bbox"][:2] < middle) & (middle < wanted["bbox"][2:])
            ):
                numbers[node["id"]] = wanted["id"]
    if not len(set(numbers.values())) == len(true["nodes"]) == len(data["nodes"]):
        return f"{len(set(numbers.values()))} of {len(true['nodes'])} components, among {len(data['nodes'])}"
    named = {(node, pin) for net in true["nets"] for node, pin in net}
    joined: Partition[tuple[int, object]] = Partition()
    pins: dict[tuple[int, object], Pin] = {}
    for link in data["links"]:
        places = []
        for end, tip in (("from", link["points"][0]), ("to", link["points"][-1])):
            if link[end] is not None:
                node, pin = numbers[link[end]], link[f"{end}_pin"]
                places.append((node, pin or (round(tip[0] / 8), round(tip[1] / 8))))
                pins[places[-1]] = node, pin if (node, pin) in named else ""
        joined.merge(places[0], places[-1])
    found = sorted(map(sorted, gather((joined.leader(place), pin) for place, pin in pins.items()).values()))
    wanted = sorted(sorted((node, pin) for node, pin in net) for net in true["nets"])
    return "" if found == wanted else f"{[net for net in found if net not in wanted]} among {len(found)} nets"


def _even(points: Points) -> Points:
    """About a pixel apart, with the corners kept."""
    pieces = [np.linspace(a, b, int(abs(b - a)) + 1, endpoint=False) for a, b in pairwise(points)]
    return np.concatenate([*pieces, points[-1:]])


def _arc(first: float, last: float) -> Points:
    return np.exp(1j * np.radians(np.linspace(first, last, 25)))


def _bow(start: complex, pull: complex, end: complex) -> Points:
    t = np.linspace(0, 1, 20)
    return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * pull + t**2 * end)


def _flowchart_shape(kind: str, half: complex, radius: float, is_oval: bool) -> Points:
    x, y = half.real, half.imag
    if kind == "decision":
        return np.array([-x, -1j * y, x, 1j * y, -x])
    if kind == "data":
        return np.array(
            [
                -x + y / 2 - 1j * y,
                x + y / 2 - 1j * y,
                x - y / 2 + 1j * y,
                -x - y / 2 + 1j * y,
                -x + y / 2 - 1j * y,
            ]
        )
    if kind == "terminator" and is_oval:
        ring = np.concatenate([_arc(0, 180), _arc(180, 360)])
        return np.asarray(x * ring.real + 1j * y * ring.imag)
    r = y if kind == "terminator" else 2 * y * radius
    signs = ((1, 1), (-1, 1), (-1, -1), (1, -1))
    corners = [
        complex(i * (x - r), j * (y - r)) + r * _arc(90 * k, 90 * k + 90) for k, (i, j) in enumerate(signs)
    ]
    return np.concatenate([*corners, corners[0][:1]])


def _gate(
    kind: str, middle: complex, tall: float, wide: float, apart: float
) -> tuple[list[Points], dict[str, complex], complex]:
    """Its strokes, its inputs and its output."""
    x, pins = wide / 2, {"a": -wide / 2 - 1j * apart, "b": -wide / 2 + 1j * apart}
    if kind == "and":
        strokes = [np.array([-x + 0.5j, -x - 0.5j, *(x - 0.5 + 0.5 * _arc(-90, 90)), -x + 0.5j])]
    elif kind == "or":
        side = np.array([-x - 0.5j, *_bow(-0.2 - 0.5j, 0.55 * x - 0.5j, x)])
        strokes = [side, side.conj(), _bow(-x - 0.5j, -x + 0.3, -x + 0.5j)]
        pins = {name: at + 0.15 * (1 - 4 * apart**2) for name, at in pins.items()}
    else:
        strokes, pins = (
            [np.array([-0.4 - 0.4j, 0.32, -0.4 + 0.4j, -0.4 - 0.4j]), 0.41 + 0.09 * _arc(0, 360)],
            {"a": -0.4},
        )
        x = 0.5
    return (
        [middle + tall * stroke for stroke in strokes],
        {name: middle + tall * at for name, at in pins.items()},
        middle + tall * x,
    )


def _component(kind: str, rng: Generator) -> tuple[list[Points], float]:
    """Its strokes, along the x axis, and how far from its middle the wires start."""
    y = rng.uniform(0.85, 1.15)
    if kind == "resistor":
        peaks = np.linspace(-0.55, 0.55, 6) + 0.2j * y * rng.choice([1, -1]) * (-1) ** np.arange(6)
        return [np.array([-0.66, *peaks, 0.66])], 0.66
    if kind == "capacitor":
        return [np.array([x - 0.45j * y, x + 0.45j * y]) for x in (-0.12, 0.12)], 0.12
    if kind == "diode":
        return [
            np.array([-0.35 - 0.38j * y, 0.35, -0.35 + 0.38j * y, -0.35 - 0.38j * y]),
            0.35 + 0.38j * y * np.array([-1, 1]),
        ], 0.35
    return [
        0.48 * _arc(0, 360),
        *(0.48 * np.array([-way, way]) for way in np.exp([0.25j * np.pi, 0.75j * np.pi])),
    ], 0.48
