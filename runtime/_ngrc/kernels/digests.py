"""Names a kernel's machine code by all that it is made from, and by nothing else.

So a path, a date, a comment, or a change to code that the kernel does not reach, compiles nothing.
"""

from __future__ import annotations

import functools
import hashlib
import os
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from _ngrc.kernels import machine
from _ngrc.kernels.marking import STYLES, Body, name_of, references
from _ngrc.kernels.signatures import Array, Group, parameters_of, result_of


def _hashed(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _described(value: Any) -> Any:
    """In a form whose `repr` is complete, and the same in every process."""
    match value:
        case FunctionType():
            return _of_function(value)
        case CodeType():
            return value.co_code, value.co_names, value.co_argcount, _described(value.co_consts)
        case ModuleType():
            return value.__name__
        case np.ndarray():
            return _described(value.dtype), value.shape, value.tobytes()
        case np.dtype():
            return value.descr
        case Array():
            return _described(value.dtype), value.dimensions
        case Group():
            return getattr(value.form, "_fields", ()), _described(value.members)
        case type():
            return value.__qualname__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", None)
        case tuple() | list():
            return getattr(value, "_fields", ()), [_described(member) for member in value]
        case frozenset():
            return sorted(map(repr, value))
    return getattr(value, "__name__", None) or repr(value)


@functools.cache
def _of_function(body: Body) -> str:
    used = references(body)
    for name, value in list(used.items()):
        if isinstance(value, ModuleType) and value.__name__ not in ("numpy", "math"):
            members = vars(value)
            used |= {f"{name}.{each}": members[each] for each in body.__code__.co_names if each in members}
    return _hashed(
        STYLES.get(body),
        _described((body.__code__, body.__defaults__, *map(str, body.__annotations__.values()))),
        _described([cell.cell_contents for cell in body.__closure__ or ()]),
        [(name, _described(value)) for name, value in used.items() if value is not body],
    )


@functools.cache
def _of_compiler() -> str:
    """The machine code needs nothing of numba's when it runs, so that version is left out."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))]
    versions = sys.implementation.cache_tag, object.__basicsize__, np.__version__.partition(".")[0]
    return _hashed(sources, versions, machine.description(), os.environ.get("NUMBA_BOUNDSCHECK"))


def key_of(kernels: list[Body]) -> str:
    """For kernels that are compiled together."""
    parts = [(name_of(k), _of_function(k), _described((parameters_of(k), result_of(k)))) for k in kernels]
    return f"{kernels[0].__name__.strip('_')}-{_hashed(_of_compiler(), parts)[:32]}"
