"""Cuts text into words, numbers, strings, marks, comments and line ends."""

from __future__ import annotations

import re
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


def tokenise(source: SourceText) -> list[Token]:
    """Every token, comments too, and a last one of kind `end`."""
    tokens: list[Token] = []
    for found in _TOKEN.finditer(source.text):
        start, end = found.span()
        if (
            found[0] == "--"
            and _TWO_SIGNS.match(source.text, start)
            and tokens
            and tokens[-1].kind == "number"
        ):
            tokens += [Token("mark", "-", start, start + 1), Token("mark", "-", start + 1, end)]
        elif found.lastgroup != "space":
            tokens.append(Token(cast(Kind, found.lastgroup), found[0], start, end))
    return [*tokens, Token("end", "", len(source.text), len(source.text))]
