"""A small solver that picks one option for each variable, so that together they make a one-to-one map."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping, Sequence

from attrs import frozen

from _ngrc.model.graphs import gather


@frozen
class Variable:
    """Each option gives an image for each of the `sources`."""

    sources: tuple[str, ...]
    options: Sequence[tuple[str, ...]]


@frozen
class Failure:
    """`variable` is the one that ran out of options with the most of the others settled."""

    variable: int
    gave_up: bool = False


def match(
    variables: Sequence[Variable], given: Mapping[str, str], most_steps: int
) -> dict[str, str] | Failure:
    return _Search(variables, given).run(most_steps)


class _Search:
    """Backtracks over the variables, fewest options first."""

    def __init__(self, variables: Sequence[Variable], given: Mapping[str, str]) -> None:
        self.variables = variables
        self.forward, self.taken = dict(given), set(given.values())
        self.watchers = gather(
            (source, k) for k, variable in enumerate(variables) for source in variable.sources
        )
        self.settled: set[int] = set()
        # Has an entry for each open variable. A count that is out of date only changes the order.
        self.queue = sorted((len(self._live(k)), k) for k in range(len(variables)))

    def run(self, most_steps: int) -> dict[str, str] | Failure:
        trail: list[tuple[int, Iterator[tuple[str, ...]], list[str]]] = []
        deepest, steps = (-1, 0), 0
        while self.queue:
            _, k = heapq.heappop(self.queue)
            if k in self.settled:
                continue
            self.settled.add(k)
            trail.append((k, iter(self._live(k)), []))
            while True:
                k, options, bound = trail[-1]
                self._unbind(bound)
                if option := next(options, None):
                    self._bind(k, option, bound)
                    break
                deepest, steps = max(deepest, (len(trail), k)), steps + 1
                trail.pop()
                self.settled.remove(k)
                heapq.heappush(self.queue, (len(self._live(k)), k))
                if not trail or steps > most_steps:
                    return Failure(deepest[1], bool(trail))
        return self.forward

    def _live(self, k: int) -> list[tuple[str, ...]]:
        forward, taken, variable = self.forward, self.taken, self.variables[k]
        return [
            option
            for option in variable.options
            if all(
                forward[source] == image if source in forward else image not in taken
                for source, image in zip(variable.sources, option, strict=True)
            )
        ]

    def _bind(self, k: int, option: tuple[str, ...], bound: list[str]) -> None:
        for source, image in zip(self.variables[k].sources, option, strict=True):
            if source not in self.forward:
                self.forward[source] = image
                self.taken.add(image)
                bound.append(source)
        for other in {other for source in bound for other in self.watchers[source]} - self.settled:
            heapq.heappush(self.queue, (len(self._live(other)), other))

    def _unbind(self, bound: list[str]) -> None:
        while bound:
            self.taken.remove(self.forward.pop(bound.pop()))
