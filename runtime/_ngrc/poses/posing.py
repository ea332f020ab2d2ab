"""The poses of a definite pattern that cost least (section 7.3), by sparse Levenberg-Marquardt.

Each symbol token is a body that moves as u·exp(B), and takes the nodes that hold it along. The amounts of the
free ways are unknowns too, so nothing is minimised inside a step.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from attrs import evolve
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

from _ngrc.model import lie
from _ngrc.model.affine import IDENTITY, Affine, Array
from _ngrc.model.grammar import Grammar
from _ngrc.model.lines import line_types
from _ngrc.model.match import Relation, relations
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import take_up_slack

ALL_SIX = tuple(range(6))

_MOST_STEPS = 50
_FIRST_DAMPING, _LEAST_DAMPING = 1.0, 1e-4  # in penalty for a unit of motion, squared
_SETTLED = 1e-4  # the share of the penalty that a step must save for another to follow


class Linkage:
    """Some relations of a pattern, as residuals whose squares add up to their penalty.

    A relation whose deviation has no logarithm cannot be descended, and is left out.
    """

    def __init__(self, pattern: Pattern, among: Sequence[Relation]) -> None:
        self._pattern = pattern
        terms = [relation.as_term(pattern) for relation in among]
        slack, amounts = take_up_slack(terms)
        usable = np.flatnonzero(
            np.isfinite(slack.residuals(lie.stack(term.actual for term in terms), amounts)).all(axis=1)
        )
        self.relations = [among[row] for row in usable.tolist()]
        self.slack, self.amounts = slack.take(usable), amounts[usable]

        ends = [(relation.base, relation.moved) for relation in self.relations]
        self.bodies = list(dict.fromkeys(self._body(end) for pair in ends for end in pair if end))
        numbers = {body: number for number, body in enumerate(self.bodies)}
        # The image is one more body, which never moves.
        self._poses = lie.stack([*(pattern.poses[body] for body in self.bodies), IDENTITY])
        self._ends = np.array(
            [[numbers[self._body(end)] if end else len(numbers) for end in pair] for pair in ends], dtype=int
        ).reshape(-1, 2)
        frames = lie.stack(pattern.poses[end] if end else IDENTITY for pair in ends for end in pair)
        self._offsets = lie.inverse(self._poses[self._ends]) @ frames.reshape(-1, 2, 3, 3)

    def actuals(self) -> Array:
        frames = self._poses[self._ends] @ self._offsets
        actuals: Array = lie.inverse(frames[:, 0]) @ frames[:, 1]
        return actuals

    def residuals(self) -> Array:
        """Six for each relation, in units of its deviations."""
        raw = self.slack.residuals(self.actuals(), self.amounts)
        return (self.slack.roots @ raw[..., None]).ravel()

    def jacobian(self) -> csc_array:
        """The residuals' derivatives: by six entries of B for each body, and then by each free amount."""
        actuals, count = self.actuals(), len(self.relations)
        by_actual, by_amounts = self.slack.jacobians(
            self.slack.residuals(actuals, self.amounts), self.amounts
        )
        carried = lie.adjoint(lie.inverse(self._offsets))
        by_base = -by_actual @ lie.adjoint(lie.inverse(actuals)) @ carried[:, 0]
        blocks = self.slack.roots @ np.concatenate([by_base, by_actual @ carried[:, 1], by_amounts], axis=2)

        free, first_amount = self.slack.ways >= 0, 6 * len(self.bodies)
        of_bodies = (6 * self._ends[..., None] + np.arange(6)).reshape(count, 12)
        columns = np.hstack([of_bodies, first_amount - 1 + free.cumsum().reshape(free.shape)])
        rows = np.arange(6 * count).reshape(count, 6, 1)
        real = np.hstack([of_bodies < first_amount, free])[:, None]
        rows, columns, real = np.broadcast_arrays(rows, columns[:, None], real)
        shape = (6 * count, first_amount + int(free.sum()))
        return csc_array((blocks[real], (rows[real], columns[real])), shape=shape)

    def split(self, held: Mapping[str, Collection[int]]) -> tuple[list[int], list[int]]:
        """The Jacobian's columns that are held, and the others. `held` gives entries of B by symbol token."""
        fixed = [6 * k + entry for k, body in enumerate(self.bodies) for entry in held.get(body, ())]
        width = 6 * len(self.bodies) + int((self.slack.ways >= 0).sum())
        return fixed, sorted(set(range(width)) - set(fixed))

    def move(self, step: Array) -> None:
        """Go along the Jacobian's columns by these lengths."""
        motions = np.append(step[: 6 * len(self.bodies)], np.zeros(6)).reshape(-1, 6)
        self._poses = self._poses @ lie.exp(motions)
        self.amounts = self.amounts.copy()
        self.amounts[self.slack.ways >= 0] += step[6 * len(self.bodies) :]

    def fit(self, held: Mapping[str, Collection[int]], aims: Array | float = 0.0) -> float:
        """Bring the residuals as near to `aims` as they come, and return the sum of the squared misses.

        With standard normal aims, the poses are a draw from the density that the penalty stands for.
        """
        fixed, loose = self.split(held)
        step, damping = np.zeros(len(fixed) + len(loose)), _FIRST_DAMPING
        misses = self.residuals() - aims
        cost, slopes = float(misses @ misses), None
        for _ in range(_MOST_STEPS):
            if not loose or cost < _SETTLED**2:
                break
            slopes = self.jacobian()[:, loose] if slopes is None else slopes
            step[loose] = -solve_damped(slopes, misses, damping)
            before = self._poses, self.amounts
            with np.errstate(all="ignore"):
                self.move(step)
                tried = self.residuals() - aims
            saved = cost - float(tried @ tried)
            if saved > 0:
                misses, cost, slopes, damping = tried, cost - saved, None, max(damping / 10, _LEAST_DAMPING)
            else:
                (self._poses, self.amounts), damping = before, 10 * damping
            if abs(saved) < _SETTLED * cost:
                break
        return cost

    def pattern(self) -> Pattern:
        """The pattern, with the poses as they now are."""
        old = self._pattern.poses
        motions = {
            body: Affine.from_matrix(pose) @ old[body].inverse()
            for body, pose in zip(self.bodies, self._poses, strict=False)
        }
        poses = {token: motions.get(self._body(token), IDENTITY) @ pose for token, pose in old.items()}
        return evolve(self._pattern, poses=poses)

    def _body(self, token: str) -> str:
        node = self._pattern.network.nodes.get(token)
        return node.part if node else token


def outer_relations(grammar: Grammar, pattern: Pattern) -> list[Relation]:
    """The relations that are not inside a line, whose bars only follow the ink."""
    lines, nodes = line_types(grammar), pattern.network.nodes

    def is_outer(relation: Relation) -> bool:
        whole = nodes[relation.moved].whole if relation.moved in nodes else relation.moved
        return relation.kind == "pose" or pattern.types[whole] not in lines

    return list(filter(is_outer, relations(grammar, pattern)))


def solve_damped(slopes: csc_array, targets: Array, damping: float) -> Array:
    """The x with the least |slopes·x - targets|² + damping·|x|²."""
    normal = csc_array(slopes.T @ slopes + diags_array(np.full(slopes.shape[1], damping)))
    factors = splu(normal, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    solution: Array = factors.solve(slopes.T @ targets)
    return solution
