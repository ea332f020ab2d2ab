"""Writing SVG. Points are complex numbers here, and all text is escaped on its way in."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Iterable

from attrs import frozen

from _ngrc.results.overlay import escaped

LETTER_WIDTH = 0.6  # of the font's size; a guess, to leave room for a name
GREY = "#777777"


@frozen
class Panel:
    """A piece of a drawing, with its top left corner at the origin."""

    width: float
    height: float
    content: str


def tag(name: str, *children: str, **attributes: object) -> str:
    """`children` are markup. An attribute's underscores become hyphens, and one that is None is left out."""
    pairs = "".join(
        f' {key.replace("_", "-")}="{escaped(_number(value) if isinstance(value, float) else str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}{pairs}>{''.join(children)}</{name}>" if children else f"<{name}{pairs}/>"


def title(words: str) -> str:
    return tag("title", escaped(words))


def text(words: str, at: complex, size: float = 12, anchor: str = "middle", **attributes: object) -> str:
    """`at` is halfway up the letters."""
    y = at.imag + 0.35 * size
    return tag("text", escaped(words), x=at.real, y=y, font_size=size, text_anchor=anchor, **attributes)


def label(words: str, at: complex, size: float = 12, anchor: str = "middle", **attributes: object) -> str:
    """Text that can be read over lines."""
    return text(
        words, at, size, anchor, stroke="white", stroke_width=size / 4, paint_order="stroke", **attributes
    )


def points(path: Iterable[complex]) -> str:
    return " ".join(f"{_number(point.real)},{_number(point.imag)}" for point in path)


def polyline(path: Iterable[complex], *children: str, **attributes: object) -> str:
    return tag("polyline", *children, points=points(path), fill="none", **attributes)


def circle(centre: complex, radius: float, *children: str, **attributes: object) -> str:
    return tag("circle", *children, cx=centre.real, cy=centre.imag, r=radius, **attributes)


def data_address(picture: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{b64encode(picture).decode()}"


def flow(panels: Iterable[Panel], width: float, gap: float) -> Panel:
    """Left to right, in as many rows as `width` needs. With no width, each panel has a row."""
    placed: list[str] = []
    x = y = right = bottom = 0.0
    for panel in panels:
        if placed and (not width or x + panel.width > width):
            x, y = 0.0, bottom + gap
        placed.append(tag("g", panel.content, transform=f"translate({points([complex(x, y)])})"))
        right, bottom = max(right, x + panel.width), max(bottom, y + panel.height)
        x += panel.width + gap
    return Panel(right, bottom, "\n".join(placed))


def caption(words: str, size: float = 12, **attributes: object) -> Panel:
    content = text(words, 0.7j * size, size, "start", **attributes)
    return Panel(LETTER_WIDTH * size * len(words), 1.4 * size, content)


def document(panel: Panel, margin: float = 16.0) -> str:
    width, height = round(panel.width + 2 * margin), round(panel.height + 2 * margin)
    paper = tag("rect", width=width, height=height, fill="white")
    body = tag("g", panel.content, transform=f"translate({margin:g},{margin:g})")
    return (
        tag(
            "svg",
            f"\n{paper}\n{body}\n",
            xmlns="http://www.w3.org/2000/svg",
            width=width,
            height=height,
            viewBox=f"0 0 {width} {height}",
            font_family="sans-serif",
            stroke_linecap="round",
            stroke_linejoin="round",
        )
        + "\n"
    )


def _number(value: float) -> str:
    return f"{round(value, 2) + 0.0:g}"
