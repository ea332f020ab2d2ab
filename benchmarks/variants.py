"""The `paper2` scenes at other sizes, light on dark and as JPEG, with no flag to say so."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from attrs import frozen
from PIL import Image, ImageOps

from benchmarks import cases, trials
from benchmarks.cases import Case, Judge
from benchmarks.drawings import Drawing, Verdict
from benchmarks.drawings.geometry import Json
from benchmarks.section import Settings, Table, at_most
from benchmarks.trials import oracle_cell, share_right, stuck_cell

SCENES = 100
MOST_LOST = 5  # percentage points


@frozen
class Variant:
    about: str
    sizes: tuple[float, float] = (1, 1)
    inverted: bool = False
    suffix: str = ".png"


VARIANTS = {
    "half": Variant("0.5 times the size", sizes=(0.5, 0.5)),
    "between": Variant("a random size from 0.5 to 2", sizes=(0.5, 2)),
    "double": Variant("2 times the size", sizes=(2, 2)),
    "inverted": Variant("light on dark", inverted=True),
    "jpeg": Variant("JPEG of quality 75", suffix=".jpg"),
}


def measure(settings: Settings) -> Iterator[Table]:
    if not (names := [name for name in VARIANTS if settings.wants(name)]):
        return
    originals = cases.suite(settings, "paper2", settings.images(SCENES))
    cases.generate(settings, originals)
    rows = {name: _varied(settings, name, originals) for name in names}
    outcomes = trials.run(settings, {"original": originals, **rows})
    unchanged = share_right(outcomes["original"])
    yield Table(
        f"The scenes of `paper2`, changed ({len(originals)} of each)",
        ["variant", "is", "right", "points lost", "stuck", "refused by the oracle", "mean CPU time"],
        [
            [
                name,
                VARIANTS[name].about if name in rows else "as drawn",
                f"{share_right(row):.1%}",
                at_most(round(100 * (unchanged - share_right(row)), 6), MOST_LOST) if name in rows else "",
                stuck_cell(row),
                oracle_cell(row),
                f"{fmean(outcome.cpu_seconds for outcome in row):.2f} s",
            ]
            for name, row in outcomes.items()
        ],
        "A result is scaled back to the original's size, and then judged as that would be.",
    )


def _varied(settings: Settings, name: str, originals: Sequence[Case]) -> list[Case]:
    variant = VARIANTS[name]
    least, most = variant.sizes
    factors = least * (most / least) ** np.random.default_rng(settings.seed).random(len(originals))
    return [
        Case(
            original.grammar,
            settings.scratch / f"{original.image.stem}-{name}{variant.suffix}",
            partial(judge_scaled, original.judge, factor),
            partial(_change, original.image, factor, variant.inverted),
        )
        for original, factor in zip(originals, factors.tolist(), strict=True)
    ]


def _change(original: Path, factor: float, inverted: bool) -> Drawing:
    with Image.open(original) as image:
        changed = scaled(image, factor)
    return Drawing(ImageOps.invert(changed) if inverted else changed, {})


def scaled(image: Image.Image, factor: float) -> Image.Image:
    """Scaled by exactly `factor`. What does not fill a last pixel is dropped."""
    width, height = (int(side * factor) for side in image.size)
    box = (0, 0, min(width / factor, image.width), min(height / factor, image.height))
    return image.resize((width, height), Image.Resampling.BICUBIC, box)


def judge_scaled(judge: Judge, factor: float, objects: Sequence[Json]) -> Verdict:
    def back(line: Json) -> Json:
        return {**line, "points": ((np.array(line["points"]) + 0.5) / factor - 0.5).tolist()}

    return judge([{**each, "lines": [back(line) for line in each["lines"]]} for each in objects])
