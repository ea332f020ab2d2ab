"""Photographs, scans and sketches by other people, judged by the scorer that comes with them."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from statistics import median

from benchmarks import cases, trials
from benchmarks.section import Settings, Table, at_most, exactly
from benchmarks.trials import oracle_cell, share_cell, share_right, stuck_cell
from grammarlang.cli import main

MOST_SECONDS = 3  # for an image of about 1,000 px
# Each set's grammar, and the share that must be right.
SETS = {
    "sudoku": ("std.table", 30 / 32),
    "alkanes-photos": ("std.alkane", 3 / 4),
    "hydrocarbons-printed": ("std.molecule", 17 / 20),
    "hydrocarbons-degraded": ("std.molecule", 3 / 5),
    "letters": ("std.letters", 33 / 35),
    "sketches": ("std.shapes", 32 / 33),
}


def measure(settings: Settings) -> Iterator[Table]:
    rows = {name: cases.real(settings, name, SETS[name][0]) for name in SETS if settings.wants(name)}
    yield Table(
        "Real images",
        [
            "set",
            "grammar",
            "images",
            "right",
            "held out",
            "stuck",
            "refused by the oracle",
            "median time",
            "slowest",
        ],
        [
            [
                name,
                f"`{SETS[name][0]}`",
                str(len(row)),
                share_cell(share_right(row), SETS[name][1]),
                _held_out_cell(rows[name], row),
                stuck_cell(row),
                oracle_cell(row),
                f"{median(outcome.seconds for outcome in row):.2f} s",
                at_most(max(outcome.seconds for outcome in row), MOST_SECONDS, "{:.2f} s"),
            ]
            for name, row in trials.run(settings, rows).items()
        ],
        "Only the best object is judged. Times are by the clock, from the file to the result. The sets "
        "are fixed, so the seed changes nothing, and the standard grammars were tuned on them. Every third "
        "image by name was held out from the tuning of the search.",
    )
    if settings.wants("formats"):
        folder = settings.outside("real") / "formats"
        files = [folder / name for name in json.loads((folder / "truth.json").read_bytes())]
        opened = sum(settings.map(partial(_opens, settings.scratch), files))
        yield Table("Image formats", ["set", "files that open"], [["formats", exactly(opened, len(files))]])


def _held_out_cell(row: Sequence[cases.Case], outcomes: Sequence[trials.Outcome]) -> str:
    held_out = [
        outcome.verdict.right for case, outcome in zip(row, outcomes, strict=True) if case.is_held_out
    ]
    return f"{sum(held_out)} of {len(held_out)}"


def _opens(scratch: Path, image: Path) -> bool:
    said = StringIO()
    with redirect_stdout(said), redirect_stderr(said):
        status = main(["run", "std.fletcher", str(image), "--out", str(scratch / image.name)])
    if status:
        print(said.getvalue(), file=sys.stderr)
    return status == 0
