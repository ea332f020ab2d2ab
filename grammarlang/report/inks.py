"""A token's lines and marks, taken together."""

from __future__ import annotations

from runtime.results.ink import Line, Mark
from runtime.results.objects import Token


def inks_of(token: Token) -> list[Line | Mark]:
    return [*token.lines, *token.marks]
