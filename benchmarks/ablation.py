"""What each move of the search, and each term of its objective, is worth: each is switched off in turn."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from attrs import evolve, fields_dict, frozen

from _ngrc.finder import Search
from _ngrc.model.pattern import Tally, Terms
from _ngrc.search.moves import MOVES
from _ngrc.tuning import TUNING
from benchmarks import cases, pages
from benchmarks.cases import Case
from benchmarks.drawings import Verdict
from benchmarks.drawings.clean import CLEAN
from benchmarks.real import SETS
from benchmarks.section import Settings, Table
from grammarlang.precompiled import load_with_digest

MOVE_NAMES, TERMS = (*(move.name for move in MOVES), "resow"), tuple(fields_dict(Terms))
SAMPLES = ("paper2", "harsh", "clutter", "clean", "real", "worn")
EVERY = 5  # images: a term's worth is plain from few


@frozen
class Run:
    verdict: Verdict
    tallies: Mapping[str, Tally]


def measure(settings: Settings) -> Iterator[Table]:
    """`--only` may name switches, samples, or both."""
    if settings.only and settings.only.isdisjoint([*MOVE_NAMES, *TERMS, *SAMPLES]):
        return
    switches, names = (
        [n for n in each if n in settings.only] or each for each in (MOVE_NAMES + TERMS, SAMPLES)
    )
    samples = {name: _sample(settings, name) for name in names}
    every = [case for sample in samples.values() for case in sample]
    cases.generate(settings, every)
    usual = dict(zip(every, settings.map(_run, [(case, "") for case in every]), strict=True))
    if moves := [name for name in switches if name in MOVE_NAMES]:
        # A move that did not win on an image made no difference there, its work aside.
        tasks = [(c, move) for c in every for move in moves if usual[c].tallies.get(move, Tally()).wins]
        note = "Images that are right, with those gained and lost. The real images are not held out."
        yield Table("Without one move", *_compared(settings, samples, usual, moves, tasks), note)
    yield _moves(list(usual.values()))
    if terms := [name for name in switches if name in TERMS]:
        samples = {name: sample[::EVERY] for name, sample in samples.items()}
        tasks = [(case, term) for sample in samples.values() for case in sample for term in terms]
        note = "A term is left out of the objective, but selection still goes by it."
        yield Table("Without one term", *_compared(settings, samples, usual, terms, tasks), note)


def _compared(
    settings: Settings,
    samples: Mapping[str, Sequence[Case]],
    usual: Mapping[Case, Run],
    switches: Sequence[str],
    tasks: Sequence[tuple[Case, str]],
) -> tuple[list[str], list[list[str]]]:
    """A table's heads and rows."""
    runs = dict(zip(tasks, settings.map(_run, tasks), strict=True))

    def count(sample: Sequence[Case], off: str, quality: str) -> str:
        pairs = [
            [getattr(run.verdict, quality) for run in (usual[case], runs.get((case, off), usual[case]))]
            for case in sample
        ]
        gained, lost = pairs.count([False, True]), pairs.count([True, False])
        return f"{sum(now for _, now in pairs)}" + (f" (+{gained} -{lost})" if gained or lost else "")

    every = [case for sample in samples.values() for case in sample]
    return ["without", *(f"{name}, of {len(sample)}" for name, sample in samples.items()), "perfect"], [
        [off, *(count(sample, off, "right") for sample in samples.values()), count(every, off, "perfect")]
        for off in ("nothing", *switches)
    ]


def _sample(settings: Settings, name: str) -> list[Case]:
    if name == "clean":
        return [case for kind in CLEAN for case in cases.clean(settings, kind, settings.images(4))]
    if name == "worn":
        return pages.worn(settings)[: settings.images(24)]
    if name != "real":
        return cases.suite(settings, name, settings.images(50))
    sets = (cases.real(evolve(settings, count=None), each, SETS[each][0]) for each in SETS)
    return [case for row in sets for case in [c for c in row if not c.is_held_out][: settings.images(12)]]


def _moves(runs: Sequence[Run]) -> Table:
    rows, all_work = [], sum(tally.work for run in runs for tally in run.tallies.values())
    for name in dict.fromkeys(name for run in runs for name in run.tallies):
        own = [run.tallies[name] for run in runs if name in run.tallies]
        tries, wins, gain, work = (
            sum(getattr(tally, field) for tally in own) for field in fields_dict(Tally)
        )
        rows.append([name, f"{tries:,}", f"{wins:,}", f"{gain:,.0f}", f"{work / max(all_work, 1):.0%}"])
    return Table("The moves", ["move", "tries", "wins", "nats gained", "share of the work"], rows)


_load = cache(load_with_digest)


def _run(task: tuple[Case, str]) -> Run:
    case, off = task
    grammar, digest = _load(case.grammar)
    finding = Search(grammar, digest, grammar.find, tuning=evolve(TUNING, without=frozenset([off]))).run(
        case.image
    )
    verdict = case.judge(json.loads(finding.result.as_json())["objects"])
    return Run(verdict, finding.recognition.tallies)
