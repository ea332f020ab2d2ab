"""Runs the compiler's stages. A symbol with a mistake drops out of the later ones, and the rest go on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from _ngrc.model.affine import IDENTITY
from _ngrc.model.definiteness import grammar_violations
from _ngrc.model.fleximap import Fleximap
from _ngrc.model.grammar import EdgeType, Grammar, NodeType, Pin, SymbolType, Template
from _ngrc.model.graphs import gather
from _ngrc.model.lines import line_types
from _ngrc.model.violation import Fault, Violation
from grammarlang.compiler.conditions import diagnose
from grammarlang.compiler.counting import add_counting_edges
from grammarlang.compiler.curves import Shapes, is_shapeless
from grammarlang.compiler.diagrams import add_rings, check_uses, is_diagram, pins_of
from grammarlang.compiler.draft import Draft
from grammarlang.compiler.edges import EdgeMaker
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.flex import Flexing, FlexReader, TooRigid, build_fleximap
from grammarlang.compiler.glue import add_gluing
from grammarlang.compiler.modules import Library, Module, Symbol
from grammarlang.compiler.omissions import Omissions, check_are_lines, check_are_symmetric, read_omissions
from grammarlang.compiler.report import PastLimit, Report
from grammarlang.compiler.scopes import Scope
from grammarlang.compiler.subsymbols import add_subsymbols
from grammarlang.compiler.symmetries import (
    check_subsymbol_group,
    declare_group,
    generators_of,
    with_symmetries,
)
from grammarlang.compiler.texts import add_captions
from grammarlang.compiler.traits import Traits, read_traits
from grammarlang.compiler.trials import Trial, read_trial
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import Mistake, mistake
from grammarlang.source import SourceText, Span
from grammarlang.suggestions import nearest
from grammarlang.syntax import tree as t


class Compilation:
    """Compiles one file and its imports. `grammar` is whole only if `report` has no error.

    With `only_names` it stops once `report` has every declaration and reference, and makes no grammar.
    """

    def __init__(self, source: SourceText, overlays: Mapping[Path, str], *, only_names: bool = False) -> None:
        self.report, self.draft = Report(), Draft()
        self.library = Library(self.report, overlays)
        self.root = self.library.load(source)
        self.figures: dict[str, Figure] = {}
        self.unsound: set[str] = set()  # the ids of the symbols that have a mistake
        self.trials: list[Trial] = []
        self.grammar: Grammar | None = None
        self._symbols: list[Symbol] = []
        self._shapes = Shapes(self._admit)
        self._readers: dict[Module, FlexReader] = {}
        self._traits: dict[str, Traits] = {}
        self._omissions: dict[str, Omissions] = {}
        self._pins: dict[str, tuple[Pin, ...]] = {}
        self.report.stops_when_full = True
        try:
            self._resolve()
            if only_names:
                self._find(set())
            else:
                grammar = self._assemble()
                self._check_omissions(grammar)
                if not self.report.failures:
                    check_uses(self.figures, grammar.find, self.report)
                self.grammar = self._add_symmetries(grammar) if self._check_conditions(grammar) else grammar
        except PastLimit as past:
            self.report.add(past.diagnostic)

    def _resolve(self) -> None:
        for module in reversed(self.library.modules):
            for symbol in module.symbols.values():
                self._admit(symbol)
        for module in self.library.modules:
            self._check_definitions(module)
        for symbol in self._symbols:
            self._build_once(symbol)
        self._glue()
        for statement in t.statements(self.root.file.block, t.Test):
            with self.report.attempt():
                self.trials.append(read_trial(statement, self._reader(self.root).values, self.figures))

    @contextmanager
    def _blaming(self, *symbols: str) -> Iterator[None]:
        failures = self.report.failures
        with self.report.attempt():
            yield
        if self.report.failures > failures:
            self.unsound.update(symbols)

    def _reader(self, module: Module) -> FlexReader:
        if module not in self._readers:
            self._readers[module] = FlexReader(Values(module))
        return self._readers[module]

    def _admit(self, symbol: Symbol) -> None:
        """Importers come first, so it is the shadowed symbol that gets a `_`."""
        symbol.id = symbol.name
        while symbol.id in self.draft.spans:
            symbol.id = f"_{symbol.id}"
        with self._blaming(symbol.id):
            declare_group(symbol, self._reader(symbol.module).values)
        self.draft.add_symbol("", symbol.id, symbol.declaration.span, symbol.is_round)
        self._symbols.append(symbol)

    def _dummy(self, end: t.End) -> str:
        """The id of `std.line`'s `dummy`, which joins the grammar if no import has brought it."""
        dummy = self.library.standard("std.line", end.span).symbols["dummy"]
        if not dummy.id:
            self._admit(dummy)
        return dummy.id

    def _built_in(self, name: t.Word) -> Symbol | None:
        symbol = self.library.built_in(name)
        if symbol and not (symbol.id or is_shapeless(symbol)):
            self._admit(symbol)
        return symbol

    def _check_definitions(self, module: Module) -> None:
        reader = self._reader(module)
        for constant in module.constants.values():
            with self.report.attempt():
                reader.values.constant(constant)
        for fleximap in module.fleximaps.values():
            with self.report.attempt():
                reader.named(fleximap)

    def _build_once(self, symbol: Symbol) -> None:
        if symbol.id not in self.figures:
            with self._blaming(symbol.id):
                self._build(symbol)

    def _drawn(self, id_: str) -> tuple[Figure, Template | None] | None:
        """An edge that ends on an outline needs that symbol before its turn."""
        for symbol in [symbol for symbol in self._symbols if symbol.id == id_]:
            self._build_once(symbol)
        return (self.figures[id_], self._traits[id_].template) if id_ in self._traits else None

    def _build(self, symbol: Symbol) -> None:
        failures = self.report.failures
        figure = self.figures[symbol.id] = Figure(
            symbol, self.draft, self._reader(symbol.module), self._built_in, self._shapes
        )
        figure.declare_nodes()
        for arrow in (arrow for generator in generators_of(symbol) for arrow in generator.arrows):
            for name in (arrow.source, arrow.target):
                with suppress(Mistake):  # for the references; a sound symbol's symmetries report it
                    figure.address(name, Scope())
        self._traits[symbol.id] = read_traits(figure)
        self._pins[symbol.id] = pins_of(figure)
        figure.is_diagram = is_diagram(figure)
        if figure.is_diagram:
            add_rings(figure)
        else:
            EdgeMaker(figure, self._dummy, self._drawn).add_all()
            add_counting_edges(figure)
        add_captions(figure)
        self._omissions[symbol.id] = read_omissions(figure)
        figure.is_sound &= self.report.failures == failures
        add_subsymbols(figure)
        if not figure.is_sound:
            self.unsound.add(symbol.id)

    def _glue(self) -> None:
        for figure in self.figures.values():
            if figure.own.id in self.unsound:
                self.unsound.update(figure.subsymbols)
        for module in list(self._readers):
            statements = t.statements(module.file.block, t.Glue)
            own = [symbol.id for symbol in module.symbols.values()]
            if "glue" in module.doubtful:
                self.unsound.update(own)
            for statement in statements:
                with self._blaming(*own):
                    add_gluing(statement, self.draft, self._reader(module), self.unsound)
        for gluing in self.draft.gluings:
            if gluing.sub in self.draft.symbols:
                self.draft.subs.setdefault(gluing, Flexing(IDENTITY))
                if gluing.sub in self.unsound:
                    self.unsound.add(gluing.super)

    def _fleximap(self, flexing: Flexing, span: Span, whole: str) -> Fleximap:
        if flexing.ends:
            with self._blaming(whole):
                try:
                    return build_fleximap(flexing)
                except TooRigid as rigid:
                    hint = "No drawing is exact. Allow a little, such as `1%` or 1 degree."
                    raise mistake(
                        "bad-flex", "this leaves no room to vary", rigid.span or span, hint=hint
                    ) from None
        return Fleximap(flexing.nominal)

    def _assemble(self) -> Grammar:
        draft, network = self.draft, self.draft.as_network()
        subs = {g: self._fleximap(flexing, draft.spans[g.sub], g.super) for g, flexing in draft.subs.items()}
        subsymbols = {gluing.sub for gluing in subs}
        nodes, edges = {}, {}
        for id_ in network.nodes:
            node = draft.nodes[id_]
            con = self._fleximap(node.con, node.span, node.whole)
            is_helper, source = node.name.startswith("_"), node.span.as_source()
            omissible = node in self._omissions.get(node.whole, ())
            nodes[id_] = NodeType(
                node.name,
                con,
                node.index,
                is_helper,
                source,
                node.matching,
                node.relation,
                omissible,
                node.fill,
            )
        for id_ in network.edges:
            link = draft.links[id_]
            edges[id_] = EdgeType(
                self._fleximap(link.rel, link.span, link.first.owner.whole), link.span.as_source()
            )
        symbols = {id_: self._symbol_type(id_, id_ in subsymbols) for id_ in draft.symbols}
        return Grammar(network, symbols, nodes, edges, subs, self._find(subsymbols))

    def _symbol_type(self, id_: str, is_subsymbol: bool) -> SymbolType:
        source = self.draft.spans[id_].as_source()
        if id_ not in self._traits:
            return SymbolType(self.draft.spans[id_].text, source=source)
        symbol, traits = self.figures[id_].symbol, self._traits[id_]
        name = symbol.statement.name.parts[-1].name.text if is_subsymbol else symbol.name
        inertia = traits.inertia and self._fleximap(*traits.inertia, id_)
        poses = () if is_subsymbol else tuple(self._fleximap(*pose, id_) for pose in traits.poses)
        return SymbolType(
            name, symbol.group, (), traits.template, inertia, poses, source, traits.read_as, self._pins[id_]
        )

    def _find(self, subsymbols: set[str]) -> tuple[str, ...]:
        found: dict[Module, list[str]] = {}
        for module in self.library.modules:
            for name in (
                name for statement in t.statements(module.file.block, t.Find) for name in statement.names
            ):
                with self.report.attempt():
                    id_ = module.symbol(name).id
                    if id_ in subsymbols:
                        raise mistake(
                            "bad-gluing",
                            f"`{name.text}` is a subsymbol, so it is never found on its own",
                            name.span,
                        )
                    found.setdefault(module, []).append(id_)
        if self.root in found:
            return tuple(dict.fromkeys(found[self.root]))
        parts = {
            node.part for node in self.draft.nodes.values() if node.whole not in (node.part, *subsymbols)
        }
        return tuple(
            symbol.id for symbol in self.root.symbols.values() if symbol.id not in parts | subsymbols
        )

    def _check_omissions(self, grammar: Grammar) -> None:
        lines = line_types(grammar)
        for id_, omissions in self._omissions.items():
            if self.unsound.isdisjoint((id_, *(part.part for part in omissions))):
                with self._blaming(id_):
                    check_are_lines(omissions, lines)

    def _check_conditions(self, grammar: Grammar) -> bool:
        """Whether the sound symbols are known to meet every condition."""
        excused, is_checked = set(self.unsound), True
        for violation in grammar_violations(grammar.network):
            if self.report.is_full:
                return False
            wholes = {self.draft.whole_of(id_) for id_ in violation.elements}
            is_checked &= violation.condition.startswith("semi-definite")
            if excused.isdisjoint(wholes) or self._is_forgotten_hook(violation):
                self.report.add(diagnose(violation, self.draft))
                self.unsound |= wholes
                if not violation.condition.endswith("4a"):
                    # One wrong gluing breaks many conditions, in every symbol that it touches.
                    glued = ({gluing.super, gluing.sub} for gluing in grammar.subs)
                    excused = excused.union(wholes, *(pair for pair in glued if pair & wholes))
        return is_checked

    def _is_forgotten_hook(self, violation: Violation) -> bool:
        """Whether a hook would have no edge even if its symbol's other mistakes were mended."""
        if violation.fault is not Fault.HOOK_UNUSED:
            return False
        hook = self.draft.hooks[violation.elements[0]]
        figure = self.figures.get(hook.owner.whole)
        if hook.is_private or figure is None:
            return False
        ends = list(t.walk(figure.symbol.statement.block, t.End))
        named = figure.doubtful.union(end.hook.name.text for end in ends if end.hook)
        declared = {declaration.name for declaration in figure.hook_declarations.values()}
        name = figure.hook_declarations[hook.id].name
        may_be_meant = name in named or nearest(name, named - declared) or any(end.every_hook for end in ends)
        return not may_be_meant

    def _add_symmetries(self, grammar: Grammar) -> Grammar:
        under = gather((gluing.super, gluing.sub) for gluing in grammar.subs)
        subsymbols = {gluing.sub for gluing in grammar.subs}
        for id_, figure in self.figures.items():
            if id_ not in subsymbols and self.unsound.isdisjoint((id_, *under.get(id_, ()))):
                with self._blaming(id_):
                    grammar = with_symmetries(grammar, figure, under.get(id_, []))
                    check_are_symmetric(self._omissions[id_], grammar, id_)
                    for sub in under.get(id_, ()):
                        if sub in self.figures:
                            check_subsymbol_group(self.figures[sub], grammar)
        return grammar
