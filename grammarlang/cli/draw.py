"""`ngrc draw`: draw each symbol's figure and network."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from _ngrc.finder import symbols_named
from _ngrc.formats.files import write_atomically
from grammarlang.cli.arguments import GRAMMAR_HELP, add_find, natural
from grammarlang.cli.outputs import check_output
from grammarlang.loader import analyse_file
from grammarlang.report.sheet import sheet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help=GRAMMAR_HELP)
    add("-o", "--out", metavar="FILE.svg", type=Path, help="default: standard output")
    add_find(parser, "draw this symbol and its parts only")
    add("--samples", metavar="N", type=natural, default=4, help="random instances of each symbol (default 4)")
    add("--no-networks", action="store_true", help="draw the figures alone")


def run(arguments: argparse.Namespace) -> int:
    out: Path | None = arguments.out
    analysis = analyse_file(arguments.grammar)
    if out is not None:
        check_output(out, ".svg", [arguments.grammar, *analysis.inputs])
    grammar = analysis.checked_grammar()
    symbols = symbols_named(grammar, arguments.find, arguments.grammar)
    drawing = sheet(grammar, symbols, arguments.samples, networks=not arguments.no_networks)
    if out is None:
        sys.stdout.buffer.write(drawing.encode())
    else:
        write_atomically(out, drawing)
    return 0
