"""`ngrc expand`: a grammar in its core form."""

from __future__ import annotations

import argparse

from grammarlang.cli.arguments import GRAMMAR_HELP
from grammarlang.cli.showing import show
from grammarlang.core_form import core_form
from grammarlang.loader import analyse_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grammar", metavar="GRAMMAR", help=GRAMMAR_HELP)


def run(arguments: argparse.Namespace) -> int:
    analysis = analyse_file(arguments.grammar)
    show(analysis.diagnostics)
    if analysis.grammar is None:
        return 1
    print(core_form(analysis.grammar), end="")
    return 0
