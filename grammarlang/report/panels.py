"""Laying out the pieces of a drawing on a sheet."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

from attrs import frozen

from _ngrc.formats import svg


@frozen
class Panel:
    """A piece of a drawing, with its top left corner at the origin."""

    width: float
    height: float
    content: Sequence[Element]


def flow(panels: Iterable[Panel], width: float, gap: float) -> Panel:
    """Left to right, in as many rows as `width` needs. With no width, each panel has a row."""
    placed: list[Element] = []
    x = y = right = bottom = 0.0
    for panel in panels:
        if placed and (not width or x + panel.width > width):
            x, y = 0.0, bottom + gap
        placed.append(svg.tag("g", *panel.content, transform=f"translate({svg.points([complex(x, y)])})"))
        right, bottom = max(right, x + panel.width), max(bottom, y + panel.height)
        x += panel.width + gap
    return Panel(right, bottom, placed)


def caption(words: str, size: float = 12, **attributes: object) -> Panel:
    content = svg.text(words, 0.7j * size, size, "start", **attributes)
    return Panel(svg.LETTER_WIDTH * size * len(words), 1.4 * size, [content])


def document(panel: Panel, margin: float = 16.0) -> str:
    width, height = round(panel.width + 2 * margin), round(panel.height + 2 * margin)
    return svg.document(
        svg.tag("rect", width=width, height=height, fill="white"),
        svg.tag("g", *panel.content, transform=f"translate({margin:g},{margin:g})"),
        width=width,
        height=height,
        viewBox=f"0 0 {width} {height}",
        font_family="sans-serif",
        stroke_linecap="round",
        stroke_linejoin="round",
    )
