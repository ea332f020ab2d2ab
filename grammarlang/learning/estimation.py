"""A grammar's numbers from a fixed set of parses, by Fisher scoring with a prior at the author's values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import evolve, frozen

from _ngrc.model.affine import Array
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from grammarlang.learning.deviations import Deviations
from grammarlang.learning.evidence import Evidence, Parse, Slope, fleximaps_of
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.learning.placements import Linearisation, Placements

# The author's values count as this many figures of each symbol, on top of the priors below.
_AUTHOR_FIGURES = 2.0
# Standard deviations of the logarithm of a deviation: one part common to the file, as an author who is too
# strict is so throughout, and one of its own.
_COMMON_DOUBT, _OWN_DOUBT = 1.0, 0.3
_FACTORS = (1 / 5, 5.0)  # the least and the most by which a deviation changes
_LEAST_INFORMATION = 1.0  # below this the images do not show a deviation, and it can only follow a trend
_SURENESS = 1.5  # standard errors by which a deviation must have changed, to be rewritten
_TREND_SURENESS = 3.0  # or by which all of them must have, on average
_LONGEST_STEP = 0.7  # of a logarithm
_PLACE_DOUBT = 0.3  # of a part's length, or radians
_LEAST_MOVE = 0.03  # likewise; a coordinate that would move less stays as the author wrote it
_PLACE_SURENESS = 2.5  # and so does one that would move by fewer standard errors than this
_FAINTEST_RULE, _NOTHING = (
    1e-6,
    1e-5,
)  # both are above the noise of the differences, and below any real effect
_OUTLIER = 2.5  # a figure whose misfit is more than this many times the usual one counts for less

_MOST_SWEEPS, _MOST_STEPS = 3, 5
_SETTLED = 0.05  # a step of a logarithm, or of a coordinate in parts' lengths
_EXACT = (12, 15)  # the significant digits of a deviation, and the decimals of a coordinate


@frozen(eq=False)
class Estimate:
    logarithms: Array  # of the factor on each deviation
    moves: Array  # of each coordinate
    grammar: Grammar


class Estimator:
    def __init__(self, manuscript: Manuscript) -> None:
        self._manuscript = manuscript
        self._deviations, self._placements = Deviations(manuscript), Placements(manuscript)
        self._doubts = np.full(self._deviations.count, np.inf)
        self._units = np.zeros(self._placements.count)
        self.original = Estimate(
            np.zeros(self._deviations.count), np.zeros(self._placements.count), manuscript.grammar
        )

    def loosened(self, factor: float) -> Estimate:
        return self._towards(self.original, self.original.logarithms + np.log(factor), self.original.moves)

    def improved(self, estimate: Estimate, parses: Sequence[Parse]) -> Estimate:
        """Placements go first, or a misplaced part would pass for a loose one."""
        for sweep in range(_MOST_SWEEPS):
            placed = self._placed(estimate, parses)
            if sweep and self.distance(placed, estimate) < _SETTLED:
                return placed
            estimate = placed
            for _ in range(_MOST_STEPS):
                estimate, before = self._flexed(estimate, parses), estimate
                if self.distance(estimate, before) < _SETTLED:
                    break
        return estimate

    def distance(self, one: Estimate, other: Estimate) -> float:
        moves = (one.moves - other.moves)[self._units > 0] / self._units[self._units > 0]
        return float(abs(np.concatenate([one.logarithms - other.logarithms, moves])).max(initial=0))

    def finished(self, estimate: Estimate) -> tuple[list[Edit], Grammar]:
        """With as few digits as keep the grammar sound."""
        tidy = self._deviations.tidied(estimate.logarithms, self._doubts)
        for logarithms, digits in ((tidy, (2, 2)), (tidy, (2, 3)), (tidy, (3, 5)), (tidy, _EXACT)):
            edits = self._edits(logarithms, estimate.moves, digits)
            if grammar := self._manuscript.compiled_with(edits):
                return edits, grammar
        return self._edits(estimate.logarithms, estimate.moves), estimate.grammar

    def _flexed(self, estimate: Estimate, parses: Sequence[Parse]) -> Estimate:
        knobs, count = self._deviations.knobs, self._deviations.count
        slope, author = _pooled(
            estimate.grammar, parses, lambda each: each.for_deviations(knobs, count), count
        )
        prior = np.linalg.inv(_COMMON_DOUBT**2 + _OWN_DOUBT**2 * np.eye(count)) + author
        covariance = np.linalg.inv(slope.information + prior).astype(float)
        step = covariance @ (slope.gradient - prior @ estimate.logarithms)
        logarithms = estimate.logarithms + step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        self._doubts = _doubts(logarithms, covariance, slope.information.diagonal())
        return self._towards(estimate, logarithms.clip(*np.log(_FACTORS)), estimate.moves)

    def _placed(self, estimate: Estimate, parses: Sequence[Parse]) -> Estimate:
        placements, count = self._placements, self._placements.count
        seen = {parse.figure.pattern.types[token] for parse in parses for token in parse.figure.pattern.poses}
        flexing = list(self._deviations.edits(estimate.logarithms, _EXACT[0]))
        linear = placements.linearised(estimate.moves, flexing, seen)
        if not linear.units.any():
            return estimate
        self._units = np.where(linear.units > 0, linear.units, self._units)
        slope, author = _pooled(
            estimate.grammar, parses, lambda each: each.for_placements(linear.nudges, count), count
        )
        moves = _best_moves(estimate.moves, linear, slope, author)
        # One symbol at a time only if need be, so that one whose move is unsound does not hold back the rest.
        if grammar := self._manuscript.compiled_with(self._edits(estimate.logarithms, moves)):
            return Estimate(estimate.logarithms, moves, grammar)
        for columns in gather((owner, k) for k, owner in enumerate(placements.owners)).values():
            own = estimate.moves.copy()
            own[columns] = moves[columns]
            estimate = self._towards(estimate, estimate.logarithms, own)
        return estimate

    def _towards(self, estimate: Estimate, logarithms: Array, moves: Array) -> Estimate:
        """As far that way as still compiles."""
        for _ in range(3):
            if grammar := self._manuscript.compiled_with(self._edits(logarithms, moves)):
                return evolve(estimate, logarithms=logarithms, moves=moves, grammar=grammar)
            logarithms, moves = (logarithms + estimate.logarithms) / 2, (moves + estimate.moves) / 2
        return estimate

    def _edits(self, logarithms: Array, moves: Array, digits: tuple[int, int] = _EXACT) -> list[Edit]:
        return [*self._deviations.edits(logarithms, digits[0]), *self._placements.edits(moves, digits[1])]


def _doubts(logarithms: Array, covariance: Array, information: Array) -> Array:
    """By how much each logarithm must differ from 0. A few figures may show a trend, and no one change."""
    is_shown = information > _LEAST_INFORMATION
    if abs(logarithms @ is_shown) > _TREND_SURENESS * np.sqrt(is_shown @ covariance @ is_shown):
        return np.where(information > _NOTHING, 0, np.inf)
    return np.where(is_shown, _SURENESS * np.sqrt(covariance.diagonal()), np.inf)


def _pooled(
    grammar: Grammar, parses: Sequence[Parse], slope_of: Callable[[Evidence], Slope], count: int
) -> tuple[Slope, Array]:
    """The figures' weighted sum, and the information that the author's values are worth beside it."""
    gradient, information, author = np.zeros(count), np.zeros((count, count)), np.zeros((count, count))
    for alike in gather((parse.symbol, parse) for parse in parses).values():
        weighed = list(_weighed(grammar, alike, slope_of))
        total = sum(weight for weight, _ in weighed)
        for weight, slope in weighed:
            gradient += weight * slope.gradient
            information += weight * slope.information
            author += weight * slope.information * _AUTHOR_FIGURES / total
    return Slope(gradient, information), author


def _weighed(
    grammar: Grammar, parses: Sequence[Parse], slope_of: Callable[[Evidence], Slope]
) -> Iterator[tuple[float, Slope]]:
    rows, fleximaps = [], fleximaps_of(grammar)
    for parse in parses:
        evidence = Evidence(fleximaps, parse)
        if evidence.freedoms:
            rows.append((parse.trust, evidence.misfit, slope_of(evidence)))
    usual = _OUTLIER * float(np.median([misfit for _, misfit, _ in rows])) if rows else 0
    yield from (
        (weight * (usual / misfit if misfit > usual else 1), slope)
        for weight, misfit, slope in rows
        if weight
    )


def _best_moves(moves: Array, linear: Linearisation, slope: Slope, author: Array) -> Array:
    """A step of Newton's method within the rules. Slight moves are undone one by one, as the rest adjust."""
    loose = np.flatnonzero(linear.units)
    units, now = linear.units[loose], moves[loose] / linear.units[loose]
    scales = np.outer(units, units)
    prior = np.eye(len(loose)) / _PLACE_DOUBT**2 + author[np.ix_(loose, loose)] * scales
    curvature = slope.information[np.ix_(loose, loose)] * scales + prior
    pull = slope.gradient[loose] * units - prior @ now
    rules = linear.rules[:, loose] * units
    strengths, directions = np.linalg.eigh(rules.T @ rules)
    basis = directions[:, strengths < _FAINTEST_RULE]
    covariance = basis @ np.linalg.solve(basis.T @ curvature @ basis, basis.T)
    best = now + covariance @ pull
    while True:
        doubts = np.sqrt(covariance.diagonal().clip(0))
        sizes = np.where(
            doubts > _NOTHING, abs(best) / np.maximum(_LEAST_MOVE, _PLACE_SURENESS * doubts), np.inf
        )
        if sizes.min() >= 1:
            break
        gain = covariance[:, sizes.argmin()] / doubts[sizes.argmin()] ** 2
        best, covariance = (
            best - gain * best[sizes.argmin()],
            covariance - np.outer(gain, covariance[sizes.argmin()]),
        )
    moves = moves.copy()
    moves[loose] = np.where(abs(best) > _NOTHING, best, 0) * units
    return moves
