"""The names in a file, each with the declarations that the compiler took it to mean."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from attrs import frozen

from grammarlang.compiler.report import Declaration
from grammarlang.lsp.modules import Module
from grammarlang.source import Span

_PART = re.compile(r"([^\s.\[\]]+)(?:\s*\[[^]]*\])*")  # of a dotted name: a word, and its brackets


def place_of(span: Span) -> tuple[Path | str, int]:
    """The same in each load of a file."""
    return span.source.path or span.source.name, span.start


def word_of(declaration: Declaration) -> Span:
    """The word that it declares, which of a dotted name is the last."""
    return _words(declaration.span)[-1][0]


@frozen
class Mention:
    """A name as it stands in the text. In a subsymbol, it may mean the hooks of several nodes."""

    span: Span
    declarations: tuple[Declaration, ...]

    @property
    def places(self) -> set[tuple[Path | str, int]]:
        return {place_of(word_of(declaration)) for declaration in self.declarations}

    @property
    def declares(self) -> bool:
        return place_of(self.span) in self.places


def mentions(module: Module) -> list[Mention]:
    """In the order of the text."""
    found: dict[Span, dict[Declaration, None]] = {}
    for span, declaration in _meanings(module):
        found.setdefault(span, {})[declaration] = None
    return [Mention(span, tuple(found[span])) for span in sorted(found, key=lambda span: span.start)]


def mention_at(module: Module, offset: int) -> Mention | None:
    return next((one for one in mentions(module) if one.span.start <= offset <= one.span.end), None)


def namesakes(mention: Mention, modules: Iterable[Module]) -> list[Mention]:
    """The mentions that must be spelt like this one: those that share a declaration, however indirectly."""
    candidates = [one for module in modules for one in mentions(module) if one.span.text == mention.span.text]
    linked = mention.places
    while True:
        found = [one for one in candidates if not linked.isdisjoint(one.places)]
        reached = {place for one in found for place in one.places}
        if reached <= linked:
            return found
        linked |= reached


def _meanings(module: Module) -> Iterator[tuple[Span, Declaration]]:
    report, symbols = module.report, module.symbols
    uses = ((span, declaration) for span, meant in report.references.items() for declaration in meant)
    for span, declaration in (*report.declarations.items(), *uses):
        if span.source is module.file.source:
            *firsts, (last, _) = _words(span)
            yield last, declaration
            # `cross.arm` is a name of its own, but is called after `cross`.
            yield from ((word, symbols[start]) for word, start in firsts if start in symbols)


def _words(name: Span) -> list[tuple[Span, str]]:
    """Each word of a dotted name, with the name as far as that part."""
    return [
        (
            Span(name.source, name.start + part.start(1), name.start + part.end(1)),
            "".join(name.text[: part.end()].split()),
        )
        for part in _PART.finditer(name.text)
    ]
