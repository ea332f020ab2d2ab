"""`ngrc learn`: fit a grammar's placements and fleximaps to unlabelled images."""

from __future__ import annotations

import argparse
import sys
from difflib import unified_diff
from pathlib import Path

from _ngrc.errors import UserError, printable
from _ngrc.formats.files import make_folder, write_atomically
from _ngrc.formats.images import pages_of
from grammarlang.analysis import Analysis
from grammarlang.cli.arguments import add_password, positive
from grammarlang.cli.outputs import check_output
from grammarlang.cli.waiting import warn_of_compiling
from grammarlang.learning.manuscript import Manuscript
from grammarlang.learning.rounds import learn
from grammarlang.loader import analyse_file
from grammarlang.source import SourceText, encode_like
from grammarlang.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help="a .ngr file, or a name such as std.shapes")
    add("images", metavar="IMAGE", nargs="+", help="an image, a TIFF or PDF of several pages, or a folder")
    add("-o", "--out", metavar="FILE.ngr", type=Path, required=True, help="the grammar, with its new numbers")
    add("-j", "--jobs", metavar="N", type=positive, default=1, help="images at once (default 1)")
    add_password(parser)


def run(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    analysis = analyse_file(arguments.grammar)
    manuscript = _manuscript(analysis, arguments.grammar)
    pages = pages_of(arguments.images, arguments.password)
    check_output(out, ".ngr", [*analysis.inputs, *(page.path for page in pages)])
    make_folder(out.parent)

    warn_of_compiling(page.path for page in pages)
    lesson = learn(manuscript, pages, arguments.jobs, _notify, arguments.password)
    for error in lesson.errors:
        _notify(f"error: {error}")
    if lesson.edits is None:
        raise UserError(f"{arguments.grammar}: no image has a parse to learn from, so nothing was written")
    text = manuscript.text_with([*lesson.edits, *manuscript.moved_to(out.parent)])
    write_atomically(out, _encoded(text, manuscript.source))

    old, new = manuscript.source.text.splitlines(), text.splitlines()
    changes = list(unified_diff(old, new, arguments.grammar, str(out), n=0, lineterm=""))
    print("\n".join(printable(line.expandtabs(2)) for line in changes) or "Nothing needed to change.")
    images = counted(lesson.images, "image")
    print(f"\nRecognised {lesson.before} of {images} before, and {lesson.after} after.")
    return int(bool(lesson.errors))


def _manuscript(analysis: Analysis, name: str) -> Manuscript:
    analysis.checked_grammar()
    if not analysis.files:
        raise UserError(f"{name}: is compiled, and learning rewrites the text: give the .ngr file")
    manuscript = Manuscript(analysis.files[0].source)
    if not manuscript.symbols:
        raise UserError(f"{name}: only imports its symbols: learn from the file that declares them")
    return manuscript


def _encoded(text: str, source: SourceText) -> bytes:
    """As the author saved the original."""
    if source.path is None or not source.path.is_file():
        return text.encode()
    try:
        return encode_like(source.path.read_bytes(), text)
    except UnicodeEncodeError:  # a folder's name, in a moved import
        return text.encode()


def _notify(message: str) -> None:
    print(printable(message), file=sys.stderr)
