"""Long runs of `ngrc run`: what a second job gains, and whether memory grows with the number of images."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path
from statistics import median

import psutil
from attrs import frozen

from benchmarks import cases
from benchmarks.section import ROOT, Settings, Table, at_least, at_most

KIND = "house"
DRAWINGS = 50  # an archive repeats them, so that a long one holds no harder image than a short one
REPEATS = 3
LEAST_SPEED_UP = 1.7
MOST_GROWTH = 1.1
SAMPLING = 0.1  # s between looks at the memory


@frozen
class Cost:
    seconds: float
    megabytes: float


def measure(settings: Settings) -> Iterator[Table]:
    few = settings.images(100)
    drawings = cases.own(settings, KIND, min(few, DRAWINGS))
    cases.generate(settings, drawings)

    def run(count: int, jobs: int, *, watched: bool = False) -> Cost:
        return _run(settings.scratch / "archives", drawings, count, jobs, watched)

    run(1, 1)  # so that no row pays for compiling the kernels
    if settings.wants("jobs"):
        count = 3 * few
        turns = [[run(count, jobs).seconds for jobs in (1, 2)] for _ in range(REPEATS)]
        one, two = map(median, zip(*turns, strict=True))
        yield Table(
            "Two jobs against one",
            ["images", "one job", "two jobs", "speed-up"],
            [[str(count), f"{one:.1f} s", f"{two:.1f} s", at_least(one / two, LEAST_SPEED_UP, "{:.2f}")]],
            f"`ngrc run --out` on drawings of `{KIND}`, by the clock and start-up included. "
            f"Medians of {REPEATS} runs, taken in turn.",
        )
    if settings.wants("memory"):
        short, long = run(few, 2, watched=True), run(10 * few, 2, watched=True)
        growth = at_most(long.megabytes / short.megabytes, MOST_GROWTH, "{:.2f}")
        yield Table(
            "Memory over a long run",
            ["images", "time", "memory", "growth"],
            [
                [str(few), f"{short.seconds:.1f} s", f"{short.megabytes:.0f} MB", ""],
                [str(10 * few), f"{long.seconds:.1f} s", f"{long.megabytes:.0f} MB", growth],
            ],
            f"Two jobs. The peak of the resident memory of all the run's processes, read every {SAMPLING} s.",
        )


def _run(folder: Path, drawings: Sequence[cases.Case], count: int, jobs: int, watched: bool) -> Cost:
    """Watching the memory takes time from a job when every core has one."""
    images = folder / "images"
    images.mkdir(parents=True)
    for number, drawing in enumerate(islice(cycle(drawings), count)):
        os.symlink(drawing.image, images / f"{number:05}{drawing.image.suffix}")
    return cost_of([drawings[0].grammar, str(images), "--jobs", str(jobs)], folder, watched)


def cost_of(words: Sequence[str], folder: Path, watched: bool) -> Cost:
    """Of `ngrc run` with these words. It writes into the folder, which is then removed."""
    peak, started = 0, time.perf_counter()
    with (folder / "messages").open("w") as messages:
        command = [sys.executable, "-m", "grammarlang", "run", *words, "--out", str(folder / "results")]
        process = psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=messages)
        while watched and process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(SAMPLING)
        process.wait()
    cost = Cost(time.perf_counter() - started, peak / 1e6)
    if process.returncode:
        raise RuntimeError(f"ngrc run ended with {process.returncode}: {(folder / 'messages').read_text()}")
    shutil.rmtree(folder)
    return cost
