"""All that the search knows of a kind of visible part."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated

import numpy as np
from attrs import frozen

from _ngrc.evidence.ink import BLANK, FRESH, MARK, Ink, fresh_share, total_between
from _ngrc.evidence.ridges import Ridges
from _ngrc.evidence.sheet import Sheet
from _ngrc.evidence.writing import Writing
from _ngrc.kernels.kernel import Floats, Record, Table, kernel
from _ngrc.model.affine import Affine, Point
from _ngrc.model.grammar import Grammar, Template
from _ngrc.model.pattern import Recognition
from _ngrc.poses.settling import Ties

# `track` is a mark's number if `template` is not -1. (x, y) is the centre, and (dx, dy) runs from end to end.
SEED = np.dtype(
    [("track", "i8"), ("template", "i8"), ("is_piece", "?")]
    + [(name, "f8") for name in ("start", "end", "x", "y", "dx", "dy")],
    align=True,
)
Seeds = Annotated[Table, SEED, 1]


@frozen(eq=False)
class Scene:
    """One page under one grammar, besides its strokes."""

    grammar: Grammar  # with its captions
    writing: Writing
    into_image: Affine  # from the ink's pixels
    is_late: Callable[[], bool]
    sheet: Sheet


@frozen(eq=False)
class Draft:
    """A figure whose parse is settled, and whose tokens may still be moved."""

    tokens: Table
    ties: Ties
    roughness: float
    size: float


@frozen
class Drawn:
    points: Sequence[Point] = ()  # none for a part that its pose alone describes
    gaps: Sequence[tuple[Point, Point]] = ()
    is_solid: bool = False


class PartKind(ABC):
    """Extension fits a prediction to the stretches of the tracks, or to the sightings that a kind offers."""

    shapes: tuple[str, ...]  # of the templates that it sees
    sees_fills = False  # so that they must not be redrawn as their edges

    def on(self, scene: Scene) -> PartKind:
        """The kind at work on one page."""
        return self

    def sight(self, ridges: Ridges, templates: Sequence[Template]) -> Table:
        """Where some templates may lie, as `MARK`s. Rivals for one piece of ink share a `place`."""
        return np.zeros(0, MARK)

    def index(self, ink: Ink, sightings: Table) -> Ink:
        """Relate its sightings to the tracks, once those are traced."""
        return ink

    @abstractmethod
    def seeds(self, ink: Ink, sightings: Table) -> Table:
        """The `SEED`s from which figures are grown. `sightings` are the numbers of its own in `ink.marks`."""

    def claim(self, ink: Ink, tokens: Table, change: int) -> None:
        """Add `change` to the claims on the ink of some tokens, all of which were seen."""
        places = ink.marks["place"]
        ink.marks["claims"][np.isin(places, places[tokens["track"]])] += change

    def rivals(self, tokens: Table, own: Table, inked: Table) -> Iterator[Table]:
        """More groups of a pool's `inked` tokens, of which one at most can be had, that involve its `own`."""
        return iter(())

    def outline(self, token: Record) -> Table | None:
        """Complex points a pen apart, for a part that does not lie along its x axis."""
        return None

    def refine(self, ink: Ink, ridges: Ridges, drafts: Sequence[Draft], own: Sequence[Table]) -> Ink:
        """Fit each draft's `own` tokens for the last time. Returns the ink that they then refer to."""
        return ink

    def draw(self, ink: Ink, token: Record) -> Drawn:
        return Drawn()

    def finish(self, recognition: Recognition) -> Recognition:
        """Add what the pattern's poses do not say of its own tokens."""
        return recognition


@kernel
def freshness(ink: Ink, seeds: Seeds) -> Floats:
    """The share of each seed's ink that no figure has claimed."""
    shares = np.empty(len(seeds))
    for number in range(len(seeds)):
        seed = seeds[number]
        if seed.template >= 0:
            shares[number] = fresh_share(ink, ink.marks[seed.track])
        else:
            track = ink.tracks[seed.track]
            inked = seed.end - seed.start - total_between(track, ink.totals, BLANK, seed.start, seed.end)
            shares[number] = total_between(track, ink.totals, FRESH, seed.start, seed.end) / max(inked, 1.0)
    return shares
