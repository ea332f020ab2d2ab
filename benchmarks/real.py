"""Photographs, scans and sketches by other people, judged by the scorer that comes with them."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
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
SETS = {
    "sudoku": ("std.table", 0.9),
    "alkanes-photos": ("std.alkane", 1.0),
    "hydrocarbons-printed": ("std.molecule", 0.8),
    "hydrocarbons-degraded": ("std.molecule", 0.6),
    "letters": ("std.letters", 0.85),
    "sketches": ("std.shapes", 0.8),
}


def measure(settings: Settings) -> Iterator[Table]:
    rows = {name: cases.real(settings, name, SETS[name][0]) for name in SETS if settings.wants(name)}
    yield Table(
        "Real images",
        ["set", "grammar", "images", "right", "stuck", "refused by the oracle", "median time", "slowest"],
        [
            [
                name,
                f"`{SETS[name][0]}`",
                str(len(row)),
                share_cell(share_right(row), SETS[name][1]),
                stuck_cell(row),
                oracle_cell(row),
                f"{median(outcome.seconds for outcome in row):.2f} s",
                at_most(max(outcome.seconds for outcome in row), MOST_SECONDS, "{:.2f} s"),
            ]
            for name, row in trials.run(settings, rows).items()
        ],
        "Only the best object is judged. Times are by the clock, from the file to the result. The sets "
        "are fixed, so the seed changes nothing, and the standard grammars were tuned on them.",
    )
    if settings.wants("formats"):
        folder = settings.outside("real") / "formats"
        files = [folder / name for name in json.loads((folder / "truth.json").read_bytes())]
        opened = sum(settings.map(partial(_opens, settings.scratch), files))
        yield Table("Image formats", ["set", "files that open"], [["formats", exactly(opened, len(files))]])


def _opens(scratch: Path, image: Path) -> bool:
    said = StringIO()
    with redirect_stdout(said), redirect_stderr(said):
        status = main(["run", "std.fletcher", str(image), "--out", str(scratch / image.name)])
    if status:
        print(said.getvalue(), file=sys.stderr)
    return status == 0
