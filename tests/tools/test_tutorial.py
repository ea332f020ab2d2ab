"""The tutorial and the gallery, as a reader would follow them."""

import re
import shutil
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
TUTORIAL = (DOCS / "tutorial.md").read_text(encoding="utf-8")
FIRST, SECOND = re.findall(r"```ngr\n(.*?)```", TUTORIAL, re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DOCS / "pictures" / "aerials.png", tmp_path)


def test_why_says_that_the_first_grammar_leaves_bars_out(ngrc):
    Path("aerial.ngr").write_text(FIRST)
    said = ngrc("why", "aerial.ngr", "aerials.png").out
    transcript = re.search(r"```text\n(Found .*?)```", TUTORIAL, re.DOTALL)[1]
    assert "Lines that touch it, and are in no object:" in transcript
    assert set(re.findall("[a-z]+", transcript)) <= set(re.findall("[a-z]+", said))


def test_the_second_grammar_passes_its_tests_and_counts_the_bars(ngrc, capsys):
    Path("aerial.ngr").write_text(SECOND)
    assert f"```text\n{ngrc('test', 'aerial.ngr').out}```" in TUTORIAL
    exec(re.search(r"```python\n(.*?)```", TUTORIAL, re.DOTALL)[1], {})
    assert sorted(line[:6] for line in capsys.readouterr().out.splitlines()) == ["2 bars", "3 bars"]


def test_every_picture_is_shown_and_every_one_shown_is_there():
    text = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    shown = set(re.findall(r"\(pictures/([^)]+)\)", text))
    assert shown == {
        path.name for path in (DOCS / "pictures").iterdir() if path.suffix in (".png", ".svg", ".jpg")
    }


def test_the_traced_ladder_takes_no_line_of_its_grainy_paper_for_a_rung(ngrc):
    ngrc("trace", DOCS / "pictures" / "ladder.jpg", "-o", "ladder.ngr")
    assert "4 rung," in ngrc("run", "ladder.ngr", DOCS / "pictures" / "ladder.jpg").out
