"""`ngrc why`: say why a symbol was not found, or not found whole."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from _ngrc.errors import UsageError, printable
from _ngrc.finder import symbols_named
from _ngrc.formats.files import write_atomically
from _ngrc.formats.images import Page
from _ngrc.model.affine import Point
from _ngrc.model.diagrams import is_diagram
from grammarlang.cli.arguments import GRAMMAR_HELP, add_password, positive
from grammarlang.cli.outputs import check_output
from grammarlang.cli.stamps import own_picture, stamped
from grammarlang.cli.waiting import warn_of_compiling
from grammarlang.loader import analyse_file
from grammarlang.report.account import account_of
from grammarlang.report.account_picture import lines_of, picture_of
from grammarlang.report.inquiry import inquire
from grammarlang.report.places import account_at, diagram_account


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help=GRAMMAR_HELP)
    add("image", metavar="IMAGE", type=Path)
    add(
        "--find",
        metavar="SYMBOL",
        help="the symbol that you expected; not needed if the grammar finds only one",
    )
    add("--at", metavar="X,Y", type=_point, help="ask about one place, in pixels from the top left")
    add("--page", metavar="N", type=positive, help="of a TIFF or PDF (default 1)")
    add_password(parser)
    add(
        "-o",
        "--out",
        metavar="FILE.svg",
        type=Path,
        help="the picture (default: STEM.why.svg, in this folder)",
    )


def _point(text: str) -> Point:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no place such as 120,45") from None
    return x, y


def run(arguments: argparse.Namespace) -> int:
    analysis = analyse_file(arguments.grammar)
    grammar = analysis.checked_grammar()
    asked = symbols_named(grammar, [arguments.find] if arguments.find else [], arguments.grammar)
    if len(asked) != 1 and not (asked and arguments.at):
        raise UsageError(f"say which symbol you expected, as in --find {asked[0] if asked else 'SYMBOL'}")
    out = arguments.out or own_picture(arguments.image, ".why.svg")
    check_output(out, ".svg", [arguments.grammar, arguments.image, *analysis.inputs])
    warn_of_compiling([arguments.image])
    finding = inquire(grammar, Page(arguments.image, arguments.page), asked[0], arguments.password)
    if arguments.at:
        (x, y), (width, height) = arguments.at, finding.result.size
        if not (0 <= x < width and 0 <= y < height):
            raise UsageError(
                f"{arguments.image}: is {width} by {height} pixels, so --at {x:g},{y:g} is outside it"
            )
        account = account_at(grammar, finding, arguments.at)
    else:
        account = (diagram_account if is_diagram(grammar, asked[0]) else account_of)(
            grammar, finding, asked[0]
        )
    print("\n".join(map(printable, lines_of(account))))
    write_atomically(out, stamped(picture_of(account, finding), arguments.image))
    print(f"\nThe picture is {printable(out)}", file=sys.stderr)
    return 0
