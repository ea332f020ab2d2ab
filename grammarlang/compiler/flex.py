"""From the entries of a `flex` clause to a fleximap."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np
from attrs import frozen

from _ngrc.model.affine import IDENTITY, Affine, Point, as_six
from _ngrc.model.fleximap import Fleximap, Metric, Way, as_metric, metric_fault
from grammarlang import limits
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import Diagnostic, Fix, Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.vocabulary import BUNDLES, IN_DEGREES, LANDMARKS, SHEAR_PER_STRETCH, TRANSFORMS, WAYS

_SHEAR_PER_STRETCH = math.radians(SHEAR_PER_STRETCH) * 100  # radians for a factor of e

# In lengths of the part, radians, or factors of e.
DEFAULTS = {
    "along": 0.08,
    "across": 0.08,
    "turn": math.radians(8),
    "shear": math.radians(8),
    "size": 0.1,
    "length": 0.1,
    "width": 0.1,
}
_GENERATORS = np.array(
    [
        (0, 0, 0, 0, 1, 0),
        (0, 0, 0, 0, 0, 1),
        (0, 1, -1, 0, 0, 0),
        (0, 0, 1, 0, 0, 0),
        (1, 0, 0, 1, 0, 0),
        (1, 0, 0, 0, 0, 0),
        (0, 0, 0, 1, 0, 0),
    ],
    dtype=float,
)
# `skewX` favours one axis, which a square or a triangle does not have. Such a part shears along its
# diagonals instead, by the amount that makes `stretch` the same in every direction.
_ROUND_GENERATORS = _GENERATORS.copy()
_ROUND_GENERATORS[3, 1:3] = math.sqrt(0.5) / _SHEAR_PER_STRETCH


@frozen
class Rule:
    """Sets one way. `of` is an end as the author wrote it, or its number."""

    way: str
    deviation: float | None  # None is free
    of: t.End | int | None = None
    about: Point | str | None = None
    span: Span | None = None


@frozen
class MetricRule:
    metric: Metric | None
    span: Span


Rules = tuple[Rule | MetricRule, ...]
ALL_FREE: Rules = tuple(Rule(way, None) for way in DEFAULTS)
DEFAULT_POSE: Rules = tuple(Rule(way, None) for way in ("along", "across", "turn", "size"))


@frozen
class FlexEnd:
    """A part as it is drawn in the symbol. `written` is the end of the edge that names it."""

    placement: Affine
    pivot: Point
    is_round: bool = False
    written: t.End | None = None


@frozen
class Flexing:
    """All that a fleximap is made from. `frame` is that of its deviation, and `carrier` moves its points."""

    nominal: Affine
    rules: Rules = ()
    ends: tuple[FlexEnd, ...] = ()  # none where nothing is penalised
    frame: Affine = IDENTITY
    carrier: Affine = IDENTITY

    @classmethod
    def of_part(cls, placement: Affine, rules: Rules, is_round: bool, carrier: Affine = IDENTITY) -> Flexing:
        end = FlexEnd(placement, (placement.e, placement.f), is_round)
        return cls(placement, rules, (end,), placement, carrier)


class FlexReader:
    """Evaluates the `flex` entries of one file."""

    def __init__(self, values: Values) -> None:
        self.values, self.module, self.report = values, values.module, values.report
        self._named: dict[t.Fleximap, Rules | None] = {}  # None where the definition has a mistake

    def rules(self, entries: Iterable[t.Entry]) -> Rules:
        """An entry with a mistake is reported and left out."""
        rules: list[Rule | MetricRule] = []
        for entry in entries:
            with self.report.attempt():
                more = self._entry(entry)
                if len(rules) + len(more) > limits.FLEX_ENTRIES:
                    message = f"this fleximap has more than {limits.FLEX_ENTRIES:,} entries"
                    raise mistake("limit", message, entry.span)
                rules += more
        return tuple(rules)

    def part_rules(self, entries: Iterable[t.Entry]) -> Rules:
        """The rules of anything but an edge."""
        rules = self.rules(entries)
        for rule in rules:
            if isinstance(rule, Rule) and isinstance(rule.of, t.End):
                message, hint = "`of` picks one end of an edge, but this is no edge", "Remove the `of`."
                self.report.add(Diagnostic("bad-flex", message, rule.of.span, hint=hint))
        return rules

    def named(self, statement: t.Fleximap) -> Rules:
        if statement not in self._named:
            failures = self.report.failures
            with self.values.expanding(statement):
                rules = self.rules(statement.entries)
            self._named[statement] = rules if self.report.failures == failures else None
        known = self._named[statement]
        if known is None:
            raise Mistake
        return known

    def _entry(self, entry: t.Entry) -> Rules:
        if isinstance(entry, t.Way):
            return self._way(entry)
        if isinstance(entry, t.Metric):
            return (self._metric(entry),)
        if isinstance(entry, t.Named):
            name, known = entry.name, self.module.fleximaps
            if name.text not in known:
                hint = f"Define it: `fleximap {name.text} = shift 20%, turn 15`."
                raise self.module.unknown(
                    f"there is no fleximap called `{name.text}`", name, [*known, "free"], hint
                )
            self.report.refer(name, self.report.declarations[known[name.text].name.span])
            return self.named(known[name.text])
        return tuple(Rule(way, None, span=entry.span) for way in DEFAULTS)

    def _way(self, entry: t.Way) -> Rules:
        name = entry.name.text
        if name not in WAYS:
            known = TRANSFORMS if entry.amount and entry.amount.span.text.startswith("(") else WAYS
            hint = f"The ways are {', '.join(WAYS)}."
            raise Mistake(
                misspelt("unknown-name", f"`{name}` is no way to vary", entry.name.span, known, hint)
            )
        deviation = self._deviation(entry, entry.amount) if entry.amount else None
        about: Point | str | None = entry.about.name if isinstance(entry.about, t.Landmark) else None
        if isinstance(entry.about, t.Point):
            about = self.values.point(entry.about)
        rules = []
        for way in BUNDLES.get(name, (name,)):
            scale = _SHEAR_PER_STRETCH if (name, way) == ("stretch", "shear") else 1
            rules.append(Rule(way, deviation and deviation * scale, entry.of, about, entry.span))
        return tuple(rules)

    def _deviation(self, entry: t.Way, amount: t.Expression) -> float:
        name, value = entry.name.text, self.values.number(amount)
        if entry.percent and name in IN_DEGREES:
            hint = f"Write `{name} {amount.span.text}`."
            raise mistake("bad-flex", f"`{name}` is in degrees, not in %", entry.span, hint=hint)
        if not entry.percent and name not in IN_DEGREES:
            meant = f"{100 * value:g}%" if 0 < value < 1 else f"{amount.span.text}%"
            fix = Fix(f"Change to `{meant}`", amount.span, meant)
            message, hint = f"`{name}` needs a `%`", f"Write `{name} {meant}`."
            raise Mistake(Diagnostic("bad-flex", message, amount.span, hint=hint, fixes=(fix,)))
        if value < 0:
            hint = "It is a standard deviation, which counts both ways."
            raise mistake("bad-flex", f"`{name}` cannot be negative", amount.span, hint=hint)
        return value / 100 if entry.percent else math.radians(value)

    def _metric(self, entry: t.Metric) -> MetricRule:
        if [len(row) for row in entry.rows] != [6] * 6:
            raise mistake("bad-flex", "a metric has 6 rows of 6 numbers", entry.span)
        matrix = np.array([[self.values.number(number) for number in row] for row in entry.rows])
        if fault := metric_fault(matrix):
            raise mistake("bad-flex", f"this metric {fault}", entry.span)
        return MetricRule(as_metric(matrix) if matrix.any() else None, entry.span)


def likeness(named: t.End, written: t.End | None) -> int:
    """How exactly the end after an `of` names an end of the edge: 0 for not at all."""
    if written is None or (named.node and named.node.name.text) != (written.node and written.node.name.text):
        return 0
    same_copy = (named.node and named.node.text) == (written.node and written.node.text)
    same_hook = (named.hook and named.hook.text) == (written.hook and written.hook.text)
    if (named.node and named.node.indices and not same_copy) or (
        named.hook and not (same_hook or written.every_hook)
    ):
        return 0
    return 1 + 2 * same_copy + (same_copy and same_hook)


def build_fleximap(flexing: Flexing) -> Fleximap:
    ends = flexing.ends
    settings, given = _settings(flexing.rules, ends)
    is_free = all(rule.deviation is None for setting in settings for rule in setting.values())
    if is_free or (given and given.metric is None):
        return Fleximap(flexing.nominal)
    back, share = flexing.frame.inverse(), math.sqrt(1 / len(ends))
    ways = []
    for number, (end, setting) in enumerate(zip(ends, settings, strict=True)):
        generators: dict[Point | str | None, list[list[float]]] = {}
        for row, (name, rule) in enumerate(setting.items()):
            if given and rule.deviation is not None:
                continue
            if rule.about not in generators:
                frame = back @ way_frame(end.placement, _pivot(rule.about, end, flexing.carrier))
                basis = _ROUND_GENERATORS if end.is_round else _GENERATORS
                generators[rule.about] = (basis @ frame.adjoint().T).tolist()
            if rule.deviation is None:
                deviation = DEFAULTS[name] * share
            else:
                deviation = rule.deviation * (share if rule.of is None else 1)
            generator, source = (
                as_six(generators[rule.about][row]),
                rule.span.as_source() if rule.span else None,
            )
            ways.append(Way(name, number, generator, deviation, rule.deviation is None, source))
    return Fleximap(flexing.nominal, given.metric if given else _metric(ways, flexing.rules), tuple(ways))


def way_frame(placement: Affine, pivot: Point) -> Affine:
    """The similarity that has the part's x axis and handedness, and the pivot as its origin."""
    hand = math.copysign(1, placement.determinant)
    return Affine(placement.a, placement.b, -hand * placement.b, hand * placement.a, *pivot)


def _pivot(about: Point | str | None, end: FlexEnd, carrier: Affine) -> Point:
    if about is None:
        return end.pivot
    return end.placement.apply(LANDMARKS[about]) if isinstance(about, str) else carrier.apply(about)


def _settings(rules: Rules, ends: Sequence[FlexEnd]) -> tuple[list[dict[str, Rule]], MetricRule | None]:
    """The last rule for each way of each end, and the metric if one is given."""
    defaults = {way: Rule(way, deviation) for way, deviation in DEFAULTS.items()}
    settings, given = [dict(defaults) for _ in ends], None
    for rule in rules:
        if isinstance(rule, MetricRule):
            settings, given = [dict(defaults) for _ in ends], rule
            continue
        if given and rule.deviation is not None:
            message = "only free ways can follow a `metric`"
            raise mistake(
                "bad-flex", message, rule.span or given.span, hint="The metric sets every deviation."
            )
        for number in _ends_of(rule, ends):
            settings[number][rule.way] = rule
    return settings, given


def _ends_of(rule: Rule, ends: Sequence[FlexEnd]) -> Sequence[int]:
    if not isinstance(rule.of, t.End):
        return range(len(ends)) if rule.of is None else [rule.of]
    scores = [likeness(rule.of, end.written) for end in ends]
    best = [number for number, score in enumerate(scores) if score == max(scores) > 0]
    if len(best) > 1:
        hint = "Name the end as the edge has it, with its index or its hook."
        raise mistake(
            "ambiguous", f"both ends of the edge are `{rule.of.span.text}`", rule.of.span, hint=hint
        )
    return best


def _metric(ways: Sequence[Way], rules: Rules) -> Metric:
    """The inverse of the ways' covariance, from its square root, which keeps twice the digits."""
    spread = np.array([way.generator for way in ways]) * np.array([[way.deviation] for way in ways])
    scales = np.linalg.norm(spread, axis=0)
    if scales.all():
        _, sizes, rows = np.linalg.svd(spread / scales, full_matrices=False)
        if sizes[-1] > 1e-7:
            root = rows / sizes[:, None] / scales
            if abs(root).max() < 1e7:
                return as_metric(root.T @ root)
    stated = [rule for rule in rules if isinstance(rule, Rule) and rule.span and rule.deviation is not None]
    raise TooRigid(min(stated, key=lambda rule: rule.deviation or 0).span if stated else None)


class TooRigid(Exception):
    """Some way has no room at all. `span` is the likeliest entry."""

    def __init__(self, span: Span | None) -> None:
        self.span = span
