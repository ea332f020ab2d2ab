"""The answer for one image."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path

from attrs import field, frozen

from _ngrc.errors import UserError
from _ngrc.formats.files import PathLike, write_atomically
from _ngrc.model.pattern import Pattern
from _ngrc.results.edges import Edge, edges_by_part
from _ngrc.results.names import Names, check_name
from _ngrc.results.objects import Object, Part
from _ngrc.version import VERSION


@frozen
class Provenance:
    """What a result was made from. Two runs that agree on the digests and on `find` ask the same question."""

    grammar_digest: str = ""
    find: tuple[str, ...] = ()
    image_digest: str | None = None  # of the file; None for an image in memory or in a pipe
    release: str = field(default=VERSION, eq=False)


@frozen(kw_only=True, repr=False)
class Result:
    """Everything that a grammar found in one image."""

    image: str | None
    """The path as it was given, or None for an image in memory."""
    page: int | None = None
    """Counted from 1, in a file of several pages."""
    size: tuple[int, int]
    """Width and height, as a viewer shows the image."""
    complete: bool = True
    """False when a limit cut the search short."""
    objects: list[Object] = field(factory=list)
    """Best first."""
    _pattern: Pattern = field(factory=Pattern, eq=False)
    _names: Names = field(default=None, eq=False)
    _provenance: Provenance = Provenance()
    _backdrop: bytes | None = field(default=None, eq=False)  # a JPEG of the image, for the overlay

    @property
    def best(self) -> Object | None:
        """The object with the highest score, if there is any."""
        return self.objects[0] if self.objects else None

    def of(self, type: str) -> list[Object]:
        """The objects of the symbol with this name, best first.

        Raises:
            UserError: The name occurs nowhere in the grammar.
        """
        check_name(type, self._names, (found.type for found in self.objects))
        return [found for found in self.objects if found.type == type]

    def edges(self, part: Part) -> list[Edge]:
        """The edges that the parse has between a part and the other parts of its whole.

        A link of a diagram has one to the shape at each attached end, and a shape one to each such link.

        Raises:
            UserError: The part is not of this result.
        """
        if part.symbol not in self._edges:
            raise UserError(f"{part!r} is no part of this result")
        return list(self._edges[part.symbol])

    @cached_property
    def _edges(self) -> dict[str, list[Edge]]:
        return edges_by_part(self._pattern, self.objects)

    def as_json(self) -> str:
        """The text of an `ngr-result` file."""
        from _ngrc.results.result_file import result_text

        return result_text(self, self._pattern, self._provenance, self._names)

    def as_svg(self) -> str:
        """The image with each object drawn over it, as a self-contained SVG."""
        from _ngrc.results.overlay import overlay

        return overlay(self, self._backdrop)

    def save(self, path: PathLike) -> None:
        """Write the result to a `.json` file, or its overlay to an `.svg` file."""
        write = {".json": self.as_json, ".svg": self.as_svg}.get(Path(path).suffix.lower())
        if write is None:
            raise UserError(f"{path}: a result is saved as .json or .svg")
        write_atomically(path, write())

    def _repr_svg_(self) -> str:
        return self.as_svg()

    def __repr__(self) -> str:
        return f"<Result of {self.image or 'an image'}: {self.objects}>"


def provenance_of(result: Result) -> Provenance:
    return result._provenance
