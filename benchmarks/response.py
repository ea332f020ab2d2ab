"""How long a user waits: for a command to answer, for a time limit, and for a hopeless image."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from attrs import evolve

from benchmarks import cases, trials
from benchmarks.drawings import pages
from benchmarks.section import ROOT, Settings, Table, at_most, exactly
from benchmarks.trials import Outcome, cost_cell, oracle_cell

REPEATS = 5
MOST_OVERRUN = 1  # s
OLDER = "NGRC_OLDER_CHECKOUT"  # names a checkout of 97de12e that is set up, to compare first runs with
MOST_SHARE = 1 / 3


def measure(settings: Settings) -> Iterator[Table]:
    yield Table(
        "Whole commands",
        ["row", "command", "time", "says that it compiles"],
        list(_commands(settings)),
        f"By the clock. `cold` starts with no cache of kernels; the others are medians of {REPEATS} runs. "
        "The scene is 1,100 px wide and has three figures, and the house's image is 600 px square.",
    )
    text = cases.page(settings, "std.alkane", pages.dense_text, ".png")
    if settings.wants("text"):
        runs = [evolve(text, time_limit=limit) for limit in (0.5, 2, None)]
        yield _limits("A page of dense text under `std.alkane`", settings, runs)
    if settings.wants("large36"):
        (large,) = cases.suite(settings, "large36", 1)
        runs = [evolve(large, time_limit=limit) for limit in (1, 5)]
        yield _limits("`large36` under a time limit", settings, runs)


def _commands(settings: Settings) -> Iterator[list[str]]:
    run = ["run", "std.fletcher", "examples/scene.png"]
    out = ["--out", str(settings.scratch / "response")]
    if settings.wants("check"):
        check = ["check", "std.fletcher"]
        seconds = median(_timed(check)[0] for _ in range(REPEATS))
        yield ["check", _shown(check), at_most(seconds, 1, "{:.2f} s"), ""]
    if settings.wants("cold"):
        yield from _first_runs(settings, run, out)
    for row, words in (("warm", run), ("small", ["run", "examples/house.ngr", "examples/house.jpg"])):
        if settings.wants(row):
            _, *warm = (_timed([*words, *out]) for _ in range(1 + REPEATS))
            seconds, compiles = median(seconds for seconds, _ in warm), any(said for _, said in warm)
            yield [row, _shown(words), at_most(seconds, 2, "{:.2f} s"), exactly(compiles, False)]


def _first_runs(settings: Settings, run: list[str], out: list[str]) -> Iterator[list[str]]:
    cache = settings.scratch / "kernels"
    seconds, compiles = _timed([*run, *out], NUMBA_CACHE_DIR=str(cache))
    yield ["cold", _shown(run), f"{seconds:.0f} s", exactly(compiles, True)]
    if older := os.environ.get(OLDER):
        python, elsewhere = Path(older, ".venv", "bin", "python").absolute(), settings.scratch / "older"
        before, _ = _timed([*run, "--out", str(elsewhere)], older, python, NUMBA_CACHE_DIR=str(elsewhere))
        share = at_most(seconds / before, MOST_SHARE, "{:.2f}")
        yield ["cold", f"as a share of the older checkout's {before:.0f} s", share, ""]
    second = settings.scratch / "second"
    for folder in ("grammarlang", "runtime", "stdlib_grammars", "examples"):
        shutil.copytree(ROOT / folder, second / folder, copy_function=shutil.copy)  # which gives new dates
    files = set(cache.rglob("*"))
    paths = os.pathsep.join([str(second), str(second / "runtime")])
    words = [*run, "--out", str(second / "out")]
    seconds, compiles = _timed(words, second, NUMBA_CACHE_DIR=str(cache), PYTHONPATH=paths)
    compiles |= set(cache.rglob("*")) != files
    yield ["cold", "then from a second installation", f"{seconds:.1f} s", exactly(compiles, False)]


def _timed(
    words: list[str], folder: str | Path = ROOT, python: str | Path = sys.executable, /, **variables: str
) -> tuple[float, bool]:
    """The seconds that `ngrc` takes as a new process, and whether it speaks of compiling."""
    started = time.perf_counter()
    command = [str(python), "-m", "grammarlang", *words]
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{_shown(words)} ended with {done.returncode}: {done.stderr}")
    return time.perf_counter() - started, "compiling" in done.stderr.lower()


def _shown(words: list[str]) -> str:
    return f"`ngrc {' '.join(words)}`"


def _limits(title: str, settings: Settings, runs: list[cases.Case]) -> Table:
    # One at a time, as the clock is what counts. A miss is expected, so none is kept.
    outcomes = trials.run(evolve(settings, jobs=1, failures=None), {title: runs})[title]
    return Table(
        title,
        ["limit", "time", "complete", "refused by the oracle"],
        [_limited(case.time_limit, outcome) for case, outcome in zip(runs, outcomes, strict=True)],
        "By the clock, from the file to the result.",
    )


def _limited(limit: float | None, outcome: Outcome) -> list[str]:
    most = limit + MOST_OVERRUN if limit else trials.PATIENCE
    return [
        f"{limit} s" if limit else "the bound on work alone",
        cost_cell([outcome], at_most(outcome.seconds, most, "{:.1f} s")),
        str(outcome.complete),
        oracle_cell([outcome]),
    ]
