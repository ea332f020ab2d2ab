"""The pages that `--pages` picks."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress

from attrs import frozen

from _ngrc.errors import UsageError, UserError
from _ngrc.formats.images import Page
from _ngrc.formats.images.containers import page_count
from _ngrc.model.graphs import gather
from grammarlang.wording import counted

_OPEN = sys.maxsize
_RANGE = re.compile(r"\s*([0-9]{1,9})\s*(?:(-)\s*([0-9]{1,9})?\s*)?")


@frozen
class PageRange:
    first: int
    last: int


def ranges_in(text: str) -> list[PageRange] | None:
    """None unless it is a list such as `1,3-7,12-`."""
    ranges = []
    for entry in text.split(","):
        if not (found := _RANGE.fullmatch(entry)):
            return None
        ranges.append(PageRange(int(found[1]), int(found[3] or _OPEN) if found[2] else int(found[1])))
    return ranges if all(1 <= each.first <= each.last for each in ranges) else None


def picked(
    pages: Sequence[Page], ranges: Sequence[PageRange], password: str | None
) -> tuple[list[Page], list[str]]:
    """Those of each file's pages that are in the ranges, and a remark on each file that is too short."""
    chosen, remarks = [], []
    for path, own in gather((page.path, page) for page in pages).items():
        if len(own) == 1 and not _is_one_page(own[0], password):
            chosen += own  # so that it fails, and says why
            continue
        chosen += (page for page in own if any(r.first <= (page.number or 1) <= r.last for r in ranges))
        beyond = [r for r in ranges if (r.first if r.last == _OPEN else r.last) > len(own)]
        if beyond:
            missing = max(min(r.first for r in beyond), len(own) + 1)
            remarks.append(f"{path}: has {counted(len(own), 'page')}, so no page {missing}")
    if not chosen:
        raise UsageError(remarks[0] if len(remarks) == 1 else "--pages: no file has any of these pages")
    return chosen, remarks


def _is_one_page(page: Page, password: str | None) -> bool:
    """A file that cannot be read is listed as one page too."""
    with suppress(UserError):
        return os.path.isfile(page.path) and page_count(page.path, password) == 1
    return False
