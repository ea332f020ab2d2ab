"""All that the compiler knows about one file, mistakes and all. Editors and tools start here."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from _ngrc.model.affine import Point
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import Grammar
from grammarlang import limits
from grammarlang.compiler.lints import warn
from grammarlang.compiler.modules import beside
from grammarlang.compiler.occurrence import Census
from grammarlang.compiler.pipeline import Compilation
from grammarlang.compiler.report import Declaration
from grammarlang.compiler.trials import Trial
from grammarlang.diagnostics import Diagnostic, GrammarError
from grammarlang.source import SourceText, Span
from grammarlang.syntax import tree as t


@frozen
class DerivedEdge:
    """One of the edges that a statement makes. `pivot` is None where the edge has no geometry."""

    id: str
    first: str
    second: str
    rel: Fleximap
    pivot: Point | None


@frozen
class Analysis:
    diagnostics: tuple[Diagnostic, ...]
    grammar: Grammar | None  # None if there is an error
    files: tuple[t.File, ...]  # this one first, and then all that it imports
    imports: Mapping[t.Import, Path]  # where each import looked, whether or not the file is there
    declarations: Mapping[Span, Declaration]  # by the span of the name
    references: Mapping[Span, Sequence[Declaration]]  # by the span of each use
    occurrences: Mapping[Declaration, str]  # how often each node may occur, in words
    nodes: Mapping[Declaration, tuple[str, ...]]  # the ids that each node's declaration makes
    edges: Mapping[Span, tuple[DerivedEdge, ...]]  # by `tree.head` of their `edge`, `path` or `repeat`
    trials: tuple[Trial, ...]

    @property
    def inputs(self) -> list[Path]:
        """The file, all that it imports, and the pictures that their templates and tests name."""
        pictures = [
            *(one.name for file in self.files for one in t.walk(file.block, t.Template) if one.is_file),
            *(one.file for file in self.files for one in t.walk(file.block, t.Image)),
        ]
        texts = [file.source.path for file in self.files if file.source.path]
        return [*texts, *(beside(name.span, name.text) for name in pictures)]

    def checked_grammar(self) -> Grammar:
        if self.grammar is None:
            raise GrammarError(self.diagnostics)
        return self.grammar


def analyse(
    text: str,
    path: str | Path | None = None,
    *,
    name: str | None = None,
    overlays: Mapping[Path, str] | None = None,
) -> Analysis:
    """Compile `text` as if it were the file at `path`. `overlays` holds unsaved text for other files."""
    resolved = None if path is None else Path(os.path.realpath(path))
    source = SourceText(name or str(path or "<text>"), text, resolved)
    if len(text) > limits.FILE_BYTES:
        message = f"the text is longer than {limits.FILE_BYTES:,} characters"
        return failed(Diagnostic("limit", message, Span(evolve(source, text=""), 0, 0)))
    unsaved = {Path(os.path.realpath(other)): content for other, content in (overlays or {}).items()}
    compilation = Compilation(source, unsaved)
    report, grammar = compilation.report, compilation.grammar
    censuses = {
        id_: Census(figure, id_ not in compilation.unsound)
        for id_, figure in (compilation.figures.items() if grammar else ())
    }
    if grammar:
        warn(compilation, grammar, censuses)
    files = tuple(module.file for module in reversed(compilation.library.modules))
    files = (compilation.root.file, *(file for file in files if file is not compilation.root.file))
    order = {file.source: -k for k, file in enumerate(files)}
    diagnostics = sorted(report.diagnostics, key=lambda one: (order[one.span.source], one.span.start))
    families = [
        family
        for figure in compilation.figures.values()
        for family in (*figure.families.values(), *figure.captions.values())
    ]
    return Analysis(
        tuple(diagnostics),
        None if report.failures or any(one.severity == "error" for one in diagnostics) else grammar,
        files,
        compilation.library.targets,
        report.declarations,
        report.references,
        {
            family.declaration: census.words(family)
            for census in censuses.values()
            for family in (*census.families, *census.figure.captions.values())
        },
        {f.declaration: tuple(part.id for parts in f.members.values() for part in parts) for f in families},
        _derived_edges(compilation, grammar) if grammar else {},
        tuple(compilation.trials),
    )


def failed(*diagnostics: Diagnostic) -> Analysis:
    return Analysis(diagnostics, None, (), {}, {}, {}, {}, {}, {}, ())


def _derived_edges(compilation: Compilation, grammar: Grammar) -> dict[Span, tuple[DerivedEdge, ...]]:
    found: dict[Span, list[DerivedEdge]] = {}
    for id_, link in compilation.draft.links.items():
        if link.statement:
            pivot = link.rel.ends[0].pivot if link.rel.ends else None
            edge = DerivedEdge(id_, link.first.title, link.second.title, grammar.edges[id_].rel, pivot)
            found.setdefault(link.span, []).append(edge)
    return {span: tuple(edges) for span, edges in found.items()}
