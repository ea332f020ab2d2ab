"""Texts that every highlighter is run on."""

# No keyword is used as a name here.
EVERY_KEYWORD = """\
import std.line
import "other.ngr"
find figure, other.inner[0]
let h = sqrt(3) / 2 + sin(30) * -cos(.5e1) - 2.
fleximap loose = along 1%, across 2%, shift free, turn 4, shear 5,
  size 6%, length 7% about (0, h), width 8%, stretch 9%

# A comment.
symbol figure {
  template bar
  node a*: line | other at translate(1, 0) rotate(90) scale(2) flex free { hook x, y at start facing 0 }
  node b: line from (0, 0) to (1,
    0) {
    flex metric [[1, 0], [0, 1]], turn 3 about middle
    hook z at end
  }
  path c: line through (0, 0), (1, 0), (1, 1) closed
  edge e: self | a.* -- on b by skewX(1) skewY(2) matrix(1, 0, 0, 1, 0, 0) flex turn 2 of a { facet k }
  each mirror(90) as left, right { node d: line }
  repeat 2..5 by translate(0, 1) { node f: line }
  optional { node g: line }
  node k: text inside self matching "[A-Z]#"
  node m: ellipse filled at scale(2, 1)
  node n: arc through (0, 0), (1, -1), (2, 0) hollow
  node l*: text beside a | b
  either {
    node i: line
  } or {
    node j: line
  }
  subsymbol s facet k { node u, v = a | b }
  pose turn 20 or mirror(90), loose
  inertia loose
  read as table
  omit f, g
  pin out at (1, 0) facing 0
  symmetry rotate(180) { a -> b, b -> a }
}
glue figure.s to figure

test "a title" {
  stroke (0, 0), (1, 0) closed
  image "scan.png"
  write "a b" at (0, 1)
  expect nothing
  expect no other
  expect 2 figure with 3 a, b, 2 "a b"
}
"""

# Each line, and a word in it that is spelt like a keyword but is a name wherever it stands in that line.
KEYWORDS_AS_NAMES = [
    ("edge stroke.end -- stroke[next].start", "stroke"),
    ("edge a.to -- b.to", "to"),
    ("edge path -- image", "path"),
    ("edge path -- image", "image"),
    ("edge width -- width", "width"),
    ("edge a | from -- b", "from"),
    ("edge by: a -- b", "by"),
    ("edge rotate -- b", "rotate"),
    ("edge inside -- beside", "inside"),
    ("node filled: line", "filled"),
    ("node matching: line", "matching"),
    ("node size: line", "size"),
    ("node a: test", "test"),
    ("node a: line { hook from, to }", "to"),
    ("node größe_at: line", "at"),
    ("symmetry mirror(0) { stroke -> b }", "stroke"),
]

CORNER = """\
import std.line

let reach = 2
fleximap sloppy = turn 20

# Two strokes that <meet>, at `foot`.
symbol corner {
  # The one that stands.
  node upright: line from (0, 0) to (0, reach)
  node foot: line from (0, reach) to (1, reach) { hook heel at start }
  edge joint: upright.end -- foot.heel flex sloppy
}
"""
