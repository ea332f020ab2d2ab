"""Ruled tables on real pages, as PDF, as pictures and as bad scans, beside img2table."""

from __future__ import annotations

import json
import shutil
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from attrs import frozen
from PIL import Image

from _ngrc.evidence.ocr import USAGE
from benchmarks import cases, clean, documents, outside, trials
from benchmarks.drawings import Verdict
from benchmarks.drawings.geometry import Json
from benchmarks.section import Settings, Skipped, Table, at_least, at_most

GRAMMAR = "std.table"
SUITES = ("tables-on-pages", "shapes-on-pages")
SEEDS = 3


@frozen
class Form:
    """One way to present the pages, and its goals."""

    row: str  # for `--only`
    dpi: int | None  # None for the PDF itself
    right: float
    false: int = 0
    texts: float | None = None
    slowdown: float | None = None
    seed: int | None = None  # of the wear

    @property
    def name(self) -> str:
        return self.row if self.seed is None else f"{self.row}-{self.seed}"


@frozen
class Tally:
    """What a program made of a folder of pages."""

    counts: Mapping[str, Counter[str]]  # the scorer's, by each page's stem
    seconds: float  # of CPU
    reading_seconds: float = 0  # the OCR model's share of them

    def of(self, stems: Iterable[str] | None = None) -> Counter[str]:
        return sum((self.counts[stem] for stem in (self.counts if stems is None else stems)), Counter())


def forms(seed: int) -> list[Form]:
    return [
        Form("pdf", None, 32 / 33, texts=0.98),
        Form("150dpi", 150, 31 / 33),
        Form("200dpi", 200, 32 / 33, texts=0.93, slowdown=1.5),
        Form("300dpi", 300, 31 / 33),
        *(Form("worn", 200, 0.85, false=1, seed=SEEDS * seed + k) for k in range(SEEDS)),
    ]


def measure(settings: Settings) -> Iterator[Table]:
    source = settings.outside("real") / "pages"
    truths = json.loads((source / "truth.json").read_bytes())
    chosen = dict(list(truths.items())[: settings.count])
    held_out = [Path(name).stem for name in sorted(truths)[2::3] if name in chosen]

    ours, theirs, lack = {}, {}, ""
    for form in (form for form in forms(settings.seed) if settings.wants(form.row)):
        folder = _pages(settings, source, chosen, form)
        ours[form] = _ours(settings, folder, form)
        if form.dpi and not lack:
            try:
                theirs[form] = _theirs(settings, folder, form)
            except Skipped as reason:
                lack = f" img2table was skipped: {reason}."
    yield Table(
        f"Tables on {len(chosen)} real pages",
        ["pages", "tables right", "held out", "false", "cut short", "cells' text", "text, held out"]
        + [f"img2table: {column}" for column in ("right", "held out", "false")],
        [_accuracy(form, tally, theirs.get(form), held_out) for form, tally in ours.items()],
        "A table is right when it has exactly its cells and their spans. Text is judged in the right tables. "
        f"Every third page by name was held out from tuning.{lack}",
    )
    yield Table(
        "CPU time of a page",
        ["pages", "in all", "less the reading of crops", "img2table", "times that", "times that, in all"],
        [_cost(form, tally, theirs.get(form)) for form, tally in ours.items()],
        "One thread, from the file to the result, without start-up. img2table reads no text here.",
    )
    suites = {name: cases.plain(settings, name) for name in SUITES if settings.wants(name)}
    yield clean.table_of(settings, "Clean cases on pages", suites)
    if settings.wants("document"):
        yield documents.table_of(settings, GRAMMAR, [source / name for name in chosen])


def _accuracy(form: Form, ours: Tally, theirs: Tally | None, held_out: Sequence[str]) -> list[str]:
    whole, unseen = ours.of(), ours.of(held_out)
    right = _fraction(whole, "tables")
    if whole["tables"]:
        right += f": {at_least(whole['tables right'] / whole['tables'], form.right)}"
    row = [form.name, right, _fraction(unseen, "tables"), at_most(whole["false tables"], form.false, "{}")]
    row += [at_most(whole["cut short"], 0, "{}"), _texts(whole, form.texts), _texts(unseen, None)]
    if theirs is None:
        return [*row, "", "", ""]
    peer = theirs.of()
    return [
        *row,
        _fraction(peer, "tables"),
        _fraction(theirs.of(held_out), "tables"),
        str(peer["false tables"]),
    ]


def _fraction(count: Counter[str], what: str) -> str:
    return f"{count[f'{what} right']} of {count[what]}"


def _texts(count: Counter[str], goal: float | None) -> str:
    return trials.share_cell(count["texts right"] / count["texts"], goal) if count["texts"] else "none"


def _cost(form: Form, ours: Tally, theirs: Tally | None) -> list[str]:
    pages, own = len(ours.counts), ours.seconds - ours.reading_seconds
    if ours.of()["failed"]:
        return [form.name, "**failed**", "", "", "", ""]
    row = [form.name, f"{ours.seconds / pages:.2f} s", f"{own / pages:.2f} s"]
    if theirs is None:
        return [*row, "", "", ""]
    ratio = own / theirs.seconds
    slowdown = at_most(ratio, form.slowdown, "{:.2f}") if form.slowdown else f"{ratio:.2f}"
    return [*row, f"{theirs.seconds / pages:.2f} s", slowdown, f"{ours.seconds / theirs.seconds:.2f}"]


def worn(settings: Settings) -> list[cases.Case]:
    """The pages that are not held out, as bad scans."""
    source = settings.outside("real") / "pages"
    truths = json.loads((source / "truth.json").read_bytes())
    held_out = sorted(truths)[2::3]
    chosen = {name: truth for name, truth in truths.items() if name not in held_out}
    scans = _truths(_pages(settings, source, chosen, forms(settings.seed)[-1]))
    return [cases.Case(GRAMMAR, page, partial(_verdict, settings, page, truth)) for page, truth in scans]


def _verdict(settings: Settings, page: Path, truth: Json, objects: Sequence[Json]) -> Verdict:
    with Image.open(page) as image:
        size = image.size
    return Verdict(_judged(settings, truth, {"objects": objects, "size": size})[1])


def _pages(settings: Settings, source: Path, chosen: Json, form: Form) -> Path:
    """A folder of the chosen pages in one form, with its `truth.json`."""
    originals = settings.scratch / "pages" / "pdf"
    originals.mkdir(parents=True, exist_ok=True)
    for name in chosen:
        shutil.copyfile(source / name, originals / name)
    (originals / "truth.json").write_text(json.dumps(chosen))
    if form.dpi is None:
        return originals
    folder = settings.scratch / "pages" / form.name
    render = outside.load(source.parent / "render.py").render
    render(originals, folder, form.dpi, form.seed is not None, form.seed or 0)
    return folder


def _truths(folder: Path) -> list[tuple[Path, Json]]:
    return [
        (folder / name, truth) for name, truth in json.loads((folder / "truth.json").read_bytes()).items()
    ]


def _ours(settings: Settings, folder: Path, form: Form) -> Tally:
    pages = settings.map(partial(_try, settings, form), _truths(folder))
    return Tally(
        {stem: count for page in pages for stem, count in page.counts.items()},
        sum(page.seconds for page in pages),
        sum(page.reading_seconds for page in pages),
    )


def _try(settings: Settings, form: Form, task: tuple[Path, Json]) -> Tally:
    page, truth = task
    try:
        with trials.patience():
            grammar = trials.rehearsed(GRAMMAR)
            started, read = time.process_time(), USAGE.seconds
            result = grammar.find(page)
    except Exception as error:  # It costs this page, and not the others' figures.
        print(f"{page}: {error!r}", file=sys.stderr)
        return Tally({page.stem: Counter({"tables": len(truth["tables"]), "cut short": 1, "failed": 1})}, 0)
    seconds, reading_seconds = time.process_time() - started, USAGE.seconds - read
    count, fault = _judged(settings, truth, json.loads(result.as_json()))
    count["cut short"] += not result.complete
    if settings.failures and fault:
        settings.failures.mkdir(parents=True, exist_ok=True)
        (settings.failures / f"{form.name}-{page.stem}.txt").write_text(f"{page.name}\n{fault}\n")
        result.save(settings.failures / f"{form.name}-{page.stem}.svg")
    return Tally({page.stem: count}, seconds, reading_seconds)


def _theirs(settings: Settings, folder: Path, form: Form) -> Tally:
    results = settings.scratch / "img2table" / form.name
    seconds = outside.img2table(settings, folder, results)
    counts = {
        page.stem: _judged(settings, truth, json.loads((results / f"{page.stem}.json").read_bytes()))[0]
        for page, truth in _truths(folder)
    }
    return Tally(counts, seconds)


def _judged(settings: Settings, truth: Json, result: Json) -> tuple[Counter[str], str]:
    judge = outside.load(settings.outside("real") / "readings.py").judge_tables
    count, fault = judge(truth, result["objects"], result["size"][0] / truth["size"][0])
    return count, fault
