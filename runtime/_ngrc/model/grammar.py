"""The compiled grammar: a semi-definite network and its embedding type (sections 4.3 and 5.5).

This is the only place where the language and the recogniser meet.
"""

from __future__ import annotations

from collections.abc import Mapping

from attrs import field, frozen

from _ngrc.model.affine import IDENTITY, Affine, Point
from _ngrc.model.fleximap import Fleximap, Source
from _ngrc.model.network import Gluing, Network


@frozen
class Template:
    """What a symbol that is seen directly looks like, in the unit square around its frame's origin."""

    shape: str  # bar, disc, ring, ellipse, arc, curve, wedge, hashes, wave, strokes, picture or text
    # A picture's ink, from 0 (paper) to 255, row by row. Its longer side spans the square.
    ink: tuple[tuple[int, ...], ...] = ()
    matching: str = ""  # for the search, which tells the texts of two nodes apart by it
    points: tuple[Point, ...] = ()  # that an arc or a curve goes through, from (-0.5, 0) to (0.5, 0)
    strokes: tuple[tuple[Point, ...], ...] = ()  # the polylines of a character


@frozen
class Symmetry:
    """Section 5.4. It retypes x as `automorphism[x]`, and reframes it as `u(x) @ frames[x]`.

    It fixes one symbol, and lists only elements of that symbol and its subsymbols. Whatever it does not
    list keeps its type and its frame.
    """

    automorphism: Mapping[str, str]
    frames: Mapping[str, Affine]  # s, on symbols and nodes
    reversed_edges: frozenset[str] = frozenset()  # those whose first end goes to a second end


@frozen
class Pin:
    """A named point of a shape, where any number of links may end."""

    name: str
    position: Point
    facing: Point | None = None  # the unit direction in which they leave


@frozen
class SymbolType:
    name: str  # as the author wrote it
    group: tuple[Affine, ...] = (IDENTITY,)  # the whole symmetry group, the identity first
    symmetries: tuple[Symmetry, ...] = ()  # one for each element of `group`; none for a subsymbol
    template: Template | None = None
    inertia: Fleximap | None = None
    poses: tuple[Fleximap, ...] = ()  # how it may lie in the image on its own; the best fit counts
    source: Source | None = None
    read_as: str | None = None  # one of `DATA_KINDS`
    pins: tuple[Pin, ...] = ()


@frozen
class NodeType:
    name: str  # as the author wrote it, without brackets
    con: Fleximap  # for u(whole)⁻¹ u(node)
    index: tuple[str, ...] = ()  # its brackets, outermost first
    helper: bool = False  # added by the compiler, so no part of a parse tree
    source: Source | None = None
    matching: str = ""  # a regular expression for all of a text
    relation: str = ""  # `inside` or `beside`, for a caption
    omissible: bool = False  # a line of a lattice, which may be left out between two crossings
    fill: str = ""  # `filled` or `hollow`, which holds for its parts too; or else either


@frozen
class EdgeType:
    rel: Fleximap  # for u(second end)⁻¹ u(first end)
    source: Source | None = None


@frozen(slots=False)
class Grammar:
    """`symbols`, `nodes` and `edges` have an entry for each such element of `network`, under its id."""

    network: Network
    symbols: Mapping[str, SymbolType]
    nodes: Mapping[str, NodeType]
    edges: Mapping[str, EdgeType]
    subs: Mapping[Gluing, Fleximap] = field(factory=dict)  # for u(supersymbol)⁻¹ u(subsymbol)
    find: tuple[str, ...] = ()  # the ids of the symbols to report
