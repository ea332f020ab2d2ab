"""A table as a page of its own, with its spans."""

from __future__ import annotations

from html import escape

from _ngrc.results.exports import lines_in
from _ngrc.results.readers import Data
from _ngrc.results.readers.table import is_doubtful, rows_of

_HEAD = """<!doctype html>
<meta charset="utf-8">
<title>Table</title>
<style>
table { border-collapse: collapse; font-family: sans-serif; }
td { border: 1px solid #888; padding: 0.25em 0.5em; }
.doubtful { background: #fc06; }
</style>
"""


def export(data: Data) -> bytes:
    rows = "".join(f"<tr>{''.join(map(_cell, row))}</tr>\n" for row in rows_of(data))
    return f"{_HEAD}<table>\n{rows}</table>\n".encode()


def _cell(cell: Data) -> str:
    spans = {"rowspan": cell["rows"], "colspan": cell["columns"]}
    attributes = "".join(f' {name}="{span}"' for name, span in spans.items() if span > 1)
    attributes += ' class="doubtful"' if is_doubtful(cell) else ""
    return f"<td{attributes}>{'<br>'.join(map(escape, lines_in(cell['text'])))}</td>"
