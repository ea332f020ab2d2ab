"""The statement `read as`."""

import json

import pytest

from _ngrc.formats.grammar_file import BadGrammarFile, grammar_from_json, grammar_to_json
from grammarlang.loader import load_grammar

NODE = "node a: line\n"


def test_it_reserves_no_name_and_survives_expanding(symbol, assert_expands):
    grammar = symbol("node read: line\nnode table: line at rotate(90)\nedge read -- table\nread as table")
    assert (grammar.symbols["s"].read_as, grammar.symbols["line"].read_as) == ("table", None)
    assert_expands(grammar)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (NODE + "read as tabel", "bad-read: there is no kind of data called `tabel`"),
        ("template disc\nread as table", "bad-read: `s` has no parts to read as a table"),
        (NODE + "read as table\nread as table", "duplicate: `s` already has its `read`"),
        (NODE + "read table", "syntax: expected `as`, but found `table`"),
        ("node a: line { read as table }", "misplaced: this `read` cannot stand in the block of `node`"),
    ],
)
def test_a_mistake_is_named(complaints, body, complaint):
    assert complaints(body) == [complaint]


def test_a_compiled_grammar_of_an_unknown_kind_is_refused():
    text = json.dumps(grammar_to_json(load_grammar("std.table")))
    with pytest.raises(BadGrammarFile, match="is read as `score`"):
        grammar_from_json(json.loads(text.replace('"read_as": "table"', '"read_as": "score"')), "a.json")
