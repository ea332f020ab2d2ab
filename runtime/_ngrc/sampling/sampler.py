"""Random figures that a person could read, each on a page of its own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
from attrs import evolve, field, frozen
from numpy.random import Generator, default_rng
from PIL import Image

from _ngrc.errors import UserError
from _ngrc.model.affine import Affine
from _ngrc.model.captions import without_captions
from _ngrc.model.diagrams import is_diagram
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.frameworks import joint_texts, kit_of, without_nodes
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Pattern, Recognition, Route, Text
from _ngrc.plan.legend import Legend
from _ngrc.results.assembly import result_of
from _ngrc.results.objects import Object
from _ngrc.sampling import geometry
from _ngrc.sampling.diagrams import drawn_diagram
from _ngrc.sampling.legibility import Strokes, collisions, distortions, lone_cells
from _ngrc.sampling.lettering import lettered
from _ngrc.sampling.pen import Paper
from _ngrc.sampling.structure import Structures

_STRUCTURE_TRIES = 30
_MOST_FAILURES = 3  # of those, with no pattern at all, or with one of a size that is too fine to draw
_MOST_DETAIL = 100  # a figure's extent over its narrowest detail
# The share of the fleximaps' variation in each try. A large figure nearly always has a fault somewhere.
_SHARES = (1, 1, 1, 1, 1, 1, 0.8, 0.8, 0.8, 0.6, 0.6, 0.45, 0.45, 0.3, 0.2, 0.1, 0)

# In pixels:
_EXTENTS = (240, 420)  # the range for a simple figure
_LARGEST_EXTENT = 2000
_USUAL_STROKE, _SHORTEST_STROKE, _NARROWEST_DETAIL = (
    60,
    28,
    12,
)  # the least of each, which may enlarge a figure
_MARGIN = 40


class NoInstance(UserError):
    """No figure of a symbol could be made."""


@frozen
class Sample:
    grammar: Grammar
    pattern: Pattern
    root: str  # the figure's symbol token
    size: tuple[int, int] = (0, 0)  # of its page, if it has one
    texts: Mapping[str, Text] = field(factory=dict)
    source: Grammar | None = None  # the grammar with its captions, until the pattern has them
    routes: Mapping[str, Route] = field(factory=dict)

    def moved(self, motion: Affine) -> Sample:
        routes = {
            token: evolve(one, points=tuple(map(motion.apply, one.points)))
            for token, one in self.routes.items()
        }
        return evolve(self, pattern=geometry.moved(self.pattern, motion), routes=routes)

    def lettered(self, rng: Generator) -> Sample:
        """With words for its texts, once it is in pixels."""
        grammar = self.source or self.grammar
        pattern, texts = lettered(grammar, self.pattern, rng, self.routes)
        return Sample(grammar, pattern, self.root, self.size, texts, routes=self.routes)

    def as_object(self) -> Object:
        """What a faultless recogniser would report."""
        recognition = Recognition(self.pattern, {self.root: 0.0}, texts=self.texts, routes=self.routes)
        return result_of(self.grammar, recognition, self.size).objects[0]

    def as_truth(self) -> dict[str, object]:
        found = self.as_object()
        figure = {
            "type": found.type,
            "lines": [[line.points[0], line.points[-1]] for line in found.lines],
            "marks": [
                {"type": self.grammar.symbols[self.pattern.types[mark.symbol]].name, "pose": mark.pose}
                for mark in found.marks
            ],
            "texts": [{"text": text.text, "bbox": text.bbox} for text in found.texts],
        }
        graph = {key: found.data[key] for key in ("nodes", "links")} if found.data and self.routes else {}
        return {"size": self.size, "objects": [figure], **graph}

    def as_image(self) -> Image.Image:
        paper = Paper(self.size)
        paper.figure(self.grammar, self.pattern, self.routes)
        for token in joint_texts(self.grammar, self.pattern):
            paper.clear(self.texts[token])
        for text in self.texts.values():
            paper.write(text)
        return paper.image()


class Sampler:
    def __init__(self, grammar: Grammar) -> None:
        self._legends: dict[str, Legend] = {}
        self._source, self._grammar = grammar, without_captions(grammar)
        kits = [kit for symbol in self._grammar.network.symbols if (kit := kit_of(self._grammar, symbol))]
        # A framework's loose parts have no place to be drawn in.
        self._loose = frozenset(node for kit in kits for node in kit.loose)
        self._ornaments = [node for kit in kits for node in kit.ornaments]
        self._known: dict[frozenset[str], Structures] = {}
        self._structures = self._structures_without(self._loose)

    def _structures_without(self, nodes: frozenset[str]) -> Structures:
        if nodes not in self._known:
            self._known[nodes] = Structures(without_nodes(self._grammar, nodes) if nodes else self._grammar)
        return self._known[nodes]

    def _plainer(self, symbol: str, rng: Generator) -> Structures:
        """A framework with every kind of text and wedge is slow to fit together, and hard to read."""
        if len(self._ornaments) < 2:
            return self._structures
        kept = self._ornaments[rng.integers(len(self._ornaments))]
        plainer = self._structures_without(self._loose.union(self._ornaments) - {kept})
        return plainer if plainer.is_finite(symbol) else self._structures

    def sample(self, symbol: str, rng: Generator) -> Sample:
        """A figure with the variation that its fleximaps allow, in one of its poses, in pixels."""
        return _with_room(self.unlettered(symbol, rng).lettered(rng))

    def unlettered(self, symbol: str, rng: Generator) -> Sample:
        grammar = self._grammar
        if is_diagram(grammar, symbol):
            return self._diagram(symbol, rng, is_varied=True)
        nominal, root = self._least_tangled(symbol, rng, rng)
        strokes = Strokes(grammar, nominal)
        poses = grammar.symbols[symbol].poses or (Fleximap(Affine()),)
        pose = poses[rng.integers(len(poses))]
        for share in _SHARES:
            figure = geometry.varied(grammar, nominal, root, rng, share)
            figure = geometry.moved(figure, geometry.random_pose(pose, rng, share))
            if not distortions(strokes, Strokes(grammar, figure)):
                break
        return _on_page(Sample(grammar, figure, root, source=self._source), pose, rng)

    def nominal(self, symbol: str) -> Sample:
        """A figure with no variation, in the symbol's own frame. Of a few, it has the most kinds of part."""
        rng = default_rng(0)
        if is_diagram(self._grammar, symbol):
            return self._diagram(symbol, rng, is_varied=False)
        figures = [self._least_tangled(symbol, rng, None) for _ in range(4)]
        best = max(figures, key=lambda figure: (len(set(figure[0].types.values())), -len(figure[0].types)))
        return Sample(self._grammar, *best, source=self._source)

    def _diagram(self, symbol: str, rng: Generator, *, is_varied: bool) -> Sample:
        if symbol not in self._legends:
            self._legends[symbol] = Legend(self._grammar, symbol)
        tries = (
            drawn_diagram(self._legends[symbol], rng, is_varied=is_varied) for _ in range(_STRUCTURE_TRIES)
        )
        if (drawn := next(filter(None, tries), None)) is None:
            raise NoInstance(f"found no way to link the shapes of `{self._grammar.symbols[symbol].name}`")
        sample = Sample(self._grammar, drawn[0], drawn[1], source=self._source, routes=drawn[2])
        left, top, right, bottom = sample.as_object().bbox
        size = math.ceil(right - left) + 2 * _MARGIN, math.ceil(bottom - top) + 2 * _MARGIN
        return evolve(sample.moved(Affine.translation(_MARGIN - left, _MARGIN - top)), size=size)

    def _least_tangled(self, symbol: str, rng: Generator, free: Generator | None) -> tuple[Pattern, str]:
        tried = []
        for faults, figure, root in self._figures(symbol, rng, free):
            if not faults:
                return figure, root
            tried.append((faults, figure, root))
        name = self._grammar.symbols[symbol].name
        if not self._structures.is_finite(symbol):
            raise NoInstance(f"`{name}` has no finite pattern: no count of parts gives each hook one edge")
        if not tried:
            raise NoInstance(f"found no way to fit the parts of `{name}` together")
        faults, figure, root = min(tried, key=lambda entry: entry[0])
        if faults == math.inf:
            raise NoInstance(f"`{name}` has no ink to draw")
        return figure, root

    def _figures(
        self, symbol: str, rng: Generator, free: Generator | None
    ) -> Iterator[tuple[float, Pattern, str]]:
        """Tries at a figure, each with its count of faults. They end early if they keep failing alike."""
        failures: Counter[int] = Counter()  # by the pattern's size, which is 0 for none
        structures = self._plainer(symbol, rng)
        for attempt in range(_STRUCTURE_TRIES):
            if failures and max(failures.values()) >= _MOST_FAILURES:
                return
            drawn = structures.draw(symbol, rng, smallest=attempt == _STRUCTURE_TRIES - 1)
            if drawn is None:
                failures[0] += 1
                continue
            figure, root = geometry.laid_out(self._grammar, *drawn, free), drawn[1]
            strokes = Strokes(self._grammar, figure)
            if not strokes.tokens:
                yield math.inf, figure, root
                continue
            is_too_fine = _extent(strokes) > _MOST_DETAIL * strokes.narrowest
            failures[len(figure.types)] += is_too_fine
            faults = collisions(self._grammar, figure, strokes) + lone_cells(self._grammar, figure)
            yield faults + is_too_fine, figure, root


def _extent(strokes: Strokes) -> float:
    return float(max(np.ptp(strokes.corners.real), np.ptp(strokes.corners.imag)))


def _with_room(sample: Sample) -> Sample:
    """A long word may reach past the margin."""
    points = np.array([corner for text in sample.texts.values() for corner in text.corners]).reshape(-1, 2)
    x, y = np.ceil(_MARGIN / 4 - points.min(axis=0, initial=_MARGIN)).clip(0).tolist()
    width, height = np.maximum(points.max(axis=0, initial=0) + _MARGIN / 4, sample.size) + np.array([x, y])
    shift, texts = Affine.translation(x, y), {}
    for token, text in sample.texts.items():
        a, b, c, d = map(shift.apply, text.corners)
        texts[token] = evolve(text, corners=(a, b, c, d))
    size = math.ceil(width), math.ceil(height)
    return evolve(sample.moved(shift), size=size, texts=texts)


def _on_page(sample: Sample, pose: Fleximap, rng: Generator) -> Sample:
    """Where the pose leaves the size and the place free, choose them to suit the figure."""
    strokes = Strokes(sample.grammar, sample.pattern)
    fixed = {way.name for way in pose.ways if not way.free} - {way.name for way in pose.ways if way.free}
    extent = _extent(strokes)
    wanted = max(
        rng.uniform(*_EXTENTS) / extent,
        _USUAL_STROKE / float(np.median(strokes.lengths)),
        _SHORTEST_STROKE / float(strokes.lengths.min()),
        _NARROWEST_DETAIL / strokes.narrowest if strokes.narrowest else 0,
    )
    scale = min(1 if "size" in fixed else wanted, _LARGEST_EXTENT / extent)
    corners = scale * strokes.corners
    left, top = corners.real.min() - _MARGIN, corners.imag.min() - _MARGIN
    if fixed >= {"along", "across"} and 0 <= min(left, top) <= max(left, top) <= _LARGEST_EXTENT:
        left = top = 0
    size = math.ceil(corners.real.max() - left) + _MARGIN, math.ceil(corners.imag.max() - top) + _MARGIN
    motion = Affine(scale, 0, 0, scale, -float(left), -float(top))
    return evolve(sample, pattern=geometry.moved(sample.pattern, motion), size=size)
