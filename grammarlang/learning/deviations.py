"""The deviations that can be learnt, and how new ones are written into the author's text.

A knob multiplies one way of one `flex` entry, wherever that entry applies, or one way that a statement leaves
at its default. What a symmetry maps onto each other shares a knob, which keeps the symmetry exact.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from _ngrc.model.affine import Array
from _ngrc.model.fleximap import Way
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import Partition, gather
from grammarlang.compiler.flex import DEFAULTS
from grammarlang.learning.evidence import Key, fleximaps_of, owner_of
from grammarlang.learning.manuscript import Edit, Manuscript
from grammarlang.syntax import tree as t
from grammarlang.vocabulary import BUNDLES, IN_DEGREES, SHEAR_PER_STRETCH

Slot = tuple[t.Way | t.Statement, str]  # an entry, or a statement that has none for it; and a way's name
_WayAt = tuple[Key, int]

_SET_BY_ON = ("along", "across", "length")  # at the rail's end
_PROBE = 0.1
_NEGLIGIBLE = 0.12  # logarithms this near are written as one


class Deviations:
    def __init__(self, manuscript: Manuscript) -> None:
        self._manuscript = manuscript
        self._partly_set = {
            (_statement_of(manuscript, key), way.name)
            for key, fleximap in fleximaps_of(manuscript.grammar).items()
            for way in fleximap.ways
            if way.source
        }
        self._assign(dict(_slots(manuscript)))
        # An added entry may override what a `repeat` or an earlier `pose` said. Trying is the surest test.
        spoilt = self._spoilt_slots()
        if spoilt:
            self._assign({way: slot for way, slot in self._slots.items() if slot not in spoilt})

    def edits(self, logarithms: Array, digits: int) -> Iterator[Edit]:
        factors = {slot: math.exp(logarithms[knob]) for slot, knob in self._knobs.items()}
        changed = gather((piece, (name, factor)) for (piece, name), factor in factors.items() if factor != 1)
        for piece, ways in changed.items():
            if isinstance(piece, t.Way):
                yield self._rewritten(piece, dict(ways), digits)
            else:
                yield from self._added(piece, dict(ways), digits)

    def tidied(self, logarithms: Array, doubts: Array) -> Array:
        """Without the changes that are slight or within their `doubts`, and with bundles kept whole."""
        tidy, doubts = logarithms.copy(), doubts.copy()
        for piece in dict.fromkeys(piece for piece, _ in self._knobs):
            for names in BUNDLES.values():
                knobs = [self._knobs[piece, name] for name in names if (piece, name) in self._knobs]
                is_bundle = len(knobs) == len(names) or (isinstance(piece, t.Way) and len(knobs) > 1)
                if is_bundle and np.ptp(tidy[knobs]) < 2 * _NEGLIGIBLE:
                    tidy[knobs], doubts[knobs] = tidy[knobs].mean(), doubts[knobs].min()
        return np.where(abs(tidy) > np.maximum(_NEGLIGIBLE, doubts), tidy, 0.0)

    def _assign(self, slots: dict[_WayAt, Slot]) -> None:
        grammar = self._manuscript.grammar
        tied = Partition(
            (slots[one], slots[other]) for one, other in _twins(grammar) if one in slots and other in slots
        )
        leaders = {leader: k for k, leader in enumerate(dict.fromkeys(map(tied.leader, slots.values())))}
        self._slots, self.count = slots, len(leaders)
        self._knobs = {slot: leaders[tied.leader(slot)] for slot in slots.values()}
        self.knobs: Mapping[Key, Sequence[int | None]] = {
            key: [
                self._knobs[slots[key, k]] if (key, k) in slots else None for k in range(len(fleximap.ways))
            ]
            for key, fleximap in fleximaps_of(grammar).items()
        }

    def _spoilt_slots(self) -> set[Slot]:
        manuscript = self._manuscript
        probed = manuscript.compiled_with(self.edits(np.full(self.count, _PROBE), 9))
        if probed is None:
            return {slot for slot in self._knobs if not isinstance(slot[0], t.Way)}
        after, spoilt = fleximaps_of(probed), set()
        for key, fleximap in fleximaps_of(manuscript.grammar).items():
            for k, (old, new) in enumerate(zip(fleximap.ways, after[key].ways, strict=False)):
                wanted = old.deviation * math.exp(_PROBE * ((key, k) in self._slots))
                if new.free != old.free or not math.isclose(new.deviation, wanted, rel_tol=1e-6):
                    spoilt.add((_statement_of(manuscript, key), old.name))
        return {slot for slot in self._knobs if slot in spoilt}

    def _rewritten(self, entry: t.Way, factors: Mapping[str, float], digits: int) -> Edit:
        assert entry.amount is not None
        value = self._manuscript.values.number(entry.amount)
        names: Sequence[str] = BUNDLES.get(entry.name.text, (entry.name.text,))
        # A way of a bundle that later entries always replace goes with the others, or else is dropped.
        live = {name: factors.get(name, 1) for name in names if (entry, name) in self._knobs}
        if len(set(live.values())) == 1:
            live = dict.fromkeys(names, max(live.values()))
        stretched = SHEAR_PER_STRETCH if entry.name.text == "stretch" else 1
        amounts = {
            name: value * factor * (stretched if name == "shear" else 1) for name, factor in live.items()
        }
        text = entry.span.source.text
        rest = text[entry.amount.span.end : entry.span.end]
        written = _entries(amounts, rest.partition("%")[2] if entry.percent else rest, digits)
        return Edit.replacing(entry.span, ", ".join(written))

    def _added(self, statement: t.Statement, factors: Mapping[str, float], digits: int) -> Iterator[Edit]:
        amounts = {name: _default(name) * factors[name] for name in DEFAULTS if name in factors}
        written = []
        if isinstance(statement, t.Edge) and statement.seconds[0].on:
            own = {name: amounts.pop(name) / math.sqrt(2) for name in _SET_BY_ON if name in amounts}
            written = _entries(own, f" of {statement.firsts[0].span.text}", digits)
        words, head = ", ".join(written + _entries(amounts, "", digits)), t.head(statement)
        entries = _own_entries(statement)
        if entries:
            # Later entries win, so the new ones go first if the author has set one end of an edge.
            if any((statement, name) in self._partly_set for name in factors):
                yield Edit(entries[0].span.start, entries[0].span.start, f"{words}, ")
            else:
                yield Edit(entries[-1].span.end, entries[-1].span.end, f", {words}")
        elif isinstance(statement, t.Symbol):
            yield _new_line(self._manuscript, statement, f"pose {words}")
        elif isinstance(statement, t.Pose):
            yield Edit(statement.alternatives[0].span.end, statement.alternatives[0].span.end, f", {words}")
        else:
            yield Edit(head.end, head.end, f" flex {words}")


def _slots(manuscript: Manuscript) -> Iterator[tuple[_WayAt, Slot]]:
    entries = {entry.span.start: entry for entry in t.walk(manuscript.block, t.Way)}
    for key, fleximap in fleximaps_of(manuscript.grammar).items():
        statement = _statement_of(manuscript, key)
        for k, way in enumerate(fleximap.ways):
            if way.free or not way.deviation:
                continue
            if (offset := manuscript.offset_of(way.source)) in entries:
                yield (key, k), (entries[offset], way.name)
            elif statement and _is_default(way, key):
                yield (key, k), (statement, way.name)


def _is_default(way: Way, key: Key) -> bool:
    share = math.sqrt(0.5) if key[0] == "rel" else 1
    return way.source is None and math.isclose(way.deviation, share * DEFAULTS[way.name])


def _statement_of(manuscript: Manuscript, key: Key) -> t.Statement | None:
    """Where a `flex` entry for this fleximap would go."""
    kind, element, _ = key
    grammar = manuscript.grammar
    if kind == "pose":
        symbol = manuscript.symbols.get(element)
        return next(iter(t.statements(symbol.block, t.Pose)), symbol) if symbol else None
    offset = manuscript.offset_of(
        grammar.nodes[element].source if kind == "con" else grammar.edges[element].source
    )
    found = None
    for statement in manuscript.statements:
        if offset is not None and statement.span.start <= offset < statement.span.end:
            found = statement
    return found if isinstance(found, t.Node | t.Path | t.Edge | t.Repeat) else None


def _twins(grammar: Grammar) -> Iterator[tuple[_WayAt, _WayAt]]:
    """The pairs of ways whose deviations a symmetry needs to be equal."""
    fleximaps, network = fleximaps_of(grammar), grammar.network
    places = {
        (key, way.name, way.end): (key, k)
        for key, each in fleximaps.items()
        for k, way in enumerate(each.ways)
    }
    for (key, name, end), place in places.items():
        kind, element, _ = key
        owner = network.ends(element)[end] if kind == "rel" else element
        part = network.nodes[owner].part if owner in network.nodes else owner
        if any(not math.isclose(frame.b, 0, abs_tol=1e-9) for frame in grammar.symbols[part].group):
            bundle = next((names for names in BUNDLES.values() if name in names), ())
            yield from ((place, places[key, other, end]) for other in bundle if (key, other, end) in places)
        for symmetry in grammar.symbols[owner_of(grammar, key)].symmetries if kind != "pose" else ():
            image = (kind, symmetry.automorphism.get(element, element), 0)
            if twin := places.get((image, name, end ^ (element in symmetry.reversed_edges))):
                yield place, twin


def _default(name: str) -> float:
    return math.degrees(DEFAULTS[name]) if name in IN_DEGREES else 100 * DEFAULTS[name]


def _own_entries(statement: t.Statement) -> Sequence[t.Entry]:
    if isinstance(statement, t.Pose):
        return statement.alternatives[0].entries
    if isinstance(statement, t.Repeat):
        return statement.flex.entries if statement.flex else ()
    return t.flex_entries(statement) if isinstance(statement, t.Node | t.Path | t.Edge) else ()


def _entries(amounts: Mapping[str, float], rest: str, digits: int) -> list[str]:
    """`amounts` are in the units that authors write. Ways that agree are written as their bundle."""
    amounts = dict(amounts)
    for bundle, names in BUNDLES.items():
        values = [
            amounts.get(name, math.nan) / (SHEAR_PER_STRETCH if name == "shear" else 1) for name in names
        ]
        if all(math.isclose(value, values[0]) for value in values):
            amounts = {
                bundle if name in names else name: values[0] if name in names else value
                for name, value in amounts.items()
            }
    return [
        f"{name} {float(f'{amount:.{digits}g}'):.12g}{'' if name in IN_DEGREES else '%'}{rest}"
        for name, amount in amounts.items()
    ]


def _new_line(manuscript: Manuscript, symbol: t.Symbol, words: str) -> Edit:
    """A statement at the end of a symbol's block."""
    source, brace = manuscript.source, symbol.block.span.end - 1
    first = symbol.block.statements[0].span
    indent = source.line(first.line)[: first.column - 1]
    line, column = source.position(brace)
    if source.line(line)[: column - 1].strip():
        return Edit(brace, brace, f"{source.line_end}  {words}{source.line_end}")
    start = source.line_starts[line - 1]
    return Edit(start, start, f"{indent if indent.isspace() else '  '}{words}{source.line_end}")
