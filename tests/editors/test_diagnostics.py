import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest
from lsprotocol import types as lsp

from grammarlang import limits
from tests.editors.client import CURSOR, Editor
from tests.editors.samples import CORNER, EVERY_KEYWORD

USER = 'import "base.ngr"\nsymbol pair { node only: corner }\n'


def fixes(editor, diagnostic):
    return editor.ask("codeAction", range=diagnostic.range, context=lsp.CodeActionContext([diagnostic]))


def test_diagnostics_come_and_go_with_each_edit(editor, uri):
    editor.type(uri, CORNER)
    assert editor.diagnostics() == []
    editor.type(uri, CORNER.replace("foot: line", "foot: lien"))
    (error,) = editor.diagnostics()
    assert (error.code, error.severity, editor.covered(error.range)) == ("unknown-name", 1, "lien")
    editor.close(uri)
    editor.until(lambda: not editor.published[uri].diagnostics)


def test_they_are_those_of_ngrc_check(editor, uri, ngrc, tmp_path):
    text = CORNER.replace("upright.end", "upright.edn") + "symbol other { node a line }\nlet unused = 1 / 0\n"
    (tmp_path / "saved.ngr").write_text(text)
    checked = json.loads(ngrc("check", "--json", tmp_path / "saved.ngr").out)
    editor.type(uri, text)
    shown = [
        (one.code, one.range.start.line + 1, one.range.start.character + 1) for one in editor.diagnostics()
    ]
    assert shown == [(one["code"], one["line"], one["column"]) for one in checked]
    assert len(shown) >= 3


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("foot: line", "foot: lien"),
        ("upright.end", "uprihgt.end"),
        ("foot.heel", "foot.hele"),
        ("flex sloppy", "flex Sloppy"),
        ("turn 20", "trun 20"),
        ("(1, reach)", "(1, raech)"),
        ("std.line", "std.lien"),
        ("  edge", "  egde"),
        ("import std.line\n", ""),
    ],
)
def test_a_quick_fix_mends_a_misspelling(editor, uri, right, wrong):
    editor.type(uri, CORNER.replace(right, wrong))
    error = next(one for one in editor.diagnostics() if one.severity == 1)
    assert editor.edited(fixes(editor, error)[0].edit.changes[uri]) == CORNER


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_positions_count_in_the_editors_units(tmp_path, uri, encoding):
    editor = Editor(tmp_path, encoding)
    text = (
        "# 🙂 \f \u2028 \x85\r\nimport std.line\r\nsymbol 𝓍é家 { node 𝒶: lien }\r\nsymbol b { node ü: 𝓍¦é家 }"  # noqa: RUF001
    )
    try:
        editor.type(uri, text)
        (error,) = editor.diagnostics()
        assert editor.covered(error.range) == "lien"
        renamed = editor.edited(editor.ask("rename", new_name="z").changes[uri])
        assert renamed == editor.texts[uri].replace("𝓍é家", "z")
    finally:
        editor.quit()


def test_an_unsaved_edit_rechecks_the_files_that_import_it(editor, uri, tmp_path):
    base = tmp_path / "base.ngr"
    base.write_text(CORNER)
    (tmp_path / "middle.ngr").write_text('import "base.ngr"\n')
    editor.type(uri, USER.replace("base", "middle"))
    assert editor.diagnostics() == []

    editor.type(base.as_uri(), CORNER.replace("foot: line", "foot: lien"))
    editor.until(lambda: editor.published[uri].diagnostics)
    (error,) = editor.diagnostics(uri)
    assert editor.covered(error.range, editor.texts[uri]) == '"middle.ngr"'
    assert error.message.startswith("base.ngr:10: ")
    assert error.related_information[0].location.uri == base.as_uri()

    editor.close(base.as_uri())
    editor.until(lambda: not editor.published[uri].diagnostics)


def test_a_file_that_appears_on_disk_rechecks_its_importers(editor, uri, tmp_path):
    editor.type(uri, USER)
    assert [one.code for one in editor.diagnostics()] == ["unreadable"]
    (tmp_path / "base.ngr").write_text(CORNER, "utf-16")
    editor.until(lambda: not editor.published[uri].diagnostics)


def test_files_that_import_each_other_get_an_error(editor, uri, tmp_path):
    editor.type((tmp_path / "base.ngr").as_uri(), 'import "main grün.ngr"\n')
    editor.type(uri, 'import "base.ngr"\n')
    assert [one.code for one in editor.diagnostics()] == ["import-cycle"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_an_import_of_a_pipe_does_not_hang_the_server(editor, uri, tmp_path):
    os.mkfifo(tmp_path / "base.ngr")
    editor.type(uri, USER)
    assert [one.code for one in editor.diagnostics()] == ["unreadable"]


def test_a_text_that_was_never_saved_is_served(editor):
    editor.type("untitled:Untitled-1", CORNER.replace("foot.heel", "fo¦ot.hele"))
    (error,) = editor.diagnostics()
    assert list(fixes(editor, error)[0].edit.changes) == ["untitled:Untitled-1"]
    assert [one.uri for one in editor.ask("definition")] == ["untitled:Untitled-1"]


def test_of_many_quick_edits_the_last_one_counts(editor, uri):
    for end in range(len(CORNER) + 1):
        editor.type(uri, CORNER[:end])
    assert editor.diagnostics() == []


def broken_texts():
    yield from ["", "\0\ud800", "}" * 100, "{" * 3000, "let a = " + "(" * 3000, "#" * (limits.FILE_BYTES + 1)]
    yield from ['import "."', 'import "\0¦', "edge ].¦", "expect with ¦", "symbol a { symmetry { [¦"]
    chance = random.Random(0)
    shapes = (Path(__file__).parents[2] / "stdlib_grammars/molecule.ngr").read_text()
    for _ in range(24):
        text = chance.choice([CORNER, EVERY_KEYWORD, shapes])
        start = chance.randrange(len(text))
        insertion = chance.choice(["", ".", "[", "(", "{", "}", ",\n", '"', " -- ", "🙂", " flex "])
        yield text[:start] + insertion + CURSOR + text[start + chance.choice([0, 1, 20, len(text)]) :]


def test_no_text_ends_the_server_or_fails_a_request(editor, uri):
    for text in broken_texts():
        editor.type(uri, text)
        assert "internal" not in [one.code for one in editor.diagnostics()], text
        for method in ("completion", "hover", "definition", "documentHighlight", "documentSymbol"):
            editor.ask(method)
        editor.ask("references", context=lsp.ReferenceContext(True))
        editor.ask("formatting", options=lsp.FormattingOptions(2, True))


@pytest.mark.parametrize(("methods", "status"), [(["initialize", "shutdown"], 0), (["initialize"], 1)])
def test_the_server_ends_with_its_input_and_prints_only_messages(methods, status):
    requests = [{"jsonrpc": "2.0", "id": k, "method": name} for k, name in enumerate(methods)]
    requests[0]["params"] = {"capabilities": {}}
    stream = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in map(json.dumps, requests))
    command = [sys.executable, "-m", "grammarlang", "lsp", "--stdio"]
    done = subprocess.run(command, input=stream.encode(), capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (status, b"")
    assert done.stdout.startswith(b"Content-Length")
    assert done.stdout.count(b'"result"') == len(methods)
