"""Reads a compiled grammar into the tables that the search runs on."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from attrs import evolve

from _ngrc.kernels.kernel import Record, Table
from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.captions import without_captions
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar, Template
from _ngrc.model.graphs import gather
from _ngrc.model.lines import chains_of
from _ngrc.plan.far_ends import far_ends
from _ngrc.plan.headings import headings
from _ngrc.plan.starts import starts_of
from _ngrc.plan.subsymbols import Subsymbols
from _ngrc.plan.tables import DUMMY, ITSELF, JOIN, LINE, MARK, MOVE, ROLE, START, WHOLE, Tables
from _ngrc.plan.tangents import smoothly_joined
from _ngrc.plan.twins import twin_turns
from _ngrc.poses import relations
from _ngrc.poses.tokens import BORDERS, OMITS, RUNS_ON

_HOOK_BITS = 62
_ANY_POSE = Fleximap(IDENTITY)


class Plan:
    """Roles and edges are numbered. A role is a node, or a symbol that is sought on its own."""

    def __init__(self, grammar: Grammar, find: Sequence[str]) -> None:
        self.source, grammar = grammar, without_captions(grammar)
        self.grammar, network = grammar, grammar.network
        self.hooks_on = network.hooks_on
        self.nodes_of = gather((node.whole, name) for name, node in network.nodes.items())
        self.edges_of = gather((network.whole_of(network.ends(edge)[0]), edge) for edge in network.edges)
        self.chains = chains_of(grammar)
        self.find = list(dict.fromkeys(find))
        self.roles = list(self.find)
        wholes: list[str] = []
        for role in self.roles:
            if self.kind(part := self.part(role)) == WHOLE and part not in wholes:
                wholes.append(part)
                self.roles += self.nodes_of.get(part, [])
        self.edges = [edge for whole in wholes for edge in self.edges_of.get(whole, [])]
        self.role_number = {role: number for number, role in enumerate(self.roles)}
        self.edge_number = {edge: number for number, edge in enumerate(self.edges)}
        self.templates: list[Template] = []
        self._relations: list[Record] = []
        self._known: dict[tuple[Fleximap, bool, bool], int] = {}

        # A token's hooks are numbered: its symbol's own first, then its node's.
        self.hooks = [self._inner_hooks(role) + self.outer_hooks(role) for role in self.roles]
        slots = {hook: slot for hooks in self.hooks for slot, hook in enumerate(hooks)}
        self.hook_counts = np.array([len(hooks) for hooks in self.hooks])
        self.edge_slots = self._by_edge(
            [[slots[network.edges[e].first], slots[network.edges[e].second]] for e in self.edges]
        )
        self.on_symbol = self._by_edge(
            [[end in grammar.symbols for end in network.ends(e)] for e in self.edges]
        )
        self.edge_relations = np.array([self.relation(grammar.edges[e].rel) for e in self.edges], np.int64)
        counts = {hook: len(edges) for hook, edges in network.edges_at.items()}
        # The nats that it takes to say which edge a hook has, half from each end.
        self.edge_choices = np.array(
            [
                math.log(counts[network.edges[e].first] * counts[network.edges[e].second]) / 2
                for e in self.edges
            ]
        )
        self.subsymbols = Subsymbols(grammar, self.edge_number, self.edge_slots)

        self.running_on = self._running_on()
        self.corners = np.array([self._is_corner(role) for role in self.roles])
        self.orbits = np.array([self._orbit(role) for role in self.roles])

        self._turns = {role: self._twin_turns(role) for role in self.roles}
        self._twins: list[int] = []
        self._moves: list[tuple[float, ...]] = []
        self._joins: list[tuple[float, ...]] = []
        self._roles = np.array([self._role(role) for role in self.roles], ROLE)
        self.has_lattices = bool((self._roles["style"] & BORDERS).any())
        self.names_fills = any(grammar.nodes[role].fill for role in self.roles if role in grammar.nodes)
        self.poses = [
            (symbol, pose) for symbol in self.find for pose in grammar.symbols[symbol].poses or (_ANY_POSE,)
        ]
        self._starts = np.array(
            [s for number in range(len(self.poses)) for s in starts_of(self, number)], START
        )

    def tables(self, into_ink: Affine) -> Tables:
        """`into_ink` takes the image's pixels to the engine's."""
        return Tables(
            self._roles,
            np.array(self._moves, MOVE),
            np.array(self._joins, JOIN),
            np.array(self._relations, relations.RELATION),
            np.array([relations.pose(pose, into_ink) for _, pose in self.poses], relations.POSE),
            self._starts,
            np.array(self._twins, np.int64),
        )

    def wholes_above(self, root: int) -> Iterator[tuple[int, int, Affine]]:
        """Each way for one sought symbol to be a part of another: a pose, a role and a reframing."""
        grammar, symbol = self.grammar, self.roles[root]
        frames = sorted(grammar.symbols[symbol].group, key=IDENTITY.distance)
        for pose, (whole, _) in enumerate(self.poses):
            nodes = self.nodes_of.get(whole, []) if self.kind(whole) == WHOLE else []
            nodes = [
                node for node in nodes if self.part(node) == symbol and self.holds(grammar.nodes[node].con)
            ]
            places: list[Affine] = []
            for frame, node in itertools.product(frames, nodes):
                place = frame @ grammar.nodes[node].con.nominal.inverse()
                if place.determinant > 0 and all(place.distance(known) > 1e-6 for known in places):
                    places += [place @ turn for turn in grammar.symbols[whole].group]
                    yield pose, self.role_number[node], frame

    def part(self, role: str) -> str:
        node = self.grammar.network.nodes.get(role)
        return node.part if node else role

    def _is_joint(self, role: str) -> bool:
        """Whether a role is a dummy that only its neighbours hold in place."""
        node = self.grammar.nodes.get(role)
        return node is not None and self.kind(self.part(role)) == DUMMY and not self.holds(node.con)

    def _runs_straight_on(self, role: str, kinds: Collection[int]) -> bool:
        """Whether a line goes on into a neighbour of these kinds, or two of them meet at a joint in a row."""
        beside = [
            (hook, far.place)
            for hook in self.outer_hooks(role)
            for far in far_ends(self.grammar, hook)
            if self.holds(far.rel) and self.kind(self.part(far.owner)) in kinds
        ]
        steps = [place for _, place in beside] if self.kind(self.part(role)) == LINE else []
        if self._is_joint(role):
            pairs = itertools.combinations(beside, 2)
            steps = [a.inverse() @ b for (one, a), (other, b) in pairs if one != other]
        return any(abs(step.b) + abs(step.f) < 0.1 and abs(step.e) > 0.5 for step in steps)

    def _running_on(self) -> set[str]:
        """The roles that may be only a piece of a stroke, as a neighbour may continue them."""
        kinds = {role: (LINE, WHOLE) if self._is_joint(role) else (LINE,) for role in self.roles}
        straight = [role for role in self.roles if self._runs_straight_on(role, kinds[role])]
        joints = (hook for role in straight if self._is_joint(role) for hook in self.outer_hooks(role))
        roles = {*straight, *(far.owner for hook in joints for far in far_ends(self.grammar, hook))}
        roles |= set(smoothly_joined(self))
        return roles | {node for role in roles for node in self.nodes_of.get(self.part(role), [])}

    def _style(self, role: str) -> int:
        node, style = self.grammar.nodes.get(role), RUNS_ON * (role in self.running_on)
        if node is None or not node.omissible:
            return style
        # An inner line has one of its kind on each side.
        kin = [
            any(self._are_repetitions(role, far.owner) for far in far_ends(self.grammar, hook))
            for hook in self.outer_hooks(role)
        ]
        return style | (OMITS if sum(kin) > 1 else BORDERS)

    def _are_repetitions(self, one: str, other: str) -> bool:
        nodes = self.grammar.nodes
        return one in nodes and other in nodes and nodes[one].name == nodes[other].name

    def _step(self, edge: str) -> float:
        """The direction of a free step between repetitions, in the second's frame. Else infinity."""
        rel, (first, second) = self.grammar.edges[edge].rel, self.grammar.network.ends(edge)
        is_free = any(way.free and way.name in ("along", "across") for way in rel.ways)
        is_step = is_free and self.holds(rel) and self._are_repetitions(first, second)
        stages = {self.grammar.nodes[end].index[-1:] for end in (first, second)} if is_step else set()
        is_ranged = bool(stages & {("more",), ("last",)}) and math.hypot(rel.nominal.e, rel.nominal.f) > 1e-9
        return math.atan2(rel.nominal.f, rel.nominal.e) if is_ranged else math.inf

    def _is_corner(self, role: str) -> bool:
        is_meeting = self._is_joint(role) and len(self.outer_hooks(role)) > 1
        return is_meeting and not self._runs_straight_on(role, (LINE, MARK, WHOLE, DUMMY))

    def _twin_turns(self, role: str) -> list[Affine]:
        if role not in self.grammar.nodes or self.holds(self.grammar.nodes[role].con):
            return []
        return twin_turns(self.grammar, role, is_dummy=self.kind(self.part(role)) == DUMMY)

    def _orbit(self, role: str) -> int:
        """The least role that a symmetry of its whole takes this one to."""
        symmetries = (
            self.grammar.symbols[self.grammar.network.whole_of(role)].symmetries
            if role in self.grammar.nodes
            else ()
        )
        return min(
            self.role_number[name] for name in (role, *(s.automorphism.get(role, role) for s in symmetries))
        )

    def _by_edge(self, pairs: Sequence[Sequence[int]]) -> Table:
        return np.array(pairs, np.int64).reshape(-1, 2)

    def kind(self, symbol: str) -> int:
        template = self.grammar.symbols[symbol].template
        if symbol in self.chains or (template and template.shape == "bar"):
            return LINE
        return MARK if template else WHOLE if symbol in self.hooks_on else DUMMY

    def _inner_hooks(self, role: str) -> list[str]:
        return self.hooks_on[self.part(role)] if self.kind(self.part(role)) == WHOLE else []

    def outer_hooks(self, role: str) -> list[str]:
        return self.hooks_on.get(role, []) if role in self.grammar.nodes else []

    def relation(self, fleximap: Fleximap, *, of_edge: bool = True, held: bool = False) -> int:
        if (key := (fleximap, of_edge, held)) not in self._known:
            self._known[key] = len(self._relations)
            self._relations.append(relations.relation(fleximap, of_edge=of_edge, held=held))
        return self._known[key]

    def holds(self, fleximap: Fleximap) -> bool:
        return bool(self._relations[self.relation(fleximap)]["holds"])

    def _is_held_by_edges(self, node: str) -> bool:
        return any(
            self.holds(far.rel) for hook in self.outer_hooks(node) for far in far_ends(self.grammar, hook)
        )

    def _add_moves(self, hooks: Sequence[str], first_bit: int, *, inner: bool) -> None:
        made: set[tuple[int, bool, str]] = set()
        first = len(self._moves)
        for bit, hook in enumerate(hooks, first_bit):
            ways, total = [], 0
            twins: list[tuple[str, Affine]] = []
            for _, _, owner, forward, rel, place in far_ends(self.grammar, hook):
                if any(owner == other and place.distance(twin) < 1e-6 for other, twin in twins):
                    continue
                twins += [(owner, place @ turn) for turn in self._turns.get(owner, [])]
                total += 1
                # An edge with no geometry says nothing of where to look, but a whole can look by `con`.
                if owner in self.grammar.nodes and (inner or self.holds(rel)):
                    ways.append((rel if self.holds(rel) else _ANY_POSE, forward, owner))
            optional, choice = (
                len(ways) < total or (inner and total > 1),
                0.0 if inner else math.log(len(ways) or 1),
            )
            for rel, forward, owner in ways:
                target, alone = self.role_number[owner], not self._is_held_by_edges(owner)
                for heading, cost in headings(rel):
                    link = self.relation(heading)
                    if not (inner and (link, forward, owner) in made):
                        made.add((link, forward, owner))
                        move = link, forward, target, bit % _HOOK_BITS, optional, alone, choice + cost
                        self._moves.append(move)
        if inner:  # A whole's lines come first, as they say where its other parts are.
            self._moves[first:] = sorted(self._moves[first:], key=lambda move: self._is_whole(int(move[2])))

    def _is_whole(self, role: int) -> bool:
        return self.kind(self.part(self.roles[role])) == WHOLE

    def _role(self, role: str) -> tuple[int, ...]:
        grammar, part = self.grammar, self.part(role)
        kind, template = self.kind(part), grammar.symbols[part].template
        if template and role in grammar.nodes:
            template = evolve(template, matching=grammar.nodes[role].matching)
        if kind == MARK and template and template not in self.templates:
            self.templates.append(template)
        outer = len(self._moves)
        self._add_moves(self.outer_hooks(role), 0, inner=False)
        inner = len(self._moves)
        self._add_moves(self._inner_hooks(role), len(self.outer_hooks(role)), inner=True)
        wholes = inner + sum(not self._is_whole(int(move[2])) for move in self._moves[inner:])
        joins, repeats = len(self._joins), False
        is_node = role in grammar.nodes
        for edge in self.edges_of.get(self.grammar.network.whole_of(role), []) if is_node else []:
            first, second = (
                self.role_number[end] if end in grammar.nodes else ITSELF
                for end in grammar.network.ends(edge)
            )
            if (first if second == ITSELF else second) == self.role_number[role]:
                self._joins.append(
                    (
                        self.edge_number[edge],
                        self.relation(grammar.edges[edge].rel),
                        first,
                        second,
                        self._step(edge),
                    )
                )
                # An invisible token that follows itself on the spot stands for any number of copies.
                repeats |= (
                    first == second
                    and kind == DUMMY
                    and grammar.edges[edge].rel.nominal.distance(IDENTITY) < 1e-6
                )
        for edge in self.edges_of.get(part, []) if kind == WHOLE else []:
            if grammar.network.ends(edge) == (part, part):
                self._joins.append(
                    (self.edge_number[edge], self.relation(_ANY_POSE), ITSELF, ITSELF, math.inf)
                )
        con = self.relation(grammar.nodes[role].con if is_node else _ANY_POSE, of_edge=False)
        number = self.templates.index(template) if kind == MARK and template else -1
        twins = len(self._twins)
        self._twins += [self.relation(Fleximap(turn)) for turn in self._turns[role]]
        ranges = (outer, inner, wholes, len(self._moves), joins, len(self._joins), twins, len(self._twins))
        return (kind, con, number, repeats, *ranges, self._style(role))
