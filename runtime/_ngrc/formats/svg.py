"""Writing SVG. Points are complex numbers here, and all text is escaped on its way in."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable
from xml.etree.ElementTree import Element, indent, tostring

from _ngrc.errors import printable

LETTER_WIDTH = 0.6  # of the font's size; a guess, to leave room for a name
GREY = "#777777"


def tag(name: str, *children: Element, words: object = None, **attributes: object) -> Element:
    """An attribute's underscores become hyphens, and one that is None is left out."""
    spelled = {
        key.replace("_", "-"): _number(value) if isinstance(value, float) else printable(value)
        for key, value in attributes.items()
        if value is not None
    }
    element = Element(name, spelled)
    element.text = None if words is None else printable(words)
    element.extend(children)
    return element


def document(*children: Element, **attributes: object) -> str:
    root = tag("svg", *children, xmlns="http://www.w3.org/2000/svg", **attributes)
    indent(root, space="")
    return tostring(root, encoding="unicode") + "\n"


def title(words: str) -> Element:
    return tag("title", words=words)


def text(words: str, at: complex, size: float = 12, anchor: str = "middle", **attributes: object) -> Element:
    """`at` is halfway up the letters."""
    y = at.imag + 0.35 * size
    return tag("text", words=words, x=at.real, y=y, font_size=size, text_anchor=anchor, **attributes)


def label(words: str, at: complex, size: float = 12, anchor: str = "middle", **attributes: object) -> Element:
    """Text that can be read over lines."""
    return text(
        words, at, size, anchor, stroke="white", stroke_width=size / 4, paint_order="stroke", **attributes
    )


def points(path: Iterable[complex]) -> str:
    return " ".join(f"{_number(point.real)},{_number(point.imag)}" for point in path)


def polyline(
    path: Iterable[complex], *children: Element, fill: object = "none", **attributes: object
) -> Element:
    return tag("polyline", *children, points=points(path), fill=fill, **attributes)


def circle(centre: complex, radius: float, *children: Element, **attributes: object) -> Element:
    return tag("circle", *children, cx=centre.real, cy=centre.imag, r=radius, **attributes)


def data_address(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{b64encode(picture).decode()}"


def _number(value: float) -> str:
    return f"{round(value, 2) + 0.0:.10g}"
