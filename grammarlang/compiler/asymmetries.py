"""Says what breaks a symmetry, and by how much."""

from __future__ import annotations

import math

from _ngrc.model.fleximap import Fleximap, Way
from grammarlang.compiler.automorphisms import Asymmetry, Territory
from grammarlang.compiler.draft import Draft
from grammarlang.compiler.measures import mismatch, segment
from grammarlang.diagnostics import Label, Mistake, mistake
from grammarlang.source import Span

_ORIGIN_HINT = "A symmetry acts about the origin (0, 0), so draw the figure centred there."


def explain(asymmetry: Asymmetry, span: Span, draft: Draft, territory: Territory, is_given: bool) -> Mistake:
    id_, rival, carried = asymmetry.element, asymmetry.rival, asymmetry.carried
    name, other = _title(draft, id_), _title(draft, rival) if rival and rival != id_ else "itself"
    label, hint = "", ""
    if asymmetry.reason == "limit":
        return mistake("limit", "the search for this symmetry takes too many steps", span)
    if asymmetry.reason == "place" and carried:
        cause = f"it carries {name} to where no `{territory.network.nodes[id_].part}` is"
        if rival:
            gap = mismatch(carried.nominal, territory.placements[rival])
            nearest = _title(draft, rival)
            cause += f"; {nearest} is {gap}" if is_given else f"; the nearest, {nearest}, is {gap}"
        label = f"its image would run {segment(carried.nominal)}"
        hint = "Check the mapping." if is_given else _placement_hint(draft, id_, rival, carried, territory)
    elif asymmetry.reason == "flex" and rival and carried:
        own = (
            territory.grammar.nodes[rival].con if rival in draft.nodes else territory.grammar.edges[rival].rel
        )
        cause = f"it carries {name} to {other}, but {_flex_difference(carried, own)}"
        hint = (
            "Give both the same `flex`." if rival != id_ else "Its `flex` must be the same from either side."
        )
    elif asymmetry.reason == "flex":
        cause = f"no subsymbol varies as the image of {name} would"
    elif asymmetry.reason == "nominal" and rival and carried:
        gap = mismatch(carried.nominal, territory.grammar.edges[rival].rel.nominal)
        cause = f"it carries {name} to {other}, where the first end is {gap}"
    elif id_ in territory.placeless:
        cause = "a part has a text inside or beside it, and its image has no such text"
        hint = "Give the text to both, as in `beside left | right`, or to `self`."
    elif id_ in draft.links and not draft.links[id_].statement and not draft.links[id_].rel.ends:
        owners = (hook.owner for hook in (draft.links[id_].second, draft.links[id_].first))
        node = next((owner for owner in owners if owner.id in draft.nodes), draft.links[id_].first.owner)
        cause = f"`{node.title}` and its image do not occur alike"
        hint = "Both have a `*` or neither does, and `optional` and `either` must treat them the same."
    elif asymmetry.reason == "missing":
        cause, hint = f"the image of {name} is no edge", "Add that edge, or put this one in an `each`."
    else:
        cause = f"no image of {name} has the same hooks, edges and subsymbols around it"
    labels = [Label(draft.spans[id_], label or "this one")]
    if rival and draft.spans[rival] != draft.spans[id_]:
        labels.append(
            Label(draft.spans[rival], "the nearest" if asymmetry.reason == "place" else "its image")
        )
    message = f"`{span.text}` is no symmetry of `{territory.grammar.symbols[territory.whole].name}`: {cause}"
    return mistake("broken-symmetry", message, span, "", hint, *labels)


def _placement_hint(
    draft: Draft, id_: str, rival: str | None, carried: Fleximap, territory: Territory
) -> str:
    if rival and math.dist(carried.nominal.apply((0, 0)), territory.placements[rival].apply((0, 0))) < 1e-6:
        return f"If a `{draft.nodes[id_].part}` looks the same both ways, give it a `symmetry` of its own."
    return _ORIGIN_HINT


def _title(draft: Draft, id_: str) -> str:
    if id_ in draft.links:
        return f"the edge `{draft.links[id_].title}`"
    return f"`{draft.nodes[id_].title}`" if id_ in draft.nodes else f"`{id_}`"


def _flex_difference(one: Fleximap, other: Fleximap) -> str:
    if one.metric is None or other.metric is None:
        return "only one of them is free in every way"
    ways = {(way.name, way.end): way for way in other.ways}
    for way in one.ways:
        twin = ways.get((way.name, way.end))
        if twin and _amount(way) != _amount(twin):
            where = " at one end" if len(ways) > 7 else ""
            return f"`{way.name}`{where} is {_amount(way)} against {_amount(twin)}"
    return "their ways differ in direction, or pivot at different points"


def _amount(way: Way) -> str:
    if way.free:
        return "free"
    return (
        f"{math.degrees(way.deviation):.3g}"
        if way.name in ("turn", "shear")
        else f"{100 * way.deviation:.3g}%"
    )
