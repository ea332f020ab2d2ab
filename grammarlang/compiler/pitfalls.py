"""Warnings about one symbol: text that is sound, but means something other than it seems to."""

from __future__ import annotations

import math

from _ngrc.model.fleximap import Fleximap
from _ngrc.model.frameworks import kit_of
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition, gather
from grammarlang.compiler.draft import Owner, Part
from grammarlang.compiler.families import Family
from grammarlang.compiler.occurrence import Census, is_starred
from grammarlang.compiler.scopes import Group
from grammarlang.diagnostics import Label

_NOTICEABLE_GAP = 0.1  # of the shorter part's length


def warn_of_pitfalls(census: Census, grammar: Grammar) -> None:
    """The first kind that applies, as the later ones often follow from it."""
    pitfalls, diagnostics = _Pitfalls(census, grammar), census.figure.report.diagnostics
    count = len(diagnostics)
    for check in (pitfalls.loose_stars, pitfalls.single_stars, pitfalls.endless_chain):
        if len(diagnostics) == count:
            check()
    if len(diagnostics) == count:
        pitfalls.adrift()
    pitfalls.compulsory_groups()
    pitfalls.odd_edges()


class _Pitfalls:
    def __init__(self, census: Census, grammar: Grammar) -> None:
        self.census, self.grammar = census, grammar
        self.own, self.warn = census.figure.own, census.figure.report.warn
        self.families: dict[Owner, Family] = {}
        self.groups: dict[Owner, Group | None] = {}
        for family in census.families:
            for (copy, _, _), parts in family.members.items():
                self.families.update(dict.fromkeys(parts, family))
                self.groups.update(dict.fromkeys(parts, family.groups[copy]))
        self.stars = [part for part, family in self.families.items() if is_starred(family)]

    def loose_stars(self) -> None:
        joined = Partition((link.first.owner, link.second.owner) for link in self.census.links)
        for part in self.stars:
            if joined.leader(part) is not joined.leader(self.own):
                name = self.families[part].name
                message = f"no edge leads to `{name}` from the rest of the symbol, so it never occurs"
                hint = "A node with `*` occurs as often as its edges allow. For a row of parts, use `repeat`."
                self.warn("adrift", message, part.span, hint)
                return

    def single_stars(self) -> None:
        for link in self.census.figure.links:
            for hook, other in ((link.first, link.second), (link.second, link.first)):
                is_bound = hook.owner in self.stars and set(self.census.partners[hook]) == {other}
                if is_bound and isinstance(other.owner, Part) and not other.owner.starred:
                    name = self.families[hook.owner].name
                    message = f"this edge allows only one `{name}`, though it has a `*`"
                    hint = (
                        f"Each `{name}` needs this edge, and `{other.owner.name}` has one hook for it. "
                        "Use `repeat`, or chain them by declared hooks."
                    )
                    self.warn(
                        "single-star", message, link.span, hint, Label(hook.owner.span, "declared here")
                    )

    def endless_chain(self) -> None:
        never = [part for part in self.stars if self.census.fixed.get(part) == 0]
        if self.census.is_finite and not never:
            return
        chained = (
            link
            for link in self.census.figure.links
            if link.first.owner in (never or self.stars) and link.second.owner in (never or self.stars)
        )
        link = next(chained, None)
        if link is None:
            subject = f"`{self.families[never[0]].name}` never occurs" if never else "no drawing fits"
            message = f"{subject}: the hooks of `{self.own.id}` cannot each have exactly one edge"
            hint = "Several edges at one hook are a choice. For all of them at once, use separate hooks."
            self.warn("endless", message, never[0].span if never else self.own.span, hint)
            return
        result = "it never occurs" if never else f"no drawing of `{self.own.id}` is finite"
        message = f"the chain of `{self.families[link.first.owner].name}` has no end, so {result}"
        hint = "The first and last hooks need edges too. End the chain by one such as `edge x.next -- self`."
        self.warn("endless", message, link.span, hint)

    def compulsory_groups(self) -> None:
        for link in self.census.figure.links:
            for hook, other in ((link.first, link.second), (link.second, link.first)):
                group, owner = self.groups.get(other.owner), hook.owner
                if group is None or self.groups.get(owner) or (isinstance(owner, Part) and owner.starred):
                    continue
                if all(self.groups.get(partner.owner) is group for partner in self.census.partners[hook]):
                    message = f"this edge makes `{self.families[other.owner].name}` compulsory"
                    hint = "Move the edge into the group, and give its outer end no declared hook."
                    self.warn(
                        "not-optional",
                        message,
                        link.span,
                        hint,
                        Label(other.owner.span, "meant to be optional"),
                    )

    def adrift(self) -> None:
        """The symbol holds parts, and they hold one another. They must hang together, even if it does not."""
        members = (parts for family in self.census.families for parts in family.members.values())
        held: Partition[Owner] = Partition((parts[0], part) for parts in members for part in parts)
        for link in self.census.figure.links:
            if _holds(self.grammar.edges[link.id].rel):
                held.merge(link.first.owner, link.second.owner)
        for part in self.families:
            if _holds(self.grammar.nodes[part.id].con):
                held.merge(self.own, part)
        kit = kit_of(self.grammar, self.own.id)
        for part in self.families:
            if kit and part.id in kit.loose:  # A framework takes those that lie by it.
                held.merge(self.own, part)
        pieces = gather((held.leader(part), part) for part in self.families)
        main = held.leader(self.own) if held.leader(self.own) in pieces else next(iter(pieces), None)
        for leader, parts in pieces.items():
            if leader is not main:
                message = f"nothing holds `{self.families[parts[0]].name}` in place, so it may lie anywhere"
                hint = "Join it to another part by an edge, or take its `free` away."
                self.warn("adrift", message, parts[0].span, hint)

    def odd_edges(self) -> None:
        for link in self.census.figure.links:
            first, second = link.first, link.second
            ends = [
                hook.owner
                for hook in (first, second)
                if isinstance(hook.owner, Part) and not hook.owner.starred
            ]
            if len(ends) < 2 or link.statement is None:
                continue
            if first.owner is second.owner:
                message = f"this edge joins `{ends[0].title}` to itself"
                hint = f"In an `each` or a `repeat`, the next one is `{ends[0].name}[next]`."
                self.warn("odd-edge", message, link.span, hint)
            elif first.position and second.position and not link.statement.by:
                gap = math.dist(first.position, second.position)
                length = min(math.hypot(end.placement.a, end.placement.b) for end in ends)
                is_fixed = all(_holds(self.grammar.nodes[end.id].con) for end in ends)
                if gap > _NOTICEABLE_GAP * length and is_fixed and _holds(self.grammar.edges[link.id].rel):
                    message = f"this edge puts two points together that are drawn {gap:.3g} apart"
                    hint = "Check `start` against `end`. To keep the gap, join the bare nodes."
                    self.warn("odd-edge", message, link.span, hint)


def _holds(fleximap: Fleximap) -> bool:
    """Whether it limits where a part may lie, in at least one direction."""
    free = {way.name for way in fleximap.ways if way.free}
    return fleximap.metric is not None and not free >= {"along", "across"}
