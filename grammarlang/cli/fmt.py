"""`ngrc fmt`: formats grammars in place."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from _ngrc.errors import UserError, printable
from _ngrc.formats.files import write_atomically
from grammarlang.cli.showing import show
from grammarlang.diagnostics import GrammarError
from grammarlang.source import Unreadable, decode, encode_like, read_bytes
from grammarlang.standard import standard_grammars
from grammarlang.syntax.formatter import format_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a .ngr file, or a folder of them")
    parser.add_argument(
        "--check", action="store_true", help="change nothing, and exit with 1 if a file would change"
    )


def run(arguments: argparse.Namespace) -> int:
    status = 0
    for path in (path for name in arguments.files for path in _paths(name)):
        try:
            if _format(path, arguments.check):
                _say(f"{path}: {'is not formatted' if arguments.check else 'formatted'}")
                status |= arguments.check
        except GrammarError as error:
            show(error.diagnostics)
            status = 1
        except Unreadable as cause:
            _say(f"error: {path}: cannot read it: {cause}")
            status = 1
        except UserError as error:
            _say(f"error: {error}")
            status = 1
    return status


def _paths(name: str) -> list[Path]:
    path = standard_grammars().get(name) or Path(name)
    if not path.is_dir():
        return [path]
    found = (inner for inner in sorted(path.rglob("*.[nN][gG][rR]")) if inner.is_file())
    return [
        inner for inner in found if not any(part.startswith(".") for part in inner.relative_to(path).parts)
    ]


def _format(path: Path, only_check: bool) -> bool:
    """Whether the file changes. It keeps its encoding and its kind of line end."""
    data = read_bytes(path)
    text = decode(data)
    formatted = format_text(text, str(path))
    if formatted != text and not only_check:
        write_atomically(path, encode_like(data, formatted))
    return formatted != text


def _say(message: str) -> None:
    print(printable(message), file=sys.stderr)
