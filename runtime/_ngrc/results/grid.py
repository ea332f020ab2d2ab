"""Two families of lines as a grid, which may be tilted, bent or in perspective. Points are complex here."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from _ngrc.results.ink import Gap, Line, Text

Points = NDArray[np.complex128]
Numbers = NDArray[np.float64]

_FAR = 1e6  # pixels by which a rule is carried on at each end
_STEPS = 24  # towards a crossing; each shrinks the error by the product of the two rules' slopes
_IN_LINE = 0.08  # of the shorter: lines that follow each other with less of a sidestep are one rule
_OVERLAP = 0.25  # of the shorter: the most by which those run side by side
_LONGEST_VOTE = 4  # characters, so that a few long headings on their sides do not turn a table


class _Rule:
    """Some lines in a row, as a height over the axis that they follow. `turn` lays that axis along x."""

    def __init__(self, lines: Sequence[Line], turn: complex) -> None:
        self.lines, self._turn = lines, turn
        points = np.sort_complex([complex(*point) * turn for line in lines for point in line.points])
        self.start, self.end = points[0].real, points[-1].real
        onward = _FAR * (points[-1] - points[0]) / abs(points[-1] - points[0])
        self._points = np.array([points[0] - onward, *points, points[-1] + onward])

    def height(self, places: Numbers | float) -> Numbers:
        return np.asarray(np.interp(places, self._points.real, self._points.imag))

    def is_followed_by(self, other: _Rule) -> bool:
        shorter = min(self.end - self.start, other.end - other.start)
        sidestep = abs(self.height(other.start) - other.height(other.start))
        return bool(self.end - other.start < _OVERLAP * shorter and sidestep < _IN_LINE * shorter)

    def shares(self, crossings: Points) -> tuple[Numbers, Numbers]:
        """Of each stretch from one crossing to the next: how much is absent, and how much is a gap."""
        places = (crossings * self._turn).real
        drawn, gaps = np.zeros((2, len(places) - 1))
        for line in self.lines:
            own = self._cover([(line.points[0], line.points[-1])], places) - self._cover(line.absent, places)
            drawn += own
            gaps += own if line.inferred else self._cover(line.gaps, places)
        return 1 - drawn, gaps

    def _cover(self, stretches: Iterable[Gap], places: Numbers) -> Numbers:
        covered = np.zeros(len(places))
        for ends in stretches:
            start, end = sorted((complex(*point) * self._turn).real for point in ends)
            covered += np.clip(places, start, end)
        steps = np.diff(places)
        return np.diff(covered) / np.where(steps == 0, 1, steps)


@frozen(eq=False)
class Stretches:
    """Of one family: a row for each rule, with an entry from each crossing to the next."""

    lengths: Numbers
    absent: Numbers  # the share that was never drawn
    gaps: Numbers  # the share that was, and shows no ink

    @classmethod
    def along(cls, rules: Sequence[_Rule], crossings: Points) -> Stretches:
        shares = np.array([rule.shares(points) for rule, points in zip(rules, crossings, strict=True)])
        return cls(np.maximum(abs(np.diff(crossings)), 1e-9), shares[:, 0], shares[:, 1])


class Grid:
    """The rules across are numbered from the top and those down from the left, as the text is read."""

    def __init__(self, across: Sequence[_Rule], down: Sequence[_Rule], turn: complex) -> None:
        self._across, self._down, self._turn = across, down, turn
        x, y = np.zeros((2, len(across), len(down)))
        for _ in range(_STEPS):
            y = np.array([rule.height(places) for rule, places in zip(across, x, strict=True)])
            x = -np.array([rule.height(places) for rule, places in zip(down, y.T, strict=True)]).T
        self.crossings: Points = (x + 1j * y) / turn
        self.across = Stretches.along(across, self.crossings)
        self.down = Stretches.along(down, self.crossings.T)

    def places_of(self, points: Points) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """How many rules lie above each point, and how many to its left."""
        x, y = (points * self._turn).real, (points * self._turn).imag
        above = np.sum([rule.height(x) < y for rule in self._across], axis=0)
        return above, np.sum([-rule.height(y) < x for rule in self._down], axis=0)


def grid_of(lines: Iterable[Line], texts: Iterable[Text]) -> Grid | None:
    """None unless there are two rules each way."""
    chords = {line: complex(*line.points[-1]) - complex(*line.points[0]) for line in lines}
    chords = {line: chord for line, chord in chords.items() if chord}
    turn = _turn_to_upright(chords.values(), texts)
    is_across = {line: ((chord * turn) ** 2).real > 0 for line, chord in chords.items()}
    across = _rules([line for line in chords if is_across[line]], turn)
    down = _rules([line for line in chords if not is_across[line]], turn * -1j)
    return Grid(across, down[::-1], turn) if min(len(across), len(down)) >= 2 else None


def _turn_to_upright(chords: Iterable[complex], texts: Iterable[Text]) -> complex:
    """Of the four turns that lay the lines along the axes: that of most texts, or else the least."""
    tilt = cmath.phase(sum((chord**4 / abs(chord) ** 3 for chord in chords), 0j)) / 4
    turns = [cmath.rect(1, -tilt) * quarter for quarter in (1, 1j, -1j, -1)]
    votes = dict.fromkeys(turns, 0.0)
    for text in texts:
        ahead = complex(*text.corners[1]) - complex(*text.corners[0])
        upright = turns[int(np.argmax([(ahead * turn).real for turn in turns]))]
        votes[upright] += min(len(text.text), _LONGEST_VOTE) * text.confidence
    return max(turns, key=votes.__getitem__)


def _rules(lines: Sequence[Line], turn: complex) -> list[_Rule]:
    """In the order of their heights."""
    rules: list[_Rule] = []
    for piece in sorted((_Rule([line], turn) for line in lines), key=lambda rule: rule.start):
        before = [number for number, rule in enumerate(rules) if rule.is_followed_by(piece)]
        if before:
            level = piece.height(piece.start)
            nearest = before[int(np.argmin([abs(rules[k].height(piece.start) - level) for k in before]))]
            rules[nearest] = _Rule([*rules[nearest].lines, *piece.lines], turn)
        else:
            rules.append(piece)
    middle = sum(rule.start + rule.end for rule in rules) / (2 * len(rules) or 1)
    return sorted(rules, key=lambda rule: float(rule.height(middle)))
