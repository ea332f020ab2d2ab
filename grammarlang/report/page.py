"""One self-contained HTML page for a run: the images, their parses, and a replay of each recognition."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template

from _ngrc.errors import printable
from _ngrc.formats.images import Grey, backdrop_of
from _ngrc.formats.svg import data_address
from _ngrc.model.affine import Point
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Moment
from _ngrc.results.objects import Object, Part, Token, inks_of
from _ngrc.results.overlay import colour_of, outline_points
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
            "history": [_moment(grammar, moment) for moment in _thinned(history)],
        },
        separators=(",", ":"),
    )


def render(title: str, entries: Sequence[str], failures: Sequence[str]) -> str:
    folder = files(__package__)
    data = (
        f'{{"images":[{",".join(entries)}],"failures":{json.dumps([printable(line) for line in failures])}}}'
    )
    return Template((folder / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(printable(title)),
        style=(folder / "page.css").read_text(encoding="utf-8"),
        script=(folder / "page.js").read_text(encoding="utf-8"),
        data=data.replace("<", "\\u003c"),  # so that no name can end the script element
    )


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
        "inks": [{"points": _flat(outline_points(ink)), "inferred": ink.inferred} for ink in inks],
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
