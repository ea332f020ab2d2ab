"""Each file in `mistakes/` holds a beginner's text and the message that it gets.

The line at fault ends with `# here`. Set NGRC_UPDATE_SNAPSHOTS=1 to write the messages anew.
"""

import os
from pathlib import Path

import pytest

from grammarlang.analysis import analyse

SNAPSHOTS = sorted(Path(__file__).with_name("mistakes").glob("*.txt"))
DIVIDER = "=== gives ===\n"


def read(snapshot):
    return snapshot.read_text(encoding="utf-8").split(DIVIDER)


@pytest.mark.parametrize("snapshot", SNAPSHOTS, ids=lambda path: path.stem)
def test_one_error_on_the_right_line(snapshot):
    text, message = read(snapshot)
    diagnostics = analyse(text, name="mistake.ngr").diagnostics
    shown = "".join(f"{diagnostic}\n" for diagnostic in diagnostics)
    if os.environ.get("NGRC_UPDATE_SNAPSHOTS"):
        snapshot.write_text(text + DIVIDER + shown, encoding="utf-8")
    else:
        assert shown == message
    marked = [number for number, line in enumerate(text.split("\n"), 1) if line.endswith("# here")]
    assert [(one.severity, one.line) for one in diagnostics] == [("error", line) for line in marked]
    assert len(marked) == 1


def test_there_are_thirty_different_messages():
    assert len({read(snapshot)[1].split("\n")[0] for snapshot in SNAPSHOTS}) >= 30


def test_each_fix_mends_its_mistake(tmp_path):
    (tmp_path / "shapes.ngr").write_text("import std.line\n")
    mended = 0
    for snapshot in SNAPSHOTS:
        text = read(snapshot)[0]
        for fix in analyse(text).diagnostics[0].fixes:
            fixed = text[: fix.span.start] + fix.replacement + text[fix.span.end :]
            assert analyse(fixed, tmp_path / "fixed.ngr").grammar, snapshot.name
            mended += 1
    assert mended >= 15


def test_one_run_reports_every_independent_mistake():
    text = """import std.line
let h = 1 / 0
symbol a {
  node x line
  node y: lin
  node z: line from (0, 0) to (h, 0) flex turn 5%
  edge x -- w
  edge y — z
}
symbol b {
  node x: line { hook spare }
}
symbol c {
  node x: line from (0, 0) to (1, 0)
  symmetry rotate(90)
}
"""
    assert [(one.line, one.code) for one in analyse(text).diagnostics] == [
        (2, "bad-number"),
        (4, "syntax"),
        (5, "unknown-name"),
        (6, "bad-flex"),
        (7, "unknown-name"),
        (8, "stray-character"),
        (11, "unused-hook"),
        (15, "broken-symmetry"),
    ]
