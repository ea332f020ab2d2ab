"""Turning a selection into a definite plan, in which each subsymbol token has a site of its own."""

from __future__ import annotations

from _ngrc.model.graphs import Partition, gather
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.plan import Link, Plan
from _ngrc.sampling.selection import Counts


def take(catalogue: Catalogue, offered: Plan, counts: Counts) -> Plan:
    """The sites and links that were counted. One site stood for all tokens of a subsymbol, and is split."""
    subsymbols = catalogue.subs.get(offered.sites[0], ())
    plan = Plan([])
    sites = {
        site: plan.add_site(type_)
        for site, type_ in enumerate(offered.sites)
        if counts[site] and type_ not in subsymbols
    }
    plan.glued_sites = {sites[sub]: sites[site] for sub, site in offered.glued_sites.items() if sub in sites}
    links: dict[int, int] = {}
    # A subsymbol's end of a link is -1 until the subsymbol has a token.
    for number, link in enumerate(offered.links):
        if counts[len(offered.sites) + number]:
            links[number] = plan.add_link(Link(link.type, *(sites.get(end, -1) for end in link.ends)))
    plan.glued_links = {links[sub]: links[link] for sub, link in offered.glued_links.items() if sub in links}
    for subsymbol in subsymbols:
        _share_out(catalogue, plan, subsymbol, int(counts[offered.sites.index(subsymbol)]))
    return plan


def _share_out(catalogue: Catalogue, plan: Plan, subsymbol: str, count: int) -> None:
    """Give each token the pieces that its hooks ask for. A piece is a set of subnodes that subedges join."""
    edges = set(catalogue.edges_of(subsymbol))
    own = [(number, link) for number, link in enumerate(plan.links) if link.type in edges]
    pieces = Partition(link.ends for _, link in own if -1 not in link.ends)
    waiting = gather(
        (hook, number)
        for number, link in own
        for hook, end in zip(catalogue.hooks_of(link.type), link.ends, strict=True)
        if end == -1
    )
    owners: dict[int, int] = {}  # a piece's leader -> the site of its subsymbol token

    def piece_at(number: int) -> int:
        return pieces.leader(max(plan.links[number].ends))

    for _ in range(count):
        whole, filled = plan.add_site(subsymbol), set()
        for hook in catalogue.hooks_on(subsymbol):
            choices = [
                number for number in waiting.get(hook, ()) if owners.get(piece_at(number), whole) == whole
            ]
            if hook in filled or not choices:
                continue
            number = max(choices, key=lambda number: piece_at(number) in owners)
            link = plan.links[number]
            if link.ends != (-1, -1):
                owners[piece_at(number)] = whole
            plan.links[number] = Link(link.type, *(whole if end == -1 else end for end in link.ends))
            for other, end in zip(catalogue.hooks_of(link.type), link.ends, strict=True):
                if end == -1:
                    filled.add(other)
                    waiting[other].remove(number)
