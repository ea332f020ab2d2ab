"""Calls a kernel's machine code from Python, with the interpreter's lock released."""

from __future__ import annotations

import ctypes
import functools
import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from _ngrc.kernels import frames
from _ngrc.kernels.marking import Body, name_of
from _ngrc.kernels.signatures import Array, Group, Kind, leaves, parameters_of, result_of

_Procedure = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_copied = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_ssize_t)(
    ("PyByteArray_FromStringAndSize", ctypes.pythonapi)
)


@functools.cache
def _thread_slot() -> int:
    slot: int | None = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_tss_alloc", ctypes.pythonapi))()
    create = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p)(("PyThread_tss_create", ctypes.pythonapi))
    if not slot or create(slot):
        raise MemoryError("no thread-local storage is left")
    return slot


class Entry:
    def __init__(self, kernel: Body, engine: Any) -> None:
        self._name, self._engine, self._slot = name_of(kernel), engine, _thread_slot()
        self._run = _Procedure(engine.get_function_address(self._name))
        self._release = _Procedure(engine.get_function_address("ngrc.release"))
        self._parameters, self._result = parameters_of(kernel), result_of(kernel)
        given = leaves(self._parameters)
        self._arrays = [
            (place, leaf.dtype, leaf.dimensions)
            for place, leaf in enumerate(given)
            if isinstance(leaf, Array)
        ]
        self._inputs = struct.Struct("3q" + "".join("d" if leaf is float else "q" for leaf in given))
        self._outputs = struct.Struct(
            "".join(
                "d" if leaf is float else "q" * (1 + leaf.dimensions) if isinstance(leaf, Array) else "q"
                for leaf in leaves(self._result)
            )
        )
        self._frame_type = ctypes.c_int64 * ((self._inputs.size + self._outputs.size) // 8)

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        self._flatten(self._parameters, arguments, words)
        copies = []
        for place, dtype, dimensions in self._arrays:
            array = words[place]
            if not (
                type(array) is np.ndarray
                and (array.dtype is dtype or array.dtype == dtype)
                and array.ndim == dimensions
                and array.flags.c_contiguous
            ):
                copies.append((array, array := self._conformed(array, dtype, dimensions)))
            words[place] = id(array)
        frame = self._frame_type()
        try:
            self._inputs.pack_into(frame, 0, self._slot, 0, 0, *words)
        except struct.error as error:
            raise TypeError(f"{self._name} was given the wrong kind of number: {error}") from None
        try:
            self._run(frame)
            if frame[frames.FAILURE] & frames.OUT_OF_MEMORY:
                raise MemoryError(f"in the kernel {self._name}")
            if frame[frames.FAILURE]:
                raise RuntimeError(f"the kernel {self._name} failed; NUMBA_DISABLE_JIT=1 shows where")
            for given, copy in copies:
                if isinstance(given, np.ndarray) and given.flags.writeable:
                    given[...] = copy
            return _gathered(self._result, iter(self._outputs.unpack_from(frame, self._inputs.size)))
        finally:
            if frame[frames.LATEST_BLOCK]:
                self._release(None)

    def _flatten(self, group: Group, values: Any, words: list[Any]) -> None:
        if len(values) != len(group.members):
            raise TypeError(f"{self._name} takes {len(group.members)} values, and was given {len(values)}")
        for kind, value in zip(group.members, values, strict=False):
            if type(kind) is Group:
                self._flatten(kind, value, words)
            else:
                words.append(bool(value) if kind is bool else value)

    def _conformed(self, given: Any, dtype: np.dtype[Any], dimensions: int) -> Any:
        array = np.asarray(given)
        if array.ndim != dimensions or (array.size and not np.can_cast(array.dtype, dtype)):
            raise TypeError(
                f"{self._name} takes {dtype} in {dimensions} dimensions, not {array.dtype} in {array.ndim}"
            )
        return np.array(array, dtype, order="C")


def _gathered(kind: Kind, words: Iterator[Any]) -> Any:
    if isinstance(kind, Group):
        members = [_gathered(member, words) for member in kind.members]
        return tuple(members) if kind.form is tuple else kind.form(*members)
    if isinstance(kind, Array):
        address = next(words)
        shape = [next(words) for _ in range(kind.dimensions)]
        return np.ndarray(shape, kind.dtype, _copied(address, math.prod(shape) * kind.dtype.itemsize))
    return None if kind is None else kind(next(words))
