"""Nodes that are texts."""

import pytest

from _ngrc.formats.grammar_file import BadGrammarFile, grammar_from_json, grammar_to_json
from _ngrc.model.captions import captions_of, without_captions
from grammarlang.analysis import analyse
from grammarlang.loader import compile_text
from grammarlang.syntax.formatter import format_text

RING = "symbol o {\ntemplate ring\nsymmetry rotate(90), mirror(0)\n}\nsymbol d { template disc }"
BOX = "path side: line through (-1, -1), (1, -1), (1, 1), (-1, 1) closed\n"
SOUND = [
    BOX + 'node a: text at scale(0.3) matching "[A-Z]\\d?"\nsymmetry rotate(90)',
    BOX + 'node a: text | o at translate(2, 0) matching "x"\nedge a -- side[1]',
    BOX + "node a*: text inside self\noptional { node b: text beside self }\nsymmetry rotate(90), mirror(45)",
    "each rotate(60) {\nnode ball: o at translate(2, 0)\nnode a: text inside ball\n}\n"
    "symmetry rotate(60), mirror(0)",
    'repeat 2.. by translate(2, 0) {\nnode ball: o | d\nnode a*: text beside ball matching "a"\n}',
    BOX + "optional {\nnode ball: o\nnode a: text inside ball\n}\nnode inside: text beside side[0] | side[2]",
    "node b*: line flex free { hook x at start\nhook y at end }\nedge self | b.y -- b.x\nedge b.y -- self\n"
    "optional { node a: text beside b }",
]


@pytest.mark.parametrize("body", SOUND)
def test_each_form_checks_expands_and_is_stored(body, symbol, complaints, assert_expands):
    assert complaints(body, RING + "\nfind s, o, d") in ([], ["unused: no symbol of `std.line` is used"])
    grammar = symbol(body, RING)
    assert_expands(grammar)
    assert grammar_from_json(grammar_to_json(grammar), "a.json") == grammar
    assert any(node.matching or node.relation for node in grammar.nodes.values())


def test_captions_leave_the_rest_of_a_symbol_as_it_was(symbol):
    plain, bare = symbol(BOX), without_captions(symbol("node a*: text inside self\n" + BOX))
    assert (bare.network.nodes, bare.network.edges) == (plain.network.nodes, plain.network.edges)
    assert bare.network.hooks == plain.network.hooks


def test_a_symmetry_takes_a_caption_where_it_takes_its_host(symbol):
    grammar = symbol(SOUND[3], RING)
    hosts = {caption.node: caption.host for caption in captions_of(grammar)}
    for symmetry in grammar.symbols["s"].symmetries:
        assert all(hosts[symmetry.automorphism[node]] == symmetry.automorphism[hosts[node]] for node in hosts)


def test_a_users_own_text_shadows_the_built_in_one(tmp_path):
    (tmp_path / "a.ngr").write_text(f"import std.line\nsymbol box {{\n{BOX}node a: text inside self\n}}")
    text = 'import "a.ngr"\nsymbol text { template disc }\nsymbol s {\nnode b: box\nnode a: text\n}'
    grammar = analyse(text, tmp_path / "b.ngr").checked_grammar()
    shapes = [grammar.symbols[grammar.network.nodes[node].part].template.shape for node in ("s.a", "box.a")]
    assert shapes == ["disc", "text"]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("node a: line inside self", "bad-text: `inside` is for a text, and `line` is none"),
        ('node a: line matching "x"', "bad-text: `matching` is for a text"),
        ('node a: text matching "(x"', "bad-pattern: this is no regular expression: missing )"),
        ('node a: text matching ""', "bad-pattern: no text matches"),
        ("node a: text inside side[0]", "bad-text: `side[0]` is a line, which has no inside"),
        ("node a: text inside sid", "unknown-name: `s` has no node called `sid`"),
        ("node a: txt inside self", "unknown-name: there is no symbol called `txt`"),
        ("node a: text beside side[0].end", "bad-text: `beside` takes a bare node"),
        ("node a: text inside self flex free", "bad-text: a text that lies `inside` something has no place"),
        ("node a: text inside self\nedge a -- side[0]", "bad-text: `a` lies `inside` something"),
        ("node side: text inside self", "duplicate"),
        ("node j: dummy\nnode a: text beside j", "bad-text: `j` has no ink"),
        ("optional {\nnode b: line\nnode a: text inside self\n}", "bad-text: this text is in a group"),
        ("either { node b: line } or { node a: text inside self }", "bad-text: this text is in a group"),
        (
            "repeat 2 by translate(1) {\nnode b: line\nnode a: text inside self\n}",
            "bad-text: this text is rep",
        ),
    ],
)
def test_a_mistake_is_reported_once(line, complaint, complaints):
    (found,) = complaints(BOX + line)
    assert found.startswith(complaint)


def test_a_compiled_caption_that_is_no_chain_is_refused():
    data = grammar_to_json(compile_text(f"import std.line\nsymbol s {{\n{BOX}}}"))
    data["network"]["nodes"][0]["relation"] = "inside"
    with pytest.raises(BadGrammarFile, match="is no chain of texts"):
        grammar_from_json(data, "a.json")


def test_formatting_leaves_a_pattern_alone():
    text = 'symbol s {\nnode a * :text  inside b|self matching"( a,b ) #"\n}'
    assert format_text(text) == 'symbol s {\n  node a*: text inside b | self matching "( a,b ) #"\n}\n'
