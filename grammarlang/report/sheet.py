"""A grammar on one sheet: for each symbol its figure, a few samples, and its network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from attrs import evolve
from numpy.random import default_rng

from _ngrc.formats import svg
from _ngrc.model.diagrams import ENDS, is_diagram, notation_of
from _ngrc.model.grammar import Grammar
from _ngrc.model.graphs import gather
from _ngrc.model.lines import line_types
from _ngrc.sampling.catalogue import Catalogue
from _ngrc.sampling.sampler import NoInstance, Sampler
from grammarlang.report import networks
from grammarlang.report.figures import SIDE, named_figure, plain_figure
from grammarlang.report.panels import Panel, caption, document, flow

_GAP = 12.0
_WIDTH = 5 * SIDE + 4 * _GAP
_KEY = (
    ("□ symbol, ○ node, • hook, ─ edge", "black"),
    ("─ edge that only counts", "#999999"),
    ("→ whole", networks.WHOLE),
    ("→ part", networks.PART),
    ("✕ facet, and what a node is glued to", networks.GLUE),
)


def sheet(grammar: Grammar, symbols: Sequence[str], samples: int, *, networks: bool = True) -> str:
    catalogue, sampler = Catalogue(grammar), Sampler(grammar)
    sections = []
    for symbol in _with_parts(catalogue, symbols):
        rows = [caption(symbol, 18, font_weight="bold"), _figures(sampler, symbol, samples)]
        if networks and is_diagram(grammar, symbol):
            rows += (caption(words, 11) for words in _attachments(grammar, symbol))
        elif networks and catalogue.nodes_of(symbol):
            rows.append(_networks(catalogue, symbol))
        sections.append(flow(rows, 0, _GAP))
    if not sections:
        sections.append(caption("The grammar has no symbol to draw.", fill=svg.GREY))
    elif networks:
        key = flow((caption(words, 11, fill=colour) for words, colour in _KEY), _WIDTH, _GAP)
        sections.append(evolve(key, width=_WIDTH))
    return document(flow(sections, _WIDTH, _GAP))


def _with_parts(catalogue: Catalogue, symbols: Sequence[str]) -> list[str]:
    """Lines, bars and dummies are drawn only when they are asked for."""
    shown, lines = list(symbols), line_types(catalogue.grammar)
    for symbol in shown:
        for node in catalogue.nodes_of(symbol):
            part = catalogue.network.nodes[node].part
            if part not in shown and part not in lines and catalogue.nodes_of(part):
                shown.append(part)
    return shown


def _figures(sampler: Sampler, symbol: str, samples: int) -> Panel:
    try:
        panels = [named_figure(sampler.nominal(symbol))]
        panels += (
            plain_figure(sampler.unlettered(symbol, default_rng([0, index]))) for index in range(samples)
        )
    except NoInstance as error:
        return caption(f"No figure: {error}.", fill=svg.GREY)
    return flow(panels, _WIDTH, _GAP)


def _attachments(grammar: Grammar, symbol: str) -> Iterator[str]:
    """A diagram's network is all rings, which say less than its edges do."""
    for link, ends in notation_of(grammar, symbol).links.items():
        for end, ports in zip(ENDS, ends, strict=True):
            names = ((port.node.removeprefix(f"{symbol}."), port.pin) for port in ports)
            targets = " | ".join(f"{name}.{pin}" if pin else f"on {name}" for name, pin in names)
            yield f"{link.removeprefix(f'{symbol}.')}.{end} {f'-- {targets}' if targets else 'is loose'}"


def _networks(catalogue: Catalogue, symbol: str) -> Panel:
    """Of a subsymbol's copies, the first stands for all."""
    panels = [networks.network_panel(catalogue, symbol)]
    for first, *others in gather((sub.split("[")[0], sub) for sub in catalogue.subs.get(symbol, ())).values():
        note = f"a subsymbol, one of {len(others) + 1} copies" if others else "a subsymbol"
        panels.append(
            flow([networks.network_panel(catalogue, first), caption(note, 11, fill=svg.GREY)], 0, 4)
        )
    return flow(panels, _WIDTH, 2 * _GAP)
