"""The compiled grammar's file, pictures inside it, and the commands that read and write grammars."""

import json
import random
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from _ngrc.formats.grammar_file import BadGrammarFile, grammar_from_json
from _ngrc.model.affine import Affine
from grammarlang.analysis import analyse
from grammarlang.core_form import core_form
from grammarlang.loader import load_grammar

VERSION_1 = Path(__file__).with_name("fixtures") / "version-1.json"


def test_a_file_of_version_1_still_opens():
    grammar = load_grammar(VERSION_1)
    assert grammar.find == ("pair",)
    assert grammar.symbols["mark"].template.ink == ((0, 255, 0), (255, 255, 255))
    assert grammar.nodes["pair.half[1]"].con.nominal == Affine(-1, 0, 0, 1, -1, 0)
    assert grammar.symbols["pair"].symmetries[1].reversed_edges >= {"pair.gap"}
    assert [way.name for way in grammar.edges["pair.gap"].rel.ways if way.free] == ["turn", "turn"]
    assert [gluing.sub for gluing in grammar.subs] == ["pair.both"]


@pytest.mark.parametrize("name", ["std.fletcher", "std.table"])
def test_a_compiled_grammar_reads_back_the_same(ngrc, tmp_path, name):
    out = tmp_path / "new" / "compiled"
    assert ngrc("compile", name, "-o", out).status == 0
    assert load_grammar(out) == load_grammar(name)
    assert ngrc("expand", out).out == ngrc("expand", name).out == core_form(load_grammar(name))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[: len(text) // 2], "is cut short"),
        (lambda text: "", "is empty"),
        (lambda text: text.replace('"version":1', '"version":2'), "is of version 2"),
        (lambda text: text.replace("ngr-grammar", "ngr-result"), "no compiled grammar"),
        (lambda text: text.replace('"nominal":[1.0', '"nominal":[NaN', 1), "damaged"),
        (lambda text: text.replace('"find":["pair"]', '"find":["none"]'), "damaged"),
        (lambda text: text.replace('"reversed":["', '"reversed":[],"was":["'), "no automorphism"),
    ],
)
def test_a_bad_file_gets_a_clear_error(ngrc, tmp_path, change, cause):
    (tmp_path / "bad.json").write_text(change(VERSION_1.read_text()))
    call = ngrc("check", tmp_path / "bad.json")
    assert call.status == 1 and cause in call.err and "bad.json" in call.err


def test_a_version_in_quotes_is_damage_and_no_later_version():
    with pytest.raises(BadGrammarFile, match='"version" is no number'):
        grammar_from_json(json.loads(VERSION_1.read_text()) | {"version": "1"}, "bad.json")


def test_a_compiled_grammar_opens_under_any_name_with_a_byte_order_mark(tmp_path):
    (tmp_path / "saved.grammar").write_text("\r\n" + VERSION_1.read_text(), "utf-8-sig")
    assert load_grammar(tmp_path / "saved.grammar") == load_grammar(VERSION_1)


def test_a_damaged_file_never_raises_anything_else():
    text, refused = VERSION_1.read_text(), 0
    for seed in range(500):
        rng = random.Random(seed)
        holder = data = json.loads(text)
        while True:
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.1:
                break
            holder = holder[key] if holder is not data else data["network"]
        holder[key] = rng.choice([None, 0, -1, 1e300, 10**400, "", "pair", "pair.gap", [], {}, [[]], True])
        try:
            core_form(grammar_from_json(data, "damaged.json"))
        except BadGrammarFile:
            refused += 1
    assert refused > 300


def test_a_network_alone_can_be_checked_but_not_used(ngrc, tmp_path):
    path = tmp_path / "network.json"
    path.write_text('{"format": "ngr-grammar", "version": 1, "network": {"symbols": [{"id": "a"}]}}')
    assert ngrc("check", path).status == 0
    call = ngrc("expand", path)
    assert call.status == 1 and "no geometry" in call.err


def test_a_picture_travels_in_the_compiled_grammar_and_the_core_form(ngrc, tmp_path, assert_expands):
    Image.fromarray(np.array([[200, 50, 200], [50, 50, 125]], np.uint8)).save(tmp_path / "mark.png")
    (tmp_path / "mark.ngr").write_text('symbol mark { template "mark.png" }')
    assert ngrc("compile", tmp_path / "mark.ngr", "-o", tmp_path / "mark.json").status == 0
    (tmp_path / "mark.png").unlink()
    grammar = load_grammar(tmp_path / "mark.json")
    assert np.allclose(grammar.symbols["mark"].template.ink, [[0, 255, 0], [255, 255, 127.5]], atol=0.5)
    assert_expands(grammar)
    assert "cannot use the picture `mark.png`" in ngrc("check", tmp_path / "mark.ngr").err


@pytest.mark.parametrize(
    ("pixels", "symmetry", "codes"),
    [
        (np.tri(8), "mirror(135)", []),
        (np.tri(8), "mirror(0)", ["broken-symmetry"]),
        (np.ones((8, 8)), "mirror(0)", ["empty"]),
        (np.tri(600), "mirror(135)", ["limit"]),
    ],
)
def test_pictures_are_checked(tmp_path, pixels, symmetry, codes):
    Image.fromarray((255 * pixels).astype(np.uint8)).save(tmp_path / "a.png")
    analysis = analyse(f'symbol a {{\ntemplate "a.png"\nsymmetry {symmetry}\n}}', tmp_path / "a.ngr")
    assert [one.code for one in analysis.diagnostics] == codes


def test_check_says_what_a_file_finds_and_how_often_each_node_occurs(ngrc, tmp_path):
    path = tmp_path / "a.ngr"
    path.write_text(
        "import std.line\nlet h = 1\nsymbol comb { repeat 3.. by translate(0, 1) { node tooth: line } }"
    )
    call = ngrc("check", path)
    assert (call.status, call.out) == (0, f"{path}: finds comb\n  comb\n    tooth  3 or more times\n")
    assert "warning[unused]" in call.err


def test_check_as_json_goes_on_after_a_bad_file(ngrc, tmp_path):
    path = tmp_path / "a.ngr"
    path.write_text("symbol a {\n  node b: c\n}")
    call = ngrc("check", "--json", tmp_path / "none.ngr", path, "std.line")
    missing, unknown = json.loads(call.out)
    assert (call.status, call.err, missing["code"], missing["line"]) == (1, "", "unreadable", 1)
    assert [unknown[key] for key in ("file", "line", "column", "severity", "code")] == [
        str(path),
        2,
        11,
        "error",
        "unknown-name",
    ]
    assert (
        unknown["message"] == "there is no symbol called `c`. Declare it with `symbol`, or import its file."
    )
    assert ngrc("check", "--json", "std.line").out == "[]\n"


def test_compile_loses_nothing(ngrc, tmp_path):
    source, out = tmp_path / "a.ngr", tmp_path / "a.json"
    source.write_text("symbol")
    out.write_text("before")
    assert ngrc("compile", source, "-o", out).status == 1
    assert ngrc("compile", "std.line", "-o", source).status == 2
    assert (source.read_text(), out.read_text()) == ("symbol", "before")
