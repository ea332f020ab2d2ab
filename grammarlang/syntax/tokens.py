"""Cuts text into words, numbers, strings, marks, comments and line ends."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple, cast

from grammarlang.source import SourceText

Kind = Literal["word", "number", "string", "mark", "comment", "newline", "stray", "end"]

# The vowel signs and accents of most scripts, which `\w` leaves out.
_COMBINING = r"\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0981-\u0eff\u3099\u309a"
_TOKEN = re.compile(
    rf"""
      (?P<newline> \r\n? | \n )
    | (?P<space>   [^\S\r\n]+ | [\ufeff\u200b] )
    | (?P<comment> \# [^\r\n]* )
    | (?P<number>  (?: [0-9]+ (?: \.(?!\.) [0-9]* )? | \.[0-9]+ ) (?: [eE][-+]?[0-9]+ )? )
    | (?P<word>    [^\W\d\u00ba] [\w{_COMBINING}]* )
    | (?P<string>  " [^"\r\n]* " )
    | (?P<mark>    -- | -> | \.\. | [-+*/%=:,.|(){{}}\[\]] )
    | (?P<stray>   . )
    """,
    re.VERBOSE,
)
_TWO_SIGNS = re.compile(r"--[ \t]*[0-9.(]")


class Token(NamedTuple):
    kind: Kind
    text: str
    start: int
    end: int


def is_name(text: str) -> bool:
    return (found := _TOKEN.fullmatch(text)) is not None and found.lastgroup == "word"


def tokenise(source: SourceText) -> list[Token]:
    return list(scan(source))


def scan(source: SourceText) -> Iterator[Token]:
    """Every token, comments too, and a last one of kind `end`."""
    last = None
    for found in _TOKEN.finditer(source.text):
        kind, (start, end) = found.lastgroup, found.span()
        if kind == "space":
            continue
        if last == "number" and _TWO_SIGNS.match(source.text, start):
            yield Token("mark", "-", start, start + 1)
            yield Token("mark", "-", start + 1, end)
        else:
            yield Token(cast(Kind, kind), found[0], start, end)
        last = kind
    yield Token("end", "", len(source.text), len(source.text))
