import re
from pathlib import Path

import pytest
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from grammarlang.lsp.mentions import mentions
from grammarlang.lsp.modules import Module
from grammarlang.source import SourceText
from grammarlang.standard import standard_grammars
from grammarlang.syntax import tree as t
from tests.editors.samples import CORNER

ROOT = Path(__file__).resolve().parents[2]
GRAMMARS = [*standard_grammars().values(), *sorted(ROOT.glob("examples/*.ngr"))]
USER = 'import "../base.ngr"\nsymbol pair { node only: corner }\ntest "a" { expect pair with 1 foot }\n'


def test_definition_in_the_file_though_another_line_is_broken(editor, uri):
    editor.type(uri, CORNER.replace("foot.heel", "foot.he¦el").replace("upright: line", "upright line"))
    (found,) = editor.ask("definition")
    assert (found.uri, found.range.start.line, editor.covered(found.range)) == (uri, 9, "heel")


def test_definition_in_the_standard_library(editor, uri):
    line = standard_grammars()["std.line"]
    editor.type(uri, CORNER.replace("foot: line", "foot: line¦"))
    (found,) = editor.ask("definition")
    assert found.uri == line.as_uri()
    assert line.read_text().split("\n")[found.range.start.line] == "symbol line {"
    editor.type(uri, "import std.li¦ne")
    assert [found.uri for found in editor.ask("definition")] == [line.as_uri()]


def test_a_files_own_symbol_shadows_an_imported_one(editor, uri):
    editor.type(uri, "import std.line\nsymbol bar { template disc }\nfind b¦ar")
    assert [(found.uri, found.range.start.line) for found in editor.ask("definition")] == [(uri, 1)]


def test_each_part_of_a_dotted_name_has_its_definition(editor, uri):
    for typed, line in (("¦a.b[0]", 0), ("a.¦b[0]", 1)):
        editor.type(uri, f"symbol a {{}}\nsymbol a.b[0] {{}}\nfind {typed}")
        assert [found.range.start.line for found in editor.ask("definition")] == [line]


def test_references_keep_to_their_own_symbol(editor, uri):
    editor.type(uri, CORNER.replace("node foot", "node ¦foot") + "symbol other { node foot: line }\n")
    for declarations, lines in ((True, [9, 10]), (False, [10])):
        found = editor.ask("references", context=lsp.ReferenceContext(declarations))
        assert [one.range.start.line for one in found] == lines


@pytest.mark.parametrize("name", ["corner", "foot"])
def test_rename_reaches_an_importer_that_is_not_open(editor, tmp_path, name):
    base, user, stranger = tmp_path / "base.ngr", tmp_path / "sub/user.ngr", tmp_path / "stranger.ngr"
    user.parent.mkdir()
    for path, text in ((base, "# not saved yet"), (user, USER), (stranger, CORNER)):
        path.write_text(text)
    text = CORNER.replace(", at `foot`", "")
    editor.type(base.as_uri(), text.replace(f" {name}", f" ¦{name}", 1))
    changes = editor.ask("rename", new_name="new").changes
    assert set(changes) == {base.as_uri(), user.as_uri()}
    assert editor.edited(changes[base.as_uri()]) == text.replace(name, "new")
    assert editor.edited(changes[user.as_uri()], USER) == USER.replace(name, "new")


@pytest.mark.parametrize(
    ("old", "typed", "name", "reason"),
    [
        ("node foot", "node ¦foot", "upright", "already means"),
        ("node foot", "node ¦foot", "two words", "letters, digits"),
        ("node foot", "node ¦foot", "", "letters, digits"),
        ("node foot", "node ¦foot", "self", "reserved"),
        ("fleximap sloppy", "fleximap ¦sloppy", "free", "already means"),
        ("symbol corner", "symbol ¦corner", "line", "already means"),
        ("foot: line", "foot: ¦line", "stroke", "standard library"),
        ("foot: line", "foot: ¦text", "words", "standard library"),
        ("node foot", "edge foot --\n  node ¦foot", "sole", r"syntax error at main grün\.ngr:10"),
    ],
)
def test_a_rename_that_would_do_harm_is_refused(editor, uri, old, typed, name, reason):
    editor.type(uri, CORNER.replace(old, typed))
    with pytest.raises(JsonRpcException, match=reason):
        editor.ask("rename", new_name=name)


@pytest.mark.parametrize("word", ["a_next", "wall", "cell", "second", "h"])
def test_the_honeycomb_compiles_after_a_rename(editor, uri, word):
    text = re.sub(" *#.*", "", standard_grammars()["std.hex"].read_text())
    editor.type(uri, re.sub(rf"\b(?={word}\b)", "¦", text, count=1))
    renamed = editor.edited(editor.ask("rename", new_name="renamed").changes[uri])
    assert renamed.count("renamed") > 1
    assert renamed.replace("renamed", word) == text
    editor.type(uri, renamed)
    assert editor.diagnostics() == []


def test_rename_reaches_an_omit(editor, uri):
    text = "import std.line\nsymbol s {\n  each rotate(180) { node ¦rule: line }\n  omit rule\n}\n"
    editor.type(uri, text)
    renamed = editor.edited(editor.ask("rename", new_name="row").changes[uri])
    assert renamed == text.replace("¦", "").replace("rule", "row")


def test_the_core_form_compiles_after_a_rename(editor, uri, ngrc):
    text = ngrc("expand", "std.cross").out
    editor.type(uri, text.replace("symbol cross ", "symbol ¦cross "))
    renamed = editor.edited(editor.ask("rename", new_name="renamed").changes[uri])
    assert "glue renamed." in renamed
    editor.type(uri, renamed)
    assert [one for one in editor.diagnostics() if one.severity == 1] == []


@pytest.mark.parametrize("path", GRAMMARS, ids=lambda path: path.stem)
def test_every_use_of_a_declared_name_is_resolved(path, ngrc):
    for text in (path.read_text("utf-8"), ngrc("expand", path).out):
        module = Module(SourceText(str(path), text, path), {})
        resolved = {mention.span for mention in mentions(module)}
        nodes = [end.node for end in t.walk(module.file.block, t.End) if end.node]
        nodes += [name for one in t.walk(module.file.block, t.Arrow) for name in (one.source, one.target)]
        glued = [one for glue in t.walk(module.file.block, t.Glue) for one in (glue.sub, glue.super)]
        words = [name.name for name in (*nodes, *(part for one in glued for part in one.parts))]
        words += [one.name for one in t.walk(module.file.block, t.Constant | t.Named)]
        words += [one.name for one in t.walk(module.file.block, t.Tally) if not one.is_quoted]
        assert resolved
        assert [(word.span.line, word.text) for word in words if word.span not in resolved] == []


CHOICE = """import std.line
symbol stick { template bar }
symbol pair {
  node one: stick | line
  node two: line at translate(0, 1) { hook tip at end }
  edge one[stick] -- two.tip flex turn 5 of two.tip
  edge one[line] -- two.tip
}
"""


@pytest.mark.parametrize("word", ["stick", "two", "tip"])
def test_rename_reaches_a_type_in_brackets_and_an_end_after_of(editor, uri, word):
    editor.type(uri, CHOICE.replace(word, f"¦{word}", 1))
    assert editor.edited(editor.ask("rename", new_name="new").changes[uri]) == CHOICE.replace(word, "new")


def test_a_rename_that_a_mistake_would_cut_short_is_refused(editor, uri):
    editor.type(uri, "let ¦a = 1\nlet b = unknown + a\n")
    with pytest.raises(JsonRpcException, match="may hide a use of `a`"):
        editor.ask("rename", new_name="c")


def test_the_outline_nests_and_survives_an_unclosed_block(editor, uri):
    editor.type(uri, CORNER.removesuffix("}\n") + "  each rotate(90) {\n    node spoke: line\n    edge spoke")

    def names(symbols):
        return {symbol.name: names(symbol.children) for symbol in symbols}

    inside = {"upright": {}, "foot": {"heel": {}}, "joint": {}, "each rotate(90)": {"spoke": {}}}
    assert names(editor.ask("documentSymbol")) == {"reach": {}, "sloppy": {}, "corner": inside}


def test_formatting_tidies_a_file_and_leaves_a_broken_one_alone(editor, uri):
    options = lsp.FormattingOptions(2, True)
    editor.type(uri, CORNER.replace("\n  ", "\n\t").replace(" -- ", "--"))
    assert editor.edited(editor.ask("formatting", options=options)) == CORNER
    for text in (CORNER, CORNER + "symbol   {"):
        editor.type(uri, text)
        assert not editor.ask("formatting", options=options)
