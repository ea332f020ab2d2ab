"""What one symbol token holds, before its tokens have names."""

from __future__ import annotations

from attrs import Factory, define, frozen


@frozen
class Link:
    """An edge of this type between two sites, by their numbers."""

    type: str
    first: int
    second: int

    @property
    def ends(self) -> tuple[int, int]:
        return self.first, self.second


@define
class Plan:
    """A site is a place for a token of the symbol, which is site 0, or of a node or a subsymbol."""

    sites: list[str]  # their types
    links: list[Link] = Factory(list)
    glued_sites: dict[int, int] = Factory(dict)  # a subnode's site -> its supernode's
    glued_links: dict[int, int] = Factory(dict)  # a subedge's link -> its superedge's

    def add_site(self, type_: str) -> int:
        self.sites.append(type_)
        return len(self.sites) - 1

    def add_link(self, link: Link) -> int:
        self.links.append(link)
        return len(self.links) - 1
