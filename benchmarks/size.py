"""How time and memory grow: with the lines of a figure, and with the pixels of a page."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from benchmarks import cases, trials
from benchmarks.drawings import pages
from benchmarks.section import Settings, Table, at_most, exactly
from benchmarks.trials import cost_cell, oracle_cell, share_cell, share_right

HONEYCOMBS = {"large4": 10, "large12": 3, "large36": 1}  # the most scenes of each, whatever `--count` says
MOST_GROWTH = 1.5  # of the time a line, from large12 to large36
GIGABYTE = 10**9


def measure(settings: Settings) -> Iterator[Table]:
    if settings.wants("blank"):
        yield _blank_page(settings)
    if settings.wants("photograph"):
        yield _photograph(settings)
    yield _honeycombs(settings)


def _blank_page(settings: Settings) -> Table:
    case = cases.page(settings, "std.fletcher", pages.blank_page, ".png")
    (outcome,) = trials.run(settings, {"blank": [case]}, read_and_filter)["blank"]
    return Table(
        "A blank 12-megapixel page with one small cross",
        ["page", "right", "CPU time", "reading and filtering", "times that", "peak memory"],
        [
            [
                "blank",
                exactly(outcome.verdict.right, True),
                f"{outcome.cpu_seconds:.2f} s",
                f"{outcome.baseline_seconds:.2f} s",
                f"{outcome.cpu_seconds / outcome.baseline_seconds:.1f}",
                f"{outcome.peak_bytes / GIGABYTE:.2f} GB",
            ]
        ],
        "Reading and filtering is Pillow, and then the three second derivatives of a Gaussian by SciPy.",
    )


def read_and_filter(image: Path) -> float:
    """The CPU seconds of the least that a ridge finder does."""
    started = time.process_time()
    with Image.open(image) as opened:
        pixels = np.asarray(opened, np.float32)
    for order in ((2, 0), (1, 1), (0, 2)):
        gaussian_filter(pixels, 1.5, order=order)
    return time.process_time() - started


def _photograph(settings: Settings) -> Table:
    case = cases.page(settings, "std.table", pages.large_photograph, ".jpg")
    (outcome,) = trials.run(settings, {"photograph": [case]})["photograph"]
    return Table(
        "A 12-megapixel photograph of a sudoku",
        ["page", "right", "time", "peak memory"],
        [
            [
                "photograph",
                exactly(outcome.verdict.right, True),
                cost_cell([outcome], at_most(outcome.seconds, 10, "{:.1f} s")),
                cost_cell([outcome], at_most(outcome.peak_bytes / GIGABYTE, 1.5, "{:.2f} GB")),
            ]
        ],
        "The photograph is simulated. The time is by the clock, from the JPEG file to the result.",
    )


def _honeycombs(settings: Settings) -> Table:
    rows, seconds_a_line = [], {}
    for name in filter(settings.wants, HONEYCOMBS):
        scenes = cases.suite(settings, name, min(settings.images(HONEYCOMBS[name]), HONEYCOMBS[name]))
        # A run of its own, so that the peak of memory is this suite's.
        outcomes = trials.run(settings, {name: scenes})[name]
        lines = len(json.loads(scenes[0].truth_file.read_bytes())["objects"][0]["lines"])
        seconds = fmean(outcome.cpu_seconds for outcome in outcomes)
        seconds_a_line[name] = seconds / lines
        growth = ""
        if name == "large36" and "large12" in seconds_a_line:
            growth = at_most(seconds_a_line[name] / seconds_a_line["large12"], MOST_GROWTH, "{:.2f}")
        memory = at_most(max(outcome.peak_bytes for outcome in outcomes) / GIGABYTE, 2, "{:.2f} GB")
        costs = [f"{seconds:.2f} s", f"{1000 * seconds_a_line[name]:.2f} ms", growth, memory]
        accuracy = [share_cell(share_right(outcomes), 1), oracle_cell(outcomes)]
        rows.append(
            [name, f"{lines:,}", str(len(scenes)), *accuracy, *(cost_cell(outcomes, c) for c in costs)]
        )
    columns = ["suite", "lines", "scenes", "right", "refused by the oracle", "CPU time", "a line"]
    return Table(
        "Large honeycombs",
        [*columns, "times that of large12", "peak memory"],
        rows,
        "The memory is that of the whole process, up to the result's JSON.",
    )
