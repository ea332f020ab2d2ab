"""Of the symmetric readings of a figure (section 5.4), the one nearest to upright."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping

from attrs import evolve

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.grammar import Grammar, Symmetry
from _ngrc.model.graphs import gather
from _ngrc.model.network import Edge
from _ngrc.model.pattern import Pattern

_TIE = 1e-9


def turned_upright(
    grammar: Grammar, pattern: Pattern, objects: Iterable[str], lines: Collection[str]
) -> Pattern:
    """Each object is read nearest to the image's frame, and each part nearest to its node's.

    Tokens of the types in `lines` stay as they are: they are most of a pattern, and have no names to swap.
    """
    network, types = pattern.network, pattern.types
    poses = dict(pattern.poses)
    nodes_in = gather(
        (node.whole, token) for token, node in network.nodes.items() if types[node.whole] not in lines
    )
    subsymbols = gather(
        (gluing.super, gluing.sub) for gluing in network.gluings if types[gluing.sub] in grammar.symbols
    )
    chosen: dict[str, Symmetry] = {}  # for each symbol or node token that is read another way
    seen: set[str] = set()
    pending = [(token, IDENTITY) for token in objects]
    for symbol, frame in pending:
        if symbol in seen or symbol not in nodes_in:
            continue
        seen.add(symbol)
        if symmetry := _nearest(grammar, types[symbol], frame, poses[symbol]):
            for whole in (symbol, *subsymbols.get(symbol, ())):
                for token in (whole, *nodes_in.get(whole, ())):
                    chosen[token] = symmetry
                    poses[token] = poses[token] @ symmetry.frames.get(types[token], IDENTITY)
        pending += ((network.nodes[token].part, poses[token]) for token in nodes_in[symbol])
    return _retyped(pattern, chosen, poses) if chosen else pattern


def _nearest(grammar: Grammar, type_: str, frame: Affine, pose: Affine) -> Symmetry | None:
    """None where the present reading is as good as any."""
    symmetries = grammar.symbols[type_].symmetries
    if len(symmetries) < 2 or not frame.determinant or not pose.determinant:
        return None
    seen = frame.inverse() @ pose
    best = max(symmetries, key=lambda symmetry: _uprightness(seen @ symmetry.frames.get(type_, IDENTITY)))
    return best if _uprightness(seen @ best.frames.get(type_, IDENTITY)) > _uprightness(seen) + _TIE else None


def _uprightness(pose: Affine) -> float:
    """The sum of the cosines between each axis and its image."""
    return pose.a / math.hypot(pose.a, pose.b) + pose.d / math.hypot(pose.c, pose.d)


def _retyped(pattern: Pattern, chosen: dict[str, Symmetry], poses: Mapping[str, Affine]) -> Pattern:
    network, types = pattern.network, dict(pattern.types)
    edges = dict(network.edges)
    hooks = {hook: symmetry for hook, owner in network.hooks.items() if (symmetry := chosen.get(owner))}
    links = {token: symmetry for token, edge in edges.items() if (symmetry := hooks.get(edge.first))}
    facets = {facet: symmetry for facet, edge in network.facets.items() if (symmetry := links.get(edge))}
    for token, symmetry in links.items():
        if types[token] in symmetry.reversed_edges:
            edges[token] = Edge(edges[token].second, edges[token].first)
    for tokens in (chosen, hooks, links, facets):
        for token, symmetry in tokens.items():
            type_ = types[token]
            types[token] = symmetry.automorphism.get(type_, type_)
    return Pattern(evolve(network, edges=edges), types, poses)
