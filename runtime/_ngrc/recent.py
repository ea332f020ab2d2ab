"""Remembers what was last worked out from a large object, which is known by its identity."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

Source = TypeVar("Source")
Value = TypeVar("Value")
Rest = ParamSpec("Rest")


def recent(
    count: int,
) -> Callable[[Callable[Concatenate[Source, Rest], Value]], Callable[Concatenate[Source, Rest], Value]]:
    """As `functools.lru_cache`, for a first argument that cannot be hashed."""

    def decorate(
        function: Callable[Concatenate[Source, Rest], Value],
    ) -> Callable[Concatenate[Source, Rest], Value]:
        known: list[tuple[Source, object, Value]] = []

        @functools.wraps(function)
        def remembering(source: Source, /, *rest: Rest.args, **named: Rest.kwargs) -> Value:
            for other, others, value in known[:]:
                if other is source and others == (rest, named):
                    return value
            value = function(source, *rest, **named)
            known[:] = [*known, (source, (rest, named), value)][-count:]
            return value

        return remembering

    return decorate
