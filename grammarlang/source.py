"""The text of a grammar, and places in it."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from attrs import field, frozen
from charset_normalizer import from_bytes

from _ngrc.errors import cause_of
from _ngrc.model.fleximap import Source
from grammarlang import limits

_LINE_END = re.compile(r"\r\n?|\n")
_MARK = "\ufeff"
# Each byte order is named, so that a formatted file can keep its own.
_ENCODINGS = ["utf_8", "utf_16_le", "utf_16_be", "utf_32_le", "utf_32_be", "cp1252"]


@frozen(eq=False, slots=False)
class SourceText:
    """`name` is what messages call the file. `text` keeps its own line ends."""

    name: str
    text: str = field(repr=False)
    path: Path | None = None

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(found.end() for found in _LINE_END.finditer(self.text))]

    @property
    def line_end(self) -> str:
        """The kind that the first line has."""
        found = _LINE_END.search(self.text)
        return found[0] if found else "\n"

    def position(self, offset: int) -> tuple[int, int]:
        """The line and the column, counted in characters from 1."""
        line = bisect_right(self.line_starts, offset)
        return line, offset - self.line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        starts = self.line_starts
        return self.text[starts[number - 1] : starts[number] if number < len(starts) else None].rstrip("\r\n")


@frozen
class Span:
    """The characters `source.text[start:end]`."""

    source: SourceText
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.position(self.start)[1]

    def to(self, last: Span) -> Span:
        return Span(self.source, self.start, last.end)

    def as_source(self) -> Source:
        return Source(self.source.name, *self.source.position(self.start))


class Unreadable(Exception):
    """The message is the cause, without the file's name."""

    def __init__(self, cause: str, code: str = "unreadable") -> None:
        super().__init__(cause)
        self.code = code


def require_plain_file(path: Path) -> None:
    """A grammar may name a pipe or a device, and reading one could wait for ever."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise Unreadable("it is a folder" if os.path.isdir(path) else "it is not a plain file")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise Unreadable(cause_of(error)) from error
    if len(data) > limits.FILE_BYTES:
        raise Unreadable(f"it is larger than {limits.FILE_BYTES:,} bytes", "limit")
    return data


def read_text(path: Path) -> str:
    return decode(read_bytes(path))


def _encoding_of(data: bytes) -> str:
    # UTF-16 and UTF-32 may be valid UTF-8 too, but then they are full of zeros.
    with suppress(UnicodeDecodeError):
        if "\0" not in data.decode("utf_8"):
            return "utf_8"
    best = from_bytes(data, cp_isolation=_ENCODINGS, threshold=1, preemptive_behaviour=False).best()
    if best is None or "\0" in str(best):
        raise Unreadable("it is not a text file")
    return best.encoding


def decode(data: bytes) -> str:
    return data.decode(_encoding_of(data)).removeprefix(_MARK)


def encode_like(original: bytes, text: str) -> bytes:
    """In the encoding and byte order of `original`, and with a mark if that has one."""
    encoding = _encoding_of(original)
    return (_MARK * original.decode(encoding).startswith(_MARK) + text).encode(encoding)
