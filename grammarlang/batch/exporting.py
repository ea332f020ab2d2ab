"""What `--to` asks for, and what its files are called."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence

from _ngrc.errors import UsageError
from _ngrc.finder import Search
from _ngrc.results.exports import FORMATS, exported, items_of
from _ngrc.results.result import Result
from grammarlang.batch.ownership import digest_of
from grammarlang.suggestions import nearest
from grammarlang.wording import listed


def formats_for(names: Iterable[str], search: Search, grammar_name: str) -> tuple[str, ...]:
    """Raises UsageError for a format that is unknown, or that none of the symbols to find can give."""
    kinds = {search.grammar.symbols[symbol].read_as for symbol in search.find}
    offered = [suffix for suffix, format_ in FORMATS.items() if format_.kind in kinds]
    formats = tuple(dict.fromkeys(name.lower().removeprefix(".") for name in names))
    for name in formats:
        if name not in FORMATS:
            hint = f"did you mean `{like}`?" if (like := nearest(name, FORMATS)) else ""
            raise UsageError(
                f"--to: there is no format `{name}`; {hint or f'choose {listed(offered or [*FORMATS])}'}"
            )
        if name not in offered:
            cause = f"no symbol to find says `read as {FORMATS[name].kind}`"
            rest = f"; it gives {listed(offered, 'and')}" if offered else ""
            raise UsageError(f"{grammar_name}: cannot give {name}, since {cause}{rest}")
    return formats


def exports_of(result: Result, stem: str, formats: Iterable[str]) -> dict[str, bytes]:
    """The file of each object in each format, by its name."""
    return {
        _name(stem, item.number, suffix): content
        for suffix in formats
        if not FORMATS[suffix].is_document
        for item in items_of(result, FORMATS[suffix].kind)
        if (content := exported(suffix, item.data))
    }


def export_names(kinds: Sequence[str | None], stem: str, formats: Iterable[str]) -> list[str]:
    """The names in `exports_of` a result whose objects have these kinds of data."""
    return [
        _name(stem, number + 1, suffix)
        for suffix in formats
        if not FORMATS[suffix].is_document
        for number in range(kinds.count(FORMATS[suffix].kind))
    ]


def is_export(name: str, stem: str) -> bool:
    return re.fullmatch(rf"{re.escape(stem)}-[1-9]\d*\.(?:{'|'.join(FORMATS)})", name) is not None


def data_digest(result: Result) -> str:
    """Two results that agree on this have the same exports."""
    return digest_of(
        json.dumps([(found.bbox, found.data) for found in result.objects if found.data]).encode()
    )


def _name(stem: str, number: int, suffix: str) -> str:
    return f"{stem}-{number}.{suffix}"
