"""Guards against an output that would take the place of something else."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from _ngrc.errors import UsageError, UserError
from _ngrc.formats.files import PathLike
from _ngrc.formats.images.containers import SUFFIXES

_KINDS = {".ngr": "a grammar's text", ".json": "JSON", ".svg": "SVG"}


def spare_inputs(target: Path, inputs: Iterable[PathLike]) -> None:
    if os.path.exists(target) and any(
        os.path.exists(path) and os.path.samefile(path, target) for path in inputs
    ):
        raise UserError(f"{target}: is an input of this command, and would be overwritten")


def check_output(target: Path, suffix: str, inputs: Iterable[PathLike]) -> None:
    """Any name will do but that of an input, or one whose suffix says that it is another kind of file."""
    spare_inputs(target, inputs)
    if os.path.isdir(target) or target.suffix.lower() in {*_KINDS, *SUFFIXES} - {suffix}:
        raise UsageError(f"{target}: the output is {_KINDS[suffix]}, so name it FILE{suffix}")
