"""`ngrc trace`: write a grammar that finds the figure in each image."""

from __future__ import annotations

import argparse
import math
import os
import sys
from pathlib import Path

from _ngrc.errors import UsageError, UserError, printable
from _ngrc.formats.files import make_folder, write_atomically
from _ngrc.formats.images import Page, backdrop_of, pages_of, read_with_original
from grammarlang.cli.arguments import add_password
from grammarlang.cli.outputs import check_output
from grammarlang.cli.stamps import is_ours, stamped
from grammarlang.cli.waiting import warn_of_compiling
from grammarlang.tracing.characters import is_handwritten
from grammarlang.tracing.overlay import Example, overlay
from grammarlang.tracing.tracer import Box, sketch_in, trace
from grammarlang.tracing.writing import symbol_name
from grammarlang.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("images", metavar="IMAGE", nargs="+", help="an image of one figure, or a folder of examples of one")
    add(
        "-o",
        "--out",
        metavar="FILE.ngr",
        type=Path,
        required=True,
        help="the grammar, with a symbol for each",
    )
    add(
        "--crop",
        metavar="LEFT,TOP,RIGHT,BOTTOM",
        type=_crop,
        action="append",
        default=[],
        help="trace only these pixels; repeat it for several symbols, and name one with NAME=LEFT,...",
    )
    add("--turn", metavar="DEGREES", type=_turn, help="how far from upright the figures may lie, or `free`")
    add(
        "--as",
        dest="form",
        choices=("parts", "strokes"),
        help="lines and curves with edges, or whole characters (default: strokes for small handwriting)",
    )
    add("--overlay", metavar="FILE.svg", type=Path, help="what was understood (default FILE.trace.svg)")
    add_password(parser)


def run(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    if arguments.form == "strokes" and arguments.turn:
        raise UsageError("--turn does not go with --as strokes, which are sought upright")
    errors: list[str] = []
    subjects = _subjects(arguments.images, arguments.crop or [("", None)], arguments.password, errors)
    inputs = [page.path for pages, _ in subjects.values() for page in pages]
    check_output(out, ".ngr", inputs)
    picture = _picture(out, arguments.overlay, inputs)

    warn_of_compiling(inputs)
    examples = []
    for name, (pages, crop) in subjects.items():
        for page in pages:
            try:
                grey, original = read_with_original(page, arguments.password)
                sketch, size = sketch_in(grey, page.name, crop), (grey.shape[1], grey.shape[0])
                examples.append(Example(name, page.name, sketch, size, backdrop_of(grey, original), crop))
            except UserError as error:
                errors.append(str(error))
    for message in errors:
        _notify(f"error: {message}")
    if not examples:
        return 1
    names = dict.fromkeys(example.symbol for example in examples)
    is_script = 2 * sum(is_handwritten(example.sketch) for example in examples) > len(examples)
    as_strokes = arguments.form == "strokes" or (is_script and not arguments.form and not arguments.turn)
    figures = {name: [example.sketch for example in examples if example.symbol == name] for name in names}
    traced = trace(figures, arguments.turn, as_strokes)
    make_folder(out.parent)
    write_atomically(out, traced.text)
    if picture:
        write_atomically(picture, stamped(overlay(examples, as_strokes), out))
    for name, found in traced.doubts:
        _notify(f"warning: the test of `{name}` fails: in its own drawing the grammar finds {found}")
    _notify(
        f"Wrote {counted(len(names), 'symbol')} to {out}" + f", and the overlay to {picture}" * bool(picture)
    )
    return int(bool(errors or traced.doubts))


def _subjects(
    paths: list[str], crops: list[tuple[str, Box | None]], password: str | None, errors: list[str]
) -> dict[str, tuple[list[Page], Box | None]]:
    """The examples of each symbol. A folder is one symbol, and so is each page of a document."""
    subjects: dict[str, tuple[list[Page], Box | None]] = {}
    for path in {os.path.abspath(path): path for path in paths}.values():
        try:
            pages = pages_of([path], password)
        except UserError as error:
            errors.append(str(error))
            continue
        figures = [(Path(path).stem + f"_{page.number}" * bool(page.number), [page]) for page in pages]
        for stem, some in [(Path(os.path.abspath(path)).name, pages)] if os.path.isdir(path) else figures:
            for name, crop in crops:
                subjects[symbol_name(name or stem, subjects)] = some, crop
    return subjects


def _picture(out: Path, named: Path | None, inputs: list[Path]) -> Path | None:
    """Where the overlay goes. A device such as standard output has no place beside it."""
    if named:
        check_output(named, ".svg", [*inputs, out])
        if os.path.realpath(named) == os.path.realpath(out):
            raise UsageError(f"{named}: is named for both the grammar and the overlay")
        return named
    if os.path.exists(out) and (not os.path.isfile(out) or out.is_relative_to("/dev")):
        return None
    picture = out.with_suffix(".trace.svg")
    if os.path.lexists(picture) and not is_ours(picture):
        raise UserError(
            f"{picture}: is not known to be ngrc's own, and would be overwritten; "
            "move it, or name a file with --overlay"
        )
    return picture


def _crop(text: str) -> tuple[str, Box]:
    name, _, numbers = text.rpartition("=")
    words = [word.strip() for word in numbers.split(",")]
    if len(words) != 4 or not all(word.isdecimal() for word in words):
        raise argparse.ArgumentTypeError(
            f"needs four whole numbers of pixels, such as 10,20,110,80, not {text!r}"
        )
    left, top, right, bottom = map(int, words)
    if right <= left or bottom <= top:
        raise argparse.ArgumentTypeError(f"needs RIGHT beyond LEFT and BOTTOM below TOP, not {text!r}")
    return name, (left, top, right, bottom)


def _turn(text: str) -> float:
    if text != "free" and not (text.isdecimal() and 0 < int(text) <= 90):
        raise argparse.ArgumentTypeError(
            f"needs `free`, or a whole number of degrees from 1 to 90, not {text!r}"
        )
    return math.inf if text == "free" else float(text)


def _notify(message: str) -> None:
    print(printable(message), file=sys.stderr)
