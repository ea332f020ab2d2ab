"""`ngrc check`: every error and warning in grammars."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator

from _ngrc.errors import printable
from _ngrc.model.graphs import gather
from grammarlang.analysis import Analysis
from grammarlang.cli.arguments import GRAMMAR_HELP
from grammarlang.cli.showing import show
from grammarlang.diagnostics import Diagnostic
from grammarlang.loader import analyse_file
from grammarlang.wording import counted, listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("grammars", nargs="+", metavar="GRAMMAR", help=GRAMMAR_HELP)
    parser.add_argument(
        "--json", action="store_true", help="print the diagnostics as a JSON list, and nothing else"
    )


def run(arguments: argparse.Namespace) -> int:
    seen: dict[str, Diagnostic] = {}  # a file that several grammars import has its errors reported once
    for name in arguments.grammars:
        analysis = analyse_file(name, structure_is_enough=True)
        fresh = {str(one): one for one in analysis.diagnostics if str(one) not in seen}
        seen.update(fresh)
        if not arguments.json:
            show(fresh.values())
            _summarise(name, analysis)
    if arguments.json:
        print(json.dumps(list(map(_as_json, seen.values())), indent=2))
    return int(any(one.severity == "error" for one in seen.values()))


def _as_json(diagnostic: Diagnostic) -> dict[str, object]:
    record = {key: getattr(diagnostic, key) for key in ("file", "line", "column", "severity", "code")}
    stop = " " if diagnostic.message.endswith("?") else ". "
    return {**record, "message": stop.join(filter(None, (diagnostic.message, diagnostic.hint)))}


def _summarise(name: str, analysis: Analysis) -> None:
    kinds = gather((one.severity, one) for one in analysis.diagnostics)
    if kinds:
        counts = listed([counted(len(found), severity) for severity, found in sorted(kinds.items())], "and")
        code = kinds[min(kinds)][0].code
        print(printable(f"{name}: {counts}. `ngrc explain {code}` says more."), file=sys.stderr)
    if "error" not in kinds:
        print("\n".join(map(printable, _description(name, analysis))))


def _description(name: str, analysis: Analysis) -> Iterator[str]:
    """What the grammar finds, and how often each node occurs in those symbols and in the file's own."""
    grammar = analysis.grammar
    if grammar is None:
        yield f"{name}: the network is sound"
        return
    yield f"{name}: finds {listed(grammar.find, 'and') or 'nothing'}"
    rows = gather(
        (grammar.network.nodes[ids[0]].whole, (node.name, analysis.occurrences[node]))
        for node, ids in analysis.nodes.items()
        if node.span.source is analysis.files[0].source or grammar.network.nodes[ids[0]].whole in grammar.find
    )
    for symbol in sorted(rows, key=[*grammar.find, *rows].index):
        yield f"  {symbol}"
        width = max(len(node) for node, _ in rows[symbol])
        yield from (f"    {node:{width}}  {words}" for node, words in rows[symbol])
