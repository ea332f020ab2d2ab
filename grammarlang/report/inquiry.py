"""The searches behind `ngrc why`."""

from __future__ import annotations

from attrs import evolve

from _ngrc.finder import Finding, Search
from _ngrc.formats.images import Page
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Rejection
from _ngrc.results.objects import Object


def inquire(grammar: Grammar, page: Page, symbol: str, password: str | None = None) -> Finding:
    """What `ngrc run` finds, with a rejected candidate of the symbol wherever one can be grown.

    Other symbols may take the ink before this one has had a try. Then it is searched for alone.
    """
    search = Search(grammar, "", tuple(dict.fromkeys((*grammar.find, symbol))), password=password)
    finding = search.run(page, record=True)
    recognition = finding.recognition
    tried = [recognition.pattern.types[token] for token in recognition.scores]
    tried += (each.pattern.types[each.symbol] for each in recognition.rejections)
    if symbol in tried or set(grammar.find) <= {symbol}:
        return finding

    alone = evolve(search, find=(symbol,)).run(page, record=True)
    rejections = tuple(evolve(each, rival=None) for each in alone.recognition.rejections)
    if best := alone.result.best:
        rivals = [each for each in finding.result.objects if _overlap(each, best) > 0]
        rival = max(rivals, key=lambda each: _overlap(each, best), default=None)
        needed, token = (rival.score, rival.symbol) if rival else (best.score, None)
        pattern, inferred = alone.recognition.pattern, alone.recognition.inferred
        rejections = (Rejection(best.symbol, pattern, best.score, needed, inferred=inferred, rival=token),)
    return evolve(finding, recognition=evolve(recognition, rejections=rejections))


def _overlap(one: Object, other: Object) -> float:
    """The area that their boxes share, with a pixel's margin for a level line."""
    left, top = map(max, one.bbox[:2], other.bbox[:2])
    right, bottom = map(min, one.bbox[2:], other.bbox[2:])
    return max(0, right - left + 1) * max(0, bottom - top + 1)
