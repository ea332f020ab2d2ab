"""Every `ngr` block of the manual is a whole file that checks clean, and the reference is complete."""

import re
from pathlib import Path

import pytest

from grammarlang import limits
from grammarlang.analysis import analyse
from grammarlang.explanations import explanations
from grammarlang.syntax import tables
from grammarlang.syntax.formatter import format_text

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs" / "language.md").read_text(encoding="utf-8")


def blocks():
    for page in PAGES:
        text = page.read_text(encoding="utf-8")
        for found in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
            yield f"{page.name}:{text.count(chr(10), 0, found.start()) + 1}", found[1], found[2]


@pytest.mark.parametrize(
    "text", [pytest.param(text, id=place) for place, kind, text in blocks() if kind == "ngr"]
)
def test_an_example_compiles(text):
    folder = "docs" if 'import "symbols.ngr"' in text else "examples"
    analysis = analyse(text, ROOT / folder / "from-the-manual.ngr")
    assert list(map(str, analysis.diagnostics)) == []
    assert format_text(text) == text


def test_no_grammar_hides_in_another_kind_of_block():
    starts = re.compile(r"^(symbol \w+ \{|import std\.)", re.MULTILINE)
    assert [place for place, kind, text in blocks() if kind != "ngr" and starts.search(text)] == []


def test_each_statement_in_the_references_tables_parses():
    lines = re.findall(
        r"^\| `((?:node|path|edge|hook|import|find|stroke|image|expect) [^`]+)`", REFERENCE, re.MULTILINE
    )
    assert len(lines) > 25
    for line in lines:
        found = analyse(line.replace("\\|", "|")).diagnostics
        assert not {"syntax", "stray-character", "unbalanced"} & {one.code for one in found}, line


def test_the_reference_has_every_keyword_warning_and_limit():
    words = set(re.findall(r"[\w-]+", REFERENCE))
    assert {word for word in tables.terminals() if word.isalpha()} <= words
    assert {code for code, one in explanations().items() if one.severity == "warning"} <= words
    table = REFERENCE.partition("### Limits")[2].partition("\n## ")[0]
    stated = {
        "FILE_BYTES",
        "STATEMENTS",
        "NESTING",
        "IMPORT_DEPTH",
        "COPIES",
        "GROUP_ORDER",
        "ELEMENTS",
        "PICTURE_SIDE",
    }
    assert {f"{getattr(limits, name):,}" for name in stated} <= set(re.findall(r"\d+(?:,\d+)*", table))
