"""Grows one figure, from a seed or from an earlier parse, and scores it against the unclaimed ink."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from _ngrc.evidence.ink import Ink, claim, has_fresh_ink
from _ngrc.extension.extension import extend, resume, revalue
from _ngrc.extension.linking import EDGE
from _ngrc.extension.pool import clear, make_pool
from _ngrc.extension.seeds import plant
from _ngrc.kernels.kernel import Record, Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.parts.tokens import TOKEN
from _ngrc.parts.values import USUAL_BLOT
from _ngrc.plan.plan import Plan
from _ngrc.plan.tables import LINE, Tables
from _ngrc.poses.settling import settle
from _ngrc.search.budget import Budget
from _ngrc.search.figures import Figure
from _ngrc.search.memory import Memory
from _ngrc.search.significance import significance
from _ngrc.selection.inclusion import UNBIASED, Bias, Inclusion, Parse
from _ngrc.selection.lattices import idle_dummies, is_plain
from _ngrc.tuning import Weights

HOPE, DOUBT = 2.0, -2.5  # what a bold and a lean proposal add to each part's value
COSTLY_POOL = 800  # from which a figure is too costly to grow anew
_MOST_TOKENS = 250_000
_INTERIOR = 12.0  # the coldness of a part that there is no reason to change
_MOST_CHOICES = 3
_EDGES_KEPT = (1.0, 0.45, 0.2)  # of the usual bounds on an edge's cost, while a pool is a tangle
_FIRST_ROOM = 380
_LARGE_POOL = 1500
_MILDEST = 0.5  # of the penalties, for a rough figure
_BOLDNESS = 2.0  # the bareness that hope adds
_DOUBTFUL = 1.0  # a misfit
_SAME_POSE = 0.05  # in lengths of a part


def _areas(tokens: Table) -> Table:
    a, b, c, d = tokens["mean"][:, :4].T
    areas: Table = np.abs(a * d - b * c) + 1e-9
    return areas


def _lengths(lines: Table) -> Table:
    """How much of some lines is missing, and how long they are."""
    lengths = np.hypot(*lines["mean"][:, :2].T)
    return np.array([lengths @ (1 - lines["inked"]), lengths.sum()])


def _without(tokens: Table, is_dropped: Table) -> Table:
    """The parts of a dropped token go with it. The root stays."""
    is_kept = ~is_dropped
    is_kept[0] = True
    while (is_orphan := is_kept[1:] & ~is_kept[tokens["whole"][1:]]).any():
        is_kept[1:] &= ~is_orphan
    kept: Table = tokens[is_kept]
    kept["whole"][1:] = (np.cumsum(is_kept) - 1)[kept["whole"][1:]]
    return kept


class Grower:
    def __init__(self, plan: Plan, tables: Tables, ink: Ink, budget: Budget) -> None:
        self.plan, self.tables, self.ink, self.budget = plan, tables, ink, budget
        capacity = min(6000 + 25 * (len(ink.tracks) + len(ink.marks)), _MOST_TOKENS)
        self.pool = make_pool(capacity, len(ink.tracks))
        self._memory = Memory(budget)

    def grow(self, seed: Record, start: Record, *, lenient: bool = False) -> Figure | None:
        is_planted = plant(self.tables, self.ink, self.pool, seed, start)
        return self._grow_in_rounds(int(start["pose"]), lenient) if is_planted else None

    def outermost(self, figure: Figure) -> Figure:
        """Upward extension: the figure, or the whole that it turns out to be a part of."""
        for whole in self._wholes_of(figure):
            missing, length = (_lengths(self.lines(whole)) - _lengths(self.lines(figure))).tolist()
            added = len(self.lines(whole)) - len(self.lines(figure))
            inked = self.lines(whole)["inked"].sum() - self.lines(figure)["inked"].sum()
            if (
                whole.score > figure.score + 1
                and whole.significance > figure.significance
                and inked >= added / 2
                and missing < 2 * USUAL_BLOT + 0.15 * length
            ):
                return self.outermost(self.regrow(whole))
        return figure

    @contextmanager
    def venturing(self, bareness: float) -> Iterator[None]:
        """Lets extension go so much farther without ink."""
        ink = self.ink
        self.ink = ink._replace(weights=ink.weights._replace(barest=ink.weights.barest + bareness))
        yield
        self.ink = ink

    def _wholes_of(self, figure: Figure) -> Iterator[Figure]:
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
        return self._memory.recall(lambda: self._rounds(pose, lenient), self.ink, self.pool, (pose, lenient))

    def _rounds(self, pose: int, lenient: bool) -> Figure | None:
        figure, room = None, _FIRST_ROOM
        # Pruning keeps each pool in proportion to what has been found so far.
        while True:
            is_done = self._extend(room, self.ink)
            found = self._choose(pose, lenient)
            if found and (figure is None or found.score > figure.score):
                has_grown, figure = figure is None or found.score > figure.score + 5, found
                if found.significance < 0 or not has_grown:
                    return evolve(figure, is_regrown=not has_grown)
            elif figure or room > _FIRST_ROOM:
                return figure and evolve(figure, is_regrown=True)
            if is_done or lenient or self._is_full():
                # Rounds of this size have each been a regrowth already.
                return figure and evolve(figure, is_regrown=len(figure.pool) > _LARGE_POOL)
            if figure:
                self._resume_at_frontier(figure)
            room = max(room, self._room(figure)) if figure else 3 * room

    def regrow(self, figure: Figure) -> Figure:
        """Extend a figure again from its fitted poses, which predict better than its seed did."""
        if figure.is_regrown or self.budget.is_late():
            return figure
        return self._grown_again(figure, figure.parse.tokens, least_gain=0)

    def unanchored(self, figure: Figure) -> Figure:
        """Regrow with the whole's place forgotten, as the seed may not be the first of its chain."""
        if self.budget.is_late():
            return figure
        tokens = figure.parse.tokens.copy()
        tokens["covariance"][0] = np.diag(np.square([10, 10, 10, 10, 1000, 1000])) * np.sum(
            tokens["mean"][0, :4] ** 2
        )
        return self._grown_again(figure, tokens, least_gain=2)

    def biased(self, figure: Figure, hope: float) -> Figure:
        """Regrow with each line worth `hope` more, and tolerances as tight as the figure was drawn.

        New parts look worse than they are until they have been fitted, and old ones better.
        """
        weights = self.ink.weights._replace(barest=self.ink.weights.barest + _BOLDNESS * (hope > 0))
        self._resume_at_frontier(figure)
        severity = max(1 / figure.roughness, _MILDEST)
        bias = Bias(hope, min(severity, 1) if hope > 0 else severity)
        return self._round(figure.pose, self._room(figure), weights, bias) or figure

    def reopened(self, figure: Figure, is_dropped: Table, hope: float) -> Figure | None:
        """Regrow without some tokens and their parts, and trust only ink that is just where it should be."""
        weights = self.ink.weights._replace(barest=self.ink.weights.barest + _BOLDNESS, doubtful=_DOUBTFUL)
        self._resume(_without(figure.parse.tokens, is_dropped))
        return self._round(figure.pose, self._room(figure), weights, Bias(hope, 1.0))

    def regrown_freely(self, figure: Figure, least_share: float) -> Figure:
        """Regrow for as long as that adds more than a share of its tokens."""
        while not self.budget.is_late():
            before, figure = figure, self._grown_again(figure, figure.parse.tokens, least_gain=0)
            if len(figure.parse.tokens) <= (1 + least_share) * len(before.parse.tokens):
                break
        return figure

    def joined(self, figure: Figure, others: list[Figure]) -> Figure | None:
        """Regrow with the parts of other figures in the pool: all that need no place in a whole."""
        tokens = figure.parse.tokens
        for other in others:
            own, apart = other.parse.tokens, _SAME_POSE * other.size
            is_placed = self.tables.are_placed(own["role"])
            # Roles are one more axis, so spread out that only tokens of one role can be near.
            known, sought = (
                np.column_stack([each["mean"], apart * each["role"] * 2]) for each in (tokens, own)
            )
            is_known = KDTree(known).query(sought, p=np.inf)[0] < apart
            loose = _without(own, (is_placed | is_known) & (own["whole"] == 0))[1:]
            loose["whole"][loose["whole"] > 0] += len(tokens) - 1
            tokens = np.concatenate([tokens, loose])
        if len(tokens) > COSTLY_POOL:
            return None
        self._resume(tokens)
        return self._round(figure.pose, _FIRST_ROOM + 5 * len(tokens), self.ink.weights, UNBIASED)

    def afresh(self, figure: Figure) -> Figure | None:
        """Grow again from the whole's pose alone."""
        root = figure.parse.tokens[:1].copy()
        root["covariance"] *= 2
        self._resume(root)
        return self._grow_in_rounds(figure.pose, False)

    def _grown_again(self, figure: Figure, tokens: Table, least_gain: float) -> Figure:
        self._resume(tokens)
        again = self._round(figure.pose, self._room(figure), self.ink.weights, UNBIASED)
        return again if again and again.score > figure.score + least_gain else figure

    def _round(self, pose: int, room: int, weights: Weights, bias: Bias) -> Figure | None:
        """Extend the pool once, under some weights of its own, and choose."""

        def extend_and_choose() -> Figure | None:
            self._extend(room, self.ink._replace(weights=weights))
            return self._choose(pose, False, bias)

        return self._memory.recall(extend_and_choose, self.ink, self.pool, (pose, room, weights, bias))

    def revalued(self, figure: Figure) -> Figure:
        """The same parse, scored against the claims as they are now."""
        tokens = figure.parse.tokens.copy()
        revalue(self.ink, tokens)
        parse = evolve(figure.parse, tokens=tokens)
        return evolve(
            figure,
            parse=parse,
            significance=self._significance(figure.pose, parse, figure.edges),
            is_regrown=False,
        )

    def _significance(self, pose: int, parse: Parse, edges: Table) -> float:
        if len(parse.tokens) == 1:  # A stroke that is sought on its own is no coincidence.
            return math.inf
        return significance(self.tables, self.ink, pose, parse.tokens.copy(), edges)

    def _room(self, figure: Figure) -> int:
        return _FIRST_ROOM + 5 * len(figure.parse.tokens)

    def _resume(self, tokens: Table) -> None:
        clear(self.pool, float(np.median(np.hypot(*tokens["mean"][:, :2].T))))
        resume(self.pool, tokens)

    def _resume_at_frontier(self, figure: Figure) -> None:
        """Resume a figure, and leave for last its sound parts that have no unexplained ink around them."""
        tokens = figure.parse.tokens
        with self.claiming(figure):
            is_frontier = has_fresh_ink(self.ink, np.ascontiguousarray(tokens["mean"]), 1.2)
        self._resume(tokens)
        is_sound = (tokens["seen"] == 0) & (tokens["value"] == 0) | (
            tokens["value"] > self.ink.weights.line / 2
        )
        self.pool.tokens["coldness"][: len(tokens)] = _INTERIOR * (is_sound & ~is_frontier)

    def _extend(self, room: int, ink: Ink) -> bool:
        """False if the pool had to stop growing."""
        state, tokens = self.pool.state[0], self.pool.tokens
        while True:
            goal = int(1.2 * state["count"]) + 100
            if extend(self.tables, ink, self.pool, state["fits"] + 20 * goal, goal):
                return True
            # Rivals for ink are what make a choice hard. Pruning soon disposes of the other tokens.
            load = 0.8 * np.count_nonzero(tokens["seen"][: state["count"]]) + 0.2 * state["count"]
            is_crowded = load > room and not (room > _FIRST_ROOM and is_plain(tokens[: state["count"]]))
            if self._is_full() or state["count"] < goal or is_crowded:
                return False

    def _is_full(self) -> bool:
        """Whether the pool has no room for more tokens, or there would be no time to choose among them."""
        count = int(self.pool.state[0]["count"])
        is_full = count > len(self.pool.tokens) - 1000
        self.budget.was_cut_short |= is_full
        return is_full or self.budget.is_late(count)

    def _choose(self, pose: int, lenient: bool, bias: Bias = UNBIASED) -> Figure | None:
        tokens = self.pool.tokens[: self.pool.state[0]["count"]]
        if len(tokens) > _LARGE_POOL and len(idle := idle_dummies(self.tables, tokens)):
            tokens["pruned"][idle] = True
            if figure := self._choose_among_all(pose, lenient, bias):
                return figure
            tokens["pruned"][idle] = False
        return self._choose_among_all(pose, lenient, bias)

    def _choose_among_all(self, pose: int, lenient: bool, bias: Bias) -> Figure | None:
        self.budget.work += int(self.pool.state[0]["fits"] + self.pool.state[0]["tracks"] // 3)
        inclusion, figure = self._untangled(lenient, bias), None
        if inclusion is None:
            return None
        for _ in range(_MOST_CHOICES):
            parse = inclusion.solve(self.budget.time_left())
            if parse is None:
                break
            edges = np.column_stack([self.plan.edge_relations[parse.links[:, EDGE]], parse.links[:, 1:]])
            areas = _areas(parse.tokens)
            penalty = settle(self.tables, pose, parse.tokens, edges)
            pool = np.column_stack([inclusion.tokens["role"], inclusion.tokens["mean"], inclusion.soft])
            found = Figure(parse, pose, edges, penalty, self._significance(pose, parse, edges), pool)
            figure = found if figure is None or found.score > figure.score else figure
            # Links that each fit may not fit together, and then the frames around them collapse.
            strains = np.log(areas / _areas(parse.tokens))[parse.links[:, 1:]].sum(axis=1)
            if found.roughness < 3 or strains.max(initial=0) < 3 or self.budget.is_late():
                break
            inclusion.forbid_link(strains)
        self.budget.work += inclusion.work
        return figure

    def _untangled(self, lenient: bool, bias: Bias) -> Inclusion | None:
        """Very many edges for few tokens are mostly chance fits, and slow to solve. The worst are dropped."""
        weights = self.ink.weights
        for share in _EDGES_KEPT:
            fewer = weights._replace(
                worst_edge=share * weights.worst_edge, worse_edge=share * weights.worse_edge
            )
            ink = self.ink._replace(weights=fewer)
            inclusion = Inclusion(self.plan, self.tables, ink, self.pool, lenient=lenient, bias=bias)
            if inclusion.work <= 8 * len(inclusion.tokens) + 8000:
                return inclusion
            self.budget.work += inclusion.work // 4
        return None

    def lines(self, figure: Figure) -> Table:
        tokens = figure.parse.tokens
        lines: Table = tokens[self.tables.roles["kind"][tokens["role"]] == LINE]
        return lines

    def claim(self, figure: Figure, change: int) -> None:
        self.claim_tokens(figure.parse.tokens, change)

    def claim_tokens(self, tokens: Table, change: int) -> None:
        marks, is_seen = self.ink.marks, tokens["seen"] > 0
        lines = tokens[is_seen & ~tokens["is_mark"]]
        stretches = np.column_stack([lines["track"], lines["start"], lines["end"]])
        claim(self.ink, stretches.astype(np.float64, order="C"), change)
        places = marks["place"][tokens["track"][is_seen & tokens["is_mark"]]]
        marks["claims"][np.isin(marks["place"], places)] += change

    def claim_all(self, figures: list[Figure], change: int) -> None:
        for figure in figures:
            self.claim(figure, change)

    @contextmanager
    def claiming(self, figure: Figure) -> Iterator[None]:
        self.claim(figure, 1)
        yield
        self.claim(figure, -1)
