"""Parses a file. After a syntax error it goes on at the next statement, so each mistake gives one error."""

from __future__ import annotations

import re
from itertools import islice

import lark
from attrs import frozen

from grammarlang import limits
from grammarlang.diagnostics import Diagnostic, too_many_errors
from grammarlang.source import SourceText, Span
from grammarlang.syntax import complaints, tables
from grammarlang.syntax import tree as t
from grammarlang.syntax.braces import balance
from grammarlang.syntax.building import build
from grammarlang.syntax.nesting import check_nesting
from grammarlang.syntax.tokens import Token, scan

RESERVED = ("self", "on")

_TERMINAL_OF_KIND = {"number": "NUMBER", "string": "STRING", "newline": "NEWLINE", "end": "$END"}
_LINE_OF_WORDS = re.compile(r"^[ \t]*(\w+)", re.MULTILINE)
_BRACKETS = {"(": 1, "[": 1, ")": -1, "]": -1}


@frozen
class Parsed:
    """A statement with an error stands in `file` as `Broken`."""

    file: t.File
    diagnostics: tuple[Diagnostic, ...]


def parse(source: SourceText) -> Parsed:
    if spare := next(islice(_LINE_OF_WORDS.finditer(source.text), limits.STATEMENTS, None), None):
        return _too_long(Span(source, *spare.span(1)), f"{limits.STATEMENTS:,} statements")
    tokens = list(islice(scan(source), limits.TOKENS + 1))
    if (last := tokens[-1]).kind != "end":
        what = f"{limits.TOKENS:,} words, numbers, marks and line ends"
        return _too_long(Span(source, last.start, last.end), what)
    comments = tuple(Span(source, token.start, token.end) for token in tokens if token.kind == "comment")
    balanced, diagnostics = balance(source, [token for token in tokens if token.kind != "comment"])
    try:
        block = build(_Driver(source, balanced, diagnostics).run(), source)
    except _GaveUp:
        block = _unread(source)
    block = check_nesting(block, diagnostics)
    if len(diagnostics) > limits.ERRORS:
        diagnostics[limits.ERRORS :] = [too_many_errors(diagnostics[limits.ERRORS].span)]
    return Parsed(t.File(source, block, comments), tuple(diagnostics))


def _too_long(spare: Span, limit: str) -> Parsed:
    diagnostic = Diagnostic("limit", f"the file has more than {limit}", spare)
    return Parsed(t.File(spare.source, _unread(spare.source)), (diagnostic,))


def _unread(source: SourceText) -> t.Block:
    """Stands for a file that is past a limit. Like a broken import, it may have declared any name."""
    whole = Span(source, 0, len(source.text))
    return t.Block(whole, (t.Broken(whole, frozenset({"import"})),))


class _GaveUp(Exception):
    """The file is past a limit."""


class _Driver:
    """Feeds tokens to Lark. Their braces are balanced."""

    def __init__(self, source: SourceText, tokens: list[Token], diagnostics: list[Diagnostic]) -> None:
        self.source, self.tokens, self.diagnostics = source, tokens, diagnostics
        self.lark = tables.parser().parse_interactive("")
        self.state = self.lark.parser_state
        self.table = self.state.parse_conf.states
        self.terminals = tables.terminals()
        self.start = 0  # the first token of the statement at hand
        self.blocks = 0
        self.brackets = 0
        self.accepted: dict[tuple[str | int, ...], bool] = {}  # a long list asks the same again and again

    def run(self) -> lark.Tree[lark.Token]:
        index = 0
        while True:
            token = self.tokens[index]
            if token.kind == "newline" and self._continues(index):
                index += 1
                continue
            terminal = self._terminal(token)
            if not self._accepts(terminal):
                index = self._recover(index)
                continue
            result: lark.Tree[lark.Token] = self._feed(terminal, token)
            if token.kind == "end":
                return result
            self._track(index)
            index += 1

    def _continues(self, index: int) -> bool:
        """Whether the statement goes on past this line end."""
        if index == self.start:
            return False
        last, following = self.tokens[self._before(index)], self.tokens[self._after(index)]
        if last.text == "}":
            return following.text == "or" and self._accepts(self.terminals["or"])
        return self.brackets > 0 or last.text == ","

    def _before(self, index: int) -> int:
        return next((k for k in range(index - 1, -1, -1) if self.tokens[k].kind != "newline"), 0)

    def _after(self, index: int) -> int:
        return next(k for k in range(index + 1, len(self.tokens)) if self.tokens[k].kind != "newline")

    def _terminal(self, token: Token) -> str:
        known = self.terminals.get(token.text, "")
        if token.kind == "word":
            return known if token.text in RESERVED or (known and self._accepts(known)) else "NAME"
        return _TERMINAL_OF_KIND.get(token.kind, known)

    def _accepts(self, terminal: str) -> bool:
        question = (terminal, *self.state.state_stack)
        if question not in self.accepted:
            self.accepted[question] = self._leads_to_shift(terminal)
        return self.accepted[question]

    def _leads_to_shift(self, terminal: str) -> bool:
        """Tries the reductions on the states alone. Lark's own `accepts` copies the values too."""
        states = list(self.state.state_stack)
        while terminal in self.table[states[-1]]:
            _, rule = self.table[states[-1]][terminal]
            if not isinstance(rule, lark.grammar.Rule):
                return True
            del states[len(states) - len(rule.expansion) :]
            states.append(self.table[states[-1]][rule.origin.name][1])
            if states[-1] == self.state.parse_conf.end_state:
                return True
        return False

    def _feed(self, terminal: str, token: Token) -> lark.Tree[lark.Token]:
        fed = lark.Token(terminal, token.text, start_pos=token.start, end_pos=token.end)
        result: lark.Tree[lark.Token] = self.lark.feed_token(fed)
        return result

    def _track(self, index: int) -> None:
        token = self.tokens[index]
        self.brackets += _BRACKETS.get(token.text, 0)
        self.blocks += (token.text == "{") - (token.text == "}")
        if max(self.brackets, self.blocks) > limits.NESTING:
            message = f"this is nested more than {limits.NESTING} deep"
            self.diagnostics.append(Diagnostic("limit", message, Span(self.source, token.start, token.end)))
            raise _GaveUp
        if (token.kind == "newline" or token.text == "{") and self._accepts("BROKEN"):
            self.start = index + 1

    def _recover(self, index: int) -> int:
        """Report the error, put `BROKEN` in place of its statement, and say where to go on."""
        if len(self.diagnostics) > limits.ERRORS:
            raise _GaveUp
        if self.tokens[self._before(index)].text == "}" and index > self.start and self._accepts("NEWLINE"):
            self.start = index  # the statement before the brace is sound
        stop = self._missed_line_end(index)
        if stop is not None:
            self.diagnostics.append(complaints.unfinished(self.source, self.tokens[self.start : stop]))
        else:
            expected = {name for name in self.table[self.state.position] if self._expects(name)}
            stop = self._statement_end(index)
            line = self.tokens[self.start : max(stop, index + 1)]
            self.diagnostics.append(complaints.unexpected(self.source, line, index - self.start, expected))
        if self.start == index and self._accepts("NEWLINE"):
            self._feed("NEWLINE", self.tokens[index])
        while not self._accepts("BROKEN"):
            self.state.state_stack.pop()
            self.state.value_stack.pop()
        first, last = self.tokens[self.start], self.tokens[max(self.start, stop - 1)]
        self._feed("BROKEN", Token("stray", "", first.start, last.end))
        self.brackets = 0
        if self.tokens[stop].kind == "newline":
            self._feed("NEWLINE", self.tokens[stop])
            self.start = stop = stop + 1
        return stop

    def _expects(self, name: str) -> bool:
        return name.isupper() and self._accepts(name)

    def _missed_line_end(self, index: int) -> int | None:
        """The line end that a comma or an open bracket hid, if a new statement follows it."""
        if self.tokens[self.start].text == "symmetry" and self._open_braces(index):
            return None
        for k in range(self.start, index):
            if self.tokens[k].kind == "newline":
                following = self.tokens[self._after(k)]
                if following.text in tables.statement_keywords() or following.text in ("}", ""):
                    return k
        return None

    def _open_braces(self, index: int) -> int:
        return sum((token.text == "{") - (token.text == "}") for token in self.tokens[self.start : index])

    def _statement_end(self, index: int) -> int:
        """The line end or brace that ends the statement. A symmetry's braces are no block."""
        is_symmetry = self.tokens[self.start].text == "symmetry"
        depth = self._open_braces(index) if is_symmetry else 0
        self.blocks -= depth
        for k in range(index, len(self.tokens)):
            token = self.tokens[k]
            if token.text == "{" and is_symmetry:
                depth += 1
            elif token.text == "}" and depth:
                depth -= 1
            elif token.text in ("{", "}") or token.kind == "end":
                return k
            if token.kind == "newline" and not depth and not self._goes_on_at(self._after(k)):
                return k
        raise AssertionError("the tokens have no end")

    def _goes_on_at(self, index: int) -> bool:
        """Whether a line looks like the rest of the broken statement before it."""
        token, last = self.tokens[index], self.tokens[self._before(index)]
        if token.text in tables.statement_keywords() or token.text in ("}", ""):
            return False
        return token.kind != "word" or last.text in (",", "(", "[", "--", "|", ":", "=")
