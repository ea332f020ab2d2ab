"""Objects' data as other programs' files. Each format is a module here, named after its suffix.

A format of one object has `export(data) -> bytes`. One of a whole document has `bind(items) -> bytes`, which
takes an iterator of `Item`. Either gives the same bytes for the same data, and none for data that
was declined. One with a `collection` also has `collect`, which takes an iterator of sources and their data.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from importlib import import_module

from attrs import frozen

from _ngrc.errors import printable
from _ngrc.model.reading_order import Corners, lines_of
from _ngrc.results.objects import Object
from _ngrc.results.readers import Data, kind_of
from _ngrc.results.result import Result


@frozen
class Format:
    kind: str  # of the data that it holds
    is_document: bool = False  # one file for all of a document, and not one for each object
    collection: str = ""  # the name of one more file, which holds all of a batch


FORMATS = {
    "csv": Format("table"),
    "html": Format("table"),
    "md": Format("table"),
    "xlsx": Format("table", is_document=True),
    "smi": Format("molecule", collection="molecules.smi"),
    "mol": Format("molecule", collection="molecules.sdf"),
    "dot": Format("graph"),
    "mmd": Format("graph"),
    "graphml": Format("graph"),
}


@frozen
class Item:
    page: int | None
    number: int  # from 1, in reading order on its page
    data: Data


def items_of(result: Result, kind: str) -> list[Item]:
    """The data of one kind, in reading order."""
    found = [
        (_corners(each), each.data) for each in result.objects if each.data and kind_of(each.data) == kind
    ]
    order = (place for line in lines_of([corners for corners, _ in found]) for place in line)
    return [Item(result.page, number, found[place][1]) for number, place in enumerate(order, 1)]


def exported(suffix: str, data: Data) -> bytes:
    return bytes(import_module(f"{__name__}.{suffix}").export(data))


def bound(suffix: str, items: Iterable[Item]) -> bytes:
    return bytes(import_module(f"{__name__}.{suffix}").bind(iter(items)))


def collected(suffix: str, sourced: Iterable[tuple[str, Data]]) -> bytes:
    return bytes(import_module(f"{__name__}.{suffix}").collect(iter(sourced)))


def lines_in(text: str) -> Iterator[str]:
    """With any other control character spelled out, as no format or terminal should act on one."""
    return map(printable, text.split("\n"))


def _corners(found: Object) -> Corners:
    """Data that knows which way is up has its own."""
    left, top, right, bottom = found.bbox
    upright = [(left, top), (right, top), (right, bottom), (left, bottom)]
    a, b, c, d = ((x, y) for x, y in (found.data or {}).get("corners") or upright)
    return (a, b, c, d)
