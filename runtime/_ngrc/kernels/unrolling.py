"""Compiles NumPy arithmetic on small matrices into one straight run of instructions.

Loops over six entries are too short to vectorise, and the compiler's attempts make them several times slower.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from _ngrc.kernels.kernel import Function, Table

_SIDE = 6
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}


def unrolled(function: Function) -> Function:
    """For a function that kernels call, with floats, constant integers and arrays of floats.

    It runs while its caller is compiled, on stand-ins that record each operation, so it cannot branch on a
    float. An array's sides are taken to be 6, unless it is a record's field. Arguments may alias.
    """
    returns = types.none if function.__annotations__["return"] == "None" else types.float64

    @functools.wraps(function)
    def signature_for(*given: Any) -> Any:
        is_known = all(isinstance(kind, types.Array | types.Float | types.IntegerLiteral) for kind in given)
        return returns(*given) if is_known else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        recording = _Recording(context, builder)
        result = function(*map(recording.stand_in, signature.args, values))
        returned = context.get_dummy_value() if result is None else recording.code(result)
        recording.store()
        return returned

    type_callable(function)(lambda _: signature_for)
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function


def larger(first: Any, second: Any) -> Any:
    """`max`, for an unrolled function. Only the second may be a constant."""
    if not isinstance(first, _Number):
        return max(first, second)
    recording = first.recording
    one, other, builder = recording.code(first), recording.code(second), recording.builder
    return _Number(recording, builder.select(builder.fcmp_ordered(">", other, one), other, one))


class _Number:
    """A float that the machine code will have. An array's entry has no code until it is read."""

    def __init__(self, recording: _Recording, code: Any, address: Callable[[], Any] | None = None) -> None:
        self.recording, self.code, self.address = recording, code, address

    def __add__(self, other: Any) -> Any:
        return self.recording.apply(operator.add, self, other)

    def __sub__(self, other: Any) -> Any:
        return self.recording.apply(operator.sub, self, other)

    def __rsub__(self, other: Any) -> Any:
        return self.recording.apply(operator.sub, other, self)

    def __mul__(self, other: Any) -> Any:
        return self.recording.apply(operator.mul, self, other)

    def __truediv__(self, other: Any) -> Any:
        return self.recording.apply(operator.truediv, self, other)

    def __rtruediv__(self, other: Any) -> Any:
        return self.recording.apply(operator.truediv, other, self)

    def __neg__(self) -> Any:
        return 0 - self

    __radd__, __rmul__ = __add__, __mul__


class _Recording:
    """One call's instructions. All its loads come before all its stores."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self.builder = context, builder
        self._arrays: list[tuple[Table, Table]] = []  # as given, and as the function leaves them

    def stand_in(self, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.IntegerLiteral):
            return kind.literal_value
        if isinstance(kind, types.Float):
            return _Number(self, self._context.cast(self.builder, value, kind, types.float64))
        array = self._context.make_array(kind)(self._context, self.builder, value)
        entries = np.empty(getattr(kind, "shape", (_SIDE,) * kind.ndim), object)
        for place in np.ndindex(entries.shape):
            indices = [self._context.get_constant(types.intp, index) for index in place]
            address = functools.partial(
                cgutils.get_item_pointer, self._context, self.builder, kind, array, indices
            )
            entries[place] = _Number(self, None, address)
        self._arrays.append((entries.copy(), entries))
        return entries

    def code(self, number: Any) -> Any:
        if not isinstance(number, _Number):
            return self._context.get_constant(types.float64, float(number))
        if number.code is None and number.address:
            number.code = self.builder.load(number.address())
        return number.code

    def apply(self, operation: Callable[[Any, Any], Any], first: Any, second: Any) -> Any:
        if isinstance(second, np.ndarray):
            return NotImplemented
        # Much of each matrix is zeros and ones, which the compiler may not skip, for fear of infinities.
        if not isinstance(second, _Number):
            if second == (operation in (operator.mul, operator.truediv)):
                return first
            if second == 0 and operation is operator.mul:
                return 0.0
        instruction = getattr(self.builder, _INSTRUCTIONS[operation])
        return _Number(self, instruction(self.code(first), self.code(second)))

    def store(self) -> None:
        changes = [
            (self.code(now), given.address())
            for before, after in self._arrays
            for given, now in zip(before.flat, after.flat, strict=True)
            if now is not given
        ]
        for code, address in changes:
            self.builder.store(code, address)
