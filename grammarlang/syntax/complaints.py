"""The wording of syntax errors."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from grammarlang.diagnostics import Diagnostic, Fix, misspelt
from grammarlang.source import SourceText, Span
from grammarlang.suggestions import nearest
from grammarlang.syntax import tables
from grammarlang.syntax.tokens import Token
from grammarlang.vocabulary import FILLS, TEXT_WORDS, TRANSFORMS, WAYS
from grammarlang.wording import listed

# One sound line for each kind of statement.
FORMS = {
    "import": 'import std.line` or `import "shapes.ngr"',
    "find": "find square, triangle",
    "let": "let h = sqrt(3) / 2",
    "fleximap": "fleximap sloppy = shift 20%, turn 15",
    "symbol": "symbol square { ... }",
    "glue": "glue hex.cell.e.k to hex.e.k",
    "test": 'test "a square" { ... }',
    "template": 'template bar` or `template "arrowhead.png"',
    "node": "node left: line from (0, 1) to (0, 0)",
    "path": "path side: line through (0, 0), (1, 0), (1, 1) closed",
    "hook": "hook tip at end facing 0",
    "edge": "edge left.end -- right.start",
    "facet": "facet cell",
    "flex": "flex turn 15, length 30% about start",
    "pose": "pose turn 20 or mirror(90)",
    "inertia": "inertia shift 10%, turn 5",
    "pin": "pin out at (1, 0) facing 0",
    "read": "read as table",
    "omit": "omit row, column",
    "symmetry": "symmetry rotate(90), mirror(0)",
    "each": "each rotate(90) { ... }",
    "repeat": "repeat 2.. by translate(1, 0) { ... }",
    "optional": "optional { ... }",
    "either": "either { ... } or { ... }",
    "subsymbol": "subsymbol cell { ... }",
    "image": 'image "square.png"',
    "stroke": "stroke (0, 0), (1, 0), (1, 1) closed",
    "write": 'write "Total" at (1, 2)',
    "expect": "expect ladder with 3 rung",
}

# Sets of terminals that have one name between them. A set counts if all of it is expected.
_PHRASES = (
    ("a way such as `turn 10`", " ".join((*WAYS, "metric", "free", "NAME"))),
    ("a transform such as `rotate(90)`", " ".join(TRANSFORMS)),
    ("a number", "NUMBER NAME ( + -"),
    ("", "+ - * / ("),
    ("", "+ - * /"),
    ("the end of the line", "NEWLINE $END"),
    ("the end of the line", "NEWLINE }"),
    ("the end of the line", "NEWLINE"),
    ("a number", "NUMBER"),
    ("a name", "NAME"),
    ("text in double quotes", "STRING"),
)
_CURLY = "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212"


def unfinished(source: SourceText, line: Sequence[Token]) -> Diagnostic:
    """The error for a statement that ends in a comma, or inside brackets."""
    opened: list[Token] = []
    for token in line:
        if token.text in ("(", "["):
            opened.append(token)
        elif token.text in (")", "]"):
            opened.pop()
    if opened:
        closer = ")" if opened[-1].text == "(" else "]"
        message = f"this `{opened[-1].text}` is never closed"
        return Diagnostic("unbalanced", message, _span(source, opened[-1]), hint=f"Add the `{closer}`.")
    span = _span(source, line[-1])
    hint = "A comma carries the statement on to the next line. Remove it, or finish the list."
    return Diagnostic(
        "syntax", "nothing follows this comma", span, hint=hint, fixes=(Fix("Remove it", span, ""),)
    )


def unexpected(source: SourceText, line: Sequence[Token], place: int, terminals: set[str]) -> Diagnostic:
    """The error for `line[place]`, where one of these terminals should have come."""
    token, span = line[place], _span(source, line[place])
    spelling = {name: text for text, name in tables.terminals().items()}
    expected = {spelling.get(name, name) for name in terminals}
    keywords = [word for word in expected if word[0].islower()]
    if token.kind == "stray" or source.text.startswith(("//", "/*"), token.start):
        return _stray(span, expected)
    if place == 0:
        return _no_statement(span, token, expected)
    if token.text in ("self", "on") and "NAME" in expected:
        return Diagnostic("syntax", f"`{token.text}` is a reserved word", span, hint="Choose another name.")

    found = {"newline": "the line ends", "end": "the file ends"}.get(token.kind, f"found `{token.text}`")
    message = f"expected {_in_words(expected)}, but {found}"
    if token.kind == "newline":
        span = Span(source, line[place - 1].end, line[place - 1].end)
    elif token.kind == "word" and nearest(token.text, keywords):
        return misspelt("syntax", message, span, keywords)
    if "--" in expected and token.text in ("-", "->", "to", ",", "="):
        fix = Fix("Change to `--`", span, "--")
        return Diagnostic("syntax", message, span, hint="Two hyphens join the ends of an edge.", fixes=(fix,))
    return Diagnostic("syntax", message, span, hint=_advice(line, place, expected))


def _advice(line: Sequence[Token], place: int, expected: set[str]) -> str:
    token, last, keyword = line[place], line[place - 1], line[0].text
    if token.kind == "newline" and "{" in expected:
        return "A block opens with `{` on the line of its statement."
    if token.text in ("deg", "degrees", "px", "rad") and last.kind == "number":
        return "Numbers have no unit but `%`. Angles are in degrees."
    if token.text in tables.statement_keywords() and "NEWLINE" in expected:
        return "Each statement has a line of its own."
    if keyword == "edge" and token.text == "--":
        return "An edge has two ends. Write one `edge` line for each pair."
    if keyword == "node" and token.text == ":" and "=" in expected:
        return "Each node has a line of its own."
    if keyword in ("node", "path") and token.kind == "word" and ":" in expected:
        return f"A colon comes before the type, as in `{FORMS[keyword]}`."
    if keyword == "node" and token.text == "closed":
        return "A curve has two ends. For a closed one use an `ellipse`, or join two curves by edges."
    if last.text == "matching" and "STRING" in expected:
        return 'A pattern stands in double quotes: `matching "[A-Z]+"`.'
    if keyword == "node" and token.text in ("at", "from", *TEXT_WORDS):
        return 'A text has one of `at`, `inside` and `beside`, and then any `matching "[A-Z]+"`.'
    if token.text == "(" and last.text == "at":
        return "A node is placed by `at translate(x, y)`, or by `from (x, y) to (x, y)`."
    if token.text == "-" and last.kind == "word" and token.start == last.end:
        return "A name holds letters, digits and `_`."
    if "flex" in expected and token.text in WAYS:
        return f"Ways to vary follow the word `flex`, as in `{FORMS['flex']}`."
    if any(earlier.text == "flex" for earlier in line[:place]):
        keyword = "flex"
    return f"For example, `{FORMS[keyword]}`." if keyword in FORMS else ""


def _no_statement(span: Span, token: Token, expected: set[str]) -> Diagnostic:
    if "BROKEN" not in expected:
        message = f"expected the end of the line, but found `{token.text}`"
        return Diagnostic("syntax", message, span, hint="Each statement has a line of its own.")
    hint = "A statement starts with a word such as `symbol`, `node` or `edge`."
    if token.kind != "word" or token.text in (
        "to",
        "from",
        "at",
        "by",
        "closed",
        "through",
        *TEXT_WORDS,
        *FILLS,
    ):
        hint = "A line may break only after a comma, or inside `( )`."
    elif token.text == "or":
        hint = "`or` joins the blocks of an `either`."
    known = tables.statement_keywords() if token.kind == "word" else ()
    return misspelt("syntax", f"no statement starts with `{token.text}`", span, known, hint)


def _stray(span: Span, expected: set[str]) -> Diagnostic:
    source, letter = span.source, span.text

    def replace(message: str, hint: str, replacement: str, old: Span = span) -> Diagnostic:
        fix = Fix(f"Change to `{replacement}`" if replacement else "Remove it", old, replacement)
        return Diagnostic("stray-character", message, old, hint=hint, fixes=(fix,))

    if letter in _CURLY or letter == "'":
        message = f"`{letter}` is a {'single' if letter == chr(39) else 'curly'} quote"
        hint = 'Text stands between straight double quotes: `"shapes.ngr"`.'
        inside = re.compile(f"([^\r\n{_CURLY}'\"]*)[{_CURLY}'\"]").match(source.text, span.end)
        if inside is None:
            return replace(message, hint, '"')
        return replace(message, hint, f'"{inside[1]}"', Span(source, span.start, inside.end()))
    if letter in _DASHES:
        plain = "--" if "--" in expected else "-"
        return replace(f"`{letter}` is a typographic dash", f"Type `{plain}` with the hyphen key.", plain)
    if letter in "\u00b0\u00ba":
        return replace(f"an angle takes no degree sign `{letter}`", "Every angle is in degrees already.", "")
    if letter == "\u2026":
        return replace("`\u2026` is an ellipsis", "A range has two full stops: `2..` or `3..8`.", "..")
    if letter == ";":
        return replace("a statement takes no `;`", "Each statement has a line of its own.", "")
    if letter == "/":
        old = Span(source, span.start, span.end + 1)
        return replace(f"`{old.text}` starts no comment", "A comment starts with `#`.", "#", old)
    if letter == '"':
        return Diagnostic(
            "unbalanced", "this quote is never closed", span, hint='Add the `"` on the same line.'
        )
    plain = {"\u00d7": "*", "\u00f7": "/", "\u2192": "->"}.get(letter, unicodedata.normalize("NFKC", letter))
    message = f"`{letter}` ({unicodedata.name(letter, 'a control character').lower()}) has no meaning here"
    if plain != letter and plain in tables.terminals():
        return replace(message, f"Type `{plain}`.", plain)
    return Diagnostic("stray-character", message, span, hint=f"Expected {_in_words(expected)}.")


def _in_words(expected: set[str]) -> str:
    if "BROKEN" in expected:
        return "a statement"
    left, phrases = set(expected), []
    for phrase, members in _PHRASES:
        if left.issuperset(members.split()):
            left.difference_update(members.split())
            phrases.append(phrase)
    if len(expected) > 1:
        left.discard("[")  # any name may have an index, which is seldom what is missing
    marks = [f"`{text}`" for text in sorted(left, key=lambda text: (not text.isalpha(), text))]
    return listed([*marks, *filter(None, phrases)])


def _span(source: SourceText, token: Token) -> Span:
    return Span(source, token.start, token.end)
