"""From an object to its data. A reader sees no pixels, and knows no grammar's names.

Each of `DATA_KINDS` has a module here, of the same name, that is a `Reader`.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol, cast

from _ngrc.model.data_kinds import DATA_KINDS
from _ngrc.model.graphs import gather

if TYPE_CHECKING:
    from _ngrc.results.objects import Object

Data = dict[str, Any]  # as JSON holds it, so with lists and no tuples


class Reader(Protocol):
    DOUBT: str
    """What `doubts` counts, in the singular."""

    def read(self, found: Object) -> Data: ...

    def check(self, data: Data) -> None:
        """Raises ValueError for stored data that is damaged."""

    def describe(self, data: Data) -> str:
        """A few words for a run's summary."""

    def doubts(self, data: Data) -> int:
        """How many things in it a person should look at."""


def reader_of(kind: str) -> Reader:
    return cast(Reader, import_module(f"{__name__}.{kind}"))


def united(objects: list[Object]) -> list[Object]:
    """A reader may also have `united`, which makes one object of several that say one thing. Best first."""
    kinds = gather((kind_of(found.data), found) for found in objects)
    own = (getattr(kind and reader_of(kind), "united", list)(some) for kind, some in kinds.items())
    joined = [found for some in own for found in some]
    return objects if len(joined) == len(objects) else sorted(joined, key=lambda found: -found.score)


def kind_of(data: Data | None) -> str | None:
    """None also for data of a later release, which is kept but not understood."""
    kind = data.get("kind") if data else None
    return kind if isinstance(kind, str) and kind in DATA_KINDS else None
