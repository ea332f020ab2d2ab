"""Diagnostics on standard error, in colour where that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable

from grammarlang.diagnostics import Diagnostic, styled

_STYLES = {"error": "bold red", "warning": "bold yellow", "title": "bold", "frame": "blue", "related": "blue"}


def show(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        if sys.stderr.isatty():
            from rich.console import Console  # slow to import, and a sound grammar does without it
            from rich.text import Text

            text = Text.assemble(*((piece, _STYLES.get(role, "")) for piece, role in styled(diagnostic)))
            Console(stderr=True).print(text, soft_wrap=True)
        else:
            print(diagnostic, end="\n\n", file=sys.stderr)
