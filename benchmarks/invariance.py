"""Whether a real image keeps its parse through changes that leave the drawing as it is."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from io import BytesIO
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image, ImageOps

import grammarlang as ngr
from _ngrc.formats.images import Page, read_with_original
from benchmarks import cases
from benchmarks.drawings.pen import as_image
from benchmarks.real import SETS
from benchmarks.section import Settings, Table, at_least

GOAL = 0.95
CHANGES = ("shifted", "padded", "mirrored", "turned", "doubled", "JPEG")
# What the grammars' poses allow.
TURNING_FREELY, NEVER_MIRRORED = {"std.alkane", "std.molecule"}, {"std.letters"}
SLIGHT_TURN = 4  # degrees

Kept = dict[str, bool]  # by change


def measure(settings: Settings) -> Iterator[Table]:
    rows = {name: cases.real(settings, name, SETS[name][0]) for name in SETS if settings.wants(name)}
    outcomes = iter(
        settings.map(_kept, [(case.grammar, case.image) for row in rows.values() for case in row])
    )
    kept = {name: [next(outcomes) for _ in row] for name, row in rows.items()}
    if len(kept) > 1:
        kept["all"] = [each for row in kept.values() for each in row]
    yield Table(
        "The same parse after a change",
        ["set", *CHANGES, "in all"],
        [[name, *_cells(row)] for name, row in kept.items()],
        "The same parse has the same objects, each with as many parts of each type, and as many lines. A "
        f"turn is a right angle where the grammar's pose turns freely, and otherwise {SLIGHT_TURN} degrees.",
    )


def changes_for(grammar: str) -> dict[str, Callable[[Image.Image], Image.Image]]:
    degrees = 90 if grammar in TURNING_FREELY else SLIGHT_TURN
    changes: dict[str, Callable[[Image.Image], Image.Image]] = {
        "shifted": lambda image: Image.fromarray(np.pad(np.asarray(image), ((3, 0), (5, 0)), "edge")),
        "padded": lambda image: ImageOps.expand(image, 60, _paper(image)),
        "mirrored": ImageOps.mirror,
        "turned": lambda image: image.rotate(
            degrees, Image.Resampling.BICUBIC, True, fillcolor=_paper(image)
        ),
        "doubled": lambda image: ImageOps.scale(image, 2),
        "JPEG": _through_jpeg,
    }
    if grammar in NEVER_MIRRORED:
        del changes["mirrored"]
    return changes


def _paper(image: Image.Image) -> int:
    levels = np.asarray(image)
    return int(np.median(np.concatenate([levels[0], levels[-1], levels[:, 0], levels[:, -1]])))


def _through_jpeg(image: Image.Image) -> Image.Image:
    file = BytesIO()
    image.save(file, "JPEG", quality=80)
    return Image.open(file)


_load = cache(ngr.load)


def _parse(grammar: str, image: Image.Image) -> list[str]:
    return sorted(
        f"{found.type} of {len(found.lines)} {sorted(Counter(part.type for part in found.parts()).items())}"
        for found in _load(grammar).find(np.asarray(image)).objects
    )


def _kept(task: tuple[str, Path]) -> Kept:
    grammar, path = task
    image = as_image(read_with_original(Page(path), None)[0])
    before, kept = _parse(grammar, image), {}
    for name, change in changes_for(grammar).items():
        after = _parse(grammar, change(image))
        kept[name] = after == before
        if after != before:
            print(f"{path.name}, {name}: {after}, not {before}", file=sys.stderr)
    return kept


def _cells(row: Sequence[Kept]) -> list[str]:
    tries = [[kept[name] for kept in row if name in kept] for name in CHANGES]
    share = fmean(is_kept for column in tries for is_kept in column)
    return [*(f"{sum(column)} of {len(column)}" if column else "" for column in tries), at_least(share, GOAL)]
