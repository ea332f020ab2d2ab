import re

import pytest

import grammarlang as ngr
from grammarlang.cli import COMMANDS


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_a_row_in_the_manual(ngrc, root, command):
    call = ngrc(command, "--help")
    assert (call.status, call.out.split()[:3]) == (0, ["usage:", "ngrc", command])
    assert f"| `ngrc {command}" in (root / "docs" / "commands.md").read_text()


def test_the_manual_has_every_option_of_run(ngrc, root):
    options = set(re.findall(r"--[a-z-]+", ngrc("run", "--help").out)) - {"--help"}
    assert options == set(
        re.findall(r"(?m)^\| (?:`-\w`, )?`(--[a-z-]+)", (root / "docs" / "commands.md").read_text())
    )


@pytest.mark.parametrize("words", ["", "walk", "--verbose", "run --jobs"])
def test_a_wrong_call_exits_with_2(ngrc, words):
    call = ngrc(*words.split())
    assert (call.status, call.out) == (2, "")
    assert call.err.startswith("usage: ngrc")


def test_the_version(ngrc):
    assert ngrc("--version").out == f"ngrc {ngr.__version__}\n"


def test_a_reader_that_leaves_early_gets_no_traceback(start):
    process = start("expand", "std.line")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 141)
