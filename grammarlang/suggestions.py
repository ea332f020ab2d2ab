"""The word that a misspelt one may stand for."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from functools import lru_cache
from heapq import nlargest
from itertools import islice, pairwise

_MOST_SUGGESTIONS = 500  # known words that an unknown one is compared with
_SHORTLIST = 20  # of those, by the pairs of letters that they share with it, for the slow comparison
_LONGEST_TYPO = 60  # characters


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that differs only in case, or else the most like it."""
    return _nearest(word, tuple(islice(known, _MOST_SUGGESTIONS))) if len(word) <= _LONGEST_TYPO else None


@lru_cache(maxsize=64)  # each copy of a statement repeats its mistake
def _nearest(word: str, known: tuple[str, ...]) -> str | None:
    by_case = {
        other.casefold(): other
        for other in sorted(known)
        if other != word and len(other) <= 2 * len(word) + 1
    }
    folded = word.casefold()
    if folded in by_case:
        return by_case[folded]
    letters, pairs = sorted(folded), {one + other for one, other in pairwise(f" {folded} ")}
    anagrams = [other for other in by_case if len(other) == len(folded) > 2 and sorted(other) == letters]
    likely = nlargest(_SHORTLIST, by_case, key=lambda other: sum(map(f" {other} ".__contains__, pairs)))
    close = anagrams or difflib.get_close_matches(folded, likely, 1, 0.66)
    return by_case[close[0]] if close else None
