"""The nodes that one declaration makes, and which of them a name with brackets picks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from attrs import Factory, define, frozen

from grammarlang.compiler.draft import Part
from grammarlang.compiler.report import Declaration, Report
from grammarlang.compiler.scopes import Copies, Group, Repetition, Scope
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.syntax import tree as t


@define(eq=False)
class Family:
    """`members` is keyed by copy, stage and piece of a path. Each has one part for each of its types."""

    name: str
    declaration: Declaration
    copies: Copies | None = None
    repetition: Repetition | None = None
    pieces: int | None = None
    types: tuple[str, ...] = ()
    members: dict[tuple[int, int, int], list[Part]] = Factory(dict)
    groups: dict[int, Group | None] = Factory(dict)  # by copy
    is_sound: bool = True  # False if its placement or a type is a stand-in for a mistake


@frozen
class Address:
    """`step` is 1 or -1 for the repetition next to `stage`. `is_local` means this one or such a neighbour."""

    family: Family
    copy: int = 0
    stage: int = 0
    piece: int = 0
    step: int = 0
    is_local: bool = False
    type: int | None = None

    @property
    def last_instead(self) -> int | None:
        """The stage `last`, if at the least count it stands for the numbered stage that this names."""
        repetition = self.family.repetition
        if repetition and not self.is_local and repetition.stages[self.stage].starred:
            return len(repetition.stages) - 1
        return None

    def parts(self, stage: int | None = None) -> list[Part]:
        parts = self.family.members[self.copy, self.stage if stage is None else stage, self.piece]
        return parts if self.type is None else [parts[self.type]]


def lookup(families: Mapping[str, Family], name: t.Indexed) -> tuple[Family, Sequence[t.Word]] | None:
    """The family, and the brackets that are no part of its declared name."""
    for cut in range(len(name.indices), -1, -1):
        if family := families.get(t.Indexed(name.span, name.name, name.indices[:cut]).text):
            return family, name.indices[cut:]
    return None


class Indexer:
    """Reads brackets in one scope. `blocks` holds every `each` that may lend its names for copies."""

    def __init__(self, scope: Scope, blocks: Sequence[Copies], report: Report) -> None:
        self.scope, self.blocks, self.report = scope, blocks, report

    def address(self, family: Family, indices: Sequence[t.Word], name: t.Indexed) -> Address:
        self.report.refer(name.name, family.declaration)
        left, type_ = list(indices), None
        if len(family.types) > 1 and left and left[-1].text in family.types:
            written = left.pop()
            type_ = family.types.index(written.text)
            statement = family.declaration.statement
            assert isinstance(statement, t.Node | t.Path)
            for symbol in self.report.references.get(statement.types[type_].span, ()):
                self.report.refer(written, symbol)
        piece = self._piece(family.pieces, left.pop() if left else None, name) if family.pieces else 0
        stage_word = left.pop() if family.repetition and left else None
        copy = self.copy(family.copies, left.pop() if left else None, name) if family.copies else 0
        if left:
            has_any = family.copies or family.repetition or family.pieces
            message = f"`{family.name}` has {'fewer brackets than this' if has_any else 'no copies'}"
            hint = "A node has one bracket for each `each`, `repeat` and `path` that makes it."
            raise mistake("bad-index", message, name.span, hint=hint)
        if family.repetition is None:
            return Address(family, copy, 0, piece, type=type_)
        if stage_word and stage_word.text not in ("next", "prev"):
            return Address(family, copy, self._stage(family.repetition, stage_word), piece, type=type_)
        if family.repetition is not self.scope.repetition:
            hint = f"Outside its `repeat`, write `{family.name}[first]` or `{family.name}[last]`."
            raise mistake("bad-index", f"which `{family.name}` is meant?", name.span, hint=hint)
        step = {"next": 1, "prev": -1}[stage_word.text] if stage_word else 0
        return Address(family, copy, self.scope.stage, piece, step, copy == self.scope.copy, type_)

    def copy(self, copies: Copies, word: t.Word | None, name: t.Indexed) -> int:
        count, stem = len(copies.powers), name.name.text
        if word is None or word.text in ("next", "prev"):
            if not copies.is_like(self.scope.copies):
                message = f"`{stem}` has {count} copies: which one is meant?"
                hint = (
                    f"Write `{stem}[{copies.labels[0]}]`, or move this line into a block "
                    f"`each {copies.statement.transform.span.text}`."
                )
                raise mistake("bad-index", message, name.span, hint=hint)
            return (self.scope.copy + ({"next": 1, "prev": -1}[word.text] if word else 0)) % count
        alike = [block for block in (copies, *self.blocks) if block.is_like(copies)]
        for block in alike:
            if block.statement.names and word.text in block.labels:
                number = block.labels.index(word.text)
                self.report.refer(word, self.report.declarations[block.statement.names[number].span])
                return number
        return _fixed(
            word, count, stem, [label for block in alike for label in block.labels] + ["next", "prev"]
        )

    @staticmethod
    def _piece(count: int, word: t.Word | None, name: t.Indexed) -> int:
        stem = name.name.text
        if word is None or word.text in ("next", "prev"):
            hint = f"Write `{stem}[first]`, `{stem}[last]` or a number from 0 to {count - 1}."
            raise mistake(
                "bad-index", f"`{stem}` is a path: which of its nodes is meant?", name.span, hint=hint
            )
        return _fixed(word, count, stem, [])

    @staticmethod
    def _stage(repetition: Repetition, word: t.Word) -> int:
        count = len(repetition.stages)
        number = _number(word)
        if repetition.is_ranged and number is not None and number >= repetition.least:
            message = f"repetition {number} is not always there"
            hint = f"Numbers start at 0. Write `[last]`, or raise the least count to {number + 1}."
            raise mistake("bad-index", message, word.span, hint=hint)
        return _fixed(word, count, "repeat", ["next", "prev"])


def _number(word: t.Word) -> int | None:
    return int(word.text) if word.text.isdecimal() and len(word.text) < 10 else None


def _fixed(word: t.Word, count: int, stem: str, others: list[str]) -> int:
    number = {"first": 0, "last": count - 1}.get(word.text, _number(word))
    if number is not None and number < count:
        return number
    message, hint = f"this `{stem}` has no `[{word.text}]`", f"Its numbers run from 0 to {count - 1}."
    known = [label for label in (*others, "first", "last") if not label.isdecimal()]
    raise Mistake(misspelt("bad-index", message, word.span, known, hint))
