"""Completion. Lark says what may follow a half-typed statement, and the compiler says which names exist."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from attrs import evolve, frozen
from lark import Token as LarkToken
from lark.exceptions import UnexpectedInput
from lark.parsers.lalr_interactive_parser import InteractiveParser
from lsprotocol.types import CompletionItemKind as Icon

from _ngrc.model.data_kinds import DATA_KINDS
from grammarlang import vocabulary
from grammarlang.compiler.report import Kind
from grammarlang.compiler.scopes import RELATIVE
from grammarlang.lsp.hover import as_markdown, signature
from grammarlang.lsp.modules import Module, Place, Table
from grammarlang.source import SourceText, Span
from grammarlang.standard import BUILT_IN_SYMBOLS, standard_grammars
from grammarlang.syntax import tables
from grammarlang.syntax.complaints import FORMS
from grammarlang.syntax.nesting import allowed_keywords
from grammarlang.syntax.tokens import Token, tokenise

_ICONS: dict[Kind, Icon] = {
    "symbol": Icon.Class,
    "constant": Icon.Constant,
    "fleximap": Icon.Variable,
    "node": Icon.Field,
    "hook": Icon.Property,
    "edge": Icon.Reference,
    "copy": Icon.EnumMember,
    "subsymbol": Icon.Struct,
    "facet": Icon.Reference,
}
_MEANINGS = {**vocabulary.WAYS, **vocabulary.TRANSFORMS, **vocabulary.TEXT_WORDS, **vocabulary.FILLS}
_LONGEST_STATEMENT = 2000  # tokens


@frozen
class Suggestion:
    text: str
    icon: Icon
    detail: str = ""
    documentation: str = ""


def complete(
    source: SourceText, offset: int, load: Callable[[SourceText], Module]
) -> tuple[Span, list[Suggestion]]:
    """The span to replace, which ends at the cursor, and what may stand there, the author's names first."""
    before = source.text[:offset]
    tokens = tokenise(evolve(source, text=before))[:-1]
    last = tokens[-1] if tokens and tokens[-1].end == offset else None
    if last and last.kind in ("comment", "number", "string"):
        return Span(source, offset, offset), []
    start = tokens.pop().start if last and last.kind == "word" else offset
    line = _last_statement(tokens)
    if quote := next((token for token in line if token.text == '"'), None):
        start = max(quote.end, before.rfind("/") + 1)
        return Span(source, start, offset), list(_files(source, line[0].text, before[quote.end : start]))
    if line and line[0].text == "import":
        start = line[1].start if len(line) > 1 else start
        names = (Suggestion(name, Icon.Module) for name in standard_grammars())
        return Span(source, start, offset), [] if " " in before[start:] else list(names)
    # With a word at the cursor, even an empty line belongs to a block that has no `}` yet.
    module = load(evolve(source, text=f"{before}_{source.text[offset:]}"))
    found = {one.text: one for one in _suggestions(line, module.place_at(offset))}
    return Span(source, start, offset), list(found.values())


def _last_statement(tokens: Iterable[Token]) -> list[Token]:
    """The tokens of the statement that is under way at the end. A symmetry's braces are no block."""
    line: list[Token] = []
    brackets, in_mapping, is_carried = 0, False, False
    for token in tokens:
        if token.kind == "comment":
            continue
        if token.kind == "newline":
            is_carried = bool(line) and (in_mapping or brackets > 0 or line[-1].text == ",")
            ends = not is_carried
        elif token.text in ("{", "}"):
            ends = not (in_mapping or (token.text == "{" and line and line[0].text == "symmetry"))
            in_mapping = token.text == "{" and not ends
        else:
            ends = False
            if is_carried and not in_mapping and token.text in tables.statement_keywords():
                line, brackets = [], 0  # the statement before was left unfinished
            brackets += (token.text in ("(", "[")) - (token.text in (")", "]"))
            is_carried = False
        if ends:
            line, brackets = [], 0
        elif token.kind != "newline":
            line.append(token)
    return line


def _suggestions(line: Sequence[Token], place: Place) -> Iterator[Suggestion]:
    words = [token.text for token in line]
    if not words:
        for keyword in sorted(allowed_keywords(place.around)):
            yield Suggestion(keyword, Icon.Keyword, documentation=f"`{FORMS[keyword]}`")
        return
    if words.count("{") > words.count("}") and words[-1] != "[":
        yield from _declared(place.in_symbol("node"))
        return
    expected = _expected(line)
    if "NAME" in expected:
        yield from _names(words, expected, place)
    for keyword, terminal in sorted(tables.terminals().items()):
        if terminal in expected and keyword.isalpha():
            icon = Icon.Function if keyword in vocabulary.TRANSFORMS else Icon.Keyword
            yield Suggestion(keyword, icon, documentation=_MEANINGS.get(keyword, ""))


def _expected(line: Sequence[Token]) -> set[str]:
    """The terminals that may follow, or none if the statement is wrong already."""
    if len(line) > _LONGEST_STATEMENT:
        return set()
    parser = tables.parser().parse_interactive("")
    for token in line:
        terminal = tables.terminals().get(token.text, token.kind.upper())
        if token.kind == "word" and (terminal == "WORD" or terminal not in _accepted(parser)):
            terminal = "NAME"
        try:
            parser.feed_token(LarkToken(terminal, token.text))
        except UnexpectedInput:
            return set()
    return _accepted(parser)


def _accepted(parser: InteractiveParser) -> set[str]:
    return set(parser.accepts())  # type: ignore[no-untyped-call]


def _names(words: Sequence[str], expected: set[str], place: Place) -> Iterator[Suggestion]:
    """The names that may come next. Where the author is making one up, there are none."""
    keyword, last, terminals = words[0], words[-1], tables.terminals()
    symbols = {name: found for name, found in place.module.symbols.items() if "." not in name}
    if terminals["("] in expected and "NUMBER" in expected:
        yield from _declared(place.in_file("constant"))
        yield from _built_in(vocabulary.FUNCTIONS, Icon.Function)
    elif terminals["metric"] in expected:
        yield from _declared(place.in_file("fleximap"))
    elif last == "[":
        yield from _declared({**place.in_symbol("copy"), **place.in_subsymbol("copy")})
        yield from (Suggestion(step, Icon.Keyword) for step in RELATIVE)
    elif last == "." and keyword not in ("symbol", "glue"):
        node = _node_before(words[:-1])
        hooks = place.hooks(None if node == "self" else node)
        yield from _declared(hooks)
        yield from (Suggestion(point, Icon.Value) for point in vocabulary.LANDMARKS if point not in hooks)
    elif terminals["self"] in expected or (keyword == "node" and "=" in words):
        yield from _declared(place.in_symbol("node"))
        yield from _declared(place.in_subsymbol("node") if keyword != "node" else {})
    elif keyword == "expect" and "with" in words:
        yield from _declared(place.module.parts(words[words.index("with") - 1]))
    elif keyword in ("find", "expect") or (keyword in ("node", "path") and ":" in words):
        yield from _declared(symbols)
        for name in BUILT_IN_SYMBOLS if keyword == "node" else ():
            if name not in symbols:
                yield Suggestion(name, Icon.Class, documentation=vocabulary.TEMPLATES[name])
    elif keyword == "stroke" and len(words) == 1:
        shapes = {name: vocabulary.TEMPLATES[name] for name in ("arc", "curve", "ellipse")}
        yield from _built_in(shapes, Icon.Value)
    elif keyword == "template":
        yield from _built_in(vocabulary.TEMPLATES, Icon.Value)
    elif keyword == "read":
        yield from _built_in(DATA_KINDS, Icon.Value)
    elif keyword == "omit":
        yield from _declared(place.in_symbol("node"))
    elif last == "facet":
        yield from _declared(place.in_symbol("subsymbol", "facet"))


def _node_before(words: Sequence[str]) -> str:
    while words[-1] == "]":
        words = words[:-3]
    return words[-1]


def _declared(table: Table) -> Iterator[Suggestion]:
    for name, first in table.items():
        yield Suggestion(name, _ICONS[first.kind], signature(first), as_markdown(first.documentation))


def _built_in(meanings: Mapping[str, str], icon: Icon) -> Iterator[Suggestion]:
    return (Suggestion(name, icon, documentation=meaning) for name, meaning in meanings.items())


def _files(source: SourceText, keyword: str, folder: str) -> Iterator[Suggestion]:
    """Grammars for an `import`, and other files for a picture."""
    if source.path is None or keyword not in ("import", "template", "image"):
        return
    with suppress(OSError, ValueError):
        for entry in sorted(os.scandir(source.path.parent / folder), key=lambda entry: entry.name):
            if entry.name.startswith(".") or Path(entry.path) == source.path:
                continue
            if entry.is_dir():
                yield Suggestion(f"{entry.name}/", Icon.Folder)
            elif entry.name.lower().endswith(".ngr") == (keyword == "import"):
                yield Suggestion(entry.name, Icon.File)
