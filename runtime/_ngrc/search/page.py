"""Hands each symbol that is sought to the search that suits it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from _ngrc.evidence.writing import Writing
from _ngrc.model.curves import as_points
from _ngrc.model.frameworks import kit_of, without_nodes
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition, Stray
from _ngrc.search.budget import Budget
from _ngrc.search.scene import parse_image
from _ngrc.tuning import FRAMING, Tuning


def parse_page(
    grammar: Grammar,
    writing: Writing,
    find: Sequence[str],
    time_limit: float | None,
    record: bool,
    tuning: Tuning,
) -> Recognition:
    kits = {symbol: kit for symbol in find if (kit := kit_of(grammar, symbol))}
    if not kits:
        return parse_image(grammar, writing, find, time_limit, record, tuning)
    # These bring in scikit-image, which is slow to import.
    from _ngrc.search.framing import page_of, with_frameworks

    budget = Budget(tuning, time_limit)
    rest = [symbol for symbol in find if symbol not in kits]
    others = parse_image(grammar, writing, rest, time_limit, record, tuning) if rest else Recognition()
    page = page_of(writing, budget)
    found = with_frameworks(others, grammar, list(kits.values()), page, budget, record, tuning)
    is_doubtful = not found.scores or any(found.left_over.values())
    is_doubtful |= any(not text.text for text in found.texts.values())
    if not (page and is_doubtful and page.is_rough() and not budget.is_late()):
        return found
    # Growth from a seed predicts each line, so it copes with faint and blotted ones. It knows no labels.
    ornaments = {node for kit in kits.values() for node in (*kit.ornaments, *kit.loose)}
    grown = parse_image(without_nodes(grammar, ornaments), writing, find, budget.time_left(), record, tuning)
    if min(grown.scores.values(), default=0) < FRAMING.least_grown or any(grown.left_over.values()):
        return found
    blurs = tuple(
        Stray(as_points(np.array([page.stencil.on_page(end) for end in blur.ends]))) for blur in page.blurs()
    )
    return evolve(grown, left_over=dict.fromkeys(grown.scores, blurs))
