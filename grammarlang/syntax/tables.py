"""Lark's parse tables, built once and then kept in the user's cache folder."""

from __future__ import annotations

import io
import os
import pickle
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import lark

from runtime.errors import UserError
from runtime.files import write_atomically

GRAMMAR_FILE = Path(__file__).with_name("ngr.lark")


def build_parser() -> lark.Lark:
    text = GRAMMAR_FILE.read_text(encoding="utf-8")
    return lark.Lark(text, parser="lalr", lexer="basic", keep_all_tokens=True)


@cache
def parser() -> lark.Lark:
    checksum = zlib.crc32(GRAMMAR_FILE.read_bytes())
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ngrc"
    except RuntimeError:  # the user has no home
        return build_parser()
    path = folder / f"parser-{checksum:08x}-{lark.__version__}-{sys.implementation.cache_tag}.pickle"
    with (
        suppress(OSError, EOFError, ValueError, LookupError, pickle.UnpicklingError),
        path.open("rb") as file,
    ):
        return lark.Lark.load(file)
    built, saved = build_parser(), io.BytesIO()
    built.save(saved)
    with suppress(UserError):
        write_atomically(path, saved.getvalue())
    return built


@cache
def terminals() -> dict[str, str]:
    """Lark's name for each keyword and mark."""
    return {terminal.pattern.value: terminal.name for terminal in parser().terminals}


@cache
def statement_keywords() -> frozenset[str]:
    state = parser().parse_interactive("").parser_state
    accepted = state.parse_conf.states[state.position]
    return frozenset(text for text, name in terminals().items() if name in accepted)
