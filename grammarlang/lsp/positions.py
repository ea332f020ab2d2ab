"""Between the compiler's offsets and the protocol's positions, which count in the client's code units.

pygls can do this too, but it also ends a line at a form feed or U+2028, which editors do not.
"""

from __future__ import annotations

from lsprotocol.types import Position, Range
from pygls.workspace import PositionCodec

from grammarlang.source import SourceText, Span


def offset_of(position: Position, source: SourceText, codec: PositionCodec) -> int:
    """A position past the end of its line, or of the text, means that end."""
    if position.line >= len(source.line_starts):
        return len(source.text)
    offset, units = source.line_starts[position.line], 0
    for letter in source.line(position.line + 1):
        if units >= position.character:
            break
        offset, units = offset + 1, units + codec.client_num_units(letter)
    return offset


def range_of(span: Span, codec: PositionCodec) -> Range:
    def position(offset: int) -> Position:
        line, column = span.source.position(offset)
        return Position(line - 1, codec.client_num_units(span.source.text[offset - column + 1 : offset]))

    return Range(position(span.start), position(span.end))
