"""Arguments that several commands take."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterable

from runtime.errors import UserError
from runtime.files import PathLike

GRAMMAR_HELP = "a .ngr file, a compiled .json file, or a name such as std.table"


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"needs a whole number from 0 up, not {text!r}")
    return int(text)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number from 1 up, not {text!r}")
    return int(text)


def refuse_to_overwrite(target: PathLike, inputs: Iterable[PathLike]) -> None:
    if os.path.exists(target) and any(
        os.path.exists(path) and os.path.samefile(path, target) for path in inputs
    ):
        raise UserError(f"{target}: is an input of this command, and would be overwritten")
