"""Formats a file. It changes the space between tokens, and never a token or a comment's words."""

from __future__ import annotations

from itertools import pairwise

from grammarlang.diagnostics import GrammarError
from grammarlang.source import SourceText
from grammarlang.syntax import tree as t
from grammarlang.syntax.parser import parse
from grammarlang.syntax.tokens import Token, tokenise

INDENT = "  "

_TIGHT_AFTER = ("(", "[", ".")
_TIGHT_BEFORE = (")", "]", ".", ",", ":", "%", "..")


def format_text(text: str, name: str = "<text>") -> str:
    """Keeps the kind of line end that the text starts with. Raises GrammarError on a syntax error."""
    source = SourceText(name, text)
    parsed = parse(source)
    if parsed.diagnostics:
        raise GrammarError(parsed.diagnostics)
    tight, lines, depth, is_continued, brackets = _tight_gaps(parsed.file), [], 0, False, 0
    for line in _lines(tokenise(source)[:-1]):
        code = [token for token in line if token.kind != "comment"]
        closes = bool(code) and code[0].text in ("}", ")", "]")
        level = depth - (closes and code[0].text == "}") + (is_continued and not closes)
        lines.append(INDENT * level + _joined(line, tight) if line else "")
        depth += sum((token.text == "{") - (token.text == "}") for token in code)
        brackets += sum((token.text in "([") - (token.text in ")]") for token in code)
        if code:
            is_continued = brackets > 0 or (code[-1].text == "," and not _is_mapping(code))
    return "".join(line + source.line_end for line in lines)


def _is_mapping(code: list[Token]) -> bool:
    """A symmetry's arrows are lines of a block, whether or not they end in commas."""
    return (
        code[0].text != "symmetry"
        and code[-2:-1] != []
        and code[-2].text != "}"
        and any(token.text == "->" for token in code)
    )


def _lines(tokens: list[Token]) -> list[list[Token]]:
    """The author's lines, without spare blank ones. A block of several lines gets its braces outside them."""
    spanning, opened, number = set(), [], 0
    for token in tokens:
        number += token.kind == "newline"
        if token.text == "{":
            opened.append((token, number))
        elif token.text == "}" and (brace := opened.pop())[1] != number:
            spanning |= {brace[0], token}

    lines: list[list[Token]] = [[]]
    for token in tokens:
        line = lines[-1]
        if token.kind == "newline":
            lines.append([])
            continue
        after_brace = line and line[-1] in spanning and line[-1].text == "{" and token.kind != "comment"
        if after_brace or (line and token in spanning and token.text == "}"):
            lines.append([])
        lines[-1].append(token)

    kept: list[list[Token]] = []
    for line in lines:
        if line and line[0].text in ("}", "or") and kept and not kept[-1]:
            kept.pop()
        if (
            line
            and line[0].text == "or"
            and kept
            and kept[-1][-1].text == "}"
            and "->" not in (x.text for x in line)
        ):
            kept[-1] += line
        elif line or (kept and kept[-1] and not _opens(kept[-1])):
            kept.append(line)
    return kept[:-1] if kept and not kept[-1] else kept


def _opens(line: list[Token]) -> bool:
    return [token.text for token in line if token.kind != "comment"][-1:] == ["{"]


def _tight_gaps(file: t.File) -> set[int]:
    """The ends of the tokens that take no space after them, where only the syntax tree can tell."""
    ends: set[int] = set()
    for piece in t.walk(file.block, t.Syntax):
        if isinstance(piece, t.Step):
            ends.add(piece.span.start + len(piece.name))
        elif isinstance(piece, t.Call):
            ends.add(piece.function.span.end)
        elif isinstance(piece, t.Signed):
            ends.update(range(piece.span.start + 1, piece.operand.span.start + 1))
        elif isinstance(piece, t.Node) and piece.starred:
            ends.add(piece.name.span.end)
        elif isinstance(piece, t.Repeat) and piece.most:
            ends.update(range(piece.least.span.end + 1, piece.most.span.start + 1))
        elif isinstance(piece, t.Indexed) and piece.indices:
            ends.update(range(piece.name.span.end, piece.span.end))
    return ends


def _joined(line: list[Token], tight: set[int]) -> str:
    text = line[0].text.rstrip()
    for last, token in pairwise(line):
        if token.kind == "comment":
            gap = "  "
        elif (last.text[-1], token.text[0]) in (("-", "-"), (".", ".")):
            gap = " "  # or the two would run together into another token
        else:
            is_tight = last.end in tight or last.text in _TIGHT_AFTER or token.text in _TIGHT_BEFORE
            gap = "" if is_tight or (last.text, token.text) == ("{", "}") else " "
        text += gap + token.text.rstrip()
    return text
