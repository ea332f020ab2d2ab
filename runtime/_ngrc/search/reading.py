"""A reading of a page: its figures, their claims on the ink, and the blots that they suppose.

Nothing else changes the ink. Whatever is done within `supposing` or `without` is rolled back.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from _ngrc.evidence.ink import Ink, note_damage
from _ngrc.evidence.wear import Blot, Wear
from _ngrc.kernels.kernel import Table
from _ngrc.parts.catalogue import Parts
from _ngrc.search.figures import Figure
from _ngrc.search.strays import Strays
from _ngrc.tuning import Tuning


class Reading:
    def __init__(self, ink: Ink, wear: Wear, parts: Parts, tuning: Tuning) -> None:
        self.ink, self.wear, self.parts = ink, wear, parts
        self.strays = Strays(ink, parts.seeds(ink), tuning.least_strays)
        self.figures: list[Figure] = []
        self._marked = wear.evident

    @property
    def blots(self) -> tuple[Blot, ...]:
        """Those that the page shows by itself, and those that the figures have paid for."""
        return tuple(dict.fromkeys([*self.wear.evident, *(b for f in self.figures for b in f.blots)]))

    def replace(self, old: Sequence[Figure], new: Sequence[Figure]) -> None:
        self._swap(old, new)
        self._mark(self.blots)
        self.ink = self.ink._replace(weights=self.ink.weights._replace(wear=self.wear.level(self.blots)))

    @contextmanager
    def supposing(self, figures: Sequence[Figure]) -> Iterator[None]:
        """The reading with some more figures."""
        marked = self._marked
        self._swap((), figures)
        self._mark(tuple(dict.fromkeys([*marked, *(blot for figure in figures for blot in figure.blots)])))
        try:
            yield
        finally:
            self._swap(figures, ())
            self._mark(marked)

    @contextmanager
    def without(self, figures: Sequence[Figure]) -> Iterator[None]:
        """With some figures' ink free, and the strays counted so. Growth still sees their blots."""
        before, densities = self.figures, self.ink.densities.copy()
        self._swap(figures, ())
        self.strays.count()
        try:
            yield
        finally:
            self._swap((), figures)
            self.figures, self.ink.densities[:] = before, densities

    @contextmanager
    def damaged_by(self, blots: Sequence[Blot]) -> Iterator[None]:
        """The ink with just these blots."""
        marked = self._marked
        self._mark(tuple(dict.fromkeys(blots)))
        try:
            yield
        finally:
            self._mark(marked)

    @contextmanager
    def claiming(self, tokens: Table) -> Iterator[None]:
        self.parts.claim(self.ink, tokens, 1)
        try:
            yield
        finally:
            self.parts.claim(self.ink, tokens, -1)

    def neighbours(self, figure: Figure) -> list[Figure]:
        """The other figures that are within a line's length of one."""
        boxes = np.array([other.box + np.array([[-0.5], [0.5]]) * other.size for other in self.figures])
        low, high = figure.box + np.array([[-0.5], [0.5]]) * figure.size
        boxes = boxes.reshape(-1, 2, 2)
        near = np.flatnonzero(np.all((boxes[:, 0] < high) & (low < boxes[:, 1]), axis=1))
        return [self.figures[number] for number in near if self.figures[number] is not figure]

    def _swap(self, old: Sequence[Figure], new: Sequence[Figure]) -> None:
        for figures, change in ((old, -1), (new, 1)):
            for figure in figures:
                self.parts.claim(self.ink, figure.tokens, change)
        self.figures = [*(figure for figure in self.figures if figure not in old), *new]

    def _mark(self, blots: tuple[Blot, ...]) -> None:
        if set(blots) != set(self._marked):
            self.ink.damage[:] = self.wear.map_of(blots)
            note_damage(self.ink)
        self._marked = blots
