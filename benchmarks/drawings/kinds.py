"""Every kind of drawing, with the grammar that should find it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from zlib import crc32

from attrs import frozen
from numpy.random import Generator, default_rng

from benchmarks.drawings import alkanes, examples, fletcher, letters, tables
from benchmarks.drawings.geometry import Drawing
from benchmarks.drawings.scenes import Maker, scene
from benchmarks.section import ROOT


@frozen
class Kind:
    grammar: str  # a standard name or a path
    about: str
    make: Callable[[Generator], Drawing]


def _damaged(maker: Maker) -> Callable[[Generator], Drawing]:
    return partial(scene, makers=[maker], strays=10, discs=1)


def _whole(*makers: Maker, spacing: float = 0) -> Callable[[Generator], Drawing]:
    """Nothing is erased, since the eraser is wider than a mark and would leave no trace of it."""
    return partial(scene, makers=makers, spacing=spacing, strays=5, discs=0)


def _example(name: str) -> str:
    return str(ROOT / "examples" / f"{name}.ngr")


_THREE: list[Maker] = [fletcher.honeycomb, fletcher.cross, fletcher.hnest]

KINDS = {
    "house": Kind(_example("house"), "a fixed figure with an optional part", _damaged(examples.house)),
    "spiral": Kind(_example("spiral"), "a chain that turns and shrinks", _damaged(examples.spiral)),
    "feather": Kind(_example("feather"), "parts attached along a line", _damaged(examples.feather)),
    "tree": Kind(_example("tree"), "a branching recursion", _damaged(examples.tree)),
    "net": Kind(_example("net"), "a two-way lattice", _damaged(examples.net)),
    "compass": Kind(_example("compass"), "a symbol made of symbols", _damaged(examples.compass)),
    "beads": Kind(_example("beads"), "rings on a wire", _whole(examples.necklace)),
    "dots": Kind(_example("dots"), "discs joined by lines", _whole(examples.route)),
    "arrows": Kind(
        _example("arrows"),
        "three arrows with a picture for a head",
        _whole(*[examples.arrow] * 3, spacing=190),
    ),
    "hex": Kind("std.hex", "a honeycomb", _damaged(fletcher.honeycomb)),
    "cross": Kind("std.cross", "a cross", _damaged(fletcher.cross)),
    "hnest": Kind("std.hnest", "an H-nest", _damaged(fletcher.hnest)),
    "fletcher": Kind(
        "std.fletcher",
        "a honeycomb, a cross and an H-nest, overlapping",
        partial(scene, makers=_THREE, spacing=190, strays=10, discs=1),
    ),
    "alkane": Kind("std.alkane", "rough pen drawings of 3 to 15 carbons", alkanes.alkane),
    "table": Kind("std.table", "tables with digits, bent and in perspective", tables.table),
    "letters": Kind("std.letters", "handwritten letters", letters.letter),
}


def draw(kind: str, seed: int, index: int) -> Drawing:
    """The same three arguments always give the same drawing."""
    return KINDS[kind].make(default_rng([crc32(kind.encode()), seed, index]))
