"""Whether a person could read a random figure."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from _ngrc.model.affine import Array
from _ngrc.model.courses import placed
from _ngrc.model.curves import course_of
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.lines import line_types
from _ngrc.model.pattern import Pattern
from _ngrc.model.struts import STRUT_SHAPES
from _ngrc.sampling.catalogue import is_rigid

Points = NDArray[np.complex128]

# Distances between two strokes are shares of the shorter one's length.
_TOUCHING = 0.03
_NEAR = 0.3  # where parts that are no neighbours look joined
_ROOMY = 0.4  # a wider gap than this need not keep more than this one must
_GAP_KEPT = 0.4  # the share of its nominal gap that a pair must keep
_LENGTH_KEPT = 0.4  # and of its length that a stroke must keep, or gain the inverse of
_ASPECT_KEPT = 0.6  # likewise, of the proportions of a disc, a ring or a picture
_NEIGHBOURS = 3  # edges; two lines that meet at a dummy are two apart


class Strokes:
    """A figure's ink, with each bar or curve as its chord, and each other template as its diameter."""

    def __init__(self, grammar: Grammar, pattern: Pattern) -> None:
        templates = {
            token: grammar.symbols[pattern.types[token]].template for token in pattern.network.symbols
        }
        self.tokens = [token for token, template in templates.items() if template]
        self.is_bar = np.array(
            [
                template.shape in ("bar", "connector", *STRUT_SHAPES)
                for template in templates.values()
                if template
            ],
            dtype=bool,
        )
        frames = np.array([pattern.poses[token].as_six() for token in self.tokens]).reshape(-1, 3, 2) @ [
            1,
            1j,
        ]
        self.ends: Points = frames[:, 2:] + frames[:, :1] * [-0.5, 0.5]
        self.lengths: Array = abs(frames[:, 0])
        self.aspects: Array = np.where(self.is_bar, 1, abs((frames[:, 1] / frames[:, 0]).imag))
        courses = [
            placed(course_of(template), pattern.poses[token])
            for token, template in templates.items()
            if template and template.points
        ]
        self.is_open = self.is_bar | np.array(
            [bool(each.points) for each in templates.values() if each], bool
        )
        breadths = np.where(self.is_open, 0, frames[:, 1])[:, None, None] * [[-0.5], [0.5]]
        self.corners: Points = np.concatenate([(self.ends[:, None] + breadths).ravel(), *courses])

    @cached_property
    def shorter(self) -> Array:
        return np.minimum.outer(self.lengths, self.lengths)

    @cached_property
    def gaps(self) -> Array:
        """The least distance between each two, in the figure's units."""
        sides = np.sign(self._seen.imag)
        straddles = sides[..., 0] != sides[..., 1]
        nearest = self._reaches.min(axis=2)
        gaps = np.where(straddles & straddles.T & (nearest > 0), 0, np.minimum(nearest, nearest.T))
        middles, marks = self.ends.mean(axis=1), ~self.is_open
        between_marks = abs(middles[:, None] - middles) - (self.lengths[:, None] + self.lengths) / 2
        return np.where(marks[:, None] & marks, np.maximum(between_marks, 0), gaps)

    @cached_property
    def spreads(self) -> Array:
        """How far the one strays from the other at most, for the one that strays less. At 0 it is hidden."""
        farthest = self._reaches.max(axis=2)
        return np.where(self.is_bar[:, None] & self.is_bar, np.minimum(farthest, farthest.T), self.shorter)

    @cached_property
    def narrowest(self) -> float:
        """The finest detail that a picture of it must show."""
        return float(self.spreads[np.triu_indices(len(self.tokens), 1)].min(initial=self.lengths.min()))

    @cached_property
    def _seen(self) -> Points:
        """[i, j, k] is end k of stroke j, where stroke i runs from 0 to 1."""
        starts = self.ends[:, :1, None]
        seen: Points = (self.ends - starts) / (self.ends[:, 1:, None] - starts)
        return np.round(seen, 9)

    @cached_property
    def _reaches(self) -> Array:
        reaches: Array = abs(self._seen - self._seen.real.clip(0, 1)) * self.lengths[:, None, None]
        return reaches


def distortions(nominal: Strokes, varied: Strokes) -> int:
    """How many strokes have collapsed, and how many pairs have run together, that are clear in `nominal`."""
    ratios = varied.lengths / nominal.lengths
    scale = np.median(ratios)
    collapsed = ~(abs(np.log(ratios / scale)) < -np.log(_LENGTH_KEPT))
    collapsed |= abs(np.log(varied.aspects / nominal.aspects)) > -np.log(_ASPECT_KEPT)
    roomy = _ROOMY * nominal.shorter
    closed = (nominal.gaps > _TOUCHING * nominal.shorter) & (
        varied.gaps < _GAP_KEPT * scale * np.minimum(nominal.gaps, roomy)
    )
    folded = varied.spreads < _GAP_KEPT * scale * np.minimum(nominal.spreads, roomy)
    return int(collapsed.sum() + np.triu(closed | folded, 1).sum())


def collisions(grammar: Grammar, pattern: Pattern, strokes: Strokes) -> int:
    """How many pairs meet by accident, as two branches of a tree may.

    What the author placed is no accident, and nor is a meeting of neighbours. Parts of two kinds may cross,
    as a table's rows and columns do, so long as their ends stay apart.
    """
    network, types = pattern.network, pattern.types
    drifters = _drifters(grammar, pattern, strokes.tokens)
    joints = [network.ends(edge) for edge in network.edges if grammar.edges[types[edge]].rel.metric]
    next_to = gather(
        pair for ends in joints if set(ends) <= network.nodes.keys() for pair in (ends, ends[::-1])
    )
    tips = abs(strokes.ends[:, None, :, None] - strokes.ends[None, :, None, :]).min(axis=(2, 3))
    count = 0
    touching = _TOUCHING * strokes.shorter
    for i, j in zip(*np.nonzero(np.triu(strokes.gaps < _NEAR * strokes.shorter, 1)), strict=True):
        one, other = drifters[i], drifters[j]
        if one is None or other is None or one == other:
            continue
        near = {one}
        for _ in range(_NEIGHBOURS):
            near |= {further for node in near for further in next_to.get(node, ())}
        is_alike = grammar.nodes[types[one]].name == grammar.nodes[types[other]].name
        side_by_side = strokes.spreads[i, j] - strokes.gaps[i, j] < touching[i, j]
        meets = not side_by_side and (is_alike or tips[i, j] < _NEAR * strokes.shorter[i, j] / 2)
        count += bool(strokes.spreads[i, j] < touching[i, j] or (meets and other not in near))
    return count


def lone_cells(grammar: Grammar, pattern: Pattern) -> int:
    """How many lattices have only the four lines of one cell, where `omit` asks for two cells or more."""
    nodes = pattern.network.nodes
    lines = Counter(
        node.whole for token, node in nodes.items() if grammar.nodes[pattern.types[token]].omissible
    )
    return sum(count <= 4 for count in lines.values())


def _drifters(grammar: Grammar, pattern: Pattern, tokens: list[str]) -> list[str | None]:
    """For each stroke, the outermost node above it that has no fixed place in its whole."""
    network, lines = pattern.network, line_types(grammar)
    holders = {node.part: token for token, node in reversed(list(network.nodes.items()))}
    drifters: list[str | None] = []
    for token in tokens:
        drifters.append(None)
        while node := holders.get(token):
            token = network.nodes[node].whole
            if pattern.types[token] not in lines and not is_rigid(grammar.nodes[pattern.types[node]].con):
                drifters[-1] = node
    return drifters
