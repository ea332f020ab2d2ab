"""The values of numbers, points and transforms."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from _ngrc.model.affine import IDENTITY, Affine, Point, direction
from grammarlang import limits
from grammarlang.compiler.modules import Module
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.source import Span
from grammarlang.syntax import tree as t
from grammarlang.vocabulary import FUNCTIONS
from grammarlang.wording import counted, listed

_FLATTEST = 1e-6  # the least ratio of a placement's narrow side to its wide one
_SMALLEST = 1e-9  # the least scale of a placement, and the inverse of the greatest


def _tangent(degrees: float) -> float:
    cosine, sine = direction(degrees)
    return sine / cosine if cosine else math.inf


# Each transform, by its numbers of arguments.
_TRANSFORMS: dict[str, tuple[tuple[int, ...], Callable[..., Affine]]] = {
    "translate": ((1, 2), lambda x, y=0.0: Affine.translation(x, y)),
    "rotate": ((1, 3), lambda angle, x=0.0, y=0.0: about((x, y), Affine.rotation(angle))),
    "scale": ((1, 2), Affine.scaling),
    "skewX": ((1,), lambda angle: Affine(c=_tangent(angle))),
    "skewY": ((1,), lambda angle: Affine(b=_tangent(angle))),
    "matrix": ((6,), Affine),
    "mirror": ((1,), Affine.mirror),
}


def about(pivot: Point, linear: Affine) -> Affine:
    x, y = pivot
    return Affine.translation(x, y) @ linear @ Affine.translation(-x, -y)


def is_regular(affine: Affine) -> bool:
    """Whether it is far enough from singular, and from overflow, to compute with."""
    size = max(map(abs, affine.as_six()[:4]))
    return (
        _SMALLEST < size < 1 / _SMALLEST
        and abs(affine.determinant) > _FLATTEST * size * size
        and abs(affine.e) + abs(affine.f) < limits.MAGNITUDE
    )


def regular(affine: Affine, span: Span, what: str = "this transform") -> Affine:
    if not is_regular(affine):
        message = f"{what} is singular: it flattens the figure, or its scale is out of all range"
        raise mistake("singular", message, span, hint="No scale may be 0, and no skew a right angle.")
    return affine


class Values:
    """Evaluates the expressions of one file."""

    def __init__(self, module: Module) -> None:
        self.module, self.report = module, module.report
        self._constants: dict[str, float | None] = {}  # None where the definition has a mistake
        self._numbers: dict[t.Expression, float] = {}
        self._open: list[t.Statement] = []
        self._depth = 0

    def number(self, expression: t.Expression) -> float:
        if expression not in self._numbers:
            self._depth += 1
            try:
                if self._depth > 4 * limits.NESTING:
                    raise mistake("limit", "this number is nested too deeply", expression.span)
                value = self._evaluate(expression)
            finally:
                self._depth -= 1
            if not abs(value) <= limits.MAGNITUDE:
                raise mistake("bad-number", f"this number is beyond {limits.MAGNITUDE:g}", expression.span)
            self._numbers[expression] = value
        return self._numbers[expression]

    def point(self, point: t.Point) -> Point:
        return self.number(point.x), self.number(point.y)

    def transform(self, transform: t.Transform | None) -> Affine:
        product = IDENTITY
        for step in transform.steps if transform else ():
            counts, make = _TRANSFORMS[step.name]
            if len(step.arguments) not in counts:
                wanted = listed([*map(str, counts[:-1]), counted(counts[-1], "number")])
                raise mistake(
                    "bad-number", f"`{step.name}` takes {wanted}, not {len(step.arguments)}", step.span
                )
            product = regular(product @ make(*map(self.number, step.arguments)), step.span)
        return product

    def constant(self, statement: t.Let) -> float:
        name = statement.name.text
        if name not in self._constants:
            with self.expanding(statement), self.report.attempt():
                self._constants[name] = self.number(statement.value)
        value = self._constants.setdefault(name, None)
        if value is None:
            raise Mistake
        return value

    @contextmanager
    def expanding(self, statement: t.Let | t.Fleximap) -> Iterator[None]:
        """Guards against a definition that needs itself."""
        name = statement.name
        if statement in self._open:
            raise mistake("circular", f"`{name.text}` is defined in terms of itself", name.span)
        if len(self._open) >= limits.NESTING:
            raise mistake("limit", f"definitions name one another more than {limits.NESTING} deep", name.span)
        self._open.append(statement)
        try:
            yield
        finally:
            self._open.pop()

    def _evaluate(self, expression: t.Expression) -> float:
        match expression:
            case t.Number():
                return expression.value
            case t.Signed():
                return expression.sign * self.number(expression.operand)
            case t.Constant(name=name):
                statement = self.module.constants.get(name.text)
                if statement is None:
                    hint = (
                        "Angles are in degrees."
                        if name.text == "pi"
                        else f"Define it: `let {name.text} = 1`."
                    )
                    message = f"there is no constant called `{name.text}`"
                    raise self.module.unknown(message, name, self.module.constants, hint)
                self.report.refer(name, self.report.declarations[statement.name.span])
                return self.constant(statement)
            case t.Call():
                return self._call(expression)
        assert isinstance(expression, t.Arithmetic)
        value = self.number(expression.operands[0])
        for operator, operand in zip(expression.operators, expression.operands[1:], strict=True):
            other = self.number(operand)
            if operator == "/" and other == 0:
                raise mistake("bad-number", "division by zero", operand.span, "this is 0")
            if operator in "+-":
                value += other if operator == "+" else -other
            else:
                value = value * other if operator == "*" else value / other
        return value

    def _call(self, call: t.Call) -> float:
        name = call.function
        if name.text not in FUNCTIONS:
            message, hint = f"there is no function called `{name.text}`", "There are `sqrt`, `sin` and `cos`."
            raise Mistake(misspelt("unknown-name", message, name.span, FUNCTIONS, hint))
        argument = self.number(call.argument)
        if name.text != "sqrt":
            return direction(argument)[name.text == "sin"]
        if argument < 0:
            raise mistake(
                "bad-number",
                "a negative number has no square root",
                call.argument.span,
                f"this is {argument:g}",
            )
        return math.sqrt(argument)
