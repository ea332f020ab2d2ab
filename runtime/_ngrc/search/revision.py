"""Takes a figure's doubtful parts out, and grows them again from its sound ones.

Regrowth keeps what it has, and so one stray that was taken for a line misleads all the parts beyond it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve, frozen

from _ngrc.evidence.damage import count_blots, mark_damage, set_damage
from _ngrc.kernels.kernel import Table
from _ngrc.plan.tables import DUMMY, WHOLE
from _ngrc.poses.settling import misfits
from _ngrc.search.figures import Figure
from _ngrc.search.growth import COSTLY_POOL, Grower
from _ngrc.search.partition import STRAINED
from _ngrc.search.repair import BLOT
from _ngrc.search.strays import Strays

_WORK = 100_000  # for one image
_LOOSE_POOL, _CHEAP_POOL, _LARGEST_POOL = COSTLY_POOL / 4, COSTLY_POOL / 2, 2 * COSTLY_POOL
_WEAK, _ODD, _INKED = 4.0, 4.0, 0.9  # the value, the misfit and the share of ink that put a part in doubt
_HOPE, _SOME_HOPE, _DOUBT = 3.5, 1.0, -4.5
_FOR_A_PART = 4.0  # merit alone prefers a rough figure that stops short of its damaged parts
_NEAT = 0.65  # a roughness
_WORTH_POLISHING, _LEAST_GAIN = 25.0, 0.3


@frozen
class _Terms:
    """What the readings of one figure are judged by."""

    agreed: Table  # the damage that the other figures suppose
    for_a_part: float


class Revision:
    def __init__(self, grower: Grower, strays: Strays, loose_poses: set[int]) -> None:
        self._grower, self._strays, self._loose_poses = grower, strays, loose_poses
        self._work_left = _WORK

    def revised(self, figures: list[Figure], settled: list[Figure]) -> list[Figure]:
        """Takes figures whose ink is claimed, and returns them so. The `settled` ones were revised before."""
        figures, known, budget = list(figures), set(settled), self._grower.budget
        for number, figure in sorted(enumerate(figures), key=lambda pair: len(pair[1].pool)):
            if self._work_left <= 0 or budget.is_late():
                break
            if figure not in known and self._is_in_doubt(figure):
                before = budget.work
                figures[number] = self._released(figure, figures[:number] + figures[number + 1 :])
                # Each of the others has its damage marked again.
                self._work_left -= budget.work - before + 10 * len(figures)
        return figures

    def _is_in_doubt(self, figure: Figure) -> bool:
        """A costly figure must show strain. A loose one is restarted instead, unless it is small and neat."""
        largest = _LARGEST_POOL if figure.roughness > STRAINED else _CHEAP_POOL
        if figure.pose in self._loose_poses:
            largest = _LOOSE_POOL if figure.roughness < _NEAT else 0
        if len(figure.pool) > largest or len(figure.parse.tokens) == 1:
            return False
        return bool(self._weak_and_odd(figure)[0].any())

    def _weak_and_odd(self, figure: Figure) -> tuple[Table, Table]:
        """The parts that are in doubt, and those of them whose ink is not where it should be."""
        tokens, usual = figure.parse.tokens, figure.roughness if figure.roughness < _NEAT else 1.0
        is_odd = misfits(self._grower.tables, figure.pose, tokens, figure.edges) > _ODD * usual
        is_weak = is_odd | (tokens["value"] < _WEAK) | (tokens["inked"] < _INKED)
        return is_weak & ~np.isin(self._kinds(figure), (DUMMY, WHOLE)), is_odd

    def _kinds(self, figure: Figure) -> Table:
        kinds: Table = self._grower.tables.roles["kind"][figure.parse.tokens["role"]]
        return kinds

    def _released(self, figure: Figure, others: list[Figure]) -> Figure:
        grower, ink = self._grower, self._grower.ink
        grower.claim(figure, -1)
        self._strays.count()
        # Growth may use all the damage, but a reading pays for each blot that no other figure supposes.
        damage = ink.damage.copy()
        set_damage(ink, np.zeros_like(damage))
        if others:
            mark_damage(ink, np.concatenate([grower.lines(other) for other in others]))
        terms = _Terms(ink.damage.copy(), 0.0 if figure.roughness < _NEAT else _FOR_A_PART)
        best, most = self._judged(figure, terms)
        for propose in self._proposals(figure):
            set_damage(ink, terms.agreed if propose == self._leaner else damage)
            if not grower.budget.is_late() and (reading := propose(grower.revalued(best))):
                reading, worth = self._polished(reading, terms, most)
                is_allowed = figure.roughness >= _NEAT or not self._only_blinds(best, reading)
                if is_allowed and worth > most + _LEAST_GAIN:
                    best, most = reading, worth
        set_damage(ink, damage)
        mark_damage(ink, grower.lines(best))
        grower.claim(best, 1)
        return evolve(best, significance=max(best.significance, figure.significance))

    def _proposals(self, figure: Figure) -> tuple[Callable[[Figure], Figure | None], ...]:
        if len(figure.pool) > _CHEAP_POOL:
            return self._refilled, self._hopeful
        if figure.roughness < _NEAT:
            return self._hopeful, self._leaner
        return self._refilled, self._without_odd_ink, self._hopeful, self._without_weak_wholes

    def _only_blinds(self, figure: Figure, reading: Figure) -> bool:
        """Whether a reading just infers lines that had ink. A neat figure may have one sloppy stroke."""
        old, new = (self._grower.lines(each)["seen"] for each in (figure, reading))
        return len(new) == len(old) and bool(np.count_nonzero(new) < np.count_nonzero(old))

    def _polished(self, figure: Figure, terms: _Terms, to_beat: float) -> tuple[Figure, float]:
        """New parts look worse than they are until they have been fitted, and chosen again."""
        figure, worth = self._judged(figure, terms)
        if worth < to_beat - _WORTH_POLISHING or abs(worth - to_beat) <= _LEAST_GAIN:
            return figure, worth
        again, more = self._judged(self._grower.biased(figure, 0.0), terms)
        return (again, more) if more > worth else (figure, worth)

    def _judged(self, figure: Figure, terms: _Terms) -> tuple[Figure, float]:
        """A reading's worth. It leaves the ink with the damage that the reading supposes."""
        grower, ink, lines = self._grower, self._grower.ink, self._grower.lines(figure)
        set_damage(ink, terms.agreed)
        mark_damage(ink, lines)
        figure = grower.revalued(figure)
        parts = int(np.count_nonzero(figure.parse.tokens["seen"]))
        return figure, figure.merit + terms.for_a_part * parts - BLOT * count_blots(ink, lines, terms.agreed)

    def _reopened(self, figure: Figure, is_weak: Table, hope: float = 0.0) -> Figure | None:
        """Dummies go too, as they stand where the figure was thought to end."""
        is_dropped = is_weak | (self._kinds(figure) == DUMMY)
        return self._grower.reopened(figure, is_dropped, hope) if is_weak.any() else None

    def _refilled(self, figure: Figure) -> Figure | None:
        return self._reopened(figure, self._weak_and_odd(figure)[0])

    def _hopeful(self, figure: Figure) -> Figure | None:
        return self._reopened(figure, self._weak_and_odd(figure)[0], _HOPE)

    def _leaner(self, figure: Figure) -> Figure:
        """A stray fits a neat figure's tolerances, but not the way that it is drawn."""
        return self._grower.biased(figure, _DOUBT)

    def _without_odd_ink(self, figure: Figure) -> Figure | None:
        is_weak, is_odd = self._weak_and_odd(figure)
        if not is_odd.any():
            return None
        strays = figure.parse.tokens[is_odd]
        self._grower.claim_tokens(strays, 1)
        reading = self._reopened(figure, is_weak)
        self._grower.claim_tokens(strays, -1)
        return reading

    def _without_weak_wholes(self, figure: Figure) -> Figure | None:
        """A part that is made of mostly weak ones may itself be in the wrong place."""
        is_weak, wholes = self._weak_and_odd(figure)[0], figure.parse.tokens["whole"][1:]
        is_visible = ~np.isin(self._kinds(figure), (DUMMY, WHOLE))
        weak, visible = (np.bincount(wholes, each[1:], len(each)) for each in (is_weak, is_visible))
        is_weak_whole = 2 * weak > visible
        return (
            self._reopened(figure, is_weak | is_weak_whole, _SOME_HOPE) if is_weak_whole[1:].any() else None
        )
