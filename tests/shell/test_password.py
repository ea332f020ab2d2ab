from pathlib import Path

import pytest

from tests.formats.pdfs import pdf

HUT = "1 w 18 57.6 m 54 57.6 l 54 28.8 l 18 28.8 l 18 57.6 l 36 73.8 l 54 57.6 l S"


@pytest.fixture
def locked(desk):
    Path("a.pdf").write_bytes(pdf(HUT, size=(86, 86), password="sesame"))
    with open("hut.ngr", "a") as grammar:
        grammar.write('test "locked" {\n  image "a.pdf"\n  expect hut\n}\n')


@pytest.mark.parametrize(
    "words",
    [
        "run hut.ngr a.pdf --out out --html",
        "run hut.ngr a.pdf a.png --out out --json",
        "why hut.ngr a.pdf",
        "test hut.ngr",
        "learn hut.ngr a.pdf -o learnt.ngr",
    ],
)
def test_a_password_opens_a_file_and_is_never_shown(ngrc, locked, words):
    for password, status in (("not sesame", 1), ("sesame", 0)):
        call = ngrc(*words.split(), "--password", password)
        assert (call.status, "locked by a password" in call.out + call.err) == (status, bool(status))
        assert "sesame" not in call.out + call.err
        assert not [path for path in Path().rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]


def test_resuming_reads_a_locked_file_for_the_page_and_the_overlay(ngrc, locked):
    ngrc("run", "hut.ngr", "a.pdf", "--out", "out", "--password", "sesame")
    words = ("--out", "out", "--resume", "--html", "--password", "sesame")
    assert ngrc("run", "hut.ngr", Path("a.pdf").resolve(), *words).status == 0
    assert "image/jpeg" in Path("out/a.svg").read_text()
