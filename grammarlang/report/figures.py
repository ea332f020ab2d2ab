"""A symbol as a picture: its nominal figure with the parts named, or a sample."""

from __future__ import annotations

from collections import Counter
from xml.etree.ElementTree import Element

import numpy as np
from numpy.random import default_rng
from PIL import Image

from _ngrc.formats import svg
from _ngrc.formats.images import png_of
from _ngrc.model.affine import Affine
from _ngrc.results.objects import Part, Token
from _ngrc.results.overlay import colour_of, outline
from _ngrc.sampling.legibility import Strokes
from _ngrc.sampling.pen import picture_of
from _ngrc.sampling.sampler import Sample
from grammarlang.report.panels import Panel

SIDE = 200.0
_MARGIN = 28.0
_MOST_LABELS = 7  # past this, a node is named at one of its tokens only


def named_figure(sample: Sample) -> Panel:
    """Each node has a colour. The small cross is the symbol's origin."""
    sample = _fitted(sample)
    figure = sample.as_object()
    parts = [part for part in figure.parts() if part.lines or part.marks or part.texts]
    colours = {name: colour_of(number) for number, name in enumerate(Counter(part.name for part in parts))}
    origin = complex(*sample.pattern.poses[sample.root].apply((0, 0)))
    rows = [_frame(), *(svg.polyline([origin - arm, origin + arm], stroke=svg.GREY) for arm in (4, 4j))]
    rows += [_ink(sample, part, colours[part.name]) for part in parts] or [_ink(sample, figure, "black")]
    if len(parts) <= _MOST_LABELS:
        named = [(part.label, part) for part in parts]
    else:
        named = list({part.name: part for part in reversed(parts)}.items())
    taken: list[tuple[complex, float]] = []
    for name, part in named:
        rows.append(svg.label(name, _free_spot(name, part, taken), 10, fill=colours[part.name]))
    return Panel(SIDE, SIDE, rows)


def plain_figure(sample: Sample) -> Panel:
    sample = _fitted(sample)
    return Panel(SIDE, SIDE, [_frame(), _ink(sample, sample.as_object(), "#222222")])


def _free_spot(name: str, part: Part, taken: list[tuple[complex, float]]) -> complex:
    """At the part's middle, or as few rows above or below it as keep the names apart."""
    left, top, right, bottom = part.bbox
    reach = svg.LETTER_WIDTH * 10 * len(name) / 2
    level = (top + bottom) / 2 if part.lines or part.marks else bottom + 7  # or it would hide a text
    middle = complex(min(max((left + right) / 2, reach), SIDE - reach), level)

    def clashes(spot: complex) -> int:
        return sum(
            abs((spot - at).real) < reach + other and abs((spot - at).imag) < 11 for at, other in taken
        )

    spot = min((middle + 12j * rows for rows in (0, 1, -1, 2, -2)), key=clashes)
    taken.append((spot, reach))
    return spot


def _frame() -> Element:
    return svg.tag("rect", width=SIDE, height=SIDE, rx=6, fill="none", stroke="#dddddd")


def _fitted(sample: Sample) -> Sample:
    left, top, right, bottom = sample.as_object().bbox if sample.routes else (0, 0, 0, 0)
    corners = (
        np.array([left + 1j * top, right + 1j * bottom])
        if sample.routes
        else Strokes(sample.grammar, sample.pattern).corners
    )
    low, high = (
        complex(corners.real.min(), corners.imag.min()),
        complex(corners.real.max(), corners.imag.max()),
    )
    scale = (SIDE - 2 * _MARGIN) / max((high - low).real, (high - low).imag)
    shift = SIDE * (0.5 + 0.5j) - scale * (low + high) / 2
    motion = Affine(scale, 0, 0, scale, shift.real, shift.imag)
    return sample.moved(motion).lettered(default_rng(0))


def _ink(sample: Sample, token: Token, colour: str) -> Element:
    shapes = [outline(line) for line in token.lines]
    for mark in token.marks:
        template = sample.grammar.symbols[sample.pattern.types[mark.symbol]].template
        if template and template.ink:
            shapes.append(_picture(picture_of(template), mark.pose, colour))
        elif template and template.strokes:
            pose = Affine(*mark.pose)
            shapes += (svg.polyline(complex(*pose.apply(p)) for p in stroke) for stroke in template.strokes)
        else:
            shapes.append(outline(mark, fill=colour if mark.filled and not mark.points else "none"))
    for text in token.texts:
        left, top, right, bottom = text.bbox
        middle = complex(left + right, top + bottom) / 2
        shapes.append(svg.text(text.text, middle, 1.3 * (bottom - top), fill=colour, stroke="none"))
    return svg.tag("g", *shapes, fill="none", stroke=colour, stroke_width=2)


def _picture(ink: Image.Image, pose: tuple[float, ...], colour: str) -> Element:
    tinted = Image.new("RGB", ink.size, colour)
    tinted.putalpha(ink)
    matrix = f"matrix({' '.join(map(str, pose))})"
    address = svg.data_address(png_of(tinted), "png")
    return svg.tag("image", x=-0.5, y=-0.5, width=1, height=1, transform=matrix, href=address)
