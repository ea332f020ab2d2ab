"""Grows one figure, from a seed or from an earlier parse, and scores it against the unclaimed ink."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import numpy as np
from attrs import evolve, frozen

from runtime.affine import IDENTITY, Affine
from runtime.engine.extension import extend, resume, revalue
from runtime.engine.inclusion import Inclusion, Parse
from runtime.engine.ink import Ink, claim
from runtime.engine.kernel import Record, Table
from runtime.engine.lattices import idle_dummies, is_plain
from runtime.engine.linking import EDGE
from runtime.engine.pen import PEN
from runtime.engine.plan import Plan
from runtime.engine.seeds import plant
from runtime.engine.settling import settle
from runtime.engine.significance import significance
from runtime.engine.tables import LINE, MARK, Tables
from runtime.engine.tokens import TOKEN, clear, make_pool

_MOST_TOKENS = 250_000
BOLD = [2.0, 2.0]
_FIRST_ROOM = 380
_LARGE_POOL = 1500
_SECONDS_FOR_A_TOKEN = 2e-4


@frozen(eq=False)
class Figure:
    parse: Parse
    pose: int  # which of the plan's poses it lies in
    edges: Table  # rows of a relation and its two tokens
    penalty: float
    significance: float
    pool: Table  # the role, pose and inclusion value of each token that it was chosen from
    is_regrown: bool = False

    @property
    def score(self) -> float:
        """The definite match (section 6.2)."""
        return float(self.parse.tokens["value"].sum()) - self.penalty

    @property
    def size(self) -> float:
        """The usual length of its visible parts."""
        tokens = self.parse.tokens
        return (
            float(np.median(np.hypot(*tokens["mean"][:, :2].T)[tokens["seen"] > 0]))
            if tokens["seen"].any()
            else 0.0
        )

    @property
    def weight(self) -> float:
        """The match, scaled by the root of the figure's size. Of two like figures, the larger comes first."""
        return max(self.score, 1.0) * math.sqrt(self.size / (10 * PEN))

    @property
    def box(self) -> tuple[Table, Table]:
        """The least and the greatest coordinates of its visible parts."""
        means = self.parse.tokens["mean"][(self.parse.tokens["value"] != 0) | (len(self.parse.tokens) == 1)]
        reaches = np.abs(means[:, :2]) / 2
        return (means[:, 4:] - reaches).min(axis=0, initial=np.inf), (means[:, 4:] + reaches).max(
            axis=0, initial=-np.inf
        )


class Grower:
    def __init__(self, plan: Plan, tables: Tables, ink: Ink, deadline: float | None) -> None:
        self.plan, self.tables, self.ink, self._deadline = plan, tables, ink, deadline
        self.pool = make_pool(
            min(6000 + 25 * (len(ink.tracks) + len(ink.marks)), _MOST_TOKENS), len(ink.tracks)
        )
        self._hope = 0.0
        self.work = 0  # fits made and variables solved for
        self.was_full = False  # of tokens, or of time

    def time_left(self) -> float | None:
        return None if self._deadline is None else self._deadline - time.monotonic()

    def grow(self, seed: Record, start: Record, *, lenient: bool = False) -> Figure | None:
        is_planted = plant(self.tables, self.ink, self.pool, seed, start)
        return self._grow_in_rounds(int(start["pose"]), lenient) if is_planted else None

    def wholes_of(self, figure: Figure) -> Iterator[Figure]:
        """Upward extension: the figures that this one could be a part of."""
        part = figure.parse.tokens[0]
        for pose, role, frame in self.plan.wholes_above(int(part["role"])):
            link, whole = self.tables.relations[self.tables.roles["con"][role]], np.zeros(1, TOKEN)
            node = Affine(*part["mean"]) @ frame
            carry = link["backward"] @ np.kron(np.eye(3), node.as_matrix()[:2, :2])
            whole["mean"], whole["covariance"] = (
                link["backward"] @ node.as_six(),
                2 * carry @ link["spread"] @ carry.T,
            )
            whole["role"], whole["whole"], whole["track"] = (
                self.plan.role_number[self.plan.poses[pose][0]],
                -1,
                -1,
            )
            if frame.distance(IDENTITY) < 1e-6:  # In any other frame its parts would change their roles.
                whole = np.concatenate([whole, figure.parse.tokens])
                whole["whole"][1:] += 1
                whole["role"][1] = role
            self._resume(whole)
            if found := self._grow_in_rounds(pose, False):
                yield found

    def _grow_in_rounds(self, pose: int, lenient: bool) -> Figure | None:
        figure, room = None, _FIRST_ROOM
        # Pruning keeps each pool in proportion to what has been found so far.
        while True:
            is_done = self._extend(room)
            found = self._choose(pose, lenient)
            if found and (figure is None or found.score > figure.score):
                has_grown, figure = figure is None or found.score > figure.score + 5, found
                if found.significance < 0 or not has_grown:
                    return evolve(figure, is_regrown=not has_grown)
            elif figure or room > _FIRST_ROOM:
                return figure and evolve(figure, is_regrown=True)
            if is_done or lenient or self.is_late() or self.was_full:
                # Rounds of this size have each been a regrowth already.
                return figure and evolve(figure, is_regrown=len(figure.pool) > _LARGE_POOL)
            if figure:
                self._resume(figure.parse.tokens)
            room = max(room, self._room(figure)) if figure else 3 * room

    def regrow(self, figure: Figure) -> Figure:
        """Extend a figure again from its fitted poses, which predict better than its seed did."""
        if figure.is_regrown or self.is_late():
            return figure
        return self._grown_again(figure, figure.parse.tokens, least_gain=0)

    def unanchored(self, figure: Figure) -> Figure:
        """Regrow with the whole's place forgotten, as the seed may not be the first of its chain."""
        tokens = figure.parse.tokens.copy()
        tokens["covariance"][0] = np.diag(np.square([10, 10, 10, 10, 1000, 1000])) * np.sum(
            tokens["mean"][0, :4] ** 2
        )
        return self._grown_again(figure, tokens, least_gain=2)

    def hopeful(self, figure: Figure) -> Figure:
        """Grow boldly, and then soberly. New parts look worse than they are until they have been fitted."""
        ink = self.ink
        self.ink = ink._replace(weights=ink.weights._replace(barest=ink.weights.barest + BOLD[0]))
        self._resume(figure.parse.tokens)
        self._extend(self._room(figure))
        self.ink, self._hope = ink, BOLD[1]
        bold = self._choose(figure.pose, False)
        self._hope = 0.0
        if bold and len(bold.parse.tokens) != len(figure.parse.tokens):
            bold = self.regrow(bold)
        return bold if bold and bold.score > figure.score else figure

    def afresh(self, figure: Figure) -> Figure:
        """Grow again from the whole's pose alone."""
        root = figure.parse.tokens[:1].copy()
        root["covariance"] *= 2
        self._resume(root)
        again = self._grow_in_rounds(figure.pose, False)
        return self.regrow(again) if again and again.score > figure.score - 5 else figure

    def _grown_again(self, figure: Figure, tokens: Table, least_gain: float) -> Figure:
        self._resume(tokens)
        self._extend(self._room(figure))
        again = self._choose(figure.pose, False)
        return again if again and again.score > figure.score + least_gain else figure

    def revalued(self, figure: Figure) -> Figure:
        """The same parse, scored against the claims as they are now."""
        tokens = figure.parse.tokens.copy()
        revalue(self.ink, tokens)
        parse = evolve(figure.parse, tokens=tokens)
        return evolve(
            figure, parse=parse, significance=self._significance(figure.pose, parse), is_regrown=False
        )

    def _edges(self, parse: Parse) -> Table:
        return np.column_stack([self.plan.edge_relations[parse.links[:, EDGE]], parse.links[:, 1:]])

    def _significance(self, pose: int, parse: Parse) -> float:
        if len(parse.tokens) == 1:  # A stroke that is sought on its own is no coincidence.
            return math.inf
        return significance(self.tables, self.ink, pose, parse.tokens.copy(), self._edges(parse))

    def is_late(self) -> bool:
        return self._deadline is not None and time.monotonic() > self._deadline

    def _room(self, figure: Figure) -> int:
        return _FIRST_ROOM + 5 * len(figure.parse.tokens)

    def _resume(self, tokens: Table) -> None:
        clear(self.pool, float(np.median(np.hypot(*tokens["mean"][:, :2].T))))
        resume(self.pool, tokens)

    def _extend(self, room: int) -> bool:
        state, tokens = self.pool.state[0], self.pool.tokens
        while True:
            goal = int(1.2 * state["count"]) + 100
            if extend(self.tables, self.ink, self.pool, state["fits"] + 20 * goal, goal):
                return True
            # Rivals for ink are what make a choice hard. Pruning soon disposes of the other tokens.
            load = 0.8 * np.count_nonzero(tokens["seen"][: state["count"]]) + 0.2 * state["count"]
            is_crowded = load > room and not (room > _FIRST_ROOM and is_plain(tokens[: state["count"]]))
            if state["count"] < goal or is_crowded or self._is_short_of_time():
                self.was_full |= bool(state["count"] > len(tokens) - 1000)
                return False

    def _is_short_of_time(self) -> bool:
        """Whether the pool must stop growing now, if its pattern is to be chosen and written in time."""
        left = self.time_left()
        self.was_full |= left is not None and left < _SECONDS_FOR_A_TOKEN * self.pool.state[0]["count"]
        return left is not None and self.was_full

    def _choose(self, pose: int, lenient: bool) -> Figure | None:
        tokens = self.pool.tokens[: self.pool.state[0]["count"]]
        if len(tokens) > _LARGE_POOL and len(idle := idle_dummies(self.tables, tokens)):
            tokens["pruned"][idle] = True
            if figure := self._choose_among_all(pose, lenient):
                return figure
            tokens["pruned"][idle] = False
        return self._choose_among_all(pose, lenient)

    def _choose_among_all(self, pose: int, lenient: bool) -> Figure | None:
        inclusion = Inclusion(self.plan, self.tables, self.ink, self.pool, lenient=lenient, hope=self._hope)
        # So many edges for so few tokens is a tangle of chance fits, and slow to solve.
        is_tangled = inclusion.work > 8 * len(inclusion.tokens) + 8000
        parse = None if is_tangled else inclusion.solve(self.time_left())
        self.work += int(self.pool.state[0]["fits"]) + inclusion.work
        if parse is None:
            return None
        edges = self._edges(parse)
        penalty = settle(self.tables, pose, parse.tokens, edges)
        pool = np.column_stack([inclusion.tokens["role"], inclusion.tokens["mean"], inclusion.soft])
        return Figure(parse, pose, edges, penalty, self._significance(pose, parse), pool)

    def inked(self, figure: Figure, kind: int, every: bool = False) -> Table:
        tokens = figure.parse.tokens
        found: Table = tokens[(self.tables.roles["kind"][tokens["role"]] == kind) & ((tokens["track"] >= 0) | every)]
        return found

    def claim(self, figure: Figure, change: int) -> None:
        lines, marks = self.inked(figure, LINE), self.ink.marks
        claim(
            self.ink,
            np.column_stack([lines["track"], lines["start"], lines["end"]]).astype(np.float64, order="C"),
            change,
        )
        marks["claims"][np.isin(marks["place"], marks["place"][self.inked(figure, MARK)["track"]])] += change
