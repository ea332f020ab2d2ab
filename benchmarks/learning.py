"""`ngrc learn`: known deviations, a misdrawn cross, and the standard grammars on real images."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path

from attrs import evolve

from benchmarks import cases, trials
from benchmarks.cases import Case
from benchmarks.samples import command, sampling
from benchmarks.section import Settings, Table, at_most
from benchmarks.trials import share_cell, share_right
from grammarlang.loader import load_grammar
from grammarlang.standard import standard_grammars

SAMPLES, WORST_ERROR = 50, 0.3
SCENES, OTHER_SCENES, CROSS_GOAL = 30, 100, 0.95
REAL_SETS = {"letters": "std.letters", "sketches": "std.shapes"}

KNOWN = """import std.line

fleximap part = {}
fleximap joint = {}

symbol house {{
  path wall: line through (-1, 0), (1, 0), (1, 1.6), (-1, 1.6) closed flex part
  path roof: line through (-1, 0), (0, -0.9), (1, 0) flex part
  edge roof[first].start -- wall[0].start flex joint
  edge roof[last].end -- wall[0].end flex joint
  symmetry mirror(90)
  pose stretch {:g}%
}}
"""
WAYS = ("along", "across", "turn", "size", "length", "shear", "width")
TRUE_AMOUNTS = (5, 3, 4, 5, 7, 5, 6, 2, 4, 7, 4, 8, 5, 6)  # those of `part`, and then those of `joint`
TRUE_STRETCH = 10  # of the whole house
HIDDEN = ("shear", "width")  # of a line's frame, which has no ink across it
STARTS = {
    "2 times too tight": [0.5],
    "2 times too loose": [2.0],
    "each way in turn too tight and too loose": [0.5, 2.0, 2.0],
}


def measure(settings: Settings) -> Iterator[Table]:
    if settings.wants("deviations"):
        yield _deviations(settings)
    if settings.wants("cross"):
        yield _cross(settings)
    if names := [name for name in REAL_SETS if settings.wants(name)]:
        yield Table(
            "Learning on real images",
            ["set", "grammar", "learnt from", "scored on", "right before", "right after"],
            [_real(settings, name) for name in names],
            "Each grammar learns from every other image, without its truth, and is scored on the rest. The "
            "standard grammars were tuned on both halves.",
        )


def _deviations(settings: Settings) -> Table:
    folder, count = settings.scratch / "known", settings.images(SAMPLES)
    true = _written(folder / "true.ngr", _known([1.0]))
    command(sampling(settings, str(true), folder, count))
    rows = []
    for number, (title, factors) in enumerate(STARTS.items()):
        start = _written(folder / f"start-{number}.ngr", _known(factors))
        learnt = _learnt(settings, str(start), sorted(folder.glob("*.png")))
        errors = _errors(true, learnt)
        shown = [error for (_, way), error in errors.items() if way not in HIDDEN]
        hidden = [error for (_, way), error in errors.items() if way in HIDDEN]
        worst = at_most(max(shown), WORST_ERROR, "{:.0%}") if len(factors) == 1 else f"{max(shown):.0%}"
        within = f"{sum(error <= WORST_ERROR for error in shown)} of {len(shown)}"
        rows.append([title, str(count), worst, within, f"{max(hidden):.0%}"])
    return Table(
        "Learning known deviations",
        ["start", "samples", "worst error", f"within {WORST_ERROR:.0%}", "worst error that ink cannot show"],
        rows,
        "A house of six lines in closed loops, with seven deviations for its paths and seven for the roof's "
        "joints. Ink does not show the `shear` and the `width` of a line. It shows its `size` and its "
        "`length` only together, so those count as one.",
    )


def _known(factors: Sequence[float]) -> str:
    entries = [
        f"{way} {amount * factor:g}{'' if way in ('turn', 'shear') else '%'}"
        for way, amount, factor in zip(cycle(WAYS), TRUE_AMOUNTS, cycle(factors))
    ]
    return KNOWN.format(
        ", ".join(entries[: len(WAYS)]), ", ".join(entries[len(WAYS) :]), TRUE_STRETCH * factors[0]
    )


def _errors(true: Path, learnt: Path) -> Mapping[tuple[int, str], float]:
    """By the line of the fleximap, and the way."""

    def deviations(path: Path) -> dict[tuple[int, str], float]:
        ways = (way for edge in load_grammar(path).edges.values() for way in edge.rel.ways)
        own = {
            (way.source.line, way.name): way.deviation
            for way in ways
            if way.source and way.source.file == str(path)
        }
        for line in {line for line, _ in own}:
            own[line, "length"] = math.hypot(own[line, "length"], own.pop((line, "size")))
        return own

    found = deviations(learnt)
    return {key: abs(found[key] / deviation - 1) for key, deviation in deviations(true).items()}


def _cross(settings: Settings) -> Table:
    taught, scored = settings.images(SCENES), settings.images(OTHER_SCENES)
    singles = cases.suite(settings, "single", 4 * (taught + scored))  # a third of them are crosses
    cases.generate(settings, singles)
    crosses = [
        case for case in singles if json.loads(case.truth_file.read_bytes())["objects"][0]["type"] == "cross"
    ]
    lesson, exam = crosses[:taught], crosses[taught : taught + scored]

    # Two thirds of the twig's length of 0.5, turned by 15 degrees.
    tip = f"({1 + math.sin(math.radians(15)) / 3:.3f}, {math.cos(math.radians(15)) / 3:.3f})"
    text = standard_grammars()["std.cross"].read_text(encoding="utf-8")
    twig = r"(node twig\*: line from \([^)]*\) to )(\([^)]*\))"
    wrong = _written(settings.scratch / "cross" / "wrong.ngr", re.sub(twig, rf"\g<1>{tip}", text))
    learnt = _learnt(settings, str(wrong), [case.image for case in lesson])
    grammars = {
        "as shipped": standard_grammars()["std.cross"],
        "misdrawn": wrong,
        "misdrawn, then learnt": learnt,
    }
    outcomes = trials.run(settings, {title: _under(str(path), exam) for title, path in grammars.items()})
    return Table(
        "Learning a misdrawn cross",
        ["grammar", "first twig", "scenes", "right"],
        [
            [
                title,
                re.findall(
                    r"node twig\*: line (from \([^)]*\) to \([^)]*\))", path.read_text(encoding="utf-8")
                )[0],
                str(len(exam)),
                share_cell(share_right(outcomes[title]), CROSS_GOAL if path == learnt else None),
            ]
            for title, path in grammars.items()
        ],
        f"The misdrawn twigs are a third too short and 15 degrees off. It learns from {len(lesson)} other "
        "crosses of the suite `single`.",
    )


def _real(settings: Settings, name: str) -> list[str]:
    grammar = REAL_SETS[name]
    images = cases.real(settings, name, grammar)
    lesson, exam = images[::2], images[1::2]
    learnt = _learnt(settings, grammar, [case.image for case in lesson])
    outcomes = trials.run(settings, {"before": exam, "after": _under(str(learnt), exam)})
    shares = [f"{share_right(row):.1%}" for row in outcomes.values()]
    return [name, f"`{grammar}`", str(len(lesson)), str(len(exam)), *shares]


def _learnt(settings: Settings, grammar: str, images: Sequence[Path]) -> Path:
    out = (settings.failures or settings.scratch) / f"learnt-{Path(grammar).name.removesuffix('.ngr')}.ngr"
    command(["learn", grammar, *map(str, images), "--out", str(out), "--jobs", str(settings.jobs)])
    return out


def _under(grammar: str, exam: Sequence[Case]) -> list[Case]:
    return [evolve(case, grammar=grammar) for case in exam]


def _written(path: Path, text: str) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path
