"""A diagram's legend: the shapes, heads and links that its grammar allows, as the search needs them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product

import numpy as np
from attrs import frozen

from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.captions import captions_of, without_captions
from _ngrc.model.courses import placed
from _ngrc.model.diagrams import ENDS, ROLL, Port, Seat, notation_of
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar, Pin
from _ngrc.model.graphs import gather
from _ngrc.model.lines import shape_of
from _ngrc.model.pattern import Route
from _ngrc.model.spelling import Speller
from _ngrc.plan.contours import Contour, Trace, binding, contour_of, traces_of
from _ngrc.plan.forms import Form, Forms

NO_HEAD = -1
_TURN_STEP = 15  # degrees between the angles from which a shape is fitted
_SHIFTS = ((0, 0, 0, 0, 1, 0), (0, 0, 0, 0, 0, 1))


@frozen(eq=False)
class Stance:
    """One way in which a shape may lie: an alternative of its `pose`, at one angle."""

    pose: Fleximap
    metric: Table  # of the pose, wherever it is shifted
    frame: Affine


@frozen(eq=False)
class Shape:
    """One form of one of a diagram's nodes."""

    node: str
    contour: Contour
    stances: list[Stance]
    ports: dict[Port, Pin | None]  # None for the outline
    choices: float  # the nats that it takes to say which form it is
    takes_text: bool  # inside it


@frozen(eq=False)
class Head:
    """Its tip is at the origin, its back is at x = -1, and its farthest side is at y = 1 or -1."""

    traces: list[Trace]
    slimness: float  # its half width over its length, as it is drawn


@frozen(eq=False)
class Link:
    """One form of one of a diagram's links."""

    node: str
    form: Form
    shaft: str  # the connector's token
    ports: tuple[tuple[Port, ...], tuple[Port, ...]]
    heads: tuple[int, int]  # their numbers in the legend
    head_poses: tuple[
        dict[str, Affine], dict[str, Affine]
    ]  # of the symbol tokens at each end, in its head's frame


@frozen(eq=False)
class PlacedShape:
    shape: Shape
    poses: Mapping[str, Affine]  # of its symbol tokens


@frozen(eq=False)
class PlacedLink:
    link: Link
    route: Route
    ends: tuple[tuple[int, Port] | None, ...]  # the number of the shape at each end, and its port
    heads: tuple[Affine | None, ...]  # the frame of each


class Legend:
    def __init__(self, grammar: Grammar, symbol: str) -> None:
        hosts = {one.host for one in captions_of(grammar) if grammar.nodes[one.node].relation == "inside"}
        self.has_text = bool(hosts)
        self.grammar = grammar = without_captions(grammar)
        self.notation, forms = notation_of(grammar, symbol), Forms(grammar)
        self._edges = {(edge.first, edge.second): id_ for id_, edge in grammar.network.edges.items()}
        self.shapes: list[Shape] = []
        for node in self.notation.shapes:
            part = grammar.network.nodes[node].part
            pins = {pin.name: pin for pin in grammar.symbols[part].pins}
            ports = {port: pins.get(port.pin) for port in self.notation.ports_of(node)}
            for form in forms.of(part):
                if traces_of(grammar, form, form.pattern.network.symbols):
                    contour = contour_of(grammar, form)
                    stances = list(_stances(contour, grammar.symbols[part].poses))
                    self.shapes.append(
                        Shape(
                            node,
                            contour,
                            stances,
                            ports,
                            math.log(len(forms.of(part))) / 2,
                            not hosts.isdisjoint({node, *form.pattern.types.values()}),
                        )
                    )
        self.heads: list[Head] = []
        self.links = [
            self._link(node, form)
            for node in self.notation.links
            for form in forms.of(grammar.network.nodes[node].part)
        ]

    def spell(
        self, speller: Speller, shapes: Sequence[PlacedShape], links: Sequence[PlacedLink]
    ) -> tuple[str, dict[str, Route]]:
        """Write a diagram down. Returns its token, and the route of each connector's."""
        middle = np.mean([next(iter(one.poses.values())).apply((0, 0)) for one in shapes], axis=0)
        root, nodes, routes = (
            speller.symbol(self.notation.symbol, Affine.translation(*middle.tolist())),
            [],
            {},
        )
        for one in shapes:
            form = one.shape.contour.form
            nodes.append(speller.node(one.shape.node, root, speller.copy(form.pattern, one.poses)[form.root]))
        ends: list[tuple[tuple[int, Port], tuple[str, Seat]]] = []
        for wire in links:
            link, (start, *_, end) = wire.link, wire.route.points
            drawn = link.form.pattern.poses
            frame = Affine.from_segment(start, end if math.dist(start, end) > 1 else (start[0] + 1, start[1]))
            poses = {token: frame @ drawn[link.shaft].inverse() @ pose for token, pose in drawn.items()}
            for head, own in zip(wire.heads, link.head_poses, strict=True):
                poses.update((token, (head or IDENTITY) @ pose) for token, pose in own.items())
            names = speller.copy(link.form.pattern, poses)
            routes[names[link.shaft]] = wire.route
            token = speller.node(link.node, root, names[link.form.root])
            ends += ((at, (token, (link.node, name))) for name, at in zip(ENDS, wire.ends, strict=True) if at)
        members = [(token, (one.shape.node, ROLL)) for token, one in zip(nodes, shapes, strict=True)]
        rings, at_ports = [[(root, self.notation.own), *members]], gather(ends)
        for number, one in enumerate(shapes):
            rings += (
                [(nodes[number], port.seat), *at_ports.get((number, port), ())] for port in one.shape.ports
            )
        for ring in rings:
            for (first, out), (second, into) in pairwise([*ring, ring[0]]):
                edge = self._edges[self.notation.hook(out, "out"), self.notation.hook(into, "in")]
                speller.edge(edge, speller.hooks[first], speller.hooks[second])
        return root, routes

    def _link(self, node: str, form: Form) -> Link:
        """Every part besides the connector belongs to the head at the end that it is drawn nearer to."""
        pattern, heads, poses = form.pattern, list[int](), list[dict[str, Affine]]()
        shaft = next(
            t for t in pattern.network.symbols if shape_of(self.grammar, pattern.types[t]) == "connector"
        )
        back = pattern.poses[shaft].inverse()
        parts = [
            one.part for one in pattern.network.nodes.values() if one.whole == form.root and one.part != shaft
        ]
        for side in (-1, 1):
            tokens = [
                t
                for part in parts
                if ((back @ pattern.poses[part]).e > 0) == (side > 0)
                for t in form.under(part)
            ]
            frame, traces = Affine.scaling(side) @ back, traces_of(self.grammar, form, tokens)
            points = np.concatenate(
                [np.zeros(0, complex), *(placed(trace.points, frame) for trace in traces)]
            )
            width = float(np.abs(points.imag).max(initial=0))
            if not width:
                heads.append(NO_HEAD)
                poses.append({})
                continue
            length = max(float(0.5 - points.real.min()), width / 4)
            frame = Affine.scaling(1 / length, 1 / width) @ Affine.translation(-0.5, 0) @ frame
            head = Head([Trace("", placed(t.points, frame), t.is_filled) for t in traces], width / length)
            if (
                known := next((n for n, other in enumerate(self.heads) if _is_same(head, other)), None)
            ) is None:
                self.heads.append(head)
            heads.append(len(self.heads) - 1 if known is None else known)
            poses.append({token: frame @ pattern.poses[token] for token in tokens})
        return Link(node, form, shaft, self.notation.links[node], (heads[0], heads[1]), (poses[0], poses[1]))


def _is_same(one: Head, other: Head) -> bool:
    fills, others = ([trace.is_filled for trace in head.traces] for head in (one, other))
    points = (np.concatenate([trace.points for trace in head.traces]) for head in (one, other))
    return fills == others and abs(one.slimness - other.slimness) < 1e-6 and _gap(*points) < 1e-6


def _gap(points: Table, others: Table) -> float:
    """Hausdorff's distance."""
    gaps = np.abs(points[:, None] - others)
    return float(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()))


def _stances(contour: Contour, poses: Sequence[Fleximap]) -> Iterator[Stance]:
    """The most upright first, and none that looks like an earlier one."""
    seen: list[Table] = []
    points = contour.points - contour.points.mean()
    alike = 0.8 * float(np.abs(contour.tangents).max())
    angles = sorted(range(-180 + _TURN_STEP, 181, _TURN_STEP), key=lambda angle: (angle % 90 > 0, abs(angle)))
    for pose in poses:
        metric = binding(pose, _SHIFTS)
        turn = np.array([0, 1, -1, 0, 0, 0]) * math.pi / 180
        lean = np.array([0, 0, 1, 0, 0, 0]) * math.pi / 180
        for shear, angle in product((0, _TURN_STEP, -_TURN_STEP), angles):
            motion = angle * turn + shear * lean
            if motion @ metric @ motion > 3 or (shear and angle):
                continue
            frame = Affine(*pose.nominal.as_six()[:4], 0, 0) @ Affine.rotation(angle)
            frame @= Affine(1, 0, math.tan(math.radians(shear)), 1, 0, 0)
            turned = placed(points, frame) / math.sqrt(abs(frame.determinant))
            if all(_gap(turned, other) > alike for other in seen):
                seen.append(turned)
                yield Stance(pose, metric, frame)
