from functools import cache

import pytest
from numpy.random import default_rng

from _ngrc.sampling.sampler import Sampler
from grammarlang.loader import compile_text, load_grammar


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
