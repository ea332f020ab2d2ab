"""Reads from a function's annotations what it takes and returns."""

from __future__ import annotations

import functools
import typing
from typing import Annotated, Any

import numpy as np
from attrs import frozen

from _ngrc.kernels.marking import Body, name_of


@frozen
class Array:
    """Contiguous, in C's order. With no dimensions it stands for one record."""

    dtype: np.dtype[Any]
    dimensions: int


@frozen
class Group:
    """A tuple, which may be a named one."""

    form: Any
    members: tuple[Kind, ...]


Kind = Array | Group | type | None  # The types are int, float and bool.


def _kind(annotation: Any, place: str) -> Kind:
    origin, details = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is type(None):
        return None
    if annotation in (int, float, bool):
        return typing.cast(type, annotation)
    if origin is Annotated:
        return Array(np.dtype(details[1]), details[2])
    if origin is tuple:
        return Group(tuple, tuple(_kind(member, place) for member in details))
    if hasattr(annotation, "_fields"):
        fields = _annotations(annotation)
        return Group(annotation, tuple(_kind(fields[name], f"{place}.{name}") for name in annotation._fields))
    raise TypeError(f"{place} must be a number, a tuple, or Annotated[Table, dtype, dimensions]")


@functools.cache
def _annotations(owner: Any) -> dict[str, Any]:
    return typing.get_type_hints(owner, include_extras=True)


def parameter_names(body: Body) -> tuple[str, ...]:
    return body.__code__.co_varnames[: body.__code__.co_argcount]


@functools.cache
def parameters_of(kernel: Body) -> Group:
    annotations, place = _annotations(kernel), name_of(kernel)
    return Group(
        tuple, tuple(_kind(annotations[name], f"{place}: {name}") for name in parameter_names(kernel))
    )


def result_of(body: Body) -> Kind:
    return _kind(_annotations(body)["return"], f"{name_of(body)}: its result")


def numbers_taken(body: Body) -> list[type | None]:
    """For each parameter, `int` or `float` if it is annotated as that."""
    annotations = map(_annotations(body).get, parameter_names(body))
    return [annotation if annotation in (int, float) else None for annotation in annotations]


def leaves(kind: Kind) -> list[Array | type]:
    if isinstance(kind, Group):
        return [leaf for member in kind.members for leaf in leaves(member)]
    return [] if kind is None else [kind]
