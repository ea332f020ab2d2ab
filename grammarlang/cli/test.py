"""`ngrc test`: run the tests that grammars declare."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

from _ngrc.errors import UserError, printable
from _ngrc.formats.files import write_atomically
from _ngrc.formats.images import png_of
from _ngrc.model.grammar import Grammar
from grammarlang.cli.waiting import warn_of_compiling
from grammarlang.compiler.trials import Trial
from grammarlang.diagnostics import GrammarError
from grammarlang.loader import analyse_file
from grammarlang.testing import finding_of, image_of, unmet


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammars", metavar="GRAMMAR", nargs="+", help="a .ngr file, or a name such as std.table")
    add("--match", metavar="TEXT", default="", help="run only the tests whose titles hold this text")
    add(
        "-o", "--out", metavar="DIR", type=Path, help="write each failure's overlay, and its strokes as a PNG"
    )


def run(arguments: argparse.Namespace) -> int:
    outcomes: Counter[bool] = Counter()
    broken = False
    for name in arguments.grammars:
        analysis = analyse_file(name)
        try:
            grammar = analysis.checked_grammar()
        except GrammarError as error:
            print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
            broken = True
            continue
        if not analysis.trials:
            print(f"{printable(name)} declares no tests", file=sys.stderr)
        trials = [each for each in analysis.trials if arguments.match.casefold() in each.title.casefold()]
        warn_of_compiling(trial.image for trial in trials)
        outcomes.update(_passes(grammar, trial, arguments.out) for trial in trials)
    print(f"{outcomes[True]} passed, {outcomes[False]} failed")
    if arguments.match and not outcomes:
        raise UserError(f"no test has `{arguments.match}` in its title")
    return int(broken or outcomes[False] > 0)


def _passes(grammar: Grammar, trial: Trial, out: Path | None) -> bool:
    file, finding = trial.span.source.name, None
    try:
        finding = finding_of(grammar, trial)
        faults = [
            f"{file}:{each.span.line}: `{each.span.text}`, but found {seen}"
            for each, seen in unmet(trial, finding)
        ]
    except UserError as error:
        faults = [str(error)]
    print(printable(f"{'FAILED' if faults else 'ok':6} {file}:{trial.span.line}: {trial.title}"), flush=True)
    for fault in faults:
        print(printable(f"         {fault}"))
    if faults and finding and out:
        stem = f"{Path(file).name.removesuffix('.ngr')}-{trial.span.line}"
        finding.result.save(out / f"{stem}.svg")
        if trial.strokes:
            write_atomically(out / f"{stem}.png", png_of(image_of(trial.strokes)))
    return not faults
