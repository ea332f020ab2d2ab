"""The moves (section 8.4). Each releases a figure, and proposes others in its place. None decides anything.

A move's stake is a rough guess at the nats that it could gain, and only says what is tried first.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from _ngrc.kernels.kernel import Table
from _ngrc.plan.tables import DUMMY
from _ngrc.poses.settling import misfits
from _ngrc.search.cells import intruders
from _ngrc.search.figures import Figure
from _ngrc.search.growth import Grower, together, without
from _ngrc.search.trials import Trials
from _ngrc.selection.inclusion import Bias
from _ngrc.tuning import SEARCHING


class Move(ABC):
    name: str
    takes_strays = False

    def __init__(self, grower: Grower, trials: Trials) -> None:
        self._grower, self._trials = grower, trials
        self._reading, self._tuning = grower.reading, grower.tuning

    @abstractmethod
    def stake(self, figure: Figure) -> float: ...

    def others(self, figure: Figure) -> list[Figure]:
        """The figures that are released with it."""
        return []

    @abstractmethod
    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        """Each proposal takes its ink first, and the released figures make do with the rest."""

    def _strays_beside(self, figure: Figure) -> Table:
        strays = self._reading.strays
        near = strays.around(figure)
        if not len(near):
            return near
        distances = KDTree(figure.visible["mean"][:, 4:]).query(strays.centres[near])[0]
        return np.asarray(near[distances < 1.3 * figure.size + strays.lengths[near] / 2])

    def _unexplained(self, figure: Figure) -> float:
        """The worth of the strays beside a figure, if they were its parts."""
        shares = self._reading.strays.lengths[self._strays_beside(figure)] / figure.size
        part = max(self._tuning.weights.line, figure.own.total / len(figure.visible))
        return part * min(float(np.minimum(2 * shares, 1).sum()), SEARCHING.most_counted)

    def _like_neighbours(self, figure: Figure) -> list[Figure]:
        """Those of its symbol that may be pieces of it, or may have taken its ink."""
        return [
            other
            for other in self._reading.neighbours(figure)
            if other.pose == figure.pose and (other.worth < 0.5 * figure.worth or _are_close(figure, other))
        ]

    def _boldly(self, figure: Figure, tokens: Table | None, hope: float, **changes: float) -> Figure | None:
        """New parts look worse than they are until they are fitted, and their gaps may be one blot."""
        bias = Bias(hope, min(max(1 / figure.roughness, SEARCHING.mildest), 1))
        barest = self._tuning.weights.barest + self._tuning.boldness
        return self._grower.regrown(figure, tokens, bias, barest=barest, wear=1.0, **changes)

    def _intruders(self, figure: Figure) -> list[int]:
        """Selection cannot see them, as it knows no cells."""
        lattice = self._grower.objective.lattice(figure)
        return intruders(self._reading, figure.tokens, lattice) if lattice else []

    def _evicted(self, figure: Figure, numbers: list[int]) -> Figure | None:
        """Regrown without some of its parts, and without their ink."""
        rest = without(figure.tokens, np.isin(np.arange(len(figure.tokens)), numbers))
        with self._reading.claiming(figure.tokens[numbers]):
            return self._grower.unanchored(figure.with_tokens(rest))


def _are_close(figure: Figure, other: Figure) -> bool:
    """Whether two figures meet end to end, or have lines so alike that either could own them."""
    own, others = figure.visible["mean"], other.visible["mean"]
    distances, nearest = KDTree(own[:, 4:]).query(others[:, 4:])
    ratios = (own[nearest, :2] @ [1, 1j]) / (others[:, :2] @ [1, 1j])
    is_alongside = (distances < 0.4 * other.size) & (np.abs(np.log(ratios**2)) < 0.5)
    is_loose = not figure.ties.is_placed[1:].all()
    return bool(np.count_nonzero(is_alongside) >= 3 or (is_loose and np.min(distances) < 2 * other.size))


class Extend(Move):
    """Grow on, across gaps, into the strays beside it."""

    name, takes_strays = "extend", True

    def stake(self, figure: Figure) -> float:
        return self._unexplained(figure) - SEARCHING.touch_stake * figure.terms.left_over

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        bold = self._boldly(figure, None, self._tuning.hope)
        if bold and not bold.is_like(figure):
            if numbers := self._intruders(bold):
                yield self._evicted(bold, numbers)
            bold = self._grower.outermost(bold)
        yield bold


class Stretch(Move):
    """Let go of the whole's place and size, where the strokes run on past many of its lines."""

    name = "stretch"

    def stake(self, figure: Figure) -> float:
        running_on = np.count_nonzero(figure.visible["run_on"] > self._tuning.weights.run_on / 2)
        return (
            2 * self._tuning.weights.line * running_on
            if running_on > max(2, len(figure.visible) / 10)
            else 0.0
        )

    def others(self, figure: Figure) -> list[Figure]:
        return self._like_neighbours(figure)

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        tokens = figure.tokens
        is_short = (tokens["seen"] > 0) & (tokens["run_on"] > self._tuning.weights.run_on / 2)
        # The lines that stop short would hold the others to their length.
        yield self._grower.unanchored(figure.with_tokens(without(tokens, is_short)))


class Annex(Move):
    """Take what it can of its like neighbours' ink, and of their parts."""

    name = "annex"

    def stake(self, figure: Figure) -> float:
        # One figure pays once for its place, and has the lines between the two.
        stakes = sorted(2 * self._tuning.weights.line - other.terms.choices for other in self.others(figure))
        return sum(stakes[-SEARCHING.most_counted :])

    def others(self, figure: Figure) -> list[Figure]:
        return self._like_neighbours(figure)

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        bold = self._boldly(figure, together(figure, others, self._grower.tables), self._tuning.hope)
        yield self._grower.outermost(bold) if bold and not bold.is_like(figure) else bold


class Trim(Move):
    """Keep only what is sound, so that strays and a swallowed neighbour are let go."""

    name = "trim"

    def stake(self, figure: Figure) -> float:
        strain = max(figure.roughness - 1, 0) * len(figure.visible)
        return -figure.terms.absent + strain

    def others(self, figure: Figure) -> list[Figure]:
        return self._like_neighbours(figure)

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        bias = Bias(-self._tuning.doubt, max(1 / figure.roughness, SEARCHING.mildest))
        yield self._grower.regrown(figure, None, bias)


class Reopen(Move):
    """Take out the doubtful parts, as a stray that was taken for one misleads all those beyond it."""

    name = "reopen"

    def stake(self, figure: Figure) -> float:
        weak = self._tuning.weak * min(
            int(np.count_nonzero(self._doubtful(figure)[0])), SEARCHING.most_counted
        )
        return weak and max(weak, -figure.terms.absent / 2)

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        is_weak, is_odd = self._doubtful(figure)
        # Dummies go too, as they stand where the figure was thought to end.
        is_dummy = self._grower.tables.roles["kind"][figure.tokens["role"]] == DUMMY
        sound = without(figure.tokens, is_weak | is_dummy)
        yield self._boldly(figure, sound, self._tuning.hope, doubtful=1.0)
        if is_odd.any():
            with self._reading.claiming(figure.tokens[is_odd]):
                again = self._boldly(figure, sound, 0.0, doubtful=1.0)
            yield again

    def _doubtful(self, figure: Figure) -> tuple[Table, Table]:
        """The parts that are in doubt, and those of them whose ink is not where it should be."""
        tokens, tuning = figure.tokens, self._tuning
        is_odd = misfits(figure.ties, tokens) > tuning.odd * min(max(figure.roughness, SEARCHING.mildest), 1)
        is_weak = is_odd | (tokens["value"] < tuning.weak) | (tokens["inked"] < 0.9)
        return is_weak & self._reading.parts.are_visible(tokens["role"]), is_odd


class Restart(Move):
    """Grow anew from other strokes. A step that fails in one direction often works in the other."""

    name = "restart"

    def stake(self, figure: Figure) -> float:
        pieces = self._tuning.weights.line * len(self.others(figure))
        return (self._unexplained(figure) - figure.terms.absent + pieces) / self._tuning.restarts

    def others(self, figure: Figure) -> list[Figure]:
        return self._like_neighbours(figure)

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        strays = self._reading.strays
        seeds = strays.around(figure)
        with self._reading.claiming(figure.tokens):
            is_left_out = strays.are_fresh(seeds)
        is_long = strays.lengths[seeds] > 0.7 * figure.size
        rows = [
            *self._trials.best(seeds[is_left_out & is_long][:12], figure.pose, 1),
            *self._trials.best(seeds[~is_left_out], figure.pose, self._tuning.restarts),
        ]
        for row in rows:
            again = self._trials.grow(row)
            if again and again.worth > 0.5 * figure.own.total:
                yield (again := again if again.is_like(figure) else self._grower.matured(again))
                if again.is_like(figure):
                    break


class Evict(Move):
    """Grow anew without a lattice's intruders."""

    name = "evict"

    def stake(self, figure: Figure) -> float:
        return self._tuning.intruder * len(self._intruders(figure))

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        numbers = self._intruders(figure)
        yield self._evicted(figure, numbers)
        with self._reading.claiming(figure.tokens[numbers]):
            rows = self._trials.best(self._reading.strays.around(figure), figure.pose, 1)
            anew = self._trials.grow(rows[0]) if len(rows) else None
            anew = anew and self._grower.matured(anew)
        yield anew


class Tighten(Move):
    """Grow anew as a neat hand would draw, since wide tolerances let strokes into each other's roles."""

    name = "tighten"

    def stake(self, figure: Figure) -> float:
        """A part that is missing from a clean page is the sign of that."""
        is_missing = figure.visible["inked"] < 0.5
        return self._tuning.weights.line * (1 - self._reading.ink.weights.wear) * bool(is_missing.any())

    def propose(self, figure: Figure, others: Sequence[Figure]) -> Iterator[Figure | None]:
        with self._grower.tolerating(min(self._tuning.hands, default=1.0)):
            rows = self._trials.best(self._reading.strays.around(figure), figure.pose, 1)
            neat = self._trials.grow(rows[0]) if len(rows) else None
        yield neat


MOVES = (Extend, Stretch, Annex, Trim, Reopen, Restart, Evict, Tighten)
