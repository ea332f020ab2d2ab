"""What the compiler has to say besides the grammar: diagnostics, and where each name is declared and used."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from attrs import frozen

from grammarlang import limits
from grammarlang.diagnostics import Diagnostic, Label, Mistake, too_many_errors
from grammarlang.source import Span
from grammarlang.syntax import tree as t

Kind = Literal["symbol", "subsymbol", "constant", "fleximap", "node", "hook", "edge", "facet", "copy"]


@frozen(eq=False)
class Declaration:
    kind: Kind
    name: str
    span: Span  # of the name
    statement: t.Statement
    container: Declaration | None = None

    @property
    def documentation(self) -> str:
        """The comment directly above the statement."""
        span, lines = self.statement.span, []
        for number in range(span.line - 1, 0, -1):
            line = span.source.line(number).strip()
            if not line.startswith("#"):
                break
            lines.append(line.lstrip("#").strip())
        starts_line = not span.source.line(span.line)[: span.column - 1].strip()
        return "\n".join(reversed(lines)) if starts_line else ""


class PastLimit(Exception):
    """Ends the whole compilation."""

    def __init__(self, message: str, span: Span) -> None:
        self.diagnostic = Diagnostic("limit", message, span)


class Report:
    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        self.declarations: dict[Span, Declaration] = {}
        self.references: dict[Span, list[Declaration]] = {}  # a subsymbol's hook may mean several
        self.failures = 0  # counts repeated and unreported mistakes too
        self.stops_when_full = False  # not while files load: an editor needs them however wrong they are
        self._said: set[object] = set()
        self._errors = 0

    @property
    def is_full(self) -> bool:
        return self._errors > limits.ERRORS

    def add(self, diagnostic: Diagnostic) -> None:
        """A statement's copies, and the uses of one unknown name, share one diagnostic."""
        self.failures += diagnostic.severity == "error"
        span = diagnostic.span
        key = (
            diagnostic.code,
            (span.source, diagnostic.message) if diagnostic.code == "unknown-name" else span,
        )
        if key not in self._said and not self.is_full:
            self._said.add(key)
            self._errors += diagnostic.severity == "error"
            self.diagnostics.append(too_many_errors(span) if self.is_full else diagnostic)

    def warn(self, code: str, message: str, span: Span, hint: str = "", *related: Label) -> None:
        self.add(Diagnostic(code, message, span, hint=hint, related=related, severity="warning"))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Report a `Mistake`, and go on after the block."""
        if self.is_full and self.stops_when_full:
            raise PastLimit(self.diagnostics[-1].message, self.diagnostics[-1].span)
        try:
            yield
        except Mistake as mistake:
            if mistake.diagnostic:
                self.add(mistake.diagnostic)
            else:
                self.failures += 1

    def declare(
        self, kind: Kind, name: t.Word, statement: t.Statement, container: Declaration | None = None
    ) -> Declaration:
        return self.declarations.setdefault(
            name.span, Declaration(kind, name.text, name.span, statement, container)
        )

    def refer(self, name: t.Word, declaration: Declaration) -> None:
        """Names that the compiler makes up have an empty span, and are no references."""
        if name.span.start < name.span.end and declaration not in self.references.setdefault(name.span, []):
            self.references[name.span].append(declaration)


def duplicate(what: str, name: str, span: Span, earlier: Span) -> Mistake:
    related = (Label(earlier, "first declared here"),)
    message = f"there is already {what} called `{name}`"
    return Mistake(
        Diagnostic("duplicate", message, span, hint="Give one of them another name.", related=related)
    )
