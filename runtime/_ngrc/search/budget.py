"""Bounds a search. Work is counted in fits, variables and simplex steps, so that a run repeats exactly."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager

_USUAL_WORK = 80_000
_AMPLE_WORK = 180_000
_LEAST_SPARE = 20_000
_MOST_WORK = 400_000
_WORK_FOR_A_TOKEN = 200
_MOST_WORK_AT_ALL = 5_000_000
_SECONDS_FOR_A_TOKEN = 3e-4  # to choose it, and to write it out


class Budget:
    def __init__(self, deadline: float | None) -> None:
        self._deadline, self._allowance = deadline, _MOST_WORK
        self.work = self._aside = 0
        self.was_cut_short = False

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def is_late(self, tokens: int = 0) -> bool:
        """Whether it is time to stop, if this many tokens are still to be made into a result."""
        left = self.time_left()
        is_late = left is not None and left < _SECONDS_FOR_A_TOKEN * tokens
        self.was_cut_short |= is_late
        return is_late

    def may_go_on(self) -> bool:
        is_spent = self.work >= self._allowance or self.is_late()
        self.was_cut_short |= is_spent
        return not is_spent

    def is_hurried(self) -> bool:
        """Whether the search has had all the work that an image usually needs."""
        return self._left_of(_USUAL_WORK) < 0

    def spare(self) -> int:
        """The work that may still go on second thoughts."""
        return max(self._left_of(_USUAL_WORK), _LEAST_SPARE)

    def ample(self) -> int:
        """The work that may still go on what is costly and seldom changes the result."""
        return max(self._left_of(_AMPLE_WORK) - self._aside, 0)

    def _left_of(self, work: int) -> int:
        return self._allowance - _MOST_WORK + work - self.work

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For work that has a bound of its own, and leaves the search's allowance as it was."""
        before = self.work
        yield
        self._allowance += self.work - before
        self._aside += self.work - before

    def reward(self, tokens: int) -> None:
        """A search that finds much may go on for longer. What it found takes time to write out."""
        self._allowance = min(self._allowance + _WORK_FOR_A_TOKEN * tokens, _MOST_WORK_AT_ALL)
        if self._deadline is not None:
            self._deadline -= _SECONDS_FOR_A_TOKEN / 2 * tokens
