import os
from functools import cache
from pathlib import Path

import attrs
import pytest
from numpy.random import default_rng

from _ngrc.sampling.sampler import Sampler
from grammarlang.cli import main
from grammarlang.loader import compile_text, load_grammar


@pytest.fixture(scope="session")
def shared():
    """The folder beside the checkout that holds the oracle, the scorers and other people's images."""
    folder = Path(os.environ.get("NGRC_SHARED") or Path(__file__).resolve().parents[2] / "shared")
    if not (folder / "oracle").is_dir():
        pytest.skip("needs the outside material in ../shared")
    return folder


@attrs.frozen
class Call:
    status: int
    out: str
    err: str


@pytest.fixture
def ngrc(capsys):
    """Calls the command line in this process: `ngrc("check", path).status`."""

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Call(status, *capsys.readouterr())

    return call


@cache
def _sampler(grammar):
    compiled = compile_text(grammar) if "\n" in grammar else load_grammar(grammar)
    return compiled, Sampler(compiled)


@pytest.fixture(scope="session")
def sample():
    """`sample("std.hex")` or `sample(text, "symbol", seed=3)`. Each grammar is compiled once."""

    def draw(grammar, symbol=None, seed=0):
        compiled, sampler = _sampler(str(grammar))
        return sampler.sample(symbol or compiled.find[0], default_rng(seed))

    return draw
