"""The images in `examples/`. `python -m benchmarks.drawings.shipped` writes them again."""

from __future__ import annotations

import numpy as np
from numpy.random import default_rng
from PIL import Image

from benchmarks.drawings import Drawing, draw, pages, tables
from benchmarks.drawings.diagrams import circuit, logic, office, petri
from benchmarks.drawings.geometry import Json, Mark
from benchmarks.drawings.pen import Sheet, as_image
from benchmarks.section import ROOT

EXAMPLES = ROOT / "examples"
WITH_A_PICTURE = ("spiral", "feather", "tree", "net", "compass", "beads", "dots", "arrows")


def drawings() -> dict[str, Drawing]:
    """By the name of the file."""
    return {
        "scene.png": pages.showcase(default_rng(3)),
        "table.jpg": tables.table(default_rng(5), (7, 4)),
        "house.jpg": draw("house", seed=2, index=1),  # the first that has a door
        **{f"{kind}.jpg": draw(kind, seed=2, index=0) for kind in WITH_A_PICTURE},
    }


def diagrams() -> dict[str, tuple[Image.Image, Json]]:
    """By the name of the file, each with its true graph."""
    return {
        "flowchart.png": office(default_rng([1, 1]), 1),
        "logic.png": logic(default_rng([1, 1]), 1),
        "circuit.png": circuit(default_rng([1, 13]), 13),
        "petri.png": petri(default_rng([1, 2]), 2),
    }


def arrowhead() -> Image.Image:
    width, height = 48, 36
    middle = complex(width - 1, height - 1) / 2
    sheet = Sheet(width, height)
    sheet.stamp(Mark("arrowhead", "arrowhead", (middle - width / 2, middle + width / 2)), width=0)
    # Rounding favours one side, and the grammar declares an exact symmetry.
    return as_image(1 - (sheet.ink() + np.flipud(sheet.ink())) / 2)


def main() -> None:
    arrowhead().save(EXAMPLES / "arrowhead.png")
    for name, drawing in drawings().items():
        drawing.image.save(EXAMPLES / name, optimize=True, quality=70)
    for name, (image, _) in diagrams().items():
        image.save(EXAMPLES / name, optimize=True)


if __name__ == "__main__":
    main()
