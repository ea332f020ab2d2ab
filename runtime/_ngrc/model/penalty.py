"""The penalty of an affine map against a fleximap (section 5.2), with exact free ways.

The penalty is the least AᵀgA over the free ways' amounts. With D the deviation, A is log(M₂·D·M₁⁻¹) on an
edge, where M₁ and M₂ are the free motions of its ends. Elsewhere it is log(M⁻¹·D·S⁻¹), where M shifts and
turns, and S stretches. All of it works on stacks, as a pattern has hundreds of terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import inf

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from _ngrc.model import lie
from _ngrc.model.affine import Affine, Array, Six, as_six
from _ngrc.model.fleximap import WAY_NAMES, Fleximap, Way

_RIGID = WAY_NAMES[:3]
_INDEPENDENCE = 1e-7  # a way is spanned by others if this share of it, or less, is left over
_MOST_STEPS = 60
_LONGEST_STEP = 1.0  # in radians, or factors of e; a longer step of Gauss-Newton may lose the logarithm
_SETTLED = 1e-12  # the share of a penalty that a further step may still promise


@frozen
class Term:
    """One summand of the match: an actual map, and the fleximap that judges it."""

    fleximap: Fleximap
    actual: Affine
    on_edge: bool = False


@frozen
class Deviation:
    """`residual` is A, which the free ways leave over. With no logarithm it is None: an infinite cost.

    `amounts` has an entry for each of the fleximap's ways, in the way's units: the likeliest account of the
    deviation. Over the ways that are not free, the squares of amount / deviation add up to the penalty.
    """

    penalty: float
    residual: Six | None
    amounts: tuple[float, ...]


@frozen
class _Factor:
    way: int  # its index in the fleximap's ways
    sign: float
    on_left: bool


@frozen(eq=False)
class Slack:
    """A stack of fleximaps, each with its free factors in order from the deviation outwards."""

    inverse_nominals: Array  # (n, 3, 3)
    roots: Array  # (n, 6, 6); the penalty is |root·A|²
    generators: Array  # (n, k, 6), signed, and padded with zeros
    on_left: NDArray[np.bool_]  # (n, k)
    ways: NDArray[np.intp]  # (n, k), padded with -1

    def residuals(self, actuals: Array, amounts: Array) -> Array:
        """A for each actual map, once the free ways have moved by these amounts."""
        moved = self.inverse_nominals @ actuals
        factors = lie.exp(self.generators * amounts[..., None])
        for k in range(amounts.shape[1]):
            moved = np.where(self.on_left[:, k, None, None], factors[:, k] @ moved, moved @ factors[:, k])
        return lie.log(moved)

    def jacobians(self, residuals: Array, amounts: Array) -> tuple[Array, Array]:
        """The derivatives of A: by B where the actual map is multiplied by exp(B), and by the amounts."""
        factors = lie.exp(-self.generators * amounts[..., None])
        left = lie.exp(-residuals)
        right = np.broadcast_to(np.eye(3), left.shape)
        columns = np.zeros((len(residuals), 6, amounts.shape[1]))
        for k in reversed(range(amounts.shape[1])):
            on_left = self.on_left[:, k, None, None]
            frame = np.where(on_left, left, right)
            columns[..., k] = lie.as_generators(
                frame @ lie.as_matrices(self.generators[:, k]) @ lie.inverse(frame)
            )
            left = np.where(on_left, left @ lie.inverse(factors[:, k]), left)
            right = np.where(on_left, right, right @ factors[:, k])
        slopes = lie.log_jacobian(residuals)
        return slopes @ lie.adjoint(right), slopes @ columns

    def with_fleximaps(self, fleximaps: Sequence[Fleximap]) -> Slack:
        """The same free factors, of fleximaps that differ from the first ones only in their numbers."""
        orders = [
            [
                _Factor(way, 1 if fleximap.ways[way].end else -1, on_left)
                for way, on_left in zip(ways.tolist(), sides.tolist(), strict=True)
                if way >= 0
            ]
            for fleximap, ways, sides in zip(fleximaps, self.ways, self.on_left, strict=True)
        ]
        return _as_slack(fleximaps, orders)

    def take(self, rows: NDArray[np.intp]) -> Slack:
        return Slack(
            self.inverse_nominals[rows],
            self.roots[rows],
            self.generators[rows],
            self.on_left[rows],
            self.ways[rows],
        )


def is_idle(fleximap: Fleximap) -> bool:
    """Whether the fleximap allows every map at no cost."""
    if fleximap.metric is None or not any(map(any, fleximap.metric)):
        return True
    return len(_independent(fleximap.ways, (0, 1))) == 6


def penalties(terms: Sequence[Term]) -> list[float]:
    return [deviation.penalty for deviation in deviations(terms)]


def deviations(terms: Sequence[Term]) -> list[Deviation]:
    found = [Deviation(0.0, as_six([0] * 6), (0.0,) * len(term.fleximap.ways)) for term in terms]
    strict = [index for index, term in enumerate(terms) if not is_idle(term.fleximap)]
    slack, amounts = take_up_slack([terms[index] for index in strict])
    residuals = slack.residuals(lie.stack(terms[index].actual for index in strict), amounts)
    for row, index in enumerate(strict):
        ways, residual, root = terms[index].fleximap.ways, residuals[row], slack.roots[row]
        if np.isnan(residual).any():
            found[index] = Deviation(inf, None, found[index].amounts)
            continue
        pull = root.T @ root @ residual
        # A second end that moves one way deviates the edge the other way.
        shares = [(1 - 2 * way.end) * way.deviation**2 * float(pull @ way.generator) for way in ways]
        free = dict(zip(slack.ways[row].tolist(), amounts[row].tolist(), strict=True))
        shares = [free.get(k, 0.0) if ways[k].free else share for k, share in enumerate(shares)]
        found[index] = Deviation(float(pull @ residual), as_six(residual), tuple(shares))
    return found


def take_up_slack(terms: Sequence[Term]) -> tuple[Slack, Array]:
    """Each term's best order of free factors, and their best amounts. No term may be idle."""
    owners, orders = [], []
    for index, term in enumerate(terms):
        for order in _orders(term.fleximap.ways, term.on_edge):
            owners.append(index)
            orders.append(order)
    slack = _as_slack([terms[index].fleximap for index in owners], orders)
    actuals = lie.stack(terms[index].actual for index in owners)
    amounts, costs = _descend(slack, actuals, _turns_seen(slack, actuals))
    ranked = np.lexsort((costs, np.array(owners)))
    best = ranked[np.unique(np.array(owners)[ranked], return_index=True)[1]]
    return slack.take(best), amounts[best]


@lru_cache(maxsize=4096)
def _independent(ways: tuple[Way, ...], ends: tuple[int, ...]) -> tuple[int, ...]:
    """The free ways of these ends that earlier ones do not span."""
    candidates = [k for k, way in enumerate(ways) if way.free and way.end in ends]
    candidates.sort(key=lambda k: (ends.index(ways[k].end), WAY_NAMES.index(ways[k].name)))
    kept, basis = [], np.zeros((0, 6))
    for k in candidates:
        generator = np.array(ways[k].generator)
        rest = generator - basis.T @ (basis @ generator)
        if np.linalg.norm(rest) > _INDEPENDENCE * np.linalg.norm(generator):
            kept.append(k)
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    return tuple(kept)


@lru_cache(maxsize=4096)
def _orders(ways: tuple[Way, ...], on_edge: bool) -> tuple[tuple[_Factor, ...], ...]:
    """The free factors from the deviation outwards: twice over, if an edge's ends have ways in common."""
    if not on_edge:
        free = _independent(ways, (0,))
        rigid = [_Factor(k, -1, True) for k in free if ways[k].name in _RIGID]
        return ((*rigid, *(_Factor(k, -1, False) for k in reversed(free) if ways[k].name not in _RIGID)),)
    first, second = _independent(ways, (0, 1)), _independent(ways, (1, 0))
    return tuple(
        tuple(_Factor(k, 1, True) if ways[k].end else _Factor(k, -1, False) for k in reversed(free))
        for free in ((first,) if set(first) == set(second) else (first, second))
    )


@lru_cache(maxsize=4096)
def _root(metric: tuple[Six, ...] | None) -> Array:
    values, vectors = np.linalg.eigh(np.array(metric, dtype=float))
    root: Array = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    return root


def _as_slack(fleximaps: Sequence[Fleximap], orders: Sequence[Sequence[_Factor]]) -> Slack:
    shape = (len(orders), max(map(len, orders), default=0))
    slack = Slack(
        lie.inverse(lie.stack(fleximap.nominal for fleximap in fleximaps)),
        np.array([_root(fleximap.metric) for fleximap in fleximaps]).reshape(-1, 6, 6),
        np.zeros((*shape, 6)),
        np.zeros(shape, dtype=bool),
        np.full(shape, -1),
    )
    for row, (fleximap, order) in enumerate(zip(fleximaps, orders, strict=True)):
        for k, factor in enumerate(order):
            slack.generators[row, k] = np.multiply(factor.sign, fleximap.ways[factor.way].generator)
            slack.on_left[row, k], slack.ways[row, k] = factor.on_left, factor.way
    return slack


def _turns_seen(slack: Slack, actuals: Array) -> Array:
    """Amounts that undo the deviation's angle with its first free turn: a half turn has no logarithm."""
    linear = (slack.inverse_nominals @ actuals)[:, None, :2, :2]
    generators = lie.as_matrices(slack.generators)[..., :2, :2]
    turns = np.isclose(generators @ generators, -np.eye(2), atol=1e-6).all(axis=(-1, -2))
    angles = np.arctan2(
        np.trace(generators @ linear, axis1=-1, axis2=-2), linear[..., 0, 0] + linear[..., 1, 1]
    )
    return np.where(turns & (turns.cumsum(axis=1) == 1), angles, 0.0)


def _descend(slack: Slack, actuals: Array, amounts: Array) -> tuple[Array, Array]:
    """Gauss-Newton on each row by itself, with a step that shrinks while it fails. Gives the costs too."""

    def costs_of(roots: Array, residuals: Array) -> Array:
        costs: Array = np.nan_to_num((np.einsum("nij,nj->ni", roots, residuals) ** 2).sum(axis=1), nan=inf)
        return costs

    residuals = slack.residuals(actuals, amounts)
    costs, reach = costs_of(slack.roots, residuals), np.ones(len(amounts))
    rows = np.flatnonzero((slack.ways >= 0).any(axis=1) & ~np.isnan(residuals).any(axis=1))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        part = slack.take(rows)
        slopes = part.roots @ part.jacobians(residuals[rows], amounts[rows])[1]
        steps = -(np.linalg.pinv(slopes) @ part.roots @ residuals[rows, :, None])[..., 0]
        promised = reach[rows] * ((slopes @ steps[..., None]) ** 2).sum(axis=(1, 2))
        longest = (abs(steps) * part.generators[..., :4].any(axis=-1)).max(axis=1)
        tried = amounts[rows] + steps * (reach[rows] / np.maximum(1, longest / _LONGEST_STEP))[:, None]
        left_over = part.residuals(actuals[rows], tried)
        tried_costs = costs_of(part.roots, left_over)
        better = tried_costs < costs[rows]
        moved = rows[better]
        amounts[moved], residuals[moved], costs[moved] = tried[better], left_over[better], tried_costs[better]
        reach[rows] = np.where(better, np.minimum(1, 2 * reach[rows]), reach[rows] / 4)
        rows = rows[promised > _SETTLED * (1 + costs[rows])]
    return amounts, np.where(np.isnan(residuals).any(axis=1), inf, costs)
