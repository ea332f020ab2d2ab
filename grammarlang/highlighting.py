"""A Pygments lexer, registered as `ngr` for docs and notebooks."""

from __future__ import annotations

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups, default
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text, Whitespace

_WORD = r"[^\W\d]\w*"


def _unless_a_name(words: str) -> str:
    """These words, except where they touch the punctuation of an edge's end."""
    return rf"(?<!--)(?<!-- )(?<!\|)(?<!\| )(?:{words})\b(?!\.|\[(?!\[)|[ \t]*(?:--|->|[:|]))"


class NgrLexer(RegexLexer):
    """A word is a keyword only where one is expected, so each part of a statement has a state."""

    name = "Network grammar"
    aliases = ["ngr"]  # noqa: RUF012 - Pygments declares these as plain class attributes
    filenames = ["*.ngr", "*.NGR"]  # noqa: RUF012

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r"[{}]", Punctuation),
            (rf"{_WORD}(?=[ \t]*->)", Name, "clauses"),
            (
                r"(import)\b([ \t]*)([\w.]*)",
                bygroups(Keyword.Namespace, Whitespace, Name.Namespace),
                "clauses",
            ),
            (
                r"(read)\b([ \t]*)((?:as\b)?)([ \t]*)(\w*)",
                bygroups(Keyword, Whitespace, Keyword, Whitespace, Name.Builtin),
                "clauses",
            ),
            (r"(template)\b([ \t]*)(\w*)", bygroups(Keyword, Whitespace, Name.Builtin), "clauses"),
            (r"(?:let|fleximap|node|path|hook|pin|facet)\b", Keyword.Declaration, ("clauses", "names")),
            (r"(?:symbol|subsymbol|find)\b", Keyword.Declaration, ("clauses", "symbols")),
            (r"edge\b", Keyword.Declaration, "clauses"),
            (r"(?:glue|test|pose|inertia|symmetry|image|stroke|write|expect)\b", Keyword, "clauses"),
            (r"omit\b", Keyword, ("clauses", "names")),
            (r"(?:each|repeat|optional|either)\b", Keyword, "clauses"),
            default("clauses"),
        ],
        "names": [
            (r"[ \t]+", Whitespace),
            (rf"({_WORD})(,)(\s*)", bygroups(Name.Variable, Punctuation, Whitespace)),
            (
                rf"({_WORD})((?:\[\w+\])*)(\*?)(:)",
                bygroups(Name.Variable, Name, Operator, Punctuation),
                ("#pop", "symbols"),
            ),
            (_WORD, Name.Variable, "#pop"),
            default("#pop"),
        ],
        "symbols": [
            (r"[ \t]+", Whitespace),
            (rf"({_WORD})([ \t]*)([,|.])(\s*)", bygroups(Name.Class, Whitespace, Punctuation, Whitespace)),
            (_WORD, Name.Class, "#pop"),
            default("#pop"),
        ],
        "clauses": [
            (r"(,)(\s*)", bygroups(Punctuation, Whitespace)),
            (r"\n", Whitespace, "#pop"),
            (r"[{}]", Punctuation, "#pop"),
            (r"[^\S\n]+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"?', String.Double),
            (r"(?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?", Number),
            (r"--|->|\.\.|[-+*/%=|]", Operator),
            (r"(?:translate|rotate|scale|skewX|skewY|matrix|mirror|sqrt|sin|cos)(?=\s*\()", Name.Function),
            (r"(at|about)([ \t]+)(start|middle|end)\b", bygroups(Keyword, Whitespace, Keyword.Constant)),
            (r"(\.)(start|middle|end)\b", bygroups(Punctuation, Keyword.Constant)),
            (r"(\[)(next|prev|first|last)(?=\])", bygroups(Punctuation, Keyword.Constant)),
            (rf"(\.)({_WORD})", bygroups(Punctuation, Name)),
            (r"self\b", Name.Builtin.Pseudo),
            (r"on\b", Keyword),
            (_unless_a_name("free"), Keyword.Constant),
            (_unless_a_name("at|from|to|through|closed|facing|by|as|or|of|about|flex|facet"), Keyword),
            (_unless_a_name("filled|hollow|inside|beside|matching|with|no|nothing"), Keyword),
            (
                _unless_a_name("along|across|shift|turn|shear|size|length|width|stretch|metric"),
                Name.Attribute,
            ),
            (_WORD, Name),
            (r"[:.()\[\]]", Punctuation),
            (r".", Text),
        ],
    }
