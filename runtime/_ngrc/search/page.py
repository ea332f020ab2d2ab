"""Hands each symbol that is sought to the search that suits it."""

from __future__ import annotations

from collections.abc import Sequence

from _ngrc.evidence.writing import Writing
from _ngrc.kernels import library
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
    library.load_all()  # A first run's compiling does not count towards its time limit.
    budget = Budget(tuning, time_limit)
    kits = {symbol: kit for symbol in find if (kit := kit_of(grammar, symbol))}
    if not kits:
        return parse_image(grammar, writing, find, budget, record, tuning)
    # These bring in scikit-image, which is slow to import.
    from _ngrc.search.framing import page_of, with_frameworks

    rest = [symbol for symbol in find if symbol not in kits]
    others = parse_image(grammar, writing, rest, budget, record, tuning) if rest else Recognition()
    return with_frameworks(
        others, grammar, list(kits.values()), page_of(writing, budget), budget, record, tuning
    )
