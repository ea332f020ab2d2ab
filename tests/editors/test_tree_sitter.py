import os
import random
import tomllib
from pathlib import Path

import pytest

from grammarlang.source import SourceText
from grammarlang.syntax import tables
from grammarlang.syntax.parser import parse
from grammarlang.syntax.tokens import tokenise
from tests.editors.samples import EVERY_KEYWORD

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def parses(tool, tree_sitter_folder):
    """Fails if any of the files has an error node, and otherwise says how many there were."""

    def count(files):
        out = tool("tree-sitter", "parse", "--quiet", "--stat", *files, cwd=tree_sitter_folder)
        return int(out.split("successful parses: ")[1].split(";")[0])

    return count


def written(folder, texts):
    for number, text in enumerate(texts):
        (folder / f"{number}.ngr").write_bytes(text.encode())
    return sorted(folder.glob("*.ngr"))


def test_every_grammar_in_the_repository_parses(parses):
    files = []
    for folder, subfolders, names in os.walk(ROOT):
        subfolders[:] = [name for name in subfolders if name != "node_modules" and not name.startswith(".")]
        files += [Path(folder, name) for name in names if name.endswith(".ngr")]
    assert parses(files) == len(files) > 10


def test_the_core_form_parses(parses, ngrc, tmp_path):
    texts = [ngrc("expand", name).out for name in ("std.hex", "std.shapes", "std.molecule")]
    assert "glue" in texts[0]
    assert parses(written(tmp_path, texts)) == 3


def test_files_as_people_save_them_parse(parses, tmp_path):
    texts = [
        "",
        "# nothing else",
        "\ufeff" + EVERY_KEYWORD.replace("\n", "\r\n").replace("  ", "\t"),
        EVERY_KEYWORD.replace("\n", "  # note\n\n").replace("} or", "}\nor").replace(" ", "\u00a0"),
        "let größe = (1\n + 2\n)\nsymbol 家 {\nsymmetry mirror(0) {\na -> b\nb -> a\n}\n}",
    ]
    assert not any(parse(SourceText("sample", text)).diagnostics for text in texts)
    assert parses(written(tmp_path, texts)) == len(texts)


def test_whatever_the_compiler_parses_is_parsed(parses, tmp_path):
    chance = random.Random(0)
    tokens = tokenise(SourceText("sample", EVERY_KEYWORD))
    pieces = [*sorted(tables.terminals()), "\n", ""]
    texts = []
    while len(texts) < 40:
        token = chance.choice(tokens)
        text = EVERY_KEYWORD[: token.start] + f" {chance.choice(pieces)} " + EVERY_KEYWORD[token.end :]
        if not parse(SourceText("sample", text)).diagnostics:
            texts.append(text)
    assert parses(written(tmp_path, texts)) == len(texts)


def test_a_mistake_is_an_error_node(parses, tmp_path):
    with pytest.raises(AssertionError, match=r"ERROR|MISSING"):
        parses(written(tmp_path, ["symbol a { node b line }"]))


def test_the_extension_for_zed_names_a_commit_that_holds_the_parser(tool, tmp_path):
    tool(
        ROOT / "editors/tree-sitter/install",
        "zed",
        tmp_path / "for zed",
        needs=["tree-sitter", "node", "git"],
    )
    grammar = tomllib.loads((tmp_path / "for zed/extension.toml").read_text())["grammars"]["ngr"]
    folder = grammar["repository"].removeprefix("file://")
    assert "tree_sitter_ngr" in tool("git", "show", f"{grammar['rev']}:src/parser.c", cwd=folder)
