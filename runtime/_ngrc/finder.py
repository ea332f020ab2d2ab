"""One question to put to any number of images: read each, recognise it, and make its result."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from attrs import field, frozen

from _ngrc.errors import UsageError, UserError
from _ngrc.formats.files import file_digest
from _ngrc.formats.images import Grey, ImageLike, Page, backdrop_of, read_with_original
from _ngrc.formats.images.characters import characters_of
from _ngrc.model.diagrams import is_link
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Recognition
from _ngrc.results.assembly import result_of
from _ngrc.results.result import Provenance, Result
from _ngrc.tuning import Tuning

_LEAST_TIME = 1e-6  # seconds for the recogniser, when reading took all that there was


@frozen
class Finding:
    result: Result
    grey: Grey
    recognition: Recognition


@frozen
class Search:
    grammar: Grammar
    grammar_digest: str
    find: tuple[str, ...]  # symbol ids
    time_limit: float | None = None  # seconds an image, reading included
    password: str | None = field(default=None, repr=False)  # of any PDF that is locked
    tuning: Tuning | None = None

    def provenance(self, source: ImageLike | Page) -> Provenance:
        digest = file_digest(source.path) if isinstance(source, Page) else None
        return Provenance(self.grammar_digest, tuple(sorted(self.find)), digest)

    def run(self, source: ImageLike | Page, *, name: str | None = None, record: bool = False) -> Finding:
        """`name` is what the result calls the image, where that is not the path that is read."""
        started = time.monotonic()
        if isinstance(source, str | os.PathLike):
            name, source = name or os.fspath(source), Page(Path(source))
        provenance = self.provenance(source)
        grey, original = read_with_original(source, self.password)
        backdrop = backdrop_of(grey, original)
        del original  # a photograph in colour is as large as its levels

        # This brings in the engine, which a bad file need not wait for.
        from _ngrc.recogniser import recognise

        left = self.time_limit and max(self.time_limit - (time.monotonic() - started), _LEAST_TIME)
        size = grey.shape[1], grey.shape[0]
        characters = partial(characters_of, source, size, self.password) if isinstance(source, Page) else list
        recognition = recognise(
            self.grammar,
            grey,
            find=self.find,
            time_limit=left,
            record=record,
            tuning=self.tuning,
            characters=characters,
        )
        result = result_of(
            self.grammar,
            recognition,
            size,
            image=name or (str(source.path) if isinstance(source, Page) else None),
            page=source.number if isinstance(source, Page) else None,
            provenance=provenance,
            backdrop=backdrop,
        )
        return Finding(result, grey, recognition)


def symbols_named(grammar: Grammar, names: Iterable[str], grammar_name: str) -> tuple[str, ...]:
    """The ids of the symbols to report: those named or, with no names, the grammar's own choice."""
    subsymbols = {gluing.sub for gluing in grammar.network.gluings}
    ids = {symbol.name: id_ for id_, symbol in grammar.symbols.items() if id_ not in subsymbols}
    ids.update((id_, id_) for id_ in grammar.symbols if id_ in ids)  # a file's own symbol shadows an import's
    chosen = []
    for name in names:
        if name not in ids:
            like = [other for other in ids if other.lower() == name.lower()] or get_close_matches(name, ids)
            hint = f"did you mean `{like[0]}`?" if like else f"it has {', '.join(sorted(ids))}"
            raise UsageError(f"{grammar_name}: has no symbol `{name}` to find; {hint}")
        if is_link(grammar, ids[name]):
            raise UsageError(
                f"{grammar_name}: `{name}` is a link, so it is found only as a part of a diagram"
            )
        chosen.append(ids[name])
    return tuple(dict.fromkeys(chosen)) or grammar.find


def symbols_to_find(grammar: Grammar, names: Iterable[str], grammar_name: str) -> tuple[str, ...]:
    """A search for no symbol would pass for one that found nothing."""
    if symbols := symbols_named(grammar, names, grammar_name):
        return symbols
    raise UserError(
        f"{grammar_name}: has no symbol to find; declare one, or name an imported one with `find`"
    )
