"""What was seen at one place of an image, what it was tried as, and what each try lost to."""

from __future__ import annotations

from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from _ngrc.finder import Finding
from _ngrc.model.affine import Point
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Attempt, Recognition
from _ngrc.results.assembly import result_of
from _ngrc.results.objects import Object, Token, inks_of
from _ngrc.results.overlay import outline_points
from grammarlang.report.account import Account, Remark, Section, about_rejected
from grammarlang.wording import counted

_NEAR, _LEAST_NEAR = 0.012, 8.0  # of the image's longer side, and in pixels
_MOST = 6  # of each list


def account_at(grammar: Grammar, finding: Finding, point: Point) -> Account:
    recognition, objects = finding.recognition, finding.result.objects
    spot = shapely.Point(point).buffer(max(_LEAST_NEAR, _NEAR * max(finding.result.size)))

    def is_here(token: Token) -> bool:
        return any(shapely.LineString(outline_points(ink)).intersects(spot) for ink in inks_of(token))

    strokes = [points for points in recognition.segments if shapely.LineString(points).intersects(spot)]
    attempts = sorted(
        (one for one in recognition.attempts if _region(one).intersects(spot)),
        key=lambda one: (not one.is_chosen, -one.terms.total),
    )
    found = [each for each in objects if is_here(each)]
    parts = [
        Remark(f"`{part.label}`, a `{part.type}`, of the `{each.type}` that scores {each.score:.1f}")
        for each in found
        for part in [part for part in each.parts() if is_here(part)] or ()
    ] or [Remark(f"a `{each.type}` that scores {each.score:.1f}") for each in found]
    sections = [
        Section(
            "Strokes seen there:", [Remark(_course(points), _middle(points)) for points in strokes[:_MOST]]
        ),
        Section("It is reported as:", parts[:_MOST]),
        *_tries(attempts),
    ]
    candidate: Object | None = None
    for rejection in recognition.rejections:
        as_if_found = Recognition(
            rejection.pattern, {rejection.symbol: rejection.terms.total}, rejection.inferred
        )
        (tried,) = result_of(grammar, as_if_found, finding.result.size).objects
        if is_here(tried):
            sections += [
                Section(f"It was tried as a part of a `{tried.type}`."),
                *about_rejected(grammar, rejection, tried, objects),
            ]
            candidate = candidate or tried
    if not (attempts or candidate or found):
        cause = (
            "No candidate that was kept has that ink."
            if strokes
            else "No stroke stands out from the paper there."
        )
        sections.append(Section(cause))
    verdict = f"At ({point[0]:g}, {point[1]:g}): {counted(len(strokes), 'stroke')} seen."
    return Account(
        verdict,
        [each for each in sections if each.remarks or each.table or each.heading[-1] == "."],
        found,
        candidate,
    )


def diagram_account(grammar: Grammar, finding: Finding, symbol: str) -> Account:
    recognition, name = finding.recognition, grammar.symbols[symbol].name
    found = [each for each in finding.result.objects if recognition.pattern.types[each.symbol] == symbol]
    attempts = sorted(
        (one for one in recognition.attempts if one.diagram == symbol), key=lambda one: -one.terms.total
    )
    shapes = sum(one.is_shape for one in attempts)
    tried = f"{counted(shapes, 'shape')} and {counted(len(attempts) - shapes, 'link')} tried"
    sections = [Section("A limit cut the search short, so it may have missed something.")] * (
        not recognition.complete
    )
    for each in found:
        chosen = [one for one in attempts if one.is_reported]
        count = sum(one.is_shape for one in chosen)
        parts = f"{counted(count, 'shape')} and {counted(len(chosen) - count, 'link')}"
        heading = f"It has {parts}, and scores, in nats:"
        weakest = [(f"{one.title} {_where(one)}", one.terms) for one in chosen[::-1][:3]]
        sections.append(Section(heading, table=[(f"`{name}`", recognition.terms[each.symbol])]))
        sections.append(Section("Its weakest parts:", table=weakest))
    if not found:
        cause = (
            "A diagram has at least one link, and none was found."
            if shapes == len(attempts)
            else "What was chosen is worth too little."
        )
        sections.append(Section(cause if shapes else "No ink is like any of its shapes."))
    left_out = [one for one in attempts if not one.is_reported and not one.winners and one.terms.total > 0]
    sections += _tries(left_out, "The best tries that were left out, with no rival:")
    sections.append(Section("For one place, ask with `--at X,Y`."))
    return Account(f"Found {len(found) or 'no'} `{name}`, with {tried}.", sections, found, None)


def _tries(attempts: Sequence[Attempt], heading: str = "What it was tried as, in nats:") -> list[Section]:
    shown = attempts[:_MOST]
    if not shown:
        return []
    return [
        Section(heading, table=[(f"{one.title} {_where(one)}", one.terms) for one in shown]),
        Section(
            "What became of each:",
            [Remark(f"{one.title} {_outcome(one)}", _middle(one.points)) for one in shown],
        ),
    ]


def _outcome(attempt: Attempt) -> str:
    if attempt.is_chosen:
        return "was chosen" + ("" if attempt.is_reported else ", but its diagram is worth too little")
    if attempt.winners:
        return "lost to " + " and ".join(f"{one.title} {_where(one)}" for one in attempt.winners[:2])
    if attempt.is_shape:
        return "was left out: it fits too poorly, or no link was found for it or its diagram"
    return "was left out: it gains too little, or a shape at one of its ends was left out"


def _region(attempt: Attempt) -> BaseGeometry:
    line = shapely.LineString(attempt.points)
    return line.convex_hull if attempt.is_shape else line


def _where(attempt: Attempt) -> str:
    middle = _middle(attempt.points)
    return f"at ({middle.real:.0f}, {middle.imag:.0f})" if attempt.is_shape else _course(attempt.points)


def _course(points: Sequence[Point]) -> str:
    return "from ({:.0f}, {:.0f}) to ({:.0f}, {:.0f})".format(*points[0], *points[-1])


def _middle(points: Sequence[Point]) -> complex:
    line = shapely.LineString(points)
    middle = line.centroid if line.is_closed else line.interpolate(0.5, normalized=True)
    return complex(middle.x, middle.y)
