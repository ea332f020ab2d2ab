"""What lies at the other end of each edge at a hook."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from _ngrc.model.affine import Affine
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar


class FarEnd(NamedTuple):
    edge: str
    hook: str
    owner: str
    is_first: bool
    rel: Fleximap
    place: Affine  # in the frame of the near hook's owner


def far_ends(grammar: Grammar, hook: str) -> Iterator[FarEnd]:
    network = grammar.network
    for edge in network.edges_at.get(hook, []):
        ends, rel = network.edges[edge], grammar.edges[edge].rel
        if ends.second == hook:
            yield FarEnd(edge, ends.first, network.hooks[ends.first], True, rel, rel.nominal)
        if ends.first == hook:
            yield FarEnd(edge, ends.second, network.hooks[ends.second], False, rel, rel.nominal.inverse())
