"""The standard grammars on photographs that hold no drawing, where any object is invented."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import trials
from benchmarks.cases import Case
from benchmarks.drawings import Verdict, inventory
from benchmarks.drawings.geometry import Json
from benchmarks.section import ROOT, Settings, Skipped, Table, exactly

# Those that scikit-image's wheel holds, less its drawings, its print and the second of a stereo pair.
PHOTOGRAPHS = (
    *("astronaut.png", "brick.png", "camera.png", "cell.png", "chelsea.png", "clock_motion.png"),
    *("coffee.png", "coins.png", "grass.png", "gravel.png", "hubble_deep_field.jpg", "ihc.png", "moon.png"),
    *("motorcycle_left.png", "retina.jpg", "rocket.jpg"),
)


def measure(settings: Settings) -> Iterator[Table]:
    package = find_spec("skimage")
    if not (package and package.origin):
        raise Skipped("it needs scikit-image")
    images = [Path(package.origin).with_name("data") / name for name in PHOTOGRAPHS[: settings.count]]
    rows = {
        name: [Case(f"std.{name}", image, _judge) for image in images]
        for name in sorted(file.stem for file in (ROOT / "stdlib_grammars").glob("*.ngr"))
        if name != "line" and settings.wants(name)
    }
    yield Table(
        "Photographs with no drawing",
        ["grammar", "photographs", "with an object", "stuck", "slowest", "wrong"],
        [
            [
                f"`std.{name}`",
                str(len(row)),
                exactly(sum(not outcome.verdict.right for outcome in row), 0),
                trials.stuck_cell(row),
                f"{max(outcome.cpu_seconds for outcome in row):.1f} s",
                trials.wrong_cell(rows[name], row),
            ]
            for name, row in trials.run(settings, rows).items()
        ],
        "A photograph does hold lines, so `std.line` is left out.",
    )


def _judge(objects: Sequence[Json]) -> Verdict:
    return Verdict(inventory(objects) if objects else "")
