"""The whole search (section 9.4): sow, then make the most promising move for as long as one is worth it.

Moves only propose. A proposal is kept if it raises the objective.
"""

from __future__ import annotations

import heapq
import itertools
import weakref
from collections.abc import Sequence
from functools import partial

import numpy as np

from _ngrc.model.pattern import Tally
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower
from _ngrc.search.moves import MOVES, Move
from _ngrc.search.sowing import Sower
from _ngrc.search.trials import Trials
from _ngrc.tuning import SEARCHING


class Search:
    def __init__(self, grower: Grower) -> None:
        self._grower, self._objective, self._budget = grower, grower.objective, grower.budget
        self._reading, self._tuning = grower.reading, grower.tuning
        self.trials = Trials(grower)
        # A bound method would make a cycle, which holds the image's arrays until Python collects it.
        self._sower = Sower(grower, self.trials, partial(Search._keep_if_promising, weakref.proxy(self)))
        self._moves = [move(grower, self.trials) for move in MOVES if move.name not in self._tuning.without]
        self.tallies = {name: Tally() for name in ("sow", "resow", *(move.name for move in self._moves))}
        # For each move, a heap of the figures that it has yet to try, by the nats at stake for its work.
        self._places: dict[Move, list[tuple[float, int, Figure]]] = {move: [] for move in self._moves}
        self._order = itertools.count()
        self.rejected = self._sower.rejected

    def run(self) -> None:
        reading, tuning, strays = self._reading, self._tuning, self._reading.strays
        # A growth may drift to a like figure, and so spend the trials of the one that it began in.
        while self._sow(1.0) and strays.share() > 3 * tuning.least_strays and "resow" not in tuning.without:
            pass
        sown = (set(strays.fresh().tolist()), set(reading.blots))
        self._improve()
        # Moves may have freed seeds or found blots, and then the same sowing may fare better.
        has_changed = not (sown[0].issuperset(strays.fresh().tolist()) and sown[1].issuperset(reading.blots))
        for tolerance in () if "resow" in tuning.without else (*[1.0] * has_changed, *tuning.hands):
            is_much_left = tolerance == 1 or strays.share() > 2 * tuning.least_strays
            if (
                is_much_left
                and 0 < len(strays.fresh_strokes()) < tuning.few_strays * (2 if tolerance == 1 else 1)
                and self._budget.may_go_on()
            ):
                self._sow(tolerance)
                self._improve()
        self._drop_worthless()

    def _sow(self, tolerance: float) -> bool:
        """Whether it found a figure that pays."""
        reading, before = self._reading, self._budget.work
        tally = self.tallies["resow" if self.tallies["sow"].tries else "sow"]
        known = len(reading.figures)
        with self._grower.tolerating(tolerance):
            self._sower.sow(reading.strays.fresh())
        for figure in reading.figures[known:]:
            self._enlist(figure)
        tally.tries, tally.wins = tally.tries + 1, tally.wins + (len(reading.figures) > known)
        tally.gain += _worth(reading.figures[known:])
        tally.work += self._budget.work - before
        return any(figure.worth > self._tuning.sure for figure in reading.figures[known:])

    def _improve(self) -> None:
        while (step := self._most_promising()) and self._budget.may_go_on():
            self._make(*step)

    def _keep_if_promising(self, figure: Figure) -> Figure | None:
        """The strays that count against a figure may yet turn out to be other figures."""
        (figure,) = self._objective.judged([figure])
        setting = figure.setting
        if figure.worth <= 0 and figure.own.total + setting.absent < self._tuning.promising:
            return None
        self._reading.replace((), [figure])
        return figure

    def _drop_worthless(self) -> None:
        """Score each figure by what the reading loses without it. Each that goes adds to the strays."""
        reading, has_dropped = self._reading, True
        while has_dropped:
            has_dropped = False
            for figure in sorted(reading.figures, key=lambda each: each.worth):
                with reading.without([figure]):
                    (now,) = self._objective.judged([figure])
                reading.replace([figure], [now] if now.worth > 0 else [])
                if now.worth <= 0:
                    self.rejected.append(now)
                    has_dropped = True

    def _enlist(self, figure: Figure, tried: Sequence[Move] = ()) -> None:
        if len(figure.tokens) < 2 or not len(figure.visible):
            return
        for move in self._moves:
            # What a figure leaves over is no reason to give it up, to a move that takes that in.
            if figure.worth - figure.setting.left_over * move.takes_strays <= self._tuning.hopeless:
                continue
            if move not in tried and (stake := move.stake(figure)) > 0:
                returns = 1000 * stake / max(figure.work, SEARCHING.least_work)
                heapq.heappush(self._places[move], (-returns, next(self._order), figure))

    def _most_promising(self) -> tuple[Move, Figure] | None:
        best, most = None, self._tuning.least_return
        for move, places in self._places.items():
            while places and places[0][2] not in self._reading.figures:
                heapq.heappop(places)
            if places and (promise := -places[0][0] * self.tallies[move.name].rate) > most:
                best, most = move, promise
        return (best, heapq.heappop(self._places[best])[2]) if best else None

    def _make(self, move: Move, figure: Figure) -> None:
        reading, tally, before = self._reading, self.tallies[move.name], self._budget.work
        old = [figure, *move.others(figure)]
        with reading.without(old):
            best = first = self._objective.judged(old)
            for proposal in move.propose(first[0], first[1:]):
                if proposal and not proposal.is_same(figure):
                    best = max(best, self._dealt(proposal, first, _worth(best)), key=_worth)
                if self._budget.is_late():
                    break
        gain = _worth(best) - _worth(first)
        tally.tries, tally.work = tally.tries + 1, tally.work + self._budget.work - before
        if gain > self._tuning.least_gain:
            waiting = {m for m, places in self._places.items() if any(place[2] is figure for place in places)}
            tally.wins, tally.gain = tally.wins + 1, tally.gain + gain
            reading.replace(old, best)
            for new in best:
                self._enlist(new, [m for m in self._moves if m not in waiting] if new.is_like(figure) else ())

    def _dealt(self, lead: Figure, released: Sequence[Figure], to_beat: float) -> list[Figure]:
        """A proposal, with what the released figures and new ones make of the ink that it leaves."""
        deal = self._objective.judged([lead, *self._rest(lead, released)])
        if 0 < to_beat - _worth(deal) < self._tuning.polish and not lead.is_like(released[0]):
            with (
                self._reading.supposing(deal[1:]),
                self._reading.damaged_by(self._reading.blots + deal[0].blots),
            ):
                again = self._grower.regrown(deal[0])
            if again:
                deal = max(deal, self._objective.judged([again, *deal[1:]]), key=_worth)
        return deal

    def _rest(self, lead: Figure, released: Sequence[Figure]) -> list[Figure]:
        grower, strays = self._grower, self._reading.strays
        rest: list[Figure] = []
        for figure in released:
            with self._reading.supposing([lead, *rest]):
                now = self._objective.revalued(figure)
                share = now.own.ink / max(figure.own.ink, 1)
                left: Figure | None = now
                if share < SEARCHING.untouched:
                    is_replaced = share < SEARCHING.gone or figure is released[0]
                    left = None if is_replaced else grower.regrown(now, now.tokens)
                if left and self._objective.judged([left])[0].worth > 0:
                    rest.append(left)
        with self._reading.claiming(np.concatenate([figure.tokens for figure in released])):
            stray_before = strays.around(released[0])
        for _ in range(SEARCHING.most_fillers):
            with self._reading.supposing([lead, *rest]):
                freed = np.setdiff1d(strays.around(released[0]), stray_before)
                rows = (
                    self.trials.best(freed, None, 1, 2 * self._tuning.promising)
                    if len(freed) > 2
                    else freed[:0]
                )
                grown = self.trials.grow(rows[0]) if len(rows) else None
                if not (grown and self._objective.judged([grown])[0].worth > 0):
                    break
                rest.append(grower.matured(grown))
        return rest


def _worth(figures: Sequence[Figure]) -> float:
    return sum(figure.worth for figure in figures)
