"""What one parsed figure says about a grammar's numbers: the slope and the curvature of its log-likelihood.

The penalties of a figure's relations multiply into one density over all its poses. The ink shows some of
those, and the rest (symbols' frames, dummies, inferred lines) are integrated out, to second order. A relation
in a closed loop deviates less than its fleximap allows, because the loop holds it; this accounts for that.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np
from attrs import define, evolve, frozen

from _ngrc.model.affine import Array
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.match import Relation
from _ngrc.model.pattern import Pattern
from _ngrc.poses.posing import Linkage, solve_damped
from _ngrc.poses.refitting import Figure

Key = tuple[str, str, int]  # `con`, `rel` or `pose`; the element's id; which of a symbol's poses

_RIDGE = 1e-6  # stands in for the prior of a pose that nothing holds
_FAINTEST = 1e-3  # the least curvature of a motion of the ink that counts as constrained


def fleximaps_of(grammar: Grammar) -> dict[Key, Fleximap]:
    return {
        **{("con", id_, 0): node.con for id_, node in grammar.nodes.items()},
        **{("rel", id_, 0): edge.rel for id_, edge in grammar.edges.items()},
        **{
            ("pose", id_, k): pose
            for id_, symbol in grammar.symbols.items()
            for k, pose in enumerate(symbol.poses)
        },
    }


def owner_of(grammar: Grammar, key: Key) -> str:
    """The symbol in whose block a fleximap is written."""
    kind, element, _ = key
    element = grammar.network.ends(element)[0] if kind == "rel" else element
    return grammar.network.whole_of(element)


@frozen
class Slope:
    """The gradient of a log-likelihood, and its Fisher information."""

    gradient: Array
    information: Array


@define
class Parse:
    """A figure to learn from. It keeps its latest fit, which is a good start for the next one."""

    figure: Figure
    keys: Sequence[Key]  # of its relations
    trust: float  # from 0 to 1

    @classmethod
    def of(cls, grammar: Grammar, figure: Figure, trust: float = 1.0) -> Parse:
        keys = [_key(grammar, figure.pattern, relation) for relation in figure.relations]
        return cls(figure, keys, trust * figure.inked_share**2)

    @property
    def symbol(self) -> str:
        return self.figure.pattern.types[self.figure.root]


class Evidence:
    def __init__(self, fleximaps: Mapping[Key, Fleximap], parse: Parse) -> None:
        pairs = list(zip(parse.figure.relations, parse.keys, strict=True))
        keys = {(relation.kind, relation.token): key for relation, key in pairs}
        figure = evolve(
            parse.figure,
            relations=tuple(evolve(relation, fleximap=fleximaps[key]) for relation, key in pairs),
        )
        self._linkage = figure.refitted()
        self._figure = parse.figure = evolve(figure, pattern=self._linkage.pattern())
        self._keys = [keys[relation.kind, relation.token] for relation in self._linkage.relations]
        self._basis = _shown_motions(self._linkage, figure)
        self._seen = self._basis.T @ self._linkage.residuals()  # standard normal, if the grammar is right

    @property
    def freedoms(self) -> int:
        return len(self._seen)

    @property
    def misfit(self) -> float:
        """About 1 for a figure that deviates as much as the grammar says."""
        return float(self._seen @ self._seen) / max(1, self.freedoms)

    def for_deviations(self, knobs: Mapping[Key, Sequence[int | None]], count: int) -> Slope:
        """By the logarithm of each knob, which multiplies the deviations of its ways."""
        linkage = self._linkage
        blocks = self._basis.reshape(len(self._keys), 6, self.freedoms)
        effects = gather(
            (knob, way.deviation * (root @ way.generator) @ block)
            for key, relation, root, block in zip(
                self._keys, linkage.relations, linkage.slack.roots, blocks, strict=True
            )
            for way, knob in zip(relation.fleximap.ways, knobs.get(key, ()), strict=False)
            if knob is not None
        )
        covariances = np.array([np.transpose(rows) @ rows for rows in effects.values()])
        covariances = covariances.reshape(len(effects), self.freedoms**2)
        surplus = np.outer(self._seen, self._seen) - np.eye(self.freedoms)
        slope = Slope(np.zeros(count), np.zeros((count, count)))
        slope.gradient[list(effects)] = covariances @ surplus.ravel()
        slope.information[np.ix_(list(effects), list(effects))] = 2 * covariances @ covariances.T
        return slope

    def for_placements(
        self, nudges: Sequence[Mapping[Key, tuple[int, float, Fleximap]]], count: int
    ) -> Slope:
        """A nudge gives, for some fleximaps, a coordinate's number, a tiny step in it, and the result."""
        # Effects are taken on the ideal figure. On the real one they would depend on its errors, and what ink
        # cannot show, such as a free length, would drift to wherever it makes those errors look small.
        linkage = copy(self._linkage)
        linkage.fit({})
        basis = _shown_motions(linkage, self._figure)
        actuals, roots = linkage.actuals(), linkage.slack.roots
        before = linkage.slack.residuals(actuals, linkage.amounts)
        effects = np.zeros((len(self._keys), 6, count))
        for nudge in nudges:
            rows = [row for row, key in enumerate(self._keys) if key in nudge]
            if rows:
                columns, steps, fleximaps = zip(*(nudge[self._keys[row]] for row in rows), strict=True)
                slack = linkage.slack.take(np.array(rows)).with_fleximaps(fleximaps)
                after = slack.residuals(actuals[rows], linkage.amounts[rows, : slack.ways.shape[1]])
                effects[rows, :, columns] = (after - before[rows]) / np.array(steps)[:, None]
        shown = basis.T @ (roots @ effects).reshape(-1, count)
        return Slope(-shown.T @ basis.T @ self._linkage.residuals(), shown.T @ shown)


def _key(grammar: Grammar, pattern: Pattern, relation: Relation) -> Key:
    type_ = pattern.types[relation.token]
    number = grammar.symbols[type_].poses.index(relation.fleximap) if relation.kind == "pose" else 0
    return relation.kind, type_, number


def _shown_motions(linkage: Linkage, figure: Figure) -> Array:
    """An orthonormal basis of the residuals that moving the ink causes, and moving the rest cannot undo."""
    jacobian = linkage.jacobian()
    held, loose = linkage.split(figure.held)
    effects = jacobian[:, held].toarray()
    if loose and held:
        effects -= jacobian[:, loose] @ solve_damped(jacobian[:, loose], effects, _RIDGE)
    curvatures, directions = np.linalg.eigh(effects.T @ effects)
    kept = curvatures > _FAINTEST
    basis: Array = effects @ directions[:, kept] / np.sqrt(curvatures[kept])
    return basis
