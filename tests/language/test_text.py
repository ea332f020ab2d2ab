"""Files as people save them, imports, and the stated limits."""

import os
import re
import unicodedata

import pytest
from lark.common import ParserConf
from lark.parsers.lalr_analysis import LALR_Analyzer

from _ngrc.formats.grammar_file import grammar_to_json
from grammarlang import limits
from grammarlang.analysis import analyse
from grammarlang.loader import analyse_file, load_grammar
from grammarlang.suggestions import nearest
from grammarlang.syntax import parser, tables
from grammarlang.syntax.complaints import FORMS
from grammarlang.syntax.tokens import scan

TEXT = """import std.line

# Größe: a “corner”.
symbol équerre {
  path côté: line through (0, 0), (1, 0),
    (1, 1)
}
"""
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace("  ", "\t").encode(),
    "no-final-newline": TEXT.rstrip().encode(),
    "no-break-spaces": TEXT.replace(" ", "\u00a0").encode(),
    "decomposed": unicodedata.normalize("NFD", TEXT).encode(),
    "utf-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16-unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("cp1252"),
}


def codes(analysis):
    return [one.code for one in analysis.diagnostics]


def without_sources(grammar):
    return re.sub(r"'source': \[.*?\]", "", str(grammar_to_json(grammar)))


@pytest.fixture
def files(tmp_path):
    """Writes files, and analyses the first."""

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.ngr").write_text(text)
        return analyse_file(tmp_path / f"{next(iter(texts))}.ngr")

    return write


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_gives_the_same_grammar(tmp_path, way):
    (tmp_path / "saved.NGR").write_bytes(SAVED[way])
    grammar = load_grammar(tmp_path / "saved.NGR")
    assert without_sources(grammar) == without_sources(analyse(TEXT).grammar)
    assert grammar.nodes["équerre.côté[0]"].source.line == 5


@pytest.mark.parametrize("name", ["角", "угол", "कोना", "มุม", "زاوية", "மூலை"])
def test_names_may_be_in_any_script(name):
    assert analyse(f"import std.line\nsymbol {name} {{ node {name}: line }}").grammar.find == (name,)


def test_a_message_lines_up_under_tabs_and_wide_letters_and_shows_no_control_code():
    (diagnostic,) = analyse("import std.line\nsymbol a {\n\tnode 角: lin # \x1b[31m\n}").diagnostics
    assert "3 |   node 角: lin # \\x1b[31m\n  |            ^^^\n" in str(diagnostic)
    assert diagnostic.column == 10


def test_the_syntax_has_no_conflict_and_each_statement_has_an_example():
    LALR_Analyzer(ParserConf(tables.build_parser().rules, {}, ["start"]), strict=True).compute_lalr()
    assert set(FORMS) == tables.statement_keywords()


def test_a_file_that_is_missing_or_no_text(tmp_path):
    (tmp_path / "image.ngr").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\r")
    assert "it is not a text file" in str(analyse_file(tmp_path / "image.ngr").diagnostics[0])
    assert "no such file" in str(analyse_file(tmp_path / "none.ngr").diagnostics[0])
    assert "is a directory" in str(analyse_file(tmp_path).diagnostics[0])
    assert "Did you mean `std.table`?" in str(analyse_file("std.tabel").diagnostics[0])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_unread(tmp_path, files):
    os.mkfifo(tmp_path / "pipe")
    assert codes(files(a='import "pipe"\nsymbol a { template "pipe" }')) == ["unreadable"] * 2


def test_an_own_symbol_shadows_an_imported_one_which_the_import_goes_on_using(files, assert_expands):
    grammar = files(
        a='import "b.ngr"\nfind tee, line\nsymbol line { template bar }',
        b="import std.line\nsymbol tee { node top: line }",
    ).grammar
    assert (grammar.find, grammar.network.nodes["tee.top"].part) == (("tee", "line"), "_line")
    assert grammar.symbols["_line"].name == "line"
    assert_expands(grammar)


def test_a_file_is_loaded_once_and_keeps_its_constants_and_find(files):
    analysis = files(
        a='import "b.ngr"\nimport "./c.ngr"\nsymbol a { node x: c | b at scale(h) }',
        b='import "c.ngr"\nlet h = 2\nfind b\nsymbol b { node x: c }',
        c="symbol c { template bar }",
    )
    assert [one.message for one in analysis.diagnostics] == ["there is no constant called `h`"]
    assert len(analysis.files) == 3


def test_two_imports_may_disagree_until_the_name_is_used(files):
    both = {"b": "symbol x { template bar }", "c": "symbol x { template disc }\nsymbol y { node x: x }"}
    assert files(a='import "b.ngr"\nimport "c.ngr"\nfind y', **both).grammar
    assert codes(files(a='import "b.ngr"\nimport "c.ngr"\nfind x', **both)) == ["ambiguous"]


def test_an_import_cycle_is_one_error(files):
    (cycle,) = files(
        a='import "b.ngr"\nsymbol a { node x: b }', b='import "a.ngr"\nsymbol b { node x: a }'
    ).diagnostics
    assert (cycle.code, os.path.basename(cycle.file), cycle.line) == ("import-cycle", "b.ngr", 1)


def test_a_range_on_a_rail_needs_no_import_for_its_stand_ins(assert_expands):
    grammar = analyse(
        "symbol dummy { template bar }\nsymbol s {\nnode rail: dummy\n"
        "repeat 2.. by translate(1, 0) {\nnode a: dummy\nedge a.start -- on rail\n}\n}"
    ).grammar
    assert grammar.network.nodes["s._rail[0]"].part == "_dummy"
    assert_expands(grammar)


def test_imports_are_nested_only_so_deep(files):
    chain = {f"f{k}": f'import "f{k + 1}.ngr"' for k in range(limits.IMPORT_DEPTH + 5)}
    assert codes(files(**chain)) == ["limit"]


def figure(body):
    return f"import std.line\nsymbol s {{\n{body}\n}}"


def points(count):
    return ", ".join(f"({k}, {k % 2})" for k in range(count))


PAST_LIMITS = {
    "size": "# " + "x" * limits.FILE_BYTES,
    "statements": figure("node a: line\n" * limits.STATEMENTS),
    "parentheses": "let a = " + "(" * 5000 + "1" + ")" * 5000,
    "blocks": figure("optional {" * 5000 + "}" * 5000),
    "constants": "".join(f"let a{k} = a{k + 1}\n" for k in range(1000)) + "let a1000 = 1",
    "fleximaps": "".join(f"fleximap f{k + 1} = f{k}, f{k}\n" for k in range(30)) + "fleximap f0 = turn 1",
    "count": figure("repeat 1000000000 by translate(1, 0) { node a: line }"),
    "copies": figure("each rotate(1) { repeat 360 by translate(1, 0) { node a: line } }"),
    "path": figure(f"path a: line through {points(8300)}"),
    "pairs": figure(f"optional {{ path a: line through {points(300)} }}"),
    "choices": figure(
        "either " + " or ".join(f"{{ path p{k}: line through {points(9)} }}" for k in range(20))
    ),
    "ends": figure(f"node a*: line {{ hook {', '.join(f'h{k}' for k in range(2000))} }}\nedge a.* -- a.*"),
    "symmetries": figure(f"each rotate(1) {{ path a: line through {points(6)} }}\nsymmetry rotate(1)"),
    "errors": "what\n" * 5000,
    "braces": "}\n" * 5000,
    "tokens": "let a = " + "1+" * (limits.TOKENS // 2) + "1",
    "line-ends": "\n" * (limits.TOKENS + 1),
    "unknown-names": "".join(f"let a{k} = b{k}\n" for k in range(5000)),
    "missing-imports": "".join(f'import "gone{k}.ngr"\n' for k in range(5000)),
    "unused-hooks": figure(f"node a: line {{ hook {', '.join(f'h{k}' for k in range(5000))} }}"),
}


@pytest.mark.parametrize("name", PAST_LIMITS)
def test_past_a_limit(files, name):
    found = codes(files(a=PAST_LIMITS[name]))
    assert "limit" in found and len(found) <= limits.ERRORS + 1


@pytest.mark.parametrize("junk", ["$", "{", "}\n", "1+", "a,", "\u201c"])
def test_junk_is_read_no_farther_than_the_limit(junk, monkeypatch):
    seen = []
    monkeypatch.setattr(parser, "scan", lambda source: (seen.append(one) or one for one in scan(source)))
    assert codes(analyse(junk * (limits.FILE_BYTES // len(junk)))) == ["limit"]
    assert len(seen) == limits.TOKENS + 1


def test_a_file_may_reach_the_limits():
    assert codes(analyse("\n" * limits.TOKENS)) == ["not-reported"]
    mistakes = "".join(f"let a{k} = b{k}\n" for k in range(limits.ERRORS))
    assert codes(analyse(mistakes)) == ["unknown-name"] * limits.ERRORS


def test_the_compiler_stops_at_the_limit_on_errors():
    analysis = analyse("".join(f"symbol s{k} {{ node a: gone{k} }}\n" for k in range(1000)))
    assert codes(analysis) == ["unknown-name"] * limits.ERRORS + ["limit"]
    assert len(analysis.nodes) <= limits.ERRORS + 2


def test_a_suggestion_is_found_among_many_names():
    known = [f"{side}_{part}{k}" for side in ("left", "top") for part in ("wall", "rung") for k in range(100)]
    assert (nearest("top_rumg77", known), nearest("lft_wall5", known)) == ("top_rung77", "left_wall5")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("each rotate(0.001) { node a: line }", "bad-copies"),
        ("node a: line\nsymmetry rotate(0.001)", "infinite-group"),
        ("node a: line\nsymmetry mirror(0), mirror(0.1)", "infinite-group"),
        ("node a: line at scale(1, 0)", "singular"),
        ("node a: line at skewX(90)", "singular"),
        ("repeat 300 by scale(10) { node a: line }", "singular"),
        ("node a: line at scale(1e999)", "bad-number"),
        ("node a: line at scale(sqrt(-1))", "bad-number"),
        ("node a: line flex metric [[1]]", "bad-flex"),
        ("node a: line at translate(" + "1 + " * 3000 + "1, 0) rotate()", "syntax"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_numbers_are_ordinary_errors(body, code):
    assert codes(analyse(figure(body))) == [code]
