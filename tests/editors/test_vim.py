import json
from pathlib import Path

from grammarlang.syntax.formatter import format_text
from tests.editors.samples import CORNER, EVERY_KEYWORD

HERE = Path(__file__).parent
EDITORS = HERE.parents[1] / "editors"
RUNTIME = ("--cmd", f"let &runtimepath = '{EDITORS / 'vim'},' . &runtimepath")


def unindented(text):
    return "\n".join(line.strip() for line in text.split("\n"))


def test_a_session_in_neovim(tool, tmp_path):
    tool(
        EDITORS / "tree-sitter/install",
        "neovim",
        tmp_path / "site",
        needs=["nvim", "tree-sitter", "node", "cc"],
    )
    text = CORNER.replace("joint", "关节𠮷")
    file = tmp_path / "a corner.ngr"
    file.write_text(unindented(text).replace("flex sloppy", "flex slopy"), "utf-8")
    seen = json.loads(tool("nvim", "--clean", *RUNTIME, "-l", HERE / "session.lua", file, tmp_path / "site"))
    assert "The one that stands.\n\nOccurs: once." in seen.pop("hover")
    assert seen == {
        "filetype": "ngr",
        "commentstring": "# %s",
        "syntax": "ngrStatement",
        "underlined": "slopy",
        "text": text.replace("upright", "post"),
        "has_error_node": False,
        "capture": "type",
        "definition": ["line.ngr", "symbol line {"],
    }


def test_vim_indents_as_the_formatter_does(tool, tmp_path):
    text = format_text(EVERY_KEYWORD + 'test "{ # (" { # {\nexpect nothing\n}\n')
    file = tmp_path / "sample.NGR"
    file.write_text(unindented(text))
    tool(
        "vim",
        "--clean",
        "-es",
        *RUNTIME,
        "--cmd",
        "filetype plugin indent on",
        "-c",
        "normal gg=G",
        "-c",
        "wq",
        file,
    )
    assert file.read_text() == text
