"""A document's tables as a workbook, a sheet for each."""

from __future__ import annotations

import io
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from xlsxwriter import Workbook

from _ngrc.errors import UserError
from _ngrc.results.exports import Item, lines_in
from _ngrc.results.readers.table import is_doubtful

_CREATED = datetime(2000, 1, 1)  # fixed, so that the same tables give the same file
_WIDTHS = (6, 60)  # characters: the least and the most of a column


def bind(items: Iterator[Item]) -> bytes:
    file = io.BytesIO()
    book = Workbook(file)
    book.set_properties({"created": _CREATED})
    # The number format keeps a cell text even once it is edited.
    plain = {"num_format": "@", "text_wrap": True, "valign": "top"}
    styles = {False: book.add_format(plain), True: book.add_format(plain | {"bg_color": "#FFEB9C"})}
    for item in items:
        name = f"Table {item.number}" if item.page is None else f"Page {item.page} table {item.number}"
        sheet = book.add_worksheet(name)
        widths = [_WIDTHS[0]] * item.data["columns"]
        for cell in item.data["cells"]:
            row, column, style = cell["row"], cell["column"], styles[is_doubtful(cell)]
            if cell["rows"] * cell["columns"] > 1:
                sheet.merge_range(
                    row, column, row + cell["rows"] - 1, column + cell["columns"] - 1, "", style
                )
            if _write(sheet, row, column, "\n".join(lines_in(cell["text"])), style):
                raise UserError(f"{name.lower()} is too large for a sheet")
            if cell["columns"] == 1:
                widths[column] = max(widths[column], len(cell["text"]) + 2)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(width, _WIDTHS[1]))
    book.close()
    return file.getvalue()


def _write(sheet: Any, row: int, column: int, text: str, style: Any) -> int:
    """XlsxWriter's status, which is 0 for success."""
    if not text:
        return int(sheet.write_blank(row, column, None, style))
    if text.startswith("<r>"):  # XlsxWriter would take one such string for its own XML
        return int(sheet.write_rich_string(row, column, text[0], text[1], text[2:], style))
    return int(sheet.write_string(row, column, text, style))
