"""The example grammars and the standard ones, on our own drawings. It needs no outside material."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from statistics import fmean

from attrs import frozen

from benchmarks import cases, trials
from benchmarks.drawings import KINDS
from benchmarks.section import Settings, Table
from benchmarks.trials import oracle_cell, share_cell, share_right, stuck_cell


@frozen
class Group:
    title: str
    drawings: int
    goals: Mapping[str, float | None]  # the share of each kind that should be right
    note: str


GROUPS = [
    Group(
        "Six other grammars",
        100,
        dict.fromkeys(["house", "spiral", "feather", "tree", "net", "compass"], 0.9),
        "The grammars of `examples/`, with default tolerances. Each drawing has 10 stray strokes and an "
        "erased disc of radius 50 px, and is held to the same bounds as the paper's scenes.",
    ),
    Group(
        "Templates beyond the bar",
        30,
        dict.fromkeys(["beads", "dots", "arrows"]),
        "Each drawing has 5 stray strokes. The lines must be in place, and the count of marks right.",
    ),
    Group(
        "Standard grammars",
        50,
        {"alkane": 0.8, "table": None, "letters": None, "fletcher": None},
        "An alkane is right when the best object draws the same tree of carbons, a table when each rule "
        "is in place, and a letter when its name is right.",
    ),
]


def measure(settings: Settings) -> Iterator[Table]:
    for group in GROUPS:
        count = settings.images(group.drawings)
        rows = {kind: cases.own(settings, kind, count) for kind in group.goals if settings.wants(kind)}
        yield Table(
            group.title,
            ["kind", "is", "drawings", "right", "stuck", "refused by the oracle", "mean CPU time"],
            [
                [
                    kind,
                    KINDS[kind].about,
                    str(count),
                    share_cell(share_right(row), group.goals[kind]),
                    stuck_cell(row),
                    oracle_cell(row),
                    f"{fmean(outcome.cpu_seconds for outcome in row):.2f} s",
                ]
                for kind, row in trials.run(settings, rows).items()
            ],
            group.note,
        )
