"""What the recogniser hands back: a definite pattern with its parse and embedding token (section 6.3)."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import field, frozen

from _ngrc.model.affine import Affine, Point
from _ngrc.model.network import Network


@frozen
class Pattern:
    network: Network = field(factory=Network)
    types: Mapping[str, str] = field(factory=dict)  # the parse: each element's id in the grammar
    poses: Mapping[str, Affine] = field(factory=dict)  # of each symbol and node, into image pixels


@frozen
class Sighting:
    """One token with ink, at one moment of the recognition."""

    type: str
    points: tuple[tuple[float, float], ...]
    inclusion: float


@frozen
class Moment:
    """One step of the recognition, for replaying it."""

    title: str
    sightings: tuple[Sighting, ...]


@frozen
class Rejection:
    """A candidate that was grown and then not reported."""

    symbol: str  # its token in `pattern`
    pattern: Pattern  # as far as it got, so it may be indefinite
    score: float
    needed: float  # the score at which it would have been reported
    unmet: tuple[str, ...] = ()  # the hooks of `pattern` that found no edge
    inferred: frozenset[str] = frozenset()
    rival: str | None = None  # the reported symbol token that took most of its ink


@frozen
class Recognition:
    pattern: Pattern = field(factory=Pattern)
    scores: Mapping[str, float] = field(factory=dict)  # the match of each symbol token that is an object
    inferred: frozenset[str] = frozenset()  # the line and template tokens with little or no ink
    complete: bool = True
    # These three are empty unless a record was asked for.
    history: tuple[Moment, ...] = ()
    segments: tuple[tuple[tuple[float, float], ...], ...] = ()  # the lines that were seen bottom-up
    rejections: tuple[Rejection, ...] = ()  # best first
    # By a line's symbol token: its stretches that cross no ink, in image pixels.
    gaps: Mapping[str, tuple[tuple[Point, Point], ...]] = field(factory=dict)
