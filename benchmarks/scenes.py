"""The paper's protocol (section 11) under `std.fletcher`: accuracy, and time against OpenCV."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from statistics import fmean

from attrs import frozen

from benchmarks import cases, outside, trials
from benchmarks.section import Settings, Table, at_most
from benchmarks.trials import Outcome, oracle_cell, share_cell, share_right, stuck_cell


@frozen
class Suite:
    scenes: int
    right: float
    perfect: float | None = None
    slowness: float | None = None  # CPU time, as a multiple of the baseline's
    paper: str = ""  # its own shares of right and perfect scenes


SUITES = {
    "single": Suite(100, right=0.95),
    "paper0": Suite(300, right=0.99, perfect=0.85, slowness=100, paper="79.7%, 62.0%"),
    "paper1": Suite(300, right=0.98, perfect=0.77, paper="74.7%, 52.3%"),
    "paper2": Suite(300, right=0.96, perfect=0.66, slowness=8, paper="72.0%, 47.3%"),
    "harsh": Suite(300, right=0.86),
    "clutter": Suite(300, right=0.99),
}


def measure(settings: Settings) -> Iterator[Table]:
    rows = {
        name: cases.suite(settings, name, settings.images(suite.scenes))
        for name, suite in SUITES.items()
        if settings.wants(name)
    }
    outcomes = trials.run(settings, rows, outside.line_segment_detector if outside.has_opencv() else None)
    yield Table(
        "Accuracy",
        ["suite", "scenes", "right", "perfect", "stuck", "refused by the oracle", "the paper"],
        [[name, *_accuracy(SUITES[name], row)] for name, row in outcomes.items()],
        "The protocol is the paper's, but the drawings are not. A `clutter` scene is right when nothing "
        f"is reported. A run is stuck when it fails, is cut short, or takes {trials.PATIENCE} s.",
    )
    yield Table(
        "CPU time of a scene",
        ["suite", "mean", "slowest", "OpenCV's mean", "times OpenCV"],
        [[name, *_times(SUITES[name], row)] for name, row in outcomes.items()],
        "One thread. Ours runs from the file to the result, and OpenCV's line segment detector from the "
        "decoded pixels, in the same process.",
    )


def _accuracy(suite: Suite, outcomes: Sequence[Outcome]) -> list[str]:
    return [
        str(len(outcomes)),
        share_cell(share_right(outcomes), suite.right),
        share_cell(fmean(outcome.verdict.perfect for outcome in outcomes), suite.perfect),
        stuck_cell(outcomes),
        oracle_cell(outcomes),
        suite.paper,
    ]


def _times(suite: Suite, outcomes: Sequence[Outcome]) -> list[str]:
    ours = [outcome.cpu_seconds for outcome in outcomes]
    cells = [f"{fmean(ours):.2f} s", f"{max(ours):.2f} s"]
    if not (baseline := fmean(outcome.baseline_seconds for outcome in outcomes)):
        return [*cells, "skipped: it needs opencv-python-headless", ""]
    ratio = fmean(ours) / baseline
    return [*cells, f"{baseline:.3f} s", at_most(ratio, suite.slowness) if suite.slowness else f"{ratio:.1f}"]
