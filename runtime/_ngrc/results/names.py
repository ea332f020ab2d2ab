"""Telling a misspelt name from one that is merely absent from an image."""

from __future__ import annotations

import re
from collections.abc import Iterable
from difflib import get_close_matches

from _ngrc.errors import UserError, printable
from _ngrc.model.grammar import Grammar

Names = frozenset[str] | None  # None in a stored result that does not list them

_NUMBER = re.compile(r"-?\d+")
_LABEL = re.compile(r"([^\[\]]+)((?:\[[^\[\]]+\])*)")


def names_in(grammar: Grammar) -> frozenset[str]:
    """Those of its symbols, of its nodes, and of the copies in their brackets."""
    nodes = [node for node in grammar.nodes.values() if not node.helper]
    copies = (entry for node in nodes for entry in node.index if entry.isidentifier())
    symbols = (symbol.name for symbol in grammar.symbols.values())
    return frozenset([*symbols, *(node.name for node in nodes), *copies])


def check_name(label: str, names: Names, at_hand: Iterable[str]) -> None:
    """`label` may have brackets. A name that is `at_hand` is suggested before any other."""
    if names is None or label in names:
        return
    words = [label]
    if parsed := _LABEL.fullmatch(label):
        words = [parsed[1], *(w for w in re.findall(r"\[(.*?)\]", parsed[2]) if not _NUMBER.fullmatch(w))]
    for word in words:
        if word not in names:
            nearest = (
                sorted(name for name in names if name.casefold() == word.casefold())
                or get_close_matches(word, set(at_hand))
                or get_close_matches(word, names, cutoff=0)
            )
            hint = f"; did you mean `{nearest[0]}`?" if nearest else ""
            raise UserError(printable(f"the grammar has no symbol or part called `{word}`{hint}"))
