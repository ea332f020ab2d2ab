"""What there is to say about the text under the pointer, as Markdown."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

from _ngrc.model.affine import Affine
from _ngrc.model.data_kinds import DATA_KINDS
from _ngrc.model.fleximap import Fleximap
from grammarlang import vocabulary
from grammarlang.analysis import Analysis, DerivedEdge
from grammarlang.compiler.report import Declaration
from grammarlang.lsp.mentions import mention_at, place_of
from grammarlang.lsp.modules import Module
from grammarlang.source import Span
from grammarlang.syntax import tree as t

_EDGES_SHOWN = 6
_DECLARATIONS_SHOWN = 3
_DIGITS = 3


def hover(module: Module, analysis: Analysis, offset: int) -> tuple[Span, str] | None:
    """The span that is described, and its description."""
    span, sections = None, []
    if mention := mention_at(module, offset):
        span = mention.span
        for declaration in mention.declarations[:_DECLARATIONS_SHOWN]:
            parts = [
                _code(declaration),
                as_markdown(declaration.documentation),
                _occurrence(declaration, analysis),
            ]
            sections.append("\n\n".join(filter(None, parts)))
    heads = [(t.head(statement), statement) for statement in t.walk(module.file.block, t.Statement)]
    for head, statement in heads:
        if not head.start <= offset <= head.end:
            continue
        for word, meaning in _built_ins(statement):
            if word.start <= offset <= word.end:
                return word, meaning
        edges = [found for key, found in analysis.edges.items() if place_of(key) == place_of(head)]
        if edges and (span is None or isinstance(statement, t.Edge)):
            span = span or head
            sections.append(_geometry(edges[0]))
    return (span, "\n\n---\n\n".join(sections)) if span else None


def signature(declaration: Declaration) -> str:
    return " ".join(re.sub("#.*", "", t.head(declaration.statement).text).split())


def _code(declaration: Declaration) -> str:
    return f"```ngr\n{signature(declaration)}\n```"


def as_markdown(comment: str) -> str:
    """A comment keeps its `code`, and is otherwise no Markdown."""
    return re.sub(r"(`[^`\n]+`)|[\\`*_<>\[\]#&~|]", lambda found: found[1] or "\\" + found[0], comment)


def _occurrence(declaration: Declaration, analysis: Analysis) -> str:
    place = place_of(declaration.span)
    found = (words for node, words in analysis.occurrences.items() if place_of(node.span) == place)
    return next((f"Occurs: {words}." for words in found), "")


def _built_ins(statement: t.Statement) -> Iterator[tuple[Span, str]]:
    if isinstance(statement, t.Template) and statement.name.text in vocabulary.TEMPLATES:
        yield statement.name.span, vocabulary.TEMPLATES[statement.name.text]
    if isinstance(statement, t.Read) and statement.kind.text in DATA_KINDS:
        yield statement.kind.span, DATA_KINDS[statement.kind.text]
    for piece in t.walk(statement, t.Syntax):
        if isinstance(piece, t.Way) and piece.name.text in vocabulary.WAYS:
            yield piece.name.span, vocabulary.WAYS[piece.name.text]
        elif isinstance(piece, t.Call) and piece.function.text in vocabulary.FUNCTIONS:
            yield piece.function.span, vocabulary.FUNCTIONS[piece.function.text]
        elif isinstance(piece, t.Holding):
            start = piece.span.start
            yield (
                Span(piece.span.source, start, start + len(piece.relation)),
                vocabulary.TEXT_WORDS[piece.relation],
            )
        elif isinstance(piece, t.Fill):
            yield piece.span, vocabulary.FILLS[piece.text]
        elif isinstance(piece, t.Matching):
            yield piece.span, vocabulary.TEXT_WORDS["matching"]
        elif isinstance(piece, t.Step):
            start = piece.span.start
            yield Span(piece.span.source, start, start + len(piece.name)), vocabulary.TRANSFORMS[piece.name]


def _geometry(edges: Sequence[DerivedEdge]) -> str:
    lines = [f"{len(edges)} edges:\n"] if len(edges) > 1 else []
    variations = {_variation(edge.rel) for edge in edges}
    for edge in edges[:_EDGES_SHOWN]:
        title = f"- `{edge.first} -- {edge.second}`"
        if edge.pivot is None:
            lines.append(f"{title} has no geometry.")
            continue
        x, y = map(_number, edge.pivot)
        own = f" {_variation(edge.rel)}" if len(variations) > 1 else ""
        lines.append(
            f"{title} pivots at ({x}, {y}). Seen from the second end, "
            f"the first lies at `{_transform(edge.rel.nominal)}`.{own}"
        )
    if len(edges) > _EDGES_SHOWN:
        lines.append(f"- and {len(edges) - _EDGES_SHOWN} more")
    if len(variations) == 1 and edges[0].pivot is not None:
        lines.append(f"\n{variations.pop()}")
    return "\n".join(lines)


def _variation(rel: Fleximap) -> str:
    """Each way's deviation, with the shares of the two ends put together again."""
    if rel.metric is None:
        return "It may vary freely."
    entries = []
    for name in dict.fromkeys(way.name for way in rel.ways):
        ways = [way for way in rel.ways if way.name == name]
        total = math.hypot(*(way.deviation for way in ways))
        amount = _number(math.degrees(total)) if name in ("turn", "shear") else f"{_number(100 * total)}%"
        entries.append(f"{name} {'free' if any(way.free for way in ways) else amount}")
    return f"It may vary by `{', '.join(entries)}`." if entries else "Its `metric` says how it may vary."


def _transform(affine: Affine) -> str:
    """A transform list that gives this map, less the steps that do nothing."""
    a, b, c, d, e, f = affine.as_six()
    length = math.hypot(a, b)
    width = affine.determinant / length
    skew = math.degrees(math.atan((a * c + b * d) / length / width))
    steps = [
        ("translate", (e, f), "0"),
        ("rotate", (math.degrees(math.atan2(b, a)),), "0"),
        ("skewX", (skew,), "0"),
        ("scale", (length,) if _number(length) == _number(width) else (length, width), "1"),
    ]
    written = [(name, [_number(value) for value in values], idle) for name, values, idle in steps]
    active = [f"{name}({', '.join(values)})" for name, values, idle in written if set(values) != {idle}]
    return " ".join(active) or "translate(0, 0)"


def _number(value: float) -> str:
    return f"{round(value, _DIGITS) + 0.0:g}"  # adding zero drops the sign of -0
