"""Words for a sampled figure: one for each placed text, and captions wherever there is room."""

from __future__ import annotations

import random
import re
from collections.abc import Iterator, Mapping

import shapely
from numpy.random import Generator
from PIL import ImageFont
from rstr.xeger import Xeger

from _ngrc.model.captions import Slot, slots_of, with_captions
from _ngrc.model.curves import CURVED_SHAPES
from _ngrc.model.frameworks import joint_texts
from _ngrc.model.grammar import Grammar
from _ngrc.model.pattern import Pattern, Recognition, Route, Text
from _ngrc.parts.outlines import Outlines

_WORDS = (
    "Oak",
    "Elm",
    "Fir",
    "Ash",
    "Yew",
    "Pine",
    "Teak",
    "24",
    "37",
    "58",
    "409",
    "7.5",
    "N",
    "A",
    "Br",
    "R2",
)
_INVENTIONS = 20  # strings that are made up from a pattern, of which the first that can be printed is taken
_CAPITALS = 0.72  # of the font's size
_HEIGHTS = (16.0, 13.0, 10.0)  # pixels: a caption takes the first that fits
_PRESENT = 0.8  # the chance of a caption that may be absent


def font_of(height: float) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own, with capitals of this height."""
    return ImageFont.load_default(max(height / _CAPITALS, 1))


def lettered(
    grammar: Grammar, pattern: Pattern, rng: Generator, routes: Mapping[str, Route]
) -> tuple[Pattern, dict[str, Text]]:
    """`pattern` is in pixels, and has no captions yet."""
    outlines, texts = Outlines(grammar, Recognition(pattern, routes=routes)), {}
    joints = joint_texts(grammar, pattern)
    holders = {node.part: token for token, node in pattern.network.nodes.items()}
    for token in (token for token, shape in outlines.shapes.items() if shape == "text"):
        pose, holder = pattern.poses[token], holders.get(token)
        word = _word(grammar.nodes[pattern.types[holder]].matching if holder else "", rng, token in joints)
        texts[token] = written(word, complex(pose.e, pose.f), abs(pose.determinant) ** 0.5)
    slots = list(slots_of(grammar, pattern))
    if not slots:
        return pattern, texts
    taken = shapely.union_all(
        [*outlines.drawn("bar", "connector", "picture", *CURVED_SHAPES), *map(_box, texts.values())]
    )
    regions = {host: outlines.inside(host) for _, host in slots}
    contents: dict[Slot, list[Text]] = {}
    for slot in sorted(slots, key=lambda slot: regions[slot[1]].area):
        caption, host = slot
        node, own = grammar.nodes[caption.node], contents.setdefault(slot, [])
        is_inside = node.relation == "inside"
        ink = shapely.GeometryCollection(outlines.of(host))
        region = (
            regions[host] if is_inside else ink.buffer(5 * _HEIGHTS[0]) - (outlines.enclosed(host) or ink)
        )
        rooms = sorted(shapely.get_parts(region - taken.buffer(3)), key=lambda room: -room.area)
        for room in rooms if caption.joint and is_inside else rooms[:1]:
            if room.is_empty or (caption.bypass and rng.random() > _PRESENT):
                continue
            word = _word(node.matching, rng)
            tries = _within(word, room) if is_inside else _next_to(word, ink)
            own += [text for text in tries if room.contains(_box(text).buffer(1))][:1]
        taken = shapely.union_all([taken, *map(_box, own)])
    pattern, captions = with_captions(grammar, pattern, contents)
    return pattern, texts | captions


def _word(matching: str, rng: Generator, is_short: bool = False) -> str:
    offered = [word for word in _WORDS if len(word) < 3 or not is_short]
    if words := [word for word in offered if re.fullmatch(matching or ".*", word)]:
        return words[rng.integers(len(words))]
    inventor = Xeger(random.Random(int(rng.integers(2**32))), star_plus_limit=3)
    try:
        invented = [inventor.xeger(matching) for _ in range(_INVENTIONS)]
    except (KeyError, IndexError, ValueError):  # It does not know every construct.
        return ""
    fitting = (
        word
        for word in invented
        if word == word.strip() != "" and word.isprintable() and re.fullmatch(matching, word)
    )
    return next(fitting, "")


def written(word: str, middle: complex, height: float) -> Text:
    x, y = font_of(height).getlength(word) / 2, height / 2
    a, b, c, d = ((middle.real + i * x, middle.imag + j * y) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1)))
    return Text(word, 1.0, (a, b, c, d))


def _box(text: Text) -> shapely.Polygon:
    return shapely.Polygon(text.corners)


def _within(word: str, room: shapely.Polygon) -> Iterator[Text]:
    middle = room.centroid if room.contains(room.centroid) else room.representative_point()
    return (written(word, complex(middle.x, middle.y), height) for height in _HEIGHTS)


def _next_to(word: str, ink: shapely.GeometryCollection) -> Iterator[Text]:
    """Off the middle of each stroke, on each side."""
    height = _HEIGHTS[0]
    reach = font_of(height).getlength(word) / 2
    for stroke in ink.geoms:
        before, after = (
            complex(*stroke.interpolate(share, normalized=True).coords[0]) for share in (0.49, 0.51)
        )
        for side in (-1j, 1j) if after != before else ():
            away = side * (after - before) / abs(after - before)
            distance = abs(away.real) * reach + abs(away.imag) * height / 2 + 0.6 * height
            yield written(word, (before + after) / 2 + distance * away, height)
