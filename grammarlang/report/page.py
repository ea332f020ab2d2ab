"""One self-contained HTML page for a run: the images, their parses, and a replay of each recognition."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import chain
from string import Template

from _ngrc.errors import printable
from _ngrc.formats.images import Grey, backdrop_of
from _ngrc.formats.svg import data_address
from _ngrc.model.affine import Point
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Moment
from _ngrc.results.exports import Item, items_of
from _ngrc.results.ink import Line, Mark, stretches_of
from _ngrc.results.objects import Object, Part, Token, inks_of
from _ngrc.results.overlay import colour_of, outline_points
from _ngrc.results.readers.table import is_doubtful, rows_of
from _ngrc.results.result import Result

_MOST_SIGHTINGS = 60_000  # for one image; a longer history is shown at fewer moments


def entry(grammar: Grammar, name: str, grey: Grey, result: Result, history: Sequence[Moment]) -> str:
    """What the page needs of one image, as JSON."""
    return json.dumps(
        {
            "name": printable(name),
            "size": result.size,
            "picture": data_address(backdrop_of(grey), "jpeg"),
            "complete": result.complete,
            "objects": [_object(found, colour_of(number)) for number, found in enumerate(result.objects)],
            "tables": list(map(_table, items_of(result, "table"))),
            "history": [_moment(grammar, moment) for moment in _thinned(history)],
        },
        separators=(",", ":"),
    )


def pieces(title: str, entries: Iterable[str], failures: Sequence[str]) -> Iterator[str]:
    """The page's text, with one entry in memory at a time."""
    folder = files(__package__)
    before, after = (
        Template(half).substitute(
            title=html.escape(printable(title)),
            style=(folder / "page.css").read_text(encoding="utf-8"),
            script=(folder / "page.js").read_text(encoding="utf-8"),
        )
        for half in (folder / "page.html").read_text(encoding="utf-8").split("$data")
    )
    data = chain(
        ['{"images":['],
        (f",{each}" if number else each for number, each in enumerate(entries)),
        [f'],"failures":{json.dumps([printable(line) for line in failures])}}}'],
    )
    yield before
    yield from (piece.replace("<", "\\u003c") for piece in data)  # so that no text can end the script element
    yield after


def _table(item: Item) -> dict[str, object]:
    return {
        "number": item.number,
        "rows": [
            [cell | {"text": printable(cell["text"]), "doubtful": is_doubtful(cell)} for cell in row]
            for row in rows_of(item.data)
        ],
    }


def _strokes(ink: Line | Mark) -> list[list[float]]:
    if isinstance(ink, Line) and ink.absent:
        return [_flat(points) for points, _ in stretches_of(ink)]
    return [_flat(outline_points(ink))]


def _object(found: Object, colour: str) -> dict[str, object]:
    """The parts are a flat list, in which each names its whole: a parse may be deeper than any stack."""
    inks = inks_of(found)
    numbers = {ink.symbol: number for number, ink in enumerate(inks)}
    rows: list[tuple[int | None, Token]] = [(None, found)]
    for number, (_, token) in enumerate(rows):
        if token.symbol not in numbers:
            rows += ((number, part) for part in token.parts())
    return {
        "colour": colour,
        "score": found.score,
        "inks": [{"strokes": _strokes(ink), "inferred": ink.inferred} for ink in inks],
        "parts": [
            {
                "whole": whole,
                "label": token.label if isinstance(token, Part) else None,
                "type": token.type,
                "ink": numbers.get(token.symbol),
                "position": _flat([token.position]),
            }
            for whole, token in rows
        ],
    }


def _moment(grammar: Grammar, moment: Moment) -> dict[str, object]:
    names = {id_: symbol.name for id_, symbol in grammar.symbols.items()}
    sightings = [
        [names.get(each.type, each.type), round(float(each.inclusion), 2), _flat(each.points)]
        for each in moment.sightings
    ]
    return {"title": moment.title, "sightings": sightings}


def _thinned(history: Sequence[Moment]) -> Sequence[Moment]:
    stride = 1 + sum(len(moment.sightings) for moment in history) // _MOST_SIGHTINGS
    return history[::-stride][::-1]


def _flat(points: Iterable[Point]) -> list[float]:
    return [round(float(coordinate), 1) for point in points for coordinate in point]
