"""Ink on paper: strokes and templates as a grey image."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import shapely
from PIL import Image, ImageChops, ImageDraw, ImageFilter
from shapely.ops import substring

from _ngrc.model.affine import Affine, Point
from _ngrc.model.courses import Course, placed
from _ngrc.model.curves import OPEN_SHAPES, as_points, course_of
from _ngrc.model.fills import filled_in
from _ngrc.model.grammar import Grammar, Template
from _ngrc.model.pattern import Pattern, Route, Text
from _ngrc.model.struts import STRUT_SHAPES, strokes_of
from _ngrc.sampling.lettering import font_of

PEN_WIDTH = 3.0  # pixels
_FINENESS = 3  # the page is drawn this many times too large, and reduced
_BLUR = 0.6  # pixels
_DASH = 10.0  # pixels
_PAPER, _INK = 250, 30


class Paper:
    def __init__(self, size: tuple[int, int], pen_width: float = PEN_WIDTH) -> None:
        self._ink = Image.new("L", (size[0] * _FINENESS, size[1] * _FINENESS))
        self._draw = ImageDraw.Draw(self._ink)
        self._width = pen_width * _FINENESS
        self._enlarge = Affine(_FINENESS, 0, 0, _FINENESS, (_FINENESS - 1) / 2, (_FINENESS - 1) / 2)

    def stroke(self, points: Sequence[Point]) -> None:
        fine = [self._enlarge.apply(point) for point in points]
        for step in pairwise(fine):
            self._draw.line([(round(x), round(y)) for x, y in step], fill=255, width=round(self._width))
        reach = (self._width - 1) / 2
        for x, y in fine:
            self._draw.ellipse([x - reach, y - reach, x + reach, y + reach], fill=255)

    def fill(self, outline: Sequence[Point]) -> None:
        self._draw.polygon([self._enlarge.apply(point) for point in outline], fill=255)

    def figure(self, grammar: Grammar, pattern: Pattern, routes: Mapping[str, Route]) -> None:
        filled, outlines = filled_in(grammar, pattern), defaultdict[str, list[Course]](list)
        for token in pattern.network.symbols:
            template, pose = grammar.symbols[pattern.types[token]].template, pattern.poses[token]
            if template and token in filled and template.shape in ("bar", "ellipse", *OPEN_SHAPES):
                course = np.array([-0.5, 0.5 + 0j]) if template.shape == "bar" else course_of(template)
                outlines[filled[token]].append(placed(course, pose))
            elif token in routes:
                self._route(routes[token])
            elif template and template.shape != "text":
                self._template(template, pose)
        for sides in outlines.values():
            self.fill(as_points(_end_to_end(sides)))

    def clear(self, text: Text) -> None:
        """Lines stop short of it."""
        (left, top), _, (right, bottom), _ = map(self._enlarge.apply, text.corners)
        margin = 0.3 * (bottom - top)
        self._draw.rounded_rectangle(
            (left - margin, top - margin, right + margin, bottom + margin), margin, 0
        )

    def write(self, text: Text) -> None:
        """Upright, with capitals as tall as its box."""
        (left, top), _, (right, bottom), _ = map(self._enlarge.apply, text.corners)
        self._draw.text(((left + right) / 2, bottom), text.text, 255, font_of(bottom - top), "ms")

    def image(self) -> Image.Image:
        ink = self._ink.reduce(_FINENESS).filter(ImageFilter.GaussianBlur(_BLUR))
        return ink.point([round(_PAPER + (_INK - _PAPER) * level / 255) for level in range(256)])

    def _route(self, route: Route) -> None:
        line = shapely.LineString(route.points)
        starts = np.arange(0, line.length, 2 * _DASH) if route.style == "dashed" else ()
        for piece in [substring(line, start, start + _DASH) for start in starts] or [line]:
            self.stroke([(x, y) for x, y in piece.coords])

    def _template(self, template: Template, pose: Affine) -> None:
        if template.shape in ("bar", "connector"):
            self.stroke([pose.apply((-0.5, 0)), pose.apply((0.5, 0))])
        elif template.shape in STRUT_SHAPES:
            for stroke in strokes_of(template.shape):
                self.stroke(as_points(placed(stroke, pose)))
                if template.shape == "wedge":
                    self.fill(as_points(placed(stroke, pose)))
        elif template.strokes:
            for points in template.strokes:
                self.stroke(list(map(pose.apply, points)))
        elif template.shape != "picture":
            draw = self.fill if template.shape == "disc" else self.stroke
            draw(as_points(placed(course_of(template), pose)))
        else:
            picture = picture_of(template)
            # Pillow's transforms count from a pixel's corner, and not its centre.
            to_page = Affine.translation(0.5, 0.5) @ self._enlarge @ pose
            to_picture = Affine(
                max(picture.size), 0, 0, max(picture.size), picture.width / 2, picture.height / 2
            )
            rows = (to_picture @ to_page.inverse()).as_matrix()[:2].ravel().tolist()
            moved = picture.transform(self._ink.size, Image.Transform.AFFINE, rows, Image.Resampling.BILINEAR)
            self._ink.paste(ImageChops.lighter(self._ink, moved))


def _end_to_end(sides: list[Course]) -> Course:
    """Each side goes on from the nearest end to the last. Two ends meet halfway, as a fill has no gaps."""
    outline = sides.pop()
    while sides:
        _, number, way = min(
            (abs(side[::way][0] - outline[-1]), n, way) for n, side in enumerate(sides) for way in (1, -1)
        )
        side = sides.pop(number)[::way]
        outline = np.concatenate([outline[:-1], (outline[-1:] + side[:1]) / 2, side[1:]])
    return np.append(outline[1:-1], (outline[0] + outline[-1]) / 2) if len(outline) > 3 else outline


def picture_of(template: Template) -> Image.Image:
    """White ink on black."""
    return Image.fromarray(np.array(template.ink, dtype=np.uint8))
