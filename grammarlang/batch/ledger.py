"""Telling how a run goes, and how it went."""

from __future__ import annotations

import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

from _ngrc.errors import printable
from _ngrc.results.readers import reader_of
from grammarlang.batch.job import Outcome, Sketch
from grammarlang.wording import counted

if TYPE_CHECKING:
    from rich.progress import Progress

_MOST_OBJECTS = 8  # listed for one image
_MOST_NAMES = 6  # of parts, listed for one object
_MOST_DETAILED = 20  # images; a longer run gets one line for each


class Ledger:
    """Takes the outcomes in any order, and reports them in the order of the images."""

    def __init__(self, total: int, *, printing: bool) -> None:
        self.failures: list[str] = []
        self.troubles: list[str] = []  # failures that are no image's
        self._spool: IO[str] | None = None  # the entries of the HTML page, which hold every image
        self._doubts: Counter[str] = Counter()
        self._declined: list[str] = []
        self._total = total
        self._printing = printing
        self._early: dict[int, Outcome] = {}
        self._found: Counter[str] = Counter()
        self._done = self._resumed = self._incomplete = 0
        self._bar: Progress | None = None

    @contextmanager
    def showing_progress(self) -> Iterator[None]:
        if self._total < 2 or not sys.stderr.isatty():
            yield
            return
        from rich import progress
        from rich.console import Console

        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TextColumn("images,"),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            speed_estimate_period=300,
        )
        self._bar.add_task("", total=self._total)
        try:
            with self._bar:
                yield
        finally:
            self._bar = None

    def add(self, outcome: Outcome) -> None:
        self._early[outcome.task.number] = outcome
        if self._bar:
            self._bar.advance(self._bar.task_ids[0])
        while self._done in self._early:
            self._enter(self._early.pop(self._done))

    def settle(self) -> None:
        """Enter the outcomes that still wait for an earlier one, which will not come."""
        for number in sorted(self._early):
            self._enter(self._early.pop(number))

    def page_entries(self) -> Iterator[str]:
        """They can be read once."""
        if self._spool:
            with self._spool:
                self._spool.seek(0)
                yield from self._spool

    def notify(self, message: str) -> None:
        self._say(printable(message), on_stdout=False)

    def conclude(self, destination: Path | None) -> None:
        done, failed = self._done, len(self.failures)
        if done and self._total > 1 and not self._printing:
            images = counted(done, "image") if done == self._total else f"{done} of {self._total} images"
            notes = (
                (self._resumed, "done before"),
                (self._incomplete, "cut short by a limit"),
                (failed, "failed"),
            )
            aside = ", ".join(f"{count} {what}" for count, what in notes if count)
            found = _tally(self._found) + _doubted(self._doubts)
            self._say(f"{images}{f' ({aside})' if aside else ''}: {found}", on_stdout=True)
        if destination and done > failed:
            self.notify(f"Results are in {destination}")
        if self._declined and self._total > 1:
            self.notify("Declined:")
            for line in self._declined:
                self.notify(f"  {line}")
        if failed and self._total > 1:
            self.notify(f"{counted(failed, 'image')} failed:")
        for failure in (*self.failures, *self.troubles):
            self.notify(f"error: {failure}")

    def _enter(self, outcome: Outcome) -> None:
        self._done += 1
        name = printable(outcome.task.page.name)
        if outcome.error:
            self.failures.append(outcome.error)
            if self._total > 1 and not self._printing:
                self._say(f"{name}: failed", on_stdout=True)
            return
        self._found.update(found.type for found in outcome.objects)
        self._doubts += _doubts_in(outcome.objects)
        self._declined += (f"{name}: {found.reason}" for found in outcome.objects if found.reason)
        self._resumed += outcome.resumed
        self._incomplete += not outcome.complete
        if outcome.page_entry is not None:
            self._spool = self._spool or tempfile.TemporaryFile("w+", encoding="utf-8")  # noqa: SIM115
            print(outcome.page_entry, file=self._spool)
        if outcome.text is not None:
            self._say(outcome.text, on_stdout=True)
        elif not outcome.resumed or self._total <= _MOST_DETAILED:
            self._say(_account(name, outcome, detailed=self._total <= _MOST_DETAILED), on_stdout=True)

    def _say(self, text: str, *, on_stdout: bool) -> None:
        stream = sys.stdout if on_stdout else sys.stderr
        if self._bar and stream.isatty():
            self._bar.console.out(text, highlight=False)  # above the bar
        else:
            print(text, file=stream, flush=True)


def _account(name: str, outcome: Outcome, *, detailed: bool) -> str:
    objects = outcome.objects
    head = f"{name}: {_tally(Counter(found.type for found in objects))}{_doubted(_doubts_in(objects))}"
    if not outcome.complete:
        head += " (a limit cut the search short)"
    if not detailed:
        return head
    listed = objects[:_MOST_OBJECTS]
    width = max((len(found.type) for found in listed), default=0)
    rows = [
        printable(f"  {found.type:{width}}  score {found.score:7.1f}  {_make_up(found)}") for found in listed
    ]
    if len(objects) > len(listed):
        rows.append(f"  and {len(objects) - len(listed)} more")
    return "\n".join([head, *rows])


def _make_up(found: Sketch) -> str:
    lines = counted(found.lines, "line") + (f" ({found.inferred} inferred)" if found.inferred else "")
    parts = [f"{count} {name}" for name, count in found.parts[:_MOST_NAMES]]
    parts += ["..."] if len(found.parts) > _MOST_NAMES else []
    make_up = f"{lines}: {', '.join(parts)}" if parts else lines
    return f"{make_up}; {found.content}" if found.content else make_up


def _doubts_in(objects: Iterable[Sketch]) -> Counter[str]:
    """By the kind of data."""
    return sum((Counter({found.kind: found.doubts}) for found in objects if found.kind), Counter[str]())


def _doubted(doubts: Counter[str]) -> str:
    return "".join(f", {counted(count, reader_of(kind).DOUBT)}" for kind, count in doubts.items())


def _tally(types: Counter[str]) -> str:
    return printable(", ".join(f"{count} {type_}" for type_, count in types.most_common()) or "nothing found")
