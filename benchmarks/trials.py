"""Run cases through the public API in worker processes, and time, judge and check each result."""

from __future__ import annotations

import faulthandler
import json
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path

from attrs import evolve, frozen

import grammarlang as ngr
from benchmarks import outside
from benchmarks.cases import Case, generate
from benchmarks.drawings import Verdict
from benchmarks.section import ROOT, Settings, Skipped, at_least, exactly

PATIENCE = 300  # s, after which a run counts as stuck
# Small images that reach the kernels which a grammar needs.
REHEARSALS = {"std.fletcher": "scene.png", "std.table": "table.jpg"}

Baseline = Callable[[Path], float]  # another program's CPU seconds on an image


@frozen
class Outcome:
    verdict: Verdict
    seconds: float  # by the clock, from the file to the result
    cpu_seconds: float
    answered: bool = False  # with a result, and not an error
    complete: bool = False
    peak_bytes: int = 0  # of the worker so far
    violations: int | None = None  # None where the oracle was not asked
    baseline_seconds: float = 0


def run(
    settings: Settings, rows: Mapping[str, Sequence[Case]], baseline: Baseline | None = None
) -> dict[str, list[Outcome]]:
    """The rows share their workers, which are new ones in each call."""
    cases = [case for row in rows.values() for case in row]
    generate(settings, cases)
    outcomes = iter(settings.map(partial(_try, settings, baseline), cases))
    return {name: list(islice(outcomes, len(row))) for name, row in rows.items()}


def share_right(outcomes: Sequence[Outcome]) -> float:
    return sum(outcome.verdict.right for outcome in outcomes) / len(outcomes)


def share_cell(share: float, goal: float | None) -> str:
    return f"{share:.1%}" if goal is None else at_least(share, goal)


def stuck_cell(outcomes: Sequence[Outcome]) -> str:
    return exactly(sum(not outcome.complete for outcome in outcomes), 0)


def wrong_cell(cases: Sequence[Case], outcomes: Sequence[Outcome]) -> str:
    pairs = zip(cases, outcomes, strict=True)
    return ", ".join(case.image.stem for case, outcome in pairs if not outcome.verdict.right)


def cost_cell(outcomes: Sequence[Outcome], cell: str) -> str:
    """A time or a size means nothing where a run failed."""
    return cell if all(outcome.answered for outcome in outcomes) else "**failed**"


def oracle_cell(outcomes: Sequence[Outcome]) -> str:
    checked = [outcome.violations for outcome in outcomes if outcome.violations is not None]
    return exactly(sum(map(bool, checked)), 0) if checked else "not checked"


def _try(settings: Settings, baseline: Baseline | None, case: Case) -> Outcome:
    started, cpu_started = time.perf_counter(), time.process_time()
    result, verdict = None, Verdict()
    try:
        with patience():
            grammar = rehearsed(case.grammar)
            started, cpu_started = time.perf_counter(), time.process_time()
            result = grammar.find(case.image, time_limit=case.time_limit)
    except Exception as error:  # It costs this image, and not the others' figures.
        print(f"{case.image}: {error!r}", file=sys.stderr)
        verdict = Verdict(repr(error))
    outcome = Outcome(verdict, time.perf_counter() - started, time.process_time() - cpu_started)

    if result is not None:
        outcome = _examined(settings, case, result, outcome)
    if settings.failures and not outcome.verdict.right:
        settings.failures.mkdir(parents=True, exist_ok=True)
        (settings.failures / f"{case.image.stem}.txt").write_text(f"{case.image}\n{outcome.verdict.fault}\n")
        if result is not None:
            result.save(settings.failures / f"{case.image.stem}.svg")
    return evolve(outcome, baseline_seconds=baseline(case.image)) if baseline else outcome


def _examined(settings: Settings, case: Case, result: ngr.Result, outcome: Outcome) -> Outcome:
    text = result.as_json()
    peak_bytes = _peak_bytes()  # before the judge and the oracle add theirs
    content = json.loads(text)
    try:
        violations = len(outside.violations(settings, case.grammar, content["pattern"]))
    except Skipped:
        violations = None
    return evolve(
        outcome,
        verdict=case.judge(content["objects"]),
        answered=True,
        complete=content["complete"],
        peak_bytes=peak_bytes,
        violations=violations,
    )


@cache
def rehearsed(name: str) -> ngr.Grammar:
    """A grammar, after one untimed run in this process, which loads the kernels."""
    grammar = ngr.load(name)
    own = Path(name).with_suffix(".jpg")
    grammar.find(own if own.is_file() else ROOT / "examples" / REHEARSALS.get(name, "tree.jpg"))
    return grammar


@contextmanager
def patience() -> Iterator[None]:
    def give_up(*_: object) -> None:
        raise TimeoutError(f"no result in {PATIENCE} s")

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE)
    # The alarm waits for a kernel to return. One that never does must end the section, and not hang it.
    faulthandler.dump_traceback_later(2 * PATIENCE, exit=True)
    try:
        yield
    finally:
        signal.alarm(0)
        faulthandler.cancel_dump_traceback_later()


def _peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
