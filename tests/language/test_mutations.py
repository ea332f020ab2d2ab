"""Whatever is done to a grammar's text, the result is a sound grammar or a diagnostic."""

import os
import random
import re

import pytest

from grammarlang.analysis import analyse
from grammarlang.diagnostics import GrammarError
from grammarlang.explanations import explanations
from grammarlang.standard import standard_grammars
from grammarlang.syntax import tables
from grammarlang.syntax.formatter import format_text
from grammarlang.syntax.tokens import tokenise

ROUNDS = int(os.environ.get("NGRC_MUTATIONS", "15"))
ODDITIES = [
    "0",
    "1",
    "2",
    "-1",
    "0.5",
    "90",
    "1e-9",
    "1e12",
    "1e999",
    "\n",
    "\t",
    '"',
    "#",
    "\0",
    "é",
    "°",
    "_1",
]
ODDITIES += [
    "[next]",
    "[prev]",
    "[first]",
    "[last]",
    "[0]",
    " flex free",
    " | self",
    "{}",
    "on ",
    ".*",
    ".end",
]


def mutate(text, rng):
    if rng.random() < 0.3:
        lines = text.split("\n")
        line = rng.randrange(len(lines))
        moved = lines[line] if rng.random() < 0.5 else lines.pop(line)
        if rng.random() < 0.7:
            lines.insert(rng.randrange(len(lines) + 1), moved)
        return "\n".join(lines)
    pieces = re.findall(r"#.*|\w+|\s+|--|.", text)
    k = rng.choice([k for k, piece in enumerate(pieces) if piece.strip() and piece[0] != "#"] or [0])
    alike = [
        piece
        for piece in pieces
        if (piece[0].isalpha(), piece[0].isdigit()) == (pieces[k][0].isalpha(), pieces[k][0].isdigit())
    ]
    match rng.randrange(12):
        case 0:
            del pieces[k + 1 :]
        case 1:
            pieces[k] = " "
        case 2:
            pieces[k] = rng.choice(sorted(tables.terminals()))
        case 3 | 4:
            pieces[k] = rng.choice(ODDITIES)
        case 5 | 6 | 7:
            pieces[k] += rng.choice(ODDITIES)
        case _:
            pieces[k] = rng.choice(alike)
    return "".join(pieces)


def words(analysis):
    tokens = tokenise(analysis.files[0].source)
    return [token.text.rstrip() for token in tokens if token.kind != "newline"]


@pytest.mark.parametrize("name", standard_grammars())
def test_mutated_text_never_raises(name, assert_expands):
    original, codes = standard_grammars()[name].read_text(encoding="utf-8"), explanations()
    failures = 0
    for seed in range(ROUNDS):
        rng, text = random.Random(f"{name} {seed}"), original
        for _ in range(rng.choice((1, 1, 1, 2, 4))):
            text = mutate(text, rng)
        print(f"seed {seed}")
        analysis = analyse(text)
        for diagnostic in analysis.diagnostics:
            assert diagnostic.severity == codes[diagnostic.code].severity
            assert not re.search(r"NEWLINE|BROKEN|\$END|__ANON|NUMBER|LPAR", str(diagnostic))
        assert (analysis.grammar is None) == any(one.severity == "error" for one in analysis.diagnostics)
        failures += analysis.grammar is None
        try:
            formatted = format_text(text)
        except GrammarError:
            assert analysis.grammar is None
            continue
        assert format_text(formatted) == formatted
        if formatted != text:
            again = analyse(formatted)
            assert words(again) == words(analysis)
            assert (again.grammar and again.grammar.network) == (
                analysis.grammar and analysis.grammar.network
            )
        if analysis.grammar and len(analysis.grammar.edges) < 60:
            assert_expands(analysis.grammar)
    assert failures
