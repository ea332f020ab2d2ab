"""The searches behind `ngrc why`."""

from __future__ import annotations

from attrs import evolve
from shapely import LineString, MultiLineString

from _ngrc.finder import Finding, Search
from _ngrc.formats.images import Page
from _ngrc.model.diagrams import is_diagram
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Rejection, Terms
from _ngrc.results.objects import Object, inks_of
from _ngrc.results.overlay import outline_points

_ON_INK = 4.0  # pixels


def inquire(grammar: Grammar, page: Page, symbol: str, password: str | None = None) -> Finding:
    """What `ngrc run` finds, with a rejected candidate of the symbol wherever one can be grown.

    Other symbols may take the ink before this one has had a try. Then it is searched for alone.
    """
    search = Search(grammar, "", tuple(dict.fromkeys((*grammar.find, symbol))), password=password)
    finding = search.run(page, record=True)
    recognition = finding.recognition
    tried = [recognition.pattern.types[token] for token in recognition.scores]
    tried += (each.pattern.types[each.symbol] for each in recognition.rejections)
    if symbol in tried or is_diagram(grammar, symbol) or set(grammar.find) <= {symbol}:
        return finding

    alone = evolve(search, find=(symbol,)).run(page, record=True)
    rejections = alone.recognition.rejections
    if best := alone.result.best:
        rivals = tuple(each.symbol for each in finding.result.objects if _share_ink(each, best))
        rejection = Rejection(
            best.symbol,
            alone.recognition.pattern,
            alone.recognition.terms[best.symbol],
            inferred=alone.recognition.inferred,
            rivals=rivals,
            rivals_terms=sum((recognition.terms[rival] for rival in rivals), Terms()),
        )
        rejections = (rejection,)
    return evolve(finding, recognition=evolve(recognition, rejections=rejections))


def _share_ink(one: Object, other: Object) -> bool:
    """Whether a part of one lies along the other, and does not merely cross it."""
    own, others = ([LineString(outline_points(ink)) for ink in inks_of(each)] for each in (one, other))
    band = MultiLineString(others).buffer(_ON_INK)
    return any(band.intersection(line).length > min(line.length / 2, 8 * _ON_INK) for line in own)
