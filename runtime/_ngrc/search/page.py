"""Hands each symbol that is sought to the search that suits it."""

from __future__ import annotations

import time
from collections.abc import Sequence

from _ngrc.evidence.writing import Writing
from _ngrc.model.frameworks import kit_of
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition
from _ngrc.search.budget import Budget
from _ngrc.search.scene import parse_image
from _ngrc.tuning import Tuning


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
    from _ngrc.search.framing import with_frameworks  # It brings in scikit-image, which is slow to import.

    budget = Budget(tuning, None if time_limit is None else time.monotonic() + time_limit)
    rest = [symbol for symbol in find if symbol not in kits]
    others = parse_image(grammar, writing, rest, time_limit, record, tuning) if rest else Recognition()
    return with_frameworks(others, grammar, list(kits.values()), writing, budget, record, tuning)
