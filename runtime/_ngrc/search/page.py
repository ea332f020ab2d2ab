"""The reading of a page: each symbol is sought in the way that suits it, and the objective chooses."""

from __future__ import annotations

from collections.abc import Sequence

from attrs import evolve

from _ngrc.evidence.writing import Writing
from _ngrc.model.diagrams import is_diagram
from _ngrc.model.frameworks import kit_of
from _ngrc.model.pattern import Recognition
from _ngrc.search.diagrams.proposer import Diagrams
from _ngrc.search.proposals import Proposal, Proposer, Task, best_reading
from _ngrc.search.proposer import Growths


def parse_page(task: Task, find: Sequence[str]) -> Recognition:
    frameworks = [symbol for symbol in find if kit_of(task.grammar, symbol)]
    diagrams = [symbol for symbol in find if is_diagram(task.grammar, symbol)]
    grown = [symbol for symbol in find if symbol not in (*frameworks, *diagrams)]
    proposers, kept, rest = list[Proposer](), set[Proposal](), task.writing
    for make, symbols in ((_frameworks, frameworks), (Diagrams, diagrams), (Growths, grown)):
        if symbols:
            rest = proposers[-1].left_over(rest, kept) if proposers else rest
            proposers.append(make(task, symbols, rest))
            kept = best_reading([proposal for proposer in proposers for proposal in proposer.proposals])
    recognition = Recognition()
    for proposer in (sighted := [proposer for proposer in reversed(proposers) if not proposer.is_blank]):
        recognition = proposer.spelled(recognition, kept)
    recognition = sighted[0].finished(recognition, kept) if sighted else recognition
    return evolve(recognition, complete=recognition.complete and not task.budget.was_cut_short)


def _frameworks(task: Task, symbols: Sequence[str], rest: Writing) -> Proposer:
    from _ngrc.search.frameworks.proposer import Frameworks  # Its libraries are slow to import.

    return Frameworks(task, symbols, rest)
