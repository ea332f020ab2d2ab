"""The 0/1 program that chooses a graph among rival shapes, terminals and links."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen
from scipy import sparse

from _ngrc.kernels.kernel import Table
from _ngrc.model.graphs import gather
from _ngrc.selection.problem import Problem
from _ngrc.selection.program import Chooser

_LARGE = 800  # variables, from which the solver may give up branching
_LEAST_SHARE = 0.45


@frozen(eq=False)
class Offer:
    """Things to choose from, with their gains in nats. They are numbered in the order of the fields."""

    shapes: Sequence[float]
    terminals: Sequence[tuple[float, int]]  # with its shape, or -1
    links: Sequence[tuple[float, Sequence[int], Sequence[int]]]  # with its terminals and its strokes
    strokes: Table  # the gain of each, however many links run along it
    tolls: Sequence[Mapping[int, float]]  # for each link: costs within its gain that others may share
    lone: float  # what a shape loses if no link reaches it
    rivals: Sequence[Sequence[int]]  # sets of things, of which one at most is chosen


def choose_graph(offer: Offer, time_limit: float | None) -> tuple[Table | None, int]:
    """Whether each thing is chosen, or None if the solver gave up. Also the work that it took."""
    shapes, firsts = len(offer.shapes), len(offer.shapes) + len(offer.terminals)
    gains = [gain - offer.lone for gain in offer.shapes]
    gains += [gain for gain, _ in offer.terminals] + [gain for gain, _, _ in offer.links]
    things, rows = (
        len(gains),
        [(list(group), list[int](), 1) for group in offer.rivals],
    )  # what counts for, against, and the bound

    def earn(gain: float, by: Sequence[int]) -> None:
        """Once, if any of some things is chosen."""
        if len(by) == 1:
            gains[by[0]] += gain
        else:
            rows.append(([len(gains)], list(by), 0))
            gains.append(gain)

    users = gather((shapes + end, firsts + n) for n, (_, ends, _) in enumerate(offer.links) for end in ends)
    for number, (_, shape) in enumerate(offer.terminals, shapes):
        rows.append(([number], users.get(number, []), 0))
        rows += (([link], [number], 0) for link in users.get(number, ()))
        rows += [([number], [shape], 0)] * (shape >= 0)
    for shape, own in gather(
        (shape, n) for n, (_, shape) in enumerate(offer.terminals, shapes) if shape >= 0
    ).items():
        rows += [([len(gains)], [shape], 0)] * (len(own) > 1)
        earn(offer.lone, own)
    along = gather((stroke, firsts + n) for n, (*_, strokes) in enumerate(offer.links) for stroke in strokes)
    for links, strokes in gather((tuple(links), stroke) for stroke, links in along.items()).items():
        earn(float(offer.strokes[strokes].sum()), links)

    payers = gather((toll, firsts + n) for n, own in enumerate(offer.tolls) for toll in own.items())
    for links, costs in gather(
        (tuple(links), cost) for (_, cost), links in payers.items() if len(links) > 1
    ).items():
        for link in links:
            gains[link] += sum(costs)
            rows.append(([link], [len(gains)], 0))
        gains.append(-sum(costs))

    terms = [
        (n, thing, sign)
        for n, row in enumerate(rows)
        for sign, some in ((1.0, row[0]), (-1.0, row[1]))
        for thing in some
    ]
    row, column, entries = zip(*terms, strict=True)
    problem = Problem(
        -np.array(gains),
        sparse.csr_array((entries, (row, column)), shape=(len(rows), len(gains))),
        (np.full(len(rows), -np.inf), np.array([bound for *_, bound in rows], float)),
        (np.zeros(len(gains)), np.ones(len(gains))),
    )
    choice = Chooser(problem, firsts, len(gains) - firsts, time_limit).choose(thorough=len(gains) < _LARGE)
    if choice.whole is not None:
        return choice.whole[:things] > 0.5, choice.work
    return (None if choice.soft is None else _rounded(offer, choice.soft[:things])), choice.work


def _rounded(offer: Offer, shares: Table) -> Table:
    """Where branching takes too long: the surest links and shapes first, each with all that it needs."""
    shapes, firsts = len(offer.shapes), len(offer.shapes) + len(offer.terminals)
    groups = gather((thing, group) for group in offer.rivals for thing in group)
    chosen: set[int] = set()
    for thing in np.argsort(-shares, kind="stable")[: np.count_nonzero(shares > _LEAST_SHARE)].tolist():
        ends = offer.links[thing - firsts][1] if thing >= firsts else ()
        needs = {thing, *(shapes + end for end in ends), *(offer.terminals[end][1] for end in ends)} - {-1}
        together = chosen | needs
        is_free = all(
            len(together.intersection(group)) < 2 for need in needs for group in groups.get(need, ())
        )
        if is_free and not shapes <= thing < firsts:
            chosen = together
    return np.isin(np.arange(len(shares)), list(chosen))
