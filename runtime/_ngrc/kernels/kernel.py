"""Marks the hot loops that are compiled. Until one must be, nothing here imports numba.

A `kernel` is called from Python, and its annotations say exactly what it takes and returns. A `routine` is
called from compiled code, for whatever arrays that passes; it returns numbers, as its annotation says.
Either may make arrays with `np.empty`, `zeros`, `zeros_like`, `full` and `concatenate`, and in no other way.
They last until the function that made them returns.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from _ngrc.kernels import library
from _ngrc.kernels.marking import KERNELS, STYLES, Style

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels take arrays of numbers and of records alike, and read a record's fields as attributes.
Table = NDArray[Any]
Record = Any
# What passes between Python and a kernel is annotated with its dtype and its number of dimensions.
Flags = Annotated[Table, np.bool_, 1]
FlagRows = Annotated[Table, np.bool_, 2]
Integers = Annotated[Table, np.int64, 1]
IntegerRows = Annotated[Table, np.int64, 2]
Floats = Annotated[Table, np.float64, 1]
FloatRows = Annotated[Table, np.float64, 2]
Matrices = Annotated[Table, np.float64, 3]
Singles = Annotated[Table, np.float32, 1]
SingleRows = Annotated[Table, np.float32, 2]
# numba tests a signed index in case it counts from the end, which is slow in the hottest loops.
unsigned = np.uint64


def routine(function: Function) -> Function:
    STYLES[function] = Style.ROUTINE
    return function


def inlined(function: Function) -> Function:
    """For a routine that is worth a copy in each caller."""
    STYLES[function] = Style.INLINED
    return function


def kernel(function: Function) -> Function:
    """Compiled code may call it too."""

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return library.entry_of(function)(*arguments)

    STYLES[function], KERNELS[call] = Style.KERNEL, function
    return cast(Function, call)
