"""Small graph tools that must not cost an import of scipy."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def gather(pairs: Iterable[tuple[Key, Value]]) -> dict[Key, list[Value]]:
    """The values that go with each key, in the order given."""
    groups: dict[Key, list[Value]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups


class Partition(Generic[Key]):
    """Disjoint sets. Anything that was never merged is alone in its set."""

    def __init__(self, links: Iterable[tuple[Key, Key]] = ()) -> None:
        self._above: dict[Key, Key] = {}
        for one, other in links:
            self.merge(one, other)

    def leader(self, member: Key) -> Key:
        trail = []
        while member in self._above:
            trail.append(member)
            member = self._above[member]
        for passed in trail:
            self._above[passed] = member
        return member

    def merge(self, one: Key, other: Key) -> bool:
        """Whether the two were in different sets."""
        one, other = self.leader(one), self.leader(other)
        if one != other:
            self._above[other] = one
        return one != other
