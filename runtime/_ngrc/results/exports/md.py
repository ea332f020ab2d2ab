"""A table in GitHub's Markdown, which has no spans and takes the first row for a heading."""

from __future__ import annotations

import re
from html import escape

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.table import texts_of

_MARKUP = re.compile(r"[\\`*_\[\]|~$]")


def export(data: Data) -> bytes:
    rows = [list(map(_cell, row)) for row in texts_of(data)]
    rows.insert(1, ["---"] * data["columns"])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows).encode()


def _cell(text: str) -> str:
    return "<br>".join(escape(_MARKUP.sub(r"\\\g<0>", line), quote=False) for line in lines_in(text))
