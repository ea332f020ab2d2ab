"""The images that the sections run, each with its grammar and its judge."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from hashlib import sha256
from pathlib import Path

import numpy as np
from attrs import frozen
from numpy.random import Generator, default_rng
from PIL import Image
from scipy.spatial import KDTree

from benchmarks import drawings, outside
from benchmarks.drawings import KINDS, Drawing, Verdict
from benchmarks.drawings.clean import CLEAN, draw_clean
from benchmarks.drawings.geometry import Json
from benchmarks.section import ROOT, Settings

Judge = Callable[[Sequence[Json]], Verdict]  # of a result's objects


@frozen
class Case:
    """It goes to another process, so its functions must pickle."""

    grammar: str
    image: Path
    judge: Judge
    make: Callable[[], Drawing] | None = None  # for an image that is generated
    time_limit: float | None = None
    is_held_out: bool = False  # from all tuning

    @property
    def truth_file(self) -> Path:
        return _truth_file(self.image)


def suite(settings: Settings, name: str, count: int) -> list[Case]:
    """Scenes by the paper's protocol, from the outside generator and for the outside scorer."""
    bench = settings.outside("bench")
    images = _paths(settings, bench, name, count)
    return [
        Case(
            "std.fletcher",
            image,
            partial(_judge_scene, bench, image),
            partial(_make_scene, bench, name, settings.seed, index),
        )
        for index, image in enumerate(images)
    ]


def own(settings: Settings, kind: str, count: int) -> list[Case]:
    images = _paths(settings, ROOT / "benchmarks" / "drawings", kind, count)
    return [
        Case(
            KINDS[kind].grammar,
            image,
            partial(_judge_drawing, image),
            partial(drawings.draw, kind, settings.seed, index),
        )
        for index, image in enumerate(images)
    ]


def clean(settings: Settings, kind: str, count: int) -> list[Case]:
    images = _paths(settings, ROOT / "benchmarks" / "drawings", kind, count)
    return [
        Case(
            CLEAN[kind][0],
            image,
            partial(_judge_drawing, image),
            partial(draw_clean, kind, settings.seed, index),
        )
        for index, image in enumerate(images)
    ]


def plain(settings: Settings, name: str) -> list[Case]:
    """A suite of the outside `cases.py`."""
    bench, scorer = settings.outside("bench"), settings.outside("real") / "readings.py"
    grammar, sheets = outside.load(bench / "cases.py").SUITES[name]
    images = [settings.cache / _digest(bench) / name / f"{sheet}.png" for sheet in sheets]
    return [
        Case(
            grammar,
            image,
            partial(_judge_plain, scorer, image),
            partial(_make_plain, bench, name, image.stem),
        )
        for image in images[: settings.count]
    ]


def page(settings: Settings, grammar: str, make: Callable[[Generator], Drawing], suffix: str) -> Case:
    (image,) = _paths(settings, ROOT / "benchmarks" / "drawings", make.__name__, 1, suffix)
    return Case(grammar, image, partial(_judge_drawing, image), partial(make, default_rng(settings.seed)))


def real(settings: Settings, name: str, grammar: str) -> list[Case]:
    folder = settings.outside("real")
    truths = json.loads((folder / name / "truth.json").read_bytes())
    held_out = sorted(truths)[2::3]
    return [
        Case(
            grammar, folder / name / image, partial(_judge_real, folder, truth), is_held_out=image in held_out
        )
        for image, truth in list(truths.items())[: settings.count]
    ]


def generate(settings: Settings, cases: Iterable[Case]) -> None:
    """Write the images that no earlier run has left."""
    missing = {case.image: case for case in cases if case.make and not case.truth_file.exists()}
    settings.map(_write, list(missing.values()))


def _write(case: Case) -> None:
    assert case.make
    drawing = case.make()
    case.image.parent.mkdir(parents=True, exist_ok=True)
    drawing.image.save(case.image, compress_level=1)
    # The truth comes last and at one stroke, so that it vouches for the image.
    unfinished = case.image.with_suffix(".unfinished")
    unfinished.write_text(json.dumps(drawing.truth))
    unfinished.replace(case.truth_file)


def _paths(settings: Settings, generator: Path, name: str, count: int, suffix: str = ".png") -> list[Path]:
    folder = settings.cache / _digest(generator) / f"seed-{settings.seed}" / name
    return [folder / f"{name}-{index:03}{suffix}" for index in range(count)]


@cache
def _digest(generator: Path) -> str:
    """A changed generator must not be served the old one's images."""
    return sha256(b"".join(path.read_bytes() for path in sorted(generator.glob("*.py")))).hexdigest()[:12]


def _truth_file(image: Path) -> Path:
    return image.with_suffix(".truth.json")


def _make_scene(bench: Path, name: str, seed: int, index: int) -> Drawing:
    scenes = outside.load(bench / "scenes.py")
    pixels, truth = scenes.make_scene(scenes.SUITES[name], seed, index)
    return Drawing(Image.fromarray(pixels), truth)


def _make_plain(bench: Path, suite: str, name: str) -> Drawing:
    grammar, sheets = outside.load(bench / "cases.py").SUITES[suite]
    sheet = sheets[name]()
    return Drawing(
        sheet.image, {"tables": sheet.tables} if grammar == "std.table" else {"types": sheet.types}
    )


def _judge_plain(scorer: Path, image: Path, objects: Sequence[Json]) -> Verdict:
    truth = json.loads(_truth_file(image).read_bytes())
    (kind,) = truth
    return Verdict(outside.load(scorer).JUDGES[kind](truth, objects, 1.0)[1])


def _in_true_order(objects: Sequence[Json], figures: Sequence[Json]) -> list[Json]:
    """No verdict depends on the order of the lines, but on a large lattice the scorer's time does."""
    if not figures:
        return list(objects)
    middles = KDTree([np.add(line[0], line[-1]) for figure in figures for line in figure["lines"]])

    def place(line: Json) -> int:
        return int(middles.query(np.add(line["points"][0], line["points"][-1]))[1])

    return [{**found, "lines": sorted(found["lines"], key=place)} for found in objects]


def _judge_scene(bench: Path, image: Path, objects: Sequence[Json]) -> Verdict:
    figures = json.loads(_truth_file(image).read_bytes())["objects"]
    verdict = outside.load(bench / "score.py").judge(image.stem, figures, _in_true_order(objects, figures))
    if verdict.right:
        return Verdict(precise=verdict.perfect)
    found, wanted = drawings.inventory(objects), drawings.inventory(figures)
    return Verdict(f"{found}, with lines out of place" if found == wanted else f"{found}, not {wanted}")


def _judge_drawing(image: Path, objects: Sequence[Json]) -> Verdict:
    return drawings.judge(json.loads(_truth_file(image).read_bytes()), objects)


def _judge_real(folder: Path, truth: Json, objects: Sequence[Json]) -> Verdict:
    return Verdict(outside.load(folder / "score.py").judge("", truth, objects).fault)
