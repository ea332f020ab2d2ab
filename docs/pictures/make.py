"""Make the pictures of the manual again: `python docs/pictures/make.py`.

The picture of the page needs Chromium, and is left as it is without it.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from numpy.random import default_rng
from PIL import Image, ImageDraw

from grammarlang.cli import main

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
EXAMPLES = ROOT / "examples"
sys.path.insert(0, str(ROOT))  # for `benchmarks`, which is not installed


def ngrc(*words: object) -> None:
    if main([str(word) for word in words]):
        raise SystemExit(f"ngrc {words[0]} failed")


def aerials() -> None:
    from benchmarks.drawings.pen import Sheet, freehand, scan

    def aerial(top: complex, down: complex, bars: int) -> list[tuple[complex, complex]]:
        middles = [top + down * (k + 1 + rng.normal(0, 0.05)) for k in range(bars)]
        reaches = 1j * down * (1 + rng.normal(0, 0.04, (bars, 2)) @ [1, 1j])
        crossbars = [(middle - reach, middle + reach) for middle, reach in zip(middles, reaches, strict=True)]
        return [(top, top + down * (bars + 3)), *crossbars]

    rng, sheet = default_rng(4), Sheet(520, 380)
    strays = [(40 + 50j, 100 + 25j), (225 + 330j, 285 + 355j), (455 + 250j, 490 + 320j)]
    for line in [*aerial(130 + 110j, -4 + 46j, 2), *aerial(330 + 28j, 5 + 50j, 3), *strays]:
        sheet.stroke(freehand(rng, line), 3.0, 0.85)
    scan(rng, sheet.ink(), blur=0.8).point(lambda level: 24 * round(level / 24)).save(
        HERE / "aerials.png", optimize=True
    )


def tutorial() -> None:
    first, second = re.findall(
        r"```ngr\n(.*?)```", (HERE.parent / "tutorial.md").read_text("utf-8"), re.DOTALL
    )
    shutil.copy(HERE / "aerials.png", ".")
    for name, text in (("first", first), ("second", second)):
        Path("aerial.ngr").write_text(text, "utf-8")
        ngrc("draw", "aerial.ngr", "-o", HERE / f"aerial-{name}.svg", *["--no-networks"] * (text == second))
        ngrc("run", "aerial.ngr", "aerials.png", "--out", "results", "--html")
        shutil.copy("results/aerials.svg", HERE / f"aerial-{name}-found.svg")
        if text == first:
            ngrc("why", "aerial.ngr", "aerials.png", "-o", HERE / "aerial-why.svg")
    ngrc("test", "aerial.ngr")
    if chromium := shutil.which("chromium"):
        flags = ["headless", "disable-gpu", "disable-background-networking", "disable-component-update"]
        flags += [
            "no-first-run",
            "window-size=1100,560",
            "user-data-dir=profile",
            f"screenshot={HERE / 'page.png'}",
        ]
        flags += ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
        page = Path("results/index.html").resolve().as_uri()
        subprocess.run([chromium, *(f"--{flag}" for flag in flags), page], check=True, capture_output=True)


def tracing() -> None:
    from benchmarks.drawings.pen import Sheet, freehand, scan

    rng, sheet = default_rng(2), Sheet(420, 420)
    for y in range(15, 420, 32):
        sheet.stroke(freehand(rng, (-9 + y * 1j, 430 + (y + 14) * 1j)), 1.8, 0.3)
    rungs = [(156 - 4 * k + (100 + 70 * k) * 1j, 268 - 3 * k + (112 + 70 * k) * 1j) for k in range(4)]
    for line in [(160 + 45j, 140 + 365j), (270 + 55j, 256 + 378j), *rungs]:
        sheet.stroke(freehand(rng, line), 3.2, 0.9)
    scan(rng, sheet.ink(), blur=0.8).save(HERE / "ladder.jpg")
    ngrc("trace", HERE / "ladder.jpg", "-o", "ladder.ngr", "--overlay", HERE / "ladder.trace.svg")
    print(Path("ladder.ngr").read_text("utf-8"))

    page = Image.new("L", (3 * 640, 3 * 380), 255)
    pen = ImageDraw.Draw(page)

    def stroke(*points: complex) -> None:
        pen.line([(3 * point.real, 3 * point.imag) for point in points], 0, 6, joint="curve")

    for at in (75 + 65j, 300 + 200j, 300 + 320j):
        stroke(*(at + point for point in (-36 - 22j, 36 + 22j, 36 - 22j, -36 + 22j, -36 - 22j)))
    for at in (195 + 65j, 500 + 200j):
        stroke(*(at + 36 * 1j ** (k / 16) for k in range(65)))
        stroke(at - 36j, at + 36, at + 36j)
    stroke(50 + 170j, 160 + 170j, 160 + 350j, 50 + 350j, 50 + 170j)
    for route in ((160 + 200j, 264 + 200j), (336 + 200j, 464 + 200j), (160 + 320j, 264 + 320j)):
        stroke(*route)
    stroke(536 + 200j, 600 + 200j, 600 + 320j, 336 + 320j)
    page.reduce(3).save(HERE / "plant.png", optimize=True)


def gallery() -> None:
    for name in ("fletcher", "table", "alkane", "molecule", "shapes", "flowchart", "automaton", "bpmn"):
        ngrc("draw", f"std.{name}", "--no-networks", "-o", HERE / f"{name}.svg")
    ngrc("draw", "std.letters", "--no-networks", "--samples", 0, "-o", HERE / "letters.svg")
    ngrc("draw", "std.cross", "--samples", 0, "-o", HERE / "cross-network.svg")
    for grammar in sorted(EXAMPLES.glob("*.ngr")):
        ngrc("draw", grammar, "--no-networks", "--samples", 2, "-o", HERE / f"{grammar.stem}.svg")
    shutil.copy(EXAMPLES / "scene.png", ".")
    ngrc("run", "std.fletcher", "scene.png", "--out", "results")
    shutil.copy("results/scene.svg", HERE / "scene-found.svg")


if __name__ == "__main__":
    aerials()
    with TemporaryDirectory() as scratch, chdir(scratch):
        tutorial()
        tracing()
        gallery()
