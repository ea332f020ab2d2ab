"""The standard grammars, by their names."""

from __future__ import annotations

from pathlib import Path

import stdlib_grammars

FOLDER = Path(stdlib_grammars.__file__).resolve().parent


def standard_grammars() -> dict[str, Path]:
    return {f"std.{path.stem}": path for path in sorted(FOLDER.glob("*.ngr"))}


# The symbols that need no import.
BUILT_IN = Path(__file__).resolve().with_name("built_in.ngr")
BUILT_IN_SYMBOLS = (
    "text",
    "ellipse",
    "arc",
    "curve",
    "connector",
)
