"""The one bound on a search. Work is counted, and not timed, so that a run repeats exactly."""

from __future__ import annotations

import time

from _ngrc.tuning import SEARCHING, Tuning

_SECONDS_FOR_A_TOKEN = 3e-4  # to choose it, and to write it out


class Budget:
    def __init__(self, tuning: Tuning, time_limit: float | None) -> None:
        self._tuning, self._allowance = tuning, tuning.most_work
        self._deadline = None if time_limit is None else time.monotonic() + time_limit
        self.work = 0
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
        """Ask only where there is more to do, as a no makes the result incomplete."""
        is_spent = self.work >= self._allowance or self.is_late()
        self.was_cut_short |= is_spent
        return not is_spent

    def reward(self, tokens: int) -> None:
        """A search that finds much may go on for longer. What it found takes time to write out."""
        more = self._allowance + self._tuning.work_for_a_token * tokens
        self._allowance = min(more, SEARCHING.most_rewards * self._tuning.most_work)
        if self._deadline is not None:
            self._deadline -= _SECONDS_FOR_A_TOKEN / 2 * tokens
