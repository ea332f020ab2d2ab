"""Clean drawings with one plain answer each: the outside ones, and seeded variations of our own."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks import cases, trials
from benchmarks.drawings.clean import CLEAN
from benchmarks.section import Settings, Table, exactly
from benchmarks.trials import oracle_cell, stuck_cell

SUITES = ("grids", "shapes")


def measure(settings: Settings) -> Iterator[Table]:
    own = {kind: cases.clean(settings, kind, settings.images(20)) for kind in CLEAN if settings.wants(kind)}
    yield table_of(settings, "Our own clean pages", own)
    outside = {name: cases.plain(settings, name) for name in SUITES if settings.wants(name)}
    yield table_of(settings, "The outside cases", outside)


def table_of(settings: Settings, title: str, rows: dict[str, list[cases.Case]]) -> Table:
    return Table(
        title,
        ["pages", "grammar", "right", "stuck", "refused by the oracle", "wrong"],
        [
            [
                name,
                f"`{rows[name][0].grammar}`",
                exactly(sum(outcome.verdict.right for outcome in row), len(row)),
                stuck_cell(row),
                oracle_cell(row),
                trials.wrong_cell(rows[name], row),
            ]
            for name, row in trials.run(settings, rows).items()
        ],
    )
