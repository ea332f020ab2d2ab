"""Lines that may omit stretches, as a lattice of cells: which stretches are absent, and which cannot be."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from attrs import frozen

from _ngrc.evidence.borders import IMPLIED
from _ngrc.evidence.ink import Ink
from _ngrc.evidence.pen import PEN
from _ngrc.evidence.tracing import INK
from _ngrc.evidence.wear import Wear
from _ngrc.kernels.kernel import Table
from _ngrc.model.affine import Point
from _ngrc.tuning import SEARCHING

_STEPS = 12  # along a stretch, at which its ink is read
_CLEAR = 1.5 * PEN  # of a crossing, whose ink says nothing


@frozen(eq=False)
class Lattice:
    """Each pair has the one family of lines, and then the other. A family's lines are in order."""

    lines: tuple[Table, Table]  # their numbers among the tokens
    crossings: Table  # complex, by a line of each family
    are_blank: tuple[Table, Table]  # by line and stretch
    are_absent: tuple[Table, Table]  # those of them that the grammar excuses
    unexcused: float  # the length of blank stretches that would leave a cell that is no rectangle

    @property
    def cells(self) -> int:
        across, down = self.are_absent
        return int(
            np.count_nonzero(
                ~(across[:-1] & (np.arange(len(across) - 1) > 0)[:, None])
                & ~(down[:-1].T & (np.arange(len(down) - 1) > 0))
            )
        )

    @property
    def is_in_two(self) -> bool:
        """Whether some band between two of its lines is crossed by none of the others."""
        return any(are_blank[:, 1:-1].all(axis=0).any() for are_blank in self.are_blank)

    def margins(self) -> Iterator[tuple[int, Table]]:
        """Each outer line that no inner rule reaches, or that doubles the next, with the squares along it."""
        squares = np.arange(self.crossings.size).reshape(self.crossings.shape)[1:, 1:]
        edges = self.crossings[:, 0], self.crossings[0]
        for lines, others, bands, starts in zip(
            self.lines, self.are_blank[::-1], (squares, squares.T), edges, strict=True
        ):
            steps = np.abs(np.diff(starts))
            for side in (0, -1):
                is_sliver = steps[side] < min(SEARCHING.sliver * PEN, 0.3 * np.median(steps))
                if is_sliver or (len(others) > 2 and others[1:-1, side].all()):
                    yield int(lines[side]), bands[side]

    def crooked(self) -> Iterator[int]:
        """The inner lines that lean from both their neighbours far more than the others do."""
        leans = []
        for crossings in (self.crossings, self.crossings.T):
            steps = crossings[:, -1] - crossings[:, 0]
            turns = np.angle(steps[1:] / steps[:-1])
            leans.append(np.minimum(np.abs(turns[1:]), np.abs(turns[:-1])) * (turns[1:] * turns[:-1] < 0))
        usual = np.quantile(np.concatenate([*leans, [0]]), 0.6)
        for lines, own, crossings in zip(self.lines, leans, (self.crossings, self.crossings.T), strict=True):
            least = SEARCHING.crooked * usual + 1.5 * PEN / abs(crossings[0, -1] - crossings[0, 0]) + 0.01
            yield from lines[1:-1][own > least].tolist()

    def whole(self, line: int, points: Sequence[Point]) -> Sequence[Point]:
        """A line's points, from the first line that it crosses to the last, wherever its ink stops."""
        for lines, crossings in zip(self.lines, (self.crossings, self.crossings.T), strict=True):
            for first, last in crossings[lines == line][:, [0, -1]].tolist():
                start, end = complex(*points[0]), complex(*points[-1])
                first, last = (first, last) if ((last - first) / (end - start)).real > 0 else (last, first)
                start, end = (
                    new if abs(new - old) > 2 * PEN else old for new, old in ((first, start), (last, end))
                )
                return [(start.real, start.imag), *points[1:-1], (end.real, end.imag)]
        return points

    def stretches(self) -> dict[int, list[tuple[complex, complex]]]:
        """The absent ones, by token."""
        return {
            int(line): [(points[start], points[end]) for start, end in _runs(is_absent)]
            for lines, crossings, are_absent in zip(
                self.lines, (self.crossings, self.crossings.T), self.are_absent, strict=True
            )
            for line, points, is_absent in zip(lines, crossings.tolist(), are_absent, strict=True)
            if is_absent.any()
        }

    def cells_of(self, points: Table) -> Table:
        """A number for the square of the grid that holds each complex point, or -1 outside."""
        places = []
        for crossings in (self.crossings, self.crossings.T):
            steps = crossings[:, -1] - crossings[:, 0]
            side = np.sign(((crossings[-1, 0] - crossings[0, 0]) / steps[0]).imag)
            places.append(
                np.count_nonzero(side * ((points[:, None] - crossings[:, 0]) / steps).imag > 0, axis=1)
            )
        (rows, columns), (height, width) = places, self.crossings.shape
        is_inside = (rows > 0) & (rows < height) & (columns > 0) & (columns < width)
        return np.where(is_inside, rows * width + columns, -1)


def lattice_of(
    ink: Ink, wear: Wear, tokens: Table, lines: Table, are_in_words: Callable[[Table], Table]
) -> Lattice | None:
    """Of some of the tokens. None unless those are two families, of two lines or more."""
    if len(lines) < 4:
        return None
    middles, axes = tokens["mean"][lines, 4:] @ [1, 1j], tokens["mean"][lines, :2] @ [1, 1j]
    is_first = np.abs(np.sin(np.angle(axes / axes[0]))) < 0.5
    families = [np.flatnonzero(is_own) for is_own in (is_first, ~is_first)]
    if min(map(len, families)) < 2:
        return None
    across, down = (own[np.argsort((middles[own] / axes[own[0]]).imag, kind="stable")] for own in families)
    offsets = middles[down] - middles[across, None]
    shares = (offsets / axes[down]).imag / (axes[across, None] / axes[down]).imag
    crossings = middles[across, None] + shares * axes[across, None]
    blanks = [
        _are_blank(ink, wear, tokens[lines[own]], points, are_in_words)
        for own, points in ((across, crossings), (down, crossings.T))
    ]
    are_absent = _excused(*blanks)
    lengths = np.abs(np.diff(crossings)), np.abs(np.diff(crossings.T))
    unexcused = sum(
        length[blank & ~absent].sum()
        for length, blank, absent in zip(lengths, blanks, are_absent, strict=True)
    )
    return Lattice(
        (lines[across], lines[down]), crossings, (blanks[0], blanks[1]), are_absent, float(unexcused)
    )


def _are_blank(
    ink: Ink, wear: Wear, lines: Table, crossings: Table, are_in_words: Callable[[Table], Table]
) -> Table:
    steps = np.diff(crossings)
    margins = np.minimum(_CLEAR / np.maximum(np.abs(steps), 1e-9), 0.3)[..., None]
    points = crossings[:, :-1, None] + steps[..., None] * (
        margins + (1 - 2 * margins) * np.linspace(0, 1, _STEPS)
    )
    are_blank = np.ones(steps.shape, np.bool_)
    is_seen = lines["track"] >= 0
    tracks = ink.tracks[lines["track"][is_seen], None, None]
    along = ((points[is_seen] - tracks["x"] - 1j * tracks["y"]) / (tracks["dx"] + 1j * tracks["dy"])).real
    samples = tracks["first"] + np.rint(along).astype(np.int64).clip(0, tracks["count"])
    is_inked = ink.samples[samples, INK] > 0.4
    # The stem of a letter may lie just where the rule would.
    is_doubted = is_inked & (is_inked.mean(axis=2, keepdims=True) < 0.9)
    is_inked[is_doubted] = ~are_in_words(points[is_seen][is_doubted])
    inked = is_inked.mean(axis=2)
    # A track may have lost a rule that the pixels still show, and a blot may have taken one.
    # A rule stops cleanly where it is left out. One that frays away beside a blank stretch was erased.
    is_whole = (is_inked | wear.are_swept(points[is_seen])).mean(axis=2) >= SEARCHING.whole_stretch
    is_frayed = np.pad((inked > SEARCHING.blank_stretch) & ~is_whole, ((0, 0), (1, 1)))
    are_blank[is_seen] = (inked <= SEARCHING.blank_stretch) & ~(
        (is_frayed[:, :-2] | is_frayed[:, 2:]) & (ink.weights.wear > 0.5)
    )
    doubted = points[are_blank]
    cells = np.array([doubted.imag / PEN, doubted.real / PEN], np.int64)
    is_hidden = ink.damage[cells[0].clip(0, len(ink.damage) - 1), cells[1].clip(0, ink.damage.shape[1] - 1)]
    if len(doubted):
        is_hidden |= wear.are_ruled(doubted)[:, None]
        is_hidden &= ~are_in_words(doubted.ravel()).reshape(doubted.shape)
        are_blank[are_blank.copy()] = is_hidden.mean(axis=1) < 0.7
    are_blank[np.flatnonzero(is_seen)[tracks["home"].ravel() == IMPLIED]] = True
    return are_blank


def _excused(across: Table, down: Table) -> tuple[Table, Table]:
    """Of the blank stretches, those that may be absent. At a crossing, no rule may stop alone or turn."""
    across, down = across.copy(), down.copy()
    for family in (across, down):
        family[[0, -1]] &= family[[0, -1]].all(axis=1, keepdims=True)
    while True:
        left, right, up, below = across[1:-1, :-1], across[1:-1, 1:], down[1:-1, :-1].T, down[1:-1, 1:].T
        is_sound = (~left & ~right) | (~up & ~below) | (left & right & up & below)
        if is_sound.all():
            return across, down
        # The rule that is there on one side of the crossing is taken to go on.
        is_across = ~is_sound & (left != right)
        for stretches, is_drawn in (
            (left, is_across),
            (right, is_across),
            (up, ~is_sound & ~is_across),
            (below, ~is_sound & ~is_across),
        ):
            stretches[is_drawn] = False


def _runs(flags: Table) -> list[list[int]]:
    runs: list[list[int]] = (
        np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()
    )
    return runs
