"""Handwritten characters. Two hands seldom cut one into the same parts, so it is kept as strokes."""

from __future__ import annotations

from collections.abc import Sequence

import cv2
import numpy as np

from _ngrc.model.courses import Course, as_rows
from grammarlang.tracing.design import point
from grammarlang.tracing.geometry import distances, extent_of, middle_of, slant_between
from grammarlang.tracing.sketch import Sketch

_CLOSE = 0.022  # of its extent: how near the written strokes keep to the ink
_LOPSIDED = 0.35  # pens, by which print may differ from its mirror image
_SHAKY = 0.16  # pens: the usual distance of the ink from its parts, which print stays under
_RULED = 2.0  # degrees from level or plumb


def is_handwritten(sketch: Sketch) -> bool:
    """Whether it is as small as a character, and not as neat as print."""
    if not sketch.is_written:
        return False
    ink = np.concatenate(sketch.strokes)
    gaps = np.min([distances(ink, part.course) for part in sketch.parts], axis=0)
    lines = [part for part in sketch.parts if part.kind == "line"]
    square = sum(part.length for part in lines if slant_between(part.chord**2, 1) < 2 * _RULED)
    offsets = ink - middle_of(ink)
    images = (offsets.conj(), -offsets.conj(), -offsets)
    asymmetry = min(np.quantile(np.abs(image[:, None] - offsets).min(axis=1), 0.9) for image in images)
    is_regular = asymmetry < _LOPSIDED * sketch.pen or square > 0.8 * sum(
        part.length for part in sketch.parts
    )
    return not (is_regular and np.quantile(gaps, 0.75) < _SHAKY * sketch.pen)


def outline_of(strokes: Sequence[Course]) -> list[Course]:
    """In the unit square around the origin, with few points."""
    ink = np.concatenate(strokes)
    middle, extent, outline = middle_of(ink), extent_of(ink), []
    for stroke in _end_to_end(strokes):
        points = (stroke - middle) / extent
        plane = as_rows(points).astype(np.float32) * 100
        half = len(plane) // 2 if abs(points[0] - points[-1]) < _CLOSE else 0  # A ring is taken in halves.
        pieces = [
            cv2.approxPolyDP(some, 100 * _CLOSE, False)[:, 0]
            for some in (plane[:half], plane[half:])
            if len(some)
        ]
        kept = np.round(np.concatenate([*(piece[:-1] for piece in pieces), plane[-1:]])) @ [0.01, 0.01j]
        kept = kept[np.append(True, np.diff(kept) != 0)]
        outline += [kept] * (len(kept) > 1)
    return sorted(outline, key=len, reverse=True)


def _end_to_end(strokes: Sequence[Course]) -> list[Course]:
    """Strokes that share an end are written as one."""
    waiting, joined = sorted(strokes, key=len), []
    while waiting:
        run = waiting.pop()
        for _ in range(2):
            while ways := [
                (n, s[::k]) for n, s in enumerate(waiting) for k in (1, -1) if s[::k][0] == run[-1]
            ]:
                run = np.append(run, ways[-1][1][1:])
                del waiting[ways[-1][0]]
            run = run[::-1]
        joined.append(run)
    return joined


def character_text(name: str, outline: Sequence[Course], pose: str = "pose turn 5") -> str:
    return (
        "\n".join(filter(None, [f"symbol {name} {{", "template strokes", *stroke_lines(outline), pose, "}"]))
        + "\n"
    )


def stroke_lines(outline: Sequence[Course]) -> list[str]:
    rows = [[point(each, 2) for each in stroke.tolist()] for stroke in outline]
    return ["stroke " + ",\n".join(", ".join(row[k : k + 6]) for k in range(0, len(row), 6)) for row in rows]
