"""Grows one figure on the unclaimed ink, by extension and selection in turn (section 9.4)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from attrs import evolve
from scipy.spatial import KDTree

from _ngrc.evidence.ink import Ink, has_fresh_ink
from _ngrc.extension.extension import extend, resume
from _ngrc.extension.linking import EDGE
from _ngrc.extension.pool import clear, make_pool
from _ngrc.extension.seeds import plant
from _ngrc.kernels.kernel import Record, Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.plan.plan import Plan
from _ngrc.plan.tables import Tables
from _ngrc.poses.settling import settle, split
from _ngrc.poses.tokens import TOKEN
from _ngrc.search.budget import Budget
from _ngrc.search.figures import Figure
from _ngrc.search.objective import Objective
from _ngrc.search.reading import Reading
from _ngrc.selection.crowding import idle_dummies, is_plain
from _ngrc.selection.inclusion import UNBIASED, Bias, Inclusion
from _ngrc.selection.subsymbol_penalties import penalty_of
from _ngrc.tuning import SEARCHING, Tuning


def _areas(tokens: Table) -> Table:
    a, b, c, d = tokens["mean"][:, :4].T
    areas: Table = np.abs(a * d - b * c) + 1e-9
    return areas


def without(tokens: Table, is_dropped: Table) -> Table:
    """The parts of a dropped token go with it. The root stays."""
    is_kept = ~is_dropped
    is_kept[0] = True
    while (is_orphan := is_kept[1:] & ~is_kept[tokens["whole"][1:]]).any():
        is_kept[1:] &= ~is_orphan
    kept: Table = tokens[is_kept]
    kept["whole"][1:] = (np.cumsum(is_kept) - 1)[kept["whole"][1:]]
    return kept


def together(figure: Figure, others: Sequence[Figure], tables: Tables) -> Table:
    """A figure's tokens, and those of others that need no place in a whole."""
    tokens = figure.tokens
    for other in others:
        own, apart = other.tokens, SEARCHING.same_pose * other.size
        # Roles are one more axis, so spread out that only tokens of one role can be near.
        known, sought = (np.column_stack([each["mean"], apart * each["role"] * 2]) for each in (tokens, own))
        is_known = KDTree(known).query(sought, p=np.inf)[0] < apart
        loose = without(own, (tables.are_placed(own["role"]) | is_known) & (own["whole"] == 0))[1:]
        loose["whole"][loose["whole"] > 0] += len(tokens) - 1
        tokens = np.concatenate([tokens, loose])
    return tokens


class Grower:
    def __init__(self, plan: Plan, tables: Tables, reading: Reading, budget: Budget, tuning: Tuning) -> None:
        self.plan, self.tables, self.reading, self.budget, self.tuning = plan, tables, reading, budget, tuning
        self.objective = Objective(reading, tables, tuning)
        self.guide = tables  # what extension and selection go by
        ink = reading.ink
        capacity = min(6000 + 25 * (len(ink.tracks) + len(ink.marks)), SEARCHING.most_tokens)
        self.pool = make_pool(capacity, len(ink.tracks))

    @property
    def ink(self) -> Ink:
        return self.reading.ink

    @contextmanager
    def tolerating(self, factor: float) -> Iterator[None]:
        """Grow as if the tolerances were so many times wider. The grammar's own still judge a figure."""
        self.guide = self.tables.tolerating(factor)
        try:
            yield
        finally:
            self.guide = self.tables

    def grow(self, seed: Record, start: Record, *, lenient: bool = False) -> Figure | None:
        is_planted = plant(self.guide, self.ink, self.pool, seed, start)
        return self._rounds(int(start["pose"]), lenient) if is_planted else None

    def matured(self, figure: Figure) -> Figure:
        """Grown again from its fitted poses, which predict better than its seed did, and then upwards."""
        if (
            not self.tables.are_placed(figure.visible["role"]).all()
            and len(figure.pool) < SEARCHING.large_pool / 2
        ):
            freed = self.unanchored(figure)
            if freed and freed.worth > figure.worth + 2:
                figure = evolve(freed, is_grown=freed.is_like(figure))
            elif freed and freed.is_like(figure):
                figure = evolve(figure, is_grown=True)
        while not (figure.is_grown or self.budget.is_late()):
            again = self.regrown(figure, figure.tokens)
            if not (again and again.worth > figure.worth):
                break
            figure = evolve(again, is_grown=len(again.tokens) < 1.2 * len(figure.tokens))
        return self.outermost(figure)

    def unanchored(self, figure: Figure) -> Figure | None:
        """Regrown with the whole's place forgotten, as the seed may not be the first of its chain."""
        tokens = figure.tokens.copy()
        spread = np.diag(np.square([10, 10, 10, 10, 1000, 1000]))
        tokens["covariance"][0] = spread * np.sum(tokens["mean"][0, :4] ** 2)
        freed = self.regrown(figure, tokens)
        # The work of a figure is taken for that of its moves, which keep its place.
        return freed and evolve(freed, work=freed.work // SEARCHING.unanchored_work)

    def outermost(self, figure: Figure) -> Figure:
        """Upward extension: the figure, or the whole that it turns out to be a part of."""
        for whole in self._wholes_of(figure):
            if whole.own.ink <= figure.own.ink + self.tuning.promising:
                continue
            (judged,), (part,) = (self.objective.judged([each]) for each in (whole, figure))
            if judged.worth > part.worth + self.tuning.least_gain:
                return self.matured(whole)
        return figure

    def regrown(
        self, figure: Figure, tokens: Table | None = None, bias: Bias = UNBIASED, **changes: float
    ) -> Figure | None:
        """One round from some tokens, or else from the figure's frontier, with `changes` to the weights."""
        if tokens is None:
            self._resume_at_frontier(figure)
        else:
            self._resume(tokens)
        room = self.tuning.first_room + 5 * max(len(figure.tokens), int(self.pool.state[0]["count"]))
        self._extend(room, self.ink._replace(weights=self.ink.weights._replace(**changes)))
        return self._choose(figure.pose, False, bias)

    def _wholes_of(self, figure: Figure) -> Iterator[Figure]:
        part = figure.tokens[0]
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
                whole = np.concatenate([whole, figure.tokens])
                whole["whole"][1:] += 1
                whole["role"][1] = role
            self._resume(whole)
            if found := self._rounds(pose, False):
                yield found

    def _rounds(self, pose: int, lenient: bool) -> Figure | None:
        figure, room = None, self.tuning.first_room
        # Pruning keeps each pool in proportion to what has been found so far.
        while True:
            is_done = self._extend(room, self.ink)
            found = self._choose(pose, lenient)
            if found and (figure is None or found.worth > figure.worth):
                has_grown, figure = figure is None or found.worth > figure.worth + 5, found
                if found.worth < 0 or not has_grown:
                    return evolve(figure, is_grown=not has_grown)
            elif figure or room > self.tuning.first_room:
                return figure and evolve(figure, is_grown=True)
            if is_done or lenient or self._is_full():
                # Rounds of this size have each been a regrowth already.
                return figure and evolve(figure, is_grown=len(figure.pool) > SEARCHING.large_pool)
            if figure:
                self._resume_at_frontier(figure)
            room = max(room, self._room(figure)) if figure else 3 * room

    def _room(self, figure: Figure) -> int:
        return self.tuning.first_room + 5 * len(figure.tokens)

    def _resume(self, tokens: Table) -> None:
        clear(self.pool, float(np.median(np.hypot(*tokens["mean"][:, :2].T))))
        resume(self.pool, tokens)

    def _resume_at_frontier(self, figure: Figure) -> None:
        """Resume a figure, and leave for last its sound parts that have no unexplained ink around them."""
        tokens = figure.tokens
        with self.reading.claiming(tokens):
            is_frontier = has_fresh_ink(self.ink, np.ascontiguousarray(tokens["mean"]), 1.2)
        self._resume(tokens)
        is_sound = (tokens["seen"] == 0) & (tokens["value"] == 0) | (
            tokens["value"] > self.ink.weights.line / 2
        )
        self.pool.tokens["coldness"][: len(tokens)] = SEARCHING.interior * (is_sound & ~is_frontier)

    def _extend(self, room: int, ink: Ink) -> bool:
        """False if the pool had to stop growing."""
        state, tokens = self.pool.state[0], self.pool.tokens
        while True:
            goal = int(1.2 * state["count"]) + 100
            if extend(self.guide, ink, self.pool, state["fits"] + 20 * goal, goal):
                return True
            # Rivals for ink are what make a choice hard. Pruning soon disposes of the other tokens.
            load = 0.8 * np.count_nonzero(tokens["seen"][: state["count"]]) + 0.2 * state["count"]
            is_crowded = load > room and not (
                room > self.tuning.first_room and is_plain(tokens[: state["count"]])
            )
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
        if len(tokens) > SEARCHING.large_pool and len(idle := idle_dummies(self.guide, tokens)):
            tokens["pruned"][idle] = True
            if figure := self._choose_among_all(pose, lenient, bias):
                return figure
            tokens["pruned"][idle] = False
        return self._choose_among_all(pose, lenient, bias)

    def _choose_among_all(self, pose: int, lenient: bool, bias: Bias) -> Figure | None:
        before = self.budget.work
        self.budget.work += int(self.pool.state[0]["fits"] + self.pool.state[0]["tracks"] // 3)
        inclusion, figure = self._untangled(lenient, bias), None
        if inclusion is None:
            return None
        for _ in range(SEARCHING.most_choices):
            parse = inclusion.solve(self.budget.time_left())
            if parse is None:
                break
            edges = np.column_stack([self.plan.edge_relations[parse.links[:, EDGE]], parse.links[:, 1:]])
            areas = _areas(parse.tokens)
            ties = self.tables.ties(pose, parse.tokens, edges)
            penalty, misplacement = split(ties, parse.tokens, min(settle(ties, parse.tokens), 1e9))
            penalty += penalty_of(self.plan, parse.tokens, parse.links, parse.matches)
            pool = np.column_stack([inclusion.tokens["role"], inclusion.tokens["mean"], inclusion.soft])
            work = self.budget.work - before + inclusion.work
            found = self.objective.valued(
                Figure(parse, pose, edges, ties, penalty, pool, work, misplacement=misplacement)
            )
            figure = found if figure is None or found.worth > figure.worth else figure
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
        for share in SEARCHING.edges_kept:
            fewer = weights._replace(
                worst_edge=share * weights.worst_edge, worse_edge=share * weights.worse_edge
            )
            ink = self.ink._replace(weights=fewer)
            inclusion = Inclusion(
                self.plan,
                self.guide,
                ink,
                self.pool,
                self.reading.parts,
                self.tuning,
                lenient=lenient,
                bias=bias,
            )
            if inclusion.work <= 8 * len(inclusion.tokens) + 8000:
                return inclusion
            self.budget.work += inclusion.work // 4
        return None
