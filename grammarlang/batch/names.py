"""What each image's result is called, so that none overwrites another."""

from __future__ import annotations

import hashlib
import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from _ngrc.formats.images import Page
from _ngrc.model.graphs import gather

_LONGEST = 200  # bytes, which leaves room for a suffix and for the name of a draft
_KEPT = 40  # characters of a name that is replaced by a digest


def result_names(
    pages: Sequence[Page], kept: Mapping[int, str] | None = None, others: Mapping[str, Page] | None = None
) -> list[str]:
    """The stem, or else as much more of the suffix and the folders as it takes to differ.

    Names from earlier runs stay: `kept` has those of these pages, by their places, and `others` the rest.
    """
    kept, others = kept or {}, others or {}
    # Two pages at one path would never come to differ.
    rivals = {_place(page): page for page in (*others.values(), *pages)}
    needed = dict(zip(rivals, _levels(list(rivals.values())), strict=True))
    levels = [needed[_place(page)] for page in pages]
    names = [_name(page, level) for page, level in zip(pages, levels, strict=True)]
    taken = {_folded(name) for name in (*kept.values(), *others)}
    for number, page in enumerate(pages):
        while number not in kept and _folded(names[number]) in taken:
            levels[number] += 1
            names[number] = _name(page, levels[number])
        names[number] = kept.get(number, names[number])
        taken.add(_folded(names[number]))
    return names


def possible_names(page: Page) -> list[str]:
    """From the shortest to the longest, which no other page has."""
    return list(dict.fromkeys(_name(page, level) for level in range(len(list(_spellings(page.path))) + 1)))


def _place(page: Page) -> tuple[str, int | None]:
    return os.path.abspath(page.path), page.number


def _levels(pages: Sequence[Page]) -> list[int]:
    """How much of its path each needs, if all were in one run."""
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
    return levels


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
