"""Loading grammars and results. `grammarlang` offers these names, with the types of what they return."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from attrs import evolve

from _ngrc.errors import UserError
from _ngrc.finder import Search, symbols_to_find
from _ngrc.formats.files import PathLike, file_digest
from _ngrc.formats.images import ImageLike, Page, backdrop_of, read_with_original
from _ngrc.model import grammar as compiled
from _ngrc.results.result import Result, provenance_of
from _ngrc.results.result_file import read_result
from grammarlang.precompiled import load_with_digest


class Grammar:
    """A compiled grammar, as `load` returns it. It can be pickled, and used for any number of images."""

    def __init__(self, name: str, grammar: compiled.Grammar, digest: str) -> None:
        self._name = name
        self._grammar = grammar
        self._digest = digest

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names of the symbols that `find` reports by default."""
        return tuple(self._grammar.symbols[symbol].name for symbol in self._grammar.find)

    def find(
        self,
        image: ImageLike,
        *,
        symbols: str | Iterable[str] = (),
        page: int | None = None,
        time_limit: float | None = None,
        password: str | None = None,
    ) -> Result:
        """Find and parse the grammar's figures in an image.

        Args:
            image: A path, a Pillow image, or an array of shape (height, width) or (height, width, channels).
            symbols: The symbols to report, in place of those in the grammar's `find`.
            page: Which page of a TIFF or PDF file to read, counted from 1. The default is the first.
            time_limit: Seconds after which to return the best parse so far, with `complete` false.
            password: What opens a locked PDF file. The result does not keep it.

        Raises:
            UserError: The image cannot be read, or the grammar has no such symbol.
        """
        if time_limit is not None and not 0 < time_limit < math.inf:
            raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit}")
        find = symbols_to_find(self._grammar, [symbols] if isinstance(symbols, str) else symbols, self._name)
        search = Search(self._grammar, self._digest, find, time_limit, password)
        if page is None:
            return search.run(image).result
        if not isinstance(image, str | os.PathLike):
            raise ValueError("page applies only to an image that is given by its path")
        return search.run(Page(Path(image), int(page))).result

    def __repr__(self) -> str:
        return f"<Grammar {self._name}: finds {', '.join(self.symbols)}>"


def load(grammar: PathLike) -> Grammar:
    """Load a `.ngr` file, a compiled `.json` file, or a standard grammar such as `"std.table"`.

    Raises:
        GrammarError: It cannot be read, or has errors. They are listed in `.diagnostics`.
    """
    return Grammar(os.fspath(grammar), *load_with_digest(os.fspath(grammar)))


def load_result(path: PathLike) -> Result:
    """Read a result that `Result.save` or `ngrc run` wrote.

    Its overlay shows the image only if that is unchanged, and at its old path or beside the result.

    Raises:
        UserError: The file is missing, cut short, no result, or of a later version.
    """
    result = read_result(path)
    digest = provenance_of(result).image_digest
    if result.image and digest:
        for place in (Path(result.image), Path(path).parent / Path(result.image).name):
            with suppress(UserError):
                if file_digest(place) == digest:
                    return evolve(result, backdrop=backdrop_of(*read_with_original(Page(place, result.page))))
    return result
