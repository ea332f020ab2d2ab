"""`ngrc test`: run the tests that grammars declare."""

from __future__ import annotations

import argparse
import sys
from collections import Counter
from pathlib import Path

from _ngrc.errors import UserError, printable
from _ngrc.formats.files import file_digest, make_folder
from _ngrc.formats.images import png_of
from _ngrc.model.grammar import Grammar
from grammarlang.analysis import Analysis
from grammarlang.batch.ownership import source_of
from grammarlang.batch.record import Entry, Record
from grammarlang.cli.arguments import add_password
from grammarlang.cli.outputs import spare_inputs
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
    add_password(parser)


def run(arguments: argparse.Namespace) -> int:
    outcomes: Counter[bool] = Counter()
    broken = False
    analyses = [(name, analyse_file(name)) for name in arguments.grammars]
    record = Record(arguments.out) if arguments.out else None
    if record:
        inputs = [path for _, analysis in analyses for path in analysis.inputs]
        for trial in (trial for _, analysis in analyses for trial in _matching(analysis, arguments.match)):
            entry = _entry(trial)
            names = [f"{entry.stem}.svg", *([f"{entry.stem}.png"] if trial.strokes else [])]
            for name in names:
                spare_inputs(record.folder / name, inputs)
            record.check(entry, names)
    for name, analysis in analyses:
        try:
            grammar = analysis.checked_grammar()
        except GrammarError as error:
            print("\n".join(map(printable, str(error).split("\n"))), file=sys.stderr)
            broken = True
            continue
        if not analysis.trials:
            print(f"{printable(name)} declares no tests", file=sys.stderr)
        trials = _matching(analysis, arguments.match)
        warn_of_compiling(trial.image for trial in trials)
        outcomes.update(_passes(grammar, trial, record, arguments.password) for trial in trials)
    print(f"{outcomes[True]} passed, {outcomes[False]} failed")
    if arguments.match and not outcomes:
        raise UserError(f"no test has `{arguments.match}` in its title")
    return int(broken or outcomes[False] > 0)


def _matching(analysis: Analysis, text: str) -> list[Trial]:
    return [trial for trial in analysis.trials if text.casefold() in trial.title.casefold()]


def _entry(trial: Trial) -> Entry:
    file = trial.span.source.name
    stem = f"{Path(file).name.removesuffix('.ngr')}-{trial.span.line}"
    return Entry("test", stem, source_of(file), file_digest(file))


def _passes(grammar: Grammar, trial: Trial, record: Record | None, password: str | None) -> bool:
    file, finding = trial.span.source.name, None
    try:
        finding = finding_of(grammar, trial, password)
        faults = [
            f"{file}:{each.span.line}: `{each.span.text}`, but found {seen}"
            for each, seen in unmet(trial, finding)
        ]
    except UserError as error:
        faults = [str(error)]
    print(printable(f"{'FAILED' if faults else 'ok':6} {file}:{trial.span.line}: {trial.title}"), flush=True)
    for fault in faults:
        print(printable(f"         {fault}"))
    entry = _entry(trial)
    if record and faults and finding:
        files = {f"{entry.stem}.svg": finding.result.as_svg().encode()}
        if trial.strokes:
            files[f"{entry.stem}.png"] = png_of(
                image_of(trial.strokes, trial.words, trial.curved, trial.filled)
            )
        make_folder(record.folder)
        record.write(entry, files)
        record.close()
    elif record and record.get(*entry.key):  # the pictures of a failure that is past
        record.remove(entry)
        record.close()
    return not faults
