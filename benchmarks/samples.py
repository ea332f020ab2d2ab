"""Each standard grammar on the drawings that `ngrc sample` makes of it."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path

from _ngrc.model.diagrams import is_diagram
from benchmarks import drawings, trials
from benchmarks.cases import Case
from benchmarks.drawings import Verdict
from benchmarks.drawings.geometry import Json
from benchmarks.section import Settings, Table
from benchmarks.trials import oracle_cell, share_cell, share_right, stuck_cell
from grammarlang.cli import main
from grammarlang.loader import load_grammar
from grammarlang.standard import standard_grammars

SAMPLES, GOAL = 50, 0.9


def measure(settings: Settings) -> Iterator[Table]:
    names = [name for name in standard_grammars() if settings.wants(name) and not _is_diagram(name)]
    folders = [settings.scratch / "samples" / name for name in names]
    count = settings.images(SAMPLES)
    settings.map(
        command,
        [sampling(settings, name, folder, count) for name, folder in zip(names, folders, strict=True)],
    )
    rows = {name: cases_in(folder, name) for name, folder in zip(names, folders, strict=True)}
    yield Table(
        "Each grammar's own samples",
        ["grammar", "samples", "right", "stuck", "refused by the oracle"],
        [
            [
                f"`{name}`",
                str(len(row)),
                share_cell(share_right(row), GOAL),
                stuck_cell(row),
                oracle_cell(row),
            ]
            for name, row in trials.run(settings, rows).items()
        ],
        "A sample is right when its figure is reported once, with each line in place, and nothing else is.",
    )


def _is_diagram(name: str) -> bool:
    """The section `diagrams` judges those by their graphs."""
    grammar = load_grammar(name)
    return any(is_diagram(grammar, symbol) for symbol in grammar.find)


def sampling(settings: Settings, grammar: str, folder: Path, count: int) -> list[str]:
    return ["sample", grammar, "--out", str(folder), "--count", str(count), "--seed", str(settings.seed)]


def command(words: Sequence[str]) -> str:
    """Run `ngrc` in this process, and return what it printed."""
    said = StringIO()
    with redirect_stdout(said), redirect_stderr(said):
        status = main(words)
    if status:
        raise RuntimeError(said.getvalue())
    return said.getvalue()


def cases_in(folder: Path, grammar: str) -> list[Case]:
    return [Case(grammar, image, partial(_judge, image)) for image in sorted(folder.glob("*.png"))]


def _judge(image: Path, objects: Sequence[Json]) -> Verdict:
    return drawings.judge(json.loads(image.with_suffix(".truth.json").read_bytes()), objects)
