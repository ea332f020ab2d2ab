"""Decoded JSON as typed values, or an error that says where it is at fault."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, get_origin

from cattrs import BaseValidationError, Converter, transform_error
from cattrs.cols import list_structure_factory

Value = TypeVar("Value")
_Hook = Callable[[Any, Any], Any]

LARGEST = 1e30  # keeps every product of a few numbers finite


class _Misfit(ValueError):
    """Its words follow the name of a key."""


def structured(data: object, kind: type[Value], place: str = "") -> Value:
    """Unknown keys are ignored. The ValueError names the first fault; `place` is where `data` stands."""
    try:
        return _CONVERTER.structure(data, kind)
    except BaseValidationError as error:
        fault, _, path = transform_error(error, place, _fault)[0].partition(" @ ")
        above, _, key = path.removeprefix(".").rpartition(".")
        raise ValueError(f"`{key}` {fault}" + (f", in `{above}`" if above else "")) from error


def _fault(error: BaseException, _kind: type | None) -> str:
    if isinstance(error, _Misfit):
        return str(error)
    if isinstance(error, KeyError):
        return "is missing"
    return "has the wrong number of entries" if isinstance(error, ValueError) else "is of the wrong kind"


def _only(words: str, expected: type, then: _Hook = lambda value, _: value) -> _Hook:
    def hook(value: Any, kind: Any) -> Any:
        if type(value) is not expected:
            raise _Misfit(f"is not {words}")
        return then(value, kind)

    return hook


def _number(value: Any, _kind: Any) -> float:
    if type(value) not in (float, int) or not abs(value) < LARGEST:
        raise _Misfit("is not a number, or is out of range")
    return float(value)


def _whole_number(value: Any, _kind: Any) -> int:
    """JSON has one kind of number, and some programs write 1 as 1.0."""
    if type(value) is int or (type(value) is float and value.is_integer()):
        return int(value)
    raise _Misfit("is not a whole number")


def _is_list(kind: Any) -> bool:
    return get_origin(kind) is list


# Left alone, cattrs coerces: it would take null for the string "None", and a string for a list.
_CONVERTER = Converter()
_CONVERTER.register_structure_hook(str, _only("a string", str))
_CONVERTER.register_structure_hook(int, _whole_number)
_CONVERTER.register_structure_hook(bool, _only("true or false", bool))
_CONVERTER.register_structure_hook(float, _number)
_CONVERTER.register_structure_hook(
    int | str, lambda value, kind: value if type(value) is str else _whole_number(value, kind)
)
_CONVERTER.register_structure_hook_factory(
    _is_list,
    lambda kind: _only("a list", list, then=list_structure_factory(kind, _CONVERTER)),
)
