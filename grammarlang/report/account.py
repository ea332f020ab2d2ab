"""Why a symbol was not found in an image, or not found whole."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from attrs import Factory, define, evolve, frozen
from scipy.spatial import KDTree

from _ngrc.finder import Finding
from _ngrc.model.affine import Array, Point
from _ngrc.model.captions import without_captions
from _ngrc.model.definiteness import parse_violations
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Pattern, Recognition, Rejection, Terms
from _ngrc.poses.refitting import figures_of
from _ngrc.results.assembly import result_of
from _ngrc.results.objects import Object, inks_of, parts_under
from _ngrc.results.overlay import outline_points
from _ngrc.tuning import TUNING
from grammarlang.report.strains import node_label, place, strains_of
from grammarlang.wording import counted

Polyline = Sequence[Point]

_MOST_REMARKS = 5  # of one kind
_MOST_EXAMINED, _MOST_OBJECTS = 50, 3  # of those found; and of those, the faulty ones that are told of
_NOTABLE = 2.0  # standard deviations
_PROBES = 16  # points along a line, at which to ask what lies near it
_ON_INK = 0.04  # how near is on, as a share of a usual line's length
_LEAST_REACH = 4.0  # pixels
_SAME_STROKE = 0.9  # of a line, lying on longer ones


@frozen
class Remark:
    words: str
    position: complex | None = None  # where the picture shows its number


@define
class Section:
    heading: str
    remarks: list[Remark] = Factory(list)
    table: list[tuple[str, Terms]] = Factory(list)  # the objective's terms, for each of some readings


@frozen
class Account:
    verdict: str
    sections: list[Section]
    found: list[Object]  # of the symbol
    candidate: Object | None  # the best rejected one


def account_of(grammar: Grammar, finding: Finding, symbol: str) -> Account:
    name, recognition = grammar.symbols[symbol].name, finding.recognition
    recognition = evolve(recognition, segments=tuple(_distinct(recognition.segments)))
    objects = finding.result.objects
    found = [each for each in objects if recognition.pattern.types[each.symbol] == symbol]
    seen = f"{counted(len(recognition.segments), 'line')} seen"
    verdict = f"Found {len(found) or 'no'} `{name}`, with {seen}."
    sections = []
    if not recognition.complete:
        sections.append(Section("A limit cut the search short, so it may have missed something."))
    holders = (each for each in objects if any(part.type == name for part in parts_under(each)))
    if wholes := Counter(each.type for each in holders if each not in found):
        listed = ", ".join(f"`{whole}`" for whole in wholes)
        sections.append(Section(f"A `{name}` is a part of {listed}, and a part is not reported by itself."))
    if scored := [each for each in found[:_MOST_EXAMINED] if each.symbol in recognition.terms]:
        table = [(f"at {_where(each)}", recognition.terms[each.symbol]) for each in scored]
        sections.append(Section("What each scores, in nats, against its ink being stray:", table=table))
    about = [_about_found(grammar, recognition, each, objects) for each in found[:_MOST_EXAMINED]]
    faulty = [each for each in about if any(section.remarks for section in each[1:])]
    if whole := len(about) - len(faulty):
        sections.append(
            Section(f"{whole} of them {'is' if whole == 1 else 'are'} whole, and close to the grammar.")
        )
    sections += (section for each in faulty[:_MOST_OBJECTS] for section in each)

    rejection = max(
        (each for each in recognition.rejections if each.pattern.types[each.symbol] == symbol),
        key=lambda each: (_was_missed(grammar, each), each.terms.total),
        default=None,
    )
    candidate = None
    if rejection is not None:
        scores = {rejection.symbol: rejection.terms.total}
        as_if_found = Recognition(rejection.pattern, scores, rejection.inferred)
        (candidate,) = result_of(grammar, as_if_found, finding.result.size).objects
        sections += about_rejected(grammar, rejection, candidate, objects)
    elif not recognition.segments and not found:
        sections.append(Section("The image shows no straight strokes that stand out from the paper."))
    elif not found and not wholes:
        sections.append(
            Section(f"The lines are so unlike the parts of `{name}` that no candidate was grown.")
        )
        sections.append(Section("Compare the lines in the picture with the figure that `ngrc draw` shows."))
    told = [each for each in sections if each.remarks or each.table or each.heading[-1] == "."]
    return Account(verdict, told, found, candidate)


def _about_found(
    grammar: Grammar, recognition: Recognition, found: Object, objects: Sequence[Object]
) -> list[Section]:
    return [
        Section(f"The one at {_where(found)} has {_inventory(found)}, and scores {found.score:.1f}."),
        Section("Parts with little or no ink:", _few(_inferred(found))),
        Section("Gaps that its lines cross:", _few(_gaps(found))),
        Section(
            "Its worst deviations:",
            _strains(grammar, recognition.pattern, found.symbol, recognition.inferred),
        ),
        Section(
            "Lines that touch it, and are in no object:",
            _few(_left_out(recognition.segments, found, objects)),
        ),
    ]


def about_rejected(
    grammar: Grammar, rejection: Rejection, candidate: Object, objects: Sequence[Object]
) -> list[Section]:
    rivals = [
        Remark(f"`{each.type}` with {_inventory(each)}", _middle(each))
        for each in objects
        if each.symbol in rejection.rivals
    ]
    winner = {0: "all the ink is stray", 1: "its rival"}.get(len(rivals), "its rivals")
    return [
        Section(
            f"The best rejected candidate, at {_where(candidate)}, has {_inventory(candidate)}:",
            table=[("the candidate", rejection.terms), (winner, rejection.rivals_terms)],
        ),
        Section(_outcome(grammar, rejection)),
        Section(f"Its ink went to {winner}:", _few(rivals)),
        Section(
            "Hooks that found no edge:",
            _few([_unmet(grammar, rejection.pattern, hook) for hook in rejection.unmet]),
        ),
        Section("Parts with little or no ink:", _few(_inferred(candidate))),
        Section(
            "Its worst deviations:",
            _strains(grammar, rejection.pattern, rejection.symbol, rejection.inferred),
        ),
    ]


def _is_whole(grammar: Grammar, rejection: Rejection) -> bool:
    """A candidate with all its hooks met may still lack a subsymbol. Only a winner is given its captions."""
    pattern, network = rejection.pattern, without_captions(grammar).network
    return not (rejection.unmet or parse_violations(pattern.network, pattern.types, network))


def _was_missed(grammar: Grammar, rejection: Rejection) -> bool:
    margin = rejection.terms.total - rejection.rivals_terms.total
    return margin > TUNING.least_gain and _is_whole(grammar, rejection)


def _outcome(grammar: Grammar, rejection: Rejection) -> str:
    """Read off the table, so that the two cannot disagree."""
    if not _is_whole(grammar, rejection):
        return "It is not whole, so no score would be enough."
    if _was_missed(grammar, rejection):
        return "It scores more, so the search missed it. The grammar is not at fault."
    margin = rejection.rivals_terms.total - rejection.terms.total
    return (
        f"It loses by {margin:.1f}." if margin > TUNING.least_gain else "The two are too close to tell apart."
    )


def _where(found: Object) -> str:
    middle = _middle(found)
    return f"({middle.real:.0f}, {middle.imag:.0f})"


def _stretch(start: Point, end: Point) -> str:
    return "from ({:.0f}, {:.0f}) to ({:.0f}, {:.0f})".format(*start, *end)


def _inventory(found: Object) -> str:
    counts = [
        counted(len(inks), noun) for inks, noun in ((found.lines, "line"), (found.marks, "mark")) if inks
    ]
    return " and ".join(counts) or "no ink"


def _middle(found: Object) -> complex:
    left, top, right, bottom = found.bbox
    return complex(left + right, top + bottom) / 2


def _few(remarks: list[Remark]) -> list[Remark]:
    rest = len(remarks) - _MOST_REMARKS
    return remarks if rest <= 1 else [*remarks[:_MOST_REMARKS], Remark(f"and {rest} more")]


def _inferred(found: Object) -> list[Remark]:
    return [
        Remark(f"`{part.label}`", complex(*np.mean(outline_points(ink), axis=0)))
        for part in found.parts()
        for ink in inks_of(part)
        if ink.inferred
    ]


def _gaps(found: Object) -> list[Remark]:
    return [
        Remark(f"`{part.label}`, {_stretch(*gap)}", complex(*np.mean(gap, axis=0)))
        for part in found.parts()
        for line in part.lines
        if not line.inferred
        for gap in line.gaps
    ]


def _strains(grammar: Grammar, pattern: Pattern, root: str, inferred: frozenset[str]) -> list[Remark]:
    (figure,) = figures_of(grammar, pattern, [root], inferred)
    notable = [strain for strain in strains_of(grammar, figure) if strain.surprise >= _NOTABLE]
    return [Remark(strain.sentence, strain.position) for strain in notable[:_MOST_REMARKS]]


def _unmet(grammar: Grammar, pattern: Pattern, hook: str) -> Remark:
    network, type_, owner = grammar.network, pattern.types[hook], pattern.network.hooks[hook]
    wanted, source = [], None
    for edge, ends in network.edges.items():
        if type_ in (ends.first, ends.second):
            wanted.append(
                node_label(grammar, network.hooks[ends.second if type_ == ends.first else ends.first])
            )
            source = source or grammar.edges[edge].source
    name = type_.rpartition(".")[2]
    at = "" if name.startswith("_") else f" at `{name}`"
    choices = " or ".join(f"`{label}`" for label in dict.fromkeys(wanted))
    words = f"`{node_label(grammar, pattern.types[owner])}` needs {choices}{at}; see {place(source)}"
    return Remark(words, complex(*pattern.poses[owner].apply((0, 0))))


def _left_out(segments: Sequence[Polyline], best: Object, objects: Sequence[Object]) -> list[Remark]:
    """The lines seen that no object covers, and that touch this one."""
    if not best.lines:
        return []
    usual = float(np.median([line.length for line in best.lines]))
    reach = max(_LEAST_REACH, _ON_INK * usual)

    def ink_of(found: Sequence[Object]) -> KDTree:
        outlines = [outline_points(ink) for each in found for ink in inks_of(each)]
        return KDTree(np.concatenate([_along(points, spacing=reach) for points in outlines]))

    own, taken, remarks = ink_of([best]), ink_of(objects), []
    for points in segments:
        probes = _along(points, count=_PROBES)
        if (
            np.median(taken.query(probes)[0]) > 2 * reach
            and np.min(own.query(_along(points, spacing=reach))[0]) < 3 * reach
        ):
            remarks.append(Remark(_stretch(points[0], points[-1]), complex(*probes.mean(axis=0))))
    return remarks


def _distinct(segments: Sequence[tuple[Point, ...]]) -> Iterator[tuple[Point, ...]]:
    """The tracer may offer several readings of one stroke. The longest stands for them."""
    covered: set[tuple[int, int]] = set()
    for points in sorted(segments, key=lambda points: -math.dist(points[0], points[-1])):
        cells = (_along(points, spacing=_LEAST_REACH) // _LEAST_REACH).astype(int).tolist()
        if sum((x, y) in covered for x, y in cells) < _SAME_STROKE * len(cells):
            covered.update((x + i, y + j) for x, y in cells for i, j in product((-1, 0, 1), repeat=2))
            yield points


def _along(points: Polyline, *, spacing: float = np.inf, count: int = 2) -> Array:
    corners = np.array(points, dtype=float)
    distances = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    stops = np.linspace(0, distances[-1], max(count, int(distances[-1] / spacing) + 2))
    return np.column_stack([np.interp(stops, distances, axis) for axis in corners.T])
