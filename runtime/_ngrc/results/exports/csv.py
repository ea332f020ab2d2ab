"""A table as RFC 4180 has it, which is safe to open in a spreadsheet."""

from __future__ import annotations

import re
import unicodedata

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.table import texts_of

_FORMULA_STARTS = ("=", "+", "-", "@")
_HARMLESS = re.compile(r"[-+]+|[-+][\d .,%$£¥€]*(?:\d[eE][-+]?\d+)?")  # dashes, or a signed number
# Spreadsheets split at a semicolon too, for which the `csv` module would not quote.
_NEEDS_QUOTES = re.compile(r'[",;\n]')


def export(data: Data) -> bytes:
    rows = [",".join(map(_field, row)) or '""' for row in texts_of(data)]  # a blank line would be no row
    text = "\r\n".join(rows) + "\r\n"
    # Without the mark, Excel takes UTF-8 for a code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _field(text: str) -> str:
    text = "\n".join(lines_in(text))
    plain = unicodedata.normalize("NFKC", text).strip()
    if plain.startswith(_FORMULA_STARTS) and not _HARMLESS.fullmatch(plain):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
