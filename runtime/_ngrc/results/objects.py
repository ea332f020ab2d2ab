"""The parse tree, in the words of the grammar's author."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from attrs import field, frozen

from _ngrc.errors import UserError
from _ngrc.model.affine import Point, Six
from _ngrc.model.reading_order import lines_of
from _ngrc.results.ink import Box, Line, Mark, Stray, Text, box_around
from _ngrc.results.names import Names, check_name
from _ngrc.results.readers import kind_of

if TYPE_CHECKING:
    from networkx import MultiDiGraph
    from pandas import DataFrame
    from rdkit.Chem import Mol

    from _ngrc.results.faces import Face
    from _ngrc.results.junctions import Graph

Ends = Mapping[str, tuple[str, str]]  # by a link's end: its shape's symbol token, and its pin


@frozen(kw_only=True, repr=False)
class Token:
    """What an object and a part have in common."""

    symbol: str
    """The token's id in the result's pattern."""
    type: str
    """The name of its symbol in the grammar."""
    pose: Six
    """The SVG matrix from the symbol's own coordinates to pixels."""
    _parts: tuple[Part, ...] = ()
    _ink: Line | Mark | Text | None = None
    _names: Names = field(default=None, eq=False)

    def parts(self, name: str | None = None) -> list[Part]:
        """The direct parts in chain order: all of them, or those of the node with this name.

        Raises:
            UserError: The name occurs nowhere in the grammar.
        """
        parts = [part for part in self._parts if name is None or name in (part.name, part.label)]
        if name is not None and not parts:
            check_name(name, self._names, (part.name for part in self._parts))
        return parts

    @property
    def lines(self) -> list[Line]:
        """Each line at any depth, once, in the order of the parts. A line holds itself."""
        return [ink for ink in self._all_ink() if isinstance(ink, Line)]

    @property
    def marks(self) -> list[Mark]:
        """Each ellipse, arc, curve, disc, ring or picture at any depth, once."""
        return [ink for ink in self._all_ink() if isinstance(ink, Mark)]

    @property
    def texts(self) -> list[Text]:
        """Each text at any depth, once, in reading order. A text holds itself."""
        texts = [ink for ink in self._all_ink() if isinstance(ink, Text)]
        return [texts[number] for line in lines_of([text.corners for text in texts]) for number in line]

    @property
    def position(self) -> Point:
        """Where the symbol's origin lies: the middle of a line, or the place of a dummy."""
        return self.pose[4:]

    @property
    def bbox(self) -> Box:
        """Left, top, right and bottom of the lines, marks and texts, or else the position."""
        boxes = [ink.bbox for ink in self._all_ink()]
        return box_around([corner for box in boxes for corner in (box[:2], box[2:])] or [self.position])

    def graph(self, tolerance: float | None = None) -> Graph:
        """The lines, cut at the junctions where they end, meet or cross. See `Graph.from_lines`."""
        from _ngrc.results.junctions import Graph

        return Graph.from_lines(self.lines, tolerance)

    def faces(self, tolerance: float | None = None) -> list[Face]:
        """The regions that the lines enclose, such as a table's cells. See `Graph.faces`."""
        return self.graph(tolerance).faces()

    def _all_ink(self) -> Iterator[Line | Mark | Text]:
        seen: set[str] = set()
        pending: list[Token] = [self]
        while pending:
            token = pending.pop()
            if token.symbol not in seen:
                seen.add(token.symbol)
                if token._ink is None:
                    pending.extend(reversed(token._parts))
                else:
                    yield token._ink
                    pending.extend(part for part in token._parts if isinstance(part._ink, Text))


@frozen(kw_only=True, repr=False)
class Part(Token):
    """A token in the role of one of its whole's nodes."""

    name: str
    """The node's name, without brackets."""
    index: tuple[int | str, ...] = field(default=())
    """The node's brackets: the name or number of each copy, repetition and step of a path."""
    _host: str | None = field(default=None, eq=False)
    _ends: Ends | None = field(default=None, eq=False)

    @property
    def label(self) -> str:
        """The name with its brackets, such as `rail[left]` or `rung[3]`."""
        return self.name + "".join(f"[{entry}]" for entry in self.index)

    def __repr__(self) -> str:
        return f"<Part {self.label}: {self.type}>"


@frozen(kw_only=True, repr=False)
class Object(Token):
    """A figure that was found: a token of a `find` symbol that is part of nothing."""

    score: float
    """The log odds, in nats, that the reading of the page loses without it. Higher is surer."""
    data: dict[str, Any] | None = field(default=None, hash=False)
    """What it says, as in the result's JSON. None unless its symbol has a `read as`."""
    left_over: tuple[Stray, ...] = ()
    """The strokes and texts that end on it or lie by it, and that nothing explains."""

    def to_rdkit(self) -> Mol:
        """A molecule, with its atoms in the order of `data["atoms"]` and laid out as they are drawn.

        Raises:
            UserError: The object is not read as a molecule, or was declined.
        """
        if self.data is None or kind_of(self.data) != "molecule":
            raise UserError(f"this `{self.type}` has no atoms: its symbol does not say `read as molecule`")
        if self.data["smiles"] is None:
            raise UserError(f"this `{self.type}` was declined: {self.data['reason']}")
        from _ngrc.results.readers.molecule.building import molecule_of

        return molecule_of(self.data)

    def to_pandas(self) -> DataFrame:
        """A table's texts. A merged cell's stands at its top left place, and its other places are empty.

        Raises:
            UserError: The object is not read as a table.
            ImportError: pandas is not installed.
        """
        from _ngrc.results.readers.table import texts_of

        if self.data is None or kind_of(self.data) != "table":
            raise UserError(f"this `{self.type}` has no cells: its symbol does not say `read as table`")
        try:
            from pandas import DataFrame
        except ImportError as error:
            raise ImportError("`to_pandas` needs pandas: install ngrc[pandas]", name="pandas") from error
        return DataFrame(texts_of(self.data))

    def to_networkx(self) -> MultiDiGraph[int]:
        """A graph's nodes and links, each with its data. A loose end gets a node of the kind `loose`.

        Raises:
            UserError: The object is not read as a graph.
        """
        from _ngrc.results.readers.graph import network_of

        if self.data is None or kind_of(self.data) != "graph":
            raise UserError(f"this `{self.type}` has no links: its symbol does not say `read as graph`")
        return network_of(self.data)

    def __repr__(self) -> str:
        return f"<Object {self.type}, score {self.score:.1f}>"


def inks_of(token: Token) -> list[Line | Mark]:
    return [*token.lines, *token.marks]


def parts_under(token: Token) -> list[Part]:
    """At any depth."""
    parts = token.parts()
    for part in parts:
        parts += part.parts()
    return parts


def ends_of(part: Part) -> Ends | None:
    """None unless it is a link of a diagram that has just been found."""
    return part._ends


def host_of(part: Part) -> str | None:
    """The symbol token of the part that a caption goes with, in a diagram that has just been found."""
    return part._host
