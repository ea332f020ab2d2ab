"""From images to a grammar. Each symbol gets the shortest description that finds its own drawing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from attrs import define, evolve, frozen

from _ngrc.errors import UserError
from _ngrc.formats.images import Grey
from _ngrc.kernels import library
from _ngrc.model.courses import Course
from grammarlang.analysis import Analysis, analyse
from grammarlang.syntax.formatter import format_text
from grammarlang.testing import finding_of, unmet
from grammarlang.tracing.characters import character_text, is_handwritten, outline_of, stroke_lines
from grammarlang.tracing.design import Design, normalised, plain_design
from grammarlang.tracing.examples import forms_of
from grammarlang.tracing.fitting import fit_parts
from grammarlang.tracing.joints import closed_up, sketch_of
from grammarlang.tracing.rows import repeating_designs
from grammarlang.tracing.sketch import Sketch
from grammarlang.tracing.strokes import find_strokes
from grammarlang.tracing.symmetry import symmetric_designs
from grammarlang.tracing.writing import choice_text, drawn_lines, heading, symbol_name, symbol_text

MOST_PARTS = 60
_MOST_STROKES = 4 * MOST_PARTS  # so that a page of print is refused before it is fitted
_MOST_FORMS = 5

Box = tuple[int, int, int, int]


@frozen
class Traced:
    text: str
    doubts: Sequence[tuple[str, str]]  # each symbol that fails its test, with what is found in its place


def sketch_in(grey: Grey, name: str, crop: Box | None = None) -> Sketch:
    """In the pixels of the whole image. Raises UserError if it is blank, or holds too much."""
    left, top, right, bottom = crop or (0, 0, grey.shape[1], grey.shape[0])
    if left >= grey.shape[1] or top >= grey.shape[0]:
        raise UserError(
            f"{name}: the crop lies outside the image, which is {grey.shape[1]} by {grey.shape[0]}"
        )
    library.load_all()
    drawing = find_strokes(grey[top:bottom, left:right].copy())
    if not drawing.strokes:
        raise UserError(f"{name}: {'the crop' if crop else 'the image'} is blank: it has no stroke to trace")
    if len(drawing.strokes) > _MOST_STROKES or len(parts := fit_parts(drawing)) > MOST_PARTS:
        raise UserError(
            f"{name}: has too much in it for one symbol, which may have {MOST_PARTS} lines and curves; "
            "pick one figure with --crop"
        )
    corner = complex(left, top)
    sketch = sketch_of(parts, drawing.pen).moved(lambda point: point + corner)
    return evolve(sketch, strokes=[stroke.points + corner for stroke in drawing.strokes])


def trace(
    figures: Mapping[str, Sequence[Sketch]], turn: float | None = None, as_strokes: bool = False
) -> Traced:
    """`figures` holds the examples of each symbol, by its name."""
    taken, symbols = set(figures), []
    for name, sketches in figures.items():
        symbols.append(_Symbol.of(name, sketches, taken, turn, as_strokes))
    doubts: dict[str, str] = {}
    untested = list(symbols)
    while True:
        text, analysis = _compiled(symbols)
        if not analysis.diagnostics:
            grammar, trials = analysis.checked_grammar(), dict(zip(figures, analysis.trials, strict=True))
            for symbol in untested:
                doubts.pop(symbol.name, None)
                for _, found in unmet(trials[symbol.name], finding_of(grammar, trials[symbol.name])):
                    doubts[symbol.name] = found
            # What the others become may change who wins, so every test is run on the final text.
            if not [symbol for symbol in untested if symbol.name in doubts and symbol.forms[0].give_way()]:
                return Traced(text, list(doubts.items()))
        elif not [
            form for symbol in symbols for form in symbol.forms if form.is_faulty() and form.give_way()
        ]:
            analysis.checked_grammar()
            return Traced(text, [])


def _compiled(symbols: Sequence[_Symbol]) -> tuple[str, Analysis]:
    body = "\n".join(symbol.text() for symbol in symbols)
    text = format_text(f"{heading(body)}\n{body}")
    return text, analyse(text, None, name="the traced grammar")


@define
class _Form:
    name: str
    design: Design | list[Course]
    others: Iterator[Design | list[Course]]  # longer and longer
    turn: float | None

    def text(self) -> str:
        if isinstance(self.design, Design):
            return symbol_text(self.name, self.design, self.turn)
        return character_text(self.name, self.design)

    def is_faulty(self) -> bool:
        return bool(analyse(f"{heading(self.text())}\n{self.text()}", None).diagnostics)

    def give_way(self) -> bool:
        """Go on to the next design, if there is one."""
        self.design, before = next(self.others, self.design), self.design
        return self.design is not before


@frozen
class _Symbol:
    name: str
    forms: Sequence[_Form]
    model: Sketch

    @classmethod
    def of(
        cls, name: str, sketches: Sequence[Sketch], taken: set[str], turn: float | None, as_strokes: bool
    ) -> _Symbol:
        designs: list[Iterator[Design | list[Course]]]
        repeating = [
            sketch for sketch in sketches if not as_strokes and next(repeating_designs(sketch), None)
        ]
        if as_strokes:
            model, designs = sketches[0], [iter([outline_of(s.strokes)]) for s in sketches[:_MOST_FORMS]]
        elif 2 * len(repeating) >= len(sketches):
            model = sorted(repeating, key=lambda sketch: len(sketch.parts))[len(repeating) // 2]
            designs = [_designs(model, [sketch for sketch in repeating if sketch is not model], True)]
        else:
            forms = forms_of(sketches)[:_MOST_FORMS]
            model, designs = (
                sketches[forms[0].examples[0]],
                [_designs(form.sketch, [], False) for form in forms],
            )
        if not any(map(is_handwritten, sketches)):  # A small sign in print is held like any figure.
            designs = [_as_drawn(some) for some in designs]
        names = [name]
        if len(designs) > 1:
            names = [symbol_name(f"{name}_{letter}", taken) for letter in "abcde"[: len(designs)]]
            taken.update(names)
        return cls(
            name, [_Form(n, next(some), some, turn) for n, some in zip(names, designs, strict=True)], model
        )

    def text(self) -> str:
        texts = [form.text() for form in self.forms]
        if len(texts) > 1:
            pose = next((line for line in texts[0].splitlines() if line.startswith("pose ")), "")
            texts = [text.replace(f"\n{pose}\n", "\n") for text in texts]
            texts.append(choice_text(self.name, [form.name for form in self.forms], pose))
        design = self.forms[0].design
        drawn = (
            drawn_lines(normalised(closed_up(self.model)))
            if isinstance(design, Design)
            else stroke_lines(design)
        )
        return "\n".join(
            [*texts, f'test "{self.name} as it was drawn" {{', *drawn, f"expect {self.name}", "}", ""]
        )


def _as_drawn(designs: Iterator[Design | list[Course]]) -> Iterator[Design | list[Course]]:
    return (evolve(each, is_written=False) if isinstance(each, Design) else each for each in designs)


def _designs(sketch: Sketch, others: Sequence[Sketch], repeats: bool) -> Iterator[Design]:
    if repeats:
        yield from repeating_designs(sketch, others)
    yield from symmetric_designs(sketch)
    plain = plain_design(sketch)
    yield plain
    yield evolve(plain, edges=[edge for edge in plain.edges if edge.is_corner])
