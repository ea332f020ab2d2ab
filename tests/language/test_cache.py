"""What is kept between runs is never stale, and is never needed."""

import shutil
import subprocess
import sys

import pytest

from _ngrc.formats.grammar_file import grammar_digest
from grammarlang import standard
from grammarlang.cache import cached
from grammarlang.loader import load_grammar
from grammarlang.precompiled import load_with_digest


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return tmp_path / "ngrc"


def test_a_value_is_kept_until_its_origin_changes():
    assert cached("value", 1, lambda: b"one\nline") == b"one\nline"
    assert cached("value", 1, lambda: b"unused") == b"one\nline"
    assert cached("value", 2, lambda: b"two") == b"two"


@pytest.mark.parametrize("kept", [0, 10, -1])
def test_a_damaged_value_is_made_again(folder, kept):
    cached("value", 1, lambda: b"first")
    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:kept])
    assert cached("value", 1, lambda: b"second") == b"second"
    assert cached("value", 1, lambda: b"unused") == b"second"


def test_a_cache_that_cannot_be_written_is_done_without(folder):
    folder.touch()
    assert [cached("value", 1, lambda made=made: made) for made in (b"a", b"b")] == [b"a", b"b"]


def test_a_standard_grammar_is_compiled_again_when_one_of_its_imports_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(standard, "FOLDER", shutil.copytree(standard.FOLDER, tmp_path / "standard"))
    grammar = load_grammar("std.cross")
    assert (
        load_with_digest("std.cross") == load_with_digest("std.cross") == (grammar, grammar_digest(grammar))
    )
    with (standard.FOLDER / "line.ngr").open("a") as file:
        file.write("\nsymbol spot { template disc }\n")
    assert "spot" in load_with_digest("std.cross")[0].symbols


def test_a_standard_grammar_loads_without_the_compiler_the_second_time():
    code = "import sys, grammarlang; print(grammarlang.load('std.table').symbols, 'lark' in sys.modules)"
    printed = [subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2)]
    assert printed == ["('table',) True\n", "('table',) False\n"]


def test_a_user_with_no_home_gets_no_cache_in_the_working_folder(tmp_path, monkeypatch):
    def unknown(_):
        raise KeyError

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", unknown)
    assert cached("value", 1, lambda: b"made") == b"made"
    assert list(tmp_path.iterdir()) == []


def test_a_grammar_loads_when_every_file_in_the_cache_is_garbled(folder):
    command = [sys.executable, "-c", "import grammarlang; print(grammarlang.load('std.line').symbols)"]
    first = subprocess.check_output(command)
    files = [file for file in folder.iterdir() if file.is_file()]
    for file in files:
        file.write_bytes(file.read_bytes()[:100] + bytes(100) + file.read_bytes()[200:])
    assert (len(files), subprocess.check_output(command)) == (2, first)
