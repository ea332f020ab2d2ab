"""Which functions are marked for compiling, and what each of them refers to."""

from __future__ import annotations

import dis
import enum
import functools
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

Body = Callable[..., Any]
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]


class Style(enum.Enum):
    KERNEL = enum.auto()
    ROUTINE = enum.auto()
    INLINED = enum.auto()
    UNROLLED = enum.auto()


STYLES: dict[Body, Style] = {}
KERNELS: dict[Body, Body] = {}  # from what Python calls, to its body


def name_of(body: Body) -> str:
    return f"{body.__module__}.{body.__qualname__}"


@functools.cache
def _globals_in(code: CodeType) -> list[str]:
    """`co_names` also holds attributes, and `dis` would take much of a warm start."""
    names, high = [], 0
    for operation, low in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            names.append(code.co_names[(high | low) >> 1])
        high = (high | low) << 8 if operation == dis.EXTENDED_ARG else 0
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return names + [name for each in inner for name in _globals_in(each)]


def references(body: Body) -> dict[str, Any]:
    """The globals that a function reads, with each kernel as its body."""
    found = {name: body.__globals__[name] for name in _globals_in(body.__code__) if name in body.__globals__}
    return {
        name: KERNELS.get(value, value) if isinstance(value, FunctionType) else value
        for name, value in found.items()
    }


def reached_from(body: Body) -> list[Body]:
    """A function, and all the marked ones that it calls, however indirectly."""
    reached = [body]
    for caller in reached:
        for value in references(caller).values():
            if isinstance(value, FunctionType) and value in STYLES and value not in reached:
                reached.append(value)
    return reached


def kernels_within(root: Body) -> list[Body]:
    """A kernel shares its machine code with the kernels that it calls, so that none is compiled twice."""
    return [body for body in reached_from(root) if STYLES[body] is Style.KERNEL]
