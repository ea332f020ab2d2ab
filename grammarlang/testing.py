"""Running a grammar's `test` blocks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from PIL import Image

from _ngrc.errors import printable
from _ngrc.finder import Finding, Search
from _ngrc.model.affine import Point
from _ngrc.model.grammar import Grammar
from _ngrc.results.ink import box_around
from _ngrc.results.objects import Object, parts_under
from _ngrc.sampling.lettering import font_of, written
from _ngrc.sampling.pen import Paper
from grammarlang.compiler.trials import Expectation, Trial

# In pixels. Strokes are drawn this large, or larger where the shortest would be hard to see.
_EXTENT, _LARGEST_EXTENT, _SHORTEST_STROKE, _MARGIN = 320, 1600, 45, 40
_CAPITALS = 16


def finding_of(grammar: Grammar, trial: Trial, password: str | None = None) -> Finding:
    """The search is for the grammar's own symbols, and for any other that the test expects."""
    expected = [each.symbol for each in trial.expectations if each.symbol and each.count != 0]
    search = Search(grammar, "", tuple(dict.fromkeys([*grammar.find, *expected])), password=password)
    return search.run(trial.image or image_of(trial.strokes, trial.words, trial.curved, trial.filled))


def unmet(trial: Trial, finding: Finding) -> Iterator[tuple[Expectation, str]]:
    """Each expectation that fails, with what was found in its place."""
    objects, types = finding.result.objects, finding.recognition.pattern.types
    for expectation in trial.expectations:
        named = [found for found in objects if expectation.symbol in (None, types[found.symbol])]
        fitting = [
            found
            for found in named
            if all(_part_counts(found)[name] == count for name, count in expectation.parts)
        ]
        if not fitting if expectation.count is None else len(fitting) != expectation.count:
            yield expectation, _inventory(objects, [name for name, _ in expectation.parts])


def _part_counts(found: Object) -> Counter[str]:
    """At any depth. A name is that of a node, or failing that of a symbol: a node may be called `bar`."""
    parts = parts_under(found)
    texts = Counter(f'"{" ".join(text.text.split())}"' for text in found.texts)
    return Counter({**texts, **Counter(part.type for part in parts), **Counter(part.name for part in parts)})


def _inventory(objects: Sequence[Object], names: Sequence[str]) -> str:
    asks_for_text = any(name.startswith('"') for name in names)

    def described(found: Object) -> str:
        counts = _part_counts(found)
        shown = [*names, *(name for name in counts if name[0] == '"' and asks_for_text)]
        parts = ", ".join(
            f"{counts[name]} {printable(name)}" for name in dict.fromkeys(shown) if counts[name]
        )
        return f"{found.type} with {parts}" if parts else found.type

    counts = Counter(map(described, objects))
    return "; ".join(f"{count} {words}" for words, count in counts.items()) or "nothing"


def image_of(
    strokes: Sequence[Sequence[Point]],
    words: Sequence[tuple[str, Point]] = (),
    curved: Collection[int] = (),
    filled: Collection[int] = (),
) -> Image.Image:
    left, top, right, bottom = box_around(
        [*(point for stroke in strokes for point in stroke), *(at for _, at in words)]
    )
    extent = max(right - left, bottom - top)
    steps = [[math.dist(*step) for step in pairwise(stroke)] for stroke in strokes]
    shortest = min(sum(own) if n in curved else min(filter(None, own)) for n, own in enumerate(steps))
    scale = min(max(_EXTENT / extent, _SHORTEST_STROKE / shortest), _LARGEST_EXTENT / extent)
    margin = _MARGIN + math.ceil(
        max((font_of(_CAPITALS).getlength(text) / 2 for text, _ in words), default=0)
    )
    paper = Paper(
        (math.ceil(scale * (right - left)) + 2 * margin, math.ceil(scale * (bottom - top)) + 2 * margin)
    )

    def placed(point: Point) -> Point:
        return margin + scale * (point[0] - left), margin + scale * (point[1] - top)

    for number, stroke in enumerate(strokes):
        draw = paper.fill if number in filled else paper.stroke
        draw(list(map(placed, stroke)))
    for text, middle in words:
        paper.write(written(text, complex(*placed(middle)), _CAPITALS))
    return paper.image()
