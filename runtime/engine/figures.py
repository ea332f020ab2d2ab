"""Grows one figure, from a seed or from an earlier parse, and scores it against the unclaimed ink."""

from __future__ import annotations

import time

import numpy as np
from attrs import frozen

from runtime.engine.extension import extend, resume
from runtime.engine.inclusion import Inclusion, Parse
from runtime.engine.ink import Ink, claim
from runtime.engine.kernel import Record, Table
from runtime.engine.linking import EDGE
from runtime.engine.plan import Plan
from runtime.engine.seeds import plant
from runtime.engine.settling import settle
from runtime.engine.tables import LINE, MARK, Tables
from runtime.engine.tokens import clear, make_pool

_MOST_TOKENS = 250_000
_FITS_AT_A_TIME = 4000  # between two looks at the clock


@frozen(eq=False)
class Figure:
    parse: Parse
    pose: int  # which of the plan's poses it lies in
    penalty: float
    pool: Table  # the role, pose and inclusion value of each token that it was chosen from

    @property
    def score(self) -> float:
        """The definite match (section 6.2)."""
        return float(self.parse.tokens["value"].sum()) - self.penalty

    @property
    def significance(self) -> float:
        """The log odds against stray ink fitting as well."""
        return float(self.parse.tokens["rarity"].sum()) - self.penalty


class Grower:
    def __init__(self, plan: Plan, tables: Tables, ink: Ink, deadline: float | None) -> None:
        self.plan, self.tables, self.ink, self._deadline = plan, tables, ink, deadline
        self.pool = make_pool(min(3000 + 25 * (len(ink.tracks) + len(ink.marks)), _MOST_TOKENS))
        self.work = 0  # fits made and variables solved for
        self.was_cut_short = False

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def grow(self, seed: Record, start: Record, *, lenient: bool = False) -> Figure | None:
        if not plant(self.tables, self.ink, self.pool, seed, start):
            return None
        return self._finish(int(start["pose"]), lenient)

    def regrow(self, figure: Figure) -> Figure:
        """Extend a figure again from its fitted poses, which predict better than its seed did."""
        tokens = figure.parse.tokens
        lengths = np.hypot(*tokens["mean"][:, :2].T)
        clear(self.pool, float(np.median(lengths)))
        resume(self.pool, tokens)
        again = self._finish(figure.pose, False)
        return again if again and again.score > figure.score else figure

    def _finish(self, pose: int, lenient: bool) -> Figure | None:
        state, begun = self.pool.state[0], time.monotonic()
        while not extend(self.tables, self.ink, self.pool, (goal := state["fits"] + _FITS_AT_A_TIME)):
            left = self.time_left()
            if state["fits"] < goal or (left is not None and left < 10 * (time.monotonic() - begun)):
                self.was_cut_short = True
                break
        inclusion = Inclusion(self.plan, self.tables, self.ink, self.pool, lenient=lenient)
        self.work += int(state["fits"]) + inclusion.work
        t1 = time.monotonic()
        parse = inclusion.solve(self.time_left()) if inclusion.work < 30000 else None
        c = inclusion._constraints; n, m = c.token_count, c.link_count; k = inclusion.tokens; kind = self.tables.roles["kind"][k["role"]]
        self.note = f"ink{(k['track']>=0).sum()} inf{((k['track']<0)&(kind==0)).sum()} dum{(kind==2).sum()} L{m} | alive {c.alive[:n].sum()} {c.alive[n:n+m].sum()} {c.alive[n+m:].sum()} t {t1-begun:.3f} {time.monotonic()-t1:.3f}"
        if parse is None:
            return None
        edges = parse.links.copy()
        edges[:, EDGE] = self.plan.edge_relations[edges[:, EDGE]]
        penalty = settle(self.tables, pose, parse.tokens, edges)
        pool = np.column_stack([inclusion.tokens["role"], inclusion.tokens["mean"], inclusion.soft])
        return Figure(parse, pose, penalty, pool)

    def inked(self, figure: Figure, kind: int) -> Table:
        tokens = figure.parse.tokens
        return tokens[(self.tables.roles["kind"][tokens["role"]] == kind) & (tokens["track"] >= 0)]

    def claim(self, figure: Figure, change: int) -> None:
        lines, marks = self.inked(figure, LINE), self.ink.marks
        claim(self.ink, np.column_stack([lines["track"], lines["start"], lines["end"]]), change)
        marks["claims"][np.isin(marks["place"], marks["place"][self.inked(figure, MARK)["track"]])] += change
