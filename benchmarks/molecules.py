"""Molecules from patents and from RDKit, clean, worn and changed, beside OSRA."""

from __future__ import annotations

import json
import shutil
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from attrs import frozen
from PIL import Image, ImageOps

from benchmarks import outside, trials
from benchmarks.drawings import molecules
from benchmarks.drawings.geometry import Json
from benchmarks.section import Settings, Table, at_least, at_most, exactly

GRAMMAR = "std.molecule"
DRAWN, SAME = 200, 0.98


@frozen
class Goals:
    """As shares of the images."""

    right: float
    wrong: float | None = None
    stereo: float | None = None


SETS = {
    "patents": Goals(0.9, 0.03, 0.85),
    "worn": Goals(0.5, 0.05),
    "drawn": Goals(0.95),
    "hydrocarbons-printed": Goals(19 / 20),
    "hydrocarbons-degraded": Goals(4 / 5),
}
CHANGES: dict[str, Callable[[Image.Image], Image.Image]] = {
    "shifted.png": lambda image: ImageOps.expand(image, (3, 1, 0, 0), 255),
    "padded.png": lambda image: ImageOps.expand(image, 200, 255),
    "doubled.png": lambda image: image.resize((2 * image.width, 2 * image.height), Image.Resampling.BICUBIC),
    "saved.jpg": lambda image: image,
}


@frozen
class Answer:
    objects: list[Json]  # with only their data
    seconds: float  # of CPU

    @property
    def smiles(self) -> list[str]:
        return sorted(filter(None, (found["data"]["smiles"] for found in self.objects)))


def measure(settings: Settings) -> Iterator[Table]:
    rows, has_osra = [], shutil.which("osra") is not None and settings.wants("osra")
    for name in filter(settings.wants, SETS):
        folder = _folder(settings, name)
        truths = json.loads((folder / "truth.json").read_bytes())
        ours = dict(zip(truths, settings.map(_answer, [folder / image for image in truths]), strict=True))
        peer = _osra(settings, folder, truths) if has_osra else None
        rows.append(_row(settings, name, truths, ours, peer))
    yield Table(
        "Molecules",
        ["set", "images", "right", "wrong", "with stereochemistry", "held out: right, wrong", "CPU time"]
        + [f"OSRA: {column}" for column in ("right", "wrong", "with stereochemistry", "CPU time")]
        + ["times that"],
        rows,
        "An image is right when its SMILES together have the true InChI, stereochemistry aside. The rest are "
        "wrong or declined. Every third image by name was held out from tuning. Times are means on one "
        "thread, with OCR and without start-up." + " OSRA was not run." * (not has_osra),
    )
    if settings.wants("changed"):
        yield _changed(settings)
    if settings.wants("pages"):
        pages = sorted((settings.outside("real") / "pages").glob("*.pdf"))[: settings.count]
        found = sum(len(answer.objects) for answer in settings.map(_answer, pages))
        yield Table("Pages with no molecule", ["pages", "objects"], [[str(len(pages)), exactly(found, 0)]])


def _folder(settings: Settings, name: str) -> Path:
    """With the chosen images, and their `truth.json`."""
    real, folder = settings.outside("real"), settings.scratch / "molecules" / name
    if name == "drawn":
        molecules.write(folder, settings.images(DRAWN), settings.seed)
    elif name == "worn":
        render = outside.load(real / "render.py").render
        render(_folder(settings, "patents"), folder, is_worn=True, seed=settings.seed)
    else:
        folder.mkdir(parents=True, exist_ok=True)
        truths = dict(sorted(json.loads((real / name / "truth.json").read_bytes()).items())[: settings.count])
        for image in truths:
            shutil.copyfile(real / name / image, folder / image)
        (folder / "truth.json").write_text(json.dumps(truths))
    return folder


def _answer(image: Path) -> Answer:
    try:
        with trials.patience():
            grammar = trials.rehearsed(GRAMMAR)
            started = time.process_time()
            objects = grammar.find(image).objects
    except Exception as error:  # It costs this image, and not the others' figures.
        print(f"{image}: {error!r}", file=sys.stderr)
        return Answer([{"data": {"smiles": "failed"}}], 0)
    return Answer([{"data": found.data} for found in objects], time.process_time() - started)


def _osra(settings: Settings, folder: Path, truths: Json) -> dict[str, Answer]:
    results = settings.scratch / "osra" / folder.name
    seconds = outside.load(settings.outside("real") / "peers.py").run("osra", folder, results)
    stored = {image: json.loads((results / f"{Path(image).stem}.json").read_bytes()) for image in truths}
    return {image: Answer(result["objects"], seconds / len(truths)) for image, result in stored.items()}


def _count(settings: Settings, truths: Json, answers: Mapping[str, Answer]) -> Counter[str]:
    judge, total = outside.load(settings.outside("real") / "readings.py").judge_molecule, Counter[str]()
    for image, truth in truths.items():
        count, fault = judge(truth, answers[image].objects, 1.0)
        total.update(count + Counter(right=int(not fault)))
    return total


def _row(
    settings: Settings, name: str, truths: Json, ours: Mapping[str, Answer], peer: Mapping[str, Answer] | None
) -> list[str]:
    goals, images, held_out = SETS[name], len(truths), dict(sorted(truths.items())[2::3])
    count, unseen = _count(settings, truths, ours), _count(settings, held_out, ours)
    seconds = sum(answer.seconds for answer in ours.values()) / images

    def cell(what: str, goal: float | None, compare: Callable[[float, float, str], str]) -> str:
        return str(count[what]) if goal is None else compare(count[what], round(goal * images), "{}")

    row = [name, str(images), cell("right", goals.right, at_least), cell("wrong", goals.wrong, at_most)]
    row += [cell("right with stereo", goals.stereo, at_least)]
    row += [f"{unseen['right']}, {unseen['wrong']} of {len(held_out)}", f"{seconds:.2f} s"]
    if peer is None:
        return row + [""] * 5
    theirs, their_seconds = _count(settings, truths, peer), sum(a.seconds for a in peer.values()) / images
    row += [str(theirs[what]) for what in ("right", "wrong", "right with stereo")]
    return [*row, f"{their_seconds:.2f} s", at_most(seconds / their_seconds, 1, "{:.2f}")]


def _changed(settings: Settings) -> Table:
    images = sorted(_folder(settings, "patents").glob("*.TIF"))
    sameness = settings.map(partial(_sameness, settings.scratch), images)
    rows = [
        [Path(change).stem.replace("saved", "as JPEG"), at_least(sum(same) / len(images), SAME)]
        for change, same in zip(CHANGES, zip(*sameness, strict=True), strict=True)
    ]
    note = "With stereochemistry. Two answers that both decline are the same."
    return Table(f"The SMILES of {len(images)} patents after a change", ["change", "the same"], rows, note)


def _sameness(scratch: Path, image: Path) -> list[bool]:
    before, same = _answer(image).smiles, []
    for name, change in CHANGES.items():
        with Image.open(image) as original:
            change(original.convert("L")).save(changed := scratch / f"{image.stem}-{name}")
        same.append(_answer(changed).smiles == before)
    return same
