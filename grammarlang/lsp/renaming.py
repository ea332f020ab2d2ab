"""Renames a name everywhere, or says why it cannot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from attrs import evolve

from _ngrc.errors import UserError
from grammarlang.compiler.scopes import RELATIVE
from grammarlang.lsp.mentions import Mention, mentions
from grammarlang.lsp.modules import Module
from grammarlang.source import SourceText, Span
from grammarlang.standard import BUILT_IN, standard_grammars
from grammarlang.syntax import tree as t
from grammarlang.syntax.parser import RESERVED
from grammarlang.syntax.tokens import tokenise


def check_renamable(mention: Mention) -> None:
    for declaration in mention.declarations:
        path = declaration.span.source.path
        if path != mention.span.source.path and path in (BUILT_IN, *standard_grammars().values()):
            raise UserError(f"`{mention.span.text}` belongs to the standard library.")


def check_renaming(
    namesakes: Sequence[Mention], name: str, modules: Sequence[Module], overlays: Mapping[Path, str]
) -> None:
    """Tries the new name, and refuses it if any name in the modules would then mean something else."""
    old = namesakes[0].span.text
    kinds = {declaration.kind for mention in namesakes for declaration in mention.declarations}
    if [(token.kind, token.text) for token in tokenise(SourceText("", name))[:-1]] != [("word", name)]:
        raise UserError("A name holds letters, digits and `_`, and does not start with a digit.")
    if name in RESERVED or ("copy" in kinds and name in RELATIVE):
        raise UserError(f"`{name}` is a reserved word.")
    spans: dict[SourceText, list[Span]] = {}
    for mention in namesakes:
        spans.setdefault(mention.span.source, []).append(mention.span)
    changed = {source: evolve(source, text=_replaced(source, found, name)) for source, found in spans.items()}
    overlays = {**overlays, **{source.path: source.text for source in changed.values() if source.path}}
    for module in modules:
        source = module.file.source
        if source in changed or "symbol" in kinds:
            for broken in t.walk(module.file.block, t.Broken):
                if old in broken.words:
                    place = f"{Path(source.name).name}:{broken.span.line}"
                    raise UserError(f"Mend the syntax error at {place} first, since `{old}` stands there.")
            _check_resolved(old, module)
        if _meanings(Module(changed.get(source, source), overlays)) != _meanings(module):
            raise UserError(f"`{name}` already means something else in {Path(source.name).name}.")


def _check_resolved(name: str, module: Module) -> None:
    """The compiler leaves a statement at its first mistake, and a renaming would miss the names after it."""
    errors = [one for one in module.report.diagnostics if one.severity == "error"]
    resolved = {mention.span for mention in mentions(module)}
    words = t.walk(module.file.block, t.Word)
    if errors and any(word.span.text == name and word.span not in resolved for word in words):
        place = f"{Path(errors[0].file).name}:{errors[0].line}"
        raise UserError(f"Mend the error at {place} first, since it may hide a use of `{name}`.")


def _replaced(source: SourceText, spans: Sequence[Span], name: str) -> str:
    starts, ends = [0, *(span.end for span in spans)], [*(span.start for span in spans), len(source.text)]
    return name.join(source.text[start:end] for start, end in zip(starts, ends, strict=True))


def _meanings(module: Module) -> list[list[tuple[Path | None, int]]]:
    """What each name in the file refers to, in terms that a renaming leaves alone."""
    return [
        [(one.span.source.path, one.span.line) for one in mention.declarations]
        for mention in mentions(module)
    ]
