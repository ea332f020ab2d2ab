"""What a section of the benchmark is given, and what it hands back.

A section is a module with `measure(settings: Settings) -> Iterator[Table]`, named in `__main__.SECTIONS`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from attrs import frozen

ROOT = Path(__file__).resolve().parent.parent

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


class Skipped(Exception):
    """The section cannot run here. The message says what it lacks."""


@frozen
class Settings:
    cache: Path  # for generated images, which later runs reuse
    scratch: Path  # emptied after the run
    shared: Path = ROOT.parent / "shared"
    count: int | None = None
    seed: int = 0
    jobs: int = 1
    failures: Path | None = None
    only: frozenset[str] = frozenset()  # the rows to measure, or none for all

    def wants(self, row: str) -> bool:
        return not self.only or row in self.only

    def images(self, default: int) -> int:
        """How many images a row gets: `--count`, or else the section's own number."""
        return self.count or default

    def outside(self, name: str) -> Path:
        """A folder of the material that is not ours to ship."""
        if not (self.shared / name).is_dir():
            raise Skipped(f"it needs {self.shared / name}")
        return self.shared / name

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Do the tasks in `jobs` fresh processes. `work` and the tasks must pickle."""
        with ProcessPoolExecutor(self.jobs, mp_context=get_context("spawn")) as pool:
            return list(pool.map(work, tasks))


@frozen
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""  # the method, where the columns do not tell it

    def as_markdown(self) -> str:
        rows = [[cell.replace("|", r"\|") for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        body = "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
        return "\n\n".join(filter(None, [f"### {self.title}", body, self.note]))


def at_least(value: float, goal: float, style: str = "{:.1%}") -> str:
    """A cell that holds a figure, its goal, and a mark if it falls short."""
    return _beside(style.format(value), f"≥ {style.format(goal)}", value >= goal)


def at_most(value: float, goal: float, style: str = "{:.1f}") -> str:
    return _beside(style.format(value), f"≤ {style.format(goal)}", value <= goal)


def exactly(value: object, goal: object) -> str:
    return _beside(str(value), str(goal), value == goal)


def _beside(value: str, goal: str, met: bool) -> str:
    return f"{value} (goal {goal})" if met else f"**{value} (misses {goal})**"
