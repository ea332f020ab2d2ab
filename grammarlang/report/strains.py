"""A figure's deviations from its grammar, in the author's words and units."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from attrs import frozen

from _ngrc.model.fleximap import Source, Way
from _ngrc.model.grammar import Grammar
from _ngrc.model.match import Relation
from _ngrc.model.pattern import Pattern
from _ngrc.model.penalty import deviations
from _ngrc.poses.refitting import Figure

# Ways that ink cannot tell apart are reported as one. So are the two shifts at a joint, whose ends may point
# in different directions.
_GROUPS = (("along",), ("across",), ("turn",), ("shear",), ("length", "size"), ("width",))
_EDGE_GROUPS = (("along", "across"), *_GROUPS[2:])


@frozen
class Strain:
    surprise: float  # in standard deviations
    sentence: str
    position: complex


def strains_of(grammar: Grammar, figure: Figure) -> list[Strain]:
    """Worst first."""
    pattern = figure.refitted().pattern()
    found = deviations([relation.as_term(pattern) for relation in figure.relations])
    strains = []
    for relation, deviation in zip(figure.relations, found, strict=True):
        subject, source = _subject(grammar, pattern, relation)
        ends = [end for end in (relation.moved, relation.base) if end and end in pattern.network.nodes] or [
            relation.moved
        ]
        position = sum((complex(*pattern.poses[end].apply((0, 0))) for end in ends), 0j) / len(ends)
        ways = list(zip(relation.fleximap.ways, deviation.amounts, strict=True))
        if deviation.residual is None:
            strains.append(
                Strain(math.inf, f"{subject} is mirrored or turned right round{_see(source)}", position)
            )
        elif all(way.free for way, _ in ways):
            surprise = math.sqrt(deviation.penalty)
            strains.append(
                Strain(surprise, f"{subject} is {surprise:.1f} deviations off{_see(source)}", position)
            )
        for surprise, words in _accounts(ways, relation.kind == "rel", source):
            strains.append(Strain(surprise, f"{subject} {words}", position))
    return sorted(strains, key=lambda strain: -strain.surprise)


def node_label(grammar: Grammar, type_: str) -> str:
    if type_ in grammar.symbols:
        return grammar.symbols[type_].name
    node = grammar.nodes[type_]
    return node.name + "".join(f"[{index}]" for index in node.index)


def place(source: Source | None) -> str:
    return f"{source.file}:{source.line}" if source else "the grammar"


def _see(source: Source | None) -> str:
    return f"; see {place(source)}" if source else ""


def _subject(grammar: Grammar, pattern: Pattern, relation: Relation) -> tuple[str, Source | None]:
    type_, moved = pattern.types[relation.token], node_label(grammar, pattern.types[relation.moved])
    if relation.kind == "rel" and relation.base:
        return f"`{moved}`, against `{node_label(grammar, pattern.types[relation.base])}`,", grammar.edges[
            type_
        ].source
    if relation.kind == "con":
        return f"`{moved}`", grammar.nodes[type_].source
    return f"the whole `{moved}`", grammar.symbols[type_].source


def _accounts(
    ways: Sequence[tuple[Way, float]], on_edge: bool, source: Source | None
) -> Iterator[tuple[float, str]]:
    for names in _EDGE_GROUPS if on_edge else _GROUPS:
        group = [
            (way, amount) for way, amount in ways if way.name in names and way.deviation and not way.free
        ]
        if not group:
            continue
        surprise = math.hypot(*(amount / way.deviation for way, amount in group))
        worst, amount = max(group, key=lambda pair: abs(pair[1]) / pair[0].deviation)
        alike = [way for way, _ in group if way.name == worst.name or "size" in names]
        allowed = math.hypot(*(way.deviation for way in alike))
        seen = math.copysign(surprise * allowed, -amount if worst.end else amount)
        deed, limit = _words(names, seen, allowed)
        where = place(worst.source) if worst.source else f"by default {place(source)}"
        yield surprise, f"is {deed}; {where} allows {limit}"


def _words(names: tuple[str, ...], seen: float, allowed: float) -> tuple[str, str]:
    if names[0] in ("turn", "shear"):
        return f"{names[0]}ed {math.degrees(abs(seen)):.0f} degrees", f"{math.degrees(allowed):.2g}"
    limit = f"{100 * allowed:.3g}%" if allowed < 0.095 else f"{allowed:.0%}"
    if names[0] in ("along", "across"):
        return f"shifted {abs(seen):.0%}" + (f" {names[0]}" if len(names) == 1 else ""), limit
    more, less = ("wider", "narrower") if names[0] == "width" else ("longer", "shorter")
    return f"{abs(math.expm1(seen)):.0%} {more if seen > 0 else less}", limit
