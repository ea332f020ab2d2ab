"""Each highlighter is really run, and gives a style for each character of each line."""

import json
import re
from pathlib import Path

import pytest
from pygments.lexers import get_lexer_by_name, get_lexer_for_filename

from grammarlang.source import SourceText
from grammarlang.syntax import tables
from grammarlang.syntax.parser import parse
from grammarlang.vocabulary import FUNCTIONS
from tests.editors.samples import EVERY_KEYWORD, KEYWORDS_AS_NAMES

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
KEYWORDS = sorted(text for text in tables.terminals() if text.isalpha())

# The styles that mark a word of the language, as each highlighter names them.
MARKED = {
    "pygments": r"Token\.(Keyword|Name\.(Attribute|Builtin|Function))",
    "textmate": r"keyword|storage|support|constant\.language|variable\.language|entity\.other",
    "vim": r"ngr(Statement|Keyword|Way|Builtin|Function)",
    "tree-sitter": r"keyword|attribute|\w+\.builtin",
}


def pygments_styles(file, _):
    styles = [[]]
    for kind, text in get_lexer_by_name("ngr").get_tokens(file.read_text("utf-8")):
        for letter in text:
            if letter == "\n":
                styles.append([])
            else:
                styles[-1].append(str(kind))
    return styles


def textmate_styles(file, request):
    tool = request.getfixturevalue("tool")
    return json.loads(tool("node", HERE / "scopes.js", file, needs=["vscode-tmgrammar-test"]))


def vim_styles(file, request):
    out = file.with_suffix(".json")
    style = "synIDattr(synID(l + 1, byteidx(text, c) + 1, 1), 'name')"
    styles = f"map(getline(1, '$'), {{l, text -> map(range(strchars(text)), {{c -> {style}}})}})"
    request.getfixturevalue("tool")(
        *("vim", "--clean", "-es", "--cmd", f"set encoding=utf-8 runtimepath^={ROOT / 'editors/vim'}"),
        *("--cmd", "syntax on"),
        *("-c", f"call writefile([json_encode({styles})], '{out}')", "-c", "quit!", file),
    )
    return json.loads(out.read_text())


def tree_sitter_styles(file, request):
    folder = request.getfixturevalue("tree_sitter_folder")
    tool = request.getfixturevalue("tool")
    out = tool("tree-sitter", "query", "--captures", "queries/highlights.scm", file, cwd=folder)
    lines = file.read_bytes().split(b"\n")
    styles = [[""] * len(line) for line in lines]
    for name, row, start, end in re.findall(r"- (\S+), start: \((\d+), (\d+)\), end: \(\d+, (\d+)\)", out):
        first, last = (len(lines[int(row)][: int(byte)].decode()) for byte in (start, end))
        styles[int(row)][first:last] = [name] * (last - first)
    return styles


RUNNERS = {
    "pygments": pygments_styles,
    "textmate": textmate_styles,
    "vim": vim_styles,
    "tree-sitter": tree_sitter_styles,
}


@pytest.fixture(params=RUNNERS)
def marked_words(request, tmp_path):
    """Gives the line and the text of each word that this highlighter marks as the language's own."""

    def find(text):
        file = tmp_path / "sample.ngr"
        file.write_text(text, "utf-8")
        styles = RUNNERS[request.param](file, request)
        return [
            (row, word[0])
            for row, line in enumerate(text.split("\n"))
            for word in re.finditer(r"[^\W\d_]+", line)
            if all(re.match(MARKED[request.param], style) for style in styles[row][word.start() : word.end()])
        ]

    return find


def test_the_sample_parses_and_holds_every_keyword():
    assert parse(SourceText("sample", EVERY_KEYWORD)).diagnostics == ()
    assert len(KEYWORDS) > 50
    assert set(KEYWORDS) - set(re.findall(r"\w+", EVERY_KEYWORD)) == set()


def test_every_keyword_is_marked_wherever_it_stands(marked_words):
    marked = [(row, word) for row, word in marked_words(EVERY_KEYWORD) if word in KEYWORDS]
    lines = enumerate(EVERY_KEYWORD.split("\n"))
    assert marked == [
        (row, word) for row, line in lines for word in re.findall(r"\w+", line) if word in KEYWORDS
    ]


def test_a_name_that_is_spelt_like_a_keyword_is_not_marked(marked_words):
    text = "\n".join(
        ["symbol a {", *(line for line, _ in KEYWORDS_AS_NAMES), "}", "# edge", 'import "node"\n']
    )
    assert parse(SourceText("sample", text)).diagnostics == ()
    marked = marked_words(text)
    assert [case for row, case in enumerate(KEYWORDS_AS_NAMES, 1) if (row, case[1]) in marked] == []
    assert [word for row, word in marked if row > len(KEYWORDS_AS_NAMES)] == ["import"]


@pytest.mark.parametrize(
    "file",
    [
        "editors/tree-sitter/grammar.js",
        "editors/tree-sitter/queries/highlights.scm",
        "editors/vim/syntax/ngr.vim",
        "editors/vscode/syntaxes/ngr.tmLanguage.json",
    ],
)
def test_no_file_lacks_a_keyword(file):
    """This one needs none of the tools."""
    listed = re.findall(r"""(?<=["'(|<])\w+(?=["')|>])""", (ROOT / file).read_text("utf-8"))
    assert set(KEYWORDS) - set(listed) == set()


def test_no_file_lacks_a_function():
    """The Lark grammar reads these as names, and tree-sitter marks every call."""
    for file in (
        "editors/vim/syntax/ngr.vim",
        "editors/vscode/syntaxes/ngr.tmLanguage.json",
        "grammarlang/highlighting.py",
    ):
        assert set(FUNCTIONS) <= set(re.findall(r"\|(\w+)", (ROOT / file).read_text("utf-8")))


def test_pygments_knows_the_suffix_and_keeps_every_character():
    lexer = get_lexer_for_filename("shapes.ngr")
    for text in (EVERY_KEYWORD, 'node ; “x” "open\n} -- \\ 🙂\n'):
        assert "".join(piece for _, piece in lexer.get_tokens(text)) == text
