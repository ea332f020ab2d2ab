"""The statement `omit`."""

import json

import pytest

from _ngrc.formats.grammar_file import BadGrammarFile, grammar_from_json, grammar_to_json

LATTICE = """
repeat 2.. by translate(0, 1) { node row: line from (0, 0) to (1, 0) }
repeat 2.. by translate(1, 0) { node column: line from (0, 0) to (0, 1) }
edge row[first].start -- column[first].start
symmetry mirror(45)
"""


def omissible(grammar):
    return {id_ for id_, node in grammar.nodes.items() if node.omissible}


def test_it_marks_every_repetition_and_survives_expanding_and_storing(symbol, assert_expands):
    grammar = symbol(f"{LATTICE}node entry*: text inside self\nomit row, column")
    assert omissible(grammar) == {
        f"s.{name}[{stage}]" for name in ("row", "column") for stage in ("0", "more", "last")
    }
    assert_expands(grammar)
    assert omissible(grammar_from_json(grammar_to_json(grammar), "a.json")) == omissible(grammar)
    assert omissible(symbol(LATTICE)) == set()


def test_it_marks_every_copy_and_reserves_no_name(symbol, assert_expands):
    grammar = symbol("each rotate(180) { node omit: line at translate(0, 1) }\nnode kept: line\nomit omit")
    assert omissible(grammar) == {"s.omit[0]", "s.omit[1]"}
    assert_expands(grammar)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("omit row, colum", "unknown-name: `s` has no node called `colum`"),
        ("omit row", "bad-omit: a symmetry carries `row` to `column`, which `omit` does not name"),
        ("node a*: text inside self\nomit a", "bad-omit: `a` may be a `text`, which is no line"),
        ("node a: line | dummy\nomit a", "bad-omit: `a` may be a `dummy`, which is no line"),
        ("node a: lien\nomit a", "unknown-name: there is no symbol called `lien`"),
        ("omit", "syntax: expected a name, but the line ends"),
        ("each rotate(180) { omit row }", "misplaced: this `omit` cannot stand in the block of `each`"),
    ],
)
def test_a_mistake_is_named(complaints, body, complaint):
    assert complaints(LATTICE + body) == [complaint]


def test_a_compiled_grammar_that_omits_what_is_no_line_is_refused(symbol):
    data = json.loads(json.dumps(grammar_to_json(symbol(LATTICE))))
    next(row for row in data["network"]["nodes"] if row["id"] == "line.piece")["omissible"] = True
    with pytest.raises(BadGrammarFile, match="is omissible, but is no line"):
        grammar_from_json(data, "a.json")
