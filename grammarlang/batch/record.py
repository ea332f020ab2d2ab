"""The record of which files in a folder ngrc wrote, for what, and from which input.

It is a log with an entry a line, where the last for a stem counts. An entry goes in before its files, so no
crash leaves a file unaccounted for. A file that has lost its entry counts as the user's, which is safe.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cattrs
from attrs import asdict, evolve, field, frozen

from _ngrc.errors import UserError, cause_of
from _ngrc.formats.files import discard_drafts, file_digest, write_atomically
from grammarlang.batch.ownership import NOT_OURS, digest_of, is_same_input, refusal

RECORD = ".ngrc-record"


@frozen
class Entry:
    """The files that were made for one purpose from one input. They are replaced and removed together."""

    purpose: str  # such as "result" or "sample"
    stem: str  # with which the files' names start
    source: str  # the input, as `source_of` spells it; empty if its place is unknown
    digest: str | None = None  # of the input, to know it once it has moved
    page: int | None = None
    notes: dict[str, Any] = field(factory=dict)  # whatever the purpose needs to remember
    files: dict[str, str] = field(factory=dict)  # each one's digest, by its name
    superseded: dict[str, str] = field(factory=dict)  # likewise, of those that a write is replacing

    @property
    def key(self) -> tuple[str, str]:
        return self.purpose, self.stem

    def follows(self, earlier: Entry) -> bool:
        return self.page == earlier.page and is_same_input(
            self.source, self.digest, earlier.source, earlier.digest
        )


class Record:
    """Changes nothing in the folder until the first `write`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._path = folder / RECORD
        self._entries: dict[tuple[str, str], Entry] = {}
        self._read = 0  # bytes of the log
        self._last_line = b""
        self._touched: set[str] = set()
        self.catch_up()

    def entries(self, purpose: str) -> list[Entry]:
        return [entry for entry in self._entries.values() if entry.purpose == purpose]

    def get(self, purpose: str, stem: str) -> Entry | None:
        return self._entries.get((purpose, stem))

    def assume(self, entry: Entry) -> None:
        """Take an entry as true, and write no file. One with neither files nor notes frees its stem."""
        if entry.files or entry.superseded or entry.notes:
            self._entries[entry.key] = entry
        else:
            self._entries.pop(entry.key, None)

    def intact(self, entry: Entry) -> dict[str, str]:
        """Those of its files that are as ngrc left them, or empty, as a power cut may leave one."""
        found = {name: file_digest(self.folder / name) for name in (*entry.files, *entry.superseded)}
        return {
            name: digest
            for name, digest in found.items()
            if digest and digest in (entry.files.get(name), entry.superseded.get(name), digest_of(b""))
        }

    def check(self, entry: Entry, names: Iterable[str]) -> None:
        """Raises UserError unless each name is free, or that of an intact file of the entry's forerunner."""
        taken = [name for name in names if os.path.lexists(self.folder / name)]
        earlier = self._entries.get(entry.key)
        intact = self.intact(earlier) if earlier and taken else {}
        for name in taken:
            if earlier is None or name not in (*earlier.files, *earlier.superseded):
                raise refusal(self.folder / name, NOT_OURS)
            if not entry.follows(earlier):
                raise refusal(self.folder / name, f"was made from {earlier.source or 'another input'}")
            if name not in intact:
                raise refusal(self.folder / name, "has been changed since ngrc wrote it")

    def write(self, entry: Entry, files: Mapping[str, bytes]) -> None:
        """Write the entry's files, in order, and remove those of its forerunner that they do not replace."""
        self.catch_up()
        digests = {name: digest_of(content) for name, content in files.items()}
        self.check(entry, (name for name in files if file_digest(self.folder / name) != digests[name]))
        earlier = self._entries.get(entry.key)
        superseded = self.intact(earlier) if earlier else {}
        if earlier and superseded and not entry.follows(earlier):
            raise refusal(self.folder / min(superseded), f"was made from {earlier.source or 'another input'}")
        entry = evolve(entry, files=digests, superseded={})
        self._append(evolve(entry, superseded=superseded))
        self._touched.update(files)
        for name in superseded.keys() - files.keys():
            (self.folder / name).unlink(missing_ok=True)
        for name, content in files.items():
            write_atomically(self.folder / name, content)
        if superseded:
            self._append(entry)

    def remove(self, entry: Entry) -> None:
        """Forget an outdated entry, and delete its files but for any that the user has changed."""
        self.write(evolve(entry, notes={}), {})

    def arrange(self, keys: Sequence[tuple[str, str]]) -> None:
        """Put these entries in this order, in the places that they hold among the others."""
        chosen = dict.fromkeys(key for key in keys if key in self._entries)
        following = iter(chosen)
        order = [next(following) if key in chosen else key for key in self._entries]
        self._entries = {key: self._entries[key] for key in order}

    def close(self) -> None:
        """Rewrite the log with only the lines that count."""
        self.catch_up()
        write_atomically(self._path, b"".join(map(_line_of, self._entries.values())))
        discard_drafts(self.folder, self._touched)

    def catch_up(self) -> None:
        """Read what is new in the log, since another run may be writing in the same folder."""
        try:
            with suppress(FileNotFoundError, NotADirectoryError), self._path.open("rb") as log:
                log.seek(self._read - len(self._last_line))
                if log.read(len(self._last_line)) != self._last_line:  # it has been rewritten
                    self._read, self._last_line = log.seek(0), b""
                for line in log:
                    if line.endswith(b"\n"):
                        self._read, self._last_line = self._read + len(line), line
                        if entry := _entry_in(line):
                            self.assume(entry)
        except OSError as error:
            raise UserError(f"{self._path}: cannot read it: {cause_of(error)}") from error

    def _append(self, entry: Entry) -> None:
        try:
            with self._path.open("ab", buffering=0) as log:
                log.write(b"\n" + _line_of(entry))  # a crash may have left the last line without its end
        except OSError as error:
            raise UserError(f"{self._path}: cannot write it: {cause_of(error)}") from error
        self.catch_up()


def _line_of(entry: Entry) -> bytes:
    return json.dumps(asdict(entry)).encode() + b"\n"


def _entry_in(line: bytes) -> Entry | None:
    """None for a damaged line, and for one that names a file outside the folder."""
    with suppress(ValueError, TypeError, cattrs.BaseValidationError):
        entry = cattrs.structure(json.loads(line), Entry)
        if all(name == os.path.basename(name) for name in (*entry.files, *entry.superseded)):
            return entry
    return None
