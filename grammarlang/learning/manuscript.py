"""The author's file, and copies of it with a few places changed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import frozen

from _ngrc.model.fleximap import Source
from _ngrc.model.grammar import Grammar
from grammarlang.compiler.modules import Library
from grammarlang.compiler.report import Report
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import GrammarError
from grammarlang.loader import compile_text
from grammarlang.source import SourceText, Span
from grammarlang.syntax import tree as t


@frozen(order=True)
class Edit:
    start: int
    end: int
    text: str

    @classmethod
    def replacing(cls, span: Span, text: str) -> Edit:
        return cls(span.start, span.end, text)


class Manuscript:
    """While edits change only numbers and `flex` entries, every copy compiles to the same network."""

    def __init__(self, source: SourceText) -> None:
        self.source = source
        self.grammar = self._compile(source.text)
        module = Library(Report(), {}).load(source)
        self.block, self.values = module.file.block, Values(module)
        self.symbols = {symbol.name.text: symbol for symbol in t.statements(self.block, t.Symbol)}
        self.statements = list(t.walk(self.block, t.Statement))  # outermost first

    def offset_of(self, place: Source | None) -> int | None:
        """None for a place in another file."""
        if place is None or place.file != self.source.name:
            return None
        return self.source.line_starts[place.line - 1] + place.column - 1

    def text_with(self, edits: Iterable[Edit]) -> str:
        text = self.source.text
        for edit in sorted(edits, reverse=True):
            text = text[: edit.start] + edit.text + text[edit.end :]
        return text

    def compiled_with(self, edits: Iterable[Edit]) -> Grammar | None:
        """None where the edits make an error, such as a broken symmetry."""
        try:
            return self._compile(self.text_with(edits))
        except GrammarError:
            return None

    def moved_to(self, folder: Path) -> Iterator[Edit]:
        """Keeps the files that it names within reach of a copy in another folder."""
        home = self.source.path.parent if self.source.path else Path()
        names = [each.target for each in t.walk(self.block, t.Import) if isinstance(each.target, t.Word)]
        names += (each.name for each in t.walk(self.block, t.Template) if each.is_file)
        names += (each.file for each in t.walk(self.block, t.Image))
        for name in names if home.resolve() != folder.resolve() else ():
            if not os.path.isabs(name.text):
                path = Path(os.path.relpath(home.resolve() / name.text.replace("\\", "/"), folder.resolve()))
                yield Edit.replacing(name.span, name.span.text.replace(name.text, path.as_posix()))

    def _compile(self, text: str) -> Grammar:
        return compile_text(text, self.source.path, name=self.source.name)
