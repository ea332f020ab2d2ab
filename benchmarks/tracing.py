"""`ngrc trace`: handwriting from one example and from five, sampled figures, learning, and time."""

from __future__ import annotations

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from functools import partial
from io import StringIO
from pathlib import Path
from zipfile import ZipFile

import grammarlang as ngr
from benchmarks import cases
from benchmarks.samples import command, sampling
from benchmarks.section import ROOT, Settings, Table, at_least, at_most
from grammarlang.cli import main

ONE_GOAL, FIVE_GOAL, FEWER_MISSES = 0.82, 0.9, 0.2
SAMPLES, FOUND_GOAL, MOST_FALSE, MOST_TIME = 50, 0.9, 1, 3.0
# Each figure's grammar, and the fewest lines of a sample that shows what repeats in it.
FIGURES = {
    "house": (str(ROOT / "examples" / "house.ngr"), 0),
    "ladder": ("std.shapes", 6),
    "stairs": ("std.shapes", 6),
    "star": ("std.shapes", 0),
    "envelope": ("std.shapes", 0),
    "table": ("std.table", 7),
}
TWO_FORMS = ("house", "star")  # with or without a door; an outline or a pentagram


def measure(settings: Settings) -> Iterator[Table]:
    if names := [name for name in FIGURES if settings.wants(name)]:
        clutter = cases.suite(settings, "clutter", settings.images(SAMPLES))
        cases.generate(settings, clutter)
        yield Table(
            "One sample, traced",
            [
                "figure",
                "other samples",
                "found",
                "of the traced form",
                "with every line",
                "false objects",
                "time",
            ],
            settings.map(partial(_figure, settings, [case.image for case in clutter]), names),
            "The first sample with enough repetitions is traced. A house may have a door, and a star is an "
            "outline or a pentagram: one sample shows one form. False objects are counted in "
            f"{len(clutter)} scenes of `clutter`. The time is that of `ngrc trace` over that of `ngrc run` "
            "on the same image, start-up aside.",
        )
    if settings.wants("characters"):
        yield _characters(settings)


def _figure(settings: Settings, clutter: Sequence[Path], name: str) -> list[str]:
    source, fewest = FIGURES[name]
    folder, count = settings.scratch / "tracing" / name, settings.images(SAMPLES)
    command([*sampling(settings, source, folder, count + 1), "--find", name])
    lines = {
        image: len(json.loads(image.with_suffix(".truth.json").read_bytes())["objects"][0]["lines"])
        for image in sorted(folder.glob("*.png"))
    }
    model = next((image for image in lines if lines[image] >= fewest), next(iter(lines)))
    own, out = lines.pop(model), folder / "traced.ngr"
    _trace([model], out)
    grammar = ngr.load(out)
    found = {image: [len(each.lines) for each in grammar.find(image).objects] for image in lines}
    alike = [image for image in lines if name not in TWO_FORMS or lines[image] == own]
    running = ["run", str(out), str(model), "--json"]
    command(running)
    times = [time.process_time()]
    for step in (partial(_trace, [model], out), partial(command, running)):
        for _ in range(3):
            step()
        times.append(time.process_time())
    return [
        name,
        str(len(lines)),
        at_least(sum(map(bool, found.values())) / len(lines), FOUND_GOAL),
        f"{sum(bool(found[image]) for image in alike)} of {len(alike)}",
        f"{sum(found[image] == [lines[image]] for image in alike)} of {len(alike)}",
        at_most(sum(len(grammar.find(image).objects) for image in clutter), MOST_FALSE, "{}"),
        at_most((times[1] - times[0]) / (times[2] - times[1]), MOST_TIME),
    ]


def _trace(images: Sequence[Path], out: Path) -> None:
    """Two characters may be too alike for both to pass their tests, which is no reason to stop."""
    with redirect_stderr(StringIO()):
        main(["trace", *map(str, images), "-o", str(out)])


def _characters(settings: Settings) -> Table:
    folder = settings.scratch / "characters"
    with ZipFile(settings.outside("real") / "characters" / "runs.zip") as archive:
        archive.extractall(folder)
    runs = sorted(folder.glob("run*"))[: settings.count]
    scores = settings.map(_run, runs)
    parts = {
        "all": scores,
        "tuned on": [s for n, s in enumerate(scores) if n % 3 < 2],
        "held out": scores[2::3],
    }
    rows = []
    for name, some in parts.items():
        if some:
            total, one, five, learnt = map(sum, zip(*some, strict=True))
            fewer = at_least((learnt - one) / max(total - one, 1), FEWER_MISSES, "{:.0%}")
            shares = (
                at_least(one / total, ONE_GOAL),
                at_least(five / total, FIVE_GOAL),
                f"{learnt / total:.1%}",
            )
            rows.append([name, str(total), *shares, fewer])
    return Table(
        "Handwritten characters, 20 to choose from",
        ["runs", "questions", "one example", "five examples", "one, then `learn`", "fewer misses"],
        rows,
        "Omniglot. `learn` gets the four other examples of each character, without their names.",
    )


def _run(run: Path) -> tuple[int, ...]:
    """The questions, and the right answers from one example, from five, and after learning."""
    examples, one, five, learnt = sorted(run.glob("training/*.png")), *(run / f"{n}.ngr" for n in range(3))
    _trace(examples, one)
    command(["learn", str(one), str(run / "more"), "-o", str(learnt)])
    for example in examples:
        (run / example.stem).mkdir()
        for image in (example, *run.glob(f"more/{example.stem}-*.png")):
            (run / example.stem / image.name).write_bytes(image.read_bytes())
    _trace([run / example.stem for example in examples], five)
    answers = [list(map(Path, line.split())) for line in (run / "class_labels.txt").read_text().splitlines()]

    def right(grammar: ngr.Grammar) -> int:
        bests = ((grammar.find(run / "test" / question.name).best, answer) for question, answer in answers)
        return sum(best is not None and best.type == answer.stem for best, answer in bests)

    return len(answers), *(right(ngr.load(path)) for path in (one, five, learnt))
