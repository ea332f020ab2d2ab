"""Partition (section 8.4), and other second thoughts, once all the figures are known.

A figure that was found early took whatever suited it, and knew of no damage. Each is now released, and
other readings are tried against the rest's claims. Growth only proposes them: exact merits decide.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve

from _ngrc.evidence.damage import count_blots, mark_damage, set_damage
from _ngrc.search.figures import Figure
from _ngrc.search.growth import COSTLY_POOL, DOUBT, HOPE, Grower
from _ngrc.search.partition import FIGURE, KEPT, are_entangled, overlapping
from _ngrc.search.strays import Strays
from _ngrc.search.trials import BEYOND_DOUBT, WORTH_CLAIMING, Trials

BLOT = 6.0  # what it takes from a reading's merit to suppose one
_MOST_CONTESTS = 2  # a figure that has changed meets its neighbours again
_LOOKS, _RESEEDS = 12, 3


class Repair:
    def __init__(self, grower: Grower, strays: Strays, trials: Trials) -> None:
        self._grower, self._strays, self._trials = grower, strays, trials
        self._limit = grower.budget.work + grower.budget.spare()

    def may_try(self) -> bool:
        return self._grower.budget.work < self._limit and not self._grower.budget.is_late()

    def mended(self, figures: list[Figure], settled: list[Figure]) -> list[Figure]:
        """Takes figures whose ink is claimed, and returns them so. The `settled` ones were mended before."""
        grower, known = self._grower, set(settled)
        new = sorted(
            (figure for figure in figures if figure not in known), key=lambda figure: len(figure.pool)
        )
        if not new or grower.budget.is_late():
            return figures
        new = [self._released(figure, self._trimmed) if self._has_gaps(figure) else figure for figure in new]
        mark_damage(grower.ink, np.concatenate([grower.lines(figure) for figure in new]))
        new = [self._released(f, self._extended if self._could_gain(f) else None) for f in new]
        figures = self._shared_out([figure for figure in figures if figure in known] + new, known)
        regrown = [
            self._released(figure, self._reseeded)
            if figure not in known and self._is_worth_reseeding(figure)
            else figure
            for figure in figures
        ]
        return self._shared_out(
            regrown, {now for now, old in zip(regrown, figures, strict=True) if now.is_like(old)}
        )

    def _has_gaps(self, figure: Figure) -> bool:
        is_cheap = len(figure.pool) < COSTLY_POOL / 2 and self.may_try()
        return is_cheap and bool(self._grower.lines(figure)["inked"].min(initial=1) < 0.8)

    def _is_worth_reseeding(self, figure: Figure) -> bool:
        """Not if it is too costly, nor if it is large, neat and whole."""
        is_sound = figure.significance > BEYOND_DOUBT and figure.roughness < 1 and not figure.borrowed_share
        return len(figure.pool) < COSTLY_POOL and not is_sound and self._could_gain(figure)

    def _could_gain(self, figure: Figure) -> bool:
        return self.may_try() and len(self._strays.around(figure)) > 0

    def _released(self, figure: Figure, move: Callable[[Figure], Figure] | None) -> Figure:
        """Make a move with the figure's ink free. With none, regrow it if others took much of that ink."""
        grower = self._grower
        if grower.budget.is_late():
            return figure
        grower.claim(figure, -1)
        self._strays.count()
        now = grower.revalued(figure)
        if move:
            now = move(now)
        elif (figure.parse.tokens["value"] - now.parse.tokens["value"]).max() > 3:
            now = grower.regrow(now)
        grower.claim(now, 1)
        # Ink that two figures share still counts as evidence for each.
        return evolve(now, significance=max(now.significance, figure.significance))

    def _trimmed(self, figure: Figure) -> Figure:
        """Without the parts that strays only seem to give, before their gaps can pass for damage."""
        return _best(figure, self._grower.biased(figure, DOUBT))

    def _extended(self, figure: Figure) -> Figure:
        larger = self._ventured(figure)
        return larger if larger.is_like(figure) or not self.may_try() else self._ventured(larger)

    def _ventured(self, figure: Figure) -> Figure:
        """A hopeful reading, if it pays for any new damage that it must suppose."""
        grower, ink = self._grower, self._grower.ink
        bold = grower.biased(figure, HOPE)
        if bold.is_like(figure):
            return _best(figure, bold)
        known = ink.damage.copy()
        mark_damage(ink, grower.lines(bold))
        bold = grower.revalued(bold)
        bold = _best(bold, grower.biased(bold, 0.0))
        merit = bold.merit - BLOT * count_blots(ink, grower.lines(bold), known)
        set_damage(ink, known)
        if merit <= figure.merit:
            return figure
        mark_damage(ink, grower.lines(bold))
        return bold

    def _reseeded(self, figure: Figure) -> Figure:
        """Growth is greedy, so a figure is grown anew from its pose, and from strokes in or beside it."""
        grower, seeds = self._grower, self._strays.around(figure)
        with grower.claiming(figure):
            is_left_out = self._strays.are_fresh(seeds)
        is_long = self._strays.lengths[seeds] > 0.7 * figure.size
        left_out = self._trials.best(seeds[is_left_out & is_long][:_LOOKS], figure.pose, 1)
        best, agreed = figure, 0
        for row in (*left_out, None, *self._trials.best(seeds[~is_left_out], figure.pose, _RESEEDS)):
            again = grower.afresh(figure) if row is None else self._trials.grow(row)
            if again and again.score > best.score - 15 and self._replaces(again, figure):
                best = _best(best, grower.regrow(again))
            agreed += (
                again is not None
                and again.is_like(best)
                and abs(again.merit - best.merit) < 0.02 * best.merit
            )
            if agreed == 2 or not self.may_try():
                break
        return grower.outermost(best if best.is_like(figure) else self._extended(best))

    def _replaces(self, figure: Figure, other: Figure) -> bool:
        """Whether a figure takes so much of another's ink that they are two readings of one."""
        with self._grower.claiming(figure):
            return self._grower.revalued(other).score < 0.5 * other.score

    def _shared_out(self, figures: list[Figure], settled: set[Figure]) -> list[Figure]:
        for _ in range(_MOST_CONTESTS):
            places: list[Figure | None] = list(figures)
            for pair in overlapping(figures):
                for first, second in (pair, pair[::-1]):
                    taker, giver = places[first], places[second]
                    if (
                        taker
                        and giver
                        and not {taker, giver} <= settled
                        and not self._grower.budget.is_late()
                    ):
                        places[first], places[second] = self._contested(taker, giver)
            settled, figures = set(figures), [figure for figure in places if figure]
        return figures

    def _contested(self, taker: Figure, giver: Figure) -> tuple[Figure, Figure | None]:
        """Let one of two like figures take what it can of the other's ink. It may take it all."""
        grower = self._grower
        is_worth_trying = self.may_try() and (giver.score < taker.score or self._could_gain(taker))
        if len(taker.pool) > COSTLY_POOL / 2 and giver.score > KEPT * taker.score:
            is_worth_trying &= are_entangled(grower, taker, giver)
        grower.claim(taker, -1)
        grower.claim(giver, -1)
        self._strays.count()
        old, alone = grower.revalued(taker), grower.revalued(giver).merit
        with grower.claiming(old):
            before = grower.revalued(giver).merit
        pair = taker, giver if before > KEPT * alone or alone > old.merit else None
        bold = grower.outermost(self._extended(old)) if is_worth_trying else old
        if not bold.is_like(old):
            with grower.claiming(bold):
                rest = grower.revalued(giver)
                rest = self._ventured(_best(rest, grower.biased(rest, 0.0)))
            is_left = rest.significance > WORTH_CLAIMING and rest.merit > KEPT * before
            # For a figure to lie by chance just where a whole has room for it is the greater coincidence.
            is_part = any(grower.plan.wholes_above(int(giver.parse.tokens["role"][0])))
            saved = min(FIGURE * (1 + is_part), (1 - KEPT) * before)
            if bold.merit + (rest.merit if is_left else saved) > old.merit + before:
                pair = bold, rest if is_left else None
        for figure in filter(None, pair):
            grower.claim(figure, 1)
        return pair


def _best(*figures: Figure) -> Figure:
    return max(figures, key=lambda figure: figure.merit)
