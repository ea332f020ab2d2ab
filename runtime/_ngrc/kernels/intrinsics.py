"""What compiled code gets in place of `stack`, `min`, `max`, and NumPy's makers of arrays.

numba's own would be compiled anew for each type of argument, and would need its runtime for their memory.
"""

from __future__ import annotations

import functools
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from _ngrc.kernels.marking import Body
from _ngrc.kernels.stack import stack

WORD, FLAG, ADDRESS = ir.IntType(64), ir.IntType(1), ir.IntType(8).as_pointer()
FLOAT = np.dtype(np.float64)

for _name in ("begin", "allocate", "latest", "release"):
    binding.add_symbol(f"ngrc.{_name}", 1)  # numba loads what it translates, but that copy never runs.


def call(builder: Any, symbol: str, result: Any, *values: Any) -> Any:
    function = builder.module.globals.get(symbol)
    if function is None:
        function = ir.Function(builder.module, ir.FunctionType(result, [v.type for v in values]), symbol)
    return builder.call(function, values)


def leave_if(context: Any, builder: Any, has_failed: Any) -> None:
    with builder.if_then(has_failed, likely=False):
        context.call_conv.return_user_exc(builder, MemoryError)


def _entry_size(context: Any, kind: Any) -> Any:
    return WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))


def array_at(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    strides = [_entry_size(context, kind)]
    for side in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], side))
    array = context.make_array(kind)(context, builder)
    data = builder.bitcast(address, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


def _allocated(context: Any, builder: Any, kind: Any, shape: list[Any], is_zeroed: bool) -> Any:
    size = functools.reduce(builder.mul, shape, _entry_size(context, kind))
    address = call(builder, "ngrc.allocate", ADDRESS, size, FLAG(is_zeroed))
    leave_if(context, builder, builder.icmp_unsigned("==", address, ADDRESS(None)))
    return array_at(context, builder, kind, address, shape)


def _sides(context: Any, builder: Any, kind: Any, shape: Any) -> list[Any]:
    if isinstance(kind, types.Integer):
        return [context.cast(builder, shape, kind, types.int64)]
    return [
        context.cast(builder, builder.extract_value(shape, n), k, types.int64) for n, k in enumerate(kind)
    ]


def _array_type(shape: Any, dtype: Any, usual: Any) -> Any:
    entry = usual if dtype in (None, types.none) else dtype.dtype
    return types.Array(entry, 1 if isinstance(shape, types.Integer) else len(shape), "C")


def _maker(is_zeroed: bool) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = _sides(context, builder, signature.args[0], values[0])
        return _allocated(context, builder, signature.return_type, shape, is_zeroed)

    def make(_context: Any, shape: Any, dtype: Any = None) -> Any:
        return _array_type(shape, dtype, types.float64)(shape, dtype or types.none), generate

    return intrinsic(make)


def _zeros_like(_context: Any, model: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = context.make_array(model)(context, builder, values[0]).shape
        sides = [builder.extract_value(shape, axis) for axis in range(model.ndim)]
        return _allocated(context, builder, signature.return_type, sides, True)

    return types.Array(model.dtype, model.ndim, "C")(model), generate


def _full(_context: Any, shape: Any, value: Any, dtype: Any = None) -> Any:
    kind = _array_type(shape, dtype, value)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        made = _allocated(context, builder, kind, _sides(context, builder, shape, values[0]), False)
        array, entry = context.make_array(kind)(context, builder, made), values[1]
        data, count, entry = array.data, array.nitems, context.cast(builder, entry, value, kind.dtype)
        before, test, step, after = builder.block, *(builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        place = builder.phi(WORD)
        builder.cbranch(builder.icmp_signed("<", place, count), step, after)
        builder.position_at_end(step)
        context.pack_value(builder, kind.dtype, entry, builder.gep(data, [place]))
        place.add_incoming(WORD(0), before)
        place.add_incoming(builder.add(place, WORD(1)), step)
        builder.branch(test)
        builder.position_at_end(after)
        return made

    return kind(shape, value, dtype or types.none), generate


def _concatenate(_context: Any, arrays: Any) -> Any:
    """Of contiguous arrays of one type."""
    if not (isinstance(arrays, types.UniTuple) and arrays.dtype.layout == "C"):
        return None
    kind = arrays.dtype

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        view = functools.partial(context.make_array(kind), context, builder)
        parts = [view(builder.extract_value(values[0], number)) for number in range(len(arrays))]
        shape = [builder.extract_value(parts[0].shape, axis) for axis in range(kind.ndim)]
        for part in parts[1:]:
            shape[0] = builder.add(shape[0], builder.extract_value(part.shape, 0))
            for axis in range(1, kind.ndim):
                side = builder.extract_value(part.shape, axis)
                leave_if(context, builder, builder.icmp_signed("!=", side, shape[axis]))
        made = _allocated(context, builder, kind, shape, False)
        place = builder.bitcast(view(made).data, ADDRESS)
        copy = builder.module.declare_intrinsic("llvm.memcpy", [ADDRESS, ADDRESS, WORD])
        for part in parts:
            size = builder.mul(part.nitems, part.itemsize)
            builder.call(copy, [place, builder.bitcast(part.data, ADDRESS), size, FLAG(False)])
            place = builder.gep(place, [size])
        return made

    return kind(arrays), generate


def _stack(_context: Any, rows: Any, columns: Any) -> Any:
    if not (isinstance(rows, types.IntegerLiteral) and isinstance(columns, types.IntegerLiteral)):
        return None

    def generate(context: Any, builder: Any, signature: Any, _values: Any) -> Any:
        height, width = rows.literal_value, columns.literal_value
        with builder.goto_entry_block():
            data = builder.alloca(ir.ArrayType(ir.DoubleType(), height * width))
        return array_at(context, builder, signature.return_type, data, [WORD(height), WORD(width)])

    return types.Array(types.float64, 2, "C")(rows, columns), generate


def _extreme(beats: str) -> Any:
    """As in Python, the first of equals wins, and so does a NaN that comes first."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        is_signed = getattr(kind, "signed", False)
        compare = builder.icmp_signed if is_signed else builder.icmp_unsigned
        compare = builder.fcmp_ordered if isinstance(kind, types.Float) else compare
        best, *others = (
            context.cast(builder, builder.extract_value(values[0], place), given, kind)
            for place, given in enumerate(signature.args[0])
        )
        for other in others:
            best = builder.select(compare(beats, other, best), other, best)
        return best

    def extreme(context: Any, *numbers: Any) -> Any:
        if len(numbers) < 2 or not all(isinstance(n, types.Number | types.Boolean) for n in numbers):
            return None
        return context.unify_types(*numbers)(types.StarArgTuple.from_types(numbers)), generate

    return intrinsic(extreme)


BUILTINS = {"min": _extreme("<"), "max": _extreme(">")}
_MAKERS = {
    "empty": _maker(False),
    "zeros": _maker(True),
    "zeros_like": intrinsic(_zeros_like),
    "full": intrinsic(_full),
    "concatenate": intrinsic(_concatenate),
}
_STACK = intrinsic(prefer_literal=True)(_stack)
_NUMPY = ModuleType("numpy_for_kernels")
vars(_NUMPY).update({name: value for name, value in vars(np).items() if not name.startswith("_")} | _MAKERS)


def in_place_of(value: Any) -> Any:
    return _NUMPY if value is np else _STACK if value is stack else value


def allocates(body: Body) -> bool:
    return not _MAKERS.keys().isdisjoint(body.__code__.co_names)
