from pathlib import Path

import numpy as np
import pytest

from _ngrc.model.symmetry import inconsistencies, varies_alike
from grammarlang.analysis import analyse
from grammarlang.core_form import core_form
from grammarlang.loader import compile_text


@pytest.fixture(scope="session")
def root():
    return Path(__file__).resolve().parents[2]


def in_symbol(body, before=""):
    return f"import std.line\n{before}\nsymbol s {{\n{body}\n}}\n"


@pytest.fixture
def symbol():
    """Compiles the body of a symbol `s`."""
    return lambda body, before="": compile_text(in_symbol(body, before))


@pytest.fixture
def complaints():
    """The diagnostics for the body of a symbol `s`, each as "code: message"."""
    return lambda body, before="": [
        f"{one.code}: {one.message}" for one in analyse(in_symbol(body, before)).diagnostics
    ]


def fleximaps(grammar):
    yield from (node.con for node in grammar.nodes.values())
    yield from (edge.rel for edge in grammar.edges.values())
    yield from (grammar.subs[gluing] for gluing in grammar.network.gluings if gluing in grammar.subs)
    for symbol in grammar.symbols.values():
        yield from symbol.poses
        yield from filter(None, [symbol.inertia])


@pytest.fixture(scope="session")
def assert_expands():
    """Asserts that a grammar is consistent, and that its core form compiles to the same."""

    def check(grammar):
        assert list(inconsistencies(grammar)) == []
        analysis = analyse(core_form(grammar))
        assert [str(one) for one in analysis.diagnostics if one.severity == "error"] == []
        again = analysis.grammar
        assert again.network == grammar.network
        assert list(again.network.hooks) == list(grammar.network.hooks)
        assert again.find == grammar.find or not grammar.find
        for one, other in zip(fleximaps(grammar), fleximaps(again), strict=True):
            assert np.allclose(one.nominal.as_six(), other.nominal.as_six(), atol=1e-6)
            assert varies_alike(one, other)
        for id_, symbol in grammar.symbols.items():
            assert len(again.symbols[id_].group) == len(symbol.group)
            assert again.symbols[id_].template == symbol.template
            assert again.symbols[id_].read_as == symbol.read_as
        assert [(node.helper, node.omissible) for node in again.nodes.values()] == [
            (node.helper, node.omissible) for node in grammar.nodes.values()
        ]

    return check
