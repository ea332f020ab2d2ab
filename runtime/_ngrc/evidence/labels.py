"""Short upright texts among line work, with their subscripts and signs, and what they say."""

from __future__ import annotations

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, product

import cv2
import numpy as np
from attrs import frozen
from scipy.spatial import KDTree

from _ngrc.evidence import ocr
from _ngrc.evidence.stencil import Stencil, window_of
from _ngrc.formats.images.characters import Character
from _ngrc.kernels.kernel import Table
from _ngrc.model.courses import as_rows
from _ngrc.model.graphs import Partition, gather
from _ngrc.tuning import FRAMING, LETTERING

# With no word around it, nothing tells these apart.
_ALIKE = ("O0o〇○", "lI1|", "Cc", "Ss", "Pp", "Xx×", "Zz", "Vv", "Ww", "Kk", "Uu", "-−–一", "'’′")  # noqa: RUF001
_KIN = {letter: kin for kin in _ALIKE for letter in kin}
_MOST_SPELLINGS = 64


@frozen(eq=False)
class Label:
    """One row of glyphs. Its points are in the stencil."""

    blobs: tuple[int, ...]  # from the left
    low: complex
    high: complex
    height: float
    letters: tuple[tuple[complex, complex], ...]  # the boxes of those that are not raised or lowered

    @property
    def centre(self) -> complex:
        return (self.low + self.high) / 2

    def distance(self, point: complex) -> float:
        return to_box(point, self.low, self.high)


def to_box(point: complex, low: complex, high: complex) -> float:
    x = max(low.real - point.real, 0, point.real - high.real)
    return abs(complex(x, max(low.imag - point.imag, 0, point.imag - high.imag)))


def find_labels(stencil: Stencil, are_free: Table) -> list[Label]:
    """A dash belongs to one only if it stands in its row as a letter or a sign would."""
    blobs, height = stencil.blobs, stencil.height or 8 * stencil.pen
    numbers = np.flatnonzero(are_free & (blobs["is_letter"] | blobs["is_small"]))
    if not len(numbers):
        return []
    own = blobs[numbers]
    low, high, sizes = own["low"], own["high"], own["high"] - own["low"]
    is_dash = own["is_straight"] | ~own["is_letter"] & (own["length"] > 3 * own["breadth"])
    is_upright, is_speck = abs(own["way"].real) < 0.2, own["length"] < 0.25 * height
    pairs = KDTree(as_rows(own["centre"])).query_pairs(3 * height, output_type="ndarray")
    a, b = np.vstack([pairs, pairs[:, ::-1]]).T
    gap = np.maximum(low[a].real - high[b].real, low[b].real - high[a].real)
    shared = np.minimum(high[a].imag, high[b].imag) - np.maximum(low[a].imag, low[b].imag)
    # `b` joins `a`, which is the taller or is no dash.
    ratio, level = sizes[b].imag / sizes[a].imag, (own["centre"][b].imag - low[a].imag) / sizes[a].imag
    is_over = gap < -0.3 * sizes[b].real
    is_in_line = shared > 0.8 * sizes[b].imag
    is_joined = (
        ~is_dash[b]
        & (ratio <= 1)
        & (is_in_line | (ratio < 0.88) & (shared > is_over * sizes[b].imag / 5 - 1))
    )
    is_joined |= is_dash[b] & is_upright[b] & (ratio > 0.85) & (shared > 0.68 * sizes[b].imag) & (ratio < 1.5)
    is_joined |= is_dash[b] & is_upright[b] & (ratio > 0.5) & (ratio < 0.88) & (abs(level - 0.5) < 0.6)
    is_joined |= _are_minuses(own, height)[b] & (level > -0.25) & (level < 0.38)
    is_raised = (
        (abs(sizes[b].real / sizes[b].imag - 1) < 0.4) & (ratio > 0.3) & (ratio < 0.75) & (level < 0.35)
    )
    is_joined |= is_raised & (level > -0.25)
    is_joined &= gap < FRAMING.spacing * np.maximum(sizes[a].imag, 0.8 * height)
    is_joined |= (gap < 1) & (shared > -1) & (is_speck[b] | ~is_dash[b])  # a glyph in pieces
    is_joined |= is_dash[b] & (gap < -0.5 * sizes[b].real) & is_in_line
    # A hairline that fades, or a scratch, cuts a glyph into an upper piece and a lower one.
    is_piece = ~is_dash[b] | (abs(own["way"][b].imag) < 0.3) & (sizes[b].real < 1.3 * height)
    is_piece &= (gap < -0.5 * np.minimum(sizes[a].real, sizes[b].real)) & (shared > -0.4 * height)
    together = sizes[a].imag + sizes[b].imag - shared
    is_joined |= stencil.has_noise & is_piece & (together < (1.15 + 0.4 * (shared > -2)) * height)
    is_joined &= ~is_dash[a] & ~is_speck[a]
    rows = Partition(zip(a[is_joined].tolist(), b[is_joined].tolist(), strict=True))
    return [
        label_of(stencil, numbers[members].tolist())
        for members in gather((rows.leader(n), n) for n in range(len(own))).values()
        if not (is_dash | is_speck)[members].all()
    ]


def _are_minuses(blobs: Table, height: float) -> Table:
    sizes = (blobs["high"] - blobs["low"]) / height
    is_level = (abs(blobs["way"].imag) < 0.3) & (sizes.real > sizes.imag) | (sizes.real == sizes.imag)
    return np.asarray(is_level & (sizes.imag < 0.27) & (sizes.real > 0.14) & (sizes.real < 0.7))


def label_of(stencil: Stencil, numbers: Sequence[int]) -> Label:
    numbers = sorted(numbers, key=lambda number: stencil.blobs["centre"][number].real)
    own = stencil.blobs[numbers]
    low, high = own["low"], own["high"]
    talls = (high - low).imag
    tallest = int((talls * np.where(own["is_letter"], 1, 0.7)).argmax())
    is_main = (abs(high.imag - high.imag[tallest]) < 0.2 * talls[tallest]) & (talls > 0.5 * talls[tallest])
    # The pieces of a glyph that is cut across stand over each other.
    if talls[tallest] < 0.75 * stencil.height < high.imag.max() - low.imag.min() < 1.15 * stencil.height:
        corners = complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max())
        low, high, is_main, tallest = np.array(corners[:1]), np.array(corners[1:]), np.ones(1, bool), 0
        talls = (high - low).imag
    letters = []
    for one, other in zip(low[is_main].tolist(), high[is_main].tolist(), strict=True):
        count = max(round((other - one).real / talls[tallest] - 0.1), 1)  # Letters may touch.
        step = (other - one).real / count
        letters += [(one + k * step, other - (count - 1 - k) * step) for k in range(count)]
    corners = complex(low.real.min(), low.imag.min()), complex(high.real.max(), high.imag.max())
    return Label(tuple(numbers), *corners, float(talls[tallest]), tuple(letters))


class LabelReader:
    """Reads a label when it is first asked for. One that looks just like another is not read again."""

    def __init__(
        self, stencil: Stencil, characters: Callable[[], Sequence[Character]], is_worn: bool
    ) -> None:
        self._stencil, self._characters = stencil, characters
        self._misreading = FRAMING.worn_misreading if is_worn else 1.0
        self._known: dict[Label, dict[str, float]] = {}
        self._crops: list[tuple[Table, dict[str, float]]] = []

    def read(self, label: Label, matching: str = "", before: str = "") -> tuple[str, float] | None:
        """The text and the chance that it is right. None if it plainly does not match.

        `before` is text that has been read already, and that the pattern is to match too.
        """
        if label not in self._known:
            self._known[label] = self._readings(label)
        chances: dict[str, float] = defaultdict(float)
        spellings: dict[str, str] = {}
        for text, chance in self._known[label].items():
            fitting = (before + each for each in _spellings(text) if ocr.fits(matching, before + each))
            if text and (spelling := next(fitting, None)):
                kin = _folded(text)
                chances[kin] += chance
                spellings.setdefault(kin, spelling)
        if not chances:
            return None
        best, total = max(chances, key=chances.__getitem__), sum(chances.values())
        chance = min(chances[best] / (total + FRAMING.unexpected * max(1 - total, 0)), 1)
        if matching and chance <= LETTERING.least_match:
            return None
        return spellings[best], chance / (chance + self._misreading * (1 - chance))

    def _readings(self, label: Label) -> dict[str, float]:
        """The likeliest first."""
        if printed := self._printed(label):
            return {printed: 1.0}
        numbers, before, after = list(label.blobs), "", ""
        # A sign may stand over a subscript.
        signs = {number: sign for number in numbers[1:][-2:] if (sign := self._sign(number, label))}
        if signs:
            number, after = signs.popitem()
            numbers.remove(number)
        elif len(numbers) > 1 and (before := self._sign(numbers[0], label)):
            numbers.pop(0)
        elif len(numbers) == 1 and self._is_cross(numbers[0]):
            return {"+": LETTERING.surest}
        own = self._stencil.blobs[numbers]
        if len(own) == 1 and own["length"][0] > 2.4 * own["breadth"][0] and abs(own["way"][0].real) < 0.05:
            return {f"{before}I{after}": LETTERING.dash_confidence}
        # The model may pass over a small glyph, and be sure of the rest.
        apart = own["low"].real > np.append(-1, np.maximum.accumulate(own["high"].real)[:-1] - 1)
        sizes = (own["high"] - own["low"]) / label.height
        least = np.count_nonzero(apart & (sizes.imag > 0.45) & ((sizes.real > 0.5) | (sizes.imag < 0.85)))
        seen = self._seen(crop := self._crop(numbers, label))
        best = next(iter(seen), "")
        if (
            len(label.letters) == 1
            and least <= 1
            and (best in "Z" or _share(seen, best) < FRAMING.plain_glyph)
        ):
            # To the model, a lone glyph may be turned, or a symbol. A row of copies is neither.
            inner = crop[:, FRAMING.crop_ends - 3 : 3 - FRAMING.crop_ends]
            row = self._seen(np.hstack([crop[:, :4], inner, inner, inner, crop[:, :4]]))
            copies = {t: chance for t, chance in row.items() if len(t) == 3 and len(set(_folded(t))) == 1}
            if sum(copies.values()) > FRAMING.plain_glyph:
                seen = {
                    t[0]: sum(chance for other, chance in copies.items() if other[0] == t[0]) for t in copies
                }
        return {before + text + after: chance for text, chance in seen.items() if len(text) >= least}

    def _seen(self, crop: Table) -> dict[str, float]:
        smooth = cv2.GaussianBlur(cv2.resize(crop, (crop.shape[1] // 8 * 4, 24), None, 0, 0, 3), (0, 0), 0.8)
        for other, known in self._crops:
            if other.shape == smooth.shape and abs(other - smooth).max() < FRAMING.same_look:
                return known
        readings: dict[str, float] = defaultdict(float)
        for text, chance in ocr.scores_of(crop).readings(LETTERING.wide_beam).items():
            readings["".join(unicodedata.normalize("NFKC", text).split())] += LETTERING.surest * chance
        self._crops.append((smooth, dict(sorted(readings.items(), key=lambda entry: -entry[1]))))
        return self._crops[-1][1]

    def _printed(self, label: Label) -> str:
        low, high = map(self._stencil.on_page, (label.low, label.high))
        own = [each for each in self._characters() if not to_box(sum(each.ink) / 2, low, high)]
        if len(own) < len(label.letters) or not all(each.text for each in own):
            return ""
        text = "".join(each.text for each in sorted(own, key=lambda each: sum(each.ink).real))
        return "".join(unicodedata.normalize("NFKC", text).split())

    def _sign(self, number: int, label: Label) -> str:
        """A raised plus or minus, which the model would often miss."""
        blob = self._stencil.blobs[number]
        top = min(low.imag for low, _ in label.letters)
        if blob["centre"].imag > top + 0.4 * label.height:
            return ""
        if _are_minuses(blob, label.height) and not any(
            low.real < blob["centre"].real < high.real for low, high in label.letters
        ):
            return "-"
        return "+" if self._is_cross(number) else ""

    def _is_cross(self, number: int) -> bool:
        blob = self._stencil.blobs[number]
        ink = self._stencil.owners[window_of(blob["low"], blob["high"])] == number + 1
        (rows, columns), is_square = ink.shape, 0.65 < ink.shape[0] / ink.shape[1] < 1.5
        y, x = (abs((np.arange(count) + 0.5) / count - 0.5) for count in ink.shape)
        corners = ink[np.minimum(y[:, None], x) > 0.27]
        arms = ink[y < 0.2].any(axis=0).mean() + ink[:, x < 0.2].any(axis=1).mean()
        is_even = (cv2.dilate(ink.view(np.uint8), None)[::-1, ::-1] >= ink).all() and ink.mean() < 0.65
        is_square &= abs(np.argwhere(ink).mean(axis=0) / np.subtract(ink.shape, 1).clip(1) - 0.5).max() < 0.07
        return bool(is_even and is_square and min(rows, columns) > 3 and corners.mean() < 0.12 and arms > 1.8)

    def _crop(self, numbers: Sequence[int], label: Label) -> Table:
        """With subscripts and superscripts set on the line, as the model knows text."""
        stencil, pieces = self._stencil, []
        blobs, foot = stencil.blobs, float(np.median([high.imag for _, high in label.letters]))
        groups: list[list[int]] = []
        for number in sorted(numbers, key=lambda n: blobs["low"][n].real):
            if groups and blobs["centre"][number].real < blobs["high"][groups[-1]].real.max():
                groups[-1].append(number)
            else:
                groups.append([number])
        zoom, right = FRAMING.capitals / label.height, None
        # A subscript that touches its letter stays under the line, which is raised to leave it room.
        drops = [
            blobs["high"][g].imag.max() - foot
            for g in groups
            if blobs["is_letter"][g].any()
            and np.ptp([blobs["low"][g].imag.min(), blobs["high"][g].imag.max()]) > 0.9 * label.height
        ]
        line = min(
            (ocr.HEIGHT + FRAMING.capitals) / 2,
            max(ocr.HEIGHT - 2 - zoom * max(drops, default=0), FRAMING.capitals + 1),
        )
        for group in groups:
            low = complex(blobs["low"][group].real.min(), blobs["low"][group].imag.min())
            high = complex(blobs["high"][group].real.max(), blobs["high"][group].imag.max())
            window, tall = window_of(low - 2 - 2j, high + 2 + 2j), (high - low).imag
            is_own = cv2.dilate(np.isin(stencil.owners[window], np.add(group, 1)).view(np.uint8), None)
            ink = stencil.darkness[window] * is_own
            is_script = abs(high.imag - foot) > 0.17 * label.height and 0.45 < tall / label.height < 0.9
            scale = zoom * (min(label.height / tall, 1.5) if is_script else 1)
            bottom = line + (0 if is_script else zoom * (high.imag - foot))
            gap = 0.0 if right is None else min(max(zoom * (low.real - right), 1), 6)
            width = max(round(scale * (high - low).real + gap), 1)
            ink = cv2.GaussianBlur(ink, (0, 0), 0.4 / scale) if scale < 0.8 else ink
            shift = gap - 1.5 * scale - 0.5, bottom - scale * (tall + 1.5) - 0.5
            matrix = np.array([[scale, 0, shift[0]], [0, scale, shift[1]]])
            pieces.append(cv2.warpAffine(ink / max(ink.max(), 0.1), matrix, (width + 1, ocr.HEIGHT)))
            right = high.real
        paper = np.zeros((ocr.HEIGHT, FRAMING.crop_ends), np.float32)
        return np.asarray(1 - np.hstack([paper, *pieces, paper]))


def _folded(text: str) -> str:
    return "".join(_KIN.get(letter, letter)[0] for letter in text)


def _share(readings: dict[str, float], text: str) -> float:
    """The chance of a text and its look-alikes."""
    return sum(chance for other, chance in readings.items() if _folded(other) == _folded(text))


def _spellings(text: str) -> Iterator[str]:
    """As it was read, and then with ever more letters changed for their look-alikes."""
    yield text
    others = islice(
        product(*([c for c in _KIN.get(k, k) if c.isascii()] or k for k in text)), _MOST_SPELLINGS
    )
    yield from sorted(map("".join, others), key=lambda other: sum(map(str.__ne__, other, text)))
