"""`glue` lines, with which the core form joins a subsymbol to its symbol."""

from __future__ import annotations

from _ngrc.model.network import Gluing
from grammarlang.compiler.draft import Draft
from grammarlang.compiler.flex import Flexing, FlexReader
from grammarlang.compiler.modules import Module
from grammarlang.compiler.report import Report
from grammarlang.diagnostics import Mistake, misspelt, mistake
from grammarlang.syntax import tree as t


def add_gluing(statement: t.Glue, draft: Draft, flex: FlexReader, unsound: set[str]) -> None:
    sub, super_ = (_element(name, flex.module, draft, unsound) for name in (statement.sub, statement.super))
    if sub in draft.facets and super_ in draft.facets:
        if extra := statement.at or statement.flex:
            raise mistake(
                "bad-gluing", "only a gluing of two symbols has a placement or a `flex`", extra.span
            )
    elif sub in draft.symbols and super_ in draft.symbols:
        placement = flex.values.transform(statement.at)
        rules = flex.part_rules(statement.flex.entries if statement.flex else ())
        flexing = (
            Flexing.of_part(placement, rules, draft.symbols[super_].is_round) if rules else Flexing(placement)
        )
        draft.subs[Gluing(super_, sub)] = flexing
    else:
        hint = "The gluings of edges, hooks and nodes follow from those of their facets."
        raise mistake("bad-gluing", "`glue` joins two facets, or two symbols", statement.span, hint=hint)
    for one, other in zip(_chains(draft, sub), _chains(draft, super_), strict=True):
        if one != other:
            hint = "Glued edges run the same way, between the same kinds of end."
            raise mistake(
                "bad-gluing",
                "one of these edges ends at `self` where the other does not",
                statement.span,
                hint=hint,
            )
    draft.glue(super_, sub, statement.span)


def _chains(draft: Draft, id_: str) -> list[bool]:
    """For each end of a facet's edge, whether it is on a node."""
    link = draft.facets.get(id_)
    return [hook.owner.id in draft.nodes for hook in (link.first, link.second)] if link else []


def _refer_to_facet(name: t.Dotted, id_: str, report: Report, draft: Draft) -> None:
    edge, facet = (part.name for part in name.parts[-2:])
    statement = draft.facets[id_].statement
    if statement and statement.name and (declared := report.declarations.get(statement.name.name.span)):
        report.refer(edge, declared)
    if (declared := report.declarations.get(draft.spans[id_])) and declared.name == facet.text:
        report.refer(facet, declared)


def _element(name: t.Dotted, module: Module, draft: Draft, unsound: set[str]) -> str:
    """The id of what a dotted name means. Its longest start that names a symbol is that symbol."""
    texts = [part.text for part in name.parts]
    cut = next((k for k in range(len(texts), 1, -1) if ".".join(texts[:k]) in module.visible), 1)
    symbol = module.symbol(t.Word(name.span.to(name.parts[cut - 1].span), ".".join(texts[:cut])))
    id_ = ".".join((symbol.id, *texts[cut:]))
    if id_ in draft.facets and len(texts) == cut + 2:
        _refer_to_facet(name, id_, module.report, draft)
    if id_ in draft.spans:
        return id_
    if symbol.id in unsound:
        raise Mistake
    known = [facet for facet in draft.facets if facet.startswith(f"{symbol.id}.")]
    hint = "A facet is named by its symbol, its edge and its own name."
    raise Mistake(misspelt("unknown-name", f"there is no facet `{name.text}`", name.span, known, hint))
