"""What each move of the search, and each term of its objective, is worth: each is switched off in turn."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from attrs import evolve, fields_dict, frozen

from _ngrc.finder import Search
from _ngrc.model.pattern import Tally, Terms
from _ngrc.search.moves import MOVES
from _ngrc.tuning import TUNING
from benchmarks import cases
from benchmarks.cases import Case
from benchmarks.drawings import Verdict
from benchmarks.drawings.clean import CLEAN
from benchmarks.real import SETS
from benchmarks.section import ROOT, Settings, Table
from grammarlang.precompiled import load_with_digest

SWITCHES = (*(move.name for move in MOVES), "resow", *fields_dict(Terms))
SAMPLES = ("paper2", "harsh", "clutter", "clean", "real")


@frozen
class Run:
    verdict: Verdict
    cpu_seconds: float
    tallies: Mapping[str, Tally]


def measure(settings: Settings) -> Iterator[Table]:
    """`--only` may name switches, samples, or both."""
    if settings.only and settings.only.isdisjoint([*SWITCHES, *SAMPLES]):
        return
    switches, names = ([n for n in each if n in settings.only] or each for each in (SWITCHES, SAMPLES))
    samples = {name: _sample(settings, name) for name in names}
    every = [case for sample in samples.values() for case in sample]
    cases.generate(settings, every)
    # The runs of one image follow each other, so that a change in the machine's load falls on all alike.
    offs = ["nothing", *switches]
    runs = iter(settings.map(_run, [(case, off) for case in every for off in offs]))
    by_image = {name: [{off: next(runs) for off in offs} for _ in sample] for name, sample in samples.items()}
    images = [image for sample in by_image.values() for image in sample]
    usual = sum(image["nothing"].cpu_seconds for image in images)
    yield Table(
        "With one thing switched off",
        [
            "without",
            *(f"{name}, of {len(sample)}" for name, sample in samples.items()),
            "perfect",
            "CPU time",
        ],
        [
            [
                off,
                *(_count(sample, off, "right") for sample in by_image.values()),
                _count(images, off, "perfect"),
                f"{sum(image[off].cpu_seconds for image in images) / usual:.0%}",
            ]
            for off in offs
        ],
        "Images that are right, with those gained and lost. A term is left out of the objective, but "
        "selection still goes by it. The real images are from the part that is not held out.",
    )
    yield _moves([image["nothing"] for image in images])


def _sample(settings: Settings, name: str) -> list[Case]:
    if name == "clean":
        return [case for kind in CLEAN for case in cases.clean(settings, kind, settings.images(4))]
    if name != "real":
        return cases.suite(settings, name, settings.images(50))
    sets = (cases.real(evolve(settings, count=None), each, SETS[each][0]) for each in SETS)
    return [case for row in sets for case in [c for c in row if not c.is_held_out][: settings.images(12)]]


def _count(images: Sequence[Mapping[str, Run]], off: str, quality: str) -> str:
    pairs = [[getattr(image[name].verdict, quality) for name in ("nothing", off)] for image in images]
    gained, lost = pairs.count([False, True]), pairs.count([True, False])
    return f"{sum(now for _, now in pairs)}" + (f" (+{gained} -{lost})" if gained or lost else "")


def _moves(runs: Sequence[Run]) -> Table:
    rows, all_work = [], sum(tally.work for run in runs for tally in run.tallies.values())
    for name in dict.fromkeys(name for run in runs for name in run.tallies):
        own = [run.tallies[name] for run in runs if name in run.tallies]
        tries, wins, gain, work = (
            sum(getattr(tally, field) for tally in own) for field in fields_dict(Tally)
        )
        rows.append([name, f"{tries:,}", f"{wins:,}", f"{gain:,.0f}", f"{work / max(all_work, 1):.0%}"])
    return Table("The moves", ["move", "tries", "wins", "nats gained", "share of the work"], rows)


@cache
def _rehearsed(name: str) -> Search:
    grammar, digest = load_with_digest(name)
    search = Search(grammar, digest, grammar.find)
    search.run(ROOT / "examples" / "tree.jpg")
    return search


def _run(task: tuple[Case, str]) -> Run:
    case, off = task
    search = evolve(_rehearsed(case.grammar), tuning=evolve(TUNING, without=frozenset(SWITCHES) & {off}))
    started = time.process_time()
    finding = search.run(case.image)
    seconds = time.process_time() - started
    verdict = case.judge(json.loads(finding.result.as_json())["objects"])
    return Run(verdict, seconds, finding.recognition.tallies)
