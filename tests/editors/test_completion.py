import pytest

from grammarlang.standard import standard_grammars
from grammarlang.vocabulary import FUNCTIONS, TEMPLATES, TRANSFORMS, WAYS

START = """\
import std.line
let h = 1
fleximap loose = turn 20
symbol tree {
  hook root
  node trunk: line { hook top, fork }
  each mirror(0) as left, right {
    node twig*: line { hook tip }
  }
"""
SYMBOLS = {"tree", "line", "bar", "dummy"}
TYPES = SYMBOLS | {"text", "ellipse", "arc", "connector", "curve"}
POINTS = {"start", "middle", "end"}
ENTRIES = {*WAYS, "free", "metric", "loose"}


def offered(editor, uri, text):
    editor.type(uri, text)
    return {item.label for item in editor.ask("completion")}


@pytest.mark.parametrize("rest", ["", "\n  edge trunk -- twig\n}\n"], ids=["unclosed", "closed"])
@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("node ¦", set()),
        ("node a: ¦", TYPES),
        ("node a: line | du¦", TYPES),
        (
            "node a: line ¦",
            {"at", "from", "through", "filled", "hollow", "flex", "inside", "beside", "matching"},
        ),
        ("node a: line at ¦", set(TRANSFORMS)),
        ("node a: line from (¦", {"h", *FUNCTIONS}),
        ("node a: line from (0,\n    2 * ¦", {"h", *FUNCTIONS}),
        ("node a: line from (0, 0) t¦", {"to"}),
        ("node a: line { ¦", {"hook", "flex"}),
        ("hook a at ¦", POINTS),
        ("edge ¦", {"trunk", "twig", "self", "on"}),
        ("edge trunk.¦", {"top", "fork", *POINTS}),
        ("edge self.¦", {"root", *POINTS}),
        ("edge trunk.top -- twig[left].t¦", {"tip", *POINTS}),
        ("edge trunk -- twig[¦", {"left", "right", "next", "prev", "first", "last"}),
        ("edge trunk -- twig flex ¦", ENTRIES),
        ("edge trunk -- twig flex turn 5, # why\n    al¦", ENTRIES),
        ("edge trunk -- twig flex turn 5 ¦", {"of", "about"}),
        ("edge trunk -- twig flex turn ¦", {"free", "h", *FUNCTIONS}),
        ("hook a,\n  edge trunk.¦", {"top", "fork", *POINTS}),
        ("subsymbol s {\n    node arm = trunk | twig\n    edge arm.¦", {"top", "fork", "tip", *POINTS}),
        ("subsymbol s {\n    node arm = ¦", {"trunk", "twig"}),
        ("symmetry mirror(0) {\n    trunk -> ¦", {"trunk", "twig"}),
        ("repeat 2.. by rotate(9) {\n    ¦", {"node", "path", "edge"}),
        ("template ¦", set(TEMPLATES)),
        ("omit trunk, ¦", {"trunk", "twig"}),
        ("read as ¦", {"graph", "molecule", "table"}),
        ("# edge trunk.¦", set()),
        ("node a: line from (0.¦", set()),
    ],
)
def test_in_a_half_typed_symbol(editor, uri, typed, expected, rest):
    assert offered(editor, uri, f"{START}  {typed}{rest}") == expected


def test_a_statement_is_offered_where_it_may_stand(editor, uri):
    assert offered(editor, uri, "¦") == {"import", "find", "let", "fleximap", "symbol", "glue", "test"}
    inside = offered(editor, uri, START + "  ¦")
    assert {"node", "edge", "each", "symmetry"} <= inside
    assert not inside & {"import", "symbol", "expect"}


def test_a_nodes_own_hooks_come_first(editor, uri):
    editor.type(uri, START + "  edge trunk.¦")
    items = sorted(editor.ask("completion"), key=lambda item: item.sort_text)
    assert [(item.label, item.detail) for item in items[:2]] == [
        ("top", "hook top, fork"),
        ("fork", "hook top, fork"),
    ]


def test_in_a_test(editor, uri):
    start = START + '}\ntest "a" {\n  '
    assert offered(editor, uri, start + "expect ¦") == {*SYMBOLS, "no", "nothing"}
    assert {"trunk", "twig", "line"} <= offered(editor, uri, start + "expect tree with 2 ¦")


@pytest.mark.parametrize("typed", ["import ¦", "import st¦", "import std.¦", "import std.he¦"])
def test_a_standard_name_replaces_what_is_typed_of_it(editor, uri, typed):
    assert offered(editor, uri, typed) == set(standard_grammars())
    (item,) = [item for item in editor.ask("completion") if item.label == "std.hex"]
    assert editor.edited([item.text_edit]) == "import std.hex"


def test_files_to_import(editor, uri, tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("a.ngr", "b.png", "more/c.NGR"):
        (tmp_path / name).touch()
    assert offered(editor, uri, 'import "¦"') == {"a.ngr", "more/"}
    assert offered(editor, uri, 'import "more/¦') == {"c.NGR"}
    assert offered(editor, uri, 'symbol a { template "¦') == {"b.png", "more/"}
