"""Unrolls `each`, `repeat`, `optional` and `either`, so that every copy of a statement has a scope."""

from __future__ import annotations

from attrs import Factory, define, evolve, frozen

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.symmetry import tidy
from grammarlang import limits
from grammarlang.compiler.draft import Part
from grammarlang.compiler.flex import FlexReader, Rules
from grammarlang.compiler.report import Declaration, PastLimit, duplicate
from grammarlang.compiler.values import is_regular
from grammarlang.diagnostics import mistake
from grammarlang.syntax import tree as t
from grammarlang.syntax.building import words_of

RELATIVE = ("next", "prev", "first", "last")


@frozen(eq=False)
class Copies:
    statement: t.Each
    powers: tuple[Affine, ...]
    labels: tuple[str, ...]

    def is_like(self, other: Copies | None) -> bool:
        """Whether the two blocks have one transform."""
        if other is None or len(other.powers) != len(self.powers):
            return False
        return len(self.powers) == 1 or self.powers[1].distance(other.powers[1]) < 1e-9


@frozen
class Stage:
    label: str
    power: int
    starred: bool = False


@frozen(eq=False)
class Repetition:
    statement: t.Repeat
    least: int
    most: int | None
    powers: dict[int, Affine]  # from -1, to one past the last stage's
    stages: tuple[Stage, ...]
    rules: Rules

    @property
    def is_ranged(self) -> bool:
        return self.most != self.least

    def neighbours(self, stage: int, step: int) -> list[int]:
        """The stages that may come directly after this one (step 1), or before it (step -1)."""
        last = len(self.stages) - 1
        near = (
            range(last + 1)
            if stage == last and self.is_ranged
            else sorted({stage - 1, stage, stage + 1, last})
        )
        return [k for k in near if 0 <= k <= last and self._follows(*(stage, k)[::step])]

    def _follows(self, stage: int, following: int) -> bool:
        last = len(self.stages) - 1
        if self.is_ranged and following == last:
            return self.least - 2 <= stage < last
        return following == stage + 1 or (following == stage and self.stages[stage].label == "more")


@define(eq=False)
class Group:
    """One block of an `optional` or an `either`. A member is a node, with one part for each of its types."""

    statement: t.Optional | t.Either
    members: list[list[Part]] = Factory(list)


@frozen
class Scope:
    copies: Copies | None = None
    copy: int = 0
    repetition: Repetition | None = None
    stage: int = 0
    group: Group | None = None

    @property
    def copy_carrier(self) -> Affine:
        return self.copies.powers[self.copy] if self.copies else IDENTITY

    @property
    def carrier(self) -> Affine:
        """Takes the block as it is written to this copy of it."""
        if self.repetition is None:
            return self.copy_carrier
        return self.copy_carrier @ self.repetition.powers[self.repetition.stages[self.stage].power]

    @property
    def is_ranged(self) -> bool:
        return self.repetition is not None and self.repetition.is_ranged

    @property
    def labels(self) -> tuple[str, ...]:
        copy = (self.copies.labels[self.copy],) if self.copies else ()
        return (*copy, self.repetition.stages[self.stage].label) if self.repetition else copy


class Unrolling:
    """The statements of one symbol or subsymbol, once for each of their scopes."""

    def __init__(self, block: t.Block, scope: Scope, flex: FlexReader, container: Declaration) -> None:
        self.flex, self.values, self.report, self.container = flex, flex.values, flex.report, container
        self.sites: list[tuple[t.Statement, Scope]] = []
        self.choices: list[list[Group]] = []  # the groups of each `optional` and `either`
        self.chains: list[Scope] = []  # the first stage of each copy of a `repeat`
        self.copies: list[Copies] = []
        self.doubtful: set[str] = set()  # names that a statement with a mistake may have declared
        self._repetitions: dict[t.Repeat, Repetition] = {}
        self._block, self._visits = block, 0
        self._unroll(block, scope)

    def _unroll(self, block: t.Block, scope: Scope) -> None:
        self._visits += 1 + len(block.statements)
        if self._visits > 2 * limits.ELEMENTS:
            raise PastLimit(f"the grammar has more than {limits.ELEMENTS:,} elements", block.span)
        for statement in block.statements:
            scopes = None
            with self.report.attempt():
                scopes = self._scopes(statement, scope)
            if scopes is None:
                self.doubtful |= words_of(statement.span)
            for inner_block, inner_scope in scopes or ():
                self._unroll(inner_block, inner_scope)

    def _scopes(self, statement: t.Statement, scope: Scope) -> list[tuple[t.Block, Scope]]:
        if isinstance(statement, t.Each):
            copies = self._copies(statement)
            return [
                (statement.block, evolve(scope, copies=copies, copy=k)) for k in range(len(copies.powers))
            ]
        if isinstance(statement, t.Repeat):
            if statement not in self._repetitions:
                self._repetitions[statement] = self._repetition(statement)
            first = evolve(scope, repetition=self._repetitions[statement])
            self.chains.append(first)
            return [
                (statement.block, evolve(first, stage=k))
                for k in range(len(self._repetitions[statement].stages))
            ]
        if isinstance(statement, t.Optional | t.Either):
            blocks = statement.blocks if isinstance(statement, t.Either) else (statement.block,)
            self.choices.append([Group(statement) for _ in blocks])
            return [
                (block, evolve(scope, group=group))
                for block, group in zip(blocks, self.choices[-1], strict=True)
            ]
        self.sites.append((statement, scope))
        return []

    def _copies(self, statement: t.Each) -> Copies:
        step, span = self.values.transform(statement.transform), statement.transform.span
        powers = [IDENTITY]
        while not (power := tidy(step @ powers[-1])).distance(IDENTITY) < 1e-6:
            if len(powers) == limits.COPIES or not is_regular(power):
                message = f"this transform does not come back to the start within {limits.COPIES} copies"
                hint = "`each` takes a mirror, or a turn such as `rotate(360 / 7)`. For a row, use `repeat`."
                raise mistake("bad-copies", message, span, hint=hint)
            powers.append(power)
        names = statement.names
        if names and len(names) != len(powers):
            message = f"this transform makes {len(powers)} copies, but the names are for {len(names)}"
            raise mistake("bad-copies", message, names[0].span.to(names[-1].span))
        for k, name in enumerate(names):
            if name.text in RELATIVE:
                hint = f"`[{name.text}]` has a meaning of its own."
                raise mistake("bad-copies", f"a copy cannot be called `{name.text}`", name.span, hint=hint)
            if earlier := next((other for other in names[:k] if other.text == name.text), None):
                raise duplicate("a copy", name.text, name.span, earlier.span)
            self.report.declare("copy", name, statement, self.container)
        labels = tuple(name.text for name in names) or tuple(map(str, range(len(powers))))
        self.copies.append(Copies(statement, tuple(powers), labels))
        return self.copies[-1]

    def _repetition(self, statement: t.Repeat) -> Repetition:
        least = self._count(statement.least, 2)
        most = self._count(statement.most, least) if statement.most else None if statement.ranged else least
        step, span = self.values.transform(statement.by), statement.by.span
        if step.determinant < 0:
            hint = "For a zigzag, put both halves in the block."
            raise mistake(
                "bad-repeat", "a `repeat` may translate, turn and scale, but not mirror", span, hint=hint
            )
        if most == least:
            stages = [Stage(str(k), k) for k in range(least)]
        else:
            numbered = most - 1 if most else least - 1 + self._is_named(statement, least - 1)
            stages = [Stage(str(k), k, k >= least - 1) for k in range(numbered)]
            stages += [Stage("more", numbered, True)] * (most is None) + [Stage("last", least - 1)]
        powers = {-1: step.inverse(), 0: IDENTITY}
        for k in range(max(stage.power for stage in stages) + 1):
            powers[k + 1] = step @ powers[k]
            if not is_regular(powers[k + 1]):
                raise mistake("singular", f"after {k + 1} repetitions the scale is out of all range", span)
        rules = self.flex.rules(statement.flex.entries if statement.flex else ())
        return Repetition(statement, least, most, powers, tuple(stages), rules)

    def _is_named(self, statement: t.Repeat, number: int) -> bool:
        """Whether an edge names this repetition by its number, so that it needs a stage of its own."""
        depths = {node.name.text: 1 for node in t.statements(statement.block, t.Node)}
        depths.update((path.name.text, 2) for path in t.statements(statement.block, t.Path))
        names = (end.node for end in t.walk(self._block, t.End) if end.node and end.node.name.text in depths)
        return any(
            word.text == str(number)
            for name in names
            for word in name.indices[-depths[name.name.text] :][:1]
            if len(name.indices) >= depths[name.name.text]
        )

    def _count(self, expression: t.Expression, least: int) -> int:
        count = self.values.number(expression)
        if count > limits.COPIES:
            hint = "An open range, such as `2..`, has no greatest count."
            raise mistake("limit", f"a count may be {limits.COPIES} at most", expression.span, hint=hint)
        if abs(count - round(count)) > 1e-9:
            raise mistake("bad-repeat", f"a count is a whole number, not {count:g}", expression.span)
        if round(count) < least:
            hint = "For none or one, use `optional`." if least == 2 else "A range runs from less to more."
            raise mistake("bad-repeat", f"this count must be at least {least}", expression.span, hint=hint)
        return round(count)
