"""What each image's result is called, so that none overwrites another."""

from __future__ import annotations

import hashlib
import os
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from _ngrc.formats.images import Page
from _ngrc.model.graphs import gather

_LONGEST = 200  # bytes, which leaves room for a suffix and for the name of a draft
_KEPT = 40  # characters of a name that is replaced by a digest


def result_names(pages: Sequence[Page]) -> list[str]:
    """The stem, or else as much more of the suffix and the folders as it takes to differ."""
    names = [_name(page, 0) for page in pages]
    holders = gather((_folded(name), number) for number, name in enumerate(names))
    levels = [0] * len(pages)
    clashes = [key for key, numbers in holders.items() if len(numbers) > 1]
    while clashes:
        moving = [number for key in clashes for number in holders.pop(key)]
        for number in moving:
            levels[number] += 1
            names[number] = _name(pages[number], levels[number])
            holders.setdefault(_folded(names[number]), []).append(number)
        clashes = [key for key in {_folded(names[number]) for number in moving} if len(holders[key]) > 1]
    return names


def _name(page: Page, level: int) -> str:
    page_mark = "" if page.number is None else f"-page{page.number}"
    for number, spelling in enumerate(_spellings(page.path)):
        if number == level and len(os.fsencode(spelling)) <= _LONGEST:
            return spelling + page_mark
    digest = hashlib.sha256(os.fsencode(f"{os.path.abspath(page.path)}{page_mark}/{level}")).hexdigest()
    return f"{page.path.stem[:_KEPT]}-{digest[:12]}{page_mark}"


def _spellings(path: Path) -> Iterator[str]:
    yield path.stem
    yield path.name
    folders = Path(os.path.abspath(path)).parts[1:-1]
    for depth in range(1, len(folders) + 1):
        for last in (path.stem, path.name):
            yield "-".join((*folders[-depth:], last)).lstrip(".")


def _folded(name: str) -> str:
    """As the file systems of macOS and Windows compare names."""
    return unicodedata.normalize("NFC", name).casefold()
