"""An account as text, and as a picture with a number at the place of each remark."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap
from xml.etree.ElementTree import Element

from attrs import astuple

from _ngrc.finder import Finding
from _ngrc.formats import svg
from _ngrc.formats.images import backdrop_of
from _ngrc.model.affine import Point
from _ngrc.model.pattern import Terms
from _ngrc.results.objects import Object, inks_of
from _ngrc.results.overlay import outline_points
from grammarlang.report.account import Account
from grammarlang.report.panels import Panel, caption, document, flow

_SIDES = (480, 900)  # the least and the most for the image's longer side
_COLUMNS = 70  # of the text beside it
_SEEN, _FOUND, _OTHER, _REJECTED = "#0072e3", "#00a050", "#9c27b0", "#e6194b"
_KEY = (("lines seen", _SEEN), ("found", _FOUND), ("other objects", _OTHER), ("rejected", _REJECTED))
_HEADINGS = ("", "ink", "geometry", "choices", "absent", "left over", "total")

Columns = list[tuple[str, ...]]


def lines_of(account: Account) -> Iterator[str]:
    """The account as text. Its numbers are those in the picture."""
    for block in _blocks(account):
        if isinstance(block, str):
            yield block
            continue
        first, *widths = (max(map(len, column)) for column in block)
        for name, *cells in zip(*block, strict=True):
            yield "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)])


def _columns(table: Sequence[tuple[str, Terms]]) -> Columns:
    rows = [(name, *(f"{nats:z.1f}" for nats in (*astuple(terms), terms.total))) for name, terms in table]
    return list(zip(_HEADINGS, *rows, strict=True))


def _panels(block: str | Columns) -> list[Panel]:
    if isinstance(block, str):
        return [caption(row, 13) for row in wrap(block.strip().replace("`", ""), _COLUMNS) or [""]]
    columns = (flow((caption(cell, 13) for cell in column), 0, 0) for column in block)
    return [flow(columns, float("inf"), 12)]


def _blocks(account: Account) -> Iterator[str | Columns]:
    yield account.verdict
    number = 0
    for section in account.sections:
        yield from ("", section.heading)
        if section.table:
            yield _columns(section.table)
        for remark in section.remarks:
            number += remark.position is not None
            yield f"  {remark.words}" if remark.position is None else f"  {number}. {remark.words}"


def picture_of(account: Account, finding: Finding) -> str:
    width, height = finding.result.size
    zoom = min(max(width, height, _SIDES[0]), _SIDES[1]) / max(width, height)

    def shown(points: Iterable[Point]) -> list[complex]:
        return [zoom * complex(x + 0.5, y + 0.5) for x, y in points]

    def ink(found: Object, colour: str) -> Iterator[Element]:
        for each in inks_of(found):
            dashes = "3 9" if each.inferred else None
            yield svg.polyline(
                shown(outline_points(each)),
                stroke=colour,
                stroke_width=6,
                opacity=0.5,
                stroke_dasharray=dashes,
            )

    address = svg.data_address(backdrop_of(finding.grey), "jpeg")
    rows = [svg.tag("image", width=zoom * width, height=zoom * height, opacity=0.45, href=address)]
    for found in finding.result.objects:
        rows += ink(found, _FOUND if found in account.found else _OTHER)
    if account.candidate:
        rows += ink(account.candidate, _REJECTED)
    for segment in map(shown, finding.recognition.segments):
        rows.append(svg.polyline(segment, stroke=_SEEN, stroke_width=1.2))
        rows += (svg.circle(end, 2.0, fill=_SEEN) for end in (segment[0], segment[-1]))
    spots = [
        remark.position for each in account.sections for remark in each.remarks if remark.position is not None
    ]
    taken: list[complex] = []
    for number, position in enumerate(spots, 1):
        (spot,) = shown([(min(max(position.real, 0), width), min(max(position.imag, 0), height))])
        while any(abs(spot - other) < 18 for other in taken):
            spot += 4
        taken.append(spot)
        rows += [svg.circle(spot, 9.0, fill="white", stroke="black"), svg.text(str(number), spot, 11)]

    key = flow((caption(f"━ {words}", fill=colour) for words, colour in _KEY), _SIDES[0], 10)
    image = flow([Panel(zoom * width, zoom * height, rows), key], 0, 8)
    words = flow((panel for block in _blocks(account) for panel in _panels(block)), 0, 0)
    return document(flow([image, words], float("inf"), 20))
