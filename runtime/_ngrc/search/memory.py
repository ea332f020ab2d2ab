"""Remembers what each pool grew into. Restarts and repairs often come back to one, with the ink as it was."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from hashlib import blake2b

import numpy as np
from attrs import evolve

from _ngrc.evidence.ink import Ink
from _ngrc.extension.pool import Pool
from _ngrc.search.budget import Budget
from _ngrc.search.figures import Figure

_MOST_FIGURES = 64
_FIELDS = ("role", "whole", "mean", "covariance", "track", "start", "end", "value", "bareness", "coldness")


def _digest(ink: Ink) -> Hashable:
    """Of all that a search changes in the ink."""
    changes = (*map(np.packbits, (ink.claims != 0, ink.marks["claims"] != 0, ink.damage)), ink.densities)
    return ink.weights, *(blake2b(change.tobytes(), digest_size=16).digest() for change in changes)


class Memory:
    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._known: dict[Hashable, tuple[Figure | None, int]] = {}

    def recall(
        self, grow: Callable[[], Figure | None], ink: Ink, pool: Pool, terms: Hashable
    ) -> Figure | None:
        """What `grow` makes of a pool on some terms. The work counts each time, so only time is saved."""
        tokens, before = pool.tokens[: pool.state[0]["count"]], self._budget.work
        key = terms, _digest(ink), blake2b(b"".join(tokens[name].tobytes() for name in _FIELDS)).digest()
        figure, work = self._known.pop(key) if key in self._known else (grow(), self._budget.work - before)
        self._known[key], self._budget.work = (figure, work), before + work
        if len(self._known) > _MOST_FIGURES:
            del self._known[next(iter(self._known))]
        return figure and evolve(figure)  # Figures are told apart by identity.
