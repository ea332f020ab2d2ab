"""Arguments that several commands take."""

from __future__ import annotations

import argparse

GRAMMAR_HELP = "a .ngr file, a compiled .json file, or a name such as std.table"


def natural(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"needs a whole number from 0 up, not {text!r}")
    return int(text)


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number from 1 up, not {text!r}")
    return int(text)


def add_password(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--password", metavar="TEXT", help="opens the PDF files that are locked")


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_find(parser: argparse.ArgumentParser, purpose: str) -> None:
    words = f"{purpose}; repeat it, or use commas, for several"
    parser.add_argument("--find", metavar="SYMBOL", type=names, action="extend", default=[], help=words)
