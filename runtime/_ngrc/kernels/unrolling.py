"""Compiles NumPy arithmetic on small matrices into one straight run of instructions.

Loops over six entries are too short to vectorise, and the compiler's attempts make them several times slower.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from _ngrc.kernels.kernel import Function, Table
from _ngrc.kernels.marking import STYLES, Body, Style
from _ngrc.kernels.signatures import Array

# What the optimiser may assume of floats. Infinities and NaN keep their meaning.
FAST_MATHS = ("contract", "reassoc", "arcp", "nsz")
_SIDE = 6
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
_FLOAT, _WORD = ir.DoubleType(), ir.IntType(64)


def unrolled(function: Function) -> Function:
    """For a function that compiled code calls, with floats, constant integers and arrays of floats.

    It runs once, to be compiled, on stand-ins that record each operation, so it cannot branch on a float.
    It sees every array's sides as 6, and must slice one that is smaller. Arguments may alias.
    """
    STYLES[function] = Style.UNROLLED
    return function


def write_unrolled(body: Body, symbol: str, kinds: tuple[Any, ...]) -> str:
    """In LLVM's language. An array is passed as its address and row length, and a constant not at all."""
    passed = [
        [_FLOAT.as_pointer(), _WORD] if isinstance(k, Array) else [_FLOAT] * (k is float) for k in kinds
    ]
    module = ir.Module()
    module.triple = ""
    function = ir.Function(module, ir.FunctionType(_FLOAT, itertools.chain(*passed)), symbol)
    function.attributes.add("alwaysinline")  # so that a matrix on the stack may stay in registers
    recording, values = _Recording(ir.IRBuilder(function.append_basic_block())), iter(function.args)
    result = body(*(recording.stand_in(kind, values) for kind in kinds))
    returned = recording.code(0.0 if result is None else result)
    recording.store()
    recording.builder.ret(returned)
    return str(module)


def larger(first: Any, second: Any) -> Any:
    """`max`, for an unrolled function. Only the second may be a constant."""
    if not isinstance(first, _Number):
        return max(first, second)
    recording = first.recording
    one, other, builder = recording.code(first), recording.code(second), recording.builder
    return _Number(
        recording, builder.select(builder.fcmp_ordered(">", other, one, flags=FAST_MATHS), other, one)
    )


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

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        self._arrays: list[tuple[Table, Table]] = []  # as given, and as the function leaves them

    def stand_in(self, kind: Any, values: Iterator[Any]) -> Any:
        if not isinstance(kind, Array):
            return _Number(self, next(values)) if kind is float else kind
        data, row_length = next(values), next(values)

        @functools.cache
        def row_at(row: int) -> Any:
            return self.builder.gep(data, [self.builder.mul(row_length, _WORD(row))], inbounds=True)

        def address(*place: int) -> Any:
            *row, column = place
            return self.builder.gep(row_at(*row) if row else data, [_WORD(column)], inbounds=True)

        entries = np.empty((_SIDE,) * kind.dimensions, object)
        for place in np.ndindex(entries.shape):
            entries[place] = _Number(self, None, functools.partial(address, *place))
        self._arrays.append((entries.copy(), entries))
        return entries

    def code(self, number: Any) -> Any:
        if not isinstance(number, _Number):
            return _FLOAT(float(number))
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
        return _Number(self, instruction(self.code(first), self.code(second), flags=FAST_MATHS))

    def store(self) -> None:
        changes = [
            (self.code(now), given.address())
            for before, after in self._arrays
            for given, now in zip(before.flat, after.flat, strict=True)
            if now is not given
        ]
        for code, address in changes:
            self.builder.store(code, address)
