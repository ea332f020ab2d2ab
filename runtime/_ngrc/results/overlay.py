"""A result as SVG: each object in a colour of its own, over the image."""

from __future__ import annotations

from collections.abc import Sequence
from colorsys import hls_to_rgb
from itertools import starmap
from statistics import median
from xml.etree.ElementTree import Element

from _ngrc.formats import svg
from _ngrc.model.affine import Affine, Point, direction
from _ngrc.results.ink import Line, Mark, Text, stretches_of
from _ngrc.results.objects import Object, inks_of
from _ngrc.results.readers import kind_of
from _ngrc.results.result import Result

_COLOURS = ("#e6194b", "#0072e3", "#00a050", "#f57c00", "#9c27b0", "#00a0b0", "#e020c0", "#8d6e00")
_DOUBT = "#ffb000"
_GOLDEN_TURN = 0.381966  # hues this far apart never come round to the same one
_SHOWN_SIDES = (320, 1200)  # CSS pixels: the least and the most for the picture's longer side
_PEN, _LETTERS = 1 / 350, 1 / 45  # of the image's longer side
_PEN_OF_LINE = 1 / 12  # the most, of an object's median line, so that a fine mesh stays open


def overlay(result: Result, backdrop: bytes | None) -> str:
    """User units are pixels, with (0, 0) at the centre of the first, as in the result."""
    width, height = result.size
    side = max(width, height)
    zoom = min(max(side, _SHOWN_SIDES[0]), _SHOWN_SIDES[1]) / side
    area: dict[str, object] = {"x": -0.5, "y": -0.5, "width": width, "height": height}
    rows = [svg.title(result.image or "result"), svg.tag("rect", **area, fill="white")]
    if backdrop:
        link = {"xlink:href": svg.data_address(backdrop, "jpeg")}
        rows.append(svg.tag("image", **area, preserveAspectRatio="none", opacity=0.55, **link))
    rows += (_drawing(found, colour_of(number), side) for number, found in enumerate(result.objects))
    rows += (_name(found, colour_of(number), result.size) for number, found in enumerate(result.objects))
    rows += (ring for found in result.objects for ring in _doubted(found, side))
    return svg.document(
        *rows,
        **{"xmlns:xlink": "http://www.w3.org/1999/xlink"},
        width=width * zoom,
        height=height * zoom,
        viewBox=f"-0.5 -0.5 {width} {height}",
    )


def colour_of(number: int) -> str:
    """The colour of a result's object, counted from 0."""
    if number < len(_COLOURS):
        return _COLOURS[number]
    channels = hls_to_rgb(number * _GOLDEN_TURN % 1, 0.32 + 0.06 * (number % 3), 0.85)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def _drawing(found: Object, colour: str, side: int) -> Element:
    lines, pen = found.lines, side * _PEN
    if lines:
        pen = min(pen, max(pen / 10, _PEN_OF_LINE * median(line.length for line in lines)))
    dashes = f"{3 * pen:.3g} {4 * pen:.3g}"
    return svg.tag(
        "g",
        svg.title(f"{found.type}, score {found.score:.1f}"),
        *(_stroke(ink, dashes) for ink in inks_of(found)),
        *(_text_box(text, pen) for text in found.texts),
        data_symbol=found.symbol,
        fill="none",
        stroke=colour,
        stroke_width=f"{pen:.3g}",
        stroke_linecap="round",
        stroke_linejoin="round",
    )


def _doubted(found: Object, side: int) -> list[Element]:
    """A ring round the place for which its reader declined it."""
    data = found.data if kind_of(found.data) else None
    if not (data and data.get("reason") and data.get("place")):
        return []
    (x, y), pen = data["place"], f"{1.5 * side * _PEN:.3g}"
    style = {"fill": _DOUBT, "fill_opacity": 0.25, "stroke": _DOUBT, "stroke_width": pen}
    return [svg.tag("circle", svg.title(data["reason"]), cx=x, cy=y, r=1.5 * side * _LETTERS, **style)]


def _stroke(ink: Line | Mark, dashes: str) -> Element:
    if isinstance(ink, Mark) or not (ink.absent or (ink.gaps and not ink.inferred)):
        return outline(ink, data_symbol=ink.symbol, stroke_dasharray=dashes if ink.inferred else None)
    pieces = (
        svg.polyline(starmap(complex, points), stroke_dasharray=dashes if is_gap or ink.inferred else None)
        for points, is_gap in stretches_of(ink)
    )
    return svg.tag("g", *pieces, data_symbol=ink.symbol)


def _text_box(text: Text, pen: float) -> Element:
    return svg.polyline(
        starmap(complex, (*text.corners, text.corners[0])),
        svg.title(f"{text.text} ({text.confidence:.0%})"),
        data_symbol=text.symbol,
        stroke_width=f"{pen / 3:.3g}",
        pointer_events="all",
    )


def outline(ink: Line | Mark, **attributes: object) -> Element:
    """A transform would stretch the pen too, so it has points."""
    return svg.polyline(starmap(complex, outline_points(ink)), **attributes)


def outline_points(ink: Line | Mark) -> Sequence[Point]:
    """A closed mark's outline ends where it starts."""
    if isinstance(ink, Line) or ink.points:
        return ink.points
    if ink.shape in ("picture", "strokes"):
        corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]
    else:
        corners = [(x / 2, y / 2) for x, y in map(direction, range(0, 361, 10))]
    return list(map(Affine(*ink.pose).apply, corners))


def _name(found: Object, colour: str, size: tuple[int, int]) -> Element:
    """Above the object's highest point, since a corner of its box may lie in another object."""
    letters = max(size) * _LETTERS
    points = (point for ink in inks_of(found) for point in outline_points(ink))
    middle, top = min(points, key=lambda point: point[1], default=found.position)
    width = svg.LETTER_WIDTH * letters * len(found.type)
    x = max(0.0, min(middle - width / 2, size[0] - width))
    y = max(0.65 * letters, top - 0.7 * letters)
    return svg.label(
        found.type, complex(x, y), letters, "start", fill=colour, font_family="sans-serif", font_weight="bold"
    )
