"""Diagrams, judged by their graphs: Graphviz's, hand-drawn ones, whole pages, and our own drawings."""

from __future__ import annotations

import json
import shutil
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from attrs import frozen

from _ngrc.finder import Search
from benchmarks import outside, samples
from benchmarks.drawings.diagrams import netlist_fault, write_suite
from benchmarks.drawings.geometry import Json
from benchmarks.section import ROOT, Settings, Skipped, Table, at_least, at_most, exactly
from grammarlang.loader import load_grammar

CHARTS = ("flowchart", "automaton")
OWN = {
    "office": "std.flowchart",
    "logic": str(ROOT / "examples" / "logic.ngr"),
    "circuit": str(ROOT / "examples" / "circuit.ngr"),
    "petri": str(ROOT / "examples" / "petri.ngr"),
}
THE_FLOWCHART = "eu-014-p1"
_BATCH = 10


@frozen
class Batch:
    settings: Settings
    grammar: str
    images: list[tuple[Path, Json]]
    is_timed: bool


@frozen
class Outcome:
    name: str
    fault: str
    counts: Counter[str]
    objects: int
    refused: bool  # by the oracle
    seconds: float  # of CPU, without the OCR model's
    detector: float


def measure(settings: Settings) -> Iterator[Table]:
    rows = []
    for kind in CHARTS:
        for worn in (False, True):
            if settings.wants(name := kind + "-worn" * worn):
                row = _run(
                    settings, f"std.{kind}", _charts(settings, kind, settings.images(100), worn), not worn
                )
                rows.append(_graph_row(name, row, 0.75 if worn else 0.95, has_texts=not worn))
    for name, grammar in OWN.items():
        if settings.wants(name):
            write_suite(name, settings.scratch / name, settings.images(50), settings.seed)
            row = _run(settings, grammar, _listed(settings.scratch / name), name == "office")
            rows.append(_graph_row(name, row, 0.9, has_texts=name == "office"))
    for name, grammar in {
        **{f"std.{kind}": f"std.{kind}" for kind in (*CHARTS, "bpmn", "diagram")},
        "logic.ngr": OWN["logic"],
        "circuit.ngr": OWN["circuit"],
        "petri.ngr": OWN["petri"],
    }.items():
        if settings.wants("samples"):
            folder = settings.scratch / "samples" / name
            samples.command(samples.sampling(settings, grammar, folder, settings.images(40)))
            images = [
                (path, json.loads(path.with_suffix(".truth.json").read_bytes()))
                for path in sorted(folder.glob("*.png"))
            ]
            rows.append(
                _graph_row(
                    f"samples of `{name}`", _run(settings, grammar, images, False), 0.95, has_texts=False
                )
            )
    yield Table(
        "Graphs",
        [
            "drawings",
            "images",
            "wholly right",
            "nodes' texts",
            "links' labels",
            "time against the detector",
            "refused by the oracle",
        ],
        rows,
        "The time is the median, with the finding of text and without the OCR model's reading of it.",
    )
    if settings.wants("bpmn"):
        row = _run(settings, "std.bpmn", _listed(settings.outside("real") / "bpmn"), False)
        parts = {"tuned on": [one for n, one in enumerate(row) if n % 3 != 2], "held out": row[2::3]}
        yield Table(
            "Hand-drawn processes",
            ["part", "images", "F of nodes", "F of links"],
            [_f_row(settings, *part) for part in parts.items()],
        )
    if settings.wants("pages"):
        real = settings.outside("real")
        outside.load(real / "render.py").render(real / "pages", settings.scratch / "pages")
        row = _run(
            settings, "std.flowchart", [(path, {}) for path, _ in _listed(settings.scratch / "pages")], False
        )
        found = ", ".join(one.name for one in row if one.objects) or "none"
        yield Table(
            "Flowcharts on real pages",
            ["pages", "with a flowchart"],
            [[str(len(row)), exactly(found, THE_FLOWCHART)]],
        )
    if settings.wants("large"):
        small, large = (
            _run(settings, "std.flowchart", _charts(settings, "flowchart", 5, False, nodes), False)
            for nodes in (10, 100)
        )
        ratio = sum(one.seconds for one in large) / sum(one.seconds for one in small) / 10
        cells = [exactly(sum(not one.fault for one in large), len(large)), at_most(ratio, 1.5, "{:.2f}")]
        yield Table("Flowcharts of 100 nodes", ["right", "time for a node, against one of 10"], [cells])


def _charts(
    settings: Settings, kind: str, count: int, worn: bool, nodes: int | None = None
) -> list[tuple[Path, Json]]:
    if not shutil.which("dot"):
        raise Skipped("it needs Graphviz's `dot`")
    folder = settings.scratch / f"{kind}-{nodes}"
    if not folder.exists():
        outside.load(settings.outside("bench") / "charts.py").write_suite(
            kind, folder, count, settings.seed, nodes
        )
    if worn:
        outside.load(settings.outside("real") / "render.py").render(
            folder, folder / "worn", is_worn=True, seed=settings.seed
        )
    return _listed(folder / "worn" if worn else folder)


def _listed(folder: Path) -> list[tuple[Path, Json]]:
    return [
        (folder / name, true)
        for name, true in sorted(json.loads((folder / "truth.json").read_bytes()).items())
    ]


def _run(settings: Settings, grammar: str, images: list[tuple[Path, Json]], is_timed: bool) -> list[Outcome]:
    batches = [
        Batch(settings, grammar, images[k : k + _BATCH], is_timed) for k in range(0, len(images), _BATCH)
    ]
    return [outcome for batch in settings.map(_try, batches) for outcome in batch]


_SEARCHES: dict[str, Search] = {}


def _try(batch: Batch) -> list[Outcome]:
    from _ngrc.evidence import ocr

    reading, scores_of = [0.0], ocr.scores_of

    def timed(crop: object) -> object:
        started = time.process_time()
        scores = scores_of(crop)  # type: ignore[arg-type]
        reading[0] += time.process_time() - started
        return scores

    ocr.scores_of = timed  # type: ignore[assignment]
    if (key := batch.grammar) not in _SEARCHES:
        grammar = load_grammar(batch.grammar)
        _SEARCHES[key] = Search(grammar, "", grammar.find)
        _SEARCHES[key].run(batch.images[0][0])  # The first image loads the engine.
    readings, outcomes = outside.load(batch.settings.outside("real") / "readings.py"), []
    for path, true in batch.images:
        reading[0], started = 0.0, time.process_time()
        result = _SEARCHES[key].run(path).result
        seconds, written = time.process_time() - started - reading[0], json.loads(result.as_json())
        counts, fault = Counter[str](), netlist_fault(true, written["objects"]) if "nets" in true else ""
        if "links" in true:
            counts, fault = readings.judge_diagram(
                _oriented(true, written["objects"]),
                written["objects"],
                result.size[0] / true.get("size", result.size)[0],
            )
        refused = batch.is_timed and bool(
            outside.violations(batch.settings, batch.grammar, written["pattern"])
        )
        detector = outside.line_segment_detector(path) if batch.is_timed else 0.0
        outcomes.append(Outcome(path.stem, fault, counts, len(result.objects), refused, seconds, detector))
    ocr.scores_of = scores_of
    return outcomes


def _oriented(true: Json, objects: list[Json]) -> Json:
    """A link that has no direction is right either way round."""
    tips = [link["points"][0] for found in objects for link in found["data"]["links"]]

    def is_reversed(link: Json) -> bool:
        def gap(end: int) -> float:
            return min((abs(complex(*tip) - complex(*link["points"][end])) for tip in tips), default=0.0)

        return link.get("directed") is False and gap(-1) < gap(0)

    return true | {
        "links": [
            link | {"from": link["to"], "to": link["from"]} if is_reversed(link) else link
            for link in true["links"]
        ]
    }


def _graph_row(name: str, row: list[Outcome], goal: float, *, has_texts: bool) -> list[str]:
    total = sum((one.counts for one in row), Counter[str]())
    cells = [name, str(len(row)), at_least(sum(not one.fault for one in row) / len(row), goal)]
    if not has_texts:
        return [*cells, "", "", "", ""]
    texts = [
        at_least(total[f"{what} right"] / max(total[what], 1), least)
        for what, least in (("texts", 0.95), ("labels", 0.9))
    ]
    return [
        *cells,
        *texts,
        at_most(median(one.seconds / one.detector for one in row), 15),
        exactly(sum(one.refused for one in row), 0),
    ]


def _f_row(settings: Settings, part: str, row: list[Outcome]) -> list[str]:
    total, readings = (
        sum((one.counts for one in row), Counter[str]()),
        outside.load(settings.outside("real") / "readings.py"),
    )
    return [
        part,
        str(len(row)),
        *(
            at_least(readings.f_score(total, what), goal, "{:.2f}")
            for what, goal in (("nodes", 0.85), ("links", 0.7))
        ),
    ]
