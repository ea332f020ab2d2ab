"""From a name or a path to a grammar: a `.ngr` file, a compiled `.json` file, or a standard name."""

from __future__ import annotations

import codecs
import os
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from _ngrc.formats.files import PathLike
from _ngrc.formats.grammar_file import BadGrammarFile, read_grammar
from _ngrc.model.grammar import Grammar
from grammarlang.analysis import Analysis, analyse, failed
from grammarlang.diagnostics import Diagnostic
from grammarlang.source import SourceText, Span, Unreadable, read_text
from grammarlang.standard import standard_grammars
from grammarlang.suggestions import nearest
from grammarlang.wording import quoted


def load_grammar(name_or_path: PathLike) -> Grammar:
    """Raises GrammarError."""
    return analyse_file(name_or_path).checked_grammar()


def compile_text(text: str, path: str | Path | None = None, *, name: str | None = None) -> Grammar:
    """Imports and pictures are relative to `path`, and messages call the text `name`. Raises GrammarError."""
    return analyse(text, path, name=name).checked_grammar()


def analyse_file(name_or_path: PathLike, *, structure_is_enough: bool = False) -> Analysis:
    """Never raises. With `structure_is_enough`, a sound network alone gives no error and no grammar."""
    name = os.fspath(name_or_path)
    path = standard_grammars().get(name) or Path(name)
    nowhere = Span(SourceText(name, ""), 0, 0)
    if _is_compiled(path):
        try:
            return evolve(failed(), grammar=read_grammar(path))
        except BadGrammarFile as bad:
            if bad.has_no_geometry and structure_is_enough:
                return failed()
            return failed(*(Diagnostic(bad.code, cause, nowhere) for cause in bad.causes))
    try:
        text = read_text(path)
    except Unreadable as cause:
        return failed(Diagnostic(cause.code, f"cannot read `{name}`: {cause}", nowhere, hint=_advice(name)))
    return analyse(text, path, name=name)


def _is_compiled(path: Path) -> bool:
    """By the suffix, or where that says nothing, by the brace with which no `.ngr` text starts."""
    if path.suffix.lower() not in (".json", ".ngr") and os.path.isfile(path):
        with suppress(OSError), path.open("rb") as file:
            return file.read(16).lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"{")
    return path.suffix.lower() == ".json"


def _advice(name: str) -> str:
    if os.path.exists(name):
        from _ngrc.formats.images.containers import SUFFIXES  # Pillow is slow to import

        return (
            "The grammar comes first, and then the images." if Path(name).suffix.lower() in SUFFIXES else ""
        )
    standard = list(standard_grammars())
    if os.path.isfile(f"{name}.ngr"):
        return f"Did you mean `{name}.ngr`?"
    stems, stem = (
        [one.removeprefix("std.") for one in standard],
        name.removeprefix("std.").removesuffix(".ngr"),
    )
    if guess := stem if stem in stems else nearest(stem, stems):
        return f"Did you mean `std.{guess}`?"
    return f"The standard grammars are {quoted(standard, 'and')}." if name.startswith("std.") else ""
