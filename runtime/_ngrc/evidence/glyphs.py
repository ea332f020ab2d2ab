"""The blobs of ink that may be letters, dark or light, freed from any rule that they touch."""

from __future__ import annotations

import cv2
import numpy as np
from attrs import evolve, field, frozen

from _ngrc.kernels.kernel import Table
from _ngrc.tuning import LETTERING

# `low` and `high` are the box's corners as (x, y), on the pixels' edges. `solidity` is 1 for a dot or a
# straight stroke at any angle. `ground` is the level that the ink stands out from.
GLYPH = np.dtype(
    [("low", "f8", (2,)), ("high", "f8", (2,)), ("is_light", "?"), ("is_freed", "?")]
    + [(name, "f8") for name in ("area", "solidity", "level", "ground")]
)
_COARSE = 4  # pixels a sample, where light ink is looked for
_DARKEST = 100  # samples, which are more than a speck has


@frozen(eq=False)
class Glyphs:
    table: Table  # of `GLYPH`
    pixels: Table  # flat indices into the page
    owners: Table  # each pixel's glyph
    rules: Table  # the pixels of long straight runs, in the same way
    light_rules: Table = field(factory=lambda: np.zeros(0, np.int64))

    def only(self, is_kept: Table) -> Glyphs:
        numbers, is_own = np.cumsum(is_kept) - 1, is_kept[self.owners]
        return evolve(
            self, table=self.table[is_kept], pixels=self.pixels[is_own], owners=numbers[self.owners[is_own]]
        )

    def are_pale(self) -> Table:
        """Against the usual letter."""
        table = self.table
        contrasts = abs(table["ground"] - table["level"])
        says = np.sqrt(table["area"]) * contrasts**2 * (table["solidity"] < LETTERING.plain)
        return np.asarray(contrasts * says.sum() < LETTERING.faded * (says @ contrasts))

    def __add__(self, other: Glyphs) -> Glyphs:
        return Glyphs(
            np.concatenate([self.table, other.table]),
            np.concatenate([self.pixels, other.pixels]),
            np.concatenate([self.owners, other.owners + len(self.table)]),
            np.concatenate([self.rules, other.rules]),
        )


def find_glyphs(levels: Table) -> Glyphs:
    """Every blob, of any size, in a page of bytes."""
    side, depth = _strokes(levels)
    square = np.ones((side, side), np.uint8)
    steps = np.abs(np.diff(levels[::16].astype(np.int16), axis=1))
    faintest = round(LETTERING.faintest * min(max(depth / LETTERING.crisp, 1 / 3), 1))
    faintest = int(max(faintest, LETTERING.noises * np.median(steps) if steps.size else 0))
    lightest = cv2.dilate(levels, square)
    ground = cv2.erode(lightest, square)
    glyphs = _freed(_inked(cv2.subtract(ground, levels), square, faintest), levels, ground)
    # A faint rule is near the threshold, so noise breaks it into a row of blobs. So is the back of the sheet.
    is_faint = glyphs.table["ground"] - glyphs.table["level"] < LETTERING.barely * faintest
    glyphs = glyphs.only(~(is_faint & glyphs.are_pale()))

    # Light ink lies where most of the page is much darker than its lightest.
    usual = cv2.medianBlur(np.ascontiguousarray(levels[::_COARSE, ::_COARSE]), 7)
    is_dim = cv2.subtract(np.ascontiguousarray(lightest[::_COARSE, ::_COARSE]), usual) > 1.5 * faintest
    is_dim = cv2.morphologyEx(is_dim.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    if not is_dim.any():
        return glyphs
    mask, ground = np.zeros_like(levels), np.zeros_like(levels)
    regions = cv2.connectedComponentsWithStats(cv2.dilate(is_dim, np.ones((7, 7), np.uint8)))[2][1:]
    for x, y, width, height, _ in regions * _COARSE:
        window = np.s_[y : y + height, x : x + width]
        ground[window] = cv2.morphologyEx(levels[window], cv2.MORPH_OPEN, square)
        mask[window] = _inked(cv2.subtract(levels[window], ground[window]), square, faintest)
    light = _freed(mask, levels, ground)
    light.table["is_light"] = True
    return evolve(glyphs + light, rules=glyphs.rules, light_rules=light.rules)


def _strokes(levels: Table) -> tuple[int, float]:
    """The side of a square that fits in no stroke, and the contrast of the darkest strokes.

    Those of a photograph that is out of focus are broad and pale.
    """
    halved = np.ascontiguousarray(levels[::2, ::2])

    def depth(side: int) -> float:
        square = np.ones((side // 2 | 1,) * 2, np.uint8)
        depths = cv2.morphologyEx(halved, cv2.MORPH_BLACKHAT, square)
        counts = np.cumsum(cv2.calcHist([depths], [0], None, [256], [0, 256]).ravel()[::-1])
        return 255.0 - int(np.searchsorted(counts, min(_DARKEST, depths.size)))

    side = first = max(LETTERING.thickest, min(levels.shape) // 130) | 1
    own = depth(side)
    while own < LETTERING.crisp and side < 3 * first:
        wider = depth(2 * side + 1)
        if wider < max(LETTERING.blurred * own, LETTERING.faintest):
            break
        side, own = 2 * side + 1, wider
    return side, own


def spans(values: Table, groups: Table, count: int) -> tuple[Table, Table]:
    """The least and the greatest value in each group, none of which is empty."""
    least, greatest = np.zeros((2, count), values.dtype)
    least[groups] = greatest[groups] = values
    np.minimum.at(least, groups, values)
    np.maximum.at(greatest, groups, values)
    return least, greatest


def _inked(contrast: Table, square: Table, faintest: int) -> Table:
    least = cv2.convertScaleAbs(cv2.dilate(contrast, square), alpha=LETTERING.edge)
    return np.asarray((contrast > least) & (contrast > faintest)).view(np.uint8)


def _blobs(mask: Table, levels: Table, ground: Table) -> Glyphs:
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return Glyphs(np.zeros(0, GLYPH), *np.zeros((3, 0), np.int64))
    window = np.ascontiguousarray(mask[top : top + height, left : left + width])
    count, labels = cv2.connectedComponents(window)
    places = np.flatnonzero(window.view(bool))
    owners, table = labels.ravel()[places].astype(np.int64) - 1, np.zeros(count - 1, GLYPH)
    y = places // width
    x, y = places - y * width + left, y + top
    pixels = y * mask.shape[1] + x
    table["area"] = area = np.bincount(owners)

    def mean(values: Table) -> Table:
        return np.asarray(np.bincount(owners, values) / area)

    for axis, values in enumerate((x, y)):
        least, greatest = spans(values, owners, len(table))
        table["low"][:, axis], table["high"][:, axis] = least - 0.5, greatest + 0.5
    mean_x, mean_y = mean(x), mean(y)
    spread = (mean(x * x) - mean_x**2 + 1 / 12) * (mean(y * y) - mean_y**2 + 1 / 12)
    table["solidity"] = area / (12 * np.sqrt(spread - (mean(x * y) - mean_x * mean_y) ** 2))
    table["level"], table["ground"] = mean(levels.ravel()[pixels]), mean(ground.ravel()[pixels])
    return Glyphs(table, pixels, owners, np.zeros(0, np.int64))


def _freed(mask: Table, levels: Table, ground: Table) -> Glyphs:
    """The blobs, with those that hold a rule replaced by what is left without it."""
    blobs = _blobs(mask, levels, ground)
    sizes = blobs.table["high"] - blobs.table["low"]
    longer = sizes.max(axis=1, initial=0)
    is_letter = (longer >= LETTERING.lowest) & (blobs.table["solidity"] < LETTERING.plain)
    is_letter &= (longer <= LETTERING.tallest) & (
        blobs.table["area"] > LETTERING.sparsest * sizes.prod(axis=1)
    )
    if not is_letter.any():
        return blobs
    height = np.quantile(sizes[is_letter], 0.75, axis=0).min() * 1.3
    length = LETTERING.rule * height
    is_long = longer > length
    # The strokes of a headline are long too, but it is as dense as any letter.
    is_long &= ~is_letter | (longer > 3 * sizes.min(axis=1, initial=np.inf))
    pixels = blobs.pixels[is_long[blobs.owners]]
    rows, columns = mask.shape
    y, x = np.divmod(pixels, columns)
    across = pixels[_in_long_runs(y * (columns + 1) + x, length)]
    order = np.argsort(x * (rows + 1) + y)
    down = pixels[order[_in_long_runs((x * (rows + 1) + y)[order], length)]]
    rest = np.zeros(mask.size, np.uint8)
    rest[pixels] = 1
    fringes = np.concatenate([across - columns, across + columns, down - 1, down + 1])
    rules = np.concatenate([across, down])
    rest[rules] = rest[fringes.clip(0, mask.size - 1)] = 0
    was_cut = np.zeros(len(longer), bool)
    was_cut[blobs.owners[is_long[blobs.owners]][rest[pixels] == 0]] = True
    rest[pixels[~was_cut[blobs.owners[is_long[blobs.owners]]]]] = 0
    freed = _blobs(rest.reshape(mask.shape), levels, ground)
    freed.table["is_freed"] = True
    is_stub = (freed.table["solidity"] > 0.75) & (
        (freed.table["high"] - freed.table["low"]).max(axis=1, initial=0) > 1.15 * height
    )
    freed = freed.only(~is_stub)
    return blobs.only(~was_cut) + evolve(freed, rules=rules)


def _in_long_runs(places: Table, length: float) -> Table:
    """Which of some ascending numbers lie in a run of consecutive ones that is longer than `length`."""
    runs = np.cumsum(np.diff(places, prepend=-2) != 1)
    return np.asarray(np.bincount(runs)[runs] > length)
