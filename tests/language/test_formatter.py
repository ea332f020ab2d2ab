import pytest

from grammarlang.diagnostics import GrammarError
from grammarlang.loader import compile_text
from grammarlang.syntax.formatter import format_text

MESSY = """

import   std . line # lines
let h=- sqrt (3)/ 2--1
fleximap loose=turn (1+2)*3,shift 5 %



#A ladder.\t
symbol   ladder{   # open

\tnode top * :line|dummy from(0,-1)to( -h,-1 ){hook a,b}
edge self|top.a--top . * flex loose
        repeat 2 .. 4 by translate (0,1) {node rung:line
 }
  edge rung [ first ]--rung[ last ]
either{path p:line through(0,0),
# between
(1,1)
}

or{ node q:line at matrix(
1,0,0,1,0,0
) }
      # last

}
symbol empty{ }
symbol vee { each mirror(90) { node arm: line from (0,0) to (1,1) }
symmetry mirror(90){
arm[0]->arm[1],
arm[1]->arm[0] } }"""

TIDY = """import std.line  # lines
let h = -sqrt(3) / 2 - -1
fleximap loose = turn (1 + 2) * 3, shift 5%

#A ladder.
symbol ladder {  # open
  node top*: line | dummy from (0, -1) to (-h, -1) { hook a, b }
  edge self | top.a -- top.* flex loose
  repeat 2..4 by translate(0, 1) {
    node rung: line
  }
  edge rung[first] -- rung[last]
  either {
    path p: line through (0, 0),
      # between
      (1, 1)
  } or {
    node q: line at matrix(
      1, 0, 0, 1, 0, 0
    )
  }
  # last
}
symbol empty {}
symbol vee {
  each mirror(90) { node arm: line from (0, 0) to (1, 1) }
  symmetry mirror(90) {
    arm[0] -> arm[1],
    arm[1] -> arm[0]
  }
}
"""


def test_it_sets_the_spaces_and_keeps_the_comments():
    assert format_text(MESSY) == TIDY == format_text(TIDY)
    assert compile_text(MESSY).network == compile_text(TIDY).network


@pytest.mark.parametrize("text", ["", "# only a comment\n"])
def test_a_file_with_no_statement(text):
    assert format_text(text + "\n\n") == text


def test_a_syntax_error_stops_it():
    with pytest.raises(GrammarError, match="never closed"):
        format_text("symbol a {")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_keeps_its_encoding_and_line_ends(ngrc, tmp_path, encoding):
    path = tmp_path / "a.ngr"
    path.write_bytes("let é=1\r\nlet b=2".encode(encoding))
    assert ngrc("fmt", path).status == 0
    assert path.read_bytes() == "let é = 1\r\nlet b = 2\r\n".encode(encoding)


@pytest.mark.parametrize("encoding", ["utf-16-be", "utf-32-be", "utf-32-le"])
def test_a_file_keeps_its_byte_order_and_bare_carriage_returns(ngrc, tmp_path, encoding):
    path = tmp_path / "a.ngr"
    path.write_bytes("\ufefflet a=1\rlet b=2\r".encode(encoding))
    assert ngrc("fmt", path).status == 0
    assert path.read_bytes() == "\ufefflet a = 1\rlet b = 2\r".encode(encoding)


def test_check_only_reports_and_one_bad_file_does_not_stop_the_rest(ngrc, tmp_path):
    bad, good = tmp_path / "bad.ngr", tmp_path / "good.ngr"
    bad.write_text("let a=")
    good.write_text("let a=1")
    call = ngrc("fmt", "--check", good)
    assert (call.status, good.read_text()) == (1, "let a=1") and "good.ngr: is not formatted" in call.err
    assert ngrc("fmt", tmp_path / "none.ngr", tmp_path).status == 1
    assert (bad.read_text(), good.read_text()) == ("let a=", "let a = 1\n")
    assert ngrc("fmt", "--check", good).status == 0
