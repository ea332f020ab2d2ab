"""A result as SVG: each object in a colour of its own, over the image."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Sequence
from colorsys import hls_to_rgb
from html import escape
from statistics import median

from _ngrc.errors import printable
from _ngrc.model.affine import Affine, Point, direction
from _ngrc.results.ink import Line, Mark
from _ngrc.results.objects import Object, inks_of
from _ngrc.results.result import Result

_COLOURS = ("#e6194b", "#0072e3", "#00a050", "#f57c00", "#9c27b0", "#00a0b0", "#e020c0", "#8d6e00")
_GOLDEN_TURN = 0.381966  # hues this far apart never come round to the same one
_SHOWN_SIDES = (320, 1200)  # CSS pixels: the least and the most for the picture's longer side
_PEN, _LETTERS = 1 / 350, 1 / 45  # of the image's longer side
_PEN_OF_LINE = 1 / 12  # the most, of an object's median line, so that a fine mesh stays open
_LETTER_WIDTH = 0.62  # of the font's size; a guess, to keep a name inside the picture


def overlay(result: Result, backdrop: bytes | None) -> str:
    """User units are pixels, with (0, 0) at the centre of the first, as in the result."""
    width, height = result.size
    side = max(width, height)
    zoom = min(max(side, _SHOWN_SIDES[0]), _SHOWN_SIDES[1]) / side
    area = f'x="-0.5" y="-0.5" width="{width}" height="{height}"'
    rows = [
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width * zoom:.5g}" height="{height * zoom:.5g}" viewBox="-0.5 -0.5 {width} {height}">',
        f"<title>{escaped(result.image or 'result')}</title>",
        f'<rect {area} fill="white"/>',
    ]
    if backdrop:
        address = f"data:image/jpeg;base64,{b64encode(backdrop).decode()}"
        rows.append(f'<image {area} preserveAspectRatio="none" opacity="0.55" xlink:href="{address}"/>')
    for number, found in enumerate(result.objects):
        rows += _drawing(found, colour_of(number), side)
    rows += (_name(found, colour_of(number), result.size) for number, found in enumerate(result.objects))
    return "\n".join([*rows, "</svg>\n"])


def colour_of(number: int) -> str:
    """The colour of a result's object, counted from 0."""
    if number < len(_COLOURS):
        return _COLOURS[number]
    channels = hls_to_rgb(number * _GOLDEN_TURN % 1, 0.32 + 0.06 * (number % 3), 0.85)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)


def _drawing(found: Object, colour: str, side: int) -> list[str]:
    lines, pen = found.lines, side * _PEN
    if lines:
        pen = min(pen, max(pen / 10, _PEN_OF_LINE * median(line.length for line in lines)))
    dashes = f' stroke-dasharray="{3 * pen:.3g} {4 * pen:.3g}"'
    return [
        f'<g data-symbol="{escaped(found.symbol)}" fill="none" stroke="{colour}" stroke-width="{pen:.3g}" '
        'stroke-linecap="round" stroke-linejoin="round">',
        f"<title>{escaped(found.type)}, score {found.score:.1f}</title>",
        *(
            f'<{outline(ink)} data-symbol="{escaped(ink.symbol)}"{dashes if ink.inferred else ""}/>'
            for ink in inks_of(found)
        ),
        "</g>",
    ]


def outline(ink: Line | Mark) -> str:
    """An SVG element, without its brackets. A transform would stretch the pen too, so it has points."""
    return f'polyline points="{" ".join(f"{x:.2f},{y:.2f}" for x, y in outline_points(ink))}"'


def outline_points(ink: Line | Mark) -> Sequence[Point]:
    """A mark's outline ends where it starts."""
    if isinstance(ink, Line):
        return ink.points
    if ink.shape == "picture":
        corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5), (-0.5, -0.5)]
    else:
        corners = [(x / 2, y / 2) for x, y in map(direction, range(0, 361, 10))]
    return list(map(Affine(*ink.pose).apply, corners))


def _name(found: Object, colour: str, size: tuple[int, int]) -> str:
    """Above the object's highest point, since a corner of its box may lie in another object."""
    letters = max(size) * _LETTERS
    points = (point for ink in inks_of(found) for point in outline_points(ink))
    middle, top = min(points, key=lambda point: point[1], default=found.position)
    width = _LETTER_WIDTH * letters * len(found.type)
    x = max(0.0, min(middle - width / 2, size[0] - width))
    y = max(letters, top - letters / 3)
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" font-family="sans-serif" font-weight="bold" '
        f'font-size="{letters:.3g}" fill="{colour}" stroke="white" stroke-width="{letters / 6:.3g}" '
        f'paint-order="stroke">{escaped(found.type)}</text>'
    )


def escaped(words: str) -> str:
    return escape(printable(words))
