"""`ngrc sample`: draw random instances of a grammar."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from numpy.random import default_rng

from _ngrc.errors import UserError, printable
from _ngrc.finder import symbols_named
from _ngrc.formats.files import make_folder, write_atomically
from _ngrc.formats.images import png_of
from _ngrc.sampling.sampler import NoInstance, Sampler
from grammarlang.cli.arguments import GRAMMAR_HELP, add_find, natural, positive
from grammarlang.loader import load_grammar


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
    grammar = load_grammar(arguments.grammar)
    symbols = symbols_named(grammar, arguments.find, arguments.grammar)
    if not symbols:
        raise UserError(f"{arguments.grammar}: has no symbol to draw")
    make_folder(arguments.out)
    sampler = Sampler(grammar)
    for index in range(arguments.count):
        symbol = symbols[index % len(symbols)]
        try:
            sample = sampler.sample(symbol, default_rng([arguments.seed, index]))
        except NoInstance as error:
            raise UserError(f"{arguments.grammar}: {error}") from error
        name = f"{grammar.symbols[symbol].name}-{index:03}"
        write_atomically(arguments.out / f"{name}.png", png_of(sample.as_image()))
        write_atomically(arguments.out / f"{name}.truth.json", json.dumps(sample.as_truth()) + "\n")
    images = "1 image and its" if arguments.count == 1 else f"{arguments.count} images and their"
    print(f"Wrote {images} truth to {printable(arguments.out)}", file=sys.stderr)
    return 0
