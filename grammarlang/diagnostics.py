"""Errors and warnings about a grammar, and how they are shown."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator
from typing import Literal

from attrs import frozen

from _ngrc.errors import UserError, printable
from grammarlang import limits
from grammarlang.source import Span
from grammarlang.suggestions import nearest

Severity = Literal["error", "warning"]

_EXCERPT_WIDTH = 160  # characters of a source line that a message shows


@frozen
class Label:
    span: Span
    text: str


@frozen
class Fix:
    """Puts `replacement` in place of `span`."""

    title: str
    span: Span
    replacement: str


@frozen
class Diagnostic:
    """One error or warning. `ngrc explain` tells more about its `code`."""

    code: str
    message: str
    span: Span
    label: str = ""
    hint: str = ""
    related: tuple[Label, ...] = ()
    fixes: tuple[Fix, ...] = ()
    severity: Severity = "error"

    @property
    def file(self) -> str:
        return self.span.source.name

    @property
    def line(self) -> int:
        return self.span.line

    @property
    def column(self) -> int:
        return self.span.column

    def __str__(self) -> str:
        return "".join(text for text, _ in styled(self)).rstrip("\n")


class GrammarError(UserError):
    """A grammar has errors. `diagnostics` holds them, with its warnings."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        errors = [diagnostic for diagnostic in self.diagnostics if diagnostic.severity == "error"]
        return "\n\n".join(map(str, errors))


class Mistake(Exception):
    """Abandons one statement. It has no diagnostic if it follows from a mistake that is already reported."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


def mistake(code: str, message: str, span: Span, label: str = "", hint: str = "", *related: Label) -> Mistake:
    return Mistake(Diagnostic(code, message, span, label, hint, related))


def too_many_errors(span: Span) -> Diagnostic:
    return Diagnostic("limit", f"there are more than {limits.ERRORS} errors, so the rest are left out", span)


def misspelt(code: str, message: str, span: Span, known: Iterable[str], hint: str = "") -> Diagnostic:
    """A diagnostic for an unknown word, which suggests a known one or else gives `hint`."""
    guess = nearest(span.text, known)
    if guess is None:
        return Diagnostic(code, message, span, hint=hint)
    fix = Fix(f"Change to `{guess}`", span, guess)
    return Diagnostic(code, message, span, hint=f"Did you mean `{guess}`?", fixes=(fix,))


def styled(diagnostic: Diagnostic) -> Iterator[tuple[str, str]]:
    """A diagnostic's text in pieces, each with its role: the severity, title, frame, related or plain."""
    yield f"{diagnostic.severity}[{diagnostic.code}]", diagnostic.severity
    yield f": {printable(diagnostic.message)}\n", "title"
    main = Label(diagnostic.span, diagnostic.label)
    labels = sorted(
        (main, *diagnostic.related), key=lambda one: (one.span.source is not main.span.source, one.span.start)
    )
    margin = " " * max(len(str(label.span.line)) for label in labels)
    source, line = None, None
    for label in labels:
        span = label.span
        if span.source is not source:
            place = main.span if source is None else span
            source, line = span.source, None
            yield f"{margin}--> ", "frame"
            yield (
                printable(source.name) + (f":{place.line}:{place.column}\n" if source.text else "\n"),
                "plain",
            )
        if not source.text:
            continue
        text, indent, width = _excerpt(span)
        if (span.line, text) != line:
            yield f"{margin} |\n{span.line:>{len(margin)}} | ", "frame"
            yield f"{text}\n", "plain"
            line = span.line, text
        mark, role = ("^", diagnostic.severity) if label is main else ("-", "related")
        yield f"{margin} | ", "frame"
        yield f"{' ' * indent}{mark * width} {printable(label.text)}".rstrip() + "\n", role
    if diagnostic.hint:
        yield f"{margin} = ", "frame"
        yield f"hint: {printable(diagnostic.hint)}\n", "plain"


def _excerpt(span: Span) -> tuple[str, int, int]:
    """The span's first line as a terminal shows it, with the cells before the span and under it."""
    line, start = span.source.line(span.line), span.column - 1
    skipped = max(0, start - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
    line, start = line[skipped : skipped + _EXCERPT_WIDTH], start - skipped

    def shown(text: str) -> str:
        return printable(text.replace("\t", "  "))

    inside = line[start : start + span.end - span.start]
    return shown(line).rstrip(), _cells(shown(line[:start])), max(1, _cells(shown(inside)))


def _cells(text: str) -> int:
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )
