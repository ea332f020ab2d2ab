"""`ngrc sample`: draw random instances of a grammar."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path

from numpy.random import default_rng

from _ngrc.errors import UserError, printable
from _ngrc.finder import symbols_named
from _ngrc.formats.files import file_digest, make_folder
from _ngrc.formats.images import png_of
from _ngrc.sampling.sampler import NoInstance, Sampler
from grammarlang.batch.ownership import digest_of, source_of
from grammarlang.batch.record import Entry, Record
from grammarlang.cli.arguments import GRAMMAR_HELP, add_find, natural, positive
from grammarlang.cli.outputs import spare_inputs
from grammarlang.loader import analyse_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help=GRAMMAR_HELP)
    add(
        "-o", "--out", metavar="DIR", type=Path, required=True, help="write NAME.png and NAME.truth.json here"
    )
    add("--count", metavar="N", type=positive, default=10, help="how many images (default 10)")
    add(
        "--seed", metavar="S", type=natural, default=0, help="the same seed draws the same images (default 0)"
    )
    add_find(parser, "draw this symbol")


def run(arguments: argparse.Namespace) -> int:
    analysis = analyse_file(arguments.grammar)
    grammar = analysis.checked_grammar()
    symbols = symbols_named(grammar, arguments.find, arguments.grammar)
    if not symbols:
        raise UserError(f"{arguments.grammar}: has no symbol to draw")
    out: Path = arguments.out
    make_folder(out)
    record = Record(out)
    chosen = [symbols[index % len(symbols)] for index in range(arguments.count)]
    source, digest = source_of(arguments.grammar), file_digest(arguments.grammar)
    entries = [
        Entry("sample", f"{grammar.symbols[symbol].name}-{index:03}", source, digest)
        for index, symbol in enumerate(chosen)
    ]

    def drawings() -> Iterator[tuple[Entry, dict[str, bytes]]]:
        sampler = Sampler(grammar)  # what it draws depends on what it has drawn
        for index, entry in enumerate(entries):
            try:
                sample = sampler.sample(chosen[index], default_rng([arguments.seed, index]))
            except NoInstance as error:
                raise UserError(f"{arguments.grammar}: {error}") from error
            contents = png_of(sample.as_image()), f"{json.dumps(sample.as_truth())}\n".encode()
            yield entry, dict(zip(_names(entry), contents, strict=True))

    inputs = [arguments.grammar, *analysis.inputs]
    for name in (name for entry in entries for name in _names(entry)):
        spare_inputs(out / name, inputs)
    try:
        for entry in entries:
            record.check(entry, _names(entry))
    except UserError:  # unless the files are just what would be written
        for entry, files in drawings():
            record.check(entry, (name for name in files if file_digest(out / name) != digest_of(files[name])))
    for entry, files in drawings():
        record.write(entry, files)
    record.close()
    images = "1 image and its" if arguments.count == 1 else f"{arguments.count} images and their"
    print(f"Wrote {images} truth to {printable(arguments.out)}", file=sys.stderr)
    return 0


def _names(entry: Entry) -> tuple[str, str]:
    return f"{entry.stem}.png", f"{entry.stem}.truth.json"
