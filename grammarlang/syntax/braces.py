"""Mends unbalanced braces by their indentation, so that one lost brace gives one error, in its place."""

from __future__ import annotations

from attrs import define

from grammarlang.diagnostics import Diagnostic
from grammarlang.source import SourceText, Span
from grammarlang.syntax.tokens import Token


@define
class _Open:
    brace: Token
    indent: int  # of the line that it stands on
    indented: bool = False  # whether its statements stand deeper than that


def balance(source: SourceText, tokens: list[Token]) -> tuple[list[Token], list[Diagnostic]]:
    """The tokens with every brace paired and no empty line, and an error for each brace added or dropped."""
    mender = _Mender(source, sum((token.text == "{") - (token.text == "}") for token in tokens))
    line: list[Token] = []
    for token in tokens[:-1]:
        if token.kind != "newline":
            line.append(token)
        elif line:
            mender.take([*line, token])
            line = []
    if line:
        mender.take([*line, Token("newline", "\n", line[-1].end, line[-1].end)])
    while mender.open:
        mender.close()
    return [*mender.tokens, tokens[-1]], mender.diagnostics


class _Mender:
    def __init__(self, source: SourceText, unclosed: int) -> None:
        self.source = source
        self.unclosed = unclosed  # negative if there are too many closing braces
        self.tokens: list[Token] = []
        self.open: list[_Open] = []
        self.diagnostics: list[Diagnostic] = []
        self.indent = 0

    def take(self, line: list[Token]) -> None:
        first = line[0]
        indent = self.source.position(first.start)[1]
        closes = first.text == "}"
        while self.unclosed > 0 and self.open and self._is_left(self.open[-1], indent + closes):
            self.close()
        if self.unclosed < 0 and indent > self.indent and self._may_open():
            self._open()
        if self.open and indent > self.open[-1].indent:
            self.open[-1].indented = True
        self.indent = indent
        for token in line:
            if token.text == "{":
                self.open.append(_Open(token, indent))
            elif token.text == "}" and self._is_spare(token is first, indent):
                self._report(
                    "this `}` closes no block", token, "Remove it, or add the `{` that it was meant for."
                )
                self.unclosed += 1
                continue
            elif token.text == "}":
                self.open.pop()
            elif self.open and self.tokens[-1] is self.open[-1].brace and token.kind != "newline":
                self.open[-1].indented = True
            self.tokens.append(token)

    def close(self) -> None:
        brace, end = self.open.pop().brace, self.tokens[-1].start
        self._report("this `{` is never closed", brace, "End the block with `}`.")
        self.tokens += [Token("mark", "}", end, end), Token("newline", "\n", end, end)]
        self.unclosed -= 1

    @staticmethod
    def _is_left(block: _Open, indent: int) -> bool:
        return block.indented and indent <= block.indent

    def _is_spare(self, starts_line: bool, indent: int) -> bool:
        return not self.open or (self.unclosed < 0 and starts_line and indent > self.open[-1].indent)

    def _may_open(self) -> bool:
        return len(self.tokens) > 1 and self.tokens[-2].text not in ("{", "}", ",", "(", "[")

    def _open(self) -> None:
        last = self.tokens[-2]
        self._report("a block starts here, but its `{` is missing", last, "End this line with `{`.")
        brace = Token("mark", "{", last.end, last.end)
        self.tokens.insert(-1, brace)
        self.open.append(_Open(brace, self.indent))
        self.unclosed += 1

    def _report(self, message: str, token: Token, hint: str) -> None:
        span = Span(self.source, token.start, token.end)
        self.diagnostics.append(Diagnostic("unbalanced", message, span, hint=hint))
