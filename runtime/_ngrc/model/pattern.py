"""What the recogniser hands back: a definite pattern with its parse and embedding token (section 6.3)."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from attrs import define, evolve, field, frozen

from _ngrc.model.affine import Affine, Point
from _ngrc.model.network import Network
from _ngrc.model.reading_order import Corners


@frozen
class Pattern:
    network: Network = field(factory=Network)
    types: Mapping[str, str] = field(factory=dict)  # the parse: each element's id in the grammar
    poses: Mapping[str, Affine] = field(factory=dict)  # of each symbol and node, into image pixels


@frozen
class Text:
    """What a token of `text` says."""

    text: str  # a newline parts its lines
    confidence: float  # from 0 to 1: the chance that every character is right
    corners: Corners  # in image pixels, from the text's own top left, clockwise


@frozen
class Route:
    """Where a connector runs, from its start to its end."""

    points: tuple[Point, ...]  # in image pixels
    style: str = "solid"  # or dashed
    gaps: tuple[tuple[Point, Point], ...] = ()  # that a label or damage leaves, but not those between dashes


@frozen
class Stray:
    """Ink that ends on a figure or lies by it, and that nothing explains."""

    points: tuple[Point, ...]  # a stroke's ends, or a text's corners, in image pixels
    text: str | None = None  # None for a stroke
    confidence: float = 0.0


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
class Terms:
    """The objective's terms for one figure: its log odds, in nats, against its ink being stray."""

    ink: float = 0.0  # explained
    geometry: float = 0.0
    choices: float = 0.0
    absent: float = 0.0
    left_over: float = 0.0

    @property
    def total(self) -> float:
        return self.ink + self.geometry + self.choices + self.absent + self.left_over

    def without(self, names: Collection[str]) -> Terms:
        return evolve(self, **{name: 0.0 for name in names if hasattr(self, name)}) if names else self

    def __add__(self, other: Terms) -> Terms:
        return Terms(
            self.ink + other.ink,
            self.geometry + other.geometry,
            self.choices + other.choices,
            self.absent + other.absent,
            self.left_over + other.left_over,
        )


@frozen
class Rejection:
    """A candidate that was grown and then not reported."""

    symbol: str  # its token in `pattern`
    pattern: Pattern  # as far as it got, so it may be indefinite
    terms: Terms  # with the ink of its rivals free
    unmet: tuple[str, ...] = ()  # the hooks of `pattern` that found no edge
    inferred: frozenset[str] = frozenset()
    rivals: tuple[str, ...] = ()  # the reported symbol tokens that have its ink
    rivals_terms: Terms = Terms()  # of them all, on the same page


@frozen
class Attempt:
    """A shape or a link that some ink was tried as, for a diagram."""

    diagram: str  # the symbol's id
    title: str
    points: tuple[Point, ...]  # its outline or its route, in image pixels
    terms: Terms  # its own; a shape gains more by its links
    is_shape: bool
    is_chosen: bool = False
    is_reported: bool = False  # as the diagram that it was chosen for is
    winners: tuple[Attempt, ...] = ()  # those that were chosen in its place


@define
class Tally:
    """How one move of the search has fared."""

    tries: int = 0
    wins: int = 0
    gain: float = 0.0
    work: int = 0

    @property
    def rate(self) -> float:
        """The chance of a win, by Laplace's rule."""
        return (self.wins + 1) / (self.tries + 2)


@frozen
class Recognition:
    pattern: Pattern = field(factory=Pattern)
    scores: Mapping[str, float] = field(factory=dict)  # what the reading would lose without each object
    inferred: frozenset[str] = frozenset()  # the line and template tokens with little or no ink
    complete: bool = True
    solid: frozenset[str] = frozenset()  # the curved tokens that are the edge of solid ink
    texts: Mapping[str, Text] = field(factory=dict)  # by symbol token
    left_over: Mapping[str, tuple[Stray, ...]] = field(factory=dict)  # by object
    tallies: Mapping[str, Tally] = field(factory=dict)  # by move
    routes: Mapping[str, Route] = field(factory=dict)  # likewise
    terms: Mapping[str, Terms] = field(factory=dict)  # of each score
    # These four are empty unless a record was asked for.
    history: tuple[Moment, ...] = ()
    segments: tuple[tuple[tuple[float, float], ...], ...] = ()  # the lines that were seen bottom-up
    rejections: tuple[Rejection, ...] = ()  # best first
    attempts: tuple[Attempt, ...] = ()
    # By a line's symbol token: its stretches that cross no ink, in image pixels.
    gaps: Mapping[str, tuple[tuple[Point, Point], ...]] = field(factory=dict)
    # Likewise, its stretches that were never drawn, each from one crossing to another. None is a gap.
    absent: Mapping[str, tuple[tuple[Point, Point], ...]] = field(factory=dict)
    # Likewise, how it is drawn: dotted, dashed, double or edge. One that is not listed is solid.
    styles: Mapping[str, str] = field(factory=dict)

    def with_objects(self, pattern: Pattern, terms: Mapping[str, Terms]) -> Recognition:
        """`pattern` has its own objects, and some more."""
        scores = {token: own.total for token, own in terms.items()}
        return evolve(self, pattern=pattern, scores={**self.scores, **scores}, terms={**self.terms, **terms})
