"""Has numba translate one function at a time into LLVM's language.

Each is a `cfunc` that calls the others by name. Left to itself, numba would copy every callee into its
caller, and optimise and assemble it again at each level of a chain of calls.
"""

from __future__ import annotations

import functools
import inspect
import itertools
import re
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic

from _ngrc.kernels import frames, intrinsics, signatures
from _ngrc.kernels.intrinsics import ADDRESS, FLAG, WORD, call
from _ngrc.kernels.marking import STYLES, Body, Style, name_of, reached_from, references
from _ngrc.kernels.signatures import Array, Group, Kind
from _ngrc.kernels.unrolling import FAST_MATHS, write_unrolled

_OPTIONS = {"error_model": "numpy", "fastmath": set(FAST_MATHS)}
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
_NO_INLINING = re.compile(r"^(attributes #.*)\bnoinline\b", re.MULTILINE)
_symbols: dict[tuple[Body, tuple[Any, ...]], str] = {}


class Piece:
    """An LLVM module that defines one symbol."""

    def __init__(self, module: Any) -> None:
        self.module = module

    def callees(self) -> list[Piece]:
        wanted = {function.name for function in self.module.functions if function.is_declaration}
        return [_translate(*use) for use, symbol in list(_symbols.items()) if symbol in wanted]


def _symbol(body: Body, kinds: tuple[Any, ...]) -> str:
    if (body, kinds) not in _symbols:
        _symbols[body, kinds] = f"{name_of(body)}.{len(_symbols)}"
        # numba loads what it translates, and so wants an address. That copy never runs.
        binding.add_symbol(_symbols[body, kinds], 1)
    return _symbols[body, kinds]


def _piece(function: Body, signature: Any, symbol: str, is_inlined: bool) -> Piece:
    # `register_jitable` documents `_nrt`. No references need counting, but numba returns no array without it.
    counts_references = isinstance(signature.return_type, types.Array)
    translated = numba.cfunc(signature, _nrt=counts_references, **_OPTIONS)(function)
    # A cfunc is a wrapper that forbids the inlining of its body.
    text = _NO_INLINING.sub(r"\1nounwind", translated.inspect_llvm())
    # Once the wrapper is inlined, the fields of a tuple that a function never reads are not passed.
    # This edits the text, as `add_function_attribute` misplaces an attribute in llvmlite 0.45.
    name = "" if is_inlined else re.escape(translated.native_name)
    heading = rf"^define .*{name}.*\)( \w*unnamed_addr)?"
    module = binding.parse_assembly(re.sub(heading, r"\g<0> alwaysinline", text, flags=re.MULTILINE))
    wrapper = module.get_function(translated.native_name)
    for each in module.functions:
        if each.name in frames.COUNTING:
            each.linkage = "external" if each.is_declaration else "weak_any"
        elif not each.is_declaration:
            each.linkage = "internal"
    wrapper.name, wrapper.linkage = symbol, "external"
    return Piece(module)


@functools.cache
def _translate(body: Body, kinds: tuple[Any, ...]) -> Piece:
    if STYLES[body] is Style.UNROLLED:
        return Piece(binding.parse_assembly(write_unrolled(body, _symbol(body, kinds), kinds)))
    scope = {"__name__": body.__module__, "__builtins__": __builtins__} | intrinsics.BUILTINS
    for name, value in references(body).items():
        is_marked = isinstance(value, FunctionType) and value in STYLES
        scope[name] = _caller_of(value) if is_marked else intrinsics.in_place_of(value)
    function = FunctionType(body.__code__, scope, body.__name__, None, body.__closure__)
    signature = _numba_type(signatures.result_of(body))(*kinds)
    return _piece(function, signature, _symbol(body, kinds), STYLES[body] is Style.INLINED)


@functools.cache
def reporting_functions() -> set[str]:
    """What numba calls to report an exception."""

    def fail() -> None:
        raise MemoryError

    return {function.name for function in _piece(fail, types.none(), "fail", False).module.functions}


def _numba_type(kind: Kind) -> Any:
    if isinstance(kind, Group):
        members = [_numba_type(member) for member in kind.members]
        return types.BaseTuple.from_types(members, None if kind.form is tuple else kind.form)
    if isinstance(kind, Array):
        entry = numba.from_dtype(kind.dtype)
        return types.Array(entry, kind.dimensions, "C") if kind.dimensions else entry
    return types.none if kind is None else _NUMBERS[kind]


def _widened(given: Any, annotation: type | None) -> Any:
    """The type that a routine takes an argument as, so that it is seldom translated twice."""
    if isinstance(given, types.Array):
        return types.Array(given.dtype, given.ndim, given.layout, readonly=not given.mutable)
    if annotation and isinstance(given, types.Integer | types.Float):
        return types.float64 if annotation is float or isinstance(given, types.Float) else types.int64
    return types.unliteral(given)


@functools.cache
def _caller_of(body: Body) -> Any:
    """What stands for a marked function in the code that calls it."""
    is_unrolled, returned = STYLES[body] is Style.UNROLLED, signatures.result_of(body)
    parameters = inspect.signature(body)

    def typer(_context: Any, *given: Any, **named: Any) -> Any:
        given = parameters.bind(*given, **named).args
        if is_unrolled:
            is_known = all(
                isinstance(kind, types.Array | types.Float | types.IntegerLiteral) for kind in given
            )
            return (_numba_type(returned)(*given), call_unrolled) if is_known else None
        return _numba_type(returned)(*given), call_routine

    def call_routine(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(map(_widened, signature.args, signatures.numbers_taken(body)))
        values = [
            value if isinstance(kind, types.Array) else context.cast(builder, value, given, kind)
            for value, given, kind in zip(values, signature.args, kinds, strict=True)
        ]
        returns_array = any(isinstance(leaf, Array) for leaf in signatures.leaves(returned))
        may_allocate = any(intrinsics.allocates(each) for each in reached_from(body))
        latest = call(builder, "ngrc.latest", ADDRESS) if may_allocate and not returns_array else None
        result = call(builder, _symbol(body, kinds), context.get_value_type(signature.return_type), *values)
        if may_allocate:
            latest = latest or call(builder, "ngrc.latest", ADDRESS)
            intrinsics.leave_if(context, builder, call(builder, "ngrc.release", FLAG, latest))
        return result

    def call_unrolled(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds: list[Any] = []
        passed = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, types.IntegerLiteral):
                kinds.append(kind.literal_value)
            elif isinstance(kind, types.Float):
                kinds.append(float)
                passed.append(context.cast(builder, value, kind, types.float64))
            elif kind.layout == "C" and kind.dtype == types.float64:
                kinds.append(signatures.Array(intrinsics.FLOAT, kind.ndim))
                array = context.make_array(kind)(context, builder, value)
                passed += [array.data, builder.extract_value(array.shape, kind.ndim - 1)]
            else:
                raise TypeError(f"{name_of(body)} takes contiguous arrays of floats, not {kind}")
        result = call(builder, _symbol(body, tuple(kinds)), ir.DoubleType(), *passed)
        return context.get_dummy_value() if returned is None else result

    names = ["_context", *parameters.parameters]
    plain = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    typer.__dict__["__signature__"], typer.__name__ = inspect.Signature(plain), body.__name__
    return intrinsic(prefer_literal=is_unrolled)(typer)


def translate_entry(kernel: Body) -> Piece:
    """The function that Python calls, with a frame."""
    parameters, result = signatures.parameters_of(kernel), signatures.result_of(kernel)

    def unpack_and_call(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (frame,) = values
        words = (builder.gep(frame, [WORD(number)]) for number in itertools.count(frames.FIRST_ARGUMENT))
        call(builder, "ngrc.begin", ir.VoidType(), frame)
        arguments = [_read(context, builder, kind, words) for kind in parameters.members]
        symbol = _symbol(kernel, tuple(map(_numba_type, parameters.members)))
        returned = call(builder, symbol, context.get_value_type(_numba_type(result)), *arguments)
        _write(context, builder, result, returned, words)
        return context.get_dummy_value()

    run = intrinsic(lambda _context, frame: (types.none(frame), unpack_and_call))
    return _piece(lambda frame: run(frame), types.none(types.CPointer(types.int64)), name_of(kernel), False)


def _read(context: Any, builder: Any, kind: Kind, words: Iterator[Any]) -> Any:
    own = _numba_type(kind)
    if isinstance(kind, Group):
        return context.make_tuple(
            builder, own, [_read(context, builder, each, words) for each in kind.members]
        )
    word = builder.load(next(words))
    if not isinstance(kind, Array):
        if kind is float:
            return builder.bitcast(word, ir.DoubleType())
        return context.cast(builder, word, types.int64, own)

    def word_at(address: Any, offset: int) -> Any:
        return builder.load(builder.inttoptr(builder.add(address, WORD(offset)), WORD.as_pointer()))

    # By NumPy's binary interface, an array's object goes on with its data, its dimensions and its shape.
    data, sides = word_at(word, object.__basicsize__), word_at(word, object.__basicsize__ + 16)
    if not kind.dimensions:
        return builder.inttoptr(data, context.get_value_type(own))
    shape = [word_at(sides, 8 * axis) for axis in range(kind.dimensions)]
    return intrinsics.array_at(context, builder, own, builder.inttoptr(data, ADDRESS), shape)


def _write(context: Any, builder: Any, kind: Kind, value: Any, words: Iterator[Any]) -> None:
    if isinstance(kind, Group):
        for place, member in enumerate(kind.members):
            _write(context, builder, member, builder.extract_value(value, place), words)
    elif isinstance(kind, Array):
        array = context.make_array(_numba_type(kind))(context, builder, value)
        builder.store(builder.ptrtoint(array.data, WORD), next(words))
        for axis in range(kind.dimensions):
            builder.store(builder.extract_value(array.shape, axis), next(words))
    elif kind is not None:
        builder.store(
            builder.zext(value, WORD) if kind is bool else builder.bitcast(value, WORD), next(words)
        )
