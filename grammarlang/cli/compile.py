"""`ngrc compile`: the compiled grammar, as a file that runs without its sources."""

from __future__ import annotations

import argparse
from pathlib import Path

from _ngrc.formats.files import write_atomically
from _ngrc.formats.grammar_file import grammar_to_text
from grammarlang.cli.outputs import check_output
from grammarlang.cli.showing import show
from grammarlang.loader import analyse_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grammar", metavar="GRAMMAR", help="a .ngr file, or a name such as std.table")
    parser.add_argument(
        "-o", "--out", type=Path, required=True, metavar="FILE.json", help="the file to write"
    )


def run(arguments: argparse.Namespace) -> int:
    analysis = analyse_file(arguments.grammar)
    check_output(arguments.out, ".json", [arguments.grammar, *analysis.inputs])
    show(analysis.diagnostics)
    if analysis.grammar is None:
        return 1
    write_atomically(arguments.out, grammar_to_text(analysis.grammar))
    return 0
