"""Lark's parse tables, built once and then kept in the user's cache folder."""

from __future__ import annotations

import io
from functools import cache
from pathlib import Path

import lark

from grammarlang.cache import cached

GRAMMAR_FILE = Path(__file__).with_name("ngr.lark")


def build_parser() -> lark.Lark:
    text = GRAMMAR_FILE.read_text(encoding="utf-8")
    return lark.Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True)


@cache
def parser() -> lark.Lark:
    def saved() -> bytes:
        file = io.BytesIO()
        build_parser().save(file)
        return file.getvalue()

    return lark.Lark.load(io.BytesIO(cached("parser", (GRAMMAR_FILE.read_bytes(), lark.__version__), saved)))


@cache
def terminals() -> dict[str, str]:
    """Lark's name for each keyword and mark."""
    return {terminal.pattern.value: terminal.name for terminal in parser().terminals}


@cache
def statement_keywords() -> frozenset[str]:
    state = parser().parse_interactive("").parser_state
    accepted = state.parse_conf.states[state.position]
    return frozenset(text for text, name in terminals().items() if name in accepted)
