"""What the record remembers of a run's results, and which of its entries is whose."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cattrs
from attrs import frozen

from _ngrc.formats.files import file_digest
from _ngrc.formats.images import Page
from _ngrc.model.graphs import gather
from grammarlang.batch.job import Outcome, Sketch
from grammarlang.batch.names import result_names
from grammarlang.batch.ownership import source_of
from grammarlang.batch.record import Entry

RESULT = "result"


@frozen
class Notes:
    """Enough for the summary and for `--resume`, so that neither reads the results."""

    image: str = ""  # as it was given
    question: tuple[str, ...] = ()
    error: str | None = None
    complete: bool = False
    objects: tuple[Sketch, ...] = ()
    data_digest: str = ""


def stems_for(pages: Sequence[Page], entries: Sequence[Entry]) -> list[str]:
    """For each page the stem that it had before, or else one that no other has."""
    kept = {number: entry.stem for number, entry in _own_entries(pages, entries).items()}
    stems = set(kept.values())
    return result_names(
        pages, kept, {entry.stem: page_of(entry) for entry in entries if entry.stem not in stems}
    )


def _own_entries(pages: Sequence[Page], entries: Sequence[Entry]) -> dict[int, Entry]:
    """Each page's entry, by the page's place in the run. A link or a renamed file gets its own results."""
    in_place = gather(((page_of(entry).path.stem, entry.page, entry.source), entry) for entry in entries)
    own = {
        number: found.pop(0)
        for number, page in enumerate(pages)
        if (found := in_place.get((page.path.stem, page.number, source_of(page.path))))
    }
    homeless = gather(
        ((stem, entry.page), entry)
        for (stem, _, source), unclaimed in in_place.items()
        for entry in unclaimed
        if entry.digest and not os.path.exists(source)
    )
    by_content = gather(((*key, entry.digest), entry) for key, found in homeless.items() for entry in found)
    for number, page in enumerate(pages):
        key = page.path.stem, page.number
        if (
            number not in own
            and key in homeless
            and (found := by_content.get((*key, file_digest(page.path))))
        ):
            own[number] = found.pop(0)
    return own


def page_of(entry: Entry) -> Page:
    """Under the name by which it was given, which a link's target need not have."""
    given = Path(entry.notes.get("image") or entry.source)
    return Page(Path(entry.source or os.sep).parent / given.name, entry.page)


def as_notes(outcome: Outcome) -> dict[str, Any]:
    image = str(outcome.task.page.path)
    notes = Notes(
        image, outcome.question, outcome.error, outcome.complete, outcome.objects, outcome.data_digest
    )
    return dict(cattrs.unstructure(notes))


def notes_of(entry: Entry | None) -> Notes:
    with suppress(cattrs.BaseValidationError):
        return cattrs.structure(entry.notes if entry else {}, Notes)
    return Notes()
