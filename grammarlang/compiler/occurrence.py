"""How often each node of a symbol may occur."""

from __future__ import annotations

import numpy as np

from _ngrc.model.affine import Array
from _ngrc.model.graphs import gather
from grammarlang.compiler.draft import Hook, Link, Owner, Part
from grammarlang.compiler.families import Family
from grammarlang.compiler.figure import Figure
from grammarlang.syntax import tree as t

_MOST_UNKNOWNS = 600  # beyond this, solving for the counts would slow `ngrc check` down
_PROJECTIONS = 500
_NIL = 1e-6


class Census:
    """In a pattern, a hook has as many edges as its node has tokens: a linear system in the counts."""

    def __init__(self, figure: Figure, is_sound: bool) -> None:
        self.figure, self.families = figure, list(figure.families.values())
        captions = {part.span for family in figure.captions.values() for (part,) in family.members.values()}
        self.links = [
            link
            for link in figure.draft.links.values()
            if link.first.owner.whole == figure.own.id and link.span not in captions
        ]
        self.partners: dict[Hook, list[Hook]] = gather(
            pair for link in self.links for pair in ((link.first, link.second), (link.second, link.first))
        )
        self.required = self._required()
        self.fixed: dict[Owner, int] = {}  # the nodes whose count the system settles
        self.is_finite = True
        has_stars = any(map(is_starred, self.families))
        edges = (link.statement for link in figure.links if link.statement)
        has_choices = bool(figure.hook_declarations) or any(
            len(edge.firsts + edge.seconds) > 2 for edge in edges
        )
        if (
            is_sound
            and not figure.is_diagram
            and (has_stars or has_choices)
            and 0 < len(self.links) < _MOST_UNKNOWNS
        ):
            self._solve()

    def words(self, family: Family) -> str:
        statement = family.declaration.statement
        if isinstance(statement, t.Node) and statement.holding:
            how = "once or not at all" if any(family.groups.values()) else "once"
            return f"{'any number of times' if statement.starred else how}, {statement.holding.span.text}"
        parts = [part for parts in family.members.values() for part in parts]
        pieces, copies = family.pieces or 1, len(family.copies.powers) if family.copies else 1
        in_each = f" in each of {copies} copies" * (copies > 1)
        group, repetition = family.groups[0], family.repetition
        if is_starred(family):
            if all(part in self.fixed for part in parts):
                return _times(sum(self.fixed[part] for part in parts))
            return f"1 or more times{in_each}" if self.required.issuperset(parts) else "any number of times"
        if repetition and repetition.is_ranged:
            most = f"to {repetition.most * pieces}" if repetition.most else "or more"
            return f"{repetition.least * pieces} {most} times{in_each}"
        count = pieces * (repetition.least if repetition else 1)
        if group is None or self.required.issuperset(parts):
            return _times(count * copies)
        how = "or not at all" if isinstance(group.statement, t.Optional) else "if its group is the one chosen"
        if len(set(family.groups.values())) > 1:
            return f"{_times(count)} {how},{in_each}"
        return f"{_times(count * copies)} {how}"

    def _required(self) -> set[Owner]:
        """The owners that every pattern has: a hook of one leaves no choice of the next."""
        forced = gather(
            (hook.owner, partners[0].owner)
            for hook, partners in self.partners.items()
            if len({partner.owner for partner in partners}) == 1
        )
        found, pending = {self.figure.own}, [self.figure.own]
        while pending:
            fresh = set(forced.get(pending.pop(), ())) - found
            found |= fresh
            pending += fresh
        return found

    def _solve(self) -> None:
        rows = {hook: k for k, hook in enumerate(self.partners)}
        nodes = list(dict.fromkeys(hook.owner for hook in rows if isinstance(hook.owner, Part)))
        unknowns: list[Owner | Link] = [*nodes, *self.links]
        columns = {unknown: k for k, unknown in enumerate(unknowns)}
        system, totals = np.zeros((len(rows), len(columns))), np.zeros(len(rows))
        for link in self.links:
            for hook in (link.first, link.second):
                system[rows[hook], columns[link]] += 1
        for hook, row in rows.items():
            if isinstance(hook.owner, Part):
                system[row, columns[hook.owner]] = -1
            else:
                totals[row] = 1
        inverse = np.linalg.pinv(system, 1e-10)
        counts, slack = inverse @ totals, np.eye(len(columns)) - inverse @ system
        self.is_finite = bool(abs(system @ counts - totals).max() < _NIL) and _has_counts(
            system, totals, counts, slack
        )
        if self.is_finite:
            self.fixed = {node: round(counts[k]) for k, node in enumerate(nodes) if slack[k, k] < _NIL}


def is_starred(family: Family) -> bool:
    statement = family.declaration.statement
    return isinstance(statement, t.Node) and statement.starred


def _has_counts(system: Array, totals: Array, solution: Array, slack: Array) -> bool:
    """Whether the system has a solution with nothing negative. `slack` projects onto its null space."""
    counts = solution
    for step in range(_PROJECTIONS):
        counts = solution + slack @ np.maximum(counts, 0.9**step)
        if counts.min() > -_NIL:
            return True
    # Projecting settles most sound grammars, and spares them the import of scipy.
    from scipy.optimize import linprog

    return bool(linprog(np.zeros(len(counts)), A_eq=system, b_eq=totals).status != 2)


def _times(count: int) -> str:
    return {0: "never", 1: "once", 2: "twice"}.get(count, f"{count} times")
