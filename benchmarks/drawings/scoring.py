"""Judge the `objects` of a result against the truth of a drawing.

A truth holds `objects`, each with its `type`, its `lines` as pairs of ends, and perhaps `marks`.
Its `rule` says what it takes to be right:

    figures   (the default) each figure is reported once, with each line and mark in place, and nothing else
    table     the best object is the table, with each rule in place
    skeleton  the best object's lines draw the same tree of carbons
    name      the best object has the right type
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from benchmarks.drawings.geometry import Json, Points, bounds

# How far a line's end may be from its place. These are the bounds that the paper's scenes are held to.
RIGHT_SHARE, RIGHT_LEAST = 0.35, 50  # of the line's length; px
PERFECT_SHARE, PERFECT_RANGE = 0.2, (10, 25)
TABLE_SHARE = 0.04  # of the table's diagonal
CARBON_SHARE = 0.3  # of the shorter bond: ends as near as this are one carbon


@frozen
class Verdict:
    fault: str = ""  # why the result is wrong
    precise: bool = True

    @property
    def right(self) -> bool:
        return not self.fault

    @property
    def perfect(self) -> bool:
        return self.right and self.precise


def judge(truth: Json, objects: Sequence[Json]) -> Verdict:
    rule = truth.get("rule", "figures")
    if rule == "figures":
        return _judge_figures(truth["objects"], objects)
    if not objects:
        return Verdict("no object")
    (true,), best = truth["objects"], objects[0]
    if best["type"] != true["type"]:
        return Verdict(f"{best['type']}, not {true['type']}")
    if rule == "name":
        return Verdict()
    return {"table": _judge_table, "skeleton": _judge_skeleton}[rule](true, best)


def inventory(objects: Sequence[Json]) -> str:
    """Each object's type and count of lines."""
    return ", ".join(sorted(f"{each['type']} of {len(each['lines'])}" for each in objects)) or "nothing"


def _judge_figures(figures: Sequence[Json], objects: Sequence[Json]) -> Verdict:
    if inventory(objects) != inventory(figures):
        return Verdict(f"{inventory(objects)}, not {inventory(figures)}")
    verdicts = [[_judge_figure(figure, each) for each in objects] for figure in figures]
    costs = [[len(figures) * (not v.right) + (not v.perfect) for v in row] for row in verdicts]
    pairs = zip(*linear_sum_assignment(np.reshape(costs, (len(figures),) * 2)), strict=True)
    return min((verdicts[i][j] for i, j in pairs), key=lambda v: (v.right, v.perfect), default=Verdict())


def _judge_figure(true: Json, found: Json) -> Verdict:
    if (true["type"], len(true["lines"])) != (found["type"], len(found["lines"])):
        return Verdict(f"no {true['type']} of {len(true['lines'])} lines is in place")
    wanted, got = _true_ends(true), _found_ends(found)
    lengths = abs(wanted[:, 1] - wanted[:, 0])
    if astray := _astray(wanted, got, np.maximum(RIGHT_SHARE * lengths, RIGHT_LEAST)):
        return Verdict(f"{astray} of the {true['type']}'s lines out of place")
    counts = Counter(part["type"] for part in (found, *_all_parts(found)))
    for name, count in Counter(mark["type"] for mark in true.get("marks", ())).items():
        if counts[name] != count:
            return Verdict(f"{counts[name]} of {name}, not {count}")
    return Verdict(precise=not _astray(wanted, got, np.clip(PERFECT_SHARE * lengths, *PERFECT_RANGE)))


def _judge_table(true: Json, found: Json) -> Verdict:
    wanted, got = _true_ends(true), _found_ends(found)
    if len(got) != len(wanted):
        return Verdict(f"{len(got)} rules, not {len(wanted)}")
    low, high = bounds(wanted.ravel())
    astray = _astray(wanted, got, np.full(len(wanted), TABLE_SHARE * abs(high - low)))
    return Verdict(f"{astray} rules out of place" if astray else "")


def _judge_skeleton(true: Json, found: Json) -> Verdict:
    wanted, got = _true_ends(true), _found_ends(found)
    if len(got) != len(wanted):
        return Verdict(f"{len(got)} bonds, not {len(wanted)}")
    return Verdict("" if _tree_name(got) == _tree_name(wanted) else "the bonds are joined wrongly")


def _tree_name(bonds: Points) -> str | None:
    """A text that two trees share exactly when they are isomorphic. None if the bonds make no tree."""
    ends, lengths = bonds.ravel(), abs(bonds[:, 1] - bonds[:, 0]).repeat(2)
    meet = abs(ends[:, None] - ends) <= CARBON_SHARE * np.minimum.outer(lengths, lengths)
    carbons, carbon_at = connected_components(meet, directed=False)
    joined = np.zeros((carbons, carbons), bool)
    joined[carbon_at[::2], carbon_at[1::2]] = joined[carbon_at[1::2], carbon_at[::2]] = True
    if carbons != len(bonds) + 1 or connected_components(joined, directed=False)[0] != 1:
        return None

    def name(carbon: int, parent: int) -> str:
        branches = (name(int(other), carbon) for other in np.flatnonzero(joined[carbon]) if other != parent)
        return f"({''.join(sorted(branches))})"

    return min(name(root, -1) for root in range(carbons))


def _astray(wanted: Points, got: Points, tolerances: NDArray[np.float64]) -> int:
    """How many wanted lines are left over when each takes a found line, of its own, with both ends near."""
    gaps = np.minimum(*(abs(wanted[:, None] - ends).max(axis=2) for ends in (got, got[:, ::-1])))
    far = gaps > tolerances[:, None]
    return int(far[linear_sum_assignment(far)].sum())


def _true_ends(figure: Json) -> Points:
    return _ends(figure["lines"])


def _found_ends(found: Json) -> Points:
    return _ends([line["points"] for line in found["lines"]])


def _ends(polylines: Sequence[Sequence[Sequence[float]]]) -> Points:
    return np.array([(complex(*line[0]), complex(*line[-1])) for line in polylines], complex).reshape(-1, 2)


def _all_parts(whole: Json) -> Iterator[Json]:
    for part in whole.get("parts", ()):
        yield part
        yield from _all_parts(part)
