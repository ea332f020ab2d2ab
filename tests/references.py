"""Plain statements of two of the paper's definitions, to check the product against."""

from attrs import evolve

from _ngrc.model.affine import IDENTITY
from _ngrc.model.network import Edge
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import penalties


def total_penalty(pattern, among):
    """What the match function takes off for these relations."""
    return sum(penalties([relation.as_term(pattern) for relation in among]))


def apply_symmetry(pattern, symbol, symmetry):
    """The same figure, with one symbol token read another way. Only the penalty of its `pose` may change."""
    network = pattern.network
    wholes = {symbol} | {gluing.sub for gluing in network.gluings if gluing.super == symbol}
    owners = wholes | {token for token, node in network.nodes.items() if node.whole in wholes}
    hooks = {token for token, owner in network.hooks.items() if owner in owners}
    edges = {token for token, edge in network.edges.items() if edge.first in hooks}
    facets = {token for token, edge in network.facets.items() if edge in edges}
    types = pattern.types
    retyped = {
        token: symmetry.automorphism.get(types[token], types[token])
        for token in owners | hooks | edges | facets
    }
    reframed = {token: pattern.poses[token] @ symmetry.frames.get(types[token], IDENTITY) for token in owners}
    turned = {
        token: Edge(network.edges[token].second, network.edges[token].first)
        for token in edges
        if types[token] in symmetry.reversed_edges
    }
    return Pattern(
        evolve(network, edges={**network.edges, **turned}),
        {**types, **retyped},
        {**pattern.poses, **reframed},
    )
