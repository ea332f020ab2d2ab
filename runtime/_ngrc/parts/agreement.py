"""How well what a token has seen agrees with a prediction, and how seldom stray ink would do so."""

from __future__ import annotations

import math

from _ngrc.evidence.ink import (
    CELL,
    FRESH,
    Ink,
    total_between,
)
from _ngrc.evidence.pen import PEN
from _ngrc.kernels.kernel import Record, Table, inlined, routine
from _ngrc.parts.values import (
    curve_odds,
    omitted,
    stop_value,
    worth,
)
from _ngrc.poses.gaussians import copy, handedness, observe


@inlined
def spread_at(covariance: Table, first: float, second: float, x: float, y: float) -> float:
    """The covariance, in the direction (x, y), of two points on a pose's x axis."""
    total = 0.0
    for i, u in ((0, first * x), (1, first * y), (4, x), (5, y)):
        total += u * (covariance[i, 0] * second * x + covariance[i, 1] * second * y)
        total += u * (covariance[i, 4] * x + covariance[i, 5] * y)
    return total


@routine
def turning_variance(mean: Table, covariance: Table) -> float:
    """The variance of a pose's direction."""
    x, y = mean[0], mean[1]
    across = y * y * covariance[0, 0] + x * x * covariance[1, 1] - 2 * x * y * covariance[0, 1]
    return max(float(across / (x * x + y * y) ** 2), 1e-6)


@routine
def condition(token: Record, mean: Table, covariance: Table) -> bool:
    """Condition a prediction on what the token has seen."""
    copy(mean, covariance, token.mean, token.covariance)
    token.misfit = (
        observe(token.mean, token.covariance, token.rows, token.values, token.noise, token.seen) / 2
    )
    if token.is_curve:
        token.misfit += (
            observe(token.mean, token.covariance, token.more_rows, token.more_values, token.more_noise, 2) / 2
        )
    if not handedness(token.mean) * handedness(mean) > 0:
        return False
    # Scales vary on a log scale, where shrinking costs more than a linear model thinks.
    for i in (0, 2):
        squared = mean[i] ** 2 + mean[i + 1] ** 2
        ratio = math.sqrt((token.mean[i] ** 2 + token.mean[i + 1] ** 2) / squared)
        variance = mean[i] ** 2 * covariance[i, i] + mean[i + 1] ** 2 * covariance[i + 1, i + 1]
        variance = (variance + 2 * mean[i] * mean[i + 1] * covariance[i, i + 1]) / squared**2
        if ratio < 1:
            token.misfit += (math.log(ratio) ** 2 - (ratio - 1) ** 2) / (2 * variance + 1e-9)
        elif variance > 1:
            token.misfit += 0.3 * math.log(ratio)  # of equals, the nearer first
    return True


@inlined
def rarity(ink: Ink, token: Record, mean: Table, covariance: Table, is_known: bool) -> float:
    """The log odds against stray ink coming as near to a prediction as the token does.

    Of a stroke that `is_known` already, from another piece of it, only the ends are news.
    """
    if token.is_mark:
        spot = 2 * math.pi * (math.sqrt(covariance[4, 4] * covariance[5, 5]) + PEN**2)
        odds = max(math.log(ink.rows * ink.columns * CELL**2 / (len(ink.marks) * spot)), 0.0)
        if token.is_curve:
            share = (token.value + token.flaws) / (ink.weights.line + 2 * ink.weights.stop)
            return float(odds * share + curve_odds(token, ink.marks[token.track]) - token.flaws)
        return float(odds * token.value / (ink.weights.line + 2 * ink.weights.stop) + token.value / 2)
    track, span, slack = ink.tracks[token.track], token.end - token.start, (0.4 * PEN) ** 2
    # A stray must lie this close, at this angle, and end at these places.
    offset = min(2.5 * math.sqrt(spread_at(covariance, 0.0, 0.0, -track.dy, track.dx) + slack), 2 * span)
    angle = min(0.8 * math.sqrt(turning_variance(mean, covariance) + slack / span**2), 1.0)
    octave = min(math.log2(max(span, 1.0)), len(ink.densities) - 1.01)
    below, above = ink.densities[int(octave)], ink.densities[int(octave) + 1]
    odds = max(-math.log((below + (above - below) * (octave % 1)) * offset * angle), 0.0)
    odds = 0.0 if is_known else odds
    for r in range(token.seen):
        x, y = token.rows[r, 4], token.rows[r, 5]
        if abs(x * track.dx + y * track.dy) > 0.7:
            end = token.rows[r, 0] * x + token.rows[r, 1] * y
            outward = math.copysign(1.0, end * token.sign)
            sure = (
                0.3
                + 0.7
                * stop_value(track, ink, token.end if outward > 0 else token.start, outward, span)
                / ink.weights.stop
            )
            odds += sure * max(
                math.log(span / (2.5 * math.sqrt(spread_at(covariance, end, end, x, y) + slack))), 0.0
            )
    span -= omitted(track, ink, token.start, token.end, token.style)
    fresh = total_between(track, ink.totals, FRESH, token.start, token.end) / span
    return float(odds * fresh * worth(ink.weights, span) / ink.weights.line - token.flaws)
