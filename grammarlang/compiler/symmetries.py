"""Each symbol's group, the symmetries that realise it, and the frames of its subsymbols."""

from __future__ import annotations

from collections.abc import Mapping

from attrs import evolve

from _ngrc.model.affine import IDENTITY, Affine
from _ngrc.model.grammar import Grammar, Symmetry
from _ngrc.model.network import Gluing
from _ngrc.model.symmetry import compose, find, generate, keeps_template, tidy, varies_alike
from grammarlang import limits
from grammarlang.compiler.asymmetries import explain
from grammarlang.compiler.automorphisms import Asymmetry, Territory
from grammarlang.compiler.figure import Figure
from grammarlang.compiler.modules import Symbol
from grammarlang.compiler.scopes import Scope
from grammarlang.compiler.values import Values
from grammarlang.diagnostics import mistake
from grammarlang.syntax import tree as t


def generators_of(symbol: Symbol) -> list[t.Generator]:
    return [
        one for statement in t.statements(symbol.statement.block, t.Symmetry) for one in statement.generators
    ]


def declare_group(symbol: Symbol, values: Values) -> None:
    """A transform T carries each node to its image, so its symmetry reframes the symbol by T⁻¹."""
    broken = t.statements(symbol.statement.block, t.Broken)
    symbol.group_is_known, frames = False, []
    for generator in generators_of(symbol):
        frames.append(tidy(values.transform(generator.transform).inverse()))
        found = generate(frames, limits.GROUP_ORDER)
        if found is None:
            alone = generate(frames[-1:], limits.GROUP_ORDER) is None
            subject = "this" if alone else "with those before it, this"
            message = f"{subject} makes more than {limits.GROUP_ORDER} symmetries"
            hint = "A symmetry is a mirror, or a turn such as `rotate(360 / 7)`, about the origin."
            raise mistake("infinite-group", message, generator.span, hint=hint)
        symbol.group = tuple(element for element, _, _ in found)
    symbol.group_is_known = not any("symmetry" in statement.words for statement in broken)


def with_symmetries(grammar: Grammar, figure: Figure, subsymbols: list[str]) -> Grammar:
    """The grammar with one symbol's symmetries found, and its subsymbols given their frames and groups."""
    whole, failures = figure.own.id, figure.report.failures
    territory, generators = Territory(grammar, whole, subsymbols), generators_of(figure.symbol)
    if len(territory.bases) * len(figure.symbol.group) > limits.SYMMETRY_ENTRIES:
        message = f"`{figure.symbol.name}` has too many elements for so many symmetries"
        raise mistake("limit", message, generators[-1].span, hint="Declare a smaller group.")
    found: list[Symmetry] = []
    for generator in generators:
        with figure.report.attempt():
            if figure.report.failures == failures:  # one misplaced node would break every generator
                found.append(_realise(generator, territory, figure))
    if figure.report.failures > failures:
        return grammar
    symmetries = [territory.identity()]
    for element, k, j in (generate([one.frames[whole] for one in found], limits.GROUP_ORDER) or [])[1:]:
        product = compose(symmetries[k], found[j])
        symmetries.append(evolve(product, frames={**product.frames, whole: element}))

    frames = _frames_of_subsymbols(figure, symmetries)
    grammar = _reframed(grammar, whole, frames)
    for k, symmetry in enumerate(symmetries):
        onto, old = symmetry.automorphism, symmetry.frames
        new = {
            sub: tidy(frames[sub].inverse() @ old[sub] @ frames.get(onto[sub], IDENTITY)) for sub in frames
        }
        symmetries[k] = evolve(symmetry, frames={**old, **new})
    symbols = {**grammar.symbols, whole: evolve(grammar.symbols[whole], symmetries=tuple(symmetries))}
    for sub in subsymbols:
        group = tuple(symmetry.frames[sub] for symmetry in symmetries if symmetry.automorphism[sub] == sub)
        if any(find(symmetry.frames[sub], group) is None for symmetry in symmetries):
            message = f"the frame of `{sub}` does not follow the symmetries of `{whole}`"
            hint = "Place each subsymbol by a symmetry that carries the first of its kind to it."
            raise mistake("broken-symmetry", message, figure.draft.spans[sub], hint=hint)
        symbols[sub] = evolve(symbols[sub], group=(IDENTITY, *group[1:]))
    return evolve(grammar, symbols=symbols)


def check_subsymbol_group(figure: Figure, grammar: Grammar) -> None:
    """A subsymbol's group is derived. One that is declared all the same must lie within it."""
    for generator in generators_of(figure.symbol):
        if find(figure.values.transform(generator.transform), grammar.symbols[figure.own.id].group) is None:
            message = f"no symmetry of its symbol gives `{figure.own.id}` this one"
            raise mistake(
                "broken-symmetry", message, generator.span, hint="A subsymbol needs no `symmetry` line."
            )


def _realise(generator: t.Generator, territory: Territory, figure: Figure) -> Symmetry:
    frame, span = tidy(figure.values.transform(generator.transform).inverse()), generator.transform.span
    symbol = territory.grammar.symbols[territory.whole]
    if symbol.template and not keeps_template(symbol.template, frame):
        raise mistake("broken-symmetry", f"`{span.text}` changes the template of `{symbol.name}`", span)
    if symbol.inertia and not varies_alike(symbol.inertia.reframed(frame, frame), symbol.inertia):
        raise mistake("broken-symmetry", f"`{span.text}` changes the inertia of `{symbol.name}`", span)
    given: dict[str, str] = {}
    for arrow in generator.arrows:
        sources, targets = (figure.address(name, Scope()).parts() for name in (arrow.source, arrow.target))
        for source in sources:
            image = next((target for target in targets if target.part == source.part), targets[0]).id
            if given.setdefault(source.id, image) != image:
                raise mistake("broken-symmetry", f"`{source.title}` is mapped twice", arrow.span)
    try:
        return territory.symmetry(frame, given)
    except Asymmetry as asymmetry:
        raise explain(asymmetry, span, figure.draft, territory, asymmetry.element in given) from None


def _frames_of_subsymbols(figure: Figure, symmetries: list[Symmetry]) -> dict[str, Affine]:
    """The first of an orbit keeps the whole's frame, and a symmetry carries that to each of the others.

    A copy with a `flex` starts from the copy's frame, which its ways follow.
    """
    whole, frames = figure.own.id, dict[str, Affine]()
    for sub in figure.subsymbols:
        flexing = figure.draft.subs[Gluing(whole, sub)]
        start = flexing.carrier if flexing.rules else IDENTITY
        for symmetry in symmetries if sub not in frames else ():
            if symmetry.automorphism[sub] in figure.subsymbols:
                frames.setdefault(symmetry.automorphism[sub], tidy(symmetry.frames[whole].inverse() @ start))
    return frames


def _reframed(grammar: Grammar, whole: str, frames: Mapping[str, Affine]) -> Grammar:
    if not frames:
        return grammar
    network, nodes, edges, subs = (
        grammar.network,
        dict(grammar.nodes),
        dict(grammar.edges),
        dict(grammar.subs),
    )
    for id_, node in network.nodes.items():
        if node.whole in frames:
            con = nodes[id_].con
            nodes[id_] = evolve(
                nodes[id_], con=evolve(con, nominal=frames[node.whole].inverse() @ con.nominal)
            )
    for id_ in network.edges:
        first, second = network.ends(id_)
        if first in frames or second in frames:
            rel = edges[id_].rel.reframed(frames.get(second, IDENTITY), frames.get(first, IDENTITY))
            edges[id_] = evolve(edges[id_], rel=rel)
    for sub, frame in frames.items():
        subs[Gluing(whole, sub)] = subs[Gluing(whole, sub)].reframed(IDENTITY, frame)
    return evolve(grammar, nodes=nodes, edges=edges, subs=subs)
