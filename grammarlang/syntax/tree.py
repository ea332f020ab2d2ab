"""The syntax tree. Every piece knows its span, so tools can rewrite the author's own text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar

from attrs import fields, frozen

from grammarlang.source import SourceText, Span


@frozen(eq=False)
class Syntax:
    span: Span


@frozen(eq=False)
class Word(Syntax):
    """A name, an index, or a string without its quotes."""

    text: str


@frozen(eq=False)
class Indexed(Syntax):
    name: Word
    indices: tuple[Word, ...] = ()

    @property
    def text(self) -> str:
        return self.name.text + "".join(f"[{index.text}]" for index in self.indices)


@frozen(eq=False)
class Dotted(Syntax):
    parts: tuple[Indexed, ...]

    @property
    def text(self) -> str:
        return ".".join(part.text for part in self.parts)


# Numbers and geometry


@frozen(eq=False)
class Expression(Syntax):
    pass


@frozen(eq=False)
class Number(Expression):
    value: float


@frozen(eq=False)
class Constant(Expression):
    name: Word


@frozen(eq=False)
class Call(Expression):
    function: Word
    argument: Expression


@frozen(eq=False)
class Signed(Expression):
    """Also a number in parentheses, whose sign is 1."""

    sign: int
    operand: Expression


@frozen(eq=False)
class Arithmetic(Expression):
    """Operands of one precedence, with an operator between each two."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@frozen(eq=False)
class Point(Syntax):
    x: Expression
    y: Expression


@frozen(eq=False)
class Landmark(Syntax):
    name: str  # start, middle or end


@frozen(eq=False)
class Step(Syntax):
    name: str
    arguments: tuple[Expression, ...]


@frozen(eq=False)
class Transform(Syntax):
    steps: tuple[Step, ...]


@frozen(eq=False)
class End(Syntax):
    node: Indexed | None  # None is `self`
    hook: Indexed | None = None
    every_hook: bool = False
    on: bool = False


@frozen(eq=False)
class Holding(Syntax):
    relation: str  # inside or beside
    hosts: tuple[End, ...]


@frozen(eq=False)
class Matching(Word):
    """A regular expression, without its quotes."""


# The entries of a fleximap


@frozen(eq=False)
class Entry(Syntax):
    pass


@frozen(eq=False)
class AllFree(Entry):
    pass


@frozen(eq=False)
class Named(Entry):
    name: Word


@frozen(eq=False)
class Way(Entry):
    name: Word
    amount: Expression | None  # None is `free`
    percent: bool
    of: End | None
    about: Point | Landmark | None


@frozen(eq=False)
class Metric(Entry):
    rows: tuple[tuple[Expression, ...], ...]


@frozen(eq=False)
class Fill(Syntax):
    text: str  # `filled` or `hollow`


# Statements


@frozen(eq=False)
class Statement(Syntax):
    pass


@frozen(eq=False)
class Block(Syntax):
    statements: tuple[Statement, ...]


@frozen(eq=False)
class Broken(Statement):
    """A statement with a syntax error, or in the wrong place. Any of its `words` may have been declared."""

    words: frozenset[str]
    blocks: tuple[Block, ...] = ()


@frozen(eq=False)
class Flex(Statement):
    entries: tuple[Entry, ...]


@frozen(eq=False)
class Import(Statement):
    target: Dotted | Word  # a standard name, or a file's


@frozen(eq=False)
class Find(Statement):
    names: tuple[Word, ...]


@frozen(eq=False)
class Let(Statement):
    name: Word
    value: Expression


@frozen(eq=False)
class Fleximap(Statement):
    name: Word
    entries: tuple[Entry, ...]


@frozen(eq=False)
class Symbol(Statement):
    name: Dotted
    block: Block


@frozen(eq=False)
class Glue(Statement):
    sub: Dotted
    super: Dotted
    at: Transform | None
    flex: Flex | None


@frozen(eq=False)
class Template(Statement):
    name: Word
    is_file: bool
    points: tuple[Point, ...] = ()


@frozen(eq=False)
class Node(Statement):
    name: Indexed
    starred: bool
    types: tuple[Word, ...]
    at: Transform | None
    points: tuple[Point, ...]  # those of `from` and `to` or of `through`, or none
    flex: Flex | None
    block: Block | None
    holding: Holding | None = None
    matching: Matching | None = None
    fill: Fill | None = None
    is_curved: bool = False  # it has `through`


@frozen(eq=False)
class Alias(Statement):
    """`node a, b = wall | stub`, in a subsymbol."""

    names: tuple[Indexed, ...]
    targets: tuple[Indexed, ...]
    flex: Flex | None
    block: Block | None


@frozen(eq=False)
class Path(Statement):
    name: Indexed
    types: tuple[Word, ...]
    points: tuple[Point, ...]
    closed: bool
    flex: Flex | None
    block: Block | None
    fill: Fill | None = None


@frozen(eq=False)
class Hook(Statement):
    names: tuple[Indexed, ...]
    at: Point | Landmark | None
    facing: Expression | None


@frozen(eq=False)
class Pin(Statement):
    name: Word
    at: Point
    facing: Expression | None


@frozen(eq=False)
class Edge(Statement):
    name: Indexed | None
    firsts: tuple[End, ...]
    seconds: tuple[End, ...]
    by: Transform | None
    flex: Flex | None
    block: Block | None


@frozen(eq=False)
class Facet(Statement):
    names: tuple[Word, ...]


@frozen(eq=False)
class Alternative(Syntax):
    transform: Transform | None
    entries: tuple[Entry, ...]


@frozen(eq=False)
class Pose(Statement):
    alternatives: tuple[Alternative, ...]


@frozen(eq=False)
class Inertia(Statement):
    entries: tuple[Entry, ...]


@frozen(eq=False)
class Read(Statement):
    kind: Word


@frozen(eq=False)
class Omit(Statement):
    names: tuple[Word, ...]


@frozen(eq=False)
class Arrow(Syntax):
    source: Indexed
    target: Indexed


@frozen(eq=False)
class Generator(Syntax):
    transform: Transform
    arrows: tuple[Arrow, ...]


@frozen(eq=False)
class Symmetry(Statement):
    generators: tuple[Generator, ...]


@frozen(eq=False)
class Each(Statement):
    transform: Transform
    names: tuple[Word, ...]
    block: Block


@frozen(eq=False)
class Repeat(Statement):
    least: Expression
    ranged: bool
    most: Expression | None
    by: Transform
    flex: Flex | None
    block: Block


@frozen(eq=False)
class Optional(Statement):
    block: Block


@frozen(eq=False)
class Either(Statement):
    blocks: tuple[Block, ...]


@frozen(eq=False)
class Subsymbol(Statement):
    name: Word
    facet: Word | None
    flex: Flex | None
    block: Block


@frozen(eq=False)
class Test(Statement):
    title: Word
    block: Block


@frozen(eq=False)
class Image(Statement):
    file: Word


@frozen(eq=False)
class Stroke(Statement):
    points: tuple[Point, ...]
    closed: bool
    filled: bool = False
    shape: Word | None = None  # none for straight lines
    at: Transform | None = None


@frozen(eq=False)
class Write(Statement):
    words: Word
    at: Point


@frozen(eq=False)
class Tally(Syntax):
    count: float
    name: Word
    is_quoted: bool = False  # so that `name` is what a text says


@frozen(eq=False)
class Expect(Statement):
    objects: Tally | None  # None is `nothing`, and `no x` has the count 0
    parts: tuple[Tally, ...]


@frozen(eq=False)
class File:
    source: SourceText
    block: Block
    comments: tuple[Span, ...] = ()


Piece = TypeVar("Piece", bound=Syntax)


def statements(block: Block | None, kind: type[Piece]) -> list[Piece]:
    """The statements of one kind that stand directly in a block."""
    return [statement for statement in block.statements if isinstance(statement, kind)] if block else []


def walk(piece: object, kind: type[Piece]) -> Iterator[Piece]:
    """Every piece of one kind at any depth, outermost first."""
    if isinstance(piece, kind):
        yield piece
    if isinstance(piece, tuple):
        for item in piece:
            yield from walk(item, kind)
    elif isinstance(piece, Syntax):
        for attribute in fields(type(piece))[1:]:
            yield from walk(getattr(piece, attribute.name), kind)


def blocks_of(statement: Statement) -> tuple[Block, ...]:
    if isinstance(statement, Either | Broken):
        return statement.blocks
    block: Block | None = getattr(statement, "block", None)
    return (block,) if block else ()


def flex_entries(statement: Node | Alias | Path | Edge | Subsymbol) -> list[Entry]:
    """The entries on a statement's own line, and then those in its block."""
    clauses = [statement.flex, *statements(statement.block, Flex)]
    return [entry for clause in clauses if clause for entry in clause.entries]


def head(statement: Statement) -> Span:
    """A statement up to its first block."""
    block = next(iter(blocks_of(statement)), None)
    span = statement.span
    text = span.source.text[span.start : block.span.start] if block else span.text
    return Span(span.source, span.start, span.start + len(text.rstrip()))
