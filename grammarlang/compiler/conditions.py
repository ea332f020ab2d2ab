"""The conditions of section 4, put in the author's words."""

from __future__ import annotations

from _ngrc.model.network import Gluing
from _ngrc.model.violation import Fault, Violation
from grammarlang.compiler.draft import Draft
from grammarlang.diagnostics import Diagnostic

_GLUING_HINTS = {
    Fault.FACET_UNGLUED: "Glue it with a `glue` line, or remove it.",
    Fault.NO_SUPERNODE: "Each node of a subsymbol needs an edge whose facet is glued.",
    Fault.GLUING_UNFORCED: "Glue a facet of the one to a facet of the other.",
    Fault.NO_SUPEREDGE: "Give that edge a facet, and glue it.",
    Fault.SUBSYMBOL_ADRIFT: "Give the subsymbol a hook whose edges all lead to its glued nodes.",
    Fault.THREE_LEVELS: "A subsymbol cannot have subsymbols of its own.",
}


def diagnose(violation: Violation, draft: Draft) -> Diagnostic:
    first, *others = violation.elements
    if violation.fault is Fault.HOOK_UNUSED:
        hook = draft.hooks[first]
        hint = "Every hook has exactly one edge in a drawing. Add an edge at it, or remove it."
        return Diagnostic("unused-hook", f"no edge uses the hook `{hook.title}`", hook.span, hint=hint)
    if (
        violation.fault is Fault.GLUED_TWICE
        and first in draft.links
        and Gluing(first, others[0]) in draft.gluings
    ):
        message = f"the subsymbol has two edges for `{draft.links[first].title}` at one hook"
        hint = "A hook has one edge. Declare a second token of the node, as in `node a, b = wall`."
        return Diagnostic("bad-subsymbol", message, draft.spans[others[-1]], hint=hint)
    span = draft.gluings.get(Gluing(first, others[0])) if others else None
    hint = _GLUING_HINTS.get(violation.fault, "")
    return Diagnostic("bad-gluing", violation.message, span or draft.spans[first], hint=hint)
