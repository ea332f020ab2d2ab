"""The roles in which a seed may be tried: each way down from a sought symbol to something visible."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from _ngrc.kernels.kernel import Record
from _ngrc.model.affine import IDENTITY
from _ngrc.plan.far_ends import far_ends
from _ngrc.plan.tables import DEEPEST, DUMMY, LINE, MARK, START
from _ngrc.poses import relations

if TYPE_CHECKING:
    from _ngrc.plan.plan import Plan

_MOST_STARTS = 32  # for one pose of one symbol


def _is_repeatable(plan: Plan, node: str) -> bool:
    return all(
        any(far.owner in plan.grammar.nodes for far in far_ends(plan.grammar, hook))
        for hook in plan.outer_hooks(node)
    )


def _stretches(plan: Plan, node: str) -> bool:
    return any(way.free and way.name in ("length", "size") for way in plan.grammar.nodes[node].con.ways)


def _paths(plan: Plan, symbol: str, above: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The ways down from a symbol to something visible."""
    if plan.kind(symbol) in (LINE, MARK):
        yield ()
    # A symbol that is sought is extended upwards to a larger one, so only the others need to recur.
    elif above.count(symbol) < 1 + (symbol not in plan.find) and len(above) < DEEPEST - 1:
        nodes = [node for node in plan.nodes_of.get(symbol, []) if plan.kind(plan.part(node)) != DUMMY]
        placed = [node for node in nodes if plan.holds(plan.grammar.nodes[node].con)]
        # A seed with a place fixes its whole. Of the others, only a node that repeats is worth trying.
        loose = [n for n in nodes if n not in placed and (not placed or _is_repeatable(plan, n))]
        # Nor can a line whose length is free say how large its whole is.
        sized = [n for n in placed + loose if n in loose or not _stretches(plan, n)]
        for node in sized or placed:
            yield from ((node, *rest) for rest in _paths(plan, plan.part(node), (*above, symbol)))


def starts_of(plan: Plan, pose: int) -> Iterator[Record]:
    symbol, fleximap = plan.poses[pose]
    grammar, met, count = plan.grammar, set(), 0
    turns_freely = relations.pose(fleximap, IDENTITY)["turn"]
    turns = [s for s in grammar.symbols[symbol].symmetries if s.frames.get(symbol, IDENTITY).determinant > 0]
    paths = [path for path, _ in zip(_paths(plan, symbol, ()), range(8 * _MOST_STARTS), strict=False)]
    for path in sorted(paths, key=len):
        placement = IDENTITY
        for node in path:
            placement = placement @ grammar.nodes[node].con.nominal
        for backwards in (False, True) if path else (False,):
            ends = [placement.apply((x, 0)) for x in ((0.5, -0.5) if backwards else (-0.5, 0.5))]
            if _reading(path, ends) in met or count == _MOST_STARTS:
                continue
            for turn in turns if turns_freely and path else []:
                back = turn.frames.get(symbol, IDENTITY).inverse()
                met.add(
                    _reading(
                        (turn.automorphism.get(path[0], path[0]), *path[1:]),
                        [back.apply(p) for p in ends],
                    )
                )
            start = np.zeros((), START)
            start["pose"], start["depth"], start["reversed"] = pose, len(path) + 1, backwards
            start["roles"][: len(path) + 1] = [plan.role_number[role] for role in (symbol, *path)]
            start["relations"][1 : len(path) + 1] = [
                plan.relation(grammar.nodes[n].con, of_edge=False, held=True) for n in path
            ]
            count += 1
            yield start


def _reading(path: Sequence[str], ends: Sequence[tuple[float, float]]) -> tuple[object, ...]:
    """Equal for two starts that read a seed alike."""
    return (path[:1], len(path), *(round(value, 4) for end in ends for value in end))
