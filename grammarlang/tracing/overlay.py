"""What was understood of some images, drawn over them: each part in a colour, and a ring at each joint."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from attrs import frozen

from _ngrc.formats import svg
from _ngrc.results.overlay import colour_of
from grammarlang.tracing.joints import closed_up
from grammarlang.tracing.sketch import Sketch
from grammarlang.tracing.tracer import Box

_SIDE, _CAPTION, _ACROSS = 480, 28, 3  # of one panel in CSS pixels, and the panels in a row


@frozen
class Example:
    symbol: str
    image: str
    sketch: Sketch
    size: tuple[int, int]
    backdrop: bytes  # a JPEG file
    crop: Box | None


def overlay(examples: Sequence[Example], as_strokes: bool) -> str:
    across, down = min(len(examples), _ACROSS), -(-len(examples) // _ACROSS)
    width, height = across * _SIDE, down * (_SIDE + _CAPTION)
    rows = [svg.title("What was traced"), svg.tag("rect", width=width, height=height, fill="white")]
    for number, example in enumerate(examples):
        x, y = number % _ACROSS * _SIDE, number // _ACROSS * (_SIDE + _CAPTION)
        left, top, right, bottom = example.crop or (0, 0, *example.size)
        view = f"{left - 0.5} {top - 0.5} {right - left} {bottom - top}"
        pen = max(right - left, bottom - top) / 160
        rows.append(
            svg.text(example.symbol, complex(x + _SIDE / 2, y + _CAPTION / 2), 16, font_family="sans-serif")
        )
        rows.append(
            svg.tag(
                "svg",
                *_panel(example, pen, as_strokes),
                x=x + 4,
                y=y + _CAPTION,
                width=_SIDE - 8,
                height=_SIDE,
                viewBox=view,
            )
        )
    return svg.document(*rows, **{"xmlns:xlink": "http://www.w3.org/1999/xlink"}, width=width, height=height)


def _panel(example: Example, pen: float, as_strokes: bool) -> Iterator[Element]:
    (width, height), sketch = example.size, closed_up(example.sketch)
    link = {"xlink:href": svg.data_address(example.backdrop, "jpeg")}
    yield svg.title(example.image)
    yield svg.tag(
        "image", x=-0.5, y=-0.5, width=width, height=height, preserveAspectRatio="none", opacity=0.55, **link
    )
    if as_strokes:
        for number, stroke in enumerate(sketch.strokes):
            yield svg.polyline(stroke, stroke=colour_of(number), stroke_width=pen, stroke_linecap="round")
        return
    for number, part in enumerate(sketch.parts):
        colour = colour_of(number)
        yield svg.polyline(
            part.course, svg.title(part.kind), stroke=colour, stroke_width=pen, stroke_linecap="round"
        )
    ends = (joint.first for joint in sketch.joints if joint.first.is_end)
    for centre in dict.fromkeys(sketch.parts[end.part].points[-(end.where == "end")] for end in ends):
        yield svg.circle(centre, 1.5 * pen, fill="white", stroke="black", stroke_width=pen / 3)
