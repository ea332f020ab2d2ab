"""Finds the nodes that read alike when turned, such as a line whose two ends have the same edges.

A token of such a node and its turned twin would only tie, so the search makes just one of them.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.grammar import Grammar
from _ngrc.plan.far_ends import far_ends

_SAME = 1e-6


def _neighbours(grammar: Grammar, node: str) -> Iterator[tuple[str, str, Affine, float]]:
    """For each edge at the node: its hook, the far hook, the far end's place, and its stiffness."""
    for hook in grammar.network.hooks_on.get(node, []):
        for far in far_ends(grammar, hook):
            stiffness = 0.0 if far.rel.metric is None else float(np.linalg.slogdet(far.rel.metric)[1])
            yield hook, far.hook, far.place, stiffness


def twin_turns(grammar: Grammar, node: str, *, is_dummy: bool) -> list[Affine]:
    """The turns of a node's frame that only permute its hooks. The node must have no place of its own."""
    network, neighbours = grammar.network, list(_neighbours(grammar, node))
    is_glued = any(node in network.ends(edge) for edge in network.facets.values())
    if is_glued or not neighbours or any(network.hooks[far] == node for _, far, _, _ in neighbours):
        return []
    group = grammar.symbols[network.nodes[node].part].group
    _, first_far, first_place, _ = neighbours[0]
    turns = []
    for turn in (place @ first_place.inverse() for _, far, place, _ in neighbours if far == first_far):
        if turn.distance(IDENTITY) < _SAME or abs(turn.determinant - 1) > _SAME:
            continue
        images = {
            (hook, far, number): {
                other
                for other, other_far, other_place, other_stiffness in neighbours
                if other_far == far
                and other_place.distance(turn @ place) < _SAME
                and abs(other_stiffness - stiffness) < 0.05
            }
            for number, (hook, far, place, stiffness) in enumerate(neighbours)
        }
        # All the edges at one hook must go to one hook.
        is_permutation = all(
            set.intersection(*(image for (own, _, _), image in images.items() if own == hook))
            for hook in network.hooks_on[node]
        )
        if is_permutation and (is_dummy or any(turn.distance(member) < _SAME for member in group)):
            turns.append(turn)
    return turns
