"""Partition (section 8.4), and other second thoughts, once all the figures are known.

A figure that was found early took whatever suited it, and knew of no damage. Each is now released, and
other readings are tried against the rest's claims. Growth only proposes them: exact merits decide.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from runtime.engine.damage import count_blots, mark_damage, restore_damage
from runtime.engine.figures import Figure, Grower
from runtime.engine.strays import Strays
from runtime.engine.trials import WORTH_CLAIMING, Trials

OPT = dict(seeds=3, hope=2.0, doubt=-2.5, both=1, loops=2, per=40.0, blot=6.0)
_SMALL = 400  # tokens in its pool, up to which a figure is cheap to grow anew
_LOOKS = 12


class Repair:
    def __init__(self, grower: Grower, strays: Strays, trials: Trials) -> None:
        self._grower, self._strays, self._trials = grower, strays, trials
        self._limit = grower.budget.work + grower.budget.spare()

    def mended(self, figures: list[Figure], settled: list[Figure]) -> list[Figure]:
        """Takes figures whose ink is claimed, and returns them so. The `settled` ones were mended before."""
        grower, skipped = self._grower, set(settled)
        places: list[Figure | None] = sorted(figures, key=lambda figure: -figure.score)  # type: ignore[assignment]
        new = [number for number, figure in enumerate(places) if figure not in skipped]
        if not new:
            return figures
        for number in new:
            places[number] = self._trimmed(places[number])
        mark_damage(grower.ink, np.concatenate([grower.lines(f) for f in places if f]))
        for number in new:
            places[number] = self._improved(places[number])
        for first, second in list(_overlapping(places)):
            pair = places[first], places[second]
            if pair[0] and pair[1] and not set(pair) <= skipped and self.may_try():
                places[first], places[second] = self._shared_out(*pair)
        return [figure for figure in places if figure]

    def may_try(self) -> bool:
        return self._grower.budget.work < self._limit and not self._grower.budget.is_late()

    def _trimmed(self, figure: Figure) -> Figure:
        """Without the parts that strays only seem to give, before their gaps can pass for damage."""
        grower = self._grower
        if len(figure.pool) > _SMALL or grower.lines(figure)["inked"].min(initial=1) > 0.8 or not self.may_try():
            return figure
        grower.claim(figure, -1)
        self._strays.count()
        now, lean = grower.revalued(figure), grower.biased(grower.revalued(figure), OPT["doubt"])
        figure = lean if lean.merit > now.merit and not lean.is_like(now) else figure
        grower.claim(figure, 1)
        return figure

    def _improved(self, figure: Figure) -> Figure:
        grower = self._grower
        if grower.budget.is_late():
            return figure
        could_gain = self.may_try() and len(self._strays.around(figure)) > 0
        grower.claim(figure, -1)
        self._strays.count()
        now = grower.revalued(figure)
        if could_gain:
            now = self._reseeded(self._extended(now))
        elif np.abs(figure.parse.tokens["value"] - now.parse.tokens["value"]).max() > 3:
            now = grower.regrow(now)
        grower.claim(now, 1)
        # Ink that two figures share still counts as evidence for each.
        return evolve(now, significance=max(now.significance, figure.significance))

    def _extended(self, figure: Figure) -> Figure:
        for _ in range(OPT["loops"]):
            before, figure = figure, self._ventured(figure)
            if figure.is_like(before):
                break
        return figure

    def _ventured(self, figure: Figure) -> Figure:
        """A hopeful reading, if it pays for any new damage that it must suppose."""
        grower, ink = self._grower, self._grower.ink
        bold = grower.biased(figure, OPT["hope"])
        if bold.is_like(figure):
            return _best(figure, bold)
        known = ink.damage.copy()
        mark_damage(ink, grower.lines(bold))
        bold = grower.revalued(bold)
        bold = _best(bold, grower.biased(bold, 0.0))
        merit = bold.merit - OPT["blot"] * count_blots(ink, grower.lines(bold), known)
        restore_damage(ink, known)
        if merit <= figure.merit:
            return figure
        mark_damage(ink, grower.lines(bold))
        return bold

    def _reseeded(self, figure: Figure) -> Figure:
        """Growth is greedy, so a small figure is grown anew: from its pose, and from a few of its strokes."""
        grower = self._grower
        if len(figure.pool) > _SMALL:
            return figure
        seeds = self._strays.around(figure)
        with grower.claiming(figure):
            seeds = seeds[~self._strays.are_fresh(seeds)]
        rows = self._trials.of(seeds, figure.pose)[:_LOOKS]
        rows = rows[np.argsort(-self._trials.promises(rows), kind="stable")[: OPT["seeds"]]]
        best = figure
        for again in (grower.afresh(figure), *map(self._trials.grow, rows)):
            if again and again.score > best.score - 15:
                best = _best(best, grower.regrow(again))
        return grower.outermost(best if best.is_like(figure) else self._extended(best))

    def _shared_out(self, first: Figure, second: Figure) -> tuple[Figure | None, Figure | None]:
        """Let the first of two like figures take what it can of the second's ink. It may take it all."""
        grower = self._grower
        is_fragment = second.score < first.score
        if not (is_fragment or len(self._strays.around(first))):
            return first, second
        grower.claim(first, -1)
        grower.claim(second, -1)
        self._strays.count()
        old = grower.revalued(first)
        bold = grower.outermost(self._extended(old))
        with grower.claiming(old):
            before = grower.revalued(second).merit
        pair = first, second if before > 0.3 * grower.revalued(second).merit or second.score > first.score + 1 else None
        if not bold.is_like(old):
            with grower.claiming(bold):
                rest = grower.revalued(second)
                rest = _best(rest, grower.biased(rest, 0.0))
                rest = self._ventured(rest)
            is_left = rest.significance > WORTH_CLAIMING and rest.merit > 0.3 * before
            if bold.merit + (rest.merit if is_left else min(OPT["per"], 0.7 * before)) > old.merit + before:
                pair = bold, rest if is_left else None
        for figure in filter(None, pair):
            grower.claim(figure, 1)
        return pair


def _best(*figures: Figure) -> Figure:
    return max(figures, key=lambda figure: figure.merit)


def _overlapping(figures: list[Figure]) -> Iterator[tuple[int, int]]:
    """The figures of one symbol that are within a line's length of each other, in both orders."""
    boxes = np.nan_to_num(np.array([figure.box for figure in figures]), posinf=0, neginf=0)
    centres = boxes.mean(axis=1)
    reaches = (boxes[:, 1] - boxes[:, 0]) / 2 + np.array([[figure.size / 2] for figure in figures])
    near = KDTree(centres).query_ball_point(centres, 2 * reaches.max(axis=1), np.inf)
    for first, second in sorted({(min(a, b), max(a, b)) for a, others in enumerate(near) for b in others if a != b}):
        is_near = np.all(np.abs(centres[first] - centres[second]) < reaches[first] + reaches[second])
        if is_near and figures[first].pose == figures[second].pose:
            yield from ((first, second), (second, first))
